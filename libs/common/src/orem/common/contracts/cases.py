"""How a case enters the suite, and how each calculation reports on it."""

from enum import StrEnum

from orem.common.caveats import Caveat
from orem.common.contracts.base import Command, Digest, Event, Model, Name, TableRef
from orem.common.errors import Problem

CASE = "case"


class SubmitCase(Command):
    """Replaces all of a scenario's input tables at once."""

    owner = "registry"

    inputs: dict[str, TableRef]
    close_windows: tuple[int, ...] = ()  # delivery years whose bidding is over
    # For a what-if: the scenario whose state, such as base limits and the ledger, it starts from.
    based_on: Name | None = None

    def tables(self) -> dict[str, TableRef]:
        return self.inputs


class RemoveScenario(Command):
    """Empties a scenario. A later case under its name inherits nothing from it."""

    owner = "registry"


class CaseRegistered(Event):
    """The scenario's inputs are now these. The greatest `number` is the current case."""

    owner = "registry"

    number: int
    request: str  # the id of the command
    inputs: dict[str, TableRef]
    close_windows: tuple[int, ...] = ()
    based_on: Name | None = None
    # The number of the empty case that last removed the scenario. Nothing before it counts.
    since: int = 0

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
