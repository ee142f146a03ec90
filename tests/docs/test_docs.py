"""The manual's commands work, its links lead somewhere, and its generated pages are current."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from orem.suite import catalogue
from tests.support import ROOT
from tools import reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(page):
    """A page's `sh` blocks. Servers and installs stand in `console` blocks, which are not run."""
    return "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page)], ids=lambda page: page.name
)
def test_the_commands_of_a_page_run(page, example_run, tmp_path):
    folder = shutil.copytree(example_run, tmp_path / "copy")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euxc", commands(page)],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_every_link_leads_to_a_file():
    targets = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    ]
    assert [target for target in targets if not target.exists()] == []


@pytest.mark.parametrize("page", reference.PAGES)
def test_a_generated_page_is_current(page):
    assert (ROOT / "docs" / page).read_text("utf-8") == reference.render(page), "run `make docs`"


def test_all_51_rules_are_declared_and_have_tests():
    families = {"C": 3, "R": 10, "D": 7, "A": 9, "L": 7, "S": 15}
    ids = [f"{family}{n}" for family, count in families.items() for n in range(1, count + 1)]
    assert list(catalogue.rules()) == ids
    assert set(ids) - set(reference.tests_by_rule()) == set()
