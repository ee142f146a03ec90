"""Russian and English. The source is in English; `locale/` holds the Russian."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import Any

from orem.common.books.periods import Grain, grain_of, span_of
from orem.common.errors import Problem
from orem.common.reports.message import Message
from orem.common.rulebook import Rule
from orem.common.tables.dates import Month
from orem.common.tables.kinds import Choice, Flag, Text, Zone
from orem.common.tables.numbers import YEAR, Number
from orem.common.tables.schema import Column, Table
from orem.console.phrases import Phrasebook
from orem.settlement.obligations import MARKET_PREFIX, REST_OF_MARKET, market
from orem.suite import catalogue
from orem.suite.books.naming import ALL
from orem.suite.check.voice import Voice

LANGUAGES = ("ru", "en")
LANGUAGE_COOKIE = "orem_language"
_NUMBER = re.compile(r"(-?)(\d+)(?:\.(\d+…?))?")
# A table's or a column's name. Quoted text, a file's name and a key's value are the user's own.
_NAME = re.compile(
    r"'[^']*'|«[^»]*»|(?<![\w./=\[-])`?(?P<name>[a-z][a-z0-9_]*)(?:\.(?P<column>\w+))?`?(?![\w\[-])"
)
_ACRONYMS = re.compile(r"\b(gem|gtp|dpm|vat|cpi|inn|mw|mwh)(?=s?\b)", re.IGNORECASE)


@cache
def russian() -> dict[str, dict[str, str]]:
    """The translations, by section. A text that has none stays in English."""
    sections: dict[str, dict[str, str]] = defaultdict(dict)
    for file in files("orem.console").joinpath("locale").iterdir():
        for name, texts in tomllib.loads(file.read_text(encoding="utf-8")).items():
            sections[name] |= texts
    return sections


@cache
def _phrasebook() -> Phrasebook:
    return Phrasebook(russian()["phrases"], catalogue.tables().values())


def spoken(name: str) -> str:
    text = re.sub(r" (mwh?)$", r", \1", name.replace("_", " ")).capitalize()
    return _ACRONYMS.sub(lambda found: found[0].upper().replace("MWH", "MWh"), text)


@dataclass(frozen=True)
class Words:
    language: str

    @property
    def is_russian(self) -> bool:
        return self.language == "ru"

    def _from(self, section: str, key: str, english: str) -> str:
        return russian()[section].get(key, english) if self.is_russian else english

    def __call__(self, text: str, /, **values: object) -> str:
        translated = self._from("interface", text, text)
        return translated.format(**values) if values else translated

    def rule(self, rule: Rule) -> str:
        return self._from("rules", rule.id, rule.title)

    def title(self, named: Table | Column) -> str:
        return named.ru if self.is_russian else spoken(named.name)

    def calculation(self, name: str) -> str:
        return self._from("calculations", name, spoken(name))

    def about(self, table: Table) -> str:
        return self._from("tables", table.name, table.about)

    def note(self, column: Column) -> str:
        return self._from("notes", column.note, column.note)

    def law(self, text: str) -> str:
        """A formula, or a parameter's meaning."""
        return self._from("formulas", text, text)

    def clause(self, text: str) -> str:
        for pattern, translated in russian()["clauses"].items() if self.is_russian else ():
            text = re.sub(pattern, translated, text)
        return text

    def phrase(self, text: str) -> str:
        """A problem, a notice, a reason, or a step of a trace."""
        if isinstance(text, Message) and self.is_russian:
            return Voice(self, russian()["check"]).show(text)
        return _phrasebook().translate(self(text)) if self.is_russian else text

    def message(self, text: str, table: Table | None = None) -> str:
        """A problem or a notice, with tables and `table`'s columns named as the sheets are."""
        if not self.is_russian:
            return text
        named = {name: each.ru for name, each in catalogue.tables().items()}
        named |= {column.name: column.ru for column in (table.columns if table else ())}

        def in_russian(found: re.Match[str]) -> str:
            owner = catalogue.tables().get(found["name"] or "")
            if owner and found["column"] in owner.schema:
                return f"«{owner.column(found['column']).ru}» ({owner.ru})"
            known = None if found["column"] else named.get(found["name"])
            return f"«{known}»" if known else found[0]

        translated = self.phrase(text)
        return text if translated == text else _NAME.sub(in_russian, translated)

    def problem(self, problem: Problem) -> Problem:
        table = catalogue.tables().get(problem.table or "")
        return replace(problem, message=self.message(problem.message, table))

    def party(self, code: str) -> str:
        """An account of the market itself. A participant's code is left as it is."""
        if code == REST_OF_MARKET:
            return self("The rest of the market")
        if code == market("agent"):
            return self("The commission agent")
        return self("The market's pool") if code.startswith(MARKET_PREFIX) else code

    def explanation(self, text: str) -> str:
        """A discrepancy's explanation: the rule and its formula, the branch, and the terms."""
        found = re.fullmatch(r"(\w+) \((.*?), (stated|reconstructed|outside)\): (.*)", text, re.S)
        if not (found and self.is_russian):
            return self.phrase(text)
        rule, clause, standing, rest = found.groups()
        formula = max((f for f in russian()["formulas"] if rest.startswith(f)), key=len, default="")
        branch, marked, terms = rest.removeprefix(formula).partition(". from ")
        named = (term.rpartition(" = ") for term in terms.split("; "))
        terms = "; ".join(f"{self.phrase(name)}{sign}{self.phrase(v)}" for name, sign, v in named)
        told = ". ".join(map(self.phrase, branch.split(". "))) + (marked and f". Из: {terms}")
        return f"{rule} ({self.clause(clause)}, {self(standing)}): {self.law(formula)}{told}"

    def day(self, day: date) -> str:
        return f"{day:%d.%m.%Y}" if self.is_russian else day.isoformat()

    def month(self, month: date) -> str:
        return f"{month:%m.%Y}" if self.is_russian else f"{month:%Y-%m}"

    def period(self, name: str) -> str:
        """A period of the books, or one of the two other choices in a menu."""
        if name in ("", ALL):
            return self("All periods") if name else self("The last entry")
        grain, first = grain_of(name), span_of(name)[0]
        if grain is Grain.INTEREST:
            return self("interest for {month}", month=self.month(first))
        if grain is Grain.METERING:
            return self("meter readings for {month}", month=self.month(first))
        return (
            name if grain is Grain.YEAR else (self.day if grain is Grain.DAY else self.month)(first)
        )

    def number(self, text: object) -> str:
        """Written digits with their thousands set apart. Other text is left alone."""
        found = _NUMBER.fullmatch("" if text is None else str(text))
        if not found:
            return "" if text is None else str(text)
        sign, whole, places = found.groups()
        if places or len(whole) > len("2028"):
            whole = re.sub(r"\B(?=(\d{3})+$)", "\u202f", whole)
        mark = "," if self.is_russian else "."
        return f"{'−' if sign else ''}{whole}{mark + places if places else ''}"

    def value(self, column: Column, value: Any) -> str:
        """A cell for reading. The reader accepts this form too."""
        kind = column.kind
        if value is None:
            return ""
        if isinstance(kind, Flag):
            return self("yes") if value else self("no")
        if isinstance(kind, Choice) and not (isinstance(kind, Zone) and value):
            spellings = kind.options[value] if self.is_russian else ()
            return spellings[0] if spellings else kind.show(value).replace("_", " ")
        if isinstance(kind, Number) and kind is not YEAR:
            return self.number(kind.show(value))
        if self.is_russian and isinstance(value, date):
            if isinstance(value, datetime):
                return f"{value:%d.%m.%Y} {kind.show(value).partition('T')[2]}"
            return self.month(value) if isinstance(kind, Month) else self.day(value)
        return kind.show(value).replace("T", " ") if isinstance(value, date) else kind.show(value)

    def written(self, column: Column, text: str | None) -> str:
        """`value`, from a cell's written form."""
        if text is None or isinstance(column.kind, Text):
            return text or ""
        try:
            return self.value(column, column.kind.parse(text))
        except ValueError:
            return text


def is_figure(column: Column) -> bool:
    """Whether the column is set flush right."""
    return isinstance(column.kind, Number) and column.kind is not YEAR
