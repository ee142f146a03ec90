"""Layouts, hour numbering, workbook traps, limits, and damaged files."""

import io
import zipfile
from contextlib import suppress
from datetime import datetime

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from orem.common.errors import InputError, did_you_mean
from orem.common.tables import limits
from orem.common.tables.dates import HOUR
from orem.common.tables.kinds import CODE
from orem.common.tables.numbers import MW
from orem.common.tables.reader import read_table
from orem.common.tables.schema import Column, Table

TABLE = Table(
    "output",
    "Выработка",
    "",
    key=("unit", "hour"),
    columns=(
        Column("unit", CODE, "ЕГО"),
        Column("hour", HOUR, "Час"),
        Column("mw", MW, "Мощность, МВт", blank=True),
    ),
)
HEADER = ["unit", "hour", "mw"]


def read(folder, content, notices=None):
    (folder / "output.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    frame = read_table(folder / "output.csv", TABLE, [] if notices is None else notices)
    return frame.select(*TABLE.schema).rows()


def xlsx(fill):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["A", "2028-02-01T00:00"])
        fill(sheet)
    return content.getvalue()


def rewritten(workbook, old, new):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, data.replace(old, new) if "sheet1" in name else data)
    return content.getvalue()


@pytest.mark.parametrize(
    ("heading", "hours", "starts"),
    [
        ("Час", ("0", "5"), (0, 5)),
        ("Час", ("1", "24"), (0, 23)),
        ("Час", ("1:00", "5:00"), (1, 5)),
        ("Час", ("01:00", "24:00"), (0, 23)),
        ("Час", ("00:00-01:00", "23-24"), (0, 23)),
        ("Час (1–24)", ("1", "5"), (0, 4)),
        ("hour_0_23", ("1", "5"), (1, 5)),
    ],
)
def test_a_date_with_a_separate_hour(tmp_path, heading, hours, starts):
    text = f"ЕГО;Дата;{heading};Мощность\n" + "".join(f"A;01.02.2028;{hour};1\n" for hour in hours)
    assert [row[1] for row in read(tmp_path, text)] == [
        datetime(2028, 2, 1, hour) for hour in starts
    ]


@pytest.mark.parametrize(
    ("heading", "hours", "message"),
    [
        ("hour", (1, 23), "no hour 0 and no hour 24"),
        ("hour", (0, 24), "both an hour 0 and an hour 24"),
        ("hour_1_24", (0,), "row 2, column hour, value '2028-02-01 0'"),
    ],
)
def test_the_numbering_of_hours_is_never_guessed(tmp_path, heading, hours, message):
    with pytest.raises(InputError, match=message):
        read(
            tmp_path, f"unit,date,{heading},mw\n" + "".join(f"A,2028-02-01,{h},1\n" for h in hours)
        )


def test_column_numbers_and_totals_are_passed_over_but_a_unit_named_total_is_not(tmp_path):
    notices = []
    text = (
        "ЕГО;Час;Мощность (МВт)\n1;2;3\nTotal;1 февраля 2028 г. 3:00 МСК;5\n"
        "Итого по станции;;5\n;Всего:;5"
    )
    assert read(tmp_path, text, notices) == [("Total", datetime(2028, 2, 1, 3), 5)]
    assert len(notices) == 2


@pytest.mark.parametrize("encoding", ["cp866", "koi8-r"])
def test_older_russian_code_pages_are_recognised_with_a_notice(tmp_path, encoding):
    notices = []
    text = "ЕГО;Час;Мощность\nПервая тепловая станция;01.02.2028 0:00;1"
    assert read(tmp_path, text.encode(encoding), notices)[0][0] == "Первая тепловая станция"
    assert encoding in notices[0]


def test_a_point_that_could_group_thousands_is_not_read_in_silence(tmp_path):
    notices = []
    read(tmp_path, "unit;hour;mw\nA;01.02.2028 0:00;1.234", notices)
    assert notices == ["output.csv: the point in column mw is read as decimal"]


def test_quoted_cells_read_as_bare_ones(tmp_path):
    text = '"unit","hour","mw"\r\n"A","2028-02-01T00:00",""\r\n'
    assert read(tmp_path, text) == [("A", datetime(2028, 2, 1), None)]


def xls_with_an_error():
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for number, row in enumerate([HEADER, ["A", "2028-02-01T00:00"]]):
        for place, value in enumerate(row):
            sheet.write(number, place, value)
    sheet.row(1).set_cell_error(2, "#DIV/0!")
    book.save(content)
    return content.getvalue()


FORMULA = xlsx(lambda sheet: sheet.write_formula(1, 2, "=1+6", None, 7))
REFUSED = {
    "value '#DIV/0!'": xlsx(lambda sheet: sheet.write_formula(1, 2, "=1/0", None, "#DIV/0!")),
    "row 2, column mw, value '#DIV/0!'": xls_with_an_error(),
    "no saved result": rewritten(FORMULA, b"<v>7</v>", b"<v/>"),
    "is merged": xlsx(lambda sheet: sheet.merge_range(1, 2, 2, 2, 5)),
    "keep codes as text": xlsx(lambda sheet: sheet.write(1, 0, 1234567890123456789)),
    "clear stray ones": xlsx(lambda sheet: sheet.write(1_000_000, 16_000, 1)),
    "deeper than": rewritten(FORMULA, b"<v>7</v>", b"<a>" * 99 + b"</a>" * 99),
    "XML entities": rewritten(FORMULA, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
    "damaged or locked": FORMULA[:1000],
    "serial number": b"unit,hour,mw\nA,46784.5,1",
    "row 3: is UTF-8 except": "unit,hour,mw\nПервая тепловая станция,,\n".encode() + b"\xc0,,",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_would_be_misread_is_refused_with_its_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message])


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", b"unit,hour,mw"),
        ("ROWS", b"unit,hour,mw\n\n\n"),
        ("COLUMNS", b"unit,hour,mw"),
        ("EXPANDED_BYTES", FORMULA),
    ],
    ids=["bytes", "rows", "columns", "expansion"],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="the limit is 2"):
        read(tmp_path, content)


def test_a_code_that_lost_its_zeros_gets_a_hint():
    assert "'007'? A spreadsheet drops leading zeros" in did_you_mean("7", ["007", "71"])


SEEDS = [
    b'unit,hour,mw\nA,2028-02-01T00:00+03:00,1.5\n"B",2028-02-01T01:00,\n',
    "Отчёт\r\nЕГО;Дата;Час;Мощность\r\nA;01.02.2028;24;1 000,5\r\nИтого;;;1\r\n".encode("cp1251"),
    FORMULA,
]


@settings(max_examples=300)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 3), st.binary(max_size=3))),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, seed, edits):
    content = bytearray(seed)
    for place, length, inserted in edits[:4]:
        start = place % len(content)
        content[start : start + length] = inserted
    with suppress(InputError):
        assert all(unit and hour for unit, hour, _ in read(tmp_path, bytes(content)))
