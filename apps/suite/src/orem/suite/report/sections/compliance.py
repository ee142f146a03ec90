"""Shortfalls by GTP, units' output against their thresholds, and the gaps in telemetry."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.common.contracts.compliance import GTP_LIMITS
from orem.compliance.calculations.metering import Metering
from orem.compliance.rules.registration import tally
from orem.compliance.tables.inputs import TELEMETRY
from orem.compliance.tables.memory import GTP_TERMS, UNIT_MONTHS
from orem.compliance.tables.results import CONFIRMATIONS, UNIT_LIMITS
from orem.suite.pending import still_needed, unconfirmed
from orem.suite.report.charts import COLOURS, new_chart, svg
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_LISTED, _BARS = 20, 15
_SUMS = ("limit_mw", "shortfall_1_mw", "shortfall_2_mw")
_SHORTFALL = pl.col("shortfall_1_mw") + pl.col("shortfall_2_mw")


def shortfall_chart(gtps: pl.DataFrame, month: date) -> Markup:
    """`gtps` are rows of gtp_limits, the largest shortfall first."""
    shown = gtps.head(_BARS).reverse()
    chart = new_chart(
        "HorizontalStackedBar",
        x_title="MW",
        height=110 + 22 * shown.height,
        legend_at_bottom_columns=2,
        colours=(COLOURS[4], COLOURS[3]),
    )
    chart.x_labels = shown["gtp"].to_list()
    chart.add("Δ¹: allowed for in the bid", [float(mw) for mw in shown["shortfall_1_mw"]])
    chart.add("Δ²: below the auction volume", [float(mw) for mw in shown["shortfall_2_mw"]])
    return svg(chart, f"shortfalls {month}")


def output_chart(telemetry: pl.DataFrame, group: dict[str, Any]) -> Markup | None:
    """`group` is a row of confirmations, with the `units` whose output is summed."""
    units, threshold_mw = group["units"], group["threshold_mw"]
    metering = Metering(telemetry.filter(pl.col("unit").is_in(units)), group["month"], units)
    (output_mw,) = metering.outputs([units])
    if not output_mw:
        return None
    points = {hour: (1 + hour / 24, float(mw)) for hour, mw in output_mw.items()}
    chart = new_chart(
        "XY",
        x_title="day of the month",
        y_title="MW",
        height=320,
        legend_at_bottom_columns=3,
        max_scale=8,
        colours=(COLOURS[1], COLOURS[3], COLOURS[0]),
    )
    last_day = metering.hours // 24
    chart.x_labels = [1, *range(5, last_day + 1, 5)]
    chart.add("Valid output", list(points.values()), show_dots=False)
    chart.add(
        "Threshold", [(day, float(threshold_mw)) for day in (1, last_day + 1)], show_dots=False
    )
    reached = [points[hour] for hour, mw in output_mw.items() if mw >= threshold_mw]
    chart.add("Hours that reach it", reached, stroke=False, dots_size=3)
    return svg(chart, f"output {group['month']} {units}")


def _examples(results: Results, month: date, short: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """The group that came nearest without confirming, and the one that confirmed most narrowly."""
    plants = results.frame(UNIT_MONTHS).filter(month=month).select("unit", "plant")
    confirmed = (
        results.frame(CONFIRMATIONS)
        .filter(month=month, status="confirmed")
        .join(plants, on="unit")
        .group_by("plant", "group")
        .agg(pl.exclude("unit").first(), units=pl.col("unit").sort())
        .sort("hours_reached", "plant", "group")
    )
    telemetry = results.within(f"{month:%Y-%m}").frame(TELEMETRY)
    for group in (*short.head(1).to_dicts(), *confirmed.head(1).to_dicts()):
        if chart := output_chart(telemetry, group):
            yield group | {
                "chart": chart,
                "tally": tally(group["hours_reached"], group["longest_run"]),
            }


def _gaps(results: Results, month: date) -> pl.DataFrame:
    counts = ("missing_hours", "invalid_hours")
    parts = (
        results.frame(table).filter(month=month).select(*counts, code=table.key[1])
        for table in (UNIT_MONTHS, GTP_TERMS)
    )
    lost = pl.sum_horizontal(counts)
    return pl.concat(parts).filter(lost > 0).sort(-lost, "code")


def _totals(results: Results) -> list[dict[str, Any]]:
    sums = results.frame(GTP_LIMITS).group_by("month").agg(pl.sum(*_SUMS), gtps=pl.len())
    bases = results.frame(UNIT_LIMITS)
    return [
        row
        | {
            basis: bases.filter(month=row["month"], basis=basis).height
            for basis in ("declared", "confirmed", "base")
        }
        for row in sums.sort("month").to_dicts()
    ]


def _month(results: Results, month: date) -> dict[str, Any]:
    gtps = results.frame(GTP_LIMITS).filter(_SHORTFALL > 0, month=month)
    gtps = gtps.sort(_SHORTFALL, "gtp", descending=[True, False])
    short, gaps = unconfirmed(results).filter(month=month), _gaps(results, month)
    return {
        "month": month,
        "gtps": gtps,
        "chart": shortfall_chart(gtps, month) if gtps.height else None,
        "examples": list(_examples(results, month, short)),
        "unconfirmed": [
            row | {"needs": still_needed(row)} for row in short.head(_LISTED).to_dicts()
        ],
        "unconfirmed_count": short.height,
        "gaps": gaps,
    }


def _html(results: Results) -> Markup:
    totals = _totals(results)
    # In detail: the case's last month, rather than a later one that it only revised.
    months = {f"{row['month']:%Y-%m}": row["month"] for row in totals}
    asked = months.keys() & (results.books.periods if results.books else ())
    last = max(asked or months, default=None)
    detail = _month(results.within(last), months[last]) if last else None
    return render("compliance.html", totals=totals, detail=detail, listed=_LISTED)


def _headlines(results: Results) -> Iterator[str]:
    for row in _totals(results):
        yield (
            f"Limits {row['month']:%Y-%m}: {row['limit_mw']} MW, shortfalls "
            f"{row['shortfall_1_mw']} MW (first) and {row['shortfall_2_mw']} MW (second), "
            f"units held to their base: {row['base']}"
        )


SECTION = Section("Equipment limits", 40, (GTP_LIMITS,), _html, _headlines)
