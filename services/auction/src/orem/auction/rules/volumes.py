"""A8: a GEM's volumes in each month."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from orem.auction.rules.model import DECEMBER, EARLIER_AUCTION, MODERNISATION, PRICE_TAKING, Gem
from orem.auction.rules.screening import Status
from orem.auction.rules.supply import offered_mw
from orem.common.fleet import december
from orem.common.money import share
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
                    "a selected GEM's availability, less the non-compliant units that its offer "
                    "leaves out; except for hydro, at most December's"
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
                "moved": Part(
                    "before a move, the GEM's volume is shared among its units' GTPs (C3): a bid's "
                    "by availability, a register's by installed capacity",
                    Standing.RECONSTRUCTED,
                    "Regulation 19.3, 4.7.3 and Appendix 2, 2.4.4.3",
                ),
                "price": Part(
                    "all that a zone selects is paid its price", clause="Regulation 19.3, 4.5.3"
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
        if contract.kind != EARLIER_AUCTION:
            return {"mandatory_mw": contract.volume_mw}
        old_mw = gem.noncompliant_mw(month.month)
        return {"selected_mw": contract.volume_mw, "noncompliant_mw": old_mw}
    if gem.replaced_in(month):
        return {}
    if must_run := gem.must_run_in(month):
        return {"must_run_mw": min(gem.available_mw(month.month), must_run.volume_mw)}
    column = _bid_column(gem, status, month)
    if column is None:
        return {}
    volume_mw = uncapped_mw(gem, column, month)
    if (ceiling := ceiling_mw(gem, column, month)) is not None:
        volume_mw = min(volume_mw, ceiling)
    return {column: volume_mw, "noncompliant_mw": gem.noncompliant_mw(month.month)}


def _keeps_noncompliant(gem: Gem, column: str, month: date) -> bool:
    """What A3 counts whole is selected whole (4.5.2). The not-selected volume never is (4.7.3)."""
    if not gem.noncompliant or column != "selected_mw":
        return False
    forerunner = rebuilding_part(gem, column, month) == "before_modernisation"
    return gem.hydro or gem.last_year_mw is not None or forerunner


def uncapped_mw(gem: Gem, column: str, month: date) -> Decimal:
    """The bid's volume in a month, before `ceiling_mw`."""
    whole = _keeps_noncompliant(gem, column, month)
    return gem.available_mw(month.month) if whole else gem.compliant_mw(month.month)


def by_gtp(gem: Gem, column: str, month: date, volume_mw: Decimal) -> dict[str, Decimal]:
    """One of a GEM's volumes, by the GTPs that its units are in on the 1st of the month."""
    places = gem.elsewhere.get(month)
    if not places or not volume_mw:
        return {gem.gtp: volume_mw}
    if column != "noncompliant_mw" and gem.contract_in(month):
        # A register's entry is for the GEM, so a unit that has yet to join has no part in it.
        joining = {unit for unit, place in places.items() if place.gem != gem.code}
        units = {u: mw for u, mw in gem.installed_mw.items() if u not in joining}
    else:
        units = {row.unit: row.available_mw[month.month - 1] for row in gem.bid}
        if column == "noncompliant_mw":
            units = {u: mw for u, mw in units.items() if u in gem.noncompliant}
        elif column != "must_run_mw" and not _keeps_noncompliant(gem, column, month):
            units = {u: mw for u, mw in units.items() if u not in gem.noncompliant}
    weights: dict[str, Decimal] = defaultdict(Decimal)
    for unit, weight in (units or gem.installed_mw).items():
        weights[gem.gtp_of(unit, month)] += weight
    return share(volume_mw, weights, 3)


def rebuilding_part(gem: Gem, column: str, month: date) -> str | None:
    """The part of A8 for plant that is yet to be rebuilt under its successor's contract."""
    if gem.successor is None or gem.successor.begun_by(month):
        return None
    if gem.replaced_in(december(month.year)):
        return "before_modernisation"
    is_dpm = gem.successor.contract.kind != MODERNISATION
    return "before_dpm" if is_dpm and column == "not_selected_mw" else None


def _bid_column(gem: Gem, status: Status, month: date) -> str | None:
    if status in _BIDDERS:
        return "selected_mw" if status is Status.SELECTED else "not_selected_mw"
    # A GEM that is to be rebuilt may be no bidder in December, but its bid covers the months
    # before.
    part = rebuilding_part(gem, "not_selected_mw", month)
    if status is Status.NO_BID or not gem.bid or part is None:
        return None
    taking = part == "before_modernisation" and gem.asked == PRICE_TAKING and not gem.bid_refusal
    return "selected_mw" if taking else "not_selected_mw"


def ceiling_mw(gem: Gem, column: str, month: date) -> Decimal | None:
    """The most that a bid's volume may be in a month, if anything limits it."""
    part = rebuilding_part(gem, column, month)
    if gem.hydro or part == "before_modernisation" or month.month == DECEMBER:
        return None
    december_mw = gem.compliant_mw(DECEMBER)
    if gem.last_year_mw is not None and A8.for_year(month.year).name != "old":
        december_mw = offered_mw(gem, month.year)
    if gem.successor and part == "before_dpm":
        return december_mw + gem.successor.contract.volume_mw
    return december_mw
