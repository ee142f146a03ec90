"""Adding, withdrawing and closing, and what each says."""

from datetime import date
from decimal import Decimal

import pytest

from orem.common.errors import InputError
from orem.suite.analysis.revisions import revisions
from orem.suite.books.contents import holdings
from orem.suite.books.corrections import corrections
from orem.suite.books.entering import closing, named_in
from orem.suite.books.naming import period_named
from orem.suite.books.waiting import waiting_lines
from orem.suite.report import headlines, render_report
from tests.reports import samples
from tests.support import write_case
from tests.surfaces.months import UNITS, telemetry

BALANCES = "date,participant,balance\n"


def billed(desk):
    sums = desk.table("debts").select("month", "amount").group_by("month").sum()
    return {f"{month:%m}": amount for month, amount in sums.rows()}


def listed(desk):
    return {each.period: each for each in holdings(desk.results(), revisions(desk.views))}


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("2028", "2028"),
        ("2028 год", "2028"),
        ("01.2028", "2028-01"),
        ("Январь 2028", "2028-01"),
        ("01.01.2028", "2028-01-01"),
        ("14 января 2028", "2028-01-14"),
        ("пени 02.2028", "interest 2028-02"),
    ],
)
def test_a_period_is_named_as_users_write_it(text, period):
    assert period_named(text) == period


def test_a_table_and_a_period_are_told_apart_in_either_order():
    assert named_in(["Телеметрия", "январь", "2028"]) == ("telemetry", "2028-01")
    assert named_in(["01.2028", "units"]) == ("units", "2028-01")
    assert named_in(["январь", "2028"]) == (None, "2028-01")
    assert named_in(["units"]) == ("units", None)
    with pytest.raises(InputError, match="did you mean 'units'"):
        named_in(["unit", "2028-01"])
    with pytest.raises(InputError, match="must be a year, a month or a day"):
        named_in(["2028-13"])


def test_a_correction_names_the_later_month_that_it_changed_and_the_money(quarter):
    assert corrections(quarter.results()) == []
    results = quarter.add(telemetry=telemetry(1, 96))
    # 15 MW × 200,000 × 1.2 in each of the two months.
    told = [
        "Corrected 2025-01: charges +3600000.00 roubles",
        "Also changed 2025-02: charges +3600000.00 roubles",
    ]
    assert list(map(str, corrections(results))) == told
    assert "Also changed 2025-02: charges +3\u202f600\u202f000.00" in render_report(results)
    assert billed(quarter) == {"01": 19_000_000, "02": 19_000_000, "03": 16_000_000}
    assert [each.periods for each in revisions(quarter.views)][1:] == [
        ["2025-02"],
        ["2025-03"],
        ["2025-01", "2025-02", "2025-03"],  # March's statement opens with February's balance
    ]


def test_a_summary_speaks_only_of_its_own_month(quarter):
    results = quarter.results()
    for text in ("\n".join(headlines(results)), render_report(results)):
        assert "Statements 2025-03" in text
        assert "Statements 2025-01" not in text and "Supply of 2025-01" not in text
    assert "Statements 2025-01" in "\n".join(headlines(results.within("2025-01")))


def test_a_month_given_a_table_at_a_time_waits_and_then_comes_out_as_a_case(desk):
    desk.month(1)
    results = desk.add(gtp_months="month,gtp,max_supply_mw,auction_mw\n2025-02,G,120,100")
    assert listed(desk)["2025-02"].tables == {"base_limits": 1, "gtp_months": 1}
    results = desk.add(capacity_months="month,zone\n2025-02,1")
    assert any(line.startswith("2025-02 is waiting: ") for line in waiting_lines(results))
    assert listed(desk)["2025-02"].waiting
    desk.month(3)  # is not held up
    desk.add(declared_limits="month,unit,limit_mw\n2025-02,U,5", telemetry=telemetry(2, 80))
    desk.add(auction_volumes="month,gtp,selected_mw\n2025-02,G,100")
    results = desk.add(
        peaks="month,gtp,participant,zone,free_flow_zone,region,peak_mw\n2025-02,CA,A,1,F,R,1"
    )
    assert waiting_lines(results) == []
    assert billed(desk) == dict.fromkeys(("01", "02", "03"), 16_000_000)


def test_a_case_that_lacks_a_table_is_still_refused(desk):
    with pytest.raises(InputError, match="table units is missing"):
        desk.month(1, units=None)


def test_an_added_row_with_an_unknown_code_is_refused_at_its_place(quarter):
    with pytest.raises(InputError, match=r"declared_limits.csv, row 2.*not defined in units"):
        quarter.add(declared_limits="month,unit,limit_mw\n2025-01,X,5")


def test_an_undated_table_needs_its_period_and_changes_no_other(quarter):
    with pytest.raises(InputError, match="--period"):
        quarter.add(units=UNITS.format("T"))
    results = quarter.add("февраль 2025", units=UNITS.format("T"))
    assert quarter.table("debts").unique("month").sort("month")["creditor"].to_list() == list("STS")
    (moved,) = corrections(results)
    assert (moved.amount, moved.more) == (0, Decimal("19200000.00"))
    with pytest.raises(InputError, match="not the period that is named"):
        quarter.add("2025-02", declared_limits="month,unit,limit_mw\n2025-01,U,5")


def test_several_files_make_one_table_whatever_follows_its_name(quarter, tmp_path):
    files = {
        "account_balances 21.02": BALANCES + "2025-02-21,A,100",
        "account_balances_b": BALANCES + "2025-02-21,B,50",
        "остатки": BALANCES + "2025-02-21,B,7",
    }
    first, second, third = sorted(write_case(tmp_path / "day", **files).iterdir())
    results = quarter.add_files([first, second])
    assert quarter.table("payment_register")["paid"].sum() == 150
    assert corrections(results) == [] and results.notices == []
    with pytest.raises(InputError, match=r"остатки.csv: matches no table"):
        quarter.add_files([third])
    with pytest.raises(InputError, match="repeats the key"):
        quarter.add_files([second, third], table="account_balances")
    quarter.add_files([third], table="account_balances")
    assert "the files lack are withdrawn: 1, the first of them (2025-02-21, A)" in quarter.told[0]


def test_the_operators_report_keeps_what_the_books_say_of_its_gtps(desk, tmp_path):
    file = tmp_path / "report.xls"
    file.write_bytes(samples.xls(samples.hourly()))
    desk.add_files([file])
    (period,) = desk.results().books.periods
    header = "gtp,participant,role,zone,discipline_factor\n"
    rows = desk.table("balancing_gtps").select("gtp", "participant", "role").rows()
    desk.add(
        period, balancing_gtps=header + "\n".join(",".join(map(str, (*r, 1, 2))) for r in rows)
    )
    desk.add_files([file])
    assert set(desk.table("balancing_gtps")["discipline_factor"]) == {2}


def test_a_period_a_table_or_one_period_of_a_table_is_withdrawn(quarter):
    quarter.add(account_balances=BALANCES + "2025-02-21,A,100\n2025-03-21,A,100")
    quarter.withdraw("account_balances", "март 2025")
    assert set(quarter.table("account_balances")["date"]) == {date(2025, 2, 21)}
    quarter.withdraw("account_balances")
    assert quarter.table("payment_register").is_empty()
    results = quarter.withdraw(period="03.2025")
    assert "Corrected 2025-03: charges -19200000.00 roubles" in map(str, corrections(results))
    assert "2025-03" not in listed(quarter)
    assert "2025-02 is waiting" in waiting_lines(quarter.withdraw("auction_volumes", "2025-02"))[0]
    with pytest.raises(InputError, match="hold nothing for 2025-07"):
        quarter.withdraw(period="2025-07")


def test_a_closed_month_is_listed_so_and_makes_no_revision(quarter):
    quarter.enter(closing("январь 2025"), {})
    assert [period for period, each in listed(quarter).items() if each.closed] == ["2025-01"]
    assert len(revisions(quarter.views)) == 3
    assert listed(quarter)["2025-02"].revision == 2
    with pytest.raises(InputError, match="only a month"):
        closing("2025")
