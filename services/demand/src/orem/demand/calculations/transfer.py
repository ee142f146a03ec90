"""The transfer limits from three years of hourly data, and the old edition's export statistics."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.collateral import auction_month
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.base import Fact
from orem.common.contracts.demand import TRANSFER_LIMITS, TransferLimitPublished
from orem.common.contracts.shared import CALENDAR
from orem.common.money import round_mw
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.demand.calculations.basis import Announcement, announcements, require_all
from orem.demand.rules.transfer import (
    D4,
    largest_deviations,
    least_limits,
    mean,
    period,
    transfer_limit,
    working_days,
)
from orem.demand.rules.winters import winter_hours
from orem.demand.tables.inputs import EXPORT_FLOWS, KAZAKHSTAN_FLOWS, SECTION_LIMITS
from orem.demand.tables.results import EXPORT_STATISTICS

_ROUTES = ((1, 2), (2, 1))
_DAY = pl.col("hour").dt.date()


class _Limits:
    def __init__(self, inputs: Inputs, year: int) -> None:
        self.year, self.days = year, working_days(year, inputs.calendar)
        self.notices: list[str] = []
        sections, flows = (
            inputs.require(table, f"the transfer limit for {year}").filter(_DAY.is_in(self.days))
            for table in (SECTION_LIMITS, KAZAKHSTAN_FLOWS)
        )
        self.largest = largest_deviations(self._whole(KAZAKHSTAN_FLOWS, flows, ""))
        self.deviation_mw = mean(self.largest["deviation_mw"])
        self.least = {}
        for start, end in _ROUTES:
            rows, way = (
                sections.filter(from_zone=start, to_zone=end),
                f"from zone {start} to zone {end}",
            )
            self.least[start, end] = self._whole(SECTION_LIMITS, least_limits(rows), f"{way}, ")
            for section, hours in rows.group_by("section").len().sort("section").rows():
                if lacking := 24 * len(self.days) - hours:
                    self.notices.append(
                        f"D4: section {section} {way} has no limit in {lacking} of the hours for "
                        f"{year}; there the least of the other sections counts"
                    )

    def _whole(self, table: Table, rows: pl.DataFrame, way: str) -> pl.DataFrame:
        if rows.height < 24 * len(self.days):
            midnights = pl.Series(self.days).cast(table.schema["hour"])
            wanted = (h for step in range(24) for h in midnights.dt.offset_by(f"{step}h"))
            what = f"{way}of the working days that the transfer limit for {self.year} needs"
            require_all(table, wanted, rows["hour"], what)
        return rows

    def limit_mw(self, start: int, end: int) -> Fraction:
        return transfer_limit(mean(self.least[start, end]["limit_mw"]), self.deviation_mw)

    def explain(self, start: int, end: int) -> Node:
        edition, least = D4.for_year(self.year), self.least[start, end]
        first, last = period(self.year)
        # A row stands for the hours until the next, which keeps the trace whole but short.
        changes = least.filter(pl.col("limit_mw").ne_missing(pl.col("limit_mw").shift()))
        network = edition.node(
            f"network limit from zone {start} to zone {end}",
            mean(least["limit_mw"]),
            *(
                SECTION_LIMITS.cell("limit_mw", **key)
                for key in changes.select(SECTION_LIMITS.key).to_dicts()
            ),
            part="network",
            decided=f"{least.height} hours of {len(self.days)} working days (C1) from {first} to "
            f"{last}; each row's limit is the least until the next row's hour",
        )
        deviation = edition.node(
            "North Kazakhstan deviation",
            self.deviation_mw,
            *(
                KAZAKHSTAN_FLOWS.cell(column, hour=hour)
                for hour in self.largest["hour"]
                for column in ("actual_mw", "planned_mw")
            ),
            part="deviation",
            decided=f"the largest {self.largest.height} of {least.height} hours",
        )
        return edition.node(
            f"transfer limit from zone {start} to zone {end}",
            round_mw(self.limit_mw(start, end)),
            network,
            deviation,
            part="floor" if mean(least["limit_mw"]) < self.deviation_mw else None,
            unrounded=self.limit_mw(start, end),
        )


def _run(inputs: Inputs) -> Outcome:
    rows, editions, notices = [], [], []
    for year in sorted(announcements(inputs).keys() - set(inputs.given(TRANSFER_LIMITS)["year"])):
        first, last = period(year)
        hourly = (inputs.frame(table) for table in (SECTION_LIMITS, KAZAKHSTAN_FLOWS))
        if not any(frame.select(_DAY.is_between(first, last).any()).item() for frame in hourly):
            notices.append(
                f"D4: there are no hourly data from {first} to {last}, so no transfer limit for "
                f"{year} is derived"
            )
            continue
        limits = _Limits(inputs, year)
        rows += [
            {
                "year": year,
                "from_zone": start,
                "to_zone": end,
                "limit_mw": limits.limit_mw(start, end),
            }
            for start, end in _ROUTES
        ]
        editions.append(D4.for_year(year))
        notices += limits.notices
    return Outcome(
        {TRANSFER_LIMITS: TRANSFER_LIMITS.frame(rows)} if rows else {}, editions, notices
    )


def _explainer(inputs: Inputs) -> Explainer:
    limits = cache(lambda year: _Limits(inputs, year))
    return lambda cell: limits(int(cell["year"])).explain(
        int(cell["from_zone"]), int(cell["to_zone"])
    )


def _facts(tables: Inputs) -> Iterator[Fact]:
    return (TransferLimitPublished(**row) for row in tables.rows(TRANSFER_LIMITS))


def _exports(inputs: Inputs, auction: Announcement) -> pl.DataFrame:
    """The hours that count; none if the table has none of them."""
    hours = winter_hours(auction_month(auction.year, auction.bids_close.date()).year - 1)
    rows = inputs.frame(EXPORT_FLOWS).filter(pl.col("hour").is_between(hours[0], hours[-1]))
    if rows.height:
        require_all(EXPORT_FLOWS, hours, rows["hour"], f"which the notice for {auction.year} needs")
    return rows


def _statistics(rows: pl.DataFrame) -> dict[str, object]:
    export = rows["export_mwh"]
    return {"mean_mwh": mean(export), "greatest_mwh": export.max(), "least_mwh": export.min()}


def _run_exports(inputs: Inputs) -> Outcome:
    rows, editions, notices = [], [], []
    for year, auction in announcements(inputs).items():
        if D4.for_year(year).name != "old":
            notices.append(f"D4: the auction for {year} has no export statistics")
        elif (hours := _exports(inputs, auction)).height:
            rows.append({"year": year, **_statistics(hours)})
            editions.append(D4.for_year(year))
        else:
            notices.append(f"D4: export_flows has no hour of the winter that counts for {year}")
    return Outcome(
        {EXPORT_STATISTICS: EXPORT_STATISTICS.frame(rows)} if rows else {}, editions, notices
    )


def _explain_exports(inputs: Inputs) -> Explainer:
    def explain(cell: Cell) -> Node:
        auction = announcements(inputs)[int(cell["year"])]
        rows = _exports(inputs, auction)
        value = _statistics(rows)[cell.column]
        cited = rows if isinstance(value, Fraction) else rows.filter(export_mwh=value).head(1)
        return D4.for_year(auction.year).node(
            f"{cell.column} of export for {auction.year}",
            round_mw(value) if isinstance(value, Fraction) else value,
            auction.cell("bids_close"),
            *(EXPORT_FLOWS.cell("export_mwh", hour=hour) for hour in cited["hour"]),
            part="export",
            unrounded=value if isinstance(value, Fraction) else None,
            decided=f"of {rows.height} hours",
        )

    return explain


TRANSFER = Calculation(
    name="transfer_limits",
    rules=(D4,),
    lead=(SECTION_LIMITS, KAZAKHSTAN_FLOWS),
    needs=(AUCTIONS,),
    optional=(CALENDAR,),
    outputs=(TRANSFER_LIMITS,),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
EXPORTS = Calculation(
    name="export_statistics",
    rules=(D4,),
    lead=(EXPORT_FLOWS,),
    needs=(AUCTIONS,),
    outputs=(EXPORT_STATISTICS,),
    run=_run_exports,
    explain=_explain_exports,
)
