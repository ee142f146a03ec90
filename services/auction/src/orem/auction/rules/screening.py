"""A2: whether a GEM competes, and at what price."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from orem.auction.rules.model import DECEMBER, PRICE_TAKING, Gem
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

A2 = Rule(
    "A2",
    "Screening",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 4.2.1.1 and 4.2.1.2",
            Standing.STATED,
            "a price that the GEM may not ask becomes 1 rouble, or its cap, with the supplier's "
            "consent, and is rejected without; so are units that differ from the register, a "
            "missing parameter, refusal of must-run status and too little collateral",
            start=NEW_AUCTION_START,
            parts={
                "unscreened": Part(
                    "a GEM that is mandatory or must-run in December is no bidder; its price is 1"
                ),
                "importer": Part(
                    "an importer may not bid", clause="Regulation 19.3, Appendix 2, 2.2"
                ),
            },
        ),
        parts={
            "importer": Part(
                "an importer may bid, and states no service life",
                clause="Regulation 19.3, Appendix 2, 2.2",
            )
        },
    ),
    differences=(
        "Of a unit's parameters only the service life and hours run can be missing; a wrong "
        "value (4.2.1.1 б and в) cannot be told from a right one.",
        "Bids of suppliers whose DPM plant is over 12 months late (old 4.1.8) need no rule: "
        "they are treated as any other.",
    ),
)


class Status(StrEnum):
    SELECTED = "selected"
    NOT_SELECTED = "not_selected"
    REJECTED = "rejected"
    NO_BID = "no_bid"
    MANDATORY = "mandatory"
    MUST_RUN = "must_run"


@dataclass(frozen=True)
class Screened:
    status: Status | None  # None: it goes on to the selection
    price: Decimal | None
    reason: str = ""


def screen(gem: Gem, year: int) -> Screened:
    december = date(year, DECEMBER, 1)
    if contract := gem.contract_in(december):
        return Screened(
            Status.MANDATORY, PRICE_TAKING, f"under a {contract.kind} contract in December"
        )
    if gem.must_run_in(december):
        left = "; it leaves the selection when modernisation supply starts"
        reason = f"must-run in December{left if gem.replaced_in(december) else ''}"
        return Screened(Status.MUST_RUN, PRICE_TAKING, reason)
    if not gem.bid:
        return Screened(Status.NO_BID, None, "no bid inside the window covers it")
    asked = gem.asked
    if fault := _fault(gem, year):
        return Screened(Status.REJECTED, asked, fault)
    caps = (cap for cap in (gem.price_cap, gem.repeat_cap) if cap is not None)
    ceiling = PRICE_TAKING if gem.price_taker_only else min(caps, default=None)
    if ceiling is None or asked <= ceiling:
        return Screened(None, asked)
    breach = f"it asked {asked} but " + (
        "may only take the price" if gem.price_taker_only else f"its cap is {ceiling}"
    )
    if ceiling == gem.repeat_cap and not gem.price_taker_only:
        breach += " in the repeated auction"
    if all(row.consent for row in gem.bid) if gem.repeat_consent is None else gem.repeat_consent:
        return Screened(None, ceiling, f"{breach}, and consented to the change")
    return Screened(Status.REJECTED, asked, f"{breach}, and gave no consent to a change")


def _fault(gem: Gem, year: int) -> str | None:
    if not gem.admitted:
        return "it is not in the admitted register"
    if gem.importer and A2.for_year(year).name != "old":
        return "an importer may not bid"
    if differing := gem.installed_mw.keys() ^ {row.unit for row in gem.bid}:
        return f"its units differ from the register: {', '.join(sorted(differing))}"
    for row in () if gem.importer else gem.bid:
        if row.service_life_h is None or row.hours_run is None:
            return f"a parameter is missing: the service life or hours run of {row.unit}"
    if gem.bid_refusal:
        return f"its plant's bid is refused, as {gem.bid_refusal}"
    if gem.must_run_refused:
        return "the supplier refused must-run status"
    if gem.cover and gem.cover.short:
        return f"its GTP's collateral is {gem.cover.given}, and {gem.cover.required} is required"
    return None
