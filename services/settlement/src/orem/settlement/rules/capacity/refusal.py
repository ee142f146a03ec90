"""S1: what a seller pays for refusing a must-run contract, and whose buyers get it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.calendar import Calendar
from orem.common.money import Exact, exact, rounded
from orem.common.periods import add_months, months_of
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from orem.settlement.rules.capacity.sharing import OWN_DATA_PARTS
from orem.settlement.rules.payments.dates import Due, due_on, has_september_exception

REFUSAL_FACTOR = Parameter(
    "refusal_factor", "the factor of the must-run refusal sum", ru="Коэффициент суммы за отказ"
)
_SPLIT_PLACES = 16
_OLD_AREAS = {"mobile": "zone", "power": "free_flow_zone", "heat": "region"}

_PARTS = {
    "volume": Part(
        "the GTP's must-run volumes of the months of X after month m (all twelve if m is before "
        "X) × the refused share"
    ),
    "moved": Part(
        "a GTP's must-run volume is shared among the units that it had at the auction, and "
        "summed over those that a GTP has in month m"
    ),
    "seller": Part("the participant who trades in the GTP in month m", Standing.STATED),
    "share": Part("the sum × the buyer GTP's unregulated peak ÷ that of all the area's buyers"),
    "peaks": Part("the sum of the unregulated peaks of the area's buyers in month m"),
    "obligation": Part("the sum of the seller's registered shares for the buyer's GTPs"),
    "register": Part(
        "the seller's own share is calculated, but left out of the registers", Standing.STATED
    ),
    **OWN_DATA_PARTS,
}
_NEW = Edition(
    "new",
    "Regulation 16, 6.2.3.2",
    Standing.RECONSTRUCTED,
    "refusal_factor × price × volume",
    start=date(2018, 9, 1),
    parameters=(REFUSAL_FACTOR,),
    parts={
        **_PARTS,
        "area": Part(
            "the price zone if mobile; the free-flow zone if kept for power supply with clause 22 "
            "of Regulation 19.7 met; else the region",
            Standing.STATED,
        ),
    },
)
S1 = Rule(
    "S1",
    "Must-run refusal sum",
    replace(
        _NEW,
        name="old",
        formula="refusal_factor × price × volume × the share kept for this reason",
        start=date.min,
        end=date(2018, 8, 31),
        parts={
            **_PARTS,
            "area": Part(
                "the price zone if mobile; the free-flow zone if kept for power supply; the region "
                "if kept for heat",
                Standing.STATED,
            ),
            "split": Part(
                "installed capacity kept for this reason ÷ that kept for either, to 16 places"
            ),
        },
    ),
    _NEW,
    differences=(
        "The text shares the volume among the buyers and then prices each share. Here the sum is "
        "priced and rounded, and then shared.",
        "The text names no refused share: it charges a partial refusal on the GTP's whole volume, "
        "as refused_share 1 does.",
        "A refusal dated after its delivery year costs nothing: no month of supply is left.",
        "In the old edition the power and heat parts are each rounded and shared on their own.",
        "A sum whose area has no buyer with a peak is reported, and is owed to nobody.",
    ),
)


def refused_months(month: date, delivery_year: int) -> list[date]:
    return [each for each in months_of(delivery_year) if each > month]


def refused_volume_mw(
    month: date, delivery_year: int, must_run_mw: Mapping[date, Exact], refused_share: Exact = 1
) -> Fraction:
    """A month that `must_run_mw` lacks has no must-run volume."""
    left = (exact(must_run_mw.get(each, 0)) for each in refused_months(month, delivery_year))
    return sum(left, Fraction()) * exact(refused_share)


def refusal_sum(factor: Exact, price: Exact, volume_mw: Exact) -> Fraction:
    """Unrounded."""
    return exact(factor) * exact(price) * exact(volume_mw)


def area_kind(edition: Edition, reason: str, clause_22: bool) -> str:
    """`zone`, `free_flow_zone` or `region`: where the buyers are."""
    if edition.name == "new" and reason == "power" and not clause_22:
        return "region"
    return _OLD_AREAS[reason]


def split_by_reason(installed_mw: Mapping[str, Exact]) -> dict[str, Decimal]:
    """The old edition's shares of a GTP that is kept for both power and heat."""
    whole = sum(map(exact, installed_mw.values()))
    return {
        reason: rounded(exact(size) / whole, _SPLIT_PLACES) for reason, size in installed_mw.items()
    }


def register_date(month: date, calendar: Calendar) -> Due:
    """When the register of refusal sums is due (6.1.5, 6.2.4)."""
    name = "date of the register of refusal sums"
    if has_september_exception(month):
        return due_on(name, month, date(2018, 11, 23), calendar, "september_2018")
    return due_on(name, month, add_months(month, 1).replace(day=18), calendar)
