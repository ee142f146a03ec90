"""L2: which limit is registered, the declared one or the base."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Self

from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import NEW, PROCEDURE, both_editions

HOURS_IN_ALL, HOURS_IN_A_ROW = 24, 8

L2 = Rule(
    "L2",
    "Registered limit",
    *both_editions(
        Edition(
            NEW,
            f"{PROCEDURE}, 5.2.2 items 1 and 2",
            Standing.STATED,
            "the declared limit if it is at least the base, or if output confirms it; otherwise "
            "the base; a linked group is judged as a sum",
            parts={
                "group": Part("a plant's linked units are judged together, any other unit alone"),
                "threshold": Part("Σ (installed capacity − declared limit) over the group"),
                "confirmation": Part(
                    "output reaches the threshold in any 24 hours, or in 8 in a row; an invalid "
                    "or missing reading adds nothing to its hour"
                ),
                "gaps": Part("the month's hours without a reading, or with an invalid one"),
                "total": Part("the sum of the registered limits (31.1, 31.2)"),
                "outlook": Part(
                    "what is left of the 24 hours, of the 8 in a row, and of the month after the "
                    "last reading",
                    Standing.OUTSIDE,
                ),
                "given": Part("as the system operator registered it", Standing.OUTSIDE),
                "revision": Part(
                    "a month is registered again when its base changes",
                    Standing.OUTSIDE,
                ),
            },
        ),
        clause=f"{PROCEDURE}, 5.2.2 item 1",
        formula="as L7 says",
    ),
    differences=(
        "The sign of invalid telemetry is an input: its tests are not in the text.",
        "Limits outside the price zones are worked out if their inputs are given, though the "
        "system operator registers none there.",
    ),
)


class Basis(StrEnum):
    DECLARED = "declared"
    CONFIRMED = "confirmed"
    BASE = "base"


@dataclass(frozen=True)
class Evidence:
    """The hours in which output reached the threshold, as runs of the month's hours from 0."""

    runs: tuple[range, ...] = ()
    # The old edition counts hours in a row only inside these.
    test_periods: tuple[range, ...] | None = None

    @classmethod
    def of(cls, output_mw: Iterable[Decimal | None], threshold_mw: Decimal) -> Self:
        """From each hour's output; None is an invalid or missing reading."""
        runs: list[range] = []
        for hour, mw in enumerate(output_mw):
            if (mw or 0) >= threshold_mw:
                start = runs.pop().start if runs and runs[-1].stop == hour else hour
                runs.append(range(start, hour + 1))
        return cls(tuple(runs))

    @property
    def hours(self) -> int:
        return sum(map(len, self.runs))

    @property
    def counted_runs(self) -> Sequence[range]:
        if self.test_periods is None:
            return self.runs
        return [
            range(max(run.start, test.start), min(run.stop, test.stop))
            for run in self.runs
            for test in self.test_periods
        ]

    @property
    def longest_run(self) -> range:
        return max(self.counted_runs, key=len, default=range(0))

    @property
    def confirms(self) -> bool:
        return confirms(self.hours, len(self.longest_run))

    @property
    def deciding_hours(self) -> Sequence[int]:
        """The hours that confirm the limit, or all that came towards it."""
        if self.hours < HOURS_IN_ALL and self.confirms:
            return self.longest_run[:HOURS_IN_A_ROW]
        return [hour for run in self.runs for hour in run][:HOURS_IN_ALL]

    def run_ending_at(self, hours_read: int) -> int:
        """The length of the run that the next hour would continue."""
        going = (run for run in self.counted_runs if hours_read - 1 in run)
        return max((hours_read - run.start for run in going), default=0)


def confirms(hours: int, longest_run: int) -> bool:
    return hours >= HOURS_IN_ALL or longest_run >= HOURS_IN_A_ROW


def tally(hours: int, longest_run: int) -> str:
    return f"{hours} hour{'' if hours == 1 else 's'}; longest run {longest_run}"


@dataclass(frozen=True)
class UnitLimit:
    declared_mw: Decimal
    base_mw: Decimal

    def registered_mw(self, basis: Basis) -> Decimal:
        return self.base_mw if basis is Basis.BASE else self.declared_mw


def is_lowered(units: Iterable[UnitLimit]) -> bool:
    return sum(unit.declared_mw - unit.base_mw for unit in units) < 0


def basis_of(group: Iterable[UnitLimit], confirmed: bool) -> Basis:
    """For a linked group, or for one unit as a group of one (23 to 30)."""
    if not is_lowered(group):
        return Basis.DECLARED
    return Basis.CONFIRMED if confirmed else Basis.BASE
