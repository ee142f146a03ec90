"""Which GTPs hold unbuilt plant, and the cover that counts for each."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.collateral import GUARANTOR_RATE, R7
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.base import Fact
from orem.common.contracts.registry import COLLATERAL, UNIT_CHANGES, UNITS, CollateralRegistered
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.fleet import Fleet, Row, december
from orem.common.tables.blobs import rows_digest
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.trace import Cell, Node
from orem.registry.calculations.conditions import Conditions, grouped
from orem.registry.calculations.timetable import deadline_node, timetables
from orem.registry.rules.collateral import (
    Pledge,
    guarantor_limit,
    judge_pledges,
    share_buyer_cover,
)
from orem.registry.rules.timetable import R8, Timetable, guarantor_cutoff
from orem.registry.tables import (
    COVER_SHARES,
    GEM_CONDITIONS,
    PLEDGE_DECISIONS,
    PLEDGES,
    SUPPLIER_CONDITIONS,
)

_SHARE_NOTICE_DAYS = 2


class _Cover:
    """One delivery year."""

    def __init__(self, inputs: Inputs, timetable: Timetable) -> None:
        self.inputs, self.timetable, self.year = inputs, timetable, timetable.year
        self.edition = R7.for_year(self.year)
        self.fleet = Fleet.of(inputs)
        self.conditions = Conditions(inputs, GEM_CONDITIONS)
        self.gtps = grouped(self.fleet, self.year, "gtp")
        self.unbuilt = {g for g, units in self.gtps.items() if any(map(self._is_unbuilt, units))}
        self.cutoff = guarantor_cutoff(self.year, timetable.bids_close)
        self.pledges = {p.pledge: p for p in inputs.records(PLEDGES, Pledge, year=self.year)}
        for pledge in self.pledges.values():
            # The table's own check knows only the GTPs of `units`.
            if (
                pledge.gtp in self.gtps
                and self.gtps[pledge.gtp][0]["participant"] != pledge.participant
            ):
                cell = self._cell("gtp", pledge.pledge)
                raise InputError(cell.problem("belongs to another participant"))
        winding_up = inputs.rows(SUPPLIER_CONDITIONS, year=self.year, winding_up=True)
        self.decisions = judge_pledges(
            self.year,
            self.pledges.values(),
            due=timetable.due("collateral"),
            unbuilt=self.unbuilt,
            limit_of=self._limit,
            winding_up={row["participant"] for row in winding_up},
        )
        self.offered: dict[object, list[Pledge]] = defaultdict(list)
        for pledge in self.pledges.values():
            self.offered[pledge.covers].append(pledge)
        self.rows = {row["gtp"]: row for row in (*self._suppliers(), *self._buyers())}

    def _is_unbuilt(self, unit: Row) -> bool:
        marked = self.conditions.get(self.year, unit["gem"], "unbuilt")
        built = self.fleet.date_of(unit["unit"], "commissioning")
        return bool(built and built > self.timetable.bids_close) if marked is None else bool(marked)

    @cached_property
    def _trading(self) -> dict[str, list[Row]]:
        units = defaultdict(list)
        for unit in self.fleet.on(self.cutoff).values():
            since = self.conditions.get(self.year, unit["gem"], "trading_from") or self.cutoff
            marked = self.conditions.get(self.year, unit["gem"], "unbuilt")
            if since <= self.cutoff and unit["zone"] != NON_PRICE_ZONE and not marked:
                units[unit["participant"]].append(unit)
        return units

    def _limit(self, guarantor: str) -> Fraction | None:
        if not self._trading[guarantor]:
            return None
        rate = self.inputs.parameters.get(GUARANTOR_RATE, self.timetable.bids_close)
        return guarantor_limit(sum(u["installed_mw"] for u in self._trading[guarantor]), rate.value)

    def _cover(self, covers: object) -> Decimal:
        offered = self.offered.get(covers, ())
        return sum((p.amount for p in offered if self.decisions[p.pledge].accepted), Decimal(0))

    def _suppliers(self) -> Iterator[Row]:
        for gtp, units in self.gtps.items():
            cover = self._cover(gtp)
            reason = f"unbuilt plant, with {'' if cover else 'no '}valid cover"
            yield {
                "year": self.year,
                "gtp": gtp,
                "participant": units[0]["participant"],
                "unbuilt": gtp in self.unbuilt,
                "cover": cover,
                "reason": reason if gtp in self.unbuilt else "all its plant is built",
            }

    def _buyers(self) -> Iterator[Row]:
        if self.edition.name != "old":
            return
        buyers = defaultdict(list)
        for row in self.inputs.rows(COVER_SHARES, year=self.year):
            if row["gtp"] in self.gtps:
                cell = COVER_SHARES.cell("gtp", year=self.year, gtp=row["gtp"])
                raise InputError(cell.problem("is a generation GTP"))
            buyers[row["participant"], row["zone"]].append(row)
        for pledge in self.pledges.values():
            if pledge.gtp is None and pledge.covers not in buyers:
                message = "cover_shares lists no GTP of this buyer in this zone"
                raise InputError(self._cell("zone", pledge.pledge).problem(message))
        # Not from the timetable, which lacks this step when R7 alone is forced to be old.
        due = self.inputs.calendar.add_working_days(self.timetable.bids_close, -_SHARE_NOTICE_DAYS)
        for buyer, rows in buyers.items():
            shares = {row["gtp"]: row["amount"] or Decimal(0) for row in rows}
            cover, why = share_buyer_cover(self._cover(buyer), shares, rows[0]["received_on"], due)
            for row in rows:
                yield row | {"unbuilt": False, "cover": cover[row["gtp"]], "reason": why}

    def decision_row(self, pledge: str) -> Row:
        return {"year": self.year, **vars(self.pledges[pledge]), **vars(self.decisions[pledge])}

    def _cell(self, column: str, pledge: str) -> Cell:
        return PLEDGES.cell(column, year=self.year, pledge=pledge)

    def _unbuilt_node(self, gtp: str, value: object) -> Node:
        units = self.gtps.get(gtp, [])
        return self.edition.node(
            f"GTP {gtp} holds unbuilt plant",
            value,
            AUCTIONS.cell("bids_close", year=self.year),
            *(GEM_CONDITIONS.cell("unbuilt", year=self.year, gem=u["gem"]) for u in units),
            *(cell for unit in units for cell in self.fleet.service_cells(unit["unit"])),
            part="unbuilt",
        )

    def _room_node(self, guarantor: str, pledge: str) -> Node:
        decision, units = self.decisions[pledge], self._trading[guarantor]
        return self.edition.node(
            f"what guarantor {guarantor} has left",
            decision.room,
            self.inputs.parameters.get(GUARANTOR_RATE, self.timetable.bids_close).cell,
            *(self.fleet.cell(unit["unit"], "installed_mw", self.cutoff) for unit in units),
            *(self._cell("amount", earlier) for earlier in decision.earlier),
            part="limit",
            decided=f"its units on {self.cutoff}",
        )

    def pledge_node(self, code: str, column: str = "accepted") -> Node:
        pledge, decision = self.pledges[code], self.decisions[code]
        inputs: list[Node | Cell] = [
            *(self._cell(name, code) for name in ("participant", "form", "amount", "received_on")),
            deadline_node(self.timetable, "collateral"),
        ]
        if pledge.gtp:
            inputs.append(self._unbuilt_node(pledge.gtp, pledge.gtp in self.unbuilt))
        if guarantor := pledge.guarantor:
            inputs += (self._cell("guarantor", each) for each in (code, *decision.earlier))
            inputs += [
                SUPPLIER_CONDITIONS.cell("winding_up", year=self.year, participant=guarantor)
            ]
            if decision.room is not None:
                inputs.append(self._room_node(guarantor, code))
        value = self.decision_row(code)[column]
        return self.edition.node(
            f"pledge {code} counts", value, *inputs, part="pledge", decided=decision.reason
        )

    def gtp_node(self, gtp: str, column: str) -> Node:
        row, supplier = self.rows[gtp], gtp in self.gtps
        if column == "participant":
            source = (
                self.fleet.cell(self.gtps[gtp][0]["unit"], column, december(self.year))
                if supplier
                else COVER_SHARES.cell(column, year=self.year, gtp=gtp)
            )
            return self.edition.node(f"owner of GTP {gtp}", row[column], source, part="cover")
        if column == "unbuilt":
            return self._unbuilt_node(gtp, row[column])
        offered = self.offered.get(gtp if supplier else (row["participant"], row["zone"]), ())
        inputs: list[Node | Cell] = [self.pledge_node(pledge.pledge) for pledge in offered]
        if supplier:
            inputs.append(self._unbuilt_node(gtp, row["unbuilt"]))
        else:
            key = {name: row[name] for name in ("year", "participant", "zone")}
            inputs += (COVER_SHARES.cell(name, **key) for name in ("amount", "received_on"))
        part = "cover" if supplier else "buyer_share"
        return self.edition.node(
            f"cover for GTP {gtp}", row[column], *inputs, part=part, decided=row["reason"]
        )


def _run(inputs: Inputs) -> Outcome:
    years = [_Cover(inputs, each) for each in timetables(inputs, PLEDGES, COVER_SHARES).values()]
    tables = {COLLATERAL: COLLATERAL.frame(row for year in years for row in year.rows.values())}
    if inputs.has(PLEDGES):
        inputs.require(UNITS, "collateral")
        decisions = (year.decision_row(pledge) for year in years for pledge in year.pledges)
        tables[PLEDGE_DECISIONS] = PLEDGE_DECISIONS.frame(decisions)
    return Outcome(tables, [year.edition for year in years])


def _explain(inputs: Inputs) -> Explainer:
    cover_of = cache(lambda year: _Cover(inputs, timetables(inputs)[year]))

    def explain(cell: Cell) -> Node:
        cover = cover_of(int(cell["year"]))
        if cell.table == PLEDGE_DECISIONS.name:
            return cover.pledge_node(cell["pledge"], cell.column)
        return cover.gtp_node(cell["gtp"], cell.column)

    return explain


def _facts(tables: Inputs) -> Iterator[Fact]:
    listed = tables.frame(COLLATERAL).filter(pl.col("unbuilt") | (pl.col("cover") > 0))
    for (year, participant), rows in listed.group_by("year", "participant", maintain_order=True):
        yield CollateralRegistered(
            year=year,
            participant=participant,
            unbuilt_gtps=rows.filter("unbuilt").height,
            cover=rows.select("cover").sum().item(),
            content=rows_digest(rows),
        )


COVER = Calculation(
    name="collateral",
    rules=(R7, R8),
    lead=(AUCTIONS, PLEDGES),
    needs=(AUCTIONS,),
    optional=(UNITS, UNIT_CHANGES, GEM_CONDITIONS, SUPPLIER_CONDITIONS, COVER_SHARES, CALENDAR),
    outputs=(COLLATERAL, PLEDGE_DECISIONS),
    run=_run,
    explain=_explain,
    facts=_facts,
)
