"""An output folder's stores, opened with the least start-up: for commands that only trace."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path

from orem.common.engine.file_view import FileView
from orem.common.engine.view import ServiceView
from orem.suite import catalogue
from orem.suite.workspace import STORE, stored_views


@contextmanager
def quick_views(out: Path, store: str = STORE) -> Iterator[dict[str, ServiceView]]:
    """As `stored_views`, which it leaves to migrate a store or to refuse the folder."""
    with ExitStack() as stack:

        @cache
        def whole() -> dict[str, ServiceView]:
            return stack.enter_context(stored_views(out, store))

        views: dict[str, ServiceView] = {}
        for name, service in catalogue.declarations().items():
            file = out / store / f"{name}.sqlite"
            view = FileView(service, file, partial(lambda each: whole()[each], name))
            views[name] = view if file.exists() and view.is_current() else whole()[name]
        yield views
