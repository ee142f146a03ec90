"""Which groups of units have yet to confirm their limits, in words."""

from typing import Any

import polars as pl

from orem.compliance.rules.outlook import Status
from orem.compliance.tables.results import CONFIRMATIONS
from orem.suite.ownership import fleet_history
from orem.suite.results import Results


def _owned(results: Results, rows: pl.DataFrame) -> pl.DataFrame:
    owners = fleet_history(results).select("unit", "plant", "participant", "since").sort("since")
    return rows.sort("unit").join_asof(
        owners, left_on="month", right_on="since", by="unit", check_sortedness=False
    )


def unconfirmed(results: Results) -> pl.DataFrame:
    """A row of `confirmations` for each such group, with its `units`; the nearest come first."""
    rows = results.frame(CONFIRMATIONS).filter(
        pl.col("status").is_in([Status.PENDING, Status.MISSED])
    )
    months = rows.partition_by("month", as_dict=True)
    owned = [_owned(results.within(f"{month:%Y-%m}"), own) for (month,), own in months.items()]
    return (
        pl.concat(owned or [_owned(results, rows)])
        .drop("since")
        .group_by("month", "plant", "group")
        .agg(pl.exclude("unit").first(), units=pl.col("unit").sort())
        .sort("month", pl.col("status") == Status.MISSED, "hours_needed", "plant", "group")
    )


def still_needed(row: dict[str, Any]) -> str:
    left = f"{row['hours_left']} left" if row["hours_left"] else "the month is over"
    in_a_row = "" if row["run_needed"] is None else f", or {row['run_needed']} in a row"
    if row["status"] == Status.MISSED:
        return f"{row['hours_needed']} short of 24; {left}"
    return f"needs {row['hours_needed']} more{in_a_row}; {left}"
