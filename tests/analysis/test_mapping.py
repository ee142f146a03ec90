"""Files under the operator's headings, read as `balancing_results`."""

from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from orem.common.errors import InputError
from orem.common.tables.units import unit_in
from orem.suite import catalogue
from orem.suite.analysis.mapping.guess import guess_map
from orem.suite.analysis.mapping.reading import Stated, Unmapped, their_figures
from orem.suite.analysis.mapping.remembered import RememberedMaps
from orem.suite.analysis.mapping.their_file import read_their_file
from orem.suite.analysis.mapping.units import shift_of, units_of

TABLE = catalogue.table("balancing_results")
JANUARY, FEBRUARY = date(2028, 1, 1), date(2028, 2, 1)
OURS = TABLE.frame(
    {"month": month, "gtp": "PZAVOD01", "bought_mwh": 5, "sold_mwh": 0, "obligation": 7, "claim": 0}
    for month in (JANUARY, FEBRUARY)
)
HEADER = "№;Код ГТП;Кол-во, кВт·ч;Итоговая стоимость\n"
COLUMNS = {"gtp": "Код ГТП", "bought_mwh": "Кол-во, кВт·ч", "obligation": "Итоговая стоимость"}


@pytest.fixture
def read(tmp_path):
    def figures(text, stated=None, user="анна", notices=None):
        (path := tmp_path / "theirs.csv").write_text(text, encoding="cp1251")
        maps, notices = RememberedMaps(tmp_path, user), [] if notices is None else notices
        frame = their_figures(path, TABLE, OURS, stated or Stated(), maps, notices)
        return frame.select("month", "gtp", "bought_mwh", "obligation").rows()

    return figures


def test_a_confirmed_mapping_reads_that_users_next_file_but_its_month_is_not_carried_over(read):
    text = f"{HEADER}1;PZAVOD01;1 344 500;2 197 440,01\nИтого;;1 344 500;2 197 440,01\nИванов;;;"
    with pytest.raises(Unmapped):
        read(text)
    figures = ("PZAVOD01", Decimal("1344.5"), Decimal("2197440.01"))
    assert read(text, Stated(COLUMNS, keys={"Месяц": "01.2028"})) == [(JANUARY, *figures)]
    with pytest.raises(InputError, match="month: is part of the key"):
        read(text)
    assert read(f"Отчёт за февраль 2028 г.\n{text}") == [(FEBRUARY, *figures)]
    assert read(text, Stated(keys={"month": "2028-02"})) == [(FEBRUARY, *figures)]
    with_month = f"Месяц;{HEADER}02.2028;1;PZAVOD01;1 344 500;2 197 440,01"
    assert read(with_month) == [(FEBRUARY, *figures)]
    with pytest.raises(Unmapped):
        read(text, user="пётр")


def test_a_stated_unit_is_converted_and_rounding_is_told(read):
    notices, keys = [], {"month": "2028-01"}
    stated = Stated(COLUMNS, {"obligation": "тыс. руб."}, keys)
    (row,) = read(f"{HEADER}1;PZAVOD01;1234,5;2,19744", stated, notices=notices)
    assert row[2:] == (Decimal("1.235"), Decimal("2197.44"))
    assert "column 'Кол-во, кВт·ч' is rounded to our 3 places" in notices
    assert "these columns are not compared: '№'" in notices


@pytest.mark.parametrize(
    ("change", "row", "told"),
    [
        ({}, "1;PZAVOD01;много;1", "row 2, column Кол-во, кВт·ч, value 'много': is not a number"),
        ({}, "1;A;1;1\n2;A;1;1", "row 3, column Код ГТП.*repeats the key"),
        ({"claim": "Итоговая стоимость"}, "1;A;1;1", "given to more than one column"),
        ({"gtp": "Код ГТБ"}, "1;A;1;1", "did you mean 'Код ГТП'"),
        ({"bought_mwh": "", "obligation": ""}, "1;A;1;1", "holds no figure"),
    ],
)
def test_a_mapping_that_fails_names_the_cause_and_is_not_remembered(
    read, tmp_path, change, row, told
):
    with pytest.raises(InputError, match=told):
        read(HEADER + row, Stated(COLUMNS | change, keys={"month": "2028-01"}))
    assert RememberedMaps(tmp_path, "анна").by_table() == {}


def test_a_printed_form_is_guessed_by_its_headings_and_values(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "form.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:E1", "Аналитический отчет за январь 2028 года")
        sheet.merge_range("A3:A4", "Код ГТП")
        sheet.merge_range("B3:C3", "Покупка")
        sheet.merge_range("D3:E3", "Продажа")
        sheet.write_row("B4", ("Объем", "Обязательства", "Объем", "Требования"))
        sheet.write_row("B5", ("кВт*ч", "руб.", "тыс. кВт*ч", "руб."))
        sheet.write_row("A6", (1, 2, 3, 4, 5))
        sheet.write_row("A7", (123, 5000, 7.01, 2, 0))
        sheet.write("A7", 123, book.add_format({"num_format": "00000"}))
    file = read_their_file(tmp_path / "form.xlsx")
    guess = guess_map(TABLE, file, OURS)
    assert guess.columns == {
        "gtp": "Код ГТП",
        "bought_mwh": "Покупка | Объем | кВт*ч",
        "sold_mwh": "Продажа | Объем | тыс. кВт*ч",
        "obligation": "Покупка | Обязательства | руб.",
        "claim": "Продажа | Требования | руб.",
    }
    maps = RememberedMaps(tmp_path)
    found = their_figures(tmp_path / "form.xlsx", TABLE, OURS, Stated(guess.columns), maps, [])
    assert found.select(TABLE.schema.names()).rows() == [
        (JANUARY, "00123", 5, 2, Decimal("7.01"), 0)
    ]


def test_a_cost_with_vat_is_guessed_neither_as_the_tax_nor_as_the_amount(tmp_path):
    debts = catalogue.table("debts")
    (tmp_path / "a.csv").write_text("Стоимость с НДС;Стоимость без НДС;Сумма НДС\n120;100;20")
    guess = guess_map(debts, read_their_file(tmp_path / "a.csv"), debts.frame())
    assert guess.columns == {"amount": "Стоимость без НДС", "vat": "Сумма НДС"}


def test_a_unit_above_the_header_counts_and_one_of_another_measure_is_refused(read):
    keys, text = {"month": "2028-01"}, f"{HEADER}1;PZAVOD01;1000;2,5"
    (row,) = read(f"Единица измерения: тыс. руб.\n{text}", Stated(COLUMNS, keys=keys))
    assert row[2:] == (1, 2500)
    with pytest.raises(InputError, match="Кол-во, кВт·ч: its unit does not fit"):
        read(text, Stated({"gtp": "Код ГТП", "claim": "Кол-во, кВт·ч"}, keys=keys))


def test_every_unit_on_offer_fits_its_column():
    columns = [column for table in catalogue.tables().values() for column in table.columns]
    shifts = {shift_of(c, unit_in(unit)) for c in columns for unit in units_of(c)}
    assert shifts == {-3, 0, 3, 6}
