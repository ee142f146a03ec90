"""Each short template runs as it comes, and once its example is replaced."""

import io
import re
import zipfile
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from orem.common.errors import InputError
from orem.console.workbook import TASKS, write_task
from orem.suite.cases import load_case
from orem.suite.run import run_case
from tests.support import read_rows, write_case

# The made-up figures that a user types over, as the workbook stores them.
OWN = {
    "222222": "200000",
    "1.111": "1.1",
    "1.234": "1.2",
    "111111": "100000",
    "22222222222": "26000000000",
    "-111111111": "-135000000",
    "1111111": "1000000",
    "155555": "150000",
    "333333": "300000",
}
FIGURES = {
    # Of 15 MW of limits, Δ¹ is 10 and Δ² 5: (290 − 10 − 1.2 × 5) × 200,000 × 1.2 × 1.1
    "plant": ("capacity_sales", "amount", "72336000"),
    "purchases": ("debts", "amount", "13000000"),  # 26,000,000,000 × 50 ÷ 100,000
    "deviations": ("balancing_results", "obligation", "2197440"),  # 672 × 3,000 + 135 × 1,344
    # 163,110 MW take the price; the 180 at 250,000 do not: 300,000 − 100,000 × 13,110 ÷ 18,000
    "bid": ("auction_zones", "price", "227166.67"),
}


def template(name):
    write_task(content := io.BytesIO(), name)
    return content


def own_figure(stored):
    return OWN.get(f"{Decimal(stored[0]).normalize():f}", stored[0])


def typed_over(name, target):
    with zipfile.ZipFile(template(name)) as blank, zipfile.ZipFile(target, "w") as book:
        for member in blank.namelist():
            text = blank.read(member).decode()
            text = re.sub(r"(?<=<v>)[^<]+", own_figure, text)
            book.writestr(member, text.replace("ПРИМЕР", "СВОЙ"))
    return target


@pytest.mark.parametrize("name", TASKS)
def test_a_filled_template_runs_at_the_first_try_with_no_notice(name, tmp_path):
    notices = []
    run_case(typed_over(name, tmp_path / "case.xlsx"), tmp_path / "out", notices)
    table, column, right = FIGURES[name]
    rows = read_rows(tmp_path / "out" / f"{table}.csv")
    assert (sum(Decimal(row[column]) for row in rows), notices) == (Decimal(right), [])


@pytest.mark.parametrize("name", TASKS)
def test_example_rows_that_are_left_are_named(name, tmp_path):
    (tmp_path / "case.xlsx").write_bytes(template(name).getvalue())
    notices = load_case(tmp_path / "case.xlsx").notices
    assert notices
    assert all(notice.endswith("are the template's made-up example") for notice in notices)


def test_a_template_is_short_and_lists_its_parameters_in_russian():
    book = CalamineWorkbook.from_filelike(io.BytesIO(template("plant").getvalue()))
    assert len(book.sheet_names) <= 11
    assert book.get_sheet_by_name("Параметры").to_python()[1][0] == "Индексация цены КОМ"


def test_a_blank_value_never_lets_an_earlier_one_stand_in_silence(tmp_path):
    rows = "name,valid_from,value\nseason_factor,2025-01-01,1\nseason_factor,2026-01-01,"
    with pytest.raises(InputError, match=r"row 3, column value.*has a value on another date"):
        load_case(write_case(tmp_path, parameters=rows))
