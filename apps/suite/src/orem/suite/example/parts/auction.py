"""The auction's window and bids, with plant that is unbuilt or under modernisation."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from orem.auction.tables import AVAILABLE, BIDS, EARLIER_VOLUMES
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.registry import UNITS
from orem.registry.tables.collateral import PLEDGES
from orem.registry.tables.conditions import GEM_CONDITIONS
from orem.suite.example.draft import YEAR, Draft, Part
from orem.suite.example.parts.demand import PRICES

OPENS, CLOSES = datetime(YEAR - 3, 2, 6, 9), datetime(YEAR - 3, 2, 14, 18)
# Thermal GTPs of one GEM, with no contract.
_UNBUILT, _UNDER_MODERNISATION = "GEN0018", "GEN0006"


def _special_plant(draft: Draft) -> None:
    unit = draft.tables[UNITS].filter(gtp=_UNBUILT).row(0, named=True)
    draft.add(GEM_CONDITIONS, [{"year": YEAR, "gem": unit["gem"], "unbuilt": True}])
    too_little = {
        "form": "letter_of_credit",
        "amount": 100_000,
        "received_on": date(YEAR - 3, 1, 20),
    }
    draft.add(PLEDGES, [unit | too_little | {"year": YEAR, "pledge": "CREDIT-18", "zone": None}])
    draft.supply(collateral_factor="0.6", self_cover_multiple="100")
    units = draft.tables[UNITS].filter(gtp=_UNDER_MODERNISATION).to_dicts()
    draft.add(GEM_CONDITIONS, [{"year": YEAR, "gem": units[0]["gem"], "under_modernisation": True}])
    earlier = (
        {"year": YEAR - 1, "unit": u["unit"], "december_mw": u["installed_mw"]} for u in units
    )
    draft.add(EARLIER_VOLUMES, earlier)


def _bids(draft: Draft) -> None:
    times: dict[str, datetime] = {}
    prices: dict[str, Decimal | None] = {}
    rows = []
    for unit in draft.rows(UNITS):
        time = times.setdefault(
            unit["plant"], OPENS + timedelta(minutes=draft.random.randrange(10_000))
        )
        priced = unit["kind"] == "thermal" and draft.random.random() < 0.6
        asked = draft.between(90, PRICES[unit["zone"]][0] // 900) * 1000
        rows.append(
            {
                "year": YEAR,
                "unit": unit["unit"],
                "submitted_at": time,
                "price": prices.setdefault(unit["gem"], asked if priced else None),
                "consent": True,
                "service_life_h": 220_000,
                "hours_run": draft.between(10, 250) * 1000,
            }
            | {month: unit["installed_mw"] * draft.between(88, 100) / 100 for month in AVAILABLE}
        )
    draft.add(BIDS, rows)


def _build(draft: Draft) -> None:
    draft.add(AUCTIONS, [{"year": YEAR, "bids_open": OPENS, "bids_close": CLOSES}])
    _special_plant(draft)
    _bids(draft)


AUCTION = Part(30, _build)
