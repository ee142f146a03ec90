"""Who may bid (R3), and who only as a price-taker (R4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from orem.common.rulebook import NEW_AUCTION_START, OLD_AUCTION_END, Edition, Part, Rule, Standing
from orem.registry.rules.timetable import trading_cutoff

_R3_NEW = Edition(
    "new",
    "Regulation 19.3, 3.1.4 and 3.2.1",
    Standing.STATED,
    "admitted if it has the right to trade on the 1st of M−1, is under no renewables contract "
    "for the whole year, and any mandatory supply ends by 30 November",
    start=NEW_AUCTION_START,
    parts={
        "must_run": Part(
            "a must-run GEM is admitted only if that supply ends by 30 November",
            Standing.RECONSTRUCTED,
            "Regulation 19.3, 3.2.1 and 4.5.2",
        )
    },
)
R3 = Rule(
    "R3",
    "Admitted register",
    replace(_R3_NEW, name="old", start=date.min, end=OLD_AUCTION_END),
    _R3_NEW,
    differences=(
        "The new 3.2.1 leaves out every must-run GEM and the old one none. Both are read with "
        "4.5.2, which lets it be selected for the rest of the year.",
        "The registration of GEMs (Appendix 1) is taken as done. The admitted register is "
        "corrected only with the mandatory-purchase register: the text names no other correction.",
    ),
)
R4 = Rule(
    "R4",
    "Price-taker only",
    Edition(
        "old",
        "Regulation 19.3, 3.2.3.1",
        Standing.STATED,
        "only price-taking bids from hydro in zone 2, from a supplier who declined DPM, under an "
        "antimonopoly condition, from listed plant within 180 months of commissioning, and from "
        "plant under modernisation in December",
        end=OLD_AUCTION_END,
    ),
    Edition(
        "new",
        "Regulation 19.3, 3.2.3.1",
        Standing.STATED,
        "only price-taking bids from hydro, under an antimonopoly condition, from listed plant "
        "within 180 months of commissioning, and from plant under modernisation in December",
        start=NEW_AUCTION_START,
    ),
    differences=(
        "Modernisation in December, the antimonopoly conditions and price caps are given, not "
        "derived from contracts or decisions. The text breaks off after item а of 3.2.3.1.",
    ),
)

_LISTED_YEARS = 15  # 180 months


@dataclass(frozen=True)
class Finding:
    holds: bool
    reason: str
    part: str | None = None


def admit(
    year: int,
    bids_close: date,
    *,
    trading_from: date | None = None,
    mandatory_until: Sequence[date] = (),
    must_run_until: date | None = None,
    renewables_all_year: bool = False,
) -> Finding:
    cutoff, november = trading_cutoff(year, bids_close), date(year, 11, 30)
    if trading_from and trading_from > cutoff:
        return Finding(False, f"no right to trade on {cutoff}")
    if any(end > november for end in mandatory_until):
        return Finding(False, f"its mandatory supply lasts past {november}")
    if renewables_all_year:
        return Finding(False, f"it is under a renewables contract for all of {year}")
    if must_run_until and must_run_until > november:
        return Finding(False, f"its must-run supply lasts past {november}", "must_run")
    if must_run_until:
        return Finding(True, f"its must-run supply ends by {november}", "must_run")
    if mandatory_until:
        return Finding(True, f"its mandatory supply ends by {november}")
    return Finding(True, "it has the right to trade and is in no other register")


def price_taker_only(
    year: int,
    *,
    hydro: bool = False,
    zone: int = 1,
    declined_dpm: bool = False,
    antimonopoly: bool = False,
    listed_plant_from: date | None = None,
    under_modernisation: bool = False,
) -> Finding:
    old = R4.for_year(year).name == "old"
    if hydro and not old:
        return Finding(True, "hydro")
    if hydro and zone == 2:
        return Finding(True, "hydro in zone 2")
    if declined_dpm and old:
        return Finding(True, "its supplier declined DPM")
    if antimonopoly:
        return Finding(True, "an antimonopoly condition")
    if listed_plant_from and listed_plant_from.year + _LISTED_YEARS >= year:
        return Finding(True, f"listed plant whose 180 months do not end before {year}")
    if under_modernisation:
        return Finding(True, "under modernisation in December")
    return Finding(False, "no condition applies")
