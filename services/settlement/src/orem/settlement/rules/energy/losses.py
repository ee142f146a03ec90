"""S12: the tariff for normative losses in the national grid, by region."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import lcm

from orem.common.money import Exact, exact, to_scaled
from orem.common.rulebook import Edition, Part, Rule, Standing

LOSS_RATIO = Decimal("1.1203")


def _edition(name: str, clause: str) -> Edition:
    return Edition(
        name,
        f"Regulation 16, {clause}.3",
        Standing.RECONSTRUCTED,
        "the region's cost ÷ its loss volume, to 2 places; undefined at zero volume",
        parts={
            "price_zone": Part(
                "(capacity + energy cost of month m−1) × 1.1203 × the repair factor of month m−2",
                clause=f"Regulation 16, {clause}.1.1",
            ),
            "non_price": Part(
                "the capacity cost of month m−1 + the sum over the hours of month m of (planned "
                "cost + deviation cost) × the hour's repair factor",
                clause=f"Regulation 16, {clause}.1.2",
            ),
            "volume": Part(
                "the sum over the hours of month m of the zone's actual losses × the region's "
                "normative losses ÷ those of the zone's regions; nothing in an hour with none",
                clause=f"Regulation 16, {clause}.2",
            ),
        },
    )


S12 = Rule(
    "S12",
    "Grid-loss tariff",
    replace(_edition("old", "8.8"), end=date(2018, 9, 30)),
    replace(_edition("new", "8.7"), start=date(2018, 10, 1)),
    differences=(
        "Every formula is lost. The text does not say whether 1.1203 and the repair factor "
        "multiply or divide, nor which cost each applies to: here both multiply the whole cost.",
        "The volume is that of month m, as 8.7.2 words it, though a price zone's cost is of m−1.",
        "The costs (7.4, 8.3.1, 13.1.6) and the repair factors are inputs.",
    ),
)


def price_zone_cost(capacity_cost: Exact, energy_cost: Exact, repair_factor: Exact) -> Fraction:
    return (exact(capacity_cost) + exact(energy_cost)) * exact(LOSS_RATIO) * exact(repair_factor)


def non_price_cost(capacity_cost: Exact, hours: Iterable[tuple[Exact, Exact, Exact]]) -> Fraction:
    """An hour is its planned cost, its signed deviation cost and its repair factor."""
    energy = ((exact(plan) + exact(rest)) * exact(factor) for plan, rest, factor in hours)
    return sum(energy, exact(capacity_cost))


def loss_volumes(
    actual_mwh: Sequence[Exact], normative_mwh: Mapping[str, Sequence[Exact]]
) -> dict[str, Fraction]:
    """Each region's part of a zone's actual losses. All the sequences run over the same hours."""
    units = {code: [to_scaled(v, 3) for v in hours] for code, hours in normative_mwh.items()}
    totals = [sum(hour) for hour in zip(*units.values(), strict=True)]
    # One denominator for all hours: adding hundreds of unlike fractions is slow.
    common = lcm(*filter(None, totals))
    rates = [
        to_scaled(actual, 3) * common // whole if whole else 0
        for actual, whole in zip(actual_mwh, totals, strict=True)
    ]
    return {
        code: Fraction(sum(map(int.__mul__, hours, rates)), common * 1000)
        for code, hours in units.items()
    }


def unrounded_tariff(cost: Exact, volume_mwh: Exact) -> Fraction | None:
    return exact(cost) / exact(volume_mwh) if volume_mwh else None
