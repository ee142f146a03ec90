"""An output folder's stores: one writer at a time, and a run's changes kept whole or not at all."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from orem.common.engine.view import ServiceView, StoreView
from orem.common.errors import InputError, StoreError
from orem.common.store.blob_files import BLOBS, BlobFiles
from orem.suite import catalogue

STORE = "store"
_STAGED, _RETIRED, _LOCK = ".store-staged", ".store-retired", ".lock"


@contextmanager
def locked(out: Path) -> Iterator[Path]:
    """Holds `out` against other orem processes, and yields its store folder."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is not a folder")
    out.mkdir(parents=True, exist_ok=True)
    # SQLite's lock works on every platform, and the system frees it when a process dies.
    with closing(sqlite3.connect(out / _LOCK, timeout=0, check_same_thread=False)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise StoreError(f"another orem process is using {out}") from error
        if (out / _RETIRED).exists() and not (out / STORE).exists():
            (out / _RETIRED).rename(out / STORE)  # a run was killed between its two renames
        for leftover in (_STAGED, _RETIRED):
            shutil.rmtree(out / leftover, ignore_errors=True)
        yield out / STORE


@contextmanager
def staged_store(out: Path) -> Iterator[Path]:
    """A copy of the stores, which replaces them only if the block succeeds."""
    is_new = not out.exists()
    with locked(out) as store:
        staged = out / _STAGED
        try:
            if store.exists():
                shutil.copytree(store, staged, ignore=shutil.ignore_patterns(BLOBS))
                BlobFiles(store).share_with(BlobFiles(staged))
            else:
                staged.mkdir()
            yield staged
        except BaseException:
            shutil.rmtree(staged, ignore_errors=True)
            with suppress(OSError):
                if not store.exists():
                    (out / _LOCK).unlink()
                if is_new:
                    out.rmdir()
            raise
        if store.exists():
            store.rename(out / _RETIRED)
        staged.rename(store)
        shutil.rmtree(out / _RETIRED, ignore_errors=True)


@contextmanager
def stored_views(out: Path, store: str = STORE) -> Iterator[dict[str, ServiceView]]:
    """Views onto the stores that `orem run` left in `out`. No broker is needed."""
    from orem.common.store.database import Store, sqlite_url  # SQLAlchemy is slow to import

    folder = out / store
    if not (folder / "registry.sqlite").exists():
        raise InputError(f"{out} holds no run; make one with `orem run CASE --out {out}`")
    with ExitStack() as stack:
        views: dict[str, ServiceView] = {}
        for name, service in catalogue.services().items():
            opened = stack.enter_context(closing(Store(name, sqlite_url(folder, name))))
            views[name] = StoreView(service, opened)
        yield views
