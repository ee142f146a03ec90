"""How a case enters the suite, and how each calculation reports on it."""

from enum import StrEnum
from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from orem.common.books.periods import grain_of
from orem.common.caveats import Caveat
from orem.common.contracts.base import Command, Digest, Event, Model, Name, TableRef
from orem.common.errors import Problem

CASE = "case"
UPGRADE = "upgrade"  # the `request` of a case that only opens a format 1 scenario's books


def _period(text: str) -> str:
    grain_of(text)
    return text


# Such as 2028, 2028-01, 2028-01-14 (a day of payment) or "interest 2028-01".
Period = Annotated[str, StringConstraints(min_length=1), AfterValidator(_period)]


class Mode(StrEnum):
    CASE = "case"  # restates the periods that it asks for
    ADD = "add"  # replaces only its own tables' slices
    AMEND = "amend"  # a what-if: its tables replace those that its base showed


class Withdrawal(Model):
    """A period with all that it brought, a table in every period, or one period of one table."""

    table: Name | None = None
    period: Period | None = None


class SubmitCase(Command):
    """Enters tables in a scenario's books. The periods that it does not ask for stand."""

    owner = "registry"

    inputs: dict[str, TableRef]
    close_windows: tuple[int, ...] = ()  # delivery years whose bidding is over
    # For a what-if: the scenario whose state, such as base limits and the ledger, it starts from.
    based_on: Name | None = None
    mode: Mode = Mode.CASE
    periods: tuple[Period, ...] = ()  # for `add`: those that its undated tables are for
    withdraw: tuple[Withdrawal, ...] = ()
    replace: bool = False  # even if that loses a stored month's hours, or a year's bids
    close_months: tuple[Period, ...] = ()  # to participants' telemetry
    undoes: int = 0  # the scenario's last case: the books go back to how they stood before it

    def tables(self) -> dict[str, TableRef]:
        return self.inputs


class RemoveScenario(Command):
    """Empties a scenario. A later case under its name inherits nothing from it."""

    owner = "registry"


class CaseRefused(Event):
    """A SubmitCase does not fit the books, and has changed nothing."""

    owner = "registry"

    request: str  # the id of the command
    problems: tuple[Problem, ...]
    problem_count: int


class CaseRegistered(Event):
    """These inputs are entered in the scenario's books. The greatest `number` is the last case."""

    owner = "registry"

    number: int
    request: str  # the id of the command
    inputs: dict[str, TableRef]
    close_windows: tuple[int, ...] = ()
    based_on: Name | None = None
    # The number of the empty case that last removed the scenario. Nothing before it counts.
    since: int = 0
    books: Digest | None = None  # the index of all that stands now; none in a format 1 store
    periods: tuple[str, ...] = ()  # that it asks for
    follows: int = 0  # the case that must be calculated before it
    base_case: int = 0  # the case of `based_on` that it starts from

    def indexes(self) -> list[str]:
        return [self.books] if self.books else []

    @property
    def is_removal(self) -> bool:
        return self.since == self.number

    def tables(self) -> dict[str, TableRef]:
        return self.inputs


class Status(StrEnum):
    CALCULATED = "calculated"  # a new revision
    UNCHANGED = "unchanged"  # the last revision stands
    NOT_ASKED = "not_asked"  # the case has no leading table for it
    WAITING = "waiting"  # an earlier calculation has no result
    REFUSED = "refused"  # its input is bad or incomplete
    FAILED = "failed"  # a fault in orem

    @property
    def has_results(self) -> bool:
        return self in (Status.CALCULATED, Status.UNCHANGED, Status.NOT_ASKED)


class RowChanges(Model):
    added: int
    removed: int
    changed: int


class CalculationReported(Event):
    """How one calculation stands for one state of the inputs. Reports are never changed.

    `clock` names that state: the case's number, and the version of each live feed behind it.
    """

    owner = "*"

    service: str
    calculation: str
    number: int
    clock: dict[str, int]
    status: Status
    revision: int = 0
    outputs: dict[str, TableRef | None]
    inputs: dict[str, TableRef] = {}
    given: dict[str, TableRef] = {}
    previous: dict[str, TableRef] = {}
    traces: Digest | None = None
    editions: tuple[str, ...] = ()
    parameters: dict[str, str] = {}
    changed_inputs: tuple[str, ...] = ()
    changes: dict[str, RowChanges] = {}
    notices: tuple[str, ...] = ()
    waiting_for: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    problem_count: int = 0
    fingerprint: str = ""
    code_version: str = ""
    caveats: tuple[Caveat, ...] = ()
    # `outputs` hold the periods that the case asks for and those that it revised: `periods` are
    # those of the runs, `shown` those of each table's rows, and `revised` those that differ.
    periods: tuple[str, ...] = ()
    shown: dict[str, tuple[str, ...]] = {}
    revised: tuple[str, ...] = ()
    removed: bool = False  # with its scenario: no earlier report counts
    # Indexes of all periods: the books, its own runs, those that it read, and its history before.
    books: Digest | None = None
    runs: Digest | None = None
    sources: dict[str, Digest] = {}
    remembered: Digest | None = None

    def indexes(self) -> list[str]:
        return [self.runs] if self.runs else []

    def tables(self) -> dict[str, TableRef]:
        return {name: ref for name, ref in self.outputs.items() if ref}


def merge_clocks(clocks: list[dict[str, int]]) -> dict[str, int] | None:
    """The one state that all the clocks describe, or None while they disagree."""
    merged: dict[str, int] = {}
    for clock in clocks:
        for source, version in clock.items():
            if merged.setdefault(source, version) != version:
                return None
    return merged
