"""R5: the must-run register, and the load factor by which R6 judges a unit."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.rulebook import NEW_AUCTION_START, OLD_AUCTION_END, Edition, Part, Rule, Standing
from orem.registry.rules.admission import Finding
from orem.registry.rules.supply_terms import supplies_in

_NEW = Edition(
    "new",
    "Regulation 19.3, 3.4.2",
    Standing.RECONSTRUCTED,
    "metered output ÷ (installed capacity × hours), over the counted hours of year Z−1",
    start=NEW_AUCTION_START,
    parts={
        "hours": Part(
            "an hour counts if the GTP may trade, its metering is certified and the 80020 data "
            "are commercial",
            Standing.STATED,
        ),
        "metered": Part("the sum of the hours whose every period has a commercial value"),
        "declared": Part(
            "as declared by the 5th of M, for plant that was on the retail market or in an "
            "isolated system",
            Standing.STATED,
            "Regulation 19.3, 3.4.3",
        ),
        "register": Part(
            "a GEM is in if its last order received by the register's deadline covers a month "
            "of the year, it has the right to trade on the 1st of M−1, it has not refused the "
            "status, and no renewables contract covers the whole year",
            clause="Regulation 19.3, 3.1.4 and 3.3",
        ),
        "entry": Part(
            "as the order states, and otherwise the GEM's installed capacity for the whole year; "
            "a start that is not the 1st moves to the 1st of the next month",
            clause="Regulation 19.3, 3.3",
        ),
    },
)
R5 = Rule(
    "R5",
    "Must-run register and load factor",
    replace(
        _NEW,
        name="old",
        start=date.min,
        end=OLD_AUCTION_END,
        formula=_NEW.formula.replace("Z−1", "Z−4"),
        parts={
            **_NEW.parts,
            "hours": Part(
                f"{_NEW.parts['hours'].formula}; before 2019 test А.2 stands for the certificate: "
                "the units' sum is within 2 kWh a unit of the GTP's production",
                Standing.STATED,
            ),
        },
    ),
    _NEW,
    differences=(
        "Of 3.3 the text holds only the deadline. An order received after it is left out, as the "
        "text names no later correction.",
        "An hour without commercial data is left out of both the output and the hours.",
        "The text defines the period T and, within it, the hours with commercial data. Its formula "
        "is lost, so T may be the denominator; a notice names each unit for which it matters.",
        "A late declaration is ignored, and the unit's metering is used if there is any.",
        "The electronic signature of an 80020 file is not checked, and the right to trade, once "
        "gained, is taken as kept.",
    ),
)

BALANCE_TOLERANCE_KWH = 2  # for each unit of the GTP
_BALANCE_TESTED_BEFORE = 2019
KWH_PER_MWH = 1000


def metered_year(year: int) -> int:
    z = year - 3
    return z - 4 if R5.for_year(year).name == "old" else z - 1


def balance_is_tested(year: int) -> bool:
    """Whether test А.2 decides which hours count."""
    return R5.for_year(year).name == "old" and metered_year(year) < _BALANCE_TESTED_BEFORE


def load_factor(output_kwh: Exact, capacity_mwh: Exact) -> Fraction | None:
    """`capacity_mwh` is the installed capacity summed over the counted hours."""
    return exact(output_kwh) / (exact(capacity_mwh) * KWH_PER_MWH) if capacity_mwh else None


def judge_order(
    year: int,
    received_on: date,
    supply_from: date,
    supply_to: date,
    *,
    due: date,
    cutoff: date,
    next_received_on: date | None = None,
    revoked: bool = False,
    refused: bool = False,
    trading_from: date | None = None,
    renewables_all_year: bool = False,
) -> Finding:
    """`due` is the register's deadline, and `cutoff` the day for the right to trade."""
    if received_on > due:
        return Finding(False, f"received after {due}, so it changes nothing")
    if next_received_on and next_received_on <= due:
        return Finding(False, f"replaced by the order received on {next_received_on}")
    if revoked:
        return Finding(False, "the status is revoked")
    if refused:
        return Finding(False, "the supplier refused the status")
    if not supplies_in(year, supply_from, supply_to):
        return Finding(False, f"no supply in {year}")
    if trading_from and trading_from > cutoff:
        return Finding(False, f"no right to trade on {cutoff}")
    if renewables_all_year:
        return Finding(False, f"it is under a renewables contract for all of {year}")
    return Finding(True, f"its order was received by {due}")
