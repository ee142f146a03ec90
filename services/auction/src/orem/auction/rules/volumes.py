"""A8: a GEM's volumes in each month."""

from datetime import date
from decimal import Decimal

from orem.auction.rules.model import DECEMBER, MODERNISATION, PRICE_TAKING, Gem
from orem.auction.rules.screening import Status
from orem.auction.rules.supply import offered_mw
from orem.common.fleet import december
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

A8 = Rule(
    "A8",
    "Results",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 4.5.1, 4.5.2, 4.7.3 and 4.7.6",
            Standing.STATED,
            "a GTP's monthly volume is the sum over its GEMs",
            start=NEW_AUCTION_START,
            parts={
                "mandatory_mw": Part("the register's volume, in the months of supply"),
                "must_run_mw": Part("the month's availability, at most the register's volume"),
                "selected_mw": Part(
                    "a selected GEM's availability less non-compliant units; except for hydro, at "
                    "most December's"
                ),
                "not_selected_mw": Part(
                    "an unselected or rejected GEM's availability less non-compliant units; except "
                    "for hydro, at most December's"
                ),
                "noncompliant_mw": Part(
                    "the month's availability of a bidder's non-compliant units"
                ),
                "before_modernisation": Part(
                    "until its modernisation supply starts, the bid's volume: selected if "
                    "price-taking",
                    clause="Regulation 19.3, 4.5.2",
                ),
                "before_dpm": Part(
                    "until its DPM supply starts, the bid's volume, at most December's plus the "
                    "mandatory volume",
                    clause="Regulation 19.3, 4.7.6",
                ),
                "december": Part("the sum of its GEMs' selected volumes in December"),
                "income": Part(
                    "the sum over the months of selected volume × its auction price, before "
                    "indexation, season factors, shortfalls and VAT",
                    Standing.RECONSTRUCTED,
                    "Regulation 19.3, 4.5.2 and 4.5.3",
                ),
                "public": Part(
                    "the selected GEMs by supplier, and each zone's monthly total",
                    clause="Regulation 19.3, 4.6.1",
                ),
                "antimonopoly": Part(
                    "every bid with its price, volume and outcome", clause="Regulation 19.3, 4.7.2"
                ),
            },
        ),
        formula="a GTP's monthly volume is the sum over its GEMs; the December volume that caps "
        "a GEM under modernisation is its bid's, not last year's",
    ),
    differences=(
        "The lists are tables. Sending them to the antimonopoly service and the commercial "
        "operator (4.7.2, 4.7.5) and posting them on a site (4.6.1) are left to the user.",
        "The old 4.5.1 lists all of a supplier's GEMs but the must-run ones; both editions list "
        "the selected ones here, as 4.6.1 does.",
    ),
)

VOLUMES = ("mandatory_mw", "must_run_mw", "selected_mw", "not_selected_mw", "noncompliant_mw")
_BIDDERS = (Status.SELECTED, Status.NOT_SELECTED, Status.REJECTED)


def month_volumes(gem: Gem, status: Status, month: date) -> dict[str, Decimal]:
    """Those of `VOLUMES` that apply to the GEM in this month."""
    if contract := gem.contract_in(month):
        return {"mandatory_mw": contract.volume_mw}
    if must_run := gem.must_run_in(month):
        return {"must_run_mw": min(gem.available_mw(month.month), must_run.volume_mw)}
    column = _bid_column(gem, status, month)
    if column is None:
        return {}
    volume_mw = gem.compliant_mw(month.month)
    if (ceiling := ceiling_mw(gem, column, month)) is not None:
        volume_mw = min(volume_mw, ceiling)
    return {column: volume_mw, "noncompliant_mw": gem.noncompliant_mw(month.month)}


def rebuilding_part(gem: Gem, column: str, month: date) -> str | None:
    """The part of A8 for plant that is yet to be rebuilt under its successor's contract."""
    if gem.successor is None or gem.successor.begun_by(month):
        return None
    if gem.replaced_in(december(month.year)):
        return "before_modernisation"
    is_dpm = gem.successor.contract.kind != MODERNISATION
    return "before_dpm" if is_dpm and column == "not_selected_mw" else None


def _bid_column(gem: Gem, status: Status, month: date) -> str | None:
    if gem.replaced_in(month):
        return None
    if status in _BIDDERS:
        return "selected_mw" if status is Status.SELECTED else "not_selected_mw"
    # A GEM that is rebuilt under its own contract is no bidder in December, but its bid covers
    # the months before.
    part = rebuilding_part(gem, "not_selected_mw", month)
    if status is not Status.MANDATORY or not gem.bid or part is None:
        return None
    taking = part == "before_modernisation" and gem.asked == PRICE_TAKING
    return "selected_mw" if taking else "not_selected_mw"


def ceiling_mw(gem: Gem, column: str, month: date) -> Decimal | None:
    """The most that a bid's volume may be in a month, if anything limits it."""
    part = rebuilding_part(gem, column, month)
    if gem.hydro or part == "before_modernisation":
        return None
    december_mw = gem.compliant_mw(DECEMBER)
    if gem.last_year_mw is not None and A8.for_year(month.year).name != "old":
        december_mw = offered_mw(gem, month.year)
    if gem.successor and part == "before_dpm":
        return december_mw + gem.successor.contract.volume_mw
    return december_mw
