"""What a submission does to the books, before anything is calculated."""

import hashlib
import io
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from orem.common.books import filing
from orem.common.books.entries import Entry
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS, grain_of, span_of, widened
from orem.common.books.slices import Reader, content_of
from orem.common.contracts.cases import SubmitCase
from orem.common.errors import InputError
from orem.common.tables.blobs import keep
from orem.suite import catalogue
from orem.suite.cases import submission

JAN, FEB, MAR = "2025-01", "2025-02", "2025-03"


def first(month):
    return span_of(month)[0]


def frame(name, *rows):
    return {name: catalogue.table(name).frame(rows)}


def debts(*months):
    debt = {"kind": "other", "debtor": "A", "creditor": "S", "due": date(2026, 1, 1), "amount": 1}
    return frame("obligations", *(debt | {"month": first(month)} for month in months))


def asks(*months):
    return frame(
        "gtp_months", *({"month": first(m), "gtp": "G", "max_supply_mw": 1} for m in months)
    )


def bases(mw, *months):
    return frame("base_limits", *({"month": first(m), "unit": "U", "limit_mw": mw} for m in months))


def units(mw):
    codes = dict.fromkeys(("unit", "gem", "gtp", "plant", "participant"), "U")
    return frame("units", codes | {"zone": 1, "kind": "thermal", "installed_mw": mw})


def hours(start, count):
    return frame(
        "telemetry",
        *({"unit": "U", "hour": start + timedelta(hours=n), "mw": 1} for n in range(count)),
    )


def rates(**by_year):
    return frame("cpi", *({"year": int(year[1:]), "percent": p} for year, p in by_year.items()))


def auction(*, bids):
    window = {"bids_open": datetime(2025, 2, 1), "bids_close": datetime(2025, 2, 14)}
    bid = dict.fromkeys(catalogue.table("bids").schema, 1)
    bid |= {"year": 2028, "unit": "U", "submitted_at": datetime(2025, 2, 2), "consent": True}
    return frame("auctions", {"year": 2028} | window) | (frame("bids", bid) if bids else {})


class Kept:
    def __init__(self):
        self.books, self.blobs = Books(), {}

    def enter(self, frames=(), live_years=(), **terms):
        command, blobs = submission(dict(frames))
        self.blobs |= blobs
        command = SubmitCase.model_validate(command.model_dump() | terms)
        entry = Entry(self.books, command, self.blobs.__getitem__, live_years=live_years)
        self.books = entry.books
        self.blobs |= entry.blobs
        return " ".join(self.books.notices)

    def periods(self, name):
        return [each.period for each in self.books.of(name) if each.rows]

    def values(self, name, column, period=ALWAYS):
        table = catalogue.table(name)
        slices = self.books.slices(table, period)
        return Reader(self.blobs.__getitem__).all(table, slices)[column].to_list()


@pytest.fixture
def kept():
    return Kept()


def test_the_filing_agrees_with_the_declarations():
    tables = catalogue.tables()
    leads = {table for each in catalogue.calculations().values() for table in each.lead}
    dated = {table.name for table in leads if filing.dating_of(table.name, table.schema)}
    assert dated | filing.LISTING == filing.ASKING
    assert {name: tables[name].key for name in filing.RECORDS} == filing.RECORDS
    assert tables.keys() >= filing.KEPT_WITH_PERIOD | filing.BY_ROW | filing.CUMULATIVE
    for table in tables.values():
        dating = filing.dating_of(table.name, table.schema)
        assert dating is None or dating.column in table.key, table.name


def test_a_period_is_its_text():
    assert widened(FEB, 2, 1) == (date(2024, 12, 1), date(2025, 3, 31))
    assert span_of("interest 2024-02") == (date(2024, 2, 1), date(2024, 2, 29))
    for text in ("2025-13", "interest 2025", "January"):
        with pytest.raises(ValueError, match="must be"):
            grain_of(text)


def test_a_slice_is_named_by_its_values_and_not_by_their_file(kept):
    rows = bases(5, JAN)["base_limits"]
    text = b'[1, "month", "unit", "limit_mw"]2025-01-01,U,5.000\n'
    assert content_of(rows) == hashlib.sha256(text).hexdigest()[:32]
    assert content_of(rows.with_columns(added=pl.lit(None))) == content_of(rows)
    assert content_of(bases(6, JAN)["base_limits"]) != content_of(rows)
    kept.enter({"base_limits": rows})
    before = kept.books.of("base_limits")[0]
    rows.write_parquet(buffer := io.BytesIO(), compression="snappy")
    ref = {"digest": keep(buffer.getvalue(), kept.blobs), "rows": 1}
    kept.enter(inputs={"base_limits": ref})
    after = kept.books.of("base_limits")[0]
    assert (after.content, after.ref.digest != before.ref.digest) == (before.content, True)


def test_a_case_restates_its_periods_and_leaves_the_others(kept):
    kept.enter(debts(JAN, FEB) | asks(JAN, FEB))
    assert "2025-01 is submitted again without obligations" in kept.enter(asks(JAN))
    assert (kept.periods("obligations"), kept.periods("gtp_months")) == ([FEB], [JAN, FEB])


def test_rows_given_ahead_go_with_the_month_that_brought_them(kept):
    kept.enter(asks(JAN) | bases(20, JAN, FEB, MAR))
    kept.enter(asks(FEB))
    assert kept.periods("base_limits") == [JAN, FEB, MAR]
    kept.enter(asks(MAR) | bases(7, MAR))
    kept.enter(asks(JAN) | bases(20, JAN))
    assert (kept.periods("base_limits"), kept.values("base_limits", "limit_mw")) == (
        [JAN, MAR],
        [20, 7],
    )


def test_an_undated_table_stays_with_its_period_and_a_later_month_inherits_it(kept):
    kept.enter(asks(FEB) | units(110))
    kept.enter(asks(JAN) | units(100))
    kept.enter(asks(MAR))
    seen = [
        kept.values("units", "installed_mw", period)
        for period in (JAN, FEB, MAR, "2024-12", "2028")
    ]
    assert seen == [[100], [110], [110], [], []]


def test_a_record_need_not_be_repeated_and_goes_with_the_last_period_that_brought_it(kept):
    kept.enter(asks(JAN) | rates(y2020=104, y2021=108))
    kept.enter(asks(FEB) | rates(y2021=109, y2022=111))
    assert kept.values("cpi", "percent") == [104, 109, 111]
    kept.enter(asks(FEB))
    assert kept.values("cpi", "percent") == [104, 108]


def test_the_days_of_a_months_case_keep_its_parameters_but_not_its_other_records(kept):
    balance = {"date": date(2025, 1, 14), "participant": "A", "balance": 1}
    parameter = {"name": "advance_share", "valid_from": date(2020, 1, 1), "value": 1}
    paying = frame("account_balances", balance) | frame("parameters", parameter)
    kept.enter(asks(JAN) | rates(y2020=104) | bases(5, FEB) | paying)
    kept.enter(asks(JAN))
    assert kept.values("cpi", "percent") == kept.periods("base_limits") == []
    assert kept.values("parameters", "value") == [1]


def test_a_late_row_of_january_in_februarys_case_does_not_undo_january(kept):
    kept.enter(asks(JAN) | units(100))
    assert "the rest of that month stands" in kept.enter(asks(FEB) | debts(JAN, FEB) | units(110))
    assert (kept.periods("gtp_months"), kept.periods("obligations")) == ([JAN, FEB], [JAN, FEB])
    assert kept.values("units", "installed_mw", JAN) == [100]
    kept.enter(asks(FEB) | debts(JAN, FEB), replace=True)
    assert kept.periods("gtp_months") == [FEB]


@pytest.mark.parametrize("live", [False, True])
def test_a_cleared_year_keeps_its_bids_and_its_register(kept, live):
    years = {"2028"} if live else ()
    kept.enter(auction(bids=not live) | units(100))
    assert "keeps its own units" in kept.enter(auction(bids=False) | asks(JAN) | units(50), years)
    assert [kept.values("units", "installed_mw", period) for period in ("2028", JAN)] == [
        [100],
        [50],
    ]
    assert kept.periods("bids") == ([] if live else ["2028"])
    kept.enter(auction(bids=True) | units(70), years)
    assert kept.values("units", "installed_mw", "2028") == [70]


@pytest.mark.parametrize(("count", "refused"), [(1, True), (371, True), (372, False)])
def test_far_fewer_hours_replace_a_month_only_if_that_is_meant(kept, count, refused):
    kept.enter(asks(JAN) | hours(datetime(2025, 1, 1), 744))
    fewer = asks(FEB) | hours(datetime(2025, 2, 1) - timedelta(hours=count), count + 672)
    if refused:
        with pytest.raises(InputError, match=rf"{count} rows for 2025-01, where 744 .*--replace"):
            kept.enter(fewer)
        assert kept.periods("gtp_months") == [JAN]
    kept.enter(fewer, replace=refused)
    assert [each.rows for each in kept.books.of("telemetry")] == [count, 672]


def test_what_is_added_alone_outlasts_its_periods_case_until_it_is_withdrawn(kept):
    kept.enter(asks(JAN) | units(100))
    kept.enter(debts(JAN), mode="add")
    kept.enter(asks(JAN) | units(100))
    assert kept.periods("obligations") == [JAN]
    kept.enter(mode="add", withdraw=[{"table": "obligations", "period": JAN}])
    assert (kept.periods("obligations"), kept.periods("gtp_months")) == ([], [JAN])
    kept.enter(mode="add", withdraw=[{"period": JAN}])
    assert kept.books.tables == {}


@pytest.mark.parametrize(
    ("frames", "terms", "told"),
    [
        (units(5), {}, "--period"),
        ({}, {"withdraw": [{"period": FEB}]}, "nothing for 2025-02; their periods are 2025-01"),
        ({}, {"withdraw": [{"table": "gtp_month"}]}, "did you mean 'gtp_months'"),
        ({}, {"close_months": [FEB]}, "no month 2025-02"),
    ],
)
def test_an_entry_that_fits_nothing_is_refused(kept, frames, terms, told):
    kept.enter(asks(JAN))
    with pytest.raises(InputError, match=told):
        kept.enter(frames, mode="add", **terms)
