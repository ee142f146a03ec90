"""S3 applied to one refusal."""

from dataclasses import dataclass, fields
from datetime import date
from functools import partial

import polars as pl

from orem.common.calculation import Inputs
from orem.common.contracts.auction import AUCTION_VOLUMES, AUCTIONS
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.money import Exact, exact
from orem.common.periods import months_of
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.moves import Volume
from orem.settlement.calculations.capacity.worked import Lookup, Row
from orem.settlement.rules.capacity.exemptions import (
    S3,
    SMALL_PLANT_MW,
    Relocation,
    exempts_small_plants,
    is_small,
    unmet_conditions,
)
from orem.settlement.tables.capacity import REFUSALS, RELOCATIONS


def refusal_cell(refusal: Row, column: str) -> Cell:
    return REFUSALS.cell(column, **{name: refusal[name] for name in REFUSALS.key})


@dataclass(frozen=True)
class Exemption:
    name: str | None  # None: the seller is not exempt
    step: Node


class Exemptions:
    def __init__(self, inputs: Inputs, rows: Lookup, fleet: Fleet, notices: list[str]) -> None:
        self.inputs, self.rows, self.fleet, self.notices = inputs, rows, fleet, notices

    def of(self, refusal: Row, units: list[Row], must_run: dict[date, Volume]) -> Exemption:
        tested = []
        for test in (
            partial(self._relocation, refusal),
            partial(self._not_counted, refusal, must_run),
            partial(self._small_plant, refusal, units),
        ):
            if found := test():
                if found.name:
                    return found
                tested.append(found.step)
        edition = S3.on(refusal["month"])
        return Exemption(None, edition.node("exemption", None, *tested, decided="none applies"))

    def _finding(
        self, refusal: Row, part: str, exempt: bool, why: str, *inputs: Node | Cell
    ) -> Exemption:
        name = part if exempt else None
        step = S3.on(refusal["month"]).node(
            f"exemption: {part.replace('_', ' ')}", name, *inputs, part=part, decided=why
        )
        return Exemption(name, step)

    def _relocation(self, refusal: Row) -> Exemption | None:
        key = {"month": refusal["month"], "gtp": refusal["gtp"]}
        names = [field.name for field in fields(Relocation)]
        for row in self.rows(RELOCATIONS, **key):
            relocation = Relocation(*(row[name] for name in names))
            unmet = unmet_conditions(refusal["month"], refusal["reason"] == "mobile", relocation)
            return self._finding(
                refusal,
                "relocation",
                not unmet,
                "; ".join(unmet) or "all five conditions are met",
                refusal_cell(refusal, "reason"),
                *(RELOCATIONS.cell(name, **key) for name in names),
            )
        return None

    def _not_counted(self, refusal: Row, must_run: dict[date, Volume]) -> Exemption | None:
        gtp, year = refusal["gtp"], refusal["delivery_year"]
        if not any(self.rows(AUCTION_VOLUMES, month=month) for month in months_of(year)):
            return None
        if any(volume.mw for volume in must_run.values()):
            return None
        why = f"auction_volumes has no must-run volume of {gtp} in {year}"
        self.notices.append(f"S3: {why}, so its refusal costs nothing")
        cells = (source for volume in must_run.values() for source in volume.sources)
        return self._finding(
            refusal, "not_counted", True, why, refusal_cell(refusal, "delivery_year"), *cells
        )

    def _small_plant(self, refusal: Row, units: list[Row]) -> Exemption | None:
        month, stated_mw = refusal["month"], refusal["plant_installed_mw"]
        if not exempts_small_plants(S3.on(month)):
            return None
        if stated_mw is None and self.inputs.parameters.find(SMALL_PLANT_MW, month) is None:
            self.notices.append(
                f"S3: parameter {SMALL_PLANT_MW.name} has no value for {month:%Y-%m}, so no plant "
                "is tested for the small-plant exemption"
            )
            return None
        threshold = self.inputs.parameters.get(SMALL_PLANT_MW, month)
        size_mw, cells = stated_mw, [refusal_cell(refusal, "plant_installed_mw")]
        if stated_mw is None:
            size_mw, cells = self._plant_at_auction(refusal, {unit["plant"] for unit in units})
        small = is_small(size_mw, threshold.value)
        why = f"the plant's {size_mw} MW is {'' if small else 'not '}below {threshold.value} MW"
        return self._finding(refusal, "small_plant", small, why, *cells, threshold.cell)

    def _plant_at_auction(self, refusal: Row, plants: set[str]) -> tuple[Exact, list[Cell]]:
        year = refusal["delivery_year"]
        states = self.fleet.history().filter(pl.col("plant").is_in(plants))
        codes = states["unit"].unique(maintain_order=True).to_list()
        day, cells = date(refusal["auction_year"], 1, 1), []
        if auctions := self.rows(AUCTIONS, year=year):
            day = auctions[0]["bids_close"].date().replace(day=1)
            cells.append(AUCTIONS.cell("bids_close", year=year))
        elif any(each["date"].year == day.year for c in codes for each in self.fleet.changes(c)):
            raise InputError(
                refusal_cell(refusal, "plant_installed_mw").problem(
                    f"the plant changed in {day.year}; give this, or {year}'s row of auctions"
                )
            )
        codes = [code for code, unit in self.fleet.on(day).items() if unit["plant"] in plants]
        size_mw = sum(self.fleet.unit(code, day)["installed_mw"] for code in codes)
        if not exact(size_mw):
            raise InputError(
                refusal_cell(refusal, "plant_installed_mw").problem(
                    f"is needed, as the plant had no unit in service on {day}"
                )
            )
        return size_mw, cells + [self.fleet.cell(code, "installed_mw", day) for code in codes]
