"""The operator's hourly reports on deviations, as a case's `split_deviations` and its GTPs."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from orem.common.errors import InputError, Problem, Problems
from orem.common.money import round_money
from orem.common.reports.cells import words
from orem.common.reports.hourly import HourlyReport, is_hourly, read_hourly
from orem.common.tables.case_files import WORKBOOKS
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.numbers import MONEY
from orem.common.tables.reader import file_content
from orem.common.tables.schema import FILE, ROW, Frames, Table
from orem.common.tables.workbooks import Sheet, sheets_of
from orem.settlement.rules.energy.hours import INITIATIVES
from orem.settlement.rules.energy.split_hours import PLACES, WAYS, monthly_sums
from orem.settlement.wording import some

_ROLES = {"G": "generation", "P": "consumption"}
_PLACES_IN_TITLES = {
    r"дальн|восток|втор\w+ (неценов|нцз)": (NON_PRICE_ZONE, "second_non_price"),
    r"архангел": (NON_PRICE_ZONE, "arkhangelsk"),
    r"\bкоми\b": (NON_PRICE_ZONE, "komi"),
    r"калининград": (NON_PRICE_ZONE, "kaliningrad"),
    r"нцз|неценов": (NON_PRICE_ZONE, None),
    r"перв|европ|\b1\b|цз1": (1, None),
    r"втор|сибир|\b2\b|цз2": (2, None),
}
_COLUMNS = {
    "planned_mwh": "plan_kwh",
    **{
        f"{each}_{way}_{ours}": f"{each}_{way}_{theirs}"
        for each in INITIATIVES
        for way in WAYS
        for ours, theirs in (("mwh", "kwh"), ("cost", "cost"))
    },
    "bilateral_mwh": "purchase_kwh",
    "bilateral_cost": "purchase_cost",
}
_WHOSE = ("participant", "zone", "territory")
_FEWEST_COLUMNS = 10  # a sheet of notes may quote the title
_SMALL_BYTES = 1 << 20
_TITLE_WORD = [
    word.encode(encoding, "xmlcharrefreplace")
    for word in ("очасов", "ОЧАСОВ")
    for encoding in ("utf-8", "utf-16-le", "cp1251", "ascii")
]


def is_report(entry: Path) -> bool:
    """A workbook with such a report on any sheet, whatever its name."""
    if entry.suffix.lower() not in WORKBOOKS or not entry.is_file():
        return False
    try:
        content = file_content(entry)
        return _may_hold_title(content) and any(map(_fits, sheets_of(content, "").values()))
    except (InputError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError):
        return False  # the reader of tables will say what is wrong with it


def _may_hold_title(content: bytes) -> bool:
    """Spares a large table from being parsed twice."""
    if len(content) < _SMALL_BYTES:
        return True
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return any(word in content for word in _TITLE_WORD)
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        deflated = (each for each in book.infolist() if each.compress_type <= zipfile.ZIP_DEFLATED)
        heads = (book.open(each).read(_SMALL_BYTES) for each in deflated)
        return any(word in head for head in heads for word in _TITLE_WORD)


def _fits(sheet: Sheet) -> bool:
    return is_hourly(sheet) and max(map(len, sheet.rows)) >= _FEWEST_COLUMNS


def read_reports(paths: list[Path], notices: list[str]) -> pl.DataFrame:
    """The hours of all the reports, with further columns that `with_gtps` reads and drops."""
    problems = Problems()
    kept: dict[tuple[object, str], pl.DataFrame] = {}
    for report in _reports(paths, notices, problems):
        problems.add(*_faults(report))
        notices.extend(_left_out(report))
        repeated, ordered = None, _hours(report).sort("gtp", "hour")
        for (gtp,), hours in ordered.group_by("gtp", maintain_order=True):
            first = kept.setdefault((report.month, gtp), hours)
            if first is not hours:
                repeated = first[FILE][0]
            if not first.drop(FILE, ROW).equals(hours.drop(FILE, ROW)):
                message = (
                    f"{repeated} has other figures for {gtp} in {report.month:%Y-%m}; keep the "
                    "right report"
                )
                problems.add(Problem(message, file=report.file))
        if repeated:
            notices.append(f"{report.file} repeats {repeated}, so their hours are counted once")
    problems.raise_if_any()
    return pl.concat(kept.values())


def _reports(paths: list[Path], notices: list[str], problems: Problems) -> Iterator[HourlyReport]:
    for path in paths:
        file = path.name.encode(errors="replace").decode()
        for name, sheet in sheets_of(file_content(path), file).items():
            if not _fits(sheet):
                notices.append(f"{file}: sheet {name!r} is passed over")
                continue
            try:
                report = read_hourly(sheet.rows, file, name)
            except InputError as error:
                problems.absorb(error)
            else:
                yield replace(report, file=f"{file}[{name}]")


def _faults(report: HourlyReport) -> Iterator[Problem]:
    """A GTP may trade for part of a month, but then its total row shows that nothing is cut off."""
    held = set(report.hours["gtp"]) - set(report.without_totals())
    yield from (Problem(gap, file=report.file) for g, gap in report.gaps().items() if g not in held)
    for name in ("purchase_kwh", "purchase_cost"):
        heading = report.header.headings[name].printed
        for row in report.hours.filter(pl.col(name) < 0)["row"].head(1):
            yield Problem("must not be negative", column=heading, file=report.file, row=row)


def _left_out(report: HourlyReport) -> Iterator[str]:
    rows = report.hours.filter((pl.col("commission_kwh") != 0) | (pl.col("commission_cost") != 0))
    if rows.height:
        yield (
            f"{report.file}: the amounts under the commission contract, first in row "
            f"{rows['row'][0]}, are not counted: no real report has shown how they enter the cost"
        )


def _hours(report: HourlyReport) -> pl.DataFrame:
    def figure(name: str) -> pl.Expr:
        value = pl.col(name) / 1000 if name.endswith("_kwh") else pl.col(name)
        return value.round(PLACES, "half_away_from_zero").cast(pl.Decimal(38, PLACES))

    named = words(report.territory)
    places = (place for pattern, place in _PLACES_IN_TITLES.items() if re.search(pattern, named))
    zone, territory = next(places, (None, None))
    costs = {total.gtp: total.figures.get("preliminary") for total in report.totals}
    kopecks = {gtp: round_money(cost) for gtp, cost in costs.items() if cost is not None}
    code = pl.col("participant").replace("", None).forward_fill().over("gtp")
    return report.hours.select(
        "gtp",
        "hour",
        *(figure(theirs).alias(ours) for ours, theirs in _COLUMNS.items()),
        participant=code.fill_null(pl.lit(report.participant or report.name or None, pl.String)),
        zone=pl.lit(zone, pl.Int64),
        territory=pl.lit(territory, pl.String),
        printed=pl.col("gtp").replace_strict(kopecks, default=None, return_dtype=MONEY.dtype),
        **{FILE: pl.lit(report.file), ROW: pl.col("row").cast(pl.UInt32)},
    )


def with_gtps(gtps: Table, name: str, frames: Frames, notices: list[str]) -> Frames:
    """Marks the reports' GTPs in `gtps`, and adds those that it lacks. What is given stands."""
    hours = frames[name]
    if "participant" not in hours.columns:
        return {}
    reported = hours.sort("hour").unique(["gtp", *_WHOSE], keep="first").sort("gtp", "hour")
    given = frames.get(gtps.name, gtps.frame())
    new = reported.join(given, on="gtp", how="anti").with_columns(
        role=pl.col("gtp").str.head(1).replace_strict(_ROLES, default=None, return_dtype=pl.String)
    )
    if problems := list(_undefined(new)):
        raise InputError(problems)
    notices.extend(_told(new, reported.join(given, on="gtp", suffix="_given")))
    territories = dict(reported.select("gtp", "territory").rows())
    named = pl.col("gtp").replace_strict(territories, default=None, return_dtype=pl.String)
    rows = pl.concat([given, gtps.conform(new)], how="diagonal").with_columns(
        from_report=pl.col("from_report") | pl.col("gtp").is_in(list(territories)),
        territory=pl.coalesce("territory", pl.when(zone=NON_PRICE_ZONE).then(named)),
    )
    notices.extend(_disagreements(hours, rows))
    return {name: hours.drop(*_WHOSE, "printed"), gtps.name: rows}


def _disagreements(hours: pl.DataFrame, gtps: pl.DataFrame) -> Iterator[str]:
    """Where a total row is not what its hours come to. A wrong role shows here too."""
    month = pl.col("hour").dt.truncate("1mo").dt.date().alias("month")
    printed = hours.select("gtp", month, "printed", FILE).drop_nulls().unique()
    sums = monthly_sums(hours, gtps).join(printed, on=("month", "gtp")).sort("month", "gtp")
    for row in sums.to_dicts():
        if (cost := round_money(row["obligation"] - row["claim"])) != row["printed"]:
            yield (
                f"{row[FILE]} prints {row['printed']} as the preliminary cost of {row['gtp']}, but "
                f"its hours come to {cost}, which is used; orem check shows the difference"
            )


def _undefined(new: pl.DataFrame) -> Iterator[Problem]:
    for row in new.with_columns(again=~pl.col("gtp").is_first_distinct()).to_dicts():
        faults = {
            "its code starts with neither G nor P, so its role is not known": not row["role"],
            "the title names no zone or territory that orem knows": row["zone"] is None,
            "the report names no participant": not row["participant"],
            "another report gives it another participant or territory": row["again"],
        }
        for why in (why for why, found in faults.items() if found):
            message = f"list {row['gtp']} in balancing_gtps: {why}"
            yield Problem(message, file=row[FILE], row=row[ROW])


def _told(new: pl.DataFrame, listed: pl.DataFrame) -> Iterator[str]:
    if new.height:
        yield (
            f"the report defines {some(new['gtp'].to_list())}: a code that starts with G is taken "
            "as generation and one with P as consumption; give balancing_gtps to say otherwise"
        )
    if moved := listed.filter(pl.col("zone") != pl.col("zone_given"))["gtp"].unique().to_list():
        yield f"balancing_gtps stands, though the report has another zone for {some(sorted(moved))}"
