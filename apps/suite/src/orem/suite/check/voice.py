"""A check's messages and figures in the reader's language."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Protocol

from orem.common.errors import Problem
from orem.common.reports.message import Message, Month
from orem.common.trace import show

FIGURES = {
    "advance": "Advance",
    "advance_share": "Share paid in advance",
    "correction": "Correction",
    "cost": "Cost",
    "deviation": "Deviation, kWh",
    "halves": "Second advance against the first",
    "imbalance_share": "Share of the imbalance",
    "payment_day": "Day of payment",
    "penalty": "Penalty",
    "preliminary": "Preliminary cost",
    "price": "Price",
    "rate": "Common rate or price",
    "report": "The whole report",
    "total": "Total with VAT",
    "true_up": "Due on the 21st",
    "vat": "VAT",
    "volume": "Volume",
}
_LONGEST_VALUE = 80


class Words(Protocol):
    """What the console's catalogue does for the services' texts."""

    @property
    def language(self) -> str: ...
    def __call__(self, text: str, /, **values: object) -> str: ...
    def law(self, text: str) -> str: ...
    def clause(self, text: str) -> str: ...
    def phrase(self, text: str) -> str: ...
    def number(self, text: object) -> str: ...
    def day(self, day: date) -> str: ...
    def month(self, month: date) -> str: ...


@dataclass(frozen=True)
class Voice:
    """`texts` translates templates; one that it lacks stays in English."""

    words: Words
    texts: Mapping[str, str]

    def __call__(self, template: str, /, **arguments: object) -> str:
        shown = {name: self.show(value) for name, value in arguments.items()}
        return self.texts.get(template, template).format(**shown)

    def show(self, value: object) -> str:
        """Plain text is the user's own, and is left as it is."""
        match value:
            case Message():
                return self(value.template, **value.arguments)
            case Problem():
                return self.problem(value, with_file=False)
            case Month():
                return self.words.month(value.first_day)
            case date():
                return self.words.day(value)
            case Decimal() | Fraction():
                return self.words.number(show(value))
        return "" if value is None else str(value)

    def problem(self, problem: Problem, *, with_file: bool = True) -> str:
        place = [
            problem.file if with_file else None,
            problem.row and self("row {row}", row=problem.row),
            problem.column and self("column «{column}»", column=problem.column),
            problem.value and self("value «{value}»", value=problem.value[:_LONGEST_VALUE]),
        ]
        text = self.words.phrase(problem.message)
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {text}" if where else text

    def report(self, name: str, label: str) -> str:
        half = name.rpartition("_")[2]
        return f"{self(label)}, {half}" if half.isdigit() else self(label)

    def figure(self, name: str) -> str:
        if name in FIGURES:
            return self(FIGURES[name])
        column = name.removeprefix("sum_")
        what = self(FIGURES.get("cost" if column == "amount" else column, "Volume or cost"))
        return self("{what}, in a row of totals", what=what)
