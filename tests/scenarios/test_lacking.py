"""One refusal lists all that is missing, and a given result needs only what is read."""

import shutil
from pathlib import Path

import pytest

from orem.common.errors import InputError
from orem.suite import catalogue
from orem.suite.run import run_case
from tests.support import explain, orem, read_rows, write_case

SELLER = Path(__file__).parent / "expect" / "own-data" / "seller" / "case"


def seller(tmp_path, **tables):
    return write_case(shutil.copytree(SELLER, tmp_path / "case"), **tables)


def missing(case, tmp_path):
    with pytest.raises(InputError) as refusal:
        run_case(case, tmp_path / "out")
    return [problem.missing for problem in refusal.value.problems], str(refusal.value)


def test_one_refusal_reaches_past_a_calculation_that_has_no_result(tmp_path):
    case = seller(tmp_path, declared_limits=None, auction_zones=None, parameters=None)
    found, told = missing(case, tmp_path)
    assert {"declared_limits", "auction_zones", "capacity_indexation"} <= set(found)
    assert len(found) == len(set(found))
    for name in (catalogue.table("declared_limits").ru, "Индексация цены КОМ"):
        assert f"«{name}»" in told


def test_a_given_result_that_lacks_a_column_that_is_read_is_refused_by_its_name(tmp_path):
    case = seller(
        tmp_path,
        auction_volumes="month,gtp,mandatory_mw\n2026-01,GTEC0001,390",
        auction_zones="year,zone,supply_mw\n2026,1,5",
    )
    assert set(missing(case, tmp_path)[0]) == {"auction_volumes.selected_mw", "auction_zones.price"}


def test_parameters_go_by_their_russian_names_and_unread_columns_stay_blank(tmp_path):
    parameters = """
        Параметр;Действует с;Значение
        Индексация цены КОМ;01.01.2026;1,2
        коэффициент недопоставки 1;01.01.2026;1
        shortfall_2_factor;01.01.2026;1,4
    """
    out = tmp_path / "out"
    summary = run_case(seller(tmp_path, parameters=parameters), out)
    # (400 − 10 − 1.4 × 5) × 200,000 × 1.2 × 1.1
    assert read_rows(out / "capacity_sales.csv")[0]["amount"] == "101112000.00"
    assert read_rows(out / "auction_zones.csv")[0]["supply_mw"] == ""
    assert "None" not in " ".join(summary.headlines) + (out / "report.html").read_text("utf-8")
    # The bill rests on S6, and so does the debt that is made from it.
    assert "S6" in " ".join(summary.headlines)
    assert "S6" in explain(out, "debts", "amount", creditor="TGK")["caveats"][0]["text"]


def test_every_parameter_has_a_russian_name_of_its_own():
    names = [parameter.ru for parameter in catalogue.parameters().values()]
    assert all(names)
    assert len(set(names)) == len(names)


def test_a_refusal_and_its_notices_are_in_russian_if_asked(tmp_path):
    case = seller(tmp_path, parameters=None, declared_limits=None, stray="a,b")
    done = orem("run", case, "--lang", "ru", "--out", tmp_path / "out")
    assert done.returncode == 2
    for told in ("Замечание: stray.csv не соответствует", "нет таблицы «Заявленные", "«Индексация"):
        assert told in done.stderr
    assert orem("rules", "--lang=de").returncode == 2
