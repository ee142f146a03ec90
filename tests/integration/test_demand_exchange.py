"""The demand service and the auction together, on a real NATS server."""

import asyncio
import shutil
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import polars as pl

from orem.common.contracts.auction import (
    AUCTIONS,
    AuctionCleared,
    BidAccepted,
    CloseBidWindow,
    SubmitBid,
    UnitOffer,
)
from orem.common.contracts.demand import AuctionNoticePublished, HydroCapPublished
from orem.common.periods import moscow_time
from orem.suite import catalogue
from orem.suite.cases import submission
from orem.suite.example import write_example
from orem.suite.local import local_suite
from orem.suite.results import Results
from orem.suite.run import run_case
from tests.rules.demand.chain import Chain
from tests.rules.demand.test_supply_figures import CASE
from tests.support import explain, rules_in, sources_in


def bid(plant, mw):
    terms = {"consent": True, "service_life_h": 1000, "hours_run": 1}
    unit = UnitOffer(unit=plant, available_mw=[mw] * 12, **terms)
    return SubmitBid(participant="O", year=2028, plant=plant, units=[unit])


def test_d6_d7_the_notice_comes_before_the_bids_and_the_cap_only_after_the_close(tmp_path):
    frames = Chain(closed=False, **{n: t for n, t in CASE.items() if n != "bids"}).case
    closes = moscow_time(datetime.now(UTC)) + timedelta(hours=1)
    window = {"bids_open": datetime(2025, 2, 6), "bids_close": closes}
    frames["auctions"] = AUCTIONS.frame(
        [{"year": 2028, "published_on": window["bids_open"].date(), **window}]
    )
    kinds = [AuctionNoticePublished, BidAccepted, HydroCapPublished, AuctionCleared]

    async def scenario():
        async with (
            asyncio.timeout(500),
            local_suite(tmp_path) as suite,
            suite.client.events(kinds) as events,
        ):

            async def heard():
                return (await anext(events)).message

            await suite.submit(*submission(frames, close_windows=False))
            first = await heard()
            assert (first.revision, first.mandatory_mw) == (1, 130)

            # A changed figure issues the notice again; a change that it does not show does not.
            frames["units"] = frames["units"].with_columns(name=pl.lit("renamed"))
            await suite.submit(*submission(frames, close_windows=False))
            frames["demand"] = frames["demand"].with_columns(pl.col("price_1") + 1)
            await suite.submit(*submission(frames, close_windows=False))
            second = await heard()
            assert (second.revision, second.price_1) == (2, 2001)

            for plant, mw in (("H", 500), ("P", 50), ("T", 600)):
                await suite.client.send(bid(plant, mw))
                assert isinstance(await heard(), BidAccepted)
            assert "water_bids" not in Results(suite.views).reports["hydro_cap"].inputs

            await suite.client.send(CloseBidWindow(year=2028))
            after = {type(fact): fact for fact in (await heard(), await heard())}
            # The arithmetic is in test_d6_the_hydro_cap.
            assert after[HydroCapPublished].hydro_cap_mw == Decimal("425.967")
            assert after[AuctionCleared].zones[0].supply_mw == Decimal("1105.967")

    asyncio.run(scenario())


DERIVED = ("expected_response", "transfer_limits", "firm_renewables", "hydro_caps")
RAW = (
    *("response_services", "section_limits", "kazakhstan_flows", "zone_hours"),
    *("renewable_capacity", "energy_forecasts", "winter_consumption", "winter_outages"),
    "water_winters",
)


def test_giving_the_derived_demand_tables_yields_the_same_results(tmp_path):
    case, derived, given = (tmp_path / name for name in ("case", "derived", "given"))
    write_example(case)
    run_case(case, derived)
    tree = explain(derived, "auction_zones", "price", year=2028, zone=1)
    assert {"D2", "D4", "D5", "D6"} <= rules_in(tree)
    assert set(RAW) <= {table for table, _ in sources_in(tree)}

    for name in RAW:
        (case / f"{name}.csv").unlink()
    for name in DERIVED:
        shutil.copy(derived / f"{name}.csv", case)
    run_case(case, given)
    results = [file for file in derived.glob("*.csv") if file.stem in catalogue.makers()]
    assert {*DERIVED, "auction_volumes"} <= {file.stem for file in results}
    assert [f.name for f in results if f.read_bytes() != (given / f.name).read_bytes()] == []
