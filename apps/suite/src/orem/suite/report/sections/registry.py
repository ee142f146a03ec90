"""The registers before each auction: who is in, who is out and why."""

from collections.abc import Iterator
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.common.contracts.registry import (
    ADMITTED,
    COLLATERAL,
    MANDATORY,
    MUST_RUN,
    UNIT_COMPLIANCE,
)
from orem.common.money import rounded
from orem.common.tables.schema import Table
from orem.registry.tables.collateral import PLEDGE_DECISIONS
from orem.registry.tables.metering import LOAD_FACTORS, METER_DAYS
from orem.registry.tables.registers import MANDATORY_DECISIONS, MUST_RUN_DECISIONS
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_SHOWN_ROWS = 15
_REGISTERS = (ADMITTED, MANDATORY, MUST_RUN)


def _years(results: Results) -> list[int]:
    return sorted({year for table in _REGISTERS for year in results.frame(table)["year"]})


def _totals(register: pl.DataFrame, by: str) -> list[tuple[Any, ...]]:
    return register.group_by(by).agg(pl.len(), pl.sum("volume_mw")).sort(by).rows()


def _year(results: Results, year: int) -> dict[str, Any]:
    def of(table: Table) -> pl.DataFrame:
        return results.frame(table).filter(year=year)

    admitted, decisions = of(ADMITTED), of(MANDATORY_DECISIONS)
    versions = decisions.group_by("version", "due").agg(pl.sum("included", "volume_mw"))
    noncompliant = of(UNIT_COMPLIANCE).filter("noncompliant")
    left_out = {
        "mandatory purchase": decisions.filter(in_force=True, included=False).select(
            "gem", "reason"
        ),
        "must-run": of(MUST_RUN_DECISIONS).filter(included=False).select("gem", "reason"),
        "cover": of(PLEDGE_DECISIONS).filter(accepted=False).select("pledge", "reason"),
        "compliant units": noncompliant.select("unit", "reason"),
    }
    factors = of(LOAD_FACTORS).sort("load_factor", "unit").select("unit", "load_factor", "reason")
    return {
        "year": year,
        "gems": admitted.height,
        "admitted": admitted.filter("admitted").height,
        "price_takers": admitted.filter("admitted", "price_taker_only").height,
        "noncompliant": noncompliant.height,
        "mandatory": _totals(of(MANDATORY), "contract"),
        "must_run": _totals(of(MUST_RUN), "reason"),
        "versions": versions.sort("version").rows(),
        "admission": admitted.group_by("admitted", "reason")
        .len()
        .sort("admitted", "reason")
        .rows(),
        "left_out": {name: rows.rows() for name, rows in left_out.items() if rows.height},
        "factors": [
            (unit, None if factor is None else rounded(factor * 100, 2), reason)
            for unit, factor, reason in factors.rows()
        ],
        "unbuilt": of(COLLATERAL).filter("unbuilt").select("gtp", "participant", "cover").rows(),
    }


def _metering(results: Results) -> dict[str, Any] | None:
    days = results.frame(METER_DAYS)
    if days.is_empty():
        return None
    return days.select(
        points=pl.n_unique("point"),
        first=pl.min("date"),
        last=pl.max("date"),
        hours=pl.len().cast(pl.Int64) * 24,
        commercial=pl.sum("commercial_hours"),
    ).row(0, named=True)


def _html(results: Results) -> Markup:
    years = [_year(results, year) for year in _years(results)]
    return render("registry.html", years=years, metering=_metering(results), most=_SHOWN_ROWS)


def _headlines(results: Results) -> Iterator[str]:
    """Only for what was derived: a case that gives its registers knows them already."""
    for year in sorted(set(results.frame(MANDATORY_DECISIONS)["year"])):
        admitted, mandatory, must_run = (results.frame(t).filter(year=year) for t in _REGISTERS)
        yield (
            f"Registers {year}: {admitted.filter('admitted').height} GEMs admitted, "
            f"{mandatory['gem'].n_unique()} mandatory, {must_run.height} must-run"
        )
    if read := _metering(results):
        yield (
            f"Metering {read['first']} to {read['last']}: {read['points']} points, "
            f"{read['commercial']} of {read['hours']} hours commercial"
        )


SECTION = Section("Registers", 10, (*_REGISTERS, METER_DAYS), _html, _headlines)
