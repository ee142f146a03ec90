"""The hydro cap of each zone for which the auction has sent its water bids."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS, WATER_BIDS
from orem.common.contracts.base import Fact
from orem.common.contracts.demand import DEMAND, DEMAND_CURVES, HYDRO_CAPS, HydroCapPublished
from orem.common.contracts.registry import MANDATORY, UNIT_CHANGES, UNITS
from orem.common.errors import InputError, Problem
from orem.common.fleet import Row
from orem.common.money import Exact, exact, round_mw
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node, show
from orem.demand.calculations.basis import Announcement, announcements, require_all, retail_months
from orem.demand.calculations.renewables import RenewableWinter
from orem.demand.rules.hydro_cap import (
    D6,
    FIRST_WINTER,
    WINTERS,
    Outages,
    WaterPlant,
    driest_winter,
    hydro_cap_mw,
    renewable_output_mwh,
    storage_output_mwh,
    thermal_capacity_mw,
    thermal_output_mwh,
    worst_month,
)
from orem.demand.rules.notice import D7
from orem.demand.rules.winters import winter_months
from orem.demand.tables.inputs import (
    ENERGY_FORECASTS,
    RENEWABLE_CAPACITY,
    RETAIL_GENERATION,
    WATER_WINTERS,
    WINTER_CONSUMPTION,
    WINTER_OUTAGES,
    ZONE_HOURS,
)

# The auction asks for a cap only under its new edition.
_EDITION = D6.editions[0]
_STATISTICS = (
    ENERGY_FORECASTS,
    WINTER_CONSUMPTION,
    WINTER_OUTAGES,
    WATER_WINTERS,
    RETAIL_GENERATION,
)


@dataclass(frozen=True)
class _Term:
    value: Fraction
    node: Node


def _term(
    name: str, value: Exact, part: str, *inputs: Node | Cell, decided: str | None = None
) -> _Term:
    return _Term(
        exact(value), _EDITION.node(name, exact(value), *inputs, part=part, decided=decided)
    )


class _Cap:
    def __init__(self, inputs: Inputs, auction: Announcement, zone: int) -> None:
        self.inputs, self.auction, self.zone = inputs, auction, zone
        self.key = {"year": auction.year, "zone": zone}
        self.needed = f"needed for the hydro cap of zone {zone} in {auction.year}"
        self.notices: list[str] = []
        if absent := [table.name for table in _STATISTICS if not inputs.has(table)]:
            message = (
                f"is blank, and the zone has hydro; give it, or {', '.join(absent)} to derive it"
            )
            raise InputError(DEMAND.cell("hydro_cap_mw", **self.key).problem(message))
        self.ten = range(auction.winter - WINTERS + 1, auction.winter + 1)
        self.renewables = RenewableWinter(inputs, auction, zone)
        firm_mw, storage = self._firm_mw(), self._storage_mw()
        output, outages = self._thermal_mwh(), self._outage_share()
        thermal_mw = thermal_capacity_mw(output.value, outages.value)
        thermal = _term("T", thermal_mw, "thermal_mw", output.node, outages.node)
        self.terms = {
            "storage_mw": storage,
            "thermal_mwh": output,
            "outage_share": outages,
            "thermal_mw": thermal,
            "hydro_cap_mw": self._cap(storage, firm_mw, thermal),
        }

    def _row(self, table: Table) -> Row:
        if rows := self.inputs.rows(table, **self.key):
            return rows[0]
        raise InputError(Problem(f"has no row, {self.needed}", table.name))

    def _firm_mw(self) -> Exact:
        firm_mw = self._row(DEMAND_CURVES)["renewables_mw"]
        if firm_mw is None and self.renewables.contracts:
            message = f"is blank, and {self.needed}; give it, or last winter's zone_hours"
            raise InputError(DEMAND.cell("renewables_mw", **self.key).problem(message))
        return exact(firm_mw or 0)

    def _cap(self, storage: _Term, firm_mw: Exact, thermal: _Term) -> _Term:
        demand_mw = self._row(DEMAND)["volume_mw"]
        cap_mw = hydro_cap_mw(demand_mw, storage.value, firm_mw, thermal.value)
        node = _EDITION.node(
            f"hydro cap of zone {self.zone}",
            round_mw(cap_mw),
            DEMAND.cell("volume_mw", **self.key),
            storage.node,
            DEMAND_CURVES.cell("renewables_mw", **self.key),
            thermal.node,
            unrounded=cap_mw,
            decided=None if cap_mw else "the other plant meets the whole demand",
        )
        return _Term(cap_mw, node)

    def _storage_mw(self) -> _Term:
        total = sum(row["storage_mw"] for row in self.inputs.rows(WATER_BIDS, **self.key))
        bids = WATER_BIDS.cell("storage_mw", **self.key)
        return _term(f"pumped storage in zone {self.zone}", total, "storage_mw", bids)

    def _outage_share(self) -> _Term:
        months = [month for winter in self.ten for month in winter_months(winter)]
        rows = self.inputs.records(WINTER_OUTAGES, Outages, zone=self.zone)
        require_all(WINTER_OUTAGES, months, (row.month for row in rows), self.needed)
        worst = worst_month([row for row in rows if row.month in months])
        columns = ("unplanned_mw", "planned_nuclear_mw", "available_mw")
        cells = (WINTER_OUTAGES.cell(name, month=worst.month, zone=self.zone) for name in columns)
        decided = f"{worst.month:%Y-%m} is the worst from {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
        return _term("u", worst.share, "outage_share", *cells, decided=decided)

    def _thermal_mwh(self) -> _Term:
        forecast, share = self._row(ENERGY_FORECASTS), self._winter_share()
        others = [self._hydro(), self._storage(), *self._renewables(), self._retail()]
        others = [term for term in others if term.node.inputs]  # the zone has no plant of the rest
        output_mwh = thermal_output_mwh(
            forecast["consumption_mwh"],
            share.value,
            forecast["winter_export_mwh"],
            *(term.value for term in others),
        )
        return _term(
            "W",
            output_mwh,
            "thermal_mwh",
            self.auction.node(),
            ENERGY_FORECASTS.cell("consumption_mwh", **self.key),
            share.node,
            ENERGY_FORECASTS.cell("winter_export_mwh", **self.key),
            *(term.node for term in others),
        )

    def _winter_share(self) -> _Term:
        rows = self.inputs.frame(WINTER_CONSUMPTION).filter(
            pl.col("winter").is_in(list(self.ten)), zone=self.zone
        )
        require_all(WINTER_CONSUMPTION, self.ten, rows["winter"], self.needed)
        columns = ("winter_mwh", "year_mwh")
        winters, years = rows.select(columns).sum().row(0)
        cells = (
            WINTER_CONSUMPTION.cell(n, winter=w, zone=self.zone) for w in self.ten for n in columns
        )
        return _term("winter share", exact(winters) / exact(years), "winter_share", *cells)

    def _plants(self, counts_as: str, winters: range) -> tuple[list[WaterPlant], list[Cell]]:
        """Each plant with its winters at design, and the cells that they come from."""
        history = self.inputs.frame(WATER_WINTERS).filter(counts_as=counts_as)
        plants, cells = [], []
        for bid in self.inputs.rows(WATER_BIDS, **self.key, counts_as=counts_as):
            key = {"plant": bid["plant"], "counts_as": counts_as}
            rows = {row["winter"]: row for row in history.filter(**key).to_dicts()}
            since = min((winter for winter, row in rows.items() if row["at_design"]), default=None)
            wanted = [winter for winter in winters if since is not None and winter >= since]
            require_all(WATER_WINTERS, wanted, rows, f"of plant {bid['plant']}, {self.needed}")
            if len(wanted) < len(winters):
                before = f" before {wanted[0]}" if wanted else ""
                self.notices.append(
                    f"D6: for {self.auction.year} plant {bid['plant']} counts as new: "
                    "water_winters "
                    f"has no winter of it at design{before}"
                )
            output = {winter: rows[winter]["output_mwh"] for winter in wanted}
            plants.append(WaterPlant(bid["installed_mw"], bid["storage_mw"], output))
            cells.append(WATER_BIDS.cell("installed_mw", **self.key, **key))
            cells += (WATER_WINTERS.cell("output_mwh", winter=winter, **key) for winter in wanted)
        if plants and not any(plant.output_mwh for plant in plants):
            message = f"has no {counts_as} plant at design to give a load factor, {self.needed}"
            raise InputError(Problem(message, WATER_WINTERS.name))
        return plants, cells

    def _hydro(self) -> _Term:
        winters = range(FIRST_WINTER, max(FIRST_WINTER, self.auction.winter) + 1)
        plants, cells = self._plants("hydro", winters)
        driest, output_mwh = driest_winter(plants, winters)
        decided = f"the driest winter ended in {driest}"
        return _term("hydro output", output_mwh, "hydro", *cells, decided=decided)

    def _storage(self) -> _Term:
        plants, cells = self._plants("pumped_storage", self.ten)
        return _term("pumped-storage output", storage_output_mwh(plants), "storage", *cells)

    def _renewables(self) -> Iterator[_Term]:
        winter = self.renewables
        for kind in winter.contracts:
            factor, column = winter.load_factor(kind), f"{kind}_mw"
            yield _term(
                f"{kind} output",
                renewable_output_mwh(winter.contract_mw(kind), factor),
                "renewables",
                winter.contract_node(kind),
                winter.installed_node(kind),
                *winter.cells(column, winter.hours.filter(pl.col(column) > 0)),
                decided=f"a load factor of {show(factor)} over {winter.hours.height} hours",
            )

    def _retail(self) -> _Term:
        rows = [
            r for r in retail_months(self.inputs, self.auction.winter, self.zone) if not r.has_gtp
        ]
        cells = (
            RETAIL_GENERATION.cell("output_mwh", month=r.month, generator=r.generator) for r in rows
        )
        return _term("retail output", sum(row.output_mwh for row in rows), "retail", *cells)


def _run(inputs: Inputs) -> Outcome:
    auctions, given = announcements(inputs), set(inputs.given(HYDRO_CAPS)["year"])
    zones = inputs.frame(WATER_BIDS).select("year", "zone").unique(maintain_order=True).rows()
    caps = [
        _Cap(inputs, auctions[y], zone) for y, zone in zones if y in auctions and y not in given
    ]
    if not caps:
        return Outcome({})
    rows = ({**cap.key, **{name: term.value for name, term in cap.terms.items()}} for cap in caps)
    notices = [notice for cap in caps for notice in cap.notices]
    return Outcome({HYDRO_CAPS: HYDRO_CAPS.frame(rows)}, [_EDITION], notices)


def _explainer(inputs: Inputs) -> Explainer:
    cap = cache(lambda year, zone: _Cap(inputs, announcements(inputs)[year], zone))
    return lambda cell: cap(int(cell["year"]), int(cell["zone"])).terms[cell.column].node


def _facts(tables: Inputs) -> Iterator[Fact]:
    return (HydroCapPublished(**row) for row in tables.rows(HYDRO_CAPS))


HYDRO_CAP = Calculation(
    name="hydro_cap",
    rules=(D6, D7),
    lead=(WATER_BIDS,),
    needs=(AUCTIONS, DEMAND_CURVES),
    optional=(DEMAND, *_STATISTICS, ZONE_HOURS, RENEWABLE_CAPACITY, MANDATORY, UNITS, UNIT_CHANGES),
    outputs=(HYDRO_CAPS,),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
