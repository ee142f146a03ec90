"""R2: a contract's dates after the notices that came in time, and its split among GEMs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from orem.common.money import Exact, round_mw, share
from orem.common.periods import first_whole_month
from orem.common.rulebook import NEW_AUCTION_START, OLD_AUCTION_END, Edition, Part, Rule, Standing

_NEW = Edition(
    "new",
    "Regulation 19.3, 2.1.3.5",
    Standing.STATED,
    "a GEM is in the register if its contract supplies in the year, unless a withdrawal received "
    "at least 7 working days before close ends that supply before the year",
    start=NEW_AUCTION_START,
    parts={
        "split": Part(
            "the GTP's volume × the GEM's installed capacity ÷ the GTP's, when the register is "
            "formed"
        ),
        "dates": Part(
            "the contract's dates, with a new start or a withdrawal notified at least 7 working "
            "days before close; a start that is not the 1st moves to the 1st of the next month"
        ),
        "version": Part(
            "the register is issued by its deadline, and again if what is received in time "
            "changes it"
        ),
    },
)
R2 = Rule(
    "R2",
    "Split and dates",
    replace(
        _NEW,
        name="old",
        start=date.min,
        end=OLD_AUCTION_END,
        formula=f"{_NEW.formula}, or it is delisted from DPM by the day of close",
    ),
    _NEW,
    differences=(
        "A withdrawal is dated by its last day of supply, so one from 1 January of the delivery "
        "year counts as ending supply before it.",
        "The clause sets the 7 working days for a new start of DPM; they are applied to every "
        "kind of contract.",
        "A GTP's volume is rounded to 0.001 MW and then shared by C3. Units yet to be built "
        "share in it only if supply has not begun. For modernisation that has not begun, the GEMs "
        "are those of its first day.",
        "A GEM whose units all move to one new GEM keeps its share under the new code. If none of "
        "the GEMs is left in the delivery year, the GTP's GEMs of that year share the volume.",
        "The register shows the start that counts; the first one stays in `supply_contracts`.",
    ),
)


@dataclass(frozen=True)
class Notice:
    notice: str
    received_on: date
    day: date | None = None  # the last of supply, or the new first


@dataclass(frozen=True)
class Terms:
    supply_from: date
    supply_to: date
    left_out: str | None = None  # why
    remarks: tuple[str, ...] = ()  # on the notices that did not put it out

    def cover_all_of(self, year: int) -> bool:
        return self.supply_from <= date(year, 1, 1) and self.supply_to >= date(year, 12, 1)


def supplies_in(year: int, supply_from: date, supply_to: date) -> bool:
    """`supply_from` is the 1st of a month."""
    return supply_from <= supply_to and supply_from.year <= year <= supply_to.year


def supply_terms(
    year: int,
    supply_from: date,
    supply_to: date,
    notices: Iterable[Notice] = (),
    *,
    notices_due: date,
    bids_close: date,
) -> Terms:
    counted, remarks = {}, []
    for each in sorted(notices, key=lambda each: each.received_on):
        due = bids_close if each.notice == "delisting" else notices_due
        named = f"the {each.notice.replace('_', ' ')} received on {each.received_on}"
        if each.notice == "delisting" and R2.for_year(year).name == "new":
            remarks.append(f"{named} has no effect in this edition")
        elif each.received_on > due:
            remarks.append(f"{named}, after {due}, changes nothing")
        else:
            counted[each.notice] = each
    if (moved := counted.get("new_start")) and moved.day:
        supply_from = moved.day
        remarks.append(f"its start was moved on {moved.received_on}")
    supply_from, left_out = first_whole_month(supply_from), None
    if (withdrawal := counted.get("withdrawal")) and withdrawal.day:
        supply_to = min(supply_to, withdrawal.day)
        if withdrawal.day.year < year:
            left_out = f"a withdrawal received on {withdrawal.received_on} ends it before {year}"
        elif supply_to == withdrawal.day:
            remarks.append(
                f"a withdrawal received on {withdrawal.received_on} ends it on {supply_to}"
            )
        else:
            remarks.append(f"its withdrawal is dated after its end on {supply_to}")
    if "delisting" in counted:
        left_out = f"delisted from DPM on {counted['delisting'].received_on}"
    if not left_out and not supplies_in(year, supply_from, supply_to):
        left_out = f"no supply in {year}"
    return Terms(supply_from, supply_to, left_out, tuple(remarks))


def split(volume_mw: Exact, installed_mw: Mapping[str, Exact]) -> dict[str, Decimal]:
    """A GTP's volume by GEM."""
    return share(round_mw(volume_mw), installed_mw, 3)
