"""Tables as printed forms lay them out."""

from datetime import datetime, time
from decimal import Decimal

import pytest
import xlsxwriter

from orem.common.errors import InputError
from orem.common.tables.case import read_case
from orem.common.tables.reader import read_table
from orem.suite import catalogue

NAMES = ["ЕГО", "ГЕМ", "ГТП", "Станция", "Участник", "Ценовая зона", "Тип"]
UNIT = ["U1", "M1", "G1", "S1", "P1", 1, "thermal"]
BLANK = [""] * 7
POWER = "Установленная мощность"


@pytest.fixture(params=["xlsx", "csv"])
def read(request, tmp_path):
    def read(name, rows, merges=()):
        path = tmp_path / f"{name}.{request.param}"
        if request.param == "csv":
            width = max(map(len, rows))
            lines = (";".join(map(str, [*row, *[""] * (width - len(row))])) for row in rows)
            path.write_text("\n".join(lines), encoding="utf-8")
        else:
            with xlsxwriter.Workbook(path, {"default_date_format": "hh:mm"}) as book:
                sheet = book.add_worksheet()
                for merge in merges:
                    sheet.merge_range(*merge, "")
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
        notices = []
        return read_table(path, catalogue.table(name), notices), " ".join(notices)

    return read


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ([[*NAMES, f"{POWER}, кВт"]], 30500),
        ([[*NAMES, f"{POWER} (кВт)"]], 30500),
        ([[*NAMES, f"{POWER} в кВт"]], 30500),
        ([[*NAMES, f"{POWER}, тыс. кВт"]], 30.5),
        ([[*NAMES, f"{POWER}, ГВт"]], 0.0305),
        ([[*NAMES, "installed_kw"]], 30500),
        ([[*BLANK, "кВт"], [*NAMES, POWER]], 30500),
        ([[*NAMES, POWER], [*BLANK, "кВт"]], 30500),
        ([[*NAMES, POWER], [*["код"] * 5, "—", "—", "(кВт)"], list(range(1, 9))], 30500),
        ([["Единица измерения: кВт"], [""], [*NAMES, POWER]], 30500),
        ([["Реестр оборудования, кВт"], [*NAMES, POWER]], 30500),
        ([["кВт"], [*NAMES, POWER]], 30500),
        ([["Реестр оборудования, кВт"], [*NAMES, f"{POWER}, МВт"]], 30.5),
        ([["Блоки мощнее 25 000 кВт"], [*NAMES, POWER]], 30.5),
        ([[*NAMES, "Установленная"], [*BLANK, "мощность, МВт"]], 30.5),
        ([[*BLANK, POWER], [*NAMES, "кВт"]], 30500),
    ],
)
def test_a_unit_in_above_or_below_a_heading_is_converted(read, header, written):
    frame, notices = read("units", [*header, [*UNIT, written]])
    assert frame.select("unit", "installed_mw", "_row").rows() == [
        ("U1", Decimal("30.5"), len(header) + 1)
    ]
    assert ("is converted" in notices) == (written != 30.5)


@pytest.mark.parametrize(
    ("header", "told"),
    [
        ([[*NAMES, f"{POWER}, кВт·ч"]], "is in кВт·ч, which cannot be converted to МВт"),
        ([[*NAMES, f"{POWER}, руб."]], "is in руб., which cannot be converted"),
        ([[*BLANK, "кВт"], [*NAMES, f"{POWER}, МВт"]], "in both МВт and кВт"),
        ([[*BLANK, "кВт"], [*NAMES, "installed_mw"]], "in both mw and кВт"),
        ([[*NAMES, "Устан. мощность, МВт"]], f"«{POWER}, МВт»: the header lacks .*'Устан. мощ"),
    ],
)
def test_a_heading_that_does_not_fit_is_refused_by_name(read, header, told):
    with pytest.raises(InputError, match=told):
        read("units", [*header, [*UNIT, 30]])


def test_a_converted_number_is_never_rounded(read):
    with pytest.raises(InputError, match=r"row 2, column installed_mw «.*кВт».*3 decimal places"):
        read("units", [[*NAMES, f"{POWER}, кВт"], [*UNIT, 30500.5]])


def test_a_group_heading_stands_over_its_columns(read):
    top = ["Год", "ЕГО", "Время подачи", "Цена", "Согласие", "Парковый ресурс", "Наработка"]
    units = ["", "", "", "тыс. руб./МВт в месяц", "", "ч", "ч"]
    bid = [2028, "U1", "2025-02-11T10:00", 195.5, "да", 200000, 50000, *range(1000, 13000, 1000)]
    for months in (
        range(1, 13),
        ["январь", "февраль", "март", "апрель", "май", "июнь", *"789", 10, 11, 12],
    ):
        rows = [[*top, "Располагаемая мощность, кВт"], [*units, *months], bid]
        frame, _ = read("bids", rows, [(0, 7, 0, 18)])
        assert frame.select("price", "available_01", "available_12").row(0) == (195500, 1, 12)


def test_serial_numbers_pages_totals_and_signatures_are_passed_over(read):
    header = [["№ п/п", *NAMES, POWER], list(range(1, 10))]
    rows = [
        *header,
        [1, *UNIT, 90],
        *header,
        [2, "U2", *UNIT[1:], 30],
        ["Итого по станции", *BLANK, 120],
        [""],
        ["Главный инженер", "", "________", "", "Иванов И. И."],
        ["", "20.01.2028"],
    ]
    frame, notices = read("units", rows)
    assert frame.select("unit", "installed_mw").rows() == [("U1", 90), ("U2", 30)]
    for told in ("row 2 numbers", "row 4, repeat the header", "total rows", "from row 9 on"):
        assert told in notices
    assert "matches nothing" not in notices


@pytest.mark.parametrize("last", [["U2"], ["U2", *UNIT[1:4], "Инженерный центр", 1, "thermal"]])
def test_a_last_row_that_is_cut_short_is_no_signature(read, last):
    with pytest.raises(InputError, match="row 3"):
        read("units", [[*NAMES, POWER], [*UNIT, 90], last])


@pytest.mark.parametrize(
    "hours",
    [
        range(24),
        range(1, 25),
        [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
        [f"Час {hour}" for hour in range(1, 25)],
        [time(hour) for hour in range(24)],
    ],
)
@pytest.mark.parametrize("grouped", [False, True])
def test_a_day_in_a_row_has_its_24_hours_across(read, hours, grouped):
    header = (
        [["ЕГО", "Дата", "Нагрузка, кВт"], ["", "", *hours]]
        if grouped
        else [["ЕГО", "Дата", *hours]]
    )
    day = [(hour + 1) * (1000 if grouped else 1) for hour in range(24)]
    rows = [*header, ["U1", "01.01.2028", *day], ["U1", "02.01.2028", *day[:23]]]
    frame, notices = read("telemetry", rows, [(0, 2, 0, 25)] * grouped)
    assert frame.height == 47
    assert frame.select("hour", "mw", "_row").row(23) == (
        datetime(2028, 1, 1, 23),
        24,
        len(header) + 1,
    )
    assert "1 hours, the first of them in row" in notices


def test_hours_across_cannot_stand_for_two_columns(read):
    with pytest.raises(InputError, match=r"(?s)planned_mw.*actual_mw"):
        read("kazakhstan_flows", [["Дата", *range(24)], ["01.01.2028", *[5] * 24]])


def test_a_russian_heading_is_compared_with_russian_ones(read):
    _, notices = read("units", [[*NAMES, POWER, "Давление пара, атм"], [*UNIT, 90, 90]])
    assert "did you mean 'Давление пара, МПа'" in notices


def _limits(tmp_path, separator, declared, base, mark=None):
    for name, value in (("declared_limits", declared), ("base_limits", base)):
        rows = (("month", "unit", "limit_mw"), ("2028-01", "U1", f'"{value}"'))
        (tmp_path / f"{name}.csv").write_text("\n".join(map(separator.join, rows)))
    case = read_case(tmp_path, catalogue.tables(), decimal_mark=mark)
    return case.frames["declared_limits"]["limit_mw"][0], " ".join(case.notices)


@pytest.mark.parametrize("separator", ",;\t")
def test_the_cases_other_files_may_prove_a_decimal_mark(tmp_path, separator):
    value, notices = _limits(tmp_path, separator, "1,234", "5,5")
    assert (value, "as in the case's other files" in notices) == (Decimal("1.234"), True)


@pytest.mark.parametrize(("declared", "base"), [("1,234", "5.5"), ("1.234", "5,5")])
def test_a_mark_that_the_other_files_contradict_is_refused(tmp_path, declared, base):
    with pytest.raises(InputError, match="--decimal-mark"):
        _limits(tmp_path, ";", declared, base)


@pytest.mark.parametrize(
    ("written", "mark", "read"),
    [
        ("1,234", ",", "1.234"),
        ("1,234", ".", "1234"),
        ("1.234", ",", "1234"),
        ("1.234", ".", "1.234"),
    ],
)
def test_the_user_may_state_the_decimal_mark(tmp_path, written, mark, read):
    assert _limits(tmp_path, "\t", written, "5", mark) == (Decimal(read), "")


@pytest.mark.parametrize("language", ["name", "ru"])
def test_every_tables_own_headings_are_read_with_no_conversion(tmp_path, language):
    for table in catalogue.tables().values():
        path, notices = tmp_path / "table.csv", []
        path.write_text(";".join(getattr(c, language) for c in table.columns), encoding="utf-8")
        assert (read_table(path, table, notices).height, notices) == (0, []), table.name
