"""How a report is declared: the words of its title, and of each column's heading.

A phrase is regular expressions separated by spaces, matched against `cells.words`. All must be
found, except that one after `!` must not be.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

Holds = Literal["text", "code", "date", "hour", "kwh", "mw", "money", "price"]
Stage = Literal["hourly", "advance", "final", "analysis"]


@cache
def _terms(phrase: str) -> list[tuple[re.Pattern[str], bool]]:
    return [(re.compile(term.removeprefix("!")), term[0] != "!") for term in phrase.split()]


def says(text: str, phrase: str) -> bool:
    return all(bool(term.search(text)) == wanted for term, wanted in _terms(phrase))


@dataclass(frozen=True)
class Field:
    """`heading` is a typical one, to name the column when it is missing.

    `phrases` are tried in turn among the columns that earlier fields have left.
    """

    name: str
    holds: Holds
    heading: str
    phrases: tuple[str, ...]
    required: bool = True

    @property
    def optional(self) -> "Field":
        return replace(self, required=False)

    @property
    def is_figure(self) -> bool:
        return self.holds in ("kwh", "mw", "money", "price")


def field(name: str, holds: Holds, heading: str, *phrases: str) -> Field:
    return Field(name, holds, heading, phrases)


@dataclass(frozen=True)
class Layout:
    """`family` is what the reports of one kind of contract, or one market, have in common."""

    name: str
    family: str
    stage: Stage
    title: str
    fields: tuple[Field, ...]

    def field(self, name: str) -> Field:
        return next(each for each in self.fields if each.name == name)
