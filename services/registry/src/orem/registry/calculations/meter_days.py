"""Each metered channel's daily total, by which a user can see what was read."""

from functools import partial

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.trace import Cell, Node
from orem.registry.rules.must_run import R5
from orem.registry.tables.metering import METER_DAYS, METER_READINGS

IS_COMMERCIAL = pl.col("commercial") & pl.col("kwh").is_not_null()


def _days(readings: pl.DataFrame) -> pl.DataFrame:
    return readings.group_by(pl.col("hour").dt.date().alias("date"), "point", "channel").agg(
        pl.col("kwh").filter(IS_COMMERCIAL).sum(), commercial_hours=IS_COMMERCIAL.sum()
    )


def _explain(inputs: Inputs, cell: Cell) -> Node:
    key = METER_DAYS.key_of(cell)
    day = key.pop("date")
    within = pl.col("hour").dt.date() == day
    readings = inputs.frame(METER_READINGS).filter(**key).filter(within)
    counted = readings.select("hour", IS_COMMERCIAL).rows()
    return R5.on(day).node(
        f"{cell.column} of point {key['point']} on {day}",
        _days(readings)[cell.column].item(),
        *(METER_READINGS.cell("kwh" if c else "commercial", **key, hour=h) for h, c in counted),
        part="metered",
    )


METERING = Calculation(
    name="meter_days",
    rules=(R5,),
    lead=(METER_READINGS,),
    outputs=(METER_DAYS,),
    run=lambda inputs: Outcome({METER_DAYS: _days(inputs.frame(METER_READINGS))}),
    explain=lambda inputs: partial(_explain, inputs),
)
