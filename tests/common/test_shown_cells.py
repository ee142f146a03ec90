"""A cell means what its sheet shows, in every kind of workbook."""

import random
from datetime import date, datetime
from decimal import Decimal

import pytest

from orem.common.errors import InputError
from orem.common.tables.dates import DATE, HOUR, MOMENT, MONTH
from orem.common.tables.kinds import CODE, FLAG, TEXT, ZONE
from orem.common.tables.numbers import COUNT, MONEY, MW, QUANTITY, SHARE, Number
from orem.common.tables.reader import read_table
from orem.common.tables.schema import Column, Table
from tests.common.workbook_kinds import (
    WRITERS,
    Page,
    Shown,
    html,
    ods,
    unzipped,
    xls,
    xlsb,
    xlsx,
    xml2003,
    zipped,
)

POINTS = Number(2, percent="points")
FEBRUARY_1 = 46_784  # of 2028
every_kind = pytest.mark.parametrize("write", WRITERS)


@pytest.fixture
def read(tmp_path):
    """The values of the column "b", which stands beside a code "a"."""

    def values(content, kind=MW, notices=None, ru="Б", **settings):
        columns = (
            Column("a", CODE, "А"),
            Column("b", kind, ru, **settings),
            Column("c", MW, "В", optional=True),
        )
        (tmp_path / "t.xls").write_bytes(content)
        table = Table("t", "т", "", key=("a",), columns=columns)
        return read_table(tmp_path / "t.xls", table, [] if notices is None else notices)[
            "b"
        ].to_list()

    return values


def column(*cells, **settings):
    return Page([["a", "b"], *([f"U{n}", cell] for n, cell in enumerate(cells))], **settings)


@every_kind
@pytest.mark.parametrize(
    ("kind", "cell", "value"),
    [
        (CODE, Shown(7, "000", "007"), "007"),
        (CODE, Shown(12345, "000", "12345"), "12345"),
        (CODE, Shown(12, '"G"00\\-00', "G00-12"), "G00-12"),
        (CODE, Shown(1234, "#,##0", "1 234"), "1234"),
        (COUNT, Shown(7, "000", "007"), 7),
        (ZONE, Shown(1, "00", "01"), 1),
        (SHARE, Shown(0.1425, "0.00%", "14,25%"), Decimal("0.1425")),
        (SHARE, Shown(14.25, '0.00"%"', "14,25%"), Decimal("0.1425")),
        (POINTS, Shown(0.1425, "0.00%", "14,25%"), Decimal("14.25")),
        (POINTS, Shown(0.1425, "0%", "14%"), Decimal("14.25")),
        (POINTS, Shown(14.25, "0.00\\%", "14,25%"), Decimal("14.25")),
        (QUANTITY, Shown(1.1, "0%", "110%"), Decimal("1.1")),
        (MW, Shown(1234.567, "#,##0.0", "1 234,6"), Decimal("1234.567")),
        (MW, 1030.1 - 1000, Decimal("30.1")),
        (MW, 0.3 - 0.1 - 0.2, 0),
        (SHARE, 10.1 - 10, Decimal("0.1")),
        (SHARE, 1 / 3, Decimal("0.333333333333333")),
        (
            MOMENT,
            Shown(FEBRUARY_1 + 0.75 - 4e-8, "dd.mm.yy hh:mm", "01.02.28 18:00"),
            datetime(2028, 2, 1, 18),
        ),
        (DATE, Shown(FEBRUARY_1 + 0.4, "dd.mm.yyyy", "01.02.2028"), date(2028, 2, 1)),
    ],
)
def test_a_number_cell_means_what_its_format_shows(read, write, kind, cell, value):
    notices = []
    assert read(write(column(cell)), kind, notices) == [value]
    assert notices == []


@pytest.mark.parametrize("write", [xlsx, xls, xlsb])
def test_dates_that_count_from_1904(read, write):
    page = column(Shown(FEBRUARY_1 + 14, "mmm-yy", "фев.28"), from_1904=True)
    assert read(write(page), MONTH) == [date(2028, 2, 1)]


@every_kind
@pytest.mark.parametrize("code", ["[h]:mm", "h:mm"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_time_cells_up_to_24_00_beside_a_date(read, write, code, from_1904):
    day = Shown(FEBRUARY_1, "dd.mm.yyyy", "01.02.2028")
    rows = [[f"U{h}", day, Shown(h / 24 - 1e-9, code, f"{h}:00")] for h in range(1, 25)]
    content = write(Page([["a", "Дата", "b"], *rows], from_1904=from_1904))
    assert read(content, HOUR) == [datetime(2028, 2, 1, hour) for hour in range(24)]


@every_kind
def test_a_number_cell_is_never_unclear_and_proves_nothing_about_a_text(read, write):
    assert read(write(column("30,5", 100.125, "1,250", 0.5))) == [30.5, 100.125, 1.25, 0.5]
    with pytest.raises(InputError, match=r"row 4, column b, value '1\.250': its mark"):
        read(write(column("30,5", 100.125, "1.250")))


@pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods, xml2003])
@pytest.mark.parametrize("kind", [CODE, MW])
def test_a_value_that_became_a_date_is_refused(read, write, kind):
    with pytest.raises(InputError, match=r"row 2, column b, value '2028-02-01.*is a date cell"):
        read(write(column(Shown(FEBRUARY_1, "d-mmm", "01.фев"))), kind)


def test_codes_that_excel_took_for_other_numbers(read):
    assert read(xlsx(column(Shown(1.1, "0.00", ""), "ТЭЦ\u00a01")), CODE) == ["1.10", "ТЭЦ 1"]
    for cell in (Shown(1e5, "0.00E+00", ""), Shown(0.5, "# ?/?", "")):
        with pytest.raises(InputError, match="keep codes as text"):
            read(xlsx(column(cell)), CODE)


@pytest.mark.parametrize("code", ["01.фев", "1-Feb", "янв.25", "01.02.2003"])
def test_a_code_that_was_saved_as_a_dates_text_gets_a_notice(read, code):
    notices = []
    read(f"a;b\nMAR-25;1\n{code};1".encode(), notices=notices)
    assert len(notices) == 1 and f"the code {code!r} in column a, row 3, looks like" in notices[0]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (Shown(0.9, "0%", "90%"), "value '90%': is not a number"),
        (Shown(90_000, "#,##0,", "90"), "shows it in thousands"),
        (30.1000001, "more than 3 decimal places"),
        (100 / 3, "more than 3 decimal places"),
    ],
)
def test_what_the_format_or_the_places_put_in_doubt_is_refused(read, cell, message):
    with pytest.raises(InputError, match=message):
        read(xlsx(column(cell)))


def test_a_format_that_shows_another_unit_gets_a_notice(read):
    notices = []
    read(xlsx(column(Shown(5, '0" кВт"', ""), Shown(5, '0.00" руб."', ""))), notices=notices)
    assert len(notices) == 1 and "column b show 'кВт' by their format" in notices[0]


def test_binary_noise_never_changes_a_sum_of_kopecks():
    chance = random.Random(14)
    for _ in range(2000):
        a, b = (chance.randrange(10 ** chance.randint(2, 9)) for _ in range(2))
        assert MONEY.parse(f"{(a + b) / 100 - b / 100:.15g}") == Decimal(a) / 100


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_formula_that_was_never_calculated_is_no_zero_and_no_blank(read, write):
    for kind in (MW, CODE, TEXT):
        with pytest.raises(InputError, match=r"row 2, column b.*formula with no saved result"):
            read(write(column("=1+1")), kind, blank=True)


def test_a_calculated_zero_is_read(read):
    members = unzipped(xlsx(column("=1-1")))
    book = members["xl/workbook.xml"]
    members["xl/workbook.xml"] = book.replace(b' fullCalcOnLoad="1"', b"")
    assert read(zipped(members)) == [0]
    members["xl/workbook.xml"], notices = book.replace(b'fullCalcOnLoad="1', b'calcOnSave="0'), []
    assert read(zipped(members), notices=notices) == [0]
    assert "saved without recalculating" in notices[0]


def test_a_calculated_blank_in_xls_is_read(read):
    content = xls(column("=1+1", '=""'))
    two = bytes.fromhex("0000000000000040")
    calculated = content.replace(bytes.fromhex("030000000000ffff"), two, 1)
    assert read(calculated, blank=True) == [2, None]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ('<t:table-cell t:formula="of:=1+1"/>', "no saved result"),
        ('<t:table-cell t:formula="of:=1/0" o:value="0"><x:p>#ДЕЛ/0!</x:p></t:table-cell>', "ДЕЛ"),
    ],
)
def test_formulas_without_a_value_in_ods(read, cell, message):
    members = unzipped(ods(column(None)))
    members["content.xml"] = members["content.xml"].replace(b"<t:table-cell/>", cell.encode(), 1)
    with pytest.raises(InputError, match=message):
        read(zipped(members), blank=True)


def test_a_formula_without_a_value_in_xml_2003(read):
    content = xml2003(column(None)).replace(b"</Row></T", b'<Cell ss:Formula="=1"/></Row></T')
    with pytest.raises(InputError, match="no saved result"):
        read(content, blank=True)


@pytest.mark.parametrize("dash", ["-", "–", "—", "−", "--", " ― "])
@pytest.mark.parametrize("kind", [CODE, TEXT, MW, DATE, ZONE, FLAG])
def test_a_dash_is_a_blank_with_a_notice_or_is_refused(read, dash, kind):
    content, notices = f"a;b\nU;{dash}".encode(), []
    assert read(content, kind, notices, optional=True) == [None]
    assert len(notices) == 1 and "a dash in column b is read as blank" in notices[0]
    with pytest.raises(InputError, match=r"row 2, column b.*is a dash"):
        read(content, kind)


def test_a_dash_is_refused_where_a_blank_stands_for_more_than_nothing(read):
    assert read(b"a,b\nU,-", optional=True, default=0) == [0]
    with pytest.raises(InputError, match="is a dash"):
        read(b"a,b\nU,-", optional=True, default=1)


@every_kind
@pytest.mark.parametrize(
    ("row", "span", "message"),
    [
        (
            ["U", None, 5],
            (1, 1, 2, 3),
            "row 2, column b, value '5': is merged with the cells beside",
        ),
        (["U", 5], (1, 1, 1, 2), "row 2, column b, value '5': is merged with the cells beside"),
        (
            ["U", None, 5],
            (1, 2, 2, 2),
            "row 2, column b, value '5': is merged with the cells below",
        ),
    ],
)
def test_a_merged_value_is_refused(read, write, row, span, message):
    with pytest.raises(InputError, match=message):
        read(write(Page([["a", "note", "b", "c"], row, ["V"]], [span])), blank=True)


@every_kind
def test_merged_cells_that_hide_nothing_are_read(read, write):
    rows = [["Отчёт"], ["a", "b", None, "c"], ["U", 5, None, 1], ["V"], ["Итого", None, None, 1]]
    spans = [(0, 0, 0, 3), (1, 1, 1, 2), (2, 2, 1, 2), (3, 3, 1, 3), (4, 4, 0, 2)]
    assert read(write(Page(rows, spans)), blank=True) == [5, None]


def test_a_day_in_a_row_is_read_by_the_format_of_each_hour(tmp_path):
    columns = (Column("hour", HOUR, "Час"), Column("mw", MW, "Мощность, МВт"))
    table = Table("t", "т", "", key=("hour",), columns=columns)
    rows = [["Дата", *range(1, 25)], ["01.02.2028", "30,5", *[100.125] * 23]]
    (tmp_path / "t.xlsx").write_bytes(xlsx(Page(rows)))
    assert read_table(tmp_path / "t.xlsx", table, [])["mw"].to_list() == [30.5, *[100.125] * 23]
    (tmp_path / "t.xlsx").write_bytes(xlsx(Page(rows, [(1, 1, 2, 3)])))
    with pytest.raises(InputError, match="is merged with the cells beside"):
        read_table(tmp_path / "t.xlsx", table, [])


def test_binary_noise_in_another_unit_is_converted(read):
    page = Page([["a", "Б, кВт"], ["U", 1030.0 - 1000 - 1e-13]])
    assert read(xlsx(page), ru="Б, МВт") == [Decimal("0.03")]


@every_kind
def test_what_is_hidden_is_read_with_a_notice(read, write):
    rows = [["Отчёт"], ["a", "b", "c"], ["U", 1], ["V", 2], ["W", 3]]
    page, notices = Page(rows, [], (0, 3, 4), (1, 2), hidden=write is not html), []
    assert read(write(page), notices=notices) == [1, 2, 3]
    assert notices == [
        *["t.xls: the sheet is hidden, and is read"] * page.hidden,
        "t.xls: 2 hidden rows, the first of them row 4, are read like the others; "
        "delete them if they are not meant",
        "t.xls: column b is hidden, and is read",
    ]


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (MOMENT, "11.02.25 10:00", datetime(2025, 2, 11, 10)),
        (DATE, "31.12.35", date(2035, 12, 31)),
        (DATE, "31.12.69", date(2069, 12, 31)),
        (DATE, "01.01.70", date(1970, 1, 1)),
        (DATE, "11-Feb-25", date(2025, 2, 11)),
        (DATE, "11.02.2025 г.", date(2025, 2, 11)),
        (MONTH, "03.24", date(2024, 3, 1)),
        (MONTH, "01.03.24", date(2024, 3, 1)),
    ],
)
def test_a_year_of_two_digits(kind, text, value):
    assert kind.parse(text) == value


@pytest.mark.parametrize(
    ("kind", "text"), [(MONTH, "01.03"), (DATE, "25-02-11"), (DATE, "1.2.202")]
)
def test_a_short_date_that_could_be_another_is_refused(kind, text):
    with pytest.raises(ValueError, match="must be"):
        kind.parse(text)
