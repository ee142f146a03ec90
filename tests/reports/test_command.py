"""`orem check`, its files and their explanations, in both languages."""

import ast
import json
import os
import re
import zipfile
from pathlib import Path
from string import Formatter

import pytest
from python_calamine import CalamineWorkbook

import orem.cli.commands.check
import orem.common.reports
import orem.suite.check
from orem.common.errors import InputError
from orem.common.reports.layouts import LAYOUTS
from orem.console.voices import voice_of
from orem.suite.check.explain import COLUMNS, find, tree_of
from orem.suite.check.folder import reopened, write_folder
from orem.suite.check.hours import SUM_NAMES
from orem.suite.check.page import FATES, VERDICTS
from orem.suite.check.voice import FIGURES
from orem.suite.explain import walk
from tests.reports import samples
from tests.reports.samples import D, check, hourly, month_of, register, xls
from tests.support import edit, read_rows
from tests.support import orem as run

EN, RU = voice_of("en"), voice_of("ru")
HOSTILE = "=<b>{x}</b>"


@pytest.fixture(scope="module")
def checked():
    hours = hourly(["GPRIMER1", "PPRIMER1"])
    reports = [hours, *samples.balancing_of(hours), *month_of(), *month_of("auction")[1:]]
    reports[5].change(2, amount=250).put(2, seller=HOSTILE)
    return check(*reports, b"notes")


def test_the_command_writes_its_files_and_a_difference_is_explained_down_to_its_cells(tmp_path):
    (tmp_path / "итог.xls").write_bytes(xls(register().change(2, amount=250)))
    (tmp_path / "письмо.txt").write_text("hello")
    out = tmp_path / "out"
    done = run("check", tmp_path, "--out", out, env=os.environ | {"OREM_LANG": "ru"})
    assert done.returncode == 0
    assert "Не прочитан: письмо.txt" in done.stderr
    assert "разница 250,00" in done.stdout
    rows = read_rows(out / "checks.csv")
    assert list(rows[0]) == [
        *("month", "report", "gtp", "counterparty", "contract", "figure"),
        *("theirs", "ours", "difference", "verdict", "reason"),
    ]
    (row,) = (row for row in rows if row["verdict"] == "differs")
    assert (row["month"], row["figure"], row["difference"]) == ("2024-03", "cost", "250.00")
    (tmp_path / "итог.xls").unlink()
    key = (f"{name}={row[name]}" for name in ("gtp", "counterparty", "figure"))
    tree = json.loads(run("explain", "--out", out, "checks", "ours", *key, "--json").stdout)
    assert (tree["rule"], tree["value"]) == ("S4", row["ours"])
    places = [(leaf["source"]["file"], leaf["source"]["cell"]) for leaf in tree["inputs"]]
    assert places == [("итог.xls[Лист1]", "L8"), ("итог.xls[Лист1]", "M8")]


def test_with_no_report_to_read_the_command_refuses_and_writes_nothing(tmp_path):
    (tmp_path / "a.xls").write_bytes(xls([["Финансовый отчет"]]))
    done = run("check", tmp_path / "a.xls", "--out", tmp_path / "out")
    assert (done.returncode, (tmp_path / "out").exists()) == (2, False)
    assert "a.xls[Лист1]: is no known report; it begins «Финансовый отчет»" in done.stderr


def test_the_same_reports_give_the_same_bytes_and_users_text_stays_text(checked, tmp_path):
    write_folder(checked, RU, tmp_path / "a")
    write_folder(reopened(tmp_path / "a", EN), RU, tmp_path / "b")
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes(), file.name
    assert f"'{HOSTILE}" in {row["counterparty"] for row in read_rows(tmp_path / "a/checks.csv")}
    page = (tmp_path / "a/checks.html").read_text("utf-8")
    assert (HOSTILE in page, "=&lt;b&gt;{x}" in page) == (False, True)
    assert not re.search(r"<script|https?:", page)
    book = CalamineWorkbook.from_path(tmp_path / "a/checks.xlsx")
    difference = book.get_sheet_by_name("Расхождения").to_python()[3]
    assert (difference[3], difference[8]) == (HOSTILE, 250)
    with zipfile.ZipFile(tmp_path / "a/checks.xlsx") as parts:
        sheets = [parts.read(name) for name in parts.namelist() if "worksheets/sheet" in name]
    assert len(sheets) == 7
    assert all(b'fitToPage="1"' in xml and b"<f>" not in xml for xml in sheets)


def test_a_folder_whose_verdicts_were_changed_is_not_explained(tmp_path):
    write_folder(check(register(sellers=1, gtps=1)), EN, tmp_path)
    edit(tmp_path / "checks.csv", "not_checked", "agrees")
    with pytest.raises(InputError, match="run `orem check` again"):
        reopened(tmp_path, EN)


def test_every_row_is_found_by_its_key_and_every_figure_of_ours_ends_in_cells(checked):
    for row in checked.checks:
        assert find(checked.checks, row.key) is row
        trees = {column: tree_of(row, column, EN) for column in COLUMNS}
        assert all("rule" in step or "source" in step for t in trees.values() for step in walk(t))
        for column in ("theirs", "ours", "difference"):
            figure = getattr(row, column)
            assert figure is None or D(trees[column]["value"]) == figure
        assert row.ours is None or any("source" in step for step in walk(trees["ours"]))


def templates():
    folders = [Path(each.__file__).parent for each in (orem.common.reports, orem.suite.check)]
    files = [file for folder in folders for file in folder.glob("*.py")]
    for file in (*files, Path(orem.cli.commands.check.__file__)):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            match node:
                case ast.Call(
                    ast.Name("Message" | "t" | "voice" | "self"), [ast.Constant(text), *_]
                ) | ast.Assign([ast.Name("template")], ast.Constant(text)):
                    yield text
    for file in (folders[1] / "templates").glob("*.html"):
        yield from re.findall(r'\bt\("([^"]*)"', file.read_text("utf-8"))
    for names in (FIGURES, VERDICTS, FATES, SUM_NAMES):
        yield from names.values()
    yield from (*(layout.label for layout in LAYOUTS), "Volume or cost")


def test_every_message_has_its_russian_with_the_same_arguments():
    def arguments(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    assert set(templates()) ^ RU.texts.keys() == set()
    assert [text for text, ru in RU.texts.items() if arguments(text) != arguments(ru)] == []
