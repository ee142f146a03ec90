"""A receipt or a refusal for each bid in the `bids` table."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from orem.auction.rules.intake import A1, Window, counting_time
from orem.auction.rules.model import Gem
from orem.auction.rules.roster import Roster
from orem.auction.tables import BID_RECEIPTS, BIDS, GEM_FEATURES
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS, BidAccepted, BidRefused
from orem.common.contracts.base import Fact
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.errors import InputError
from orem.common.fleet import Fleet, Row
from orem.common.trace import Cell, Node, show

_WEAR = ("service_life_h", "hours_run")


def bid_cells(gem: Gem, year: int, *columns: str) -> list[Cell]:
    """The GEM's cells in the bid that counts."""
    return [
        BIDS.cell(column, year=year, unit=row.unit, submitted_at=row.submitted_at)
        for row in gem.bid
        for column in columns
    ]


class Intake:
    """`counting` has the time of each plant's bid that counts. `screened` has that too, or else
    the time of its last bid inside the window, which A2 then rejects."""

    def __init__(self, inputs: Inputs) -> None:
        self.windows = {
            r["year"]: Window(r["bids_open"], r["bids_close"]) for r in inputs.rows(AUCTIONS)
        }
        self.fleet = Fleet.of(inputs)
        importers = inputs.rows(GEM_FEATURES, importer=True)
        self.rosters = {
            year: Roster(self.fleet, year, {r["gem"] for r in importers if r["year"] == year})
            for year in self.windows
        }
        # (year, plant) -> time of submission -> the bid's rows
        self.bids: dict[tuple[int, str], dict[datetime, list[Row]]] = defaultdict(dict)
        for row in inputs.frame(BIDS).select(*BIDS.key, *_WEAR).to_dicts():
            year, unit, time = (row[name] for name in BIDS.key)
            if unit not in self.fleet.listed or year not in self.windows:
                cell = BIDS.cell("unit", year=year, unit=unit, submitted_at=time)
                raise InputError(cell.problem("the case no longer has this bid's unit or auction"))
            self.bids[year, self.plant_of(year, unit)].setdefault(time, []).append(row)
        self._faults = {key: self._faults_of(key[0], bids) for key, bids in self.bids.items()}
        self.counting, self.screened = {}, {}
        for key, bids in self.bids.items():
            window, faults = self.windows[key[0]], self._faults[key]
            self.counting[key] = counting_time(window, bids.keys() - faults.keys())
            self.screened[key] = self.counting[key] or counting_time(window, bids)
        # `auctions` may list further years; they are cleared only if no year has a bid at all.
        self.years = sorted({year for year, _ in self.bids} or self.windows)

    def plant_of(self, year: int, unit: str) -> str:
        return str(self.rosters[year].unit(unit)["plant"])

    def _faults_of(self, year: int, bids: dict[datetime, list[Row]]) -> dict[datetime, str]:
        roster, window = self.rosters[year], self.windows[year]
        timely = {time: rows for time, rows in bids.items() if window.refusal(time) is None}
        blanks = {t: why for t, rows in timely.items() if (why := roster.missing_parameter(rows))}
        gaps = {t: why for t, rows in timely.items() if (why := roster.missing_unit(rows))}
        # With no whole bid to fall back on, a missing unit costs only its own GEM (4.2.1.1 в).
        return gaps | blanks if timely.keys() - gaps.keys() - blanks.keys() else blanks

    def refusal(self, year: int, plant: str, submitted_at: datetime) -> str | None:
        late = self.windows[year].refusal(submitted_at)
        return late or self._faults[year, plant].get(submitted_at)

    def receipt(self, year: int, plant: str, submitted_at: datetime) -> dict[str, Any]:
        refusal = self.refusal(year, plant, submitted_at)
        counts = submitted_at == self.counting[year, plant]
        unit = self.rosters[year].unit(self.bids[year, plant][submitted_at][0]["unit"])
        return {
            "year": year,
            "plant": plant,
            "submitted_at": submitted_at,
            "participant": unit["participant"],
            "accepted": refusal is None,
            "counts": counts,
            "reason": refusal or (None if counts else "replaced by a later bid"),
        }

    def notices(self) -> Iterator[str]:
        for (year, plant), faults in self._faults.items():
            counting = self.counting[year, plant]
            if counting and faults and (last := max(faults)) > counting:
                yield (
                    f"A1: for {year} the bid of plant {plant} at {show(counting)} counts, and its "
                    f"later one at {show(last)} is refused, as {faults[last]}"
                )

    def node(self, year: int, plant: str, name: str, value: object, decided: str | None) -> Node:
        """A step that rests on the window and on the times of all the plant's bids."""
        window, bids = self.windows[year], self.bids.get((year, plant), {})
        on_an_end = window.bids_open in bids or window.bids_close in bids
        replaces = sum(self.refusal(year, plant, time) is None for time in bids) > 1
        return A1.for_year(year).node(
            name,
            value,
            AUCTIONS.cell("bids_open", year=year),
            AUCTIONS.cell("bids_close", year=year),
            *(
                BIDS.cell("submitted_at", year=year, unit=rows[0]["unit"], submitted_at=time)
                for time, rows in sorted(bids.items())
            ),
            *(
                BIDS.cell(column, year=year, unit=row["unit"], submitted_at=time)
                for time, rows in sorted(bids.items())
                for row in rows
                for column in _WEAR
                if row[column] is None
            ),
            part="replaces" if replaces else "ends" if on_an_end else None,
            decided=decided,
        )

    def explain(self, cell: Cell) -> Node:
        row = self.receipt(**BID_RECEIPTS.key_of(cell))
        name = f"{cell.column}: the bid of {row['plant']} at {cell['submitted_at']}"
        return self.node(row["year"], row["plant"], name, row[cell.column], row["reason"])


def _run(inputs: Inputs) -> Outcome:
    intake = Intake(inputs)
    rows = (intake.receipt(*key, time) for key, bids in intake.bids.items() for time in bids)
    editions = {A1.for_year(year) for year, _ in intake.bids}
    return Outcome({BID_RECEIPTS: BID_RECEIPTS.frame(rows)}, editions, list(intake.notices()))


def _facts(tables: Inputs) -> Iterator[Fact]:
    for row in tables.rows(BID_RECEIPTS):
        yield (
            BidAccepted(**row)
            if row["accepted"]
            else BidRefused(**row | {"reason": row["reason"] or ""})
        )


INTAKE = Calculation(
    name="intake",
    rules=(A1,),
    lead=(BIDS,),
    needs=(AUCTIONS, UNITS),
    optional=(UNIT_CHANGES, GEM_FEATURES),
    outputs=(BID_RECEIPTS,),
    run=_run,
    explain=lambda inputs: Intake(inputs).explain,
    facts=_facts,
)
