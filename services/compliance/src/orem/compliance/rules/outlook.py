"""What a unit still needs, before the month ends, to confirm its limit under L2 or L7."""

from dataclasses import dataclass
from enum import StrEnum

from orem.compliance.rules.registration import HOURS_IN_A_ROW, HOURS_IN_ALL, Basis, Evidence


class Status(StrEnum):
    NOT_NEEDED = "not_needed"
    CONFIRMED = "confirmed"
    PENDING = "pending"
    MISSED = "missed"


@dataclass(frozen=True)
class Outlook:
    status: Status
    hours_left: int
    hours_needed: int | None = None
    run_needed: int | None = None


def outlook(basis: Basis, evidence: Evidence, hours_read: int, hours: int) -> Outlook:
    """After `hours_read` of the month's `hours`."""
    left = hours - hours_read
    if basis is not Basis.BASE:
        return Outlook(Status.CONFIRMED if basis is Basis.CONFIRMED else Status.NOT_NEEDED, left)
    going = evidence.run_ending_at(hours_read)
    run_needed: int | None = max(0, HOURS_IN_A_ROW - going)
    # The best that can still happen is to reach the threshold in every hour that is left.
    best = Evidence((range(hours_read - going, hours),), evidence.test_periods)
    in_a_row = [run for run in best.counted_runs if len(run) >= HOURS_IN_A_ROW]
    if evidence.test_periods is not None and not any(hours_read in run for run in in_a_row):
        run_needed = HOURS_IN_A_ROW if in_a_row else None
    hours_needed = max(0, HOURS_IN_ALL - evidence.hours)
    possible = hours_needed <= left or bool(in_a_row)
    return Outlook(Status.PENDING if possible else Status.MISSED, left, hours_needed, run_needed)
