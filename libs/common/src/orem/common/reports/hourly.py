"""The hourly report on deviations: its hours as a frame, and its total rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.errors import InputError, Problem, Problems
from orem.common.money import rounded
from orem.common.periods import last_day
from orem.common.reports.cells import DASHES, day, number, words
from orem.common.reports.headings import TOTAL, Header, Rows, header_of, is_numbering, layout_of
from orem.common.reports.layouts import HOURLY
from orem.common.reports.message import Message, Month
from orem.common.tables.workbooks import Sheet, is_workbook, sheets_of

PLACES = 12  # a cell holds more digits than it shows, and Excel keeps 15 in all
MONTHLY = ("preliminary", "imbalance_share")
FIGURES = tuple(f.name for f in HOURLY.fields if f.is_figure and f.name not in MONTHLY)
_SIGNED = ("plan_kwh", "actual_kwh", "deviation_kwh")
_PLAIN = rf"^-?[0-9]{{1,15}}(?:\.[0-9]{{1,{PLACES}}})?$"
_NAMES = re.compile(
    r"отклонений\s*(?:для\s+)?(?:участника\s+(?:ОРЭМ?\s+)?)?(?P<name>.*?)"
    r"(?:\s+(?:в|по|на территории)\s+(?P<territory>[^\"«»]*?))?[\s,(]*\bза\s",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TotalRow:
    """«Итого по ГТП за месяц». `figures` has those of MONTHLY and FIGURES that it prints."""

    gtp: str  # blank in a total of all GTPs
    row: int
    figures: dict[str, Decimal]


@dataclass(frozen=True, eq=False)
class HourlyReport:
    """`hours` has `row` (of the sheet, from 1), `participant`, `gtp`, `hour` (its start) and
    FIGURES, as decimals of PLACES places:

    - plan_kwh, actual_kwh, deviation_kwh;
    - external_up_, external_down_, own_up_ and own_down_ `kwh` and `cost`, none negative;
    - purchase_ and commission_ `kwh` and `cost`.
    """

    file: str
    sheet: str
    header: Header
    participant: str  # the code
    name: str
    territory: str
    month: date
    hours: pl.DataFrame
    totals: tuple[TotalRow, ...]

    def gaps(self) -> dict[str, Message]:
        """What each GTP that lacks some of the month's hours lacks."""
        start = datetime.combine(self.month, time())
        count = last_day(self.month).day * 24
        held = dict(self.hours["gtp"].value_counts().iter_rows())
        gaps = {}
        for gtp in sorted({*held, *(total.gtp for total in self.totals if total.gtp)}):
            if held.get(gtp, 0) < count:
                hours = set(self.hours.filter(pl.col("gtp") == gtp)["hour"])
                first = min({start + timedelta(hours=n) for n in range(count)} - hours)
                gaps[gtp] = Message(
                    "the report is truncated: {gtp} has {held} of the month's {count} hours; "
                    "the first that is missing is hour {hour} of {day}",
                    gtp=gtp,
                    held=len(hours),
                    count=count,
                    hour=first.hour + 1,
                    day=first.date(),
                )
        return gaps

    def without_totals(self) -> list[str]:
        """The GTPs that have no total row."""
        return sorted(set(self.hours["gtp"].unique()) - {total.gtp for total in self.totals})


def is_hourly(sheet: Sheet) -> bool:
    """By its title alone."""
    return layout_of(sheet.rows) is HOURLY


def hourly_reports(content: bytes, file: str) -> list[HourlyReport]:
    """Each sheet of the file that is an hourly report; none for any other file."""
    sheets = sheets_of(content, file) if is_workbook(content) else {}
    return [read_hourly(each.rows, file, name) for name, each in sheets.items() if is_hourly(each)]


def read_hourly(rows: Rows, file: str, sheet: str) -> HourlyReport:
    """Refuses bad headings and cells. A truncated report is read: see its `gaps`."""
    place = f"{file}[{sheet}]"
    header = header_of(rows, HOURLY, place)
    reader = _Reader(header, place)
    texts = reader.texts(rows)
    is_hour = pl.col("hour").str.contains("[0-9]") & pl.col("date").str.contains("^[0-9].{4}")
    hours = reader.hours(texts.filter(is_hour))
    gtps = set(hours["gtp"].unique())
    others = texts.filter(~is_hour).iter_rows(named=True)
    totals = [total for row in others if (total := reader.total(rows[row["row"] - 1], row, gtps))]
    reader.problems.raise_if_any()
    if hours.is_empty():
        raise InputError(Problem(Message("the report is truncated: it has no hours"), file=place))
    month = header.month or hours["hour"][0].date().replace(day=1)
    reader.check_keys(hours, totals, month)
    reader.problems.raise_if_any()
    names = _NAMES.search(header.title)
    name, territory = (names["name"], names["territory"] or "") if names else ("", "")
    code = ", ".join(sorted(set(hours["participant"].unique()) - {""}))
    return HourlyReport(file, sheet, header, code, name, territory, month, hours, tuple(totals))


class _Reader:
    def __init__(self, header: Header, place: str) -> None:
        self.header, self.place = header, place
        self.problems = Problems()

    def refuse(self, message: Message, row: int, field: str, value: str | None = None) -> None:
        heading = self.header.headings[field].printed
        self.problems.add(Problem(message, column=heading, file=self.place, row=row, value=value))

    def texts(self, rows: Rows) -> pl.DataFrame:
        body, columns = rows[self.header.body :], self.header.columns
        cells = {name: [r[at] if at < len(r) else "" for r in body] for name, at in columns.items()}
        texts = pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))
        absent = {f.name: pl.lit("") for f in HOURLY.fields if f.name not in columns}
        stripped = texts.select(pl.all().str.strip_chars()).with_columns(**absent)
        return stripped.with_row_index("row", self.header.body + 1)

    def hours(self, texts: pl.DataFrame) -> pl.DataFrame:
        days = {text: day(text) for text in texts["date"].unique()}
        clock = {text: _hour(text) for text in texts["hour"].unique()}
        dates = texts["date"].replace_strict(days, default=None, return_dtype=pl.Date)
        numbers = texts["hour"].replace_strict(clock, default=None, return_dtype=pl.Int64)
        self.refuse_where(texts, dates.is_null(), "date", Message("is not a date"))
        self.refuse_where(texts, numbers.is_null(), "hour", Message("must be an hour from 1 to 24"))
        self.refuse_where(texts, texts["gtp"] == "", "gtp", Message("is blank"))
        start = pl.lit(dates).cast(pl.Datetime("us")) + pl.duration(hours=pl.lit(numbers) - 1)
        figures = [self.figures(texts, name) for name in FIGURES]
        return texts.select("row", "participant", "gtp", start.alias("hour"), *figures)

    def figures(self, texts: pl.DataFrame, name: str) -> pl.Series:
        """A deviation that did not happen may be blank or a dash."""
        column = texts[name]
        odd = column.filter(~column.str.contains(_PLAIN)).unique()
        if len(odd):
            none = DASHES if name in _SIGNED else ("", *DASHES)
            read = {text: Decimal(0) if text in none else number(text) for text in odd}
            mended = {t: None if v is None else f"{rounded(v, PLACES):f}" for t, v in read.items()}
            column = column.replace(mended)
        values = column.cast(pl.Decimal(38, PLACES))
        self.refuse_where(texts, values.is_null(), name, Message("is not a number"))
        if name.startswith(("own", "external")):
            self.refuse_where(texts, values < 0, name, Message("must not be negative"))
        return values

    def refuse_where(self, texts: pl.DataFrame, bad: pl.Series, name: str, why: Message) -> None:
        found = texts.filter(bad).select("row", name)
        for row, text in found.head(10).iter_rows():
            self.refuse(why, row, name, text)
        self.problems.add(count=max(0, found.height - 10))

    def total(self, cells: Sequence[str], row: dict[str, Any], gtps: set[str]) -> TotalRow | None:
        """A row that is no hour: a total, or a signature or repeated heading with no figures."""
        printed = {
            name: row[name] for name in (*MONTHLY, *FIGURES) if row[name] not in ("", *DASHES)
        }
        figures = {name: v for name, text in printed.items() if (v := number(text)) is not None}
        label = words(" ".join(cells))
        if not any(TOTAL.search(words(cell)) for cell in cells):
            if len(figures) > 1 and not is_numbering(cells):
                blank = "hour" if day(row["date"]) else "date"
                why = Message("the row has figures, but is neither an hour nor a total")
                self.refuse(why, row["row"], blank, row[blank])
            return None
        if "за месяц" not in label and ("сутки" in label or any(map(day, cells[:4]))):
            return None
        for name in sorted(printed.keys() - figures.keys()):
            if name in MONTHLY:
                self.refuse(Message("is not a number"), row["row"], name, printed[name])
        named = gtps.intersection(re.findall(r"[\w-]+", " ".join(cells)))
        own = row["gtp"] if re.fullmatch(r"[A-Z0-9_]+", row["gtp"]) else ""
        return TotalRow(named.pop() if len(named) == 1 else own, row["row"], figures)

    def check_keys(self, hours: pl.DataFrame, totals: list[TotalRow], month: date) -> None:
        shown = hours.with_columns(date=pl.col("hour").dt.strftime("%d.%m.%Y"))
        outside = hours["hour"].dt.truncate("1mo").dt.date() != month
        why = Message("is outside the report's month, {month}", month=Month(month))
        self.refuse_where(shown, outside, "date", why)
        again = hours.select(~pl.struct("gtp", "hour").is_first_distinct()).to_series()
        self.refuse_where(hours, again, "gtp", Message("has this hour in an earlier row too"))
        seen = set()
        for total in totals:
            if total.gtp and total.gtp in seen:
                self.refuse(Message("has an earlier total row too"), total.row, "gtp", total.gtp)
            seen.add(total.gtp)


def _hour(text: str) -> int | None:
    value = number(text)
    return int(value) if value is not None and value in range(1, 25) else None
