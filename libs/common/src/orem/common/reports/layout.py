"""How a report is declared: the words of its title, and of each column's heading.

A phrase is regular expressions separated by spaces, matched against `cells.words`. All must be
found, except that one after `!` must not be.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

Holds = Literal["text", "code", "date", "hour", "kwh", "mw", "money", "price", "tariff"]
Stage = Literal["hourly", "advance", "final", "analysis"]


@cache
def _terms(phrase: str) -> list[tuple[re.Pattern[str], bool]]:
    return [(re.compile(term.removeprefix("!")), term[0] != "!") for term in phrase.split()]


def says(text: str, phrase: str) -> bool:
    return all(bool(term.search(text)) == wanted for term, wanted in _terms(phrase))


@dataclass(frozen=True)
class Field:
    """`heading` is a typical one, to name the column when it is missing.

    `phrases` are tried in turn among the columns that earlier fields have left. If several columns
    still fit, the report is refused, unless `of_several` picks the first (0) or the last (-1).
    """

    name: str
    holds: Holds
    heading: str
    phrases: tuple[str, ...]
    required: bool = True
    of_several: int | None = None

    @property
    def optional(self) -> "Field":
        return replace(self, required=False)

    @property
    def is_figure(self) -> bool:
        return self.holds in ("kwh", "mw", "money", "price", "tariff")


def field(
    name: str, holds: Holds, heading: str, *phrases: str, of_several: int | None = None
) -> Field:
    return Field(name, holds, heading, phrases, of_several=of_several)


@dataclass(frozen=True)
class Layout:
    """`family` is what the reports of one kind of contract, or one market, have in common.

    The columns that no field takes, right after the field `parted`, are the parts of that figure.
    """

    name: str
    label: str
    family: str
    stage: Stage
    title: str
    fields: tuple[Field, ...]
    parted: str | None = None
