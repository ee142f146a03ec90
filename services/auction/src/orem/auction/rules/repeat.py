"""A9: an auction that is repeated after an annulment, or held again to correct an earlier one."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from orem.auction.rules.model import DECEMBER, EARLIER_AUCTION, PRICE_TAKING, Gem, Supply
from orem.common.periods import last_day
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

__all__ = ["A9", "EARLIER_AUCTION", "earlier_selection", "in_repeat"]

A9 = Rule(
    "A9",
    "Repeat and corrective auctions",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 4.2.1.2 в",
            Standing.STATED,
            "in a zone whose result is annulled, a flagged supplier's price above price 2 becomes "
            "price 2 with its consent, and is rejected without",
            start=NEW_AUCTION_START,
            parts={
                "corrective": Part(
                    "all that earlier auctions selected for the year counts as supply, and is "
                    "still paid for as selected",
                    clause="Regulation 19.3, 2.1.3.5 item 4",
                ),
                "price": Part(
                    "a selected volume keeps the price of the auction that selected it; a GTP's "
                    "price is the mean of its GEMs' by volume",
                    Standing.RECONSTRUCTED,
                    "Regulation 19.3, 2.1.3.5 item 4 and 4.5.3",
                ),
                "list": Part(
                    "the GEMs of the annulled zone that the repeated auction did not select",
                    clause="Regulation 19.3, 4.7.2",
                ),
            },
        )
    ),
    differences=(
        "The repeat clears both zones again from the first auction's bids, so the flow and the "
        "other zone's price may change. The text does not say whether that zone's result stands.",
        "A statement of consent (Appendix 2, form 1а) is taken as sent in time.",
    ),
)


def in_repeat(gem: Gem, price_2: Decimal, flagged: bool, consent: bool | None) -> Gem:
    """The GEM as the repeated auction of its zone sees it."""
    cap = max(price_2, PRICE_TAKING) if flagged else None
    return replace(gem, repeat_cap=cap, repeat_consent=consent)


def earlier_selection(
    selected_mw: Mapping[date, Decimal],
    prices: Mapping[date, Decimal | None] | None = None,
    under_modernisation: bool = False,
) -> tuple[Supply, ...]:
    """A GEM's monthly volumes as supply. A selected GEM is no bidder again, even with 0 MW in
    December; any other month of 0 MW is left to the registers. Only under modernisation is a GEM
    with 0 MW all year taken as selected, since it counts at last year's volume."""
    if not (under_modernisation or any(selected_mw.values())):
        return ()
    return tuple(
        Supply(EARLIER_AUCTION, volume_mw, month, last_day(month), (prices or {}).get(month))
        for month, volume_mw in selected_mw.items()
        if volume_mw or month.month == DECEMBER
    )
