"""A case reads alike whatever holds it: code pages, kinds of workbook, zips and odd names."""

import base64
import io
import random
import unicodedata
import zipfile
from contextlib import suppress

import pytest

from orem.common.errors import InputError
from orem.common.tables import limits
from orem.common.tables.case import read_case
from orem.common.tables.case_files import opened
from orem.common.tables.kinds import CODE
from orem.common.tables.numbers import MW
from orem.common.tables.schema import Column, Table
from orem.suite import catalogue
from tests.common.workbook_kinds import (
    WRITERS,
    Page,
    html,
    ods,
    unzipped,
    xls95,
    xlsb,
    xlsx,
    xml2003,
    zipped,
)

COLUMNS = (Column("code", CODE, "Краткий код"), Column("mw", MW, "Мощность"))
TABLE = Table("plants", "Районы", "", key=("code",), columns=COLUMNS)
PAGE = Page([["Краткий код", "Мощность"], ["Енисей", 1234.5]], name="Районы")
CSV = "Краткий код;Мощность\nЕнисей;1 234,5\n"
ROWS = [("Енисей", 1234.5)]


def rows_of(path, notices=None):
    told = [] if notices is None else notices
    rows = read_case(path, {"plants": TABLE}, told).frames["plants"].select(*TABLE.schema).rows()
    assert notices is not None or not told
    return rows


def read(folder, name, content, notices=None):
    (folder / name).write_bytes(content)
    return rows_of(folder, notices)


@pytest.mark.parametrize("header", ["code;mw", "Краткий код;Мощность"])
@pytest.mark.parametrize("page", ["cp1251", "cp866", "koi8-r"])
def test_no_break_spaces_in_every_row_do_not_change_the_code_page(tmp_path, header, page):
    text = f"{header}\nПервая тепловая станция;1\n"
    text += "".join(f"U{n};1\u00a0000\u00a0{n:03},5\n" for n in range(500))
    notices = []
    rows = read(tmp_path, "plants.csv", text.encode(page), notices)
    assert rows[:2] == [("Первая тепловая станция", 1), ("U0", 1_000_000.5)]
    assert len(notices) == (page != "cp1251")


def test_windows_1251_with_no_letter_but_its_no_break_spaces(tmp_path):
    text = "code;mw\n" + "".join(f"U{n};90\u00a0000,5\n" for n in range(50))
    assert read(tmp_path, "plants.csv", text.encode("cp1251"))[0] == ("U0", 90_000.5)


@pytest.mark.parametrize(
    ("declared", "page", "name"),
    [
        (1251, "cp1251", "Енисей"),
        (None, "cp1251", "Енисей"),
        (1252, "cp1251", "Енисей"),
        (1252, "cp1252", "Énergie"),
        (866, "cp866", "Енисей"),
        (None, "cp866", "Первая тепловая станция"),
    ],
)
def test_excel_95_in_its_code_page(tmp_path, declared, page, name):
    rows = [[b"title \x98"], [b"code", b"mw"], [name.encode(page), b"5"]]
    assert read(tmp_path, "plants.xls", xls95(rows, declared)) == [(name, 5)]


@pytest.mark.parametrize(
    ("write", "name"),
    [
        *((write, "plants.xls") for write in WRITERS),
        (ods, "plants.ods"),
        (ods, "case.ods"),
        (xlsb, "plants.xlsb"),
        (xlsb, "case.xlsb"),
        (xml2003, "case.xls"),
        (xml2003, "plants.xml"),
        (html, "plants.html"),
    ],
)
def test_each_kind_of_workbook_whatever_its_name(tmp_path, write, name):
    assert read(tmp_path, name, write(PAGE)) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("write", [html, xml2003])
def test_markup_in_any_encoding(tmp_path, write, encoding):
    text = "\r\n" + write(PAGE).decode("cp1251")
    assert read(tmp_path, "plants.xls", text.encode(encoding)) == ROWS


def test_a_web_page_with_a_title_entities_and_a_table_for_its_header(tmp_path):
    page = """<meta charset="utf-8"><h1>Отчёт</h1><table><tr><th>Краткий<br>код<th>mw</table>
        <table><tr><td><p>&#1045;нисей</p></td><td>1&nbsp;234,5</td></tr></table>""".encode()
    assert read(tmp_path, "plants.xls", page) == ROWS
    archive = b"MIME-Version: 1.0\nContent-Type: text/html\nContent-Transfer-Encoding: base64\n\n"
    assert read(tmp_path, "plants.xls", archive + base64.encodebytes(page)) == ROWS
    notices = []
    read(tmp_path, "plants.xls", page.removesuffix(b"</table>"), notices)
    assert "cut short" in notices[0]
    with pytest.raises(InputError, match="HTML page with no table"):
        read(tmp_path, "plants.xls", b"<html><body>Sign in</body></html>")


@pytest.mark.parametrize(
    ("rename", "target"),
    [
        (lambda name: name.replace("/", "\\"), b'Target="worksheets\\'),
        (
            lambda name: name.replace("shared", "Shared").replace("xl/", "XL/"),
            b'Target="Worksheets/',
        ),
        (lambda name: f"/{name}", b'Target="/xl/worksheets/'),
        (lambda name: name, b'Target="../xl/./worksheets/'),
    ],
    ids=["backslashes", "letter case", "absolute", "dots"],
)
def test_odd_paths_inside_xlsx(tmp_path, rename, target):
    members = unzipped(xlsx(PAGE))
    odd = {rename(n): data.replace(b'Target="worksheets/', target) for n, data in members.items()}
    assert read(tmp_path, "plants.xlsx", zipped(odd)) == ROWS


def test_an_xlsx_with_prefixes_inline_texts_and_no_cell_references(tmp_path):
    sheet = """<x:worksheet xmlns:x="a"><x:sheetData>
        <x:row><x:c t="s"><x:v>0</x:v></x:c><x:c t="str"><x:v>mw_x000D_</x:v></x:c></x:row>
        <x:row><x:c t="inlineStr"><x:is><x:r><x:t>Ени</x:t></x:r><x:r><x:t>сей</x:t></x:r>
        <x:rPh><x:t>x</x:t></x:rPh></x:is></x:c><x:c><x:v>1.2345E3</x:v></x:c></x:row>
        </x:sheetData></x:worksheet>"""
    members = unzipped(xlsx(PAGE)) | {"xl/worksheets/sheet2.xml": sheet}
    assert read(tmp_path, "plants.xlsx", zipped(members)) == ROWS


def test_decomposed_letters_in_names_and_codes(tmp_path):
    def apart(text):
        return unicodedata.normalize("NFD", text)

    page = Page([[apart("Краткий код"), "mw"], [apart("Енисей"), 1234.5]], name=apart("Районы"))
    (tmp_path / "case.xlsx").write_bytes(xlsx(page))
    assert rows_of(tmp_path / "case.xlsx") == ROWS
    (tmp_path / "case.xlsx").unlink()
    assert read(tmp_path, apart("Районы.csv"), apart(CSV).encode()) == ROWS


def test_a_workbook_is_the_case_whatever_lies_beside_it(tmp_path):
    for name in ("desktop.ini", "Thumbs.db", ".DS_Store", "~$case.xlsx"):
        (tmp_path / name).touch()
    assert read(tmp_path, "case.xlsx", xlsx(PAGE)) == ROWS
    notices = []
    assert read(tmp_path, "letter.pdf", b"", notices) == ROWS
    assert len(notices) == 1 and notices[0].startswith("letter.pdf matches no table")


@pytest.mark.parametrize(
    "members",
    [
        {"plants.csv": CSV},
        {"./plants.csv": CSV, "old/plants.csv": ""},
        {"a/": "", "a/b/plants.csv": CSV, "__MACOSX/a/b/._plants.csv": "", "README.txt": ""},
        {"a\\plants.csv": CSV, "Thumbs.db": ""},
        {"/a/plants.csv": CSV},
        {"case/case.xlsx": xlsx(PAGE)},
    ],
)
def test_a_zip_of_the_case_given_or_alone_in_its_folder(tmp_path, members):
    assert read(tmp_path, "case.ZIP", zipped(members)) == ROWS
    assert rows_of(tmp_path / "case.ZIP") == ROWS


@pytest.mark.parametrize("page", ["cp866", "cp1251", "utf-8"])
def test_russian_names_in_a_zip_that_does_not_state_their_encoding(tmp_path, page):
    name = "Март/Районы.csv".encode(page)
    content = zipped({"x" * len(name): CSV}).replace(b"x" * len(name), name)
    assert read(tmp_path, "case.zip", content) == ROWS


def test_a_zip_of_metering_stays_packed_and_keeps_its_folder(tmp_path):
    tables = catalogue.tables()
    (tmp_path / "80020.zip").write_bytes(zipped({"a.xml": ""}))
    with opened(tmp_path / "80020.zip", tables) as path:
        assert path == tmp_path / "80020.zip"
    (tmp_path / "case.zip").write_bytes(zipped({"case/80020/a.xml": ""}))
    with opened(tmp_path / "case.zip", tables) as path:
        assert (path / "80020/a.xml").exists()


def packed_with(method):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        archive.writestr("plants.csv", CSV)
    return content.getvalue()


REFUSED = {
    "cannot be a file's name": zipped({"plants.csv": CSV, "../../x.csv": ""}),
    "folders deep": zipped({"plants.csv": CSV, "a/" * 9 + "x.csv": ""}),
    "unpacks to more than": zipped({"plants.csv": "1" * 10_001}),
    "unusual way": packed_with(zipfile.ZIP_BZIP2),
    "cannot be read as a zip": zipped({"plants.csv": CSV})[:-30],
    "case.zip: holds no table": zipped({"a.txt": ""}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_zip_is_refused_and_leaves_nothing_behind(tmp_path, monkeypatch, message):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 10_000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "a/b"))
    (tmp_path / "a/b").mkdir(parents=True)
    (tmp_path / "case.zip").write_bytes(REFUSED[message])
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path / "case.zip")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a", "b", "case.zip"]


@pytest.mark.parametrize("write", WRITERS)
def test_every_kind_of_workbook_is_held_to_the_limit_on_cells(tmp_path, monkeypatch, write):
    monkeypatch.setattr(limits, "SHEET_CELLS", 3)
    with pytest.raises(InputError, match="spans over 3 cells"):
        read(tmp_path, "plants.xls", write(PAGE))


def test_xml_2003_may_declare_no_entities(tmp_path):
    content = xml2003(PAGE).replace(b"<Workbook", b'<!DOCTYPE a [<!ENTITY b "c">]><Workbook')
    with pytest.raises(InputError, match="XML entities"):
        read(tmp_path, "plants.xls", content)


@pytest.mark.parametrize("write", WRITERS)
def test_a_damaged_workbook_is_read_or_refused_and_never_crashes(tmp_path, write):
    chance, sound = random.Random(14), write(PAGE)

    def damaged(content):
        place = chance.randrange(len(content))
        return content[:place] + bytes([chance.choice(b'\x00\xff019"<')]) + content[place + 1 :]

    for _ in range(40):
        if sound.startswith(b"PK"):
            members = unzipped(sound)
            name = chance.choice([n for n in members if "sheet" in n or "content" in n])
            content = zipped(members | {name: damaged(members[name])})
        else:
            content = damaged(sound)
        with suppress(InputError):
            assert all(code for code, _ in read(tmp_path, "plants.xls", content, []))
