"""The steps behind a figure.

A `Node` is one calculated step. A `Cell` points at a table: `orem explain` follows it to the input
row, or to the trace of the service that calculated it.
"""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from orem.common.errors import Problem

_UNROUNDED_PLACES = 12


@dataclass(frozen=True)
class Cell:
    """One column of the rows that match `key`. A partial key stands for all its rows."""

    table: str
    column: str
    key: tuple[tuple[str, str], ...]
    previous: bool = False  # the table as the calculation's previous revision left it
    # Where its key cannot tell: of the run that is asked to explain it, or that holds its table.
    period: str | None = None

    def __getitem__(self, name: str) -> str:
        return dict(self.key)[name]

    def problem(self, message: str) -> Problem:
        """A problem here; the service fills in the file, row and value."""
        return Problem(message, self.table, self.column, self.key)


@dataclass(frozen=True)
class Node:
    """Made by `Edition.node`, so that every step carries its rule."""

    name: str
    value: str | None
    rule: str
    clause: str
    edition: str
    standing: str
    formula: str
    inputs: "tuple[Node | Cell, ...]" = ()
    unrounded: str | None = None
    rounding: str | None = None
    decided: str | None = None  # the branch or limit that decided


def show(value: object) -> str | None:
    """A value as text. A fraction that does not end is cut, and marked with an ellipsis."""
    match value:
        case None:
            return None
        case bool():
            return "true" if value else "false"
        case Decimal():
            return f"{value:f}"
        case Fraction():
            scaled, rest = divmod(abs(value.numerator) * 10**_UNROUNDED_PLACES, value.denominator)
            whole, places = divmod(scaled, 10**_UNROUNDED_PLACES)
            text = f"{'-' if value < 0 else ''}{whole}.{places:0{_UNROUNDED_PLACES}}"
            return f"{text}…" if rest else text.rstrip("0").rstrip(".")
        case datetime():
            return value.isoformat(
                timespec="auto" if value.second or value.microsecond else "minutes"
            )
        case date():
            return value.isoformat()
        case float():
            raise TypeError("a binary float cannot stand in a trace")
    return str(value)
