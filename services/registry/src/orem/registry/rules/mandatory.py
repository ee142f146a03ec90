"""R1: the volume that a contract brings into the mandatory-purchase register."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.periods import add_months
from orem.common.rulebook import NEW_AUCTION_START, OLD_AUCTION_END, Edition, Part, Rule, Standing

_PARTS = {
    "contract": Part("the contract's capacity"),
    "unstated": Part(
        "the contract's volume, as the clause gives no other for this kind", Standing.RECONSTRUCTED
    ),
    "idle": Part(
        "95% of the contract's capacity, if the supply limit was zero in all 12 months and has "
        "been above zero since supply began"
    ),
    "installed": Part("the installed capacity of the GTP's units when the register is formed"),
    "no_data": Part(
        "the contract's capacity, if one of the 12 months before the register is formed has no data"
    ),
    "no_mean": Part(
        "the contract's capacity, if one of the mean's own 12 months has no data",
        Standing.RECONSTRUCTED,
    ),
}
_NEW = Edition(
    "new",
    "Regulation 19.3, 2.1.3.5 в",
    Standing.STATED,
    "once supply has begun, the least of installed capacity, the contract's ceiling and mean "
    "available capacity",
    start=NEW_AUCTION_START,
    parts={
        **_PARTS,
        "ceiling": Part(
            "110% of the contract for DPM, new nuclear and hydro, and new generation selected "
            "before 2021; 100% for later new generation and modernisation"
        ),
        "mean": Part("the mean of the 12 monthly values to M−2"),
    },
)
R1 = Rule(
    "R1",
    "Mandatory-purchase volume",
    replace(
        _NEW,
        name="old",
        start=date.min,
        end=OLD_AUCTION_END,
        parts={
            **_PARTS,
            "ceiling": Part("110% of the contract"),
            "mean": Part("the mean of the 12 monthly values to M−3"),
        },
    ),
    _NEW,
    differences=(
        "The register is taken as formed on its deadline. Its corrected versions keep that day "
        "for the start of supply, the installed capacity and the months with data.",
        "The mean gives each month the same weight, whatever its hours.",
        "Listed nuclear plant under construction and modernisation projects without a signed "
        "contract are entered as contracts. Modernisation has one capacity, after any declared "
        "reduction, and the 95% is taken of it.",
        "The register leaves out the old edition's technical characteristics (regulating range "
        "and fuels) and the plant's location.",
    ),
)

RENEWABLES = ("renewable_hydro_waste", "renewable_solar_wind")
_ALWAYS_MEASURED = ("dpm", "new_nuclear_hydro")
_NEWLY_MEASURED = ("new_generation", "modernisation")
_UNSTATED = ("reserve", "additional")
_IDLE_SHARE = Fraction(95, 100)
_RAISED_CEILING = Fraction(110, 100)
_RAISED_IF_SELECTED_BEFORE = date(2021, 1, 1)


@dataclass(frozen=True)
class History:
    """A GTP whose supply began on `began`. A month without data is absent."""

    began: date
    installed_mw: Exact
    supply_limit_mw: Mapping[date, Decimal] = field(default_factory=dict)
    available_mw: Mapping[date, Decimal] = field(default_factory=dict)


@dataclass(frozen=True)
class Volume:
    mw: Fraction  # unrounded
    reason: str
    part: str | None = None
    months: tuple[date, ...] = ()  # those whose values were used
    ceiling_mw: Fraction | None = None
    mean_mw: Fraction | None = None
    mean_part: str = "mean"
    missing: tuple[date, ...] = ()


def enters_register(year: int, contract: str) -> bool:
    return contract != "renewable_solar_wind" or R1.for_year(year).name == "new"


def follows_history(year: int, contract: str) -> bool:
    """Whether the volume depends on the plant's record once its supply has begun."""
    new = R1.for_year(year).name == "new"
    return contract in _ALWAYS_MEASURED or (new and contract in _NEWLY_MEASURED)


def twelve_months_to(last: date) -> tuple[date, ...]:
    return tuple(add_months(last, back) for back in range(-11, 1))


def ceiling_mw(contract: str, capacity_mw: Exact, selected_on: date | None = None) -> Fraction:
    if contract == "new_generation":
        if selected_on is None:
            raise ValueError("new generation needs the date of its selection")
        raised = selected_on < _RAISED_IF_SELECTED_BEFORE
    else:
        raised = contract in _ALWAYS_MEASURED
    return exact(capacity_mw) * (_RAISED_CEILING if raised else 1)


def contract_volume(
    year: int,
    contract: str,
    capacity_mw: Exact,
    *,
    month: date,
    formed: date,
    history: History | None = None,
    selected_on: date | None = None,
) -> Volume:
    """`month` is M. `history` is None if supply has not begun when the register is `formed`."""
    capacity = exact(capacity_mw)
    if not follows_history(year, contract):
        part = "unstated" if contract in _UNSTATED else "contract"
        return Volume(capacity, "the contract's capacity, as always for its kind", part)
    if history is None:
        return Volume(capacity, f"the contract's capacity: no supply by {formed}", "contract")

    period = twelve_months_to(add_months(month, -3 if R1.for_year(year).name == "old" else -2))
    limits, recent = history.supply_limit_mw, twelve_months_to(add_months(formed, -1))
    worked = [m for m in limits if history.began.replace(day=1) <= m <= formed and limits[m]]
    if worked and all(limits.get(m) == 0 for m in period):
        reason = f"95% of the contract: no supply limit in the 12 months to {period[-1]:%Y-%m}"
        return Volume(capacity * _IDLE_SHARE, reason, "idle", (max(worked), *period))

    missing = tuple(sorted({*period, *recent} - history.available_mw.keys()))
    if missing:
        mean, mean_part = capacity, "no_data" if set(missing) & set(recent) else "no_mean"
        mean_name = f"the contract's capacity, for want of data for {missing[-1]:%Y-%m}"
    else:
        mean = sum(exact(history.available_mw[m]) for m in period) / Fraction(len(period))
        mean_part, mean_name = "mean", "mean available capacity"
    ceiling = ceiling_mw(contract, capacity, selected_on)
    terms = {
        "installed capacity": exact(history.installed_mw),
        "the contract's ceiling": ceiling,
        mean_name: mean,
    }
    least = min(terms, key=terms.__getitem__)
    reason = f"the least of the three terms is {least}"
    return Volume(terms[least], reason, None, period, ceiling, mean, mean_part, missing)
