"""A checked figure's trace, in the form that `orem explain` prints."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import islice
from typing import Any

from orem.common.errors import InputError, did_you_mean
from orem.common.reports.message import Message
from orem.common.reports.reading import place_of
from orem.common.rulebook import Part
from orem.common.tables.dates import MONTH
from orem.common.trace import show
from orem.suite.check.model import KEY, Check, Printed, Step
from orem.suite.check.voice import Voice

Tree = dict[str, Any]
COLUMNS = ("theirs", "ours", "difference", "verdict", "reason")


def find(checks: list[Check], key: Mapping[str, str]) -> Check:
    """`key` must pick one row. It may name the verdict too."""
    known, wanted = (*KEY, "verdict"), dict(key)
    for name in wanted.keys() - set(known):
        raise InputError(f"checks has no column {name!r}{did_you_mean(name, known)}")
    if wanted.get("month"):
        try:
            wanted["month"] = MONTH.show(MONTH.parse(wanted["month"]))
        except ValueError as error:
            raise InputError(f"month={key['month']}: {error}") from None
    found = [c for c in checks if wanted.items() <= (c.key | {"verdict": c.verdict}).items()]
    if len(found) != 1:
        asked = " ".join(f"{name}={text}" for name, text in key.items())
        raise InputError(
            f"{len(found) or 'no'} rows of checks match {asked or 'an empty key'}; "
            f"its key is {', '.join(KEY)}"
        )
    return found[0]


def tree_of(check: Check, column: str, voice: Voice, widest: int | None = None) -> Tree:
    """A step with more than `widest` inputs is cut there, and marked `cut`."""
    if column not in COLUMNS:
        raise InputError(f"checks has no column {column!r}{did_you_mean(column, COLUMNS)}")
    if column == "ours":
        return _tree(check.trace, voice, widest)
    if column == "theirs" and check.cell and check.cell.value == check.theirs:
        return _tree(check.cell, voice, widest)
    terms = (check.cell, check.trace) if check.cell else (check.trace,)
    name, value, formula = (
        (Message("their figure"), check.theirs, Message("as the report's rows give it"))
        if column == "theirs"
        else (Message("difference"), check.difference, Message("their figure − ours"))
    )
    step = Step(name, value, check.trace.edition, terms, check.trace.part, formula, check.reason)
    told = {"verdict": str(check.verdict), "reason": voice.show(check.reason)}
    named = {"name": column, "value": told[column]} if column in told else {}
    return _tree(step, voice, widest) | named


def _tree(step: Step | Printed, voice: Voice, widest: int | None) -> Tree:
    if isinstance(step, Printed):
        source = {"table": step.report.header.layout.name, "file": place_of(step.report)}
        place = {"sheet": step.report.sheet, "row": step.row, "cell": step.address}
        name = f"{step.heading} ({step.address})"
        source_of = source | place | {"column": step.heading}
        return {"name": name, "value": show(step.value), "inputs": [], "source": source_of}
    edition, words = step.edition, voice.words
    part = edition.parts.get(step.part or "", Part(edition.formula))
    tree: Tree = {
        "name": voice.show(step.name),
        "value": show(step.value),
        "rule": edition.rule,
        "clause": words.clause(part.clause or edition.clause),
        "edition": edition.name,
        "standing": str(part.standing or edition.standing),
        "formula": voice.show(step.formula) if step.formula else words.law(part.formula),
    }
    if step.decided:
        tree["decided"] = voice.show(step.decided)
    if step.unrounded not in (None, step.value) and isinstance(step.value, Decimal):
        places = -int(step.value.as_tuple().exponent)
        tree["unrounded"] = show(step.unrounded)
        tree["rounding"] = voice("C2: half away from zero, {places} places", places=places)
    terms = iter(step.inputs() if callable(step.inputs) else step.inputs)
    tree["inputs"] = [_tree(term, voice, widest) for term in islice(terms, widest)]
    return tree | ({"cut": True} if next(terms, None) else {})
