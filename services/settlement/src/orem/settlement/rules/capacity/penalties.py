"""S5: the price that DPM penalties use, the penalties and their ceiling."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import isqrt

from orem.common.money import Exact, exact
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from orem.settlement.rules.capacity.sharing import OWN_DATA_PARTS

PAYBACK_YEARS = 15
LEAST_PRICE = 10
MOST_RETURN = Fraction("0.14")
ZONE_FACTORS = {1: Decimal("0.9"), 2: Decimal("0.95")}
ANNUITY_FACTORS = {1: Decimal("1.19"), 2: Decimal("1.16")}
_ROOT_SCALE = 10**60

PROFIT_TAX = Parameter(
    "profit_tax_rate",
    "the highest profit tax rate",
    maximum=Decimal("0.99"),
    ru="Ставка налога на прибыль",
)
PROPERTY_TAX = Parameter(
    "property_tax_rate", "the highest property tax rate", maximum=1, ru="Ставка налога на имущество"
)
CEILING_FACTOR = Parameter(
    "dpm_ceiling_factor",
    "the factor of the ceiling on DPM penalties",
    ru="Коэффициент предела штрафа ДПМ",
)
PENALTY_FACTORS = {
    "late_start": Parameter(
        "dpm_late_start_factor",
        "the factor of the penalty for a late start",
        ru="Коэффициент штрафа за просрочку ДПМ",
    ),
    "non_delivery": Parameter(
        "dpm_non_delivery_factor",
        "the factor of the penalty for capacity not delivered",
        ru="Коэффициент штрафа за недопоставку ДПМ",
    ),
    "agency": Parameter(
        "dpm_agency_factor",
        "the factor of the agency contract's penalty",
        ru="Коэффициент штрафа по агентскому договору",
    ),
}


def _edition(name: str, section: str) -> Edition:
    def part(item: int, formula: str, standing: Standing | None = None) -> Part:
        return Part(formula, standing, f"Regulation 16, {section}.{item}")

    def outside(clause: str, formula: str) -> Part:
        return Part(formula, Standing.OUTSIDE, f"Regulation 16, {clause}")

    return Edition(
        name,
        f"Regulation 16, {section}",
        Standing.RECONSTRUCTED,
        "(Rᵢ × min(0.14, the return of year i−1) ÷ (1 − profit tax) + rᵢ + property tax) ÷ 12 × "
        "cost share × own-use factor; at least 10; to 7 places",
        parameters=(PROFIT_TAX, PROPERTY_TAX, *PENALTY_FACTORS.values(), CEILING_FACTOR),
        parts={
            "fixed": part(1, "set at the object's first breach, never revised", Standing.STATED),
            "year": part(
                1,
                "year 1 is that of the first selection for commissioned plant (form Д 16.1); else "
                "that of the original start of supply, or of the breach if that is earlier",
                Standing.STATED,
            ),
            "cost_share": part(
                2,
                "the contract's for year i; if not set, that of new plant of like capacity and "
                "fuel, gas standing for hydro",
                Standing.STATED,
            ),
            "return": part(3, "the lesser of 0.14 and the return of year i−1", Standing.STATED),
            "annuity": part(4, "rᵢ = Rᵢ × (k − 1) ÷ (k^(16−i) − 1); k = 1.19, in zone 2 1.16"),
            "first_recoverable": part(5, "R₁ = K × (1 + n)^1.5, for coal ^2.5"),
            "recoverable": part(5, "Rᵢ₊₁ = Rᵢ − rᵢ"),
            "mean_return": part(
                6,
                "n: the mean return of the two years before the first (coal: three), the oldest "
                "at half weight",
            ),
            "capital": part(
                7,
                "K = capital cost per kW × 1000 × the contract's two factors (1 if the regulator "
                "set the cost) × 0.9, in zone 2 0.95, × any further factor",
            ),
            "property_tax": part(
                8,
                "the rate × the mean, over the 1st of each month of year i, of K written off "
                "evenly over 15 years (coal and hydro: 30)",
            ),
            "penalty": outside("20.7", "the ground's factor × the price × the volume"),
            "agency": outside("11.7.3", "dpm_agency_factor × the price × the volume"),
            "ceiling": outside("20.6", "dpm_ceiling_factor × the price × installed capacity"),
            "charged": outside(
                "20.6, 20.7",
                "on the board's decision, as much of the penalty as the object's other penalties "
                "leave of the ceiling",
            ),
            "total": outside("20.6", "the sum of the object's penalties for the month"),
            "obligation": outside("20.7", "the sum over the seller's objects and the buyer's GTPs"),
            "party": outside("20.7", "the object's seller pays the buyers of its price zone"),
            "share": outside("20.7", "the penalty × the buyer GTP's unregulated peak ÷ the zone's"),
            "peaks": outside("20.7", "the sum of the unregulated peaks of the zone's buyers"),
            **OWN_DATA_PARTS,
        },
    )


S5 = Rule(
    "S5",
    "DPM penalty price and penalties",
    replace(_edition("old", "20.10"), end=date(2018, 9, 30)),
    replace(_edition("new", "20.8"), start=date(2018, 10, 1)),
    differences=(
        "The price is kept to 7 places, like the contract's own; the text names no rounding.",
        "Liquid fuel takes gas's power of 1.5, which 20.8.5 does not state for it.",
        "The text has no price beyond year 15, so a first breach after it is refused.",
        "The text of 20.6, 20.7 and 11.7.3 is not in the source. The ceiling is taken to bound the "
        "sum of all of an object's penalties, and each is shared among its zone's buyers by peak.",
    ),
)


def first_year(breach_year: int, contract_start: date, first_selected: int | None = None) -> int:
    """The calendar year for which i = 1. Only commissioned plant has `first_selected`."""
    return first_selected or min(breach_year, contract_start.year)


def capital_cost(capex_per_kw: Exact, zone: int, *factors: Exact) -> Fraction:
    """K, in roubles per MW."""
    cost = exact(capex_per_kw) * 1000 * exact(ZONE_FACTORS[zone])
    for factor in factors:
        cost *= exact(factor)
    return cost


def building_years(fuel: str, first: int) -> list[int]:
    """The years whose returns make n, the latest first."""
    return [first - back for back in ((1, 2, 3) if fuel == "coal" else (1, 2))]


def mean_return(returns: Sequence[Exact]) -> Fraction:
    """n, from the returns of `building_years`."""
    *later, oldest = map(exact, returns)
    return (sum(later) + oldest / 2) / (len(later) + Fraction(1, 2))


def first_recoverable(capital: Exact, mean: Exact, fuel: str) -> Fraction:
    """R₁. The square root is taken to 60 places."""
    growth = 1 + exact(mean)
    root = Fraction(isqrt(int(growth * _ROOT_SCALE**2)), _ROOT_SCALE)
    return exact(capital) * growth ** (2 if fuel == "coal" else 1) * root


def annuity(recoverable: Exact, year_number: int, zone: int) -> Fraction:
    """rᵢ."""
    k = exact(ANNUITY_FACTORS[zone])
    return exact(recoverable) * (k - 1) / (k ** (PAYBACK_YEARS + 1 - year_number) - 1)


def recoverable_in(first: Exact, year_number: int, zone: int) -> Fraction:
    """Rᵢ, from R₁."""
    left = exact(first)
    for earlier in range(1, year_number):
        left -= annuity(left, earlier, zone)
    return left


def property_tax(capital: Exact, year_number: int, fuel: str, rate: Exact) -> Fraction:
    life_months = 12 * (30 if fuel in ("coal", "hydro") else 15)
    ages = (12 * (year_number - 1) + month for month in range(12))
    residuals = (exact(capital) * (1 - Fraction(age, life_months)) for age in ages)
    return sum(residuals, Fraction()) / 12 * exact(rate)


def allowed_return(actual: Exact) -> Fraction:
    return min(MOST_RETURN, exact(actual))


def standard_fuel(fuel: str) -> str:
    """Whose standard cost share applies when the object's own is not set."""
    return "gas" if fuel == "hydro" else fuel


def price_before_floor(
    *,
    recoverable: Exact,
    allowed: Exact,
    profit_tax: Exact,
    repaid: Exact,
    tax: Exact,
    cost_share: Exact,
    own_use: Exact,
) -> Fraction:
    """Unrounded. `repaid` is rᵢ, and `tax` the year's property tax."""
    income = exact(recoverable) * exact(allowed) / (1 - exact(profit_tax))
    return (income + exact(repaid) + exact(tax)) / 12 * exact(cost_share) * exact(own_use)


def penalty(factor: Exact, price: Exact, volume_mw: Exact) -> Fraction:
    """Unrounded. With the ceiling's factor and the installed capacity it is the ceiling."""
    return exact(factor) * exact(price) * exact(volume_mw)


def within_ceiling(calculated: Exact, ceiling: Exact, charged_before: Exact) -> Fraction:
    return min(exact(calculated), max(Fraction(), exact(ceiling) - exact(charged_before)))
