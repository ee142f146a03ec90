"""Rows and columns that people add around a table: totals, and a separate hour."""

import re
from datetime import datetime, time, timedelta

import polars as pl

from orem.common.errors import SHOWN_PROBLEMS, InputError, Problem
from orem.common.tables.dates import DATE, Hour
from orem.common.tables.schema import ROW, Table

# Further headings of a table that has an hour: its date, and hours whose numbering is stated.
DAY_PART, FROM_0, FROM_1 = "_day", "_hour_0_23", "_hour_1_24"
LABEL = "_label"  # a row's first cell, which may stand under no known heading
PLACE = "_place"  # for a day in a row: the column in which the hour's cell stood
HOUR_HEADINGS = {
    "date": DAY_PART,
    "дата": DAY_PART,
    "hour_0_23": FROM_0,
    "час_0_23": FROM_0,
    "hour_1_24": FROM_1,
    "час_1_24": FROM_1,
}
_TOTAL = r"(?i)^(?:итого|всего|итог|общий итог|total|subtotal|grand total)(?:[ :].*)?$"
_NUMBERED = re.compile(r"(\d\d?)(:00(?::00)?)?")
_INTERVAL = re.compile(r"(\d\d?)(?::00)? ?[-–—] ?(\d\d?)(?::00)?")


def hour_column(table: Table) -> str | None:
    hours = [column.name for column in table.columns if isinstance(column.kind, Hour)]
    return hours[0] if len(hours) == 1 and "date" not in table.schema else None


def without_extra_rows(
    texts: pl.DataFrame, table: Table, file: str, notices: list[str]
) -> pl.DataFrame:
    """Drops total rows."""
    names = [name for name in texts.columns if name != ROW]
    required = [c.name for c in table.columns if c.name in names and not (c.optional or c.blank)]
    label = pl.coalesce(names)
    # A true row has all its required cells, so a participant may be named "Total".
    has_gap = pl.any_horizontal(False, *(pl.col(name).is_null() for name in required))
    is_total = label.str.contains(_TOTAL) & (has_gap | label.str.contains("^[ИиВвОо]"))
    labels = texts.select(label.unique()).to_series()
    if not labels.str.contains(_TOTAL).any():
        return texts
    totals = texts.lazy().filter(is_total).select(ROW).collect()[ROW]
    if totals.is_empty():
        return texts
    notices.append(
        f"{file}: {len(totals)} total rows, the first of them row {totals[0]}, are passed over"
    )
    return texts.filter(~pl.col(ROW).is_in(totals.implode()))


def with_whole_hours(
    texts: pl.DataFrame, table: Table, file: str, notices: list[str]
) -> pl.DataFrame:
    """Joins a date column and an hour column into the table's one column of times."""
    name = hour_column(table)
    given = [column for column in (name, FROM_0, FROM_1) if column in texts.columns]
    if name is None or not given or (DAY_PART not in texts.columns and given == [name]):
        return texts
    if DAY_PART not in texts.columns or len(given) > 1:
        raise InputError(
            Problem("needs one date column and one hour column", column=name, file=file)
        )
    hours = texts[given[0]]
    spelled = hours.drop_nulls().unique().to_list()
    if given == [name] and any(len(text) > len("00:00 - 01:00") for text in spelled):
        notices.append(f"{file}: column {name} holds whole times, so the date column is ignored")
        return texts.drop(DAY_PART)
    first = {FROM_0: 0, FROM_1: 1}.get(given[0])
    if first is None:
        first = _numbering(spelled, name, file, notices)
    pairs = texts.select(DAY_PART, given[0]).unique(maintain_order=True)
    joined = [_joined(day, hour, first) for day, hour in pairs.rows()]
    pairs = pairs.with_columns(pl.Series("_time", joined, pl.String))
    texts = texts.join(pairs, on=[DAY_PART, given[0]], nulls_equal=True, maintain_order="left")
    bad = texts.filter(pl.col("_time").is_null())
    if bad.height:
        message = f"must be a date and an hour from {first} to {first + 23}"
        rows = bad.select(ROW, DAY_PART, given[0]).head(SHOWN_PROBLEMS).rows()
        problems = (
            Problem(message, table.name, name, (), file, r, f"{d or ''} {h or ''}")
            for r, d, h in rows
        )
        raise InputError(problems, bad.height)
    return texts.drop(DAY_PART, given[0]).rename({"_time": name})


def _numbering(spelled: list[str], name: str, file: str, notices: list[str]) -> int:
    """The number of a day's first hour. Only an hour 0 or an hour 24 can prove it."""
    found = [each for each in map(_NUMBERED.fullmatch, spelled) if each]
    numbers = {int(each[1]) for each in found}
    if 24 in numbers and 0 not in numbers:
        notices.append(f"{file}: hours run from 1 to 24, so hour 1 is the one that starts at 00:00")
        return 1
    if 24 not in numbers and (0 in numbers or all(each[2] for each in found)):
        if not all(each[2] for each in found):
            notices.append(
                f"{file}: hours run from 0 to 23, so hour 0 is the one that starts at 00:00"
            )
        return 0
    cause = "has both an hour 0 and an hour 24" if 0 in numbers else "has no hour 0 and no hour 24"
    message = f"{cause}, so its numbering is unknown; name the column hour_0_23 or hour_1_24"
    raise InputError(Problem(message, column=name, file=file))


def _joined(day: str | None, hour: str | None, first: int) -> str | None:
    if found := _NUMBERED.fullmatch(hour or ""):
        start = int(found[1]) - first
    elif (found := _INTERVAL.fullmatch(hour or "")) and (int(found[2]) - int(found[1])) % 24 == 1:
        start = int(found[1])
    else:
        return None
    try:
        midnight = datetime.combine(DATE.parse(day or ""), time())
    except ValueError:
        return None
    return (midnight + timedelta(hours=start)).isoformat() if 0 <= start < 24 else None
