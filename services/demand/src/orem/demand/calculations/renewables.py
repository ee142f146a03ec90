"""Firm solar and wind, for each zone that has such contracts and whose figure is blank."""

from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.demand import DEMAND
from orem.common.contracts.registry import MANDATORY, UNIT_CHANGES, UNITS
from orem.common.errors import InputError
from orem.common.money import exact, round_mw
from orem.common.parameters import Supplied
from orem.common.trace import Cell, Node
from orem.demand.calculations.basis import (
    Announcement,
    announcements,
    blanks,
    renewable_contracts,
    require_all,
)
from orem.demand.rules.notice import D7
from orem.demand.rules.renewables import (
    D5,
    EXCEEDANCE,
    assured_mw,
    exceedance_place,
    firm_factor,
    peak_hours,
)
from orem.demand.rules.transfer import mean
from orem.demand.rules.winters import winter_hours, winter_months
from orem.demand.tables.inputs import RENEWABLE_CAPACITY, ZONE_HOURS
from orem.demand.tables.results import FIRM_RENEWABLES

_EDITION = D5.editions[-1]


class RenewableWinter:
    """A zone's solar and wind contracts, and how such plant did in the winter before the notice."""

    def __init__(self, inputs: Inputs, auction: Announcement, zone: int) -> None:
        self.inputs, self.auction, self.zone = inputs, auction, zone
        self.contracts = renewable_contracts(inputs, auction.year, zone)
        self.wanted, self.months = winter_hours(auction.winter), winter_months(auction.winter)
        self._purpose = f"the solar and wind of zone {zone} in {auction.year}"

    @cached_property
    def found(self) -> pl.DataFrame:
        within = pl.col("hour").is_between(self.wanted[0], self.wanted[-1])
        return self.inputs.require(ZONE_HOURS, self._purpose).filter(within, zone=self.zone)

    @cached_property
    def hours(self) -> pl.DataFrame:
        require_all(ZONE_HOURS, self.wanted, self.found["hour"], f"needed for {self._purpose}")
        for column in (f"{kind}_mw" for kind in self.contracts):
            if (blank := self.found.filter(pl.col(column).is_null())).height:
                raise ZONE_HOURS.refusal(blank, column, f"is blank, and needed for {self._purpose}")
        return self.found

    def contract_mw(self, kind: str) -> Decimal:
        return sum((entry.volume_mw for entry in self.contracts[kind]), Decimal(0))

    def installed_mw(self, kind: str) -> Fraction:
        rows = self.inputs.require(RENEWABLE_CAPACITY, self._purpose).filter(
            pl.col("month").is_in(self.months), zone=self.zone
        )
        require_all(RENEWABLE_CAPACITY, self.months, rows["month"], f"needed for {self._purpose}")
        if not (total := sum(rows[f"{kind}_mw"])):
            cell = RENEWABLE_CAPACITY.cell(f"{kind}_mw", month=self.months[0], zone=self.zone)
            raise InputError(cell.problem(f"is 0 all winter, so {self._purpose} cannot be derived"))
        return exact(total) / len(self.months)

    def load_factor(self, kind: str) -> Fraction:
        return exact(sum(self.hours[f"{kind}_mw"])) / (self.installed_mw(kind) * self.hours.height)

    def cells(self, column: str, rows: pl.DataFrame) -> list[Cell]:
        return [ZONE_HOURS.cell(column, zone=self.zone, hour=hour) for hour in rows["hour"]]

    def contract_node(self, kind: str) -> Node:
        cells = (entry.cell for entry in self.contracts[kind])
        name = f"{kind} contracts in zone {self.zone}"
        return _EDITION.node(name, self.contract_mw(kind), *cells, part="contracts")

    def installed_node(self, kind: str) -> Node:
        cells = (
            RENEWABLE_CAPACITY.cell(f"{kind}_mw", month=m, zone=self.zone) for m in self.months
        )
        name = f"mean {kind} capacity in zone {self.zone}"
        return _EDITION.node(name, self.installed_mw(kind), *cells, part="installed")


class _Firm(RenewableWinter):
    @cached_property
    def peaks(self) -> dict[str, int]:
        morning, evening = peak_hours(dict(self.hours.select("hour", "load_mw").rows()))
        return {"morning_hour": morning, "evening_hour": evening}

    @property
    def _share(self) -> Supplied:
        return self.inputs.parameters.get(EXCEEDANCE, self.auction.bids_close.date())

    def _at(self, peak: str) -> pl.DataFrame:
        return self.hours.filter(pl.col("hour").dt.hour() == self.peaks[peak])

    def _assured(self, kind: str, peak: str) -> Decimal:
        return assured_mw(self._at(peak)[f"{kind}_mw"].to_list(), self._share.value)

    def _factor(self, kind: str) -> Fraction:
        morning, evening = (self._assured(kind, peak) for peak in self.peaks)
        return firm_factor(morning, evening, self.installed_mw(kind))

    def _firm_mw(self, kind: str) -> Fraction:
        return exact(self.contract_mw(kind)) * self._factor(kind)

    def row(self, kind: str) -> dict[str, object]:
        return {
            "year": self.auction.year,
            "zone": self.zone,
            "kind": kind,
            "firm_mw": self._firm_mw(kind),
            "contract_mw": self.contract_mw(kind),
            "factor": self._factor(kind),
            **self.peaks,
        }

    def _assured_node(self, kind: str, peak: str) -> Node:
        days = self._at(peak).sort(f"{kind}_mw", descending=True, maintain_order=True)
        return _EDITION.node(
            f"assured {kind} output at {self.peaks[peak]}:00",
            self._assured(kind, peak),
            FIRM_RENEWABLES.cell(peak, year=self.auction.year, zone=self.zone, kind=kind),
            self._share.cell,
            *self.cells(f"{kind}_mw", days),
            part="assured",
            decided=f"place {exceedance_place(days.height, self._share.value)} of {days.height}",
        )

    def explain(self, column: str, kind: str) -> Node:
        if column in self.peaks:
            rows = self._at(column)
            return _EDITION.node(
                f"{column.replace('_', ' peak ')} in zone {self.zone}",
                self.peaks[column],
                self.auction.node(),
                *self.cells("load_mw", rows),
                part="peak",
                decided=f"its mean load in the winter to February {self.auction.winter} is "
                f"{round_mw(mean(rows['load_mw']))} MW",
            )
        if column == "contract_mw":
            return self.contract_node(kind)
        factor = _EDITION.node(
            f"k of {kind} in zone {self.zone}",
            self._factor(kind),
            *(self._assured_node(kind, peak) for peak in self.peaks),
            self.installed_node(kind),
            part="factor",
        )
        if column == "factor":
            return factor
        name, firm_mw = f"firm {kind} in zone {self.zone}", self._firm_mw(kind)
        return _EDITION.node(
            name, round_mw(firm_mw), self.contract_node(kind), factor, unrounded=firm_mw
        )


def _run(inputs: Inputs) -> Outcome:
    rows: list[dict[str, object]] = []
    for auction, zone in blanks(inputs, "renewables_mw", FIRM_RENEWABLES):
        if D5.for_year(auction.year).name != "old":
            firm = _Firm(inputs, auction, zone)
            # With no hour of that winter the figure stays blank, and only clearing objects to that.
            rows += map(firm.row, firm.contracts if firm.found.height else ())
    return (
        Outcome({FIRM_RENEWABLES: FIRM_RENEWABLES.frame(rows)}, [_EDITION]) if rows else Outcome({})
    )


def _explainer(inputs: Inputs) -> Explainer:
    firm = cache(lambda year, zone: _Firm(inputs, announcements(inputs)[year], zone))
    return lambda cell: firm(int(cell["year"]), int(cell["zone"])).explain(
        cell.column, cell["kind"]
    )


RENEWABLES = Calculation(
    name="firm_renewables",
    rules=(D5, D7),
    lead=(ZONE_HOURS,),
    needs=(AUCTIONS, DEMAND),
    optional=(RENEWABLE_CAPACITY, MANDATORY, UNITS, UNIT_CHANGES),
    outputs=(FIRM_RENEWABLES,),
    run=_run,
    explain=_explainer,
)
