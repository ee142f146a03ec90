"""D2: the demand response that the new edition takes off the demand."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.money import Exact, exact, round_mw, share
from orem.common.periods import add_months
from orem.common.rulebook import NEW_AUCTION_START, Edition, Parameter, Part, Rule, Standing

FORECAST = Parameter(
    "demand_response_forecast_mw",
    "both zones' forecast, as in force on 1 January of year X",
    ru="Прогноз управления спросом, МВт",
)
FIRST_YEAR, FIRST_FORECAST_MW = 2027, Decimal(2097)
_FIRST_HELD = 2024
QUARTERS = 8

_NEW = Edition(
    "new",
    "Regulation 19.3, Appendix 3 §3",
    Standing.RECONSTRUCTED,
    "both zones' expected volume, shared between them by declared reduction (C3)",
    start=NEW_AUCTION_START,
    parts={
        "expected": Part("forecast × performance, to 3 places"),
        "first_forecast": Part("2097 MW for the auction held in 2024 for 2027", Standing.STATED),
        "performance": Part(
            "Σ actual ÷ Σ planned over the last 8 full quarters before the notice in which the "
            "service was rendered; for the auction held in 2024, the four of 2023"
        ),
        "declared": Part("the zone's declared reduction over the same quarters"),
    },
    parameters=(FORECAST,),
)
D2 = Rule(
    "D2",
    "Demand response",
    _NEW,
    differences=("For 2027, list price-dependent buyers' results of 2023 among the services.",),
)


def quarter_of(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def is_first_auction(year: int, published_on: date) -> bool:
    """A corrective auction for 2027 is a later one, and takes the usual terms."""
    return year == FIRST_YEAR and published_on.year <= _FIRST_HELD


def counted_quarters(year: int, published_on: date, served: Iterable[date]) -> list[date]:
    """Their first days. A quarter with no month in `served` is passed over, so there may be fewer
    than eight."""
    if is_first_auction(year, published_on):
        return [date(2023, month, 1) for month in (1, 4, 7, 10)]
    full = {quarter_of(month) for month in served if month < quarter_of(published_on)}
    return sorted(full)[-QUARTERS:]


def quarter_months(quarters: Iterable[date]) -> list[date]:
    return [add_months(quarter, step) for quarter in quarters for step in range(3)]


def expected_mw(forecast_mw: Exact, actual_mw: Exact, planned_mw: Exact) -> Fraction:
    return exact(forecast_mw) * exact(actual_mw) / exact(planned_mw)


def zone_shares(expected: Exact, declared_mw: Mapping[int, Exact]) -> dict[int, Decimal]:
    return share(round_mw(expected), declared_mw, 3)
