"""A service: its calculations, its handlers and its feeds."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from orem.common.calculation import Calculation
from orem.common.contracts.base import Message
from orem.common.discovery import declared_in
from orem.common.rulebook import Rule
from orem.common.tables.schema import Table

if TYPE_CHECKING:
    from datetime import datetime

    from sqlmodel import SQLModel

    from orem.common.envelope import Envelope
    from orem.common.store.transaction import Transaction

# Runs inside the transaction that records the message. `Envelope.message` has the handled type.
Handler = Callable[["Transaction", "Envelope[Any]"], None]


class NotYet(Exception):
    """A handler needs another message first: the delivery is tried again after a delay."""


@dataclass(frozen=True)
class Feed:
    """Rows of an input table that arrive as commands, on top of the case's rows.

    `version` must grow whenever `rows` changes, and the handler must then `touch` the scenario.
    `rows` carries FILE and ROW; of two rows with one key the later wins. Only the service that has
    the feed may read its table.
    """

    table: Table
    version: Callable[["Transaction", str], int]
    rows: Callable[["Transaction", str], pl.DataFrame | None]
    # The model that holds the rows, with a `scenario` column: a removed scenario's are deleted.
    kept_in: "type[SQLModel] | None" = None
    # `rows`, of only the keys that have gained any since a version. It spares reading the old.
    rows_since: Callable[["Transaction", str, int], pl.DataFrame | None] | None = None
    # The feed without the rows that come after a case, for when later cases are waiting.
    as_of: "Callable[[int], Feed] | None" = None

    def on(self, case: int) -> "Feed":
        return self.as_of(case) if self.as_of else self

    def news(self, transaction: "Transaction", scenario: str, version: int) -> pl.DataFrame | None:
        if self.rows_since:
            return self.rows_since(transaction, scenario, version)
        return self.rows(transaction, scenario)


@dataclass(frozen=True, eq=False)
class Service:
    """Its calculations and rules are whatever its `calculations` and `rules` packages declare."""

    name: str
    handlers: Mapping[type[Message], Handler] = field(default_factory=dict)
    feeds: tuple[Feed, ...] = ()
    # Called now and then with Moscow time by a service that runs by the clock.
    on_tick: Callable[["Transaction", "datetime"], None] | None = None
    # Called now and then, clock or no clock, with a time before which every command is recorded.
    on_caught_up: Callable[["Transaction", "datetime"], None] | None = None
    # Its commands are handed out one at a time, so that they take effect in the stream's order.
    takes_turns: bool = False
    # Called before it takes a message, with whether the suite is deployed.
    on_start: Callable[["Transaction", bool], None] | None = None

    @cached_property
    def calculations(self) -> tuple[Calculation, ...]:
        return declared_in(f"orem.{self.name}.calculations", Calculation)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return declared_in(f"orem.{self.name}.rules", Rule)

    @cached_property
    def tables(self) -> dict[str, Table]:
        return {name: t for each in self.calculations for name, t in each.tables.items()}

    @property
    def code_version(self) -> str:
        """Changes with the code, so that a corrected rule is run again on unchanged input."""
        return _source_digest(self.name)[:8] + _source_digest("common")[:8]


def package_folder(name: str) -> Path:
    return Path(import_module(f"orem.{name}").__path__[0])


@cache
def _source_digest(package: str) -> str:
    sources = sorted(package_folder(package).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
