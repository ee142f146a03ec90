"""Exact rounding (C2) and proportional sharing (C3), one value at a time."""

from collections.abc import Mapping
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import cache
from math import lcm
from typing import TypeVar

from orem.common.rulebook import Edition, Rule, Standing

Exact = Decimal | Fraction | int
Code = TypeVar("Code", bound=str | int | tuple[object, ...])

_C2 = Context(MAX_PREC, ROUND_HALF_UP)  # the decimal module's "up" is away from zero

C2 = Rule(
    "C2",
    "Rounding",
    Edition(
        "all",
        "each clause that asks for mathematical rounding",
        Standing.OUTSIDE,
        "half away from zero; money to 2 places, MW and MWh to 3; nothing is rounded on the way",
    ),
)
C3 = Rule(
    "C3",
    "Proportional sharing",
    Edition(
        "all",
        "Regulation 16, Appendix 90",
        Standing.OUTSIDE,
        "round each share down; the leftover kopecks (or 0.001 MW) go one each to the largest "
        "remainders, ties by ascending code",
    ),
)


def ratio(value: Exact) -> tuple[int, int]:
    """Its numerator and denominator."""
    if isinstance(value, float):
        raise TypeError("a binary float cannot hold money or a volume")
    return value.as_integer_ratio()


def exact(value: Exact) -> Fraction:
    return value if type(value) is Fraction else Fraction(*ratio(value))


def from_scaled(units: int, places: int) -> Decimal:
    # Built from text, because Decimal arithmetic rounds at 28 digits.
    return Decimal(f"{units}e-{places}")


def to_scaled(value: Exact, places: int) -> int:
    """The value in units of its last place. It must need no rounding."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * 10**places, denominator)
    if rest or isinstance(value, float):
        raise ValueError(f"{value} is not exact at {places} places")
    return int(units)


@cache
def _last_place(places: int) -> Decimal:
    return from_scaled(1, places)


def rounded(value: Exact, places: int) -> Decimal:
    if isinstance(value, Decimal) and value.is_finite():
        return _C2.plus(_C2.quantize(value, _last_place(places)))  # `plus` makes -0 into 0
    numerator, denominator = ratio(value)
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return from_scaled(units if numerator >= 0 else -units, places)


def round_money(value: Exact) -> Decimal:
    return rounded(value, 2)


def round_mw(value: Exact) -> Decimal:
    return rounded(value, 3)


def share(total: Exact, weights: Mapping[Code, Exact], places: int = 2) -> dict[Code, Decimal]:
    """Shares that sum exactly to `total`. A negative total is shared as its size."""
    units = abs(to_scaled(total, places))
    ratios = {code: ratio(weight) for code, weight in weights.items()}
    common = lcm(*(bottom for _, bottom in ratios.values()))
    parts = {code: top * (common // bottom) for code, (top, bottom) in ratios.items()}
    if any(weight < 0 for weight in parts.values()):
        raise ValueError("a weight is negative")
    whole = sum(parts.values())
    if not whole:
        if units:
            raise ValueError(f"there is no weight to share {total} by")
        return dict.fromkeys(parts, from_scaled(0, places))
    split = {code: divmod(units * weight, whole) for code, weight in parts.items()}
    leftover = units - sum(floor for floor, _ in split.values())
    favoured = set(sorted(split, key=lambda code: (-split[code][1], code))[:leftover])
    sign = -1 if total < 0 else 1
    return {
        code: from_scaled(sign * (floor + (code in favoured)), places)
        for code, (floor, _) in split.items()
    }
