"""R7: how much cover a bid needs. The registry records what is given; the bids' readers compare."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.periods import add_months
from orem.common.rulebook import (
    NEW_AUCTION_START,
    OLD_AUCTION_END,
    Edition,
    Parameter,
    Part,
    Rule,
    Standing,
)

# Each is read as in force on the day that bids close.
COLLATERAL_FACTOR = Parameter(
    "collateral_factor",
    "cover for unbuilt plant, per rouble of December volume × point-1 price",
    ru="Коэффициент обеспечения",
)
SELF_COVER_MULTIPLE = Parameter(
    "self_cover_multiple",
    "working volume that frees a supplier of cover, per MW unbuilt",
    ru="Кратность собственной мощности",
)
GUARANTOR_RATE = Parameter(
    "guarantor_rate",
    "roubles that a guarantor may pledge per MW installed",
    ru="Лимит поручительства на МВт",
)
BUYER_COLLATERAL_FACTOR = Parameter(
    "buyer_collateral_factor",
    "a price-dependent buyer's cover, per rouble of volume × point-1 price",
    ru="Коэффициент обеспечения покупателя",
)

_NEW = Edition(
    "new",
    "Regulation 19.3, 4.2.1.1 д and Appendix 9",
    Standing.RECONSTRUCTED,
    "factor × the GTP's December volume × the point-1 price used for delivery year Y, to 2 places",
    start=NEW_AUCTION_START,
    parts={
        "self_cover": Part(
            "cover counts as given when the supplier's working December volume is at least the "
            "multiple × its unbuilt December volume"
        ),
        "unbuilt": Part("a GTP is unbuilt if so marked, or if a unit is commissioned after close"),
        "cover": Part("the sum of the accepted guarantees and letters of credit"),
        "pledge": Part(
            "due 10 working days before close; a guarantee needs an eligible third party, the "
            "only guarantor of what it covers, with room within its limit",
            Standing.STATED,
            "Regulation 19.3, Appendix 9, 2.2.1 and 2.2.7",
        ),
        "limit": Part(
            "installed capacity with the right to trade on the 1st of M−2 × the rate, less what "
            "it already guarantees",
            clause="Regulation 19.3, Appendix 9, 2.2.2",
        ),
    },
    parameters=(COLLATERAL_FACTOR, SELF_COVER_MULTIPLE, GUARANTOR_RATE),
)
_OLD = replace(
    _NEW,
    name="old",
    start=date.min,
    end=OLD_AUCTION_END,
    parts={
        **_NEW.parts,
        "buyer": Part(
            "factor × the buyer's December reduction × 0.5 or 1 × the point-1 price of X, to 2 "
            "places",
            clause="Regulation 19.3, Appendix 9 §1",
        ),
        "buyer_share": Part(
            "as the buyer's notice shares the zone's cover; if that is missing, late or for more "
            "than was given, all goes to its first GTP in alphabetical order",
            Standing.STATED,
            "Regulation 19.3, Appendix 9 §1",
        ),
    },
    parameters=(*_NEW.parameters, BUYER_COLLATERAL_FACTOR),
)
R7 = Rule(
    "R7",
    "Collateral",
    _OLD,
    _NEW,
    differences=(
        "A letter of credit is checked for its date only: the text omits the terms on its bank "
        "and validity, and the agreement of Appendix 9, 2.3.1 is taken as signed.",
        "One guarantor rate serves both price zones.",
        "A guarantee's joint notice and documents (Appendix 9, 2.2.5 and 2.2.6) are taken as "
        "complete when it is received, and its GTP as listed or confirmed (2.2.7).",
        "The registers of Appendix 9, 2.2.3, 2.3.1 and 2.3.7 have their deadlines but are not "
        "issued as forms, and a letter of credit's release (old 2.3.9) is left out.",
    ),
)


def held_in_2024(year: int, bids_close: date) -> bool:
    """The new edition names dates for that auction, not for a later corrective one of its year."""
    return year >= NEW_AUCTION_START.year and bids_close.year == 2024


def auction_month(year: int, bids_close: date) -> date:
    """M, whose year is Y. The auction held in 2024 counts as held in July (2.1.3.1)."""
    return date(2024, 7, 1) if held_in_2024(year, bids_close) else bids_close.replace(day=1)


def trading_cutoff(year: int, bids_close: date) -> date:
    """The 1st of M−1, and 1 July for the auction held in 2024 (3.1.4)."""
    return date(2024, 7, 1) if held_in_2024(year, bids_close) else add_months(bids_close, -1)


def required_cover(factor: Exact, volume_mw: Exact, price_1: Exact) -> Fraction:
    """Unrounded: cover is compared with `round_money` of it.

    For unbuilt plant: the GTP's December volume, at the price of year Y. For a price-dependent
    buyer: its D3 volume, at the price of year X.
    """
    return exact(factor) * exact(volume_mw) * exact(price_1)


def covers_itself(working_mw: Exact, unbuilt_mw: Exact, multiple: Exact) -> bool:
    """Both are a supplier's December volumes in all zones, mandatory plant included."""
    return exact(working_mw) >= exact(multiple) * exact(unbuilt_mw)
