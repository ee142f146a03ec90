"""Helpers that tests of every service share."""

import csv
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from pathlib import Path

import pytest

from orem.suite import catalogue
from orem.suite.explain import Explainer, walk
from orem.suite.results import Results
from orem.suite.workspace import stored_views

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "scenarios" / "cases"
SHARED = Path(os.environ.get("OREM_SHARED", ROOT.parent / "shared"))
OREM = [sys.executable, "-m", "orem.cli"]


def shared(path):
    """Real data that the project may not hold. The test is skipped where it is absent."""
    if not (SHARED / path).exists():
        pytest.skip(f"{path} is not in the shared folder (set OREM_SHARED)")
    return SHARED / path


def orem(*arguments, **options):
    command = [*OREM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_case(folder, base=None, **tables):
    """A case from CSV texts, over a copy of the `base` case. None removes a table."""
    if base:
        shutil.copytree(CASES / base, folder, ignore=shutil.ignore_patterns("expected"))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        if text is None:
            (folder / f"{name}.csv").unlink()
        else:
            lines = (line.strip() for line in text.strip().splitlines())
            (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def _is_nonzero_amount(text):
    try:
        return "." in text and Decimal(text) != 0
    except InvalidOperation:
        return False


def assert_matches(expected, out):
    """A blank is compared only in `vat`. Further rows are allowed if their amounts are zero."""
    files = sorted(expected.glob("*.csv"))
    assert files
    for file in files:
        key = catalogue.table(file.stem).key
        got = {tuple(row[name] for name in key): row for row in read_rows(out / file.name)}
        for row in read_rows(file):
            wanted = {name: text for name, text in row.items() if text or name == "vat"}
            found = got.pop(tuple(row[name] for name in key), {})
            assert {name: found.get(name) for name in wanted} == wanted, file.name
        assert [row for row in got.values() if any(map(_is_nonzero_amount, row.values()))] == []


@contextmanager
def results_in(out):
    with stored_views(out) as views:
        yield Results(views)


def explain(out, table, column, **key):
    with results_in(out) as results:
        return Explainer(results).explain(table, column, {k: str(v) for k, v in key.items()})


def rules_in(tree):
    return {step["rule"] for step in walk(tree) if "rule" in step}


def sources_in(tree):
    return {
        (step["source"]["table"], step["source"]["row"])
        for step in walk(tree)
        if "rule" not in step
    }


def assert_explainable(out, rows_per_table=4):
    """Each column of some rows of every result has a trace that arrives at the stored figure."""
    with results_in(out) as results:
        explainer = Explainer(results)
        for table in results.tables:
            frame = results.frame(table)
            for row in frame.sample(min(rows_per_table, frame.height), seed=1).to_dicts():
                for column in (name for name in table.schema if name not in table.key):
                    key = dict(table.cell(column, **{name: row[name] for name in table.key}).key)
                    tree = explainer.explain(table.name, column, key, depth=1)
                    for step in walk(tree):
                        assert step["standing"] if "rule" in step else step["source"]["row"], step
