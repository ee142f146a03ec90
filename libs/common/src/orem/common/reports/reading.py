"""A heap of files as reports, each counted once, and what became of every file."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations
from typing import Literal

import polars as pl

from orem.common.errors import InputError, Problem
from orem.common.reports.files import Source
from orem.common.reports.headings import layout_of, title_of
from orem.common.reports.hourly import FIGURES, HourlyReport, read_hourly
from orem.common.reports.layout import Layout
from orem.common.reports.layouts import HOURLY
from orem.common.reports.message import Message, Month
from orem.common.reports.registers import Register, read_register
from orem.common.tables.workbooks import is_workbook, sheets_of

Report = HourlyReport | Register
Fate = Literal["read", "copy", "not_read", "refused"]


@dataclass(frozen=True)
class Receipt:
    """What became of a file or a sheet. `count` includes the problems that are not listed."""

    place: str
    fate: Fate
    layout: Layout | None = None
    month: date | None = None
    problems: tuple[Problem, ...] = ()
    count: int = 0


@dataclass
class Reading:
    reports: list[Report] = field(default_factory=list)
    receipts: list[Receipt] = field(default_factory=list)
    # Enough to read the same again: a file that is no workbook keeps only its name.
    sources: list[Source] = field(default_factory=list)

    def note(
        self,
        place: str,
        fate: Fate,
        why: str,
        layout: Layout | None = None,
        month: date | None = None,
    ) -> None:
        self.receipts.append(Receipt(place, fate, layout, month, (Problem(why, file=place),), 1))


def place_of(report: Report) -> str:
    return f"{report.file}[{report.sheet}]"


def read_reports(sources: Iterable[Source]) -> Reading:
    reading = Reading()
    found = [report for source in sources for report in _reports_in(source, reading)]
    alike: dict[Hashable, list[Report]] = defaultdict(list)
    for report in found:
        scope = (report.name, report.zone, report.days) if isinstance(report, Register) else ()
        alike[report.month, scope].append(report)
    for reports in alike.values():
        reading.reports += _once_each(reports, reading) if len(reports) > 1 else reports
    reading.reports.sort(key=lambda each: (each.month, each.header.layout.name, place_of(each)))
    read = (Receipt(place_of(r), "read", r.header.layout, r.month) for r in reading.reports)
    reading.receipts = sorted({*reading.receipts, *read}, key=lambda r: (r.place, r.fate, str(r)))
    return reading


def _reports_in(source: Source, reading: Reading) -> Iterator[Report]:
    if source.fault or not is_workbook(source.content):
        reading.sources.append(Source(source.name, fault=source.fault))
        why = source.fault or Message("is no workbook, so it is no known report")
        reading.note(source.name, "not_read", why)
        return
    reading.sources.append(source)
    try:
        sheets = sheets_of(source.content, source.name)
    except InputError as error:
        # A text document is packed as a workbook is.
        is_sheet = re.search(r"\.(xls.?|ods)$", source.name, re.IGNORECASE)
        fate: Fate = "refused" if is_sheet else "not_read"
        reading.receipts.append(Receipt(source.name, fate, None, None, error.problems, 1))
        return
    if not sheets:
        reading.note(source.name, "not_read", Message("is empty"))
    for name, sheet in sheets.items():
        place, layout = f"{source.name}[{name}]", layout_of(sheet.rows)
        try:
            if layout is HOURLY:
                yield read_hourly(sheet.rows, source.name, name)
            elif layout:
                yield from read_register(sheet, layout, source.name, name)
            else:
                why = Message("is no known report; it begins «{title}»", title=title_of(sheet.rows))
                reading.note(place, "not_read", why)
        except InputError as error:
            receipt = Receipt(place, "refused", layout, None, error.problems, error.count)
            reading.receipts.append(receipt)


def _rows(report: Report) -> tuple[set[Hashable], Counter[Hashable]]:
    """What its rows are about, and all that they say."""
    if isinstance(report, Register):
        said: list[Hashable] = [
            (line.key, line.seller, line.due, frozenset(line.figures.items()))
            for line in report.lines
        ]
        said += [frozenset(line.figures.items()) for line in report.totals]
        return {line.key for line in report.lines}, Counter(said)
    texts = pl.concat_str(pl.col("gtp", "hour", *FIGURES).cast(pl.String), separator=" ")
    said = [*report.hours.select(texts).to_series()]
    said += [(total.gtp, frozenset(total.figures.items())) for total in report.totals]
    return set(report.hours["gtp"].unique()), Counter(said)


def _once_each(reports: list[Report], reading: Reading) -> list[Report]:
    """Reports of one kind and month that share no contract or GTP are all counted."""
    rows = [_rows(report) for report in reports]
    kept: list[int] = []

    def drop(at: int, fate: Fate, why: Message) -> None:
        report = reports[at]
        reading.note(place_of(report), fate, why, report.header.layout, report.month)

    for at in sorted(range(len(reports)), key=lambda at: -rows[at][1].total()):
        whole = next((other for other in kept if rows[at][1] <= rows[other][1]), None)
        if whole is None:
            kept.append(at)
        elif rows[at][1] == rows[whole][1]:
            other = place_of(reports[whole])
            drop(at, "copy", Message("is a copy of {other}, and is counted once", other=other))
        else:
            template = "is a truncated copy of {other}, which is used instead"
            drop(at, "copy", Message(template, other=place_of(reports[whole])))
    rivals: dict[int, int] = {}
    for one, another in combinations(kept, 2):
        if rows[one][0] & rows[another][0]:
            rivals = {one: another, another: one} | rivals
    for at, rival in rivals.items():
        why = Message(
            "there are two such reports for the same month, {month}, with other figures: this "
            "and {other}; neither is used, so leave only the one that is in force",
            month=Month(reports[at].month),
            other=place_of(reports[rival]),
        )
        drop(at, "refused", why)
    return [reports[at] for at in kept if at not in rivals]
