"""Rule declarations. Traces, `orem rules` and the docs all read these and nothing else."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from itertools import pairwise
from typing import Any

from orem.common.errors import InputError
from orem.common.trace import Cell, Node, show


class Standing(StrEnum):
    STATED = "stated"  # the text prints the formula, or its words leave only one
    RECONSTRUCTED = "reconstructed"  # the text names the terms; how they combine is our reading
    OUTSIDE = "outside"  # the text refers to a rule that it does not contain


@dataclass(frozen=True)
class Parameter:
    """A value that the regulations do not give. It has no default."""

    name: str
    meaning: str
    minimum: Decimal | int | None = 0
    maximum: Decimal | int | None = None
    ru: str = ""  # the Russian name, which the `parameters` table accepts too


@dataclass(frozen=True)
class Part:
    """A step of a rule with its own formula, and perhaps its own standing or clause."""

    formula: str
    standing: Standing | None = None
    clause: str | None = None


@dataclass(frozen=True, eq=False)
class Edition:
    name: str
    clause: str
    standing: Standing
    formula: str
    start: date = date.min
    end: date = date.max  # included
    parts: Mapping[str, Part] = field(default_factory=dict)
    parameters: tuple[Parameter, ...] = ()
    rule: str = ""  # filled in by `Rule`

    def node(
        self,
        name: str,
        value: object,
        *inputs: Node | Cell,
        part: str | None = None,
        unrounded: object = None,
        rounding: str | None = None,
        decided: str | None = None,
    ) -> Node:
        """A trace step under this edition, with the standing of the part that it used."""
        used = self.parts[part] if part else Part(self.formula)
        if unrounded is not None and rounding is None and isinstance(value, Decimal):
            rounding = f"C2: half away from zero, {-int(value.as_tuple().exponent)} places"
        return Node(
            name=name,
            value=show(value),
            rule=self.rule,
            clause=used.clause or self.clause,
            edition=self.name,
            standing=str(used.standing or self.standing),
            formula=used.formula,
            inputs=inputs,
            unrounded=show(unrounded),
            rounding=rounding,
            decided=decided,
        )


_FORCED: ContextVar[Mapping[str, str] | None] = ContextVar("forced_editions", default=None)


@contextmanager
def forced_editions(editions: Mapping[str, str]) -> Iterator[None]:
    """Within the block each named rule takes the named edition, whatever the date.

    So rule code must branch on the edition that `Rule.on` returns, never on the date itself.
    """
    token = _FORCED.set(editions)
    try:
        yield
    finally:
        _FORCED.reset(token)


class Rule:
    """`differences` lists what the code does otherwise than the regulations, or leaves out."""

    def __init__(
        self, id: str, title: str, *editions: Edition, differences: tuple[str, ...] = ()
    ) -> None:
        self.id = id
        self.title = title
        self.differences = differences
        self.editions = tuple(
            sorted((replace(e, rule=id) for e in editions), key=lambda e: e.start)
        )
        for earlier, later in pairwise(self.editions):
            if earlier.end >= later.start:
                raise ValueError(f"{id}: editions {earlier.name} and {later.name} overlap")

    def on(self, day: date) -> Edition:
        forced = (_FORCED.get() or {}).get(self.id)
        for edition in self.editions:
            if edition.name == forced if forced else edition.start <= day <= edition.end:
                return edition
        wanted = repr(forced) if forced else f"for {day}"
        raise InputError(f"rule {self.id} ({self.title}) has no edition {wanted}")

    def for_year(self, year: int) -> Edition:
        return self.on(date(year, 1, 1))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(dict.fromkeys(p for edition in self.editions for p in edition.parameters))


# Regulation 19.3 changes by delivery year.
OLD_AUCTION_END = date(2026, 12, 31)
NEW_AUCTION_START = date(2027, 1, 1)


def with_old_edition(new: Edition, **changes: Any) -> tuple[Edition, Edition]:
    """Both editions of a rule of Regulation 19.3. The old is the new with `changes`, whose
    `parts` are added to the new one's."""
    parts = {**new.parts, **changes.pop("parts", {})}
    old = replace(new, name="old", start=date.min, end=OLD_AUCTION_END, parts=parts, **changes)
    return old, new
