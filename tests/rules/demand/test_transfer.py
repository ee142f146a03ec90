from datetime import date, datetime
from decimal import Decimal as D

import polars as pl
import pytest

from orem.common.calendar import Calendar
from orem.common.errors import InputError
from orem.demand.rules.transfer import largest_deviations, period, transfer_limit
from tests.rules.demand.chain import Chain

UNITS = "unit,gem,gtp,plant,participant,zone,kind,installed_mw\nU,G,P,S,O,1,thermal,1"
HOUR = pl.col("hour")


def hours(first, last):
    return pl.datetime_range(datetime(*first), datetime(*last, 23), "1h", eager=True).to_frame(
        "hour"
    )


def auction(year):
    return f"year,bids_open,bids_close\n{year},{year - 5}-02-09T09:00,{year - 5}-02-15T18:00"


@pytest.mark.parametrize(
    ("year", "first", "last"),
    [
        (2026, date(2019, 9, 1), date(2022, 8, 31)),
        (2027, date(2021, 6, 1), date(2024, 5, 31)),
        (2028, date(2021, 9, 1), date(2024, 8, 31)),
    ],
)
def test_d4_the_period(year, first, last):
    assert period(year) == (first, last)


@pytest.mark.parametrize(("count", "largest"), [(100, 7), (101, 8), (1, 1)])
def test_d4_seven_percent_is_rounded_up_and_a_shortfall_counts_by_its_size(count, largest):
    flows = pl.DataFrame({"hour": range(count), "planned_mw": range(count), "actual_mw": 0})
    sizes = largest_deviations(flows)["deviation_mw"].to_list()
    assert sizes == list(range(count - 1, count - 1 - largest, -1))


def test_d4_a_limit_is_never_negative():
    assert (transfer_limit(5, D("4.999")), transfer_limit(5, 6)) == (D("0.001"), 0)


@pytest.fixture(scope="module")
def data():
    """Days off, and the days around the period, hold figures that would spoil the result."""
    every, calendar = hours((2021, 8, 1), (2024, 9, 30)), Calendar()
    days = pl.date_range(date(2021, 9, 1), date(2024, 8, 31), eager=True)
    counts = HOUR.dt.date().is_in([day for day in days if calendar.is_working(day)])

    def by_hour(values, otherwise):
        working = HOUR.dt.hour().replace_strict(values, default=otherwise, return_dtype=pl.Int64)
        return pl.when(counts).then(working).otherwise(9999)

    sections = pl.concat(
        every.with_columns(from_zone=start, to_zone=3 - start, section=pl.lit(name), limit_mw=limit)
        for start, name, limit in (
            (1, "A", by_hour({}, 1000)),
            (1, "B", by_hour({7: 760}, 1200)),
            (2, "A", by_hour({}, 500)),
        )
    )
    flows = every.with_columns(planned_mw=100, actual_mw=by_hour({3: 10, 4: 190}, 110))
    return {
        "units": UNITS,
        "auctions": auction(2028),
        "section_limits": sections,
        "kazakhstan_flows": flows,
    }


def test_d4_three_years_of_working_hours(data):
    # Least limits: (23 × 1000 + 760) ÷ 24 = 990, and 500. Two hours in 24 (over 7%) are off by 90.
    assert Chain(**data).column("transfer_limits", "limit_mw") == ["900.000", "410.000"]


def test_d4_a_missing_working_hour_is_refused_and_a_sections_gap_is_told(data):
    hour = datetime(2023, 3, 1, 7)
    with pytest.raises(InputError, match="kazakhstan_flows: has no row for hour 2023-03-01T07:00"):
        Chain(**data | {"kazakhstan_flows": data["kazakhstan_flows"].remove(hour=hour)})
    with pytest.raises(InputError, match="from zone 1 to zone 2"):
        Chain(**data | {"section_limits": data["section_limits"].remove(hour=hour)})
    gap = Chain(**data | {"section_limits": data["section_limits"].remove(hour=hour, section="B")})
    assert any("section B from zone 1 to zone 2 has no limit in 1 " in n for n in gap.notices)


def test_d4_given_limits_need_no_complete_data(data):
    given = "year,from_zone,to_zone,limit_mw\n2028,1,2,7\n2028,2,1,8"
    cut = {"kazakhstan_flows": data["kazakhstan_flows"].head(2000), "transfer_limits": given}
    assert Chain(**data | cut).column("transfer_limits", "limit_mw") == ["7.000", "8.000"]


def test_d4_only_the_old_edition_has_export_statistics():
    # Held in 2021: December 2019 to February 2020. (31 × 100 + 31 × 200 + 29 × 400) ÷ 91 = 229.670.
    by_month = HOUR.dt.month().replace_strict(
        {12: 100, 1: 200, 2: 400}, default=9, return_dtype=pl.Int64
    )
    flows = hours((2019, 11, 1), (2020, 3, 31)).with_columns(export_mwh=by_month)
    old = Chain(units=UNITS, auctions=auction(2026), export_flows=flows)
    assert old.frames["export_statistics"].rows() == [(2026, D("229.670"), 400, 100)]
    new = Chain(units=UNITS, auctions=auction(2027), export_flows=flows)
    assert "export_statistics" not in new.frames
