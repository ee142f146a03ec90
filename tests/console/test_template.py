"""The blank workbook, filled in as Excel would save it, is a case."""

import io
import re
import zipfile
from xml.sax.saxutils import escape

import pytest
from python_calamine import CalamineWorkbook

from orem.common.errors import InputError
from orem.common.tables.numbers import Number
from orem.console.words import Words
from orem.console.workbook import usual_tables, write_template
from orem.suite import catalogue
from orem.suite.cases import load_case
from orem.suite.example import build_example
from tests.support import CASES, assert_matches, orem


def cell(column, value):
    if isinstance(column.kind, Number) and value is not None:
        digits = column.kind.show(value)
        if len(digits) <= 15:  # all that Excel keeps of a number
            return f"<c><v>{digits}</v></c>"
    return f'<c t="inlineStr"><is><t>{escape(Words("ru").value(column, value))}</t></is></c>'


def filled(template, frames, target):
    """Types the rows under the template's own headings, in their Russian spellings."""
    names = CalamineWorkbook.from_filelike(io.BytesIO(template)).sheet_names
    members = {
        f"xl/worksheets/sheet{names.index(catalogue.table(name).ru) + 1}.xml": name
        for name in frames
    }
    with zipfile.ZipFile(io.BytesIO(template)) as blank, zipfile.ZipFile(target, "w") as book:
        for member in blank.namelist():
            content = blank.read(member)
            if member in members:
                table = catalogue.table(members[member])
                rows = "".join(
                    f'<row r="{number}">'
                    + "".join(cell(c, row[c.name]) for c in table.columns)
                    + "</row>"
                    for number, row in enumerate(frames[table.name].to_dicts(), 2)
                )
                content = content.replace(b"</sheetData>", f"{rows}</sheetData>".encode())
            book.writestr(member, content)
    return target


def blank(*names):
    write_template(content := io.BytesIO(), names)
    return content.getvalue()


def test_the_template_filled_in_part_runs_as_the_case_does(tmp_path):
    assert orem("template", tmp_path / "blank.xlsx").returncode == 0
    frames = load_case(CASES / "auction-by-hand").frames
    case = filled((tmp_path / "blank.xlsx").read_bytes(), frames, tmp_path / "case.xlsx")
    done = orem("run", case, "--out", tmp_path / "out")
    assert (done.returncode, "ignored" in done.stderr) == (0, False), done.stderr
    assert_matches(CASES / "auction-by-hand" / "expected", tmp_path / "out")
    assert orem("template", case).returncode == 2  # a filled workbook is never overwritten


def test_every_table_of_the_example_is_read_back_from_its_sheet(tmp_path):
    frames = {
        table.name: table.conform(frame).head(48 if "hour" in table.key else frame.height)
        for table, frame in build_example().tables.items()
        if frame.height
    }
    case = load_case(filled(blank(*frames), frames, tmp_path / "case.xlsx"))
    assert case.frames.keys() == frames.keys()
    for name, frame in frames.items():
        columns = list(catalogue.table(name).schema)
        assert case.frames[name].select(columns).equals(frame.select(columns)), name


def test_each_input_has_a_sheet_and_each_heading_a_russian_note():
    assert {"units", "bids", "telemetry", "deviations", "mandatory"} <= {
        t.name for t in usual_tables()
    }
    with zipfile.ZipFile(io.BytesIO(blank("bids"))) as book:
        notes = re.findall(r"<t[^>]*>([^<]*)</t>", book.read("xl/comments1.xml").decode())
    assert len(notes) == len(catalogue.table("bids").columns)
    price = next(note for note in notes if note.endswith("(price)"))
    assert "ценоприним" in price and not re.search("[a-z]", price.removesuffix("(price)"))


def test_an_untouched_template_is_no_case(tmp_path):
    (tmp_path / "case.xlsx").write_bytes(blank())
    with pytest.raises(InputError, match="holds no table"):
        load_case(tmp_path / "case.xlsx")
