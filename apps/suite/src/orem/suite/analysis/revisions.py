"""A scenario's revisions: the states of its inputs at which some calculation's result was new."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import CASE, CalculationReported, Status
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, did_you_mean
from orem.suite import catalogue
from orem.suite.results import Results


@dataclass(frozen=True)
class Revision:
    number: int
    results: Results
    recalculated: list[CalculationReported]

    @property
    def changed_inputs(self) -> list[str]:
        names = {name for report in self.recalculated for name in report.changed_inputs}
        given = {name for report in self.recalculated for name in report.given}
        return sorted(name for name in names if name in given or not catalogue.table(name).result)

    @property
    def periods(self) -> list[str]:
        """Those whose figures it changed, or else whose inputs."""
        found: set[str] = set()
        for report in self.recalculated:
            is_yearly = any(grain_of(period) is Grain.YEAR for period in report.periods)
            found.update(
                report.periods if is_yearly or not report.revised else report.revised,
                (period for period in report.revised if grain_of(period) is Grain.YEAR),
            )
        return sorted(found - {ALWAYS}, key=in_order)


def _states(reports: list[CalculationReported]) -> list[dict[str, int]]:
    """The clocks that the scenario passed through: each case, then each step of a feed."""
    states: list[dict[str, int]] = []
    clocks = sorted(
        (r.clock for r in reports), key=lambda clock: (clock[CASE], sum(clock.values()))
    )
    for _, grouped in groupby(clocks, key=lambda clock: clock[CASE]):
        of_case = list(grouped)
        state = {
            source: version for clock in reversed(of_case) for source, version in clock.items()
        }
        states.append(state)
        for clock in of_case:
            state = state | {
                source: max(version, state[source]) for source, version in clock.items()
            }
            if state != states[-1]:
                states.append(state)
    return states


def revisions(views: Mapping[str, ServiceView], scenario: str = OFFICIAL) -> list[Revision]:
    history = [
        report
        for name, service in catalogue.services().items()
        for calculation in service.calculations
        for report in views[name].history(scenario, calculation.name)
    ]
    found: list[Revision] = []
    before: dict[str, CalculationReported] = {}
    for state in _states(history):
        reports = {
            report.calculation: report
            for report in history
            if all(
                version <= state.get(source, version) for source, version in report.clock.items()
            )
        }
        moved = [report for name, report in reports.items() if report is not before.get(name)]
        recalculated = [report for report in moved if report.status is Status.CALCULATED]
        dropped_or_back = any(
            r.calculation in before and bool(r.tables()) != bool(before[r.calculation].tables())
            for r in moved
            if not r.books  # with books, that is a revision of the calculation's own
        )
        if recalculated or dropped_or_back:
            found.append(Revision(len(found) + 1, Results(views, scenario, reports), recalculated))
        before = reports
    return found


def results_named(views: Mapping[str, ServiceView], name: str) -> Results:
    """`SCENARIO` for its latest state, `SCENARIO@N` for a revision, or `N` for an official one."""
    scenario, marked, number = name.rpartition("@") if "@" in name else (name, "", "")
    known = views["registry"].scenarios()
    if not marked and name.isdecimal() and name not in known:
        scenario, number = OFFICIAL, name
    if scenario not in known:
        raise InputError(f"there is no scenario {scenario!r}{did_you_mean(scenario, known)}")
    if not number:
        return Results(views, scenario)
    found = revisions(views, scenario)
    if not (number.isdecimal() and 1 <= int(number) <= len(found)):
        raise InputError(f"scenario {scenario} has revisions 1 to {len(found)}, not {number}")
    return found[int(number) - 1].results
