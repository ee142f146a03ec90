"""The cases of `expect/`: each gives its figures, or names what is wrong with it."""

import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from orem.common.errors import InputError
from orem.suite.run import run_case
from tests.support import orem, read_rows

FOLDER = Path(__file__).parent / "expect"
CASES = sorted(path.parent for path in FOLDER.rglob("expect.toml"))
# Each year's register states its own volumes, so orem names the missing row and invents none.
NAMED_ONLY = {"two-years-mandatory"}


def figure(out, question):
    place, *terms = question.split()
    table, column = place.split(".")
    wanted = dict(term.split("=", 1) for term in terms)
    rows = [row for row in read_rows(out / f"{table}.csv") if wanted.items() <= row.items()]
    return len(rows) if column == "rows" else sum(Decimal(row[column] or 0) for row in rows)


def run(command, case, out):
    """Whether it was refused, and all that it said."""
    if command == "check":
        done = orem("check", case, "--out", out)
        return done.returncode != 0, done.stdout + done.stderr
    notices = []
    try:
        return False, " ".join([*run_case(case, out, notices).headlines, *notices])
    except InputError as error:
        return True, " ".join([str(error), *notices])


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.name}")
def test_a_case_gives_its_figures_or_names_its_fault(case, tmp_path):
    expect = tomllib.loads((case / "expect.toml").read_text(encoding="utf-8"))
    *earlier, last = expect.get("runs", ["case"])
    command = expect.get("command", "run")
    for step in earlier:
        refused, said = run(command, case / step, tmp_path)
        assert not refused, said
    refused, said = run(command, case / last, tmp_path)
    if refused or "figures" not in expect or case.name in NAMED_ONLY:
        said = said.replace(str(case), "").lower()
        assert any(name.lower() in said for name in expect.get("or_names", ())), said
        return
    right = dict(each.rsplit(" = ", 1) for each in expect["figures"])
    assert {q: figure(tmp_path, q) for q in right} == {q: Decimal(v) for q, v in right.items()}
