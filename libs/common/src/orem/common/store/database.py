"""Opening a service's database: SQLite by default, PostgreSQL by URL."""

import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Column,
    Connection,
    MetaData,
    String,
    Table,
    event,
    inspect,
    make_url,
    text,
)
from sqlmodel import Session, SQLModel, create_engine

from orem.common.errors import StoreError
from orem.common.store import models
from orem.common.store.blob_files import BlobFiles
from orem.common.store.revisions import MIGRATIONS, migration_chains
from orem.common.store.transaction import Transaction

_ALEMBIC_LOCK = threading.Lock()  # Alembic keeps its context in module globals
_WRITER_LOCK_ID = 1
_HEADS = ("heads",)
_VERSIONS = Table(
    "alembic_version", MetaData(), Column("version_num", String(32), primary_key=True)
)
# Without these a connection that is cut off waits for a quarter of an hour. The URL may set others.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "5",
    "tcp_user_timeout": "30000",
}


def sqlite_url(folder: Path, service: str) -> URL:
    return URL.create("sqlite", database=str(folder / f"{service}.sqlite"))


class Store:
    """Writers take turns, across replicas too, so a handler need not think about races.

    A `staged` SQLite file counts only once it is closed, so it is synced then, not at each commit.
    With `to_files` it keeps large blobs beside it. Any SQLite store finds them there.
    """

    def __init__(
        self,
        service: str,
        url: str | URL,
        *,
        migrate: bool = True,
        staged: bool = False,
        to_files: bool = False,
    ) -> None:
        self.service, url = service, make_url(url)
        if remote := url.get_backend_name() == "postgresql":
            url = url.update_query_dict(_POSTGRES_TIMEOUTS).update_query_pairs(url.query.items())
        self.engine = create_engine(url, pool_pre_ping=remote, hide_parameters=True)
        self._writer, self._staged = threading.Lock(), staged
        self.files: BlobFiles | None = None
        self._to_files = to_files
        if self.engine.dialect.name == "sqlite":
            self.files = BlobFiles(Path(url.database or "").absolute().parent)
            event.listen(self.engine, "connect", partial(_configure_sqlite, staged))
        if migrate:
            self.migrate()

    def sync(self) -> None:
        """Puts a staged store's commits on the disk. Unlike closing, it keeps no reader waiting."""
        if self._staged:
            # Before SQLite 3.51.3, a checkpoint that races a write can lose it (the WAL-reset bug).
            with self._writer, self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        self.sync()
        self.engine.dispose()

    def _lock(self, connection: Connection) -> None:
        if self.engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(text("SELECT pg_advisory_xact_lock(:id)"), {"id": _WRITER_LOCK_ID})

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        with self._writer, Session(self.engine, expire_on_commit=False) as session, session.begin():
            self._lock(session.connection())
            yield (transaction := Transaction(session, self.files, to_files=self._to_files))
            transaction.write_appended()

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with Session(self.engine, expire_on_commit=False) as session:
            yield Transaction(session, self.files)

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A connection that goes on seeing the database as it is now."""
        with self.engine.connect() as connection:
            if self.engine.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            applied_revisions(connection)  # the first read fixes the moment
            yield connection

    def blob(self, digest: str) -> bytes:
        with self.read() as transaction:
            return transaction.blob(digest)

    def migrate(self, up_to: Collection[str] = _HEADS) -> None:
        """Applies the common migrations and the service's own."""
        folders = migration_chains(self.service)
        chains = folders.values()
        with self.engine.connect() as connection:
            applied = applied_revisions(connection)
        if applied == {chain[-1] for chain in chains}:
            return
        if unknown := applied.union(up_to).difference(*chains, ["heads"]):
            raise StoreError(
                f"the {self.service} store was written by a newer orem ({min(unknown)}); upgrade"
            )
        if not applied and up_to == _HEADS and self.engine.dialect.name == "sqlite":
            self._create([chain[-1] for chain in chains])
            return
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        config.set_main_option("path_separator", "newline")
        config.set_main_option("version_locations", "\n".join(map(str, folders)).replace("%", "%%"))
        with _ALEMBIC_LOCK, self.engine.begin() as connection:
            self._lock(connection)
            config.attributes["connection"] = connection
            for revision in up_to:
                command.upgrade(config, revision)

    def _create(self, heads: Collection[str]) -> None:
        """A new file is built from the models, which spares `orem run` the loading of Alembic."""
        own = f"orem.{self.service}.store"
        modules = [models, *([import_module(own)] if find_spec(own) else [])]
        declared = [getattr(each, "__table__", None) for m in modules for each in vars(m).values()]
        with self.engine.begin() as connection:
            self._lock(connection)
            if not applied_revisions(connection):  # or else a replica came first
                tables = list({table for table in declared if isinstance(table, Table)})
                SQLModel.metadata.create_all(connection, tables, checkfirst=False)
                _VERSIONS.create(connection, checkfirst=True)
                connection.execute(_VERSIONS.insert(), [{"version_num": head} for head in heads])


def applied_revisions(connection: Connection) -> set[str]:
    if not inspect(connection).has_table("alembic_version"):
        return set()
    return set(connection.scalars(text("SELECT version_num FROM alembic_version")))


def _configure_sqlite(staged: bool, connection: Any, _record: object) -> None:
    connection.isolation_level = None  # `Store._lock` begins transactions itself
    syncing = (
        ("synchronous = NORMAL", "wal_autocheckpoint = 0") if staged else ("synchronous = FULL",)
    )
    for pragma in ("busy_timeout = 60000", "page_size = 16384", "journal_mode = WAL", *syncing):
        connection.execute(f"PRAGMA {pragma}")
