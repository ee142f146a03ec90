"""`python -m tools.reference` writes the docs pages that come from the declarations."""

import re
import tomllib
from collections import Counter, defaultdict
from datetime import date
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from orem.suite import catalogue

ROOT = Path(__file__).parent.parent
PAGES = ("conformance.md", "tables.md")
_TEST_NAME = re.compile(r"^def test_((?:[crdals]\d+_)+)", re.MULTILINE)


def tests_by_rule():
    """For each rule, the files with tests named after it, and how many each has."""
    found = defaultdict(Counter)
    for file in sorted((ROOT / "tests").rglob("test_*.py")):
        for ids in _TEST_NAME.findall(file.read_text(encoding="utf-8")):
            for rule in ids.upper().strip("_").split("_"):
                found[rule][file.relative_to(ROOT).as_posix()] += 1
    return found


def tables_by_service():
    """A result stands with its maker, and an input with the first service that reads it."""
    placed = {}
    for name, service in catalogue.services().items():
        placed |= {table.name: name for each in service.calculations for table in each.outputs}
        placed = dict.fromkeys(service.tables, name) | placed
    everywhere = set.intersection(*(set(s.tables) for s in catalogue.services().values()))
    grouped = {name: [] for name in ("shared", *catalogue.services())}
    for table in sorted(catalogue.tables().values(), key=lambda table: table.result):
        grouped["shared" if table.name in everywhere else placed[table.name]].append(table)
    return grouped


def _dates(edition):
    start = "" if edition.start == date.min else f"from {edition.start}"
    end = "" if edition.end == date.max else f"to {edition.end}"
    return f"{start} {end}".strip() or "any date"


def _standings(rule):
    found = (
        standing
        for edition in reversed(rule.editions)
        for standing in (edition.standing, *(part.standing for part in edition.parts.values()))
    )
    main, *others = dict.fromkeys(filter(None, found))
    return f"{main}; in part {' and '.join(others)}" if others else main


def _other_parts(rule):
    """The steps whose standing is not their edition's, each once."""
    return dict.fromkeys(
        (part.standing, part.formula)
        for edition in rule.editions
        for part in edition.parts.values()
        if part.standing not in (None, edition.standing)
    )


def render(page):
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "pages"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: value.replace("|", r"\|") if isinstance(value, str) else value,
    )
    pages.filters |= {"dates": _dates, "standings": _standings, "other_parts": _other_parts}
    return pages.get_template(page).render(
        catalogue=catalogue,
        tests=tests_by_rule(),
        tables=tables_by_service(),
        evidence=tomllib.loads((ROOT / "tools/pages/evidence.toml").read_text(encoding="utf-8")),
    )


if __name__ == "__main__":
    for page in PAGES:
        (ROOT / "docs" / page).write_text(render(page), encoding="utf-8")
