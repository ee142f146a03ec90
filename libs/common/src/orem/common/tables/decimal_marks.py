"""1,234 and 1.234 are read by what other numbers prove or the user states, never in silence."""

from dataclasses import dataclass

import polars as pl

from orem.common.errors import SHOWN_PROBLEMS, Problem, Problems
from orem.common.tables.grid import Grid
from orem.common.tables.numbers import Number, either_way, proves_decimal_mark
from orem.common.tables.schema import ROW, Table
from orem.common.tables.shown import without_number_cells

_NAMES = {",": "comma", ".": "point"}
_UNCLEAR = (
    "its mark could be decimal or could group thousands; use one decimal mark in the "
    "whole file, and no mark between thousands, or state it with --decimal-mark"
)


@dataclass
class DecimalMark:
    """What is known of one file's mark before it is read, and what reading it shows."""

    stated: str | None = None  # by the user
    elsewhere: str | None = None  # proved by the case's other files
    separator: str | None = None
    proved: str = ""  # each mark that the file's own numbers prove
    is_open: bool = False  # it proves none, and has a number that needs one


def proved_elsewhere(asking: DecimalMark, others: list[DecimalMark]) -> str | None:
    """Files that are saved alike are asked first. Those that disagree prove nothing."""
    proving = [each for each in others if each.proved]
    alike = {each.proved for each in proving if each.separator == asking.separator}
    # A comma-separated file has points whatever its author's habit is.
    marks = alike or {each.proved for each in proving if each.separator != ","}
    return next((mark for mark in _NAMES if marks == {mark}), None)


def with_clear_marks(
    texts: pl.DataFrame,
    grid: Grid,
    table: Table,
    known: DecimalMark,
    notices: list[str],
    problems: Problems,
) -> pl.DataFrame:
    """Unclear numbers are added to `problems`. Marks that are stated to group thousands go."""
    names = [c.name for c in table.columns if isinstance(c.kind, Number) and c.name in texts]
    typed = without_number_cells(texts, grid)
    numbers = [typed[name] for name in names]
    # Points are what orem writes, and what a sheet's numbers are read as.
    regional = grid.separator not in (",", None)
    if not regional and not any(column.str.contains(",", literal=True).any() for column in numbers):
        return texts
    known.separator = grid.separator
    known.proved = "".join(mark for mark in ",." if proves_decimal_mark(numbers, mark))
    met = "".join(m for m in ",." if any(c.str.contains(either_way(m)).any() for c in numbers))
    if known.stated and known.proved in ("", known.stated):
        other = ",.".replace(known.stated, "")
        return texts.with_columns(
            pl.when(column.str.contains(either_way(other)))
            .then(pl.col(column.name).str.replace(other, "", literal=True))
            .otherwise(column.name)
            for column in numbers
        )
    known.is_open = bool(met) and not known.proved
    assumed = ""
    if known.is_open and known.elsewhere:
        assumed = known.elsewhere if regional or known.elsewhere == "," else ""
    elif known.is_open and regional and (met == "." or (met == "," and grid.separator == ";")):
        assumed = met
    clear = assumed or known.proved or "."
    doubtful = "".join(mark for mark in ",." if mark != clear)
    for column in numbers:
        if assumed and column.str.contains(either_way(assumed)).any():
            cause = ", as in the case's other files" if known.elsewhere else ""
            notices.append(
                f"{grid.file}: the {_NAMES[assumed]} in column {column.name} is read as decimal"
                + cause
            )
        bad = texts.filter(column.str.contains(either_way(doubtful))).select(ROW, column.name)
        listed = (
            Problem(_UNCLEAR, table.name, column.name, (), grid.file, row, text)
            for row, text in bad.head(SHOWN_PROBLEMS).rows()
        )
        problems.add(*listed, count=bad.height)
    return texts
