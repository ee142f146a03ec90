"""What one calculation has made of the books: a run for each period, and their slices."""

from collections.abc import Collection, Iterator
from datetime import date

from orem.common.books.slices import Index, Slice, blobs_of
from orem.common.caveats import Caveat
from orem.common.contracts.base import Model
from orem.common.contracts.cases import Status
from orem.common.errors import Problem


class Read(Model):
    """One look that a run took at the books. The run stands while each gives the same."""

    table: str
    period: str
    span: tuple[date, date] | None = None  # None: what the period sees of the table
    given: bool = False  # of an output: only what was given for it
    seen: str = ""


class Run(Model):
    status: Status = Status.CALCULATED
    entry: int = 0  # of the books, when it was last worked out
    reads: tuple[Read, ...] = ()
    editions: tuple[str, ...] = ()
    parameters: dict[str, str] = {}  # noqa: RUF012
    notices: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    traces: str | None = None
    waiting_for: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    problem_count: int = 0

    @property
    def is_blocked(self) -> bool:
        """It has no result for the books as they are. Its last slices stand meanwhile."""
        return not self.status.has_results


class Runs(Index):
    revision: int = 0
    code_version: str = ""
    runs: dict[str, Run] = {}  # noqa: RUF012
    # Each output as it stands, given slices included, in order of period.
    tables: dict[str, tuple[Slice, ...]] = {}  # noqa: RUF012
    # Calculated slices that given ones displace.
    displaced: dict[str, tuple[Slice, ...]] = {}  # noqa: RUF012
    # Rows that came as commands, a slice for each lot that arrived.
    fed: dict[str, tuple[Slice, ...]] = {}  # noqa: RUF012

    def of(self, name: str) -> tuple[Slice, ...]:
        return self.tables.get(name, ())

    def made(self, name: str) -> list[Slice]:
        return [e for e in (*self.of(name), *self.displaced.get(name, ())) if not e.is_given]

    def blobs(self, names: Collection[str] | None = None) -> Iterator[str]:
        for name, slices in self.tables.items():
            if names is None or name in names:
                yield from blobs_of(slices)
