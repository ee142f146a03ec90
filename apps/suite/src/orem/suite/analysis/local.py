"""A what-if on the stores that `orem run` left in a folder."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from orem.common.contracts.base import OFFICIAL
from orem.common.errors import InputError
from orem.suite.analysis.changes import Change
from orem.suite.analysis.whatif import whatif_submission
from orem.suite.books.naming import scoped
from orem.suite.books.waiting import require_sound
from orem.suite.local import local_suite
from orem.suite.results import Results
from orem.suite.workspace import staged_store, stored_views


def run_whatif(out: Path, name: str, changes: Sequence[Change], period: str | None = None) -> None:
    """Stores the scenario beside the official one. A refusal stores nothing."""
    with stored_views(out) as views:
        command, blobs = whatif_submission(scoped(Results(views), period), name, changes)

    async def calculate(store: Path) -> None:
        async with local_suite(store, staged=True) as suite:
            require_sound(Results(suite.views, name, await suite.submit(command, blobs)))

    with staged_store(out) as store:
        asyncio.run(calculate(store))


def delete_whatif(out: Path, name: str) -> None:
    if name == OFFICIAL:
        raise InputError("the official scenario is no what-if; to start again, use a new folder")

    async def remove(store: Path) -> None:
        async with local_suite(store, staged=True) as suite:
            await suite.remove(name)

    with stored_views(out):  # refuses a folder that holds no run
        pass
    with staged_store(out) as store:
        asyncio.run(remove(store))
