"""A receipt or a refusal for each bid in the `bids` table."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from orem.auction.rules.intake import A1, Window, counting_time
from orem.auction.rules.model import Gem
from orem.auction.tables import BID_RECEIPTS, BIDS
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS, BidAccepted, BidRefused
from orem.common.contracts.base import Fact
from orem.common.contracts.registry import UNITS
from orem.common.errors import InputError
from orem.common.trace import Cell, Node


def bid_cells(gem: Gem, year: int, *columns: str) -> list[Cell]:
    """The GEM's cells in the bid that counts."""
    return [
        BIDS.cell(column, year=year, unit=row.unit, submitted_at=row.submitted_at)
        for row in gem.bid
        for column in columns
    ]


class Intake:
    def __init__(self, inputs: Inputs) -> None:
        self.windows = {
            r["year"]: Window(r["bids_open"], r["bids_close"]) for r in inputs.rows(AUCTIONS)
        }
        self.units = {row["unit"]: row for row in inputs.rows(UNITS)}
        # (year, plant) -> time of submission -> the bid's units
        self.bids: dict[tuple[int, str], dict[datetime, list[str]]] = defaultdict(dict)
        for year, unit, time in inputs.frame(BIDS).select(BIDS.key).rows():
            if unit not in self.units or year not in self.windows:
                cell = BIDS.cell("unit", year=year, unit=unit, submitted_at=time)
                raise InputError(cell.problem("the case no longer has this bid's unit or auction"))
            self.bids[year, self.units[unit]["plant"]].setdefault(time, []).append(unit)
        self.counting = {
            (year, plant): counting_time(self.windows[year], bids)
            for (year, plant), bids in self.bids.items()
        }
        # `auctions` may list further years; they are cleared only if no year has a bid at all.
        self.years = sorted({year for year, _ in self.bids} or self.windows)

    def receipt(self, year: int, plant: str, submitted_at: datetime) -> dict[str, Any]:
        refusal = self.windows[year].refusal(submitted_at)
        counts = submitted_at == self.counting[year, plant]
        return {
            "year": year,
            "plant": plant,
            "submitted_at": submitted_at,
            "participant": self.units[self.bids[year, plant][submitted_at][0]]["participant"],
            "accepted": refusal is None,
            "counts": counts,
            "reason": refusal or (None if counts else "replaced by a later bid"),
        }

    def node(self, year: int, plant: str, name: str, value: object, decided: str | None) -> Node:
        """A step that rests on the window and on the times of all the plant's bids."""
        window, bids = self.windows[year], self.bids.get((year, plant), {})
        on_an_end = window.bids_open in bids or window.bids_close in bids
        replaces = sum(window.refusal(time) is None for time in bids) > 1
        return A1.for_year(year).node(
            name,
            value,
            AUCTIONS.cell("bids_open", year=year),
            AUCTIONS.cell("bids_close", year=year),
            *(
                BIDS.cell("submitted_at", year=year, unit=units[0], submitted_at=time)
                for time, units in sorted(bids.items())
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
    return Outcome(
        {BID_RECEIPTS: BID_RECEIPTS.frame(rows)}, {A1.for_year(y) for y, _ in intake.bids}
    )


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
    outputs=(BID_RECEIPTS,),
    run=_run,
    explain=lambda inputs: Intake(inputs).explain,
    facts=_facts,
)
