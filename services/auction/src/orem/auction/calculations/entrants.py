"""One year's GEMs, each with its registers' entries and the bid that counts."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from orem.auction.calculations.cover import Covers
from orem.auction.calculations.intake import Intake
from orem.auction.calculations.old_hydro import OldHydro
from orem.auction.calculations.service_months import ServiceMonths
from orem.auction.rules.model import (
    MODERNISATION,
    PRICE_TAKING,
    ZERO_MW,
    Gem,
    Successor,
    Supply,
    UnitBid,
)
from orem.auction.rules.repeat import earlier_selection, in_repeat
from orem.auction.rules.supply import caps_hydro
from orem.auction.tables import (
    ANNULMENTS,
    AVAILABLE,
    BIDS,
    EARLIER_VOLUMES,
    GEM_FEATURES,
    REPEAT_SUPPLIERS,
    WATER_REGIMES,
)
from orem.common.calculation import Inputs
from orem.common.contracts.auction import AUCTIONS, EARLIER_SELECTIONS
from orem.common.contracts.demand import DEMAND, DEMAND_CURVES
from orem.common.contracts.registry import (
    ADMITTED,
    COLLATERAL,
    HYDRO_KINDS,
    MANDATORY,
    MUST_RUN,
    UNIT_CHANGES,
    UNIT_COMPLIANCE,
)
from orem.common.errors import InputError, Problem
from orem.common.fleet import december
from orem.common.periods import months_of
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.trace import Cell

# What `Entrants` reads where the case has it.
# Collateral takes the price of the year in which the auction is held.
EARLIER_YEARS = {DEMAND: (None, 0)}
OPTIONAL = (
    *(MANDATORY, MUST_RUN, UNIT_CHANGES, COLLATERAL, DEMAND, GEM_FEATURES, EARLIER_VOLUMES),
    *(WATER_REGIMES, EARLIER_SELECTIONS, ANNULMENTS, REPEAT_SUPPLIERS),
)
_TERMS = ("admitted", "price_taker_only", "price_cap", "must_run_refused")
_BID_FIELDS = ("unit", "submitted_at", "price", "consent", "service_life_h", "hours_run")


def _supply(row: dict[str, Any], kind: str) -> Supply:
    return Supply(row[kind], row["volume_mw"], row["supply_from"], row["supply_to"])


class Entrants:
    """`gems` are the price zones' GEMs. With `first`, an annulment is passed over."""

    def __init__(self, inputs: Inputs, intake: Intake, year: int, *, first: bool = False) -> None:
        self.inputs, self.intake, self.year = inputs, intake, year
        self.fleet, self.roster = intake.fleet, intake.rosters[year]
        self.months = ServiceMonths(self.roster)
        self.notices: list[str] = []
        self.features = {row["gem"]: row for row in inputs.rows(GEM_FEATURES, year=year)}
        self.annulled = set() if first else {r["zone"] for r in inputs.rows(ANNULMENTS, year=year)}
        self.contracts: dict[str, list[Supply]] = defaultdict(list)
        for row in inputs.rows(MANDATORY, year=year):
            self.contracts[row["gem"]].append(_supply(row, "contract"))
        gems = self._repeated(self._registered())
        self.notices += [*self.months.notices, *self._entries_of_other_years()]
        self.hydro = None if caps_hydro(year) else OldHydro(inputs, self.fleet, year, gems)
        if self.hydro:
            gems = [replace(gem, water_mw=self.hydro.volumes_mw.get(gem.code)) for gem in gems]
            self.notices += self.hydro.notices
        self.covers = Covers(inputs, year, gems)
        covers = self.covers.by_gem
        self.gems = [replace(g, cover=covers[g.code]) if g.code in covers else g for g in gems]

    def gem_of(self, unit: str) -> str:
        return str(self.roster.unit(unit)["gem"])

    def cell(self, gem: Gem, column: str) -> Cell:
        """The input cell that gives the GEM's GTP, owner or zone."""
        unit = min(gem.december_installed_mw or gem.installed_mw)
        return self.fleet.cell(unit, column, december(self.year))

    def _bids(self) -> dict[str, list[UnitBid]]:
        bids: dict[str, list[UnitBid]] = defaultdict(list)
        for row in self.inputs.rows(BIDS, year=self.year):
            code, unit = row["unit"], self.roster.unit(row["unit"])
            if row["submitted_at"] != self.intake.screened[self.year, unit["plant"]]:
                continue
            if code not in self.roster.units:
                self.notices.append(
                    f"A3: unit {code} is not in service in {self.year}, so its bid is passed over"
                )
                continue
            own = bids[unit["gem"]]
            if own and (own[0].price or PRICE_TAKING) != (row["price"] or PRICE_TAKING):
                cell = BIDS.cell("price", **{name: row[name] for name in BIDS.key})
                raise InputError(cell.problem("differs between the rows of one GEM's bid"))
            available = tuple(row[month] for month in AVAILABLE)
            bid = UnitBid(**{n: row[n] for n in _BID_FIELDS}, available_mw=available)
            own.append(self.months.counted(bid))
        return bids

    def _registered(self) -> list[Gem]:
        inputs, year = self.inputs, self.year
        units, bids = self.roster.gems, self._bids()
        must_run = {row["gem"]: _supply(row, "reason") for row in inputs.rows(MUST_RUN, year=year)}
        selected: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for row in inputs.rows(EARLIER_SELECTIONS):
            if row["month"].year == year:
                selected[row["gem"]].append(row)
        self.notices += (
            f"GEM {code} has no unit in service in {year}, so its bid and contracts are passed over"
            for code in sorted({*self.contracts, *must_run, *selected} - units.keys())
        )
        admitted = {row["gem"]: row for row in inputs.rows(ADMITTED, year=year)}
        old = {row["unit"] for row in inputs.rows(UNIT_COMPLIANCE, year=year, noncompliant=True)}
        successors = self._successors()
        gems = []
        for code, by_unit in units.items():
            rows = list(by_unit.values())
            if rows[0]["zone"] == NON_PRICE_ZONE:
                continue
            modernised = bool(admitted.get(code, {}).get("under_modernisation"))
            earlier = self._earlier(selected.get(code, []), must_run.get(code), modernised)
            gem = Gem(
                code=code,
                gtp=rows[0]["gtp"],
                zone=rows[0]["zone"],
                participant=rows[0]["participant"],
                installed_mw={row["unit"]: row["installed_mw"] for row in rows},
                hydro=rows[0]["kind"] in HYDRO_KINDS,
                noncompliant=frozenset(row["unit"] for row in rows if row["unit"] in old),
                contracts=(*self.contracts[code], *earlier),
                must_run=must_run.get(code),
                bid=tuple(bids[code]),
                bid_refusal=self._refusal(rows[0]["plant"]),
                importer=self.features.get(code, {}).get("importer", False),
                successor=successors.get(code),
                # A given register may list only the GEMs that are in it.
                **(
                    {n: admitted[code][n] for n in _TERMS}
                    if code in admitted
                    else {"admitted": False}
                ),
            )
            gem = self.months.placed(gem)
            gems.append(self._under_modernisation(gem) if modernised else gem)
        return gems

    def _refusal(self, plant: str) -> str | None:
        time = self.intake.screened.get((self.year, plant))
        return self.intake.refusal(self.year, plant, time) if time else None

    def _earlier(
        self, rows: list[dict[str, Any]], must_run: Supply | None, modernised: bool
    ) -> tuple[Supply, ...]:
        """0 MW selected in a must-run month says nothing of that month."""
        if must_run:
            rows = [row for row in rows if row["selected_mw"] or not must_run.covers(row["month"])]
        volumes, prices = ({r["month"]: r[name] for r in rows} for name in ("selected_mw", "price"))
        return earlier_selection(volumes, prices, modernised)

    def _entries_of_other_years(self) -> Iterator[str]:
        """Each year's register states its own volumes, so none is carried over."""
        for table, kind in ((MANDATORY, "contract"), (MUST_RUN, "reason")):
            held = self.inputs.between(AUCTIONS, None, None).select("year")
            rows = self.inputs.between(table, None, None).join(held, "year", "semi").to_dicts()
            told = {(r["gem"], r.get("contract")) for r in rows if r["year"] == self.year}
            for row in sorted(rows, key=lambda row: abs(row["year"] - self.year)):
                key = (row["gem"], row.get("contract"))
                if key in told or not self.roster.gems.get(row["gem"]):
                    continue
                if any(map(_supply(row, kind).covers, months_of(self.year))):
                    told.add(key)
                    yield (
                        f"A3: the row of GEM {row['gem']} for {row['year']} in {table.name} "
                        f"supplies from {row['supply_from']} to {row['supply_to']}, but there is "
                        f"none for {self.year}, so that auction lacks its {row['volume_mw']} MW; "
                        "each year needs its own row"
                    )

    def _successors(self) -> dict[str, Successor]:
        named = {code: row["successor"] for code, row in self.features.items() if row["successor"]}
        found = {
            # With no other GEM named as its forerunner, a GEM is itself the plant to be rebuilt.
            code: Successor(code, contract)
            for code, contracts in self.contracts.items()
            for contract in contracts
            if contract.kind == MODERNISATION
            and contract.supply_from > date(self.year, 1, 1)
            and contract.covers(december(self.year))
            and code not in named.values()
        }
        for code, successor in named.items():
            contracts = {contract.kind: contract for contract in self.contracts[successor]}
            rebuilding = contracts.get(MODERNISATION) or contracts.get("dpm")
            if rebuilding is None:
                cell = GEM_FEATURES.cell("successor", year=self.year, gem=code)
                message = f"has no modernisation or DPM contract in the register for {self.year}"
                raise InputError(cell.problem(message))
            found[code] = Successor(successor, rebuilding)
        return found

    def _under_modernisation(self, gem: Gem) -> Gem:
        day = december(self.year)
        registered = any(contract.covers(day) for contract in self.contracts[gem.code])
        if registered or gem.replaced_in(day) or (gem.bids_in(day) and not gem.bid):
            return gem
        earlier = self.inputs.frame(EARLIER_VOLUMES).filter(year=self.year - 1)
        volumes = dict(earlier.select("unit", "december_mw").rows())
        units = [
            unit
            for unit in gem.installed_mw
            if unit in volumes or self.fleet.in_service(unit, december(self.year - 1))
        ]
        if absent := [unit for unit in units if unit not in volumes]:
            raise InputError(
                Problem(
                    f"has no row for {self.year - 1}, unit {unit}; GEM {gem.code} is under "
                    "modernisation, so its volume is at least that year's",
                    EARLIER_VOLUMES.name,
                )
                for unit in absent
            )
        return replace(gem, last_year_mw=sum((volumes[u] for u in units), ZERO_MW))

    def _repeated(self, gems: list[Gem]) -> list[Gem]:
        rows = {r["participant"]: r for r in self.inputs.rows(REPEAT_SUPPLIERS, year=self.year)}
        curves = self.inputs.rows(DEMAND_CURVES, year=self.year)
        prices = {row["zone"]: row["price_2"] for row in curves if row["zone"] in self.annulled}
        if self.annulled:
            zones = " and ".join(map(str, sorted(self.annulled)))
            self.notices.append(
                f"A9: the first result for {self.year} is annulled in zone {zones}; these are the "
                "results of the repeated auction"
            )
        return [
            in_repeat(gem, prices[gem.zone], row["flagged"], row["consent"])
            if gem.zone in prices and (row := rows.get(gem.participant))
            else gem
            for gem in gems
        ]
