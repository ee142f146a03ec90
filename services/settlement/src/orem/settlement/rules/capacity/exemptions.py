"""S3: when a must-run refusal costs nothing."""

from dataclasses import dataclass, replace
from datetime import date

from orem.common.money import Exact, exact
from orem.common.periods import add_months
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing

SMALL_PLANT_MW = Parameter(
    "small_plant_threshold_mw",
    "the installed capacity named in §31 of the Wholesale Market Rules",
    ru="Порог малой станции, МВт",
)

_OLD = Edition(
    "old",
    "Regulation 13.2, 6.3.2; must-run contract, 10.7",
    Standing.STATED,
    "nothing is owed for relocated mobile plant, or for capacity that the auction did not count "
    "as must-run",
    end=date(2018, 10, 31),
    parts={
        "relocation": Part(
            "by the 1st of month m+1: the plant is mobile; its trading ends on that day; the "
            "retirement order and the relocation letter are filed; and its must-run status ended "
            "no later than the retirement date applied for",
            clause="Regulation 13.2, 6.3.2",
        ),
        "not_counted": Part(
            "the auction for X counted no must-run capacity of the GTP",
            clause="Must-run contract, 10.7",
        ),
    },
)
S3 = Rule(
    "S3",
    "Exemptions from the refusal sum",
    _OLD,
    replace(
        _OLD,
        name="new",
        formula=f"{_OLD.formula}, or for a small plant",
        start=date(2018, 11, 1),
        end=date.max,
        parameters=(SMALL_PLANT_MW,),
        parts={
            **_OLD.parts,
            "small_plant": Part(
                "the whole plant's installed capacity was below the threshold on the 1st of the "
                "month in which bids for X closed"
            ),
        },
    ),
    differences=(
        "With neither small_plant_threshold_mw nor the refusal's plant_installed_mw, the "
        "small-plant exemption is not tested, and a notice says so.",
        "The threshold is the one in force in the month of the refusal.",
    ),
)


@dataclass(frozen=True)
class Relocation:
    """None: it has not happened."""

    retirement_on: date
    trading_ends_on: date | None
    order_filed_on: date | None
    letter_filed_on: date | None
    must_run_lifted_on: date | None


def unmet_conditions(month: date, mobile: bool, relocation: Relocation) -> list[str]:
    """Which of the five conditions fail. With none, the seller is exempt."""
    first = add_months(month, 1)
    lifted_by = min(first, relocation.retirement_on)

    def by(day: date | None, latest: date) -> bool:
        return day is not None and day <= latest

    conditions = {
        "the plant is not mobile": mobile,
        f"trading does not end on {first}": relocation.trading_ends_on == first,
        f"the retirement order was not filed by {first}": by(relocation.order_filed_on, first),
        f"the relocation letter was not filed by {first}": by(relocation.letter_filed_on, first),
        f"must-run status did not end by {lifted_by}": by(relocation.must_run_lifted_on, lifted_by),
    }
    return [failure for failure, met in conditions.items() if not met]


def exempts_small_plants(edition: Edition) -> bool:
    return "small_plant" in edition.parts


def is_small(plant_installed_mw: Exact, threshold_mw: Exact) -> bool:
    return exact(plant_installed_mw) < exact(threshold_mw)
