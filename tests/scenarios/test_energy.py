"""A bankrupt seller from the court's decision to the printed forms and the ledger."""

import shutil
from datetime import date
from decimal import Decimal

import pytest

from orem.common.errors import InputError
from orem.suite import catalogue
from orem.suite.registers.printed import form_rows, months, printed
from orem.suite.run import run_case
from orem.suite.visibility import Sight
from tests.in_memory import Market
from tests.support import CASES, explain, orem, read_rows, results_in, rules_in, write_case

MONTH = date(2025, 9, 1)
CASE = "bankrupt-seller"
DEBTS = catalogue.table("debts")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("energy")
    run_case(CASES / CASE, folder)
    return folder


def totals(out, column):
    sums = {}
    for row in read_rows(out / "statements.csv"):
        sums[row["participant"]] = sums.get(row["participant"], 0) + Decimal(row[column])
    return {code: str(total) for code, total in sums.items() if total}


def test_s10_a_bankrupt_seller_reaches_forms_11_4_and_36_5(out):
    with results_in(out) as results:
        day_ahead, balancing = (printed(results, form, MONTH) for form in ("11.4", "36.5"))
        assert months(results, "36.5") == [MONTH]
    assert day_ahead["Стоимость (без НДС), руб."].to_list() == [
        Decimal("33333.33"),
        Decimal("66666.67"),
    ]
    assert balancing.row(0, named=True) == {
        "№ п/п": 1,
        "Номер договора купли-продажи электрической энергии": "BR-1",
        "Расчетный период": MONTH,
        "Продавец: Наименование": "Synthetic bankrupt",
        "Продавец: Идентификационный код": "BUST",
        "Продавец: ИНН": "0000000003",
        "Покупатель: Наименование": "Synthetic buyer A",
        "Покупатель: Идентификационный код": "ALFA",
        "Покупатель: ИНН": "0000000001",
        "Объем по договору, кВт∙ч": 7500,
        "Цена по договору, руб./кВт∙ч": Decimal("0.5"),
        "Стоимость (без НДС), руб.": 3750,
    }


def test_s10_form_36_has_what_stays_with_the_agent(out):
    with results_in(out) as results:
        purchases, sales = (form_rows(results, f"36 {s}", MONTH) for s in ("purchases", "sales"))
    alfa = ("Synthetic buyer A", "ALFA", "P-17", date(2014, 8, 1), date(2025, 10, 21))
    assert purchases.row(0) == (1, *alfa, 2500, Decimal("0.5"), 1250, 250, 1500)
    assert sales.select("participant", "total").rows() == [("GOOD", 15000)]


def test_a_participant_prints_only_its_own_lines(out):
    with results_in(out) as results:
        own = form_rows(results, "11.4", MONTH, Sight(results, "BETA"))
        assert own.select("number", "seller", "buyer").rows() == [(1, "BUST", "BETA")]
        assert printed(results, "36.5", MONTH, Sight(results, "GOOD")).is_empty()
        assert printed(results, "11.4", date(2017, 7, 1)).shape == (0, 8)  # the old layout
        with pytest.raises(InputError, match="no printed form"):
            printed(results, "36", MONTH)


def test_s10_the_amounts_reach_the_statements(out):
    # ALFA: 3750 + 1500 + 33 333.33 + 80 000. BETA: 33 750 + 13 500 + 66 666.67 + 160 000.
    assert totals(out, "owed") == {"ALFA": "118583.33", "BETA": "273916.67"}
    assert totals(out, "claimed") == {"BUST": "137500.00", "GOOD": "255000.00"}


def test_a_contracts_trace_reaches_the_court_and_the_hours(out):
    tree = explain(out, "direct_contracts", "amount", market="balancing", buyer="ALFA")
    assert rules_in(tree) == {"R9", "S7", "S8", "S10"}


def test_explain_can_stop_at_a_depth(out):
    asked = ("explain", "--out", out, "balancing_results", "claim", "gtp=G1", "--depth", 1)
    text = orem(*asked).stdout
    assert "a greater --depth, goes on" in text
    assert "deviations.csv" not in text


@pytest.mark.parametrize(
    "given",
    [
        ("balancing_preliminary", "balancing_zones", "balancing_rounds"),
        ("balancing_results",),
        ("energy_totals",),
        ("energy_register", "direct_contracts"),
    ],
    ids=lambda given: given[0],
)
def test_a_given_stage_leads_to_the_same_debts(out, given, tmp_path):
    dropped = ("deviations", "day_ahead") if given[0].startswith("energy") else ("deviations",)
    case = write_case(tmp_path / "case", CASE, **dict.fromkeys(dropped))
    for name in given:
        shutil.copy(out / f"{name}.csv", case)
    with results_in(out) as results:
        assert Market().run(case).frame(DEBTS).equals(results.frame(DEBTS))


def test_s10_a_bankruptcy_that_is_withdrawn_reverses_the_direct_contracts(out, tmp_path):
    again = shutil.copytree(out, tmp_path / "out")
    run_case(write_case(tmp_path / "case", CASE, court_decisions=None), again)
    # All of it now goes through the agent, with 20% VAT: 137 500 × 1.2.
    assert totals(again, "claimed") == {"BUST": "165000.00", "GOOD": "255000.00"}
