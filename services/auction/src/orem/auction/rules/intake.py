"""A1: which bids are taken, and which one counts."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition
from orem.common.trace import show

A1 = Rule(
    "A1",
    "Intake",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, Appendix 2, 2.7.5 and 2.7.6",
            Standing.STATED,
            "one bid covers a plant; the last bid inside the window that has every required "
            "parameter counts",
            start=NEW_AUCTION_START,
            parts={
                "ends": Part("the window includes both its ends", Standing.RECONSTRUCTED),
                "replaces": Part(
                    "the last bid inside the window wholly replaces the plant's earlier ones",
                    Standing.RECONSTRUCTED,
                ),
            },
        ),
        formula="one bid covers a plant or an import GTP; the last bid inside the window that has "
        "every required parameter counts",
    ),
    differences=(
        "A bid's electronic signature (Appendix 2, 2.7.6) is not checked; the broker "
        "authenticates its sender.",
        "A bid holds only what the auction uses. Turbine markings, years, start-up times and "
        "monthly installed capacity (Appendix 2, 2.3.5) are left out, as is their prior "
        "approval (4.1.4).",
        "A bid from a supplier outside the registers gets a receipt and is then rejected by A2. "
        "So does a case's bid that lacks some of a GEM's units, if the plant has no whole one.",
    ),
)


@dataclass(frozen=True)
class Window:
    bids_open: datetime
    bids_close: datetime

    def refusal(self, submitted_at: datetime) -> str | None:
        if submitted_at < self.bids_open:
            return f"submitted before the window opened at {show(self.bids_open)}"
        if submitted_at > self.bids_close:
            return f"submitted after the window closed at {show(self.bids_close)}"
        return None


def counting_time(window: Window, submitted: Iterable[datetime]) -> datetime | None:
    """When the plant's bid that counts was submitted, if any does."""
    return max((time for time in submitted if window.refusal(time) is None), default=None)
