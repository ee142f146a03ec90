"""The grid-loss tariff of each region and month that has normative losses (S12)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.energy import LossTariffsPublished
from orem.common.errors import InputError, Problem, Problems
from orem.common.money import round_money
from orem.common.periods import add_months, last_day
from orem.common.tables.dates import HOUR
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.rules.energy.losses import (
    S12,
    loss_volumes,
    non_price_cost,
    price_zone_cost,
    unrounded_tariff,
)
from orem.settlement.tables.grid_losses import (
    ACTUAL_LOSSES,
    LOSS_COSTS,
    LOSS_TARIFFS,
    NON_PRICE_LOSS_COSTS,
    NORMATIVE_LOSSES,
    PRICE_ZONE_NUMBERS,
    REPAIR_FACTORS,
)
from orem.settlement.wording import some

_MONTH = pl.col("hour").dt.truncate("1mo").dt.date()
_VOLTAGES = ("high_voltage_mwh", "low_voltage_mwh")
_HOURLY_COSTS = ("planned_cost", "deviation_cost", "repair_factor")


@dataclass(frozen=True)
class _Region:
    month: date
    region: str
    zone: str
    hours: list[datetime]
    volume_mwh: Fraction
    cost: Fraction

    @property
    def tariff(self) -> Fraction | None:
        return unrounded_tariff(self.cost, self.volume_mwh)


def _lacking(table: Table, whose: str, rows: pl.DataFrame, hours: list[datetime]) -> list[Problem]:
    absent = [HOUR.show(hour) for hour in sorted(set(hours).difference(rows["hour"].to_list()))]
    return [Problem(f"{whose} has no row for {some(absent)}", table.name)] if absent else []


def _needed(inputs: Inputs, table: Table, column: str, month: date, **key: object) -> Fraction:
    rows = inputs.between(table, month, month).filter(**key).to_dicts()
    if not rows or rows[0][column] is None:
        if table is LOSS_COSTS:
            inputs.require(table, "the loss_tariffs calculation")
        message = "is needed for the grid-loss tariff, and is not given"
        raise InputError(table.cell(column, month=month, **key).problem(message))
    return Fraction(rows[0][column])


def _cost(inputs: Inputs, month: date, region: str, zone: str, hours: list[datetime]) -> Fraction:
    before = add_months(month, -1)
    capacity = _needed(inputs, LOSS_COSTS, "capacity_cost", before, region=region)
    if number := PRICE_ZONE_NUMBERS.get(zone):
        energy = _needed(inputs, LOSS_COSTS, "energy_cost", before, region=region)
        repairs = _needed(inputs, REPAIR_FACTORS, "factor", add_months(month, -2), zone=number)
        return price_zone_cost(capacity, energy, repairs)
    rows = inputs.frame(NON_PRICE_LOSS_COSTS).filter(month == _MONTH, region=region)
    problems = _lacking(NON_PRICE_LOSS_COSTS, f"region {region}", rows, hours)
    volumes = pl.DataFrame({"hour": hours})
    problems += _lacking(NORMATIVE_LOSSES, f"region {region}", volumes, rows["hour"].to_list())
    if problems:
        raise InputError(problems)
    return non_price_cost(capacity, rows.select(_HOURLY_COSTS).rows())


def _zone(
    inputs: Inputs, month: date, zone: str, rows: pl.DataFrame, notices: list[str]
) -> Iterator[_Region]:
    actual = inputs.frame(ACTUAL_LOSSES).filter(month == _MONTH, zone=zone)
    hours = pl.concat([rows["hour"], actual["hour"]]).unique().sort().to_list()
    regions = {str(key[0]): own for key, own in rows.group_by("region", maintain_order=True)}
    problems = Problems()
    problems.add(*_lacking(ACTUAL_LOSSES, f"zone {zone}", actual, hours))
    for region, own in regions.items():
        if own.height < len(hours):
            problems.add(*_lacking(NORMATIVE_LOSSES, f"region {region}", own, hours))
    problems.raise_if_any()
    where = f"S12: in {month:%Y-%m}, zone {zone}"
    if len(hours) < (whole := last_day(month).day * 24):
        notices.append(f"{where} has losses for only {len(hours)} of {whole} hours")
    unshared = actual.join(rows.filter(pl.col("mwh") > 0), on="hour", how="anti")
    if lost := unshared["losses_mwh"].sum():
        notices.append(f"{where} lost {lost} MWh in hours with no normative losses to share it by")
    normative = {region: own["mwh"].to_list() for region, own in regions.items()}
    for region, volume in loss_volumes(actual["losses_mwh"].to_list(), normative).items():
        try:
            cost = _cost(inputs, month, region, zone, hours)
        except InputError as error:
            problems.add(*(each for each in error.problems if each not in problems.found))
        else:
            yield _Region(month, region, zone, hours, volume, cost)
    problems.raise_if_any()


def _regions(inputs: Inputs, notices: list[str]) -> list[_Region]:
    losses = inputs.frame(NORMATIVE_LOSSES).with_columns(
        month=_MONTH, mwh=pl.sum_horizontal(_VOLTAGES)
    )
    given = inputs.given(LOSS_TARIFFS)["month"]
    losses = losses.filter(~pl.col("month").is_in(given.implode()))
    regions, problems = list[_Region](), Problems()
    for (month, zone), rows in losses.group_by("month", "zone", maintain_order=True):
        try:
            regions += _zone(inputs, month, zone, rows, notices)
        except InputError as error:
            problems.absorb(error)
    problems.raise_if_any()
    return regions


def _run(inputs: Inputs) -> Outcome:
    notices: list[str] = []
    regions = _regions(inputs, notices)
    notices += (
        f"S12: {each.region} has no loss volume in {each.month:%Y-%m}, so its tariff is undefined"
        for each in regions
        if each.tariff is None
    )
    table = LOSS_TARIFFS.frame(vars(each) | {"tariff": each.tariff} for each in regions)
    return Outcome({LOSS_TARIFFS: table}, {S12.on(each.month) for each in regions}, notices)


class _Traces:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.regions = {(each.month, each.region): each for each in _regions(inputs, [])}

    def _cost(self, of: _Region) -> Node:
        before = {"month": add_months(of.month, -1), "region": of.region}
        cells = [LOSS_COSTS.cell("capacity_cost", **before)]
        if number := PRICE_ZONE_NUMBERS.get(of.zone):
            cells.append(LOSS_COSTS.cell("energy_cost", **before))
            cells.append(REPAIR_FACTORS.cell("factor", month=add_months(of.month, -2), zone=number))
        else:
            cells += (
                NON_PRICE_LOSS_COSTS.cell(column, region=of.region, hour=hour)
                for hour in of.hours
                for column in _HOURLY_COSTS
            )
        part = "price_zone" if number else "non_price"
        return S12.on(of.month).node(f"cost of losses in {of.region}", of.cost, *cells, part=part)

    def _volume(self, of: _Region) -> Node:
        edition = S12.on(of.month)
        rows = self.inputs.frame(NORMATIVE_LOSSES).filter(of.month == _MONTH, zone=of.zone)
        rows = rows.with_columns(mwh=pl.sum_horizontal(_VOLTAGES))
        totals = dict(rows.group_by("hour").agg(pl.sum("mwh")).rows())
        own = dict(rows.filter(region=of.region).select("hour", "mwh").rows())
        actual = dict(self.inputs.frame(ACTUAL_LOSSES).filter(zone=of.zone).drop("zone").rows())

        def part_of(hour: datetime) -> Node:
            whole = edition.node(
                f"normative losses of zone {of.zone}",
                totals[hour],
                *(NORMATIVE_LOSSES.cell(c, hour=hour, zone=of.zone) for c in _VOLTAGES),
                part="volume",
            )
            share = totals[hour] and Fraction(own[hour]) / Fraction(totals[hour])
            return edition.node(
                f"losses at {HOUR.show(hour)}",
                Fraction(actual[hour]) * Fraction(share),
                ACTUAL_LOSSES.cell("losses_mwh", zone=of.zone, hour=hour),
                *(NORMATIVE_LOSSES.cell(c, region=of.region, hour=hour) for c in _VOLTAGES),
                whole,
                part="volume",
            )

        name = f"loss volume of {of.region}"
        return edition.node(name, of.volume_mwh, *map(part_of, of.hours), part="volume")

    def explain(self, cell: Cell) -> Node:
        key = LOSS_TARIFFS.key_of(cell)
        of = self.regions[key["month"], key["region"]]
        if cell.column != "tariff":
            return self._cost(of) if cell.column == "cost" else self._volume(of)
        return S12.on(of.month).node(
            f"grid-loss tariff of {of.region}",
            None if of.tariff is None else round_money(of.tariff),
            self._cost(of),
            self._volume(of),
            unrounded=of.tariff,
            decided="the volume is zero, so it is undefined" if of.tariff is None else None,
        )


def _facts(tables: Inputs) -> Iterator[Fact]:
    tariffs = tables.frame(LOSS_TARIFFS).sort(LOSS_TARIFFS.key)
    for (month,), rows in tariffs.group_by("month", maintain_order=True):
        defined = rows.select("region", "tariff").drop_nulls()
        yield LossTariffsPublished(month=month, tariffs=dict(defined.rows()))


LOSSES = Calculation(
    name="loss_tariffs",
    rules=(S12,),
    lead=(NORMATIVE_LOSSES, ACTUAL_LOSSES),
    needs=(NORMATIVE_LOSSES, ACTUAL_LOSSES),
    optional=(LOSS_COSTS, REPAIR_FACTORS, NON_PRICE_LOSS_COSTS),
    reach={LOSS_COSTS: (1, 0)},
    outputs=(LOSS_TARIFFS,),
    run=_run,
    explain=lambda inputs: _Traces(inputs).explain,
    facts=_facts,
)
