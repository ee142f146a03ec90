"""R6: units that fall short of the auction's technical requirements."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from orem.common.rulebook import NEW_AUCTION_START, OLD_AUCTION_END, Edition, Part, Rule, Standing

R6 = Rule(
    "R6",
    "Non-compliant unit",
    Edition(
        "old",
        "Regulation 19.3, 3.5 and Appendix 3 §2",
        Standing.STATED,
        "steam at most 9 MPa, turbine built before X−55 and load factor at most 8%",
        end=OLD_AUCTION_END,
        parts={"retirement": Part("approved retirement alone makes a unit non-compliant")},
    ),
    Edition(
        "new",
        "Regulation 19.3, 3.5 and Appendix 3 §2",
        Standing.STATED,
        "steam at most 9 MPa, turbine built before X−55 and load factor at most 8%",
        start=NEW_AUCTION_START,
        parts={
            "retirement": Part(
                "approved retirement alone makes a unit non-compliant, as in the old wording",
                Standing.RECONSTRUCTED,
            )
        },
    ),
    differences=(
        "The old wording names both Z−1 and Z−4 for the load factor; R5's year, Z−4, is used.",
        "The list of old turbines (3.5) is not issued apart: every unit is judged, with the year "
        "of a replacement whose documents came at least 30 days before close.",
    ),
)

_HIGHEST_STEAM_MPA = 9
_TURBINE_AGE_YEARS = 55
_HIGHEST_LOAD_FACTOR = Decimal("0.08")


@dataclass(frozen=True)
class Verdict:
    noncompliant: bool
    reason: str
    part: str | None = None
    undecided: bool = False  # a blank value could have made it non-compliant


def judge_unit(
    year: int,
    *,
    steam_mpa: Decimal | None = None,
    turbine_year: int | None = None,
    load_factor: Decimal | Fraction | None = None,
    retirement_approved: bool = False,
) -> Verdict:
    built_before = year - _TURBINE_AGE_YEARS
    if retirement_approved:
        return Verdict(True, "its retirement is approved", "retirement")
    if steam_mpa is not None and steam_mpa > _HIGHEST_STEAM_MPA:
        return Verdict(False, "steam above 9 MPa")
    if turbine_year is not None and turbine_year >= built_before:
        return Verdict(False, f"turbine built in {built_before} or later")
    if load_factor is not None and load_factor > _HIGHEST_LOAD_FACTOR:
        return Verdict(False, "load factor above 8%")
    if steam_mpa is None and turbine_year is None:
        return Verdict(False, "no steam turbine is recorded")
    known = {"steam_mpa": steam_mpa, "turbine_year": turbine_year, "load_factor": load_factor}
    if blank := [name for name, value in known.items() if value is None]:
        return Verdict(False, f"taken as compliant for want of {' and '.join(blank)}", None, True)
    return Verdict(
        True, f"low-pressure turbine built before {built_before}, load factor at most 8%"
    )
