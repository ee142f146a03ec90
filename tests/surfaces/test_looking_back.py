"""Any stored period is listed, explained, exported, compared and varied."""

from datetime import date

import pytest

from orem.common.books.periods import ALWAYS
from orem.common.errors import InputError
from orem.suite import catalogue
from orem.suite.analysis.breakeven import highest_selected_price
from orem.suite.analysis.changes import SetCells, SetParameter
from orem.suite.analysis.diff import diff, of_period
from orem.suite.analysis.periods import period_diff
from orem.suite.analysis.reconcile import read_figures, reconcile
from orem.suite.analysis.revisions import results_named
from orem.suite.analysis.whatif import whatif_submission
from orem.suite.books.naming import scoped
from orem.suite.explain import Explainer
from orem.suite.registers.export import documents
from orem.suite.run import write_results
from orem.suite.visibility import Sight
from tests.support import CASES, read_rows, write_case
from tests.surfaces.months import UNITS, telemetry

LIMITS = catalogue.table("gtp_limits")


def changed(differences):
    return {each.table.name: list(each.listed()) for each in differences}


def test_an_earlier_month_is_written_explained_exported_and_reconciled(quarter, tmp_path):
    results = quarter.results()
    write_results(scoped(results, "январь 2025"), tmp_path)
    for name in ("gtp_limits", "statements"):
        assert {row["month"] for row in read_rows(tmp_path / f"{name}.csv")} == {"2025-01"}
    with pytest.raises(InputError, match="nothing for 2025-07; their periods are 2025, 2025-01"):
        scoped(results, "2025-07")
    assert quarter.explain("gtp_limits", "limit_mw", month="2025-01", gtp="G")["value"] == "20.000"
    (document,) = documents(Sight(results, "S"), "gtp_limits", date(2025, 1, 1))
    assert document.rows["month"].to_list() == [date(2025, 1, 1)]
    file = write_case(tmp_path / "theirs", f="month,gtp,limit_mw\n2025-02,G,19") / "f.csv"
    found = reconcile(results, LIMITS, read_figures(file, LIMITS, []), complete=True)
    assert [(each.ours, each.theirs) for each in found.discrepancies] == [("20.000", "19.000")]


def test_revisions_are_compared_for_all_periods_or_for_one(quarter):
    quarter.add("2025-01", telemetry=telemetry(1, 96), units=UNITS.format("T"))
    sides = results_named(quarter.views, "3"), quarter.results()
    found = diff(*sides)
    assert changed(found.inputs).keys() == {"telemetry", "units"}
    assert {cell.key["month"] for cell in changed(found.results)["gtp_limits"]} == {
        "2025-01",
        "2025-02",
    }
    february = diff(*of_period(*sides, "02.2025"))
    assert february.inputs == []
    assert (february.gains[0].participant, february.gains[0].gain) == ("S", 3_000_000)


def test_one_month_is_compared_with_another(desk):
    desk.month(1, base_requests=None)
    results = desk.month(2, mw=96)
    found = period_diff(*(Sight(results.within(month)) for month in ("2025-01", "2025-02")))
    limit = next(cell for cell in changed(found.results)["gtp_limits"] if cell.column == "limit_mw")
    assert (limit.key["month"], limit.difference) == ("2025-01 → 2025-02", -15)
    debts = changed(found.results)["debts"]
    assert {(cell.row, cell.difference) for cell in debts if cell.column == "amount"} == {
        ("changed", 1_500_000)
    }
    assert ("S", 3_000_000) in [(each.participant, each.gain) for each in found.gains]


@pytest.mark.parametrize(
    ("period", "change", "edit"),
    [
        ("2025-01", "telemetry.mw=96", {"number": 1, "mw": 96}),
        ("2025-02", "units.participant=T", {"number": 2, "seller": "T"}),
        (None, "units.participant=T", {"number": 3, "seller": "T"}),
    ],
)
def test_a_whatif_equals_the_same_edit_in_the_files(quarter, period, change, edit):
    base = scoped(quarter.results(), period)
    varied = quarter.enter(*whatif_submission(base, "whatif", [SetCells.from_text(change)]))
    found = diff(quarter.results(), varied)
    edited = quarter.month(**edit)
    assert found.gains and found.gains == diff(results_named(quarter.views, "3"), edited).gains
    assert diff(varied, edited).results == []


def test_a_whatif_after_a_correction_leaves_the_inputs_of_revised_months_alone(quarter):
    quarter.month(1, mw=96)
    quarter.whatif(SetCells.from_text("declared_limits.limit_mw=4"))
    assert quarter.table("declared_limits", "whatif")["limit_mw"].to_list() == [4, 5, 5]


def test_a_whatif_on_a_table_of_other_periods_says_which(desk):
    desk.month(1)
    desk.add(account_balances="date,participant,balance\n2025-02-21,A,1")
    with pytest.raises(InputError, match="telemetry is stored only for 2025-01; name the period"):
        desk.whatif(SetCells.from_text("telemetry.mw=96"))


def test_a_parameter_reaches_every_month(quarter):
    varied = quarter.whatif(SetParameter("season_factor", "2"))
    months = {c.key["month"] for c in changed(diff(quarter.results(), varied).results)["debts"]}
    assert months == {"2025-01", "2025-02", "2025-03"}


def test_the_highest_price_is_found_after_later_months(desk):
    results = desk.run(next(CASES.glob("auction*")))
    gem = desk.table("auction_gems").filter(status="selected")["gem"][0]
    before = highest_selected_price(results, gem)
    desk.run(write_case(next(desk.folders), settlement_months="month\n2031-01"))
    assert highest_selected_price(desk.results(), gem) == before


def test_a_participant_sees_the_months_in_which_the_unit_was_its_own(desk):
    desk.month(1)
    desk.month(2, units=None)
    results = desk.month(3, seller="T")
    for seller, months in {"S": [1, 2], "T": [3], "A": []}.items():
        for name in ("gtp_limits", "unit_months", "telemetry"):
            rows = Sight(results.within(ALWAYS), seller).frame(catalogue.table(name))
            days = rows["hour" if name == "telemetry" else "month"]
            assert days.dt.month().unique().sort().to_list() == months
    key = {"month": "2025-01", "gtp": "G"}
    tree = Explainer(results, sight=Sight(results, "S")).explain("gtp_limits", "limit_mw", key)
    assert tree["inputs"] and not tree.get("withheld")
    with pytest.raises(InputError, match="no rows"):
        Explainer(results, sight=Sight(results, "T")).explain("gtp_limits", "limit_mw", key)
