"""Metering messages as one table of hours, in which each channel's day stands once."""

from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path

import polars as pl

from orem.common.columnar import unscaled
from orem.common.errors import InputError, Problem, Problems
from orem.common.tables import limits
from orem.common.tables.schema import FILE, ROW
from orem.registry.metering.files import Walk
from orem.registry.metering.message import (
    COMMERCIAL_LAYOUT,
    HOURS,
    MOSCOW_TIME,
    UNKNOWN_CHANNELS,
    Message,
    Series,
)

_Day = tuple[str, str, date]  # point, channel and day
_Sent = tuple[Message, Series]
_BATCH = 20_000
_SCHEMA = pl.Schema(
    {
        "point": pl.String(),
        "channel": pl.String(),
        "day": pl.Datetime("us"),
        FILE: pl.String(),
        "layout": pl.String(),
        "incomplete": pl.Int64(),
        "noncommercial": pl.Int64(),
    }
)


def read_readings(entries: list[Path], notices: list[str]) -> pl.DataFrame:
    """The `meter_readings` table from files, folders and archives."""
    walk = Walk(notices)
    sent: dict[_Day, list[_Sent]] = {}
    count = 0
    for message in walk.messages(entries):
        count += len(message.series)
        if count * HOURS > limits.METERING_HOURS:
            text = f"brings the metering to more than {limits.METERING_HOURS:,} hours"
            raise InputError(Problem(text, file=message.file))
        for series in message.series:
            day = (series.point, series.channel, message.day)
            sent.setdefault(day, []).append((message, series))
    displaced = [message.file for copies in sent.values() for message in _drop_80040(copies)]
    count -= len(displaced)
    replaced: list[str] = []
    kept = [_latest(copies, replaced, walk.problems) for copies in sent.values()]
    walk.problems.raise_if_any()
    if not kept:
        notices.append(f"{entries[0].name} holds no 80020 readings")
    if same := count - len(sent) - len(replaced):
        notices.append(f"80020: {same} repeats of a channel's day are counted once")
    if replaced:
        notices.append(
            f"80020: a later message replaces {len(replaced)} days of a channel, first in "
            f"{replaced[0]}"
        )
    if displaced:
        notices.append(
            f"80040: {len(displaced)} days of a channel give way to those in 80020 files, first "
            f"in {displaced[0]}"
        )
    notices.extend(_doubts(kept))
    return pl.concat(_hours(kept[at : at + _BATCH]) for at in range(0, len(kept) or 1, _BATCH))


def _drop_80040(copies: list[_Sent]) -> list[Message]:
    """Where 80020 has the same channel's day. Returns the messages that lose it."""
    commercial = [each for each in copies if each[0].layout == COMMERCIAL_LAYOUT]
    if not commercial:
        return []
    dropped = [message for message, _ in copies if message.layout != COMMERCIAL_LAYOUT]
    copies[:] = commercial
    return dropped


def _doubts(kept: list[_Sent]) -> Iterator[str]:
    """What was read although its meaning is not known."""
    if files := [m.file for m, series in kept if series.channel in UNKNOWN_CHANNELS]:
        yield (
            f"80020: channels 11–14 are read, first in {files[0]}; what they hold is not known, "
            "so no rule uses them"
        )
    if files := [m.file for m, _ in kept if m.layout != COMMERCIAL_LAYOUT]:
        yield (
            f"80040: {len(files)} days of a channel are read, first in {files[0]}; no load factor "
            "counts them, because R5 takes commercial data from format 80020 only"
        )
    if files := [m.file for m, series in kept if series.timezone != MOSCOW_TIME]:
        yield (
            f"80040: the hours of timezone 3 are kept as written, first in {files[0]}; how far "
            "they are from Moscow time is not known"
        )


def _latest(copies: list[_Sent], replaced: list[str], problems: Problems) -> _Sent:
    """A sender's later message corrects its earlier one. Any other disagreement is refused."""
    if len(copies) == 1:
        return copies[0]
    last = {
        message.sender: message.issue for message, _ in sorted(copies, key=lambda c: c[0].issue)
    }
    (first, kept), *others = (c for c in copies if c[0].issue == last[c[0].sender])
    replaced += (
        message.file
        for message, series in copies
        if message.issue != last[message.sender] and not series.agrees_with(kept)
    )
    for message, series in others:
        if not series.agrees_with(kept):
            text = (
                f"point {series.point}, channel {series.channel} has other readings for "
                f"{message.day} in {first.file}, row {kept.line}; keep the right one"
            )
            problems.add(Problem(text, file=message.file, row=series.line))
    return first, kept


def _hours(days: list[_Sent]) -> pl.DataFrame:
    heads = [
        (
            s.point,
            s.channel,
            datetime.combine(m.day, time()),
            m.file,
            m.layout,
            s.incomplete,
            s.noncommercial,
        )
        for m, s in days
    ]
    frame = pl.DataFrame(heads, _SCHEMA, orient="row")
    hours = pl.DataFrame({"at": range(HOURS), "bit": [1 << hour for hour in range(HOURS)]})
    whole = (pl.col("incomplete") & pl.col("bit")) == 0
    return (
        frame.join(hours, how="cross", maintain_order="left_right")
        .with_columns(
            pl.Series("wh", [wh for _, series in days for wh in series.wh], pl.Int64),
            pl.Series(ROW, [line for _, series in days for line in series.lines], pl.UInt32),
        )
        .filter(pl.col(ROW) > 0)
        .select(
            "point",
            "channel",
            (pl.col("day") + pl.duration(hours="at")).alias("hour"),
            pl.when(whole).then(unscaled(pl.col("wh"), 3)).alias("kwh"),
            (whole & ((pl.col("noncommercial") & pl.col("bit")) == 0)).alias("commercial"),
            "layout",
            FILE,
            ROW,
        )
    )
