"""A check as a page: alone in a file, or as the body of the console's."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from orem.common.reports.message import Month
from orem.common.reports.reading import place_of
from orem.suite.check.checking import Checked
from orem.suite.check.explain import tree_of
from orem.suite.check.model import Check, Verdict
from orem.suite.check.totals import Incomplete, totals_of
from orem.suite.check.voice import Voice

VERDICTS = {
    Verdict.DIFFERS: "Differs",
    Verdict.NOT_CHECKED: "Not checked",
    Verdict.CONSISTENT: "Consistent",
    Verdict.AGREES: "Agrees",
}
FATES = {"read": "Read", "copy": "A copy", "not_read": "Not read", "refused": "Refused"}
_LISTED_TERMS = 8
_MOST_EXPLAINED, _MOST_LISTED = 200, 500  # differences, and rows of one report and figure


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("orem.suite.check"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"Month": Month, "place_of": place_of}
    environment.globals |= {"VERDICTS": VERDICTS, "FATES": FATES, "MOST_LISTED": _MOST_LISTED}
    environment.tests["incomplete"] = lambda value: isinstance(value, Incomplete)
    return environment


def _render(template: str, voice: Voice, **values: Any) -> Markup:
    return Markup(_templates().get_template(template).render(values, t=voice))


def by_size(differences: list[Check]) -> list[Check]:
    return sorted(differences, key=lambda check: -abs(check.difference or Decimal()))


def render_body(
    checked: Checked, voice: Voice, address: Callable[[int], str] | None = None
) -> Markup:
    """`address` says where a row, counted from 1, is explained."""
    numbers = {id(check): number for number, check in enumerate(checked.checks, 1)}
    groups: dict[Verdict, dict[tuple[str, ...], list[Check]]] = {
        verdict: defaultdict(list) for verdict in Verdict
    }
    for check in checked.checks:
        about = check.subject
        # What is not checked is listed by its cause.
        why = check.reason if check.verdict is Verdict.NOT_CHECKED else ""
        groups[check.verdict][check.key["month"], about.report, check.figure, why].append(check)
    differences = by_size(checked.having(Verdict.DIFFERS))
    trees = [tree_of(c, "ours", voice, _LISTED_TERMS) for c in differences[:_MOST_EXPLAINED]]
    return _render(
        "body.html",
        voice,
        checked=checked,
        counts={verdict: len(checked.having(verdict)) for verdict in Verdict},
        differences=list(zip(differences, trees, strict=False)),
        groups={
            verdict: [groups[verdict][k] for k in sorted(groups[verdict])] for verdict in groups
        },
        grids=totals_of(checked),
        link=(lambda check: address(numbers[id(check)])) if address else None,
    )


def render_page(checked: Checked, voice: Voice) -> str:
    return _render("page.html", voice, body=render_body(checked, voice))


def render_explanation(check: Check, voice: Voice, widest: int) -> Markup:
    tree = tree_of(check, "ours", voice, widest)
    return _render("explanation.html", voice, check=check, tree=tree)
