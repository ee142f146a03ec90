"""What Russian Excel saves must read as the clean file does, or be refused with the cause."""

import io
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.common.tables.case import read_case
from orem.common.tables.dates import DATE, MOMENT, MONTH
from orem.common.tables.kinds import CODE, FLAG
from orem.common.tables.numbers import MW, SHARE, SIGNED_MW
from orem.common.tables.reader import read_table
from orem.common.tables.schema import Column, Table
from orem.common.tables.writer import write_csv
from orem.suite import catalogue

TABLE = Table(
    "plants",
    "Станции",
    "",
    key=("code",),
    columns=(
        Column("code", CODE, "Код"),
        Column("mw", MW, "Мощность"),
        Column("since", DATE, "Дата"),
        Column("open", FLAG, "Работает", optional=True, default=False),
    ),
)
ROWS = [
    ("007", Decimal("1234.5"), date(2028, 2, 1), True),
    ("ГЭС", Decimal("0.1"), date(2028, 12, 31), False),
]
RUSSIAN = "Список станций\r\n\r\nКод;Мощность;Дата;Работает\r\n007;1\u00a0234,5;01.02.2028;ИСТИНА\r\n;;;\r\n ГЭС ;0,1;31.12.2028;нет\r\n"  # noqa: E501
HEADER = "code,mw,since,open\n"


def read(folder, content, name="plants.csv", notices=None):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return (
        read_case(folder, {"plants": TABLE}, notices).frames["plants"].select(*TABLE.schema).rows()
    )


@pytest.mark.parametrize(
    "encoding", ["cp1251", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
)
@pytest.mark.parametrize("separator", [";", "\t"])
def test_russian_excels_text_files(tmp_path, encoding, separator):
    assert read(tmp_path, RUSSIAN.replace(";", separator).encode(encoding)) == ROWS


def test_a_comma_separated_file_with_quoted_decimal_commas(tmp_path):
    assert read(tmp_path, HEADER + '007,"1 234,5",2028-02-01,да\nГЭС,"0,1",2028-12-31,\n') == ROWS


CELLS = [
    ["Список"],
    [],
    ["code", "mw", "since", "open"],
    ["007", 1234.5, datetime(2028, 2, 1), True],
    ["ГЭС", 0.3 - 0.2, datetime(2028, 12, 31), "ЛОЖЬ"],
]


@pytest.mark.parametrize("name", ["plants.xlsx", "case.xlsx"])
def test_xlsx_as_one_table_or_as_the_whole_case(tmp_path, name):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet("Станции")
        for number, row in enumerate(CELLS):
            sheet.write_row(number, 0, row)
    assert read(tmp_path, content.getvalue(), name) == ROWS


def test_xls(tmp_path):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Лист1")
    for number, row in enumerate(CELLS):
        for place, value in enumerate(row):
            form = "DD.MM.YYYY" if isinstance(value, datetime) else "General"
            sheet.write(number, place, value, xlwt.easyxf(num_format_str=form))
    book.save(content)
    assert read(tmp_path, content.getvalue(), "plants.xls") == ROWS


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("\n\nA,x,2028-01-01,", "plants.csv, row 4, column mw, value 'x': is not a number"),
        ("A,NaN,2028-01-01,", "is not a number"),
        ("A,-1,2028-01-01,", "must be at least 0"),
        ("A,0.0001,2028-01-01,", "more than 3 decimal places"),
        ("A,,2028-01-01,", "column mw, value '': must not be blank"),
        ("A,1,30.02.2028,", "no such date"),
        ("A,1,01/02/2028,", "cannot be told apart"),
        ("A,1,5,2028-01-01,true", "has 5 cells but the header has 4"),
        ('A,"1,234",2028-01-01,', "could be decimal or could group thousands"),
        ('A,1.234,2028-01-01,\nB,"0,5",2028-01-01,', "row 2, column mw, value '1.234': its mark"),
        ('"A,1,2028-01-01,\nB,1,2028-01-01,', "never closed"),
        (
            "A,1,2028-01-01,\nA,2,2028-01-01,",
            "row 3, column code, value 'A': repeats the key of row 2",
        ),
    ],
)
def test_a_bad_cell_is_refused_with_its_place(tmp_path, rows, message):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, HEADER + rows)
    assert message in str(refusal.value)


def test_a_refusal_lists_the_first_50_problems_and_counts_all(tmp_path):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, HEADER + "".join(f"A{n},x,y,\n" for n in range(70)))
    assert (len(refusal.value.problems), refusal.value.count) == (50, 140)


def test_what_matches_nothing_gets_a_notice_with_the_nearest_name(tmp_path):
    notices = []
    (tmp_path / "plant.csv").touch()
    (tmp_path / "README.md").touch()
    read(tmp_path, "code;mw;since;opne\nA;1,234;01.01.2028;да", notices=notices)
    assert notices == [
        "plant.csv matches no table and is ignored; did you mean 'plants'?",
        "plants.csv: column 'opne' matches nothing and is ignored; did you mean 'open'?",
        "plants.csv: the comma in column mw is read as decimal",
    ]


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (MONTH, "янв.28", date(2028, 1, 1)),
        (MONTH, "01.2028", date(2028, 1, 1)),
        (MOMENT, "14.02.2025 9:00", datetime(2025, 2, 14, 9)),
        (MOMENT, "2025-02-14T15:00:00Z", datetime(2025, 2, 14, 18)),
        (SHARE, "8,5%", Decimal("0.085")),
        (SIGNED_MW, "−1 000", -1000),
        (MW, "1,234.5", Decimal("1234.5")),
        (MW, "1E+3", 1000),
    ],
)
def test_other_spellings(kind, text, value):
    assert kind.parse(text) == value


@given(code=st.text("'=+-@a,;\"Я", min_size=1, max_size=5), mw=st.decimals(0, 10**12, places=3))
def test_what_is_written_reads_back_and_is_no_formula(tmp_path, code, mw):
    content = io.BytesIO()
    write_csv(TABLE, TABLE.frame([{"code": code, "mw": mw, "since": date(2028, 1, 1)}]), content)
    assert content.getvalue().decode().splitlines()[1].removeprefix('"')[0] not in "=+-@"
    assert read(tmp_path, content.getvalue()) == [(code, mw, date(2028, 1, 1), False)]


def test_a_large_file_is_read_as_a_small_one_is(tmp_path, monkeypatch):
    """Its columns are converted in parallel."""
    monkeypatch.setattr("orem.common.tables.reader._LARGE_ROWS", 0)
    table = catalogue.table("cpi")
    (tmp_path / "cpi.csv").write_text("year;percent\n2018;104,27\n2019;103,05\n")
    rows = read_table(tmp_path / "cpi.csv", table, []).select(*table.schema).rows()
    assert rows == [(2018, Decimal("104.27")), (2019, Decimal("103.05"))]
    (tmp_path / "cpi.csv").write_text("year;percent\n2018;104,27\n2019;x\n")
    with pytest.raises(InputError, match="row 3, column percent, value 'x'"):
        read_table(tmp_path / "cpi.csv", table, [])
