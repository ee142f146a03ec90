"""Firm solar and wind, the hydro cap and the notice, on one small zone."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import polars as pl
import pytest

from orem.auction.tables import AVAILABLE
from orem.common.errors import InputError
from orem.demand.rules.hydro_cap import (
    Outages,
    WaterPlant,
    driest_winter,
    hydro_cap_mw,
    storage_output_mwh,
    worst_month,
)
from orem.demand.rules.notice import RetailMonth, notice_due, retail_winter
from orem.demand.rules.renewables import assured_mw, peak_hours
from orem.demand.rules.winters import last_winter, winter_hours, winter_months
from tests.rules.demand.chain import Chain, cells_in, months, parameters
from tests.support import shared

HOUR = pl.col("hour").dt.hour()
DAY = pl.int_range(pl.len()) // 24 + 1  # 1 to 91
BID = "2025-02-10T12:00,,true,1000,1"


def lines(head, rows):
    return "\n".join([head, *rows])


CASE = {
    "auctions": "year,bids_open,bids_close\n2028,2025-02-06T09:00,2025-02-14T18:00",
    "units": """unit,gem,gtp,plant,participant,zone,kind,installed_mw
        H,H,H,H,O,1,hydro,500
        N,N,N,N,O,1,hydro,100
        P,P,P,P,O,1,pumped_storage,60
        S,S,S,S,O,1,solar,40
        T,T,T,T,O,1,thermal,600
        W,W,W,W,O,1,wind,300""",
    "mandatory": """year,gem,contract,volume_mw,supply_from,supply_to
        2028,N,new_nuclear_hydro,100,2025-01-01,2040-12-31
        2028,S,renewable_solar_wind,40,2020-01-01,2040-12-31
        2028,W,renewable_solar_wind,300,2020-01-01,2040-12-31""",
    "demand": "year,zone,volume_mw,price_1,price_2,demand_response_mw\n2028,1,1000,2000,1400,0",
    "bids": f"""year,unit,submitted_at,price,consent,service_life_h,hours_run,{",".join(AVAILABLE)}
        2028,H,{BID},{months(500)}
        2028,P,{BID},{months(10, 50)}
        2028,T,{BID},{months(600)}""",
    # Peaks at 10:00 and 17:00. The wind gives the day's number then, and 10 less in the evening.
    "zone_hours": pl.DataFrame({"hour": winter_hours(2024), "zone": 1}).with_columns(
        load_mw=pl.when(HOUR.is_in([10, 17])).then(900).otherwise(800),
        solar_mw=pl.when(HOUR == 10).then(24).otherwise(0),
        wind_mw=pl.when(HOUR == 10).then(DAY + 20).when(HOUR == 17).then(DAY + 10).otherwise(0)
        + pl.when(HOUR == 0).then(358).otherwise(0),
    ),
    "renewable_capacity": "month,zone,solar_mw,wind_mw\n2023-12,1,20,180\n2024-01,1,20,200\n"
    "2024-02,1,20,220",
    "parameters": parameters(renewables_exceedance="0.9"),
    "energy_forecasts": "year,zone,consumption_mwh,winter_export_mwh\n2028,1,5000000,27520",
    "winter_consumption": lines(
        "winter,zone,winter_mwh,year_mwh",
        (f"{w},1,{900 if w == 2014 else 300},1000" for w in range(2014, 2025)),
    ),
    "winter_outages": lines(
        "month,zone,unplanned_mw,planned_nuclear_mw,available_mw",
        (
            f"{m:%Y-%m},1,"
            + {date(2014, 2, 1): "300,0,400", date(2014, 12, 1): "70,30,1000"}.get(m, "90,0,500")
            for w in range(2014, 2025)
            for m in winter_months(w)
        ),
    ),
    "water_winters": lines(
        "winter,plant,counts_as,output_mwh",
        (
            row
            for w in range(2011, 2026)
            for row in (
                f"{w},H,hydro,{ {2011: 1, 2013: 400_000, 2025: 1}.get(w, 450_000) }",
                f"{w},P,pumped_storage,{30_000 if w == 2015 else 10_000}",
            )
        ),
    ),
    "retail_generation": lines(
        "month,generator,zone,output_mwh,has_gtp,retired_on",
        (
            f"{m:%Y-%m},{row}"
            for m in winter_months(2024)
            for row in ("A,1,1000,false,", "B,1,500,true,", "C,1,1000,false,2024-06-01")
        ),
    ),
}


def run(**changes):
    return Chain(**{name: table for name, table in (CASE | changes).items() if table is not None})


def in_year(year):
    return {n: t.replace("2028", str(year)) for n, t in CASE.items() if isinstance(t, str)}


@pytest.fixture(scope="module")
def chain():
    return run()


def test_d5_firm_solar_and_wind(chain):
    # Place ⌈0.9 × 91⌉ = 82 from the top is day 10: 30 MW of wind in the morning, 20 in the evening.
    # k = 20 ÷ 200, so 30 of 300 MW is firm. There is no sun at 17:00.
    assert chain.column("firm_renewables", "firm_mw") == ["0.000", "30.000"]
    assert chain.one("demand_curves", "renewables_mw") == "30.000"


def test_d5_the_peak_hours_of_the_real_winter_to_february_2021():
    files = [shared(f"data/hourly/so_genconsum_oes_{year}.csv") for year in (2020, 2021)]
    columns = ["INTERVAL", "M_DATE", "PRICE_ZONE_ID", "E_USE_FACT"]
    rows = pl.concat(pl.read_csv(file, columns=columns, try_parse_dates=True) for file in files)
    hourly = rows.group_by(
        "PRICE_ZONE_ID", hour=pl.col("M_DATE").cast(pl.Datetime) + pl.duration(hours="INTERVAL")
    ).agg(pl.sum("E_USE_FACT"))
    winter = hourly.filter(pl.col("hour").is_in(winter_hours(2021)))
    assert winter.height == 2 * 2160
    peaks = [
        peak_hours(dict(winter.filter(PRICE_ZONE_ID=zone).select("hour", "E_USE_FACT").rows()))
        for zone in (1, 2)
    ]
    # Siberia is four hours ahead, so both zones peak at 10:00 and 17:00 on their own clocks.
    assert peaks == [(10, 17), (6, 13)]


@pytest.mark.parametrize(("share", "output"), [(0, 4), ("0.5", 3), ("0.501", 2), (1, 1)])
def test_d5_the_output_at_the_exceedance_share(share, output):
    assert assured_mw([1, 4, 2, 3], D(share)) == output


def test_d5_last_winter_is_the_last_that_is_over():
    assert (last_winter(date(2025, 2, 28)), last_winter(date(2025, 3, 1))) == (2024, 2025)


def test_d5_names_what_it_lacks():
    with pytest.raises(InputError, match="renewables_exceedance"):
        run(parameters=None)
    with pytest.raises(InputError, match="zone_hours: has no row for hour 2024-02-29T23:00"):
        run(zone_hours=CASE["zone_hours"].head(-1))
    with pytest.raises(InputError, match="column wind_mw"):
        run(zone_hours=CASE["zone_hours"].drop("wind_mw"))
    with pytest.raises(InputError, match="column renewables_mw"):
        run(zone_hours=None)


def test_d6_the_hydro_cap(chain):
    # Hydro: 400,000 in the winter to 2013, and the new plant a fifth as much: 480,000.
    # Pumped storage: (30,000 + 9 × 10,000) ÷ 10 = 12,000. Retail with no GTP: 6,000.
    # Solar: 40 × (1 ÷ 20) × 2160 = 4,320. Wind: (66 + 56 + 358) ÷ 24 = 20 of 200 MW, so 64,800.
    # W = 5,000,000 × 0.3 + 27,520 − 567,120 = 960,400. u = (70 + 30) ÷ 1000.
    # T = 960,400 ÷ 1944 = 494.033. Cap = 1000 − 50 − 30 − T = 425.967.
    assert chain.frames["hydro_caps"].rows() == [
        (2028, 1, D("425.967"), 50, D("494.033"), 960_400, D("0.1"))
    ]
    assert chain.one("auction_zones", "supply_mw") == "1105.967"  # 425.967 + 50 + 600 + 30
    assert any("plant N counts as new" in notice for notice in chain.notices)
    assert "hydro_caps" in {
        cell.table
        for cell in cells_in(chain.trace("auction_zones", "supply_mw", year=2028, zone=1))
    }


def test_d6_run_of_river_pumped_storage_counts_as_hydro():
    # P is now new hydro: 400,000 × (1 + 160 ÷ 500) = 528,000, in place of 480,000 + 12,000.
    chain = run(gem_features="year,gem,run_of_river_storage\n2028,P,true")
    assert chain.one("hydro_caps", "thermal_mwh") == "924400.000"
    assert chain.one("hydro_caps", "storage_mw") == "0.000"


def test_d6_new_plants():
    old = WaterPlant(D(100), D(90), {2012: D(50), 2013: D(40), 2014: D(45)})
    young = WaterPlant(D(100), D(90), {2013: D(30), 2014: D(20)})  # 20 stands for 2012
    new = WaterPlant(D(50), D(40), {})
    assert driest_winter([old, young], [2012, 2013, 2014]) == (2014, 65)
    assert driest_winter([old, young, new], [2012, 2013, 2014]) == (2014, Fraction(65 * 250, 200))
    assert storage_output_mwh([old, young, new]) == (45 + 25) * Fraction(240, 200)


def test_d6_the_worst_month_is_by_volume_and_the_cap_is_never_negative():
    large, dense = Outages(date.min, D(9), D(2), D(100)), Outages(date.max, D(10), D(0), D(20))
    assert worst_month([dense, large]) == large
    assert (hydro_cap_mw(100, 10, 10, 79), hydro_cap_mw(100, 10, 10, 81)) == (1, 0)


def test_d6_nothing_of_the_bids_leaves_the_auction_before_the_window_closes(chain):
    still_open = Chain(closed=False, **CASE)
    assert not {"water_bids", "hydro_caps", "auction_zones"} & set(still_open.frames)
    for name in ("demand_curves", "auction_notice"):
        assert still_open.frames[name].equals(chain.frames[name])
    assert not any("price" in column for column in chain.frames["water_bids"].columns)


def test_d6_is_derived_only_for_a_zone_with_hydro_and_a_blank_cap():
    with pytest.raises(InputError, match=r"column hydro_cap_mw: is blank.*winter_outages"):
        run(winter_outages=None)
    with pytest.raises(InputError, match="no row for winter 2013, of plant H"):
        run(water_winters=CASE["water_winters"].replace("2013,H,hydro,400000\n", ""))
    given = "year,zone,volume_mw,price_1,price_2,demand_response_mw,hydro_cap_mw\n"
    assert (
        "water_bids"
        not in run(winter_outages=None, demand=given + "2028,1,1000,2000,1400,0,9").frames
    )
    no_hydro = run(winter_outages=None, units=CASE["units"].replace("hydro", "nuclear"))
    assert no_hydro.one("auction_zones", "supply_mw") == "1280.000"


def test_d5_d6_a3_the_old_edition_caps_no_hydro_and_counts_no_solar_or_wind():
    old, new = run(**in_year(2026)), run(**in_year(2027))
    assert not {"firm_renewables", "hydro_caps"} & set(old.frames)
    assert old.one("auction_zones", "supply_mw") == "1250.000"  # 500 + 100 + 50 + 600
    assert new.one("auction_zones", "supply_mw") == "1105.967"


def test_d7_the_notice(chain):
    assert chain.one("auction_notice", "published_on") == "2025-02-04"
    assert chain.one("auction_notice", "mandatory_mw") == "130.000"  # 100, and 30 firm
    assert chain.one("auction_notice", "retail_mwh") == "4500.000"  # A and B; C is retired


def test_d7_the_old_notice_is_earlier_and_has_other_figures():
    close = date(2025, 2, 26)
    assert (notice_due(2026, close), notice_due(2027, close)) == (
        date(2025, 2, 1),
        date(2025, 2, 16),
    )
    assert (retail_winter(2026, date(2021, 1, 21)), retail_winter(2027, date(2024, 7, 22))) == (
        2023,
        2024,
    )
    demand = (
        "year,zone,volume_mw,price_1,price_2,demand_response_mw,reserve_factor\n{},1,9,9,9,0,1.2"
    )
    notices = [
        run(**in_year(year) | {"demand": demand.format(year)}).frames["auction_notice"]
        for year in (2026, 2027)
    ]
    figures = pl.concat(notices).select("reserve_factor", "response_mw", "mandatory_mw")
    assert figures.rows() == [(D("1.2"), None, 100), (None, 0, 130)]


def test_d7_a_late_notice_is_told():
    auctions = "year,bids_open,bids_close,published_on\n2028,2025-02-06T09:00,2025-02-14T18:00,{}"
    for day, late in (("2025-02-04", False), ("2025-02-05", True)):
        notices = run(auctions=auctions.format(day), bids=None).notices
        assert any("it was due by 2025-02-04" in notice for notice in notices) is late


@pytest.mark.parametrize(
    ("year", "terms", "counts"),
    [
        (2028, {"right_granted_on": date(2025, 1, 1), "trading_from": date(2028, 1, 1)}, False),
        (2028, {"right_granted_on": date(2025, 1, 2)}, True),
        (2028, {"right_granted_on": date(2025, 1, 1), "trading_from": date(2028, 1, 2)}, True),
        (2028, {"retired_on": date(2025, 1, 1)}, False),
        (2028, {"retired_on": date(2025, 1, 2)}, True),
        (2027, {"retired_on": date(2024, 7, 1)}, False),
        (2027, {"retired_on": date(2024, 7, 2)}, True),
    ],
)
def test_d7_retail_exclusions(year, terms, counts):
    close = {2027: date(2024, 8, 1), 2028: date(2025, 2, 14)}[year]
    assert RetailMonth(date(2024, 1, 1), "g", D(1), **terms).counts(year, close) is counts
