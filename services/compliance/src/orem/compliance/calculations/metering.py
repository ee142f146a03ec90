"""Reading a month of telemetry in bulk. Hours are numbered from 0, and output is in 0.001 MW."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property

import polars as pl

from orem.common.columnar import scaled
from orem.common.money import from_scaled, to_scaled
from orem.common.periods import add_months
from orem.common.trace import Cell, show
from orem.compliance.rules.availability import hours_in
from orem.compliance.tables.inputs import TELEMETRY

_HOUR = timedelta(hours=1)
_COUNTS = pl.col("valid") & pl.col("output").is_not_null()


def midnight(day: date) -> datetime:
    return datetime.combine(day, time())


def within(month: date) -> pl.Expr:
    return pl.col("hour").is_between(midnight(month), midnight(add_months(month, 1)), "left")


class Metering:
    def __init__(self, telemetry: pl.DataFrame, month: date, units: Collection[str]) -> None:
        self._telemetry, self.month, self.hours = telemetry, month, hours_in(month)
        self._numbers = {unit: number for number, unit in enumerate(units)}
        self._gap_hours: dict[str, dict[str, list[int]]] = {}

    @cached_property
    def _readings(self) -> pl.DataFrame:
        return (
            self._telemetry.lazy()
            .filter(within(self.month))
            .select(
                "valid",
                unit=pl.col("unit").cast(pl.Enum(list(self._numbers)), strict=False).to_physical(),
                hour=(pl.col("hour") - midnight(self.month)).dt.total_hours().cast(pl.Int32),
                output=scaled("mw"),
            )
            .drop_nulls("unit")
            .with_columns(pl.col("unit").cast(pl.Int32))
            .collect()
        )

    @cached_property
    def last_reading(self) -> tuple[str, datetime] | None:
        """Of any unit."""
        last = self._telemetry.select(
            pl.col("hour").filter(pl.col("mw").is_not_null()).max()
        ).item()
        if last is None or last < midnight(self.month):
            return None
        rows = self._telemetry.filter(pl.col("mw").is_not_null(), hour=last)
        return rows["unit"][0], last

    @property
    def hours_read(self) -> int:
        return min(self.hours, self.number(self.last_reading[1]) + 1) if self.last_reading else 0

    def number(self, hour: datetime) -> int:
        return (hour - midnight(self.month)) // _HOUR

    def moment(self, number: int) -> datetime:
        return midnight(self.month) + number * _HOUR

    def named(self, hours: Sequence[int]) -> str:
        """Hours as text, with each run as its first and last."""
        known = set(hours)
        ends = zip(
            (h for h in hours if h - 1 not in known),
            (h for h in hours if h + 1 not in known),
            strict=True,
        )
        return ", ".join(
            " to ".join(f"{show(self.moment(h))}" for h in sorted(set(pair))) for pair in ends
        )

    def cells(self, units: Collection[str], hours: Sequence[int], column: str = "mw") -> list[Cell]:
        return [TELEMETRY.cell(column, unit=u, hour=self.moment(h)) for h in hours for u in units]

    @cached_property
    def _counts(self) -> dict[int, tuple[int, int]]:
        counts = self._readings.group_by("unit").agg(
            good=_COUNTS.sum(), bad=(~pl.col("valid")).sum()
        )
        return {unit: (good, bad) for unit, good, bad in counts.rows()}

    def gaps(self, units: Collection[str]) -> dict[str, int]:
        counts = [self._counts.get(self._numbers[unit], (0, 0)) for unit in units]
        return {
            "missing_hours": sum(self.hours - good - bad for good, bad in counts),
            "invalid_hours": sum(bad for _, bad in counts),
        }

    def gap_hours(self, unit: str) -> dict[str, list[int]]:
        if unit not in self._gap_hours:
            self._gap_hours[unit] = self._find_gaps(unit)
        return self._gap_hours[unit]

    def _find_gaps(self, unit: str) -> dict[str, list[int]]:
        own = self._readings.filter(unit=self._numbers[unit])
        present = set(own.filter(_COUNTS | ~pl.col("valid"))["hour"])
        return {
            "missing_hours": [hour for hour in range(self.hours) if hour not in present],
            "invalid_hours": sorted(own.filter(~pl.col("valid"))["hour"]),
        }

    def _summed(self, groups: Sequence[Collection[str]]) -> pl.LazyFrame:
        members = pl.LazyFrame(
            [(self._numbers[unit], n) for n, units in enumerate(groups) for unit in units],
            schema={"unit": pl.Int32, "group": pl.Int32},
            orient="row",
        )
        valid = self._readings.lazy().filter(_COUNTS).join(members, on="unit")
        return valid.group_by("group", "hour").agg(pl.sum("output"))

    def outputs(self, groups: Sequence[Collection[str]]) -> list[dict[int, Decimal]]:
        """Each group's output in the hours that have a valid reading."""
        found: list[dict[int, Decimal]] = [{} for _ in groups]
        for group, hour, output in self._summed(groups).sort("hour").collect().rows():
            found[group][hour] = from_scaled(output, 3)
        return found

    def runs(
        self, thresholds_mw: Mapping[tuple[str, ...], Decimal]
    ) -> dict[tuple[str, ...], tuple[range, ...]]:
        """`Evidence.of` for many groups at once."""
        groups = list(thresholds_mw)
        thresholds = pl.LazyFrame(
            {"threshold": [to_scaled(mw, 3) for mw in thresholds_mw.values()]},
            schema={"threshold": pl.Int128},
        ).with_columns(group=pl.int_range(pl.len(), dtype=pl.Int32))
        summed = self._summed(groups)
        if any(mw <= 0 for mw in thresholds_mw.values()):
            # An hour without a reading has no output, and that reaches such a threshold.
            hours = pl.LazyFrame({"hour": range(self.hours)}, schema={"hour": pl.Int32})
            idle = (
                thresholds.filter(pl.col("threshold") <= 0).select("group").join(hours, how="cross")
            )
            idle = idle.join(summed, on=["group", "hour"], how="anti")
            summed = pl.concat([summed, idle.with_columns(output=pl.lit(0, pl.Int128))])
        reached = summed.join(thresholds, on="group").filter(
            pl.col("output") >= pl.col("threshold")
        )
        runs = (
            reached.select("group", "hour")
            .sort("group", "hour")
            .group_by("group", run=pl.col("hour") - pl.int_range(pl.len()))
            .agg(start=pl.min("hour"), stop=pl.max("hour") + 1)
            .sort("group", "start")
            .collect()
        )
        found = defaultdict(list)
        for group, _, start, stop in runs.rows():
            found[group].append(range(start, stop))
        return {units: tuple(found[number]) for number, units in enumerate(groups)}
