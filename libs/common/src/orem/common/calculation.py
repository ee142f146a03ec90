"""What a service declares: calculations from input tables to result tables."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import polars as pl

from orem.common.books.filing import dating_of
from orem.common.books.periods import ALWAYS, Grain, Span, overlaps, span_of, widened
from orem.common.calendar import Calendar
from orem.common.caveats import Caveat, Doubt
from orem.common.contracts.base import Fact
from orem.common.contracts.shared import CALENDAR, EDITIONS, PARAMETERS
from orem.common.errors import InputError, Problem
from orem.common.parameters import Parameters
from orem.common.rulebook import Edition, Rule, forced_editions
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node

Record = TypeVar("Record")
Loader = Callable[[Table], pl.DataFrame | None]
Explainer = Callable[[Cell], Node]
ALL_PERIODS = (None, None)  # a `reach`


class Inputs:
    """A calculation's tables, sorted by key and loaded on first use. An absent one is empty.

    With `lacking`, a missing table or parameter is noted there, and the calculation goes on.
    """

    def __init__(
        self,
        load: Loader,
        previous: Loader | None = None,
        given: Loader | None = None,
        lacking: list[Problem] | None = None,
    ) -> None:
        self._load, self._previous, self._given, self._lacking = load, previous, given, lacking
        self._frames: dict[str, pl.DataFrame | None] = {}
        self._calendar: Calendar | None = None
        self._derived: dict[Callable[[Inputs], Any], Any] = {}

    def _loaded(self, table: Table) -> pl.DataFrame | None:
        if table.name not in self._frames:
            self._frames[table.name] = self._load(table)
        return self._frames[table.name]

    def has(self, table: Table) -> bool:
        return self._loaded(table) is not None

    def frame(self, table: Table) -> pl.DataFrame:
        frame = self._loaded(table)
        return table.frame() if frame is None else frame

    def require(self, table: Table, needed_for: str) -> pl.DataFrame:
        if not self.has(table):
            if self._lacking is None:
                raise InputError(table.missing(needed_for))
            self._lacking.append(table.missing(needed_for))
        return self.frame(table)

    def rows(self, table: Table, **match: Any) -> list[dict[str, Any]]:
        return self._matching(table, match).to_dicts()

    def _matching(self, table: Table, match: Mapping[str, Any]) -> pl.DataFrame:
        frame = self.frame(table)
        return frame.filter(**match) if match and frame.height else frame

    def records(self, table: Table, record: type[Record], **match: Any) -> list[Record]:
        """Rows as instances of a dataclass whose fields are named after columns."""
        names = [each.name for each in fields(record)]  # type: ignore[arg-type]
        rows = self._matching(table, match).select(names).iter_rows(named=True)
        return [record(**row) for row in rows]

    def once(self, derive: Callable[["Inputs"], Record]) -> Record:
        """`derive(self)`, made on first use and then shared, so it must not be changed."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        made: Record = self._derived[derive]
        return made

    def between(self, table: Table, first: date | None, last: date | None) -> pl.DataFrame:
        """A dated table's rows of the periods from `first` to `last`; None sets no bound."""
        dating = dating_of(table.name, table.schema)
        assert dating is not None
        span = (first or date.min, last or date.max)
        frame = self.frame(table)
        wanted = [v for v in frame[dating.column].unique() if overlaps(dating.period_of(v), span)]
        return frame.filter(pl.col(dating.column).is_in(wanted))

    def at(self, month: date) -> "Inputs":
        """The tables as another month sees them. Only in the books do they differ."""
        return self

    def previous(self, table: Table) -> pl.DataFrame:
        """A table in `remembers`, as this calculation's last revision left it."""
        frame = self._previous(table) if self._previous else None
        return table.frame() if frame is None else frame

    def given(self, table: Table) -> pl.DataFrame:
        """The rows that the case gives for an output. Their periods need not be calculated."""
        frame = self._given(table) if self._given else None
        return table.frame() if frame is None else frame

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.rows(PARAMETERS), self._lacking)

    @property
    def calendar(self) -> Calendar:
        """Needs CALENDAR among the calculation's `optional` tables."""
        self._calendar = self._calendar or Calendar.from_rows(self.rows(CALENDAR))
        return self._calendar

    @property
    def notices(self) -> list[str]:
        return self._calendar.notices if self._calendar else []

    @property
    def parameters_used(self) -> dict[str, str]:
        return self.parameters.used if "parameters" in vars(self) else {}


@dataclass
class Outcome:
    """An output that is left out of `tables` is absent, which differs from having no rows."""

    tables: Mapping[Table, pl.DataFrame]
    editions: Iterable[Edition] = ()
    notices: Sequence[str] = ()
    # Headline figures' traces, stored with the run. The others are rendered on demand.
    traces: Mapping[Cell, Node] = field(default_factory=dict)
    caveats: Sequence[Caveat] = ()
    # For a table in `remembers`: the periods whose rows stand, and are left out of `tables`.
    # Rows that `tables` has for such a period are added to it, as a slice of their own.
    stands: Mapping[Table, Collection[str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Calculation:
    """It runs once for each period that a table in `lead` has, on that period's tables.

    `run` and `explain` must be pure. `explain` returns a function from a cell of an output, with
    its full key, to that figure's trace. `facts` gets the outputs, given rows included, and any
    input; `previous` there gives the rows that they replace. A period is run again only when
    something that it read has changed.

    What a period needs of others is declared in `reach`, or asked for through `BookInputs`.
    `remembers` lists outputs that are history, whose last revision `run` may read; a rerun on its
    own outputs must change nothing.
    """

    name: str
    rules: tuple[Rule, ...]
    lead: tuple[Table, ...]
    needs: tuple[Table, ...] = ()
    optional: tuple[Table, ...] = ()
    outputs: tuple[Table, ...]
    remembers: tuple[Table, ...] = ()
    # For an output that rests on only some of the results read: those, whose caveats it takes.
    made_from: Mapping[Table, tuple[Table, ...]] = field(default_factory=dict)
    run: Callable[[Inputs], Outcome]
    explain: Callable[[Inputs], Explainer]
    facts: Callable[[Inputs], Iterable[Fact]] = lambda _: ()

    # For a dated input: how many months before and after its own a period sees. None is all.
    reach: Mapping[Table, tuple[int | None, int | None]] = field(default_factory=dict)
    # For records, or with `reach`: the rows that bear on a period, by its first and last day.
    within: Mapping[Table, Callable[[date, date], pl.Expr]] = field(default_factory=dict)
    # Dated inputs, or outputs as they are given, that ask for nothing but whose periods are run.
    also_for: tuple[Table, ...] = ()
    # It has one run, which sees every period. Only for small tables, or with `memo`.
    timeless: bool = False

    @cached_property
    def period_grain(self) -> Grain | None:
        """That of its first dated table in `lead` or `needs`."""
        datings = (dating_of(table.name, table.schema) for table in (*self.lead, *self.needs))
        return None if self.timeless else next((each.grain for each in datings if each), None)

    def run_period(self, period: str) -> str:
        """The period of the run that makes an output's rows of `period`."""
        grain = self.period_grain
        return grain.period_of(span_of(period)[0]) if grain and period != ALWAYS else ALWAYS

    def span(self, table: Table, period: str) -> Span:
        return widened(period, *self.reach.get(table, (0, 0)))

    @cached_property
    def parameter_names(self) -> list[str]:
        return sorted({parameter.name for rule in self.rules for parameter in rule.parameters})

    @cached_property
    def inputs(self) -> dict[str, Table]:
        supplied = (EDITIONS, PARAMETERS) if self.parameter_names else (EDITIONS,)
        return {table.name: table for table in (*self.lead, *self.needs, *self.optional, *supplied)}

    @cached_property
    def tables(self) -> dict[str, Table]:
        return self.inputs | {table.name: table for table in self.outputs}

    def read(
        self,
        load: Loader,
        previous: Loader | None = None,
        given: Loader | None = None,
        lacking: list[Problem] | None = None,
    ) -> Inputs:
        """`Inputs` that hold to the declaration, on which ordering and revisions depend."""

        def declared(table: Table) -> pl.DataFrame | None:
            if table.name not in self.inputs:
                raise LookupError(f"calculation {self.name} does not declare {table.name}")
            frame = load(table)
            if table is PARAMETERS and frame is not None:
                return frame.filter(pl.col("name").is_in(self.parameter_names))
            return frame

        return Inputs(declared, previous, given, lacking)

    def outcome(self, inputs: Inputs) -> Outcome:
        """`run`, under the editions that the case forces."""
        forced = dict(inputs.frame(EDITIONS).rows())
        with forced_editions(forced):
            outcome = self.run(inputs)
        told = (
            f"{r.id} is forced to its {forced[r.id]} edition" for r in self.rules if r.id in forced
        )
        partial = (each.text for each in outcome.caveats if each.doubt is Doubt.PARTIAL)
        return replace(outcome, notices=[*told, *partial, *outcome.notices])

    def explainer(self, inputs: Inputs) -> Explainer:
        """`explain`, under the editions that the case forces."""
        forced = dict(inputs.frame(EDITIONS).rows())
        with forced_editions(forced):
            explain = self.explain(inputs)

        def explain_forced(cell: Cell) -> Node:
            with forced_editions(forced):
                return explain(cell)

        return explain_forced
