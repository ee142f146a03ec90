"""All five stores as of one moment, in the form that `orem run` leaves in its folder."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import URL, Connection, MetaData, Table, func, literal, select, update

from orem.common.contracts.base import SERVICES
from orem.common.errors import InputError
from orem.common.store.blob_files import BlobFiles
from orem.common.store.database import Store, applied_revisions, sqlite_url
from orem.suite.settings import SettingsError
from orem.suite.workspace import STORE, staged_store

Urls = Mapping[str, str | URL]
_ROWS = 1000  # at a time; blobs go singly


def database_urls() -> dict[str, str]:
    names = {service: f"OREM_DATABASE_URL_{service.upper()}" for service in SERVICES}
    if unset := [name for name in names.values() if not os.environ.get(name)]:
        raise SettingsError(f"{', '.join(unset)} must be set")
    return {service: os.environ[name] for service, name in names.items()}


def back_up(urls: Urls, out: Path) -> int:
    """Returns the number of rows. The services may go on, and may be of an older release.

    Dumps made one by one would not do: a service could know of a report that its maker forgot.
    """
    if (out / STORE).exists():
        raise InputError(f"{out} holds stores already; a backup needs a folder of its own")
    with ExitStack() as stack:
        stores = [stack.enter_context(closing(Store(n, urls[n], migrate=False))) for n in SERVICES]
        with ExitStack() as writers:
            for store in stores:
                writers.enter_context(store.write())
            snapshots = [stack.enter_context(store.snapshot()) for store in stores]
        folder, rows = stack.enter_context(staged_store(out)), 0
        folder.chmod(0o700)  # it holds sealed bids
        for name, store, snapshot in zip(SERVICES, stores, snapshots, strict=True):
            if not (revisions := applied_revisions(snapshot)):
                raise InputError(f"the {name} database holds no store")
            with closing(Store(name, sqlite_url(folder, name), migrate=False)) as copy:
                copy.migrate(revisions)
                with copy.write() as transaction:
                    rows += copy_rows(snapshot, transaction.session.connection(), store.files)
        return rows


def restore(backup: Path, urls: Urls) -> int:
    """Fills empty databases, and returns the number of rows. An older backup is upgraded."""
    if not all((backup / STORE / f"{name}.sqlite").exists() for name in SERVICES):
        raise InputError(f"{backup} holds no backup")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for file in (backup / STORE).glob("*.sqlite*"):  # the backup itself may be read-only
            shutil.copyfile(file, folder / file.name)
        stores = [stack.enter_context(closing(Store(n, urls[n]))) for n in SERVICES]
        # All five are committed only once all five are filled.
        targets = [stack.enter_context(store.write()).session.connection() for store in stores]
        if used := [n for n, target in zip(SERVICES, targets, strict=True) if _is_used(target)]:
            raise InputError(f"a restore needs empty databases; in use: {', '.join(used)}")
        rows = 0
        for name, target in zip(SERVICES, targets, strict=True):
            epochs = _tables(target)["epochs"]
            target.execute(epochs.delete())
            with closing(Store(name, sqlite_url(folder, name))) as copy, copy.snapshot() as source:
                rows += copy_rows(source, target, BlobFiles(backup / STORE))
            # The old streams went on after the backup, so a service must refuse them.
            target.execute(update(epochs).values(current=False))
        return rows


def _tables(connection: Connection) -> dict[str, Table]:
    metadata = MetaData()
    metadata.reflect(connection)
    return {t.name: t for t in metadata.sorted_tables if t.name != "alembic_version"}


def _is_used(connection: Connection) -> bool:
    """A service that started and heard nothing has noted only its stream."""
    tables = (table for name, table in _tables(connection).items() if name != "epochs")
    return any(connection.scalar(select(literal(1)).select_from(t).limit(1)) for t in tables)


def copy_rows(source: Connection, target: Connection, files: BlobFiles | None = None) -> int:
    """Blobs that the source keeps in `files` go into the target's rows."""
    count, originals = 0, _tables(source)
    for name, table in _tables(target).items():
        columns = select(*(originals[name].c[column.name] for column in table.c))
        query = columns.execution_options(yield_per=1 if name == "blobs" else _ROWS)
        for rows in source.execute(query).mappings().partitions():
            copies = [dict(row) for row in rows]
            if files and name == "blobs":
                for row in copies:
                    row["content"] = files.content(row["digest"], row["content"])
            target.execute(table.insert(), copies)
            count += len(rows)
        serial = table.autoincrement_column
        if serial is not None and target.dialect.name == "postgresql":
            sequence = func.pg_get_serial_sequence(name, serial.name)
            target.execute(select(func.setval(sequence, func.max(serial))))
    return count
