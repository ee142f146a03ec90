"""What the demand calculations share: the auctions, the blanks to derive and the contracts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from orem.common.calculation import Inputs
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.demand import DEMAND
from orem.common.contracts.registry import MANDATORY
from orem.common.errors import InputError, Problem
from orem.common.fleet import Fleet, Row, december
from orem.common.periods import first_whole_month
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.demand.rules.notice import D7, RetailMonth, notice_due
from orem.demand.rules.renewables import KINDS
from orem.demand.rules.winters import last_winter, winter_months
from orem.demand.tables.inputs import RETAIL_GENERATION

SOLAR_WIND = "renewable_solar_wind"


@dataclass(frozen=True)
class Announcement:
    """A row of `auctions`."""

    year: int
    bids_open: datetime
    bids_close: datetime
    published_on: date | None

    @property
    def due(self) -> date:
        return notice_due(self.year, self.bids_close.date())

    @property
    def published(self) -> date:
        return self.published_on or self.due

    @property
    def winter(self) -> int:
        return last_winter(self.published)

    def cell(self, column: str) -> Cell:
        return AUCTIONS.cell(column, year=self.year)

    def node(self) -> Node:
        source = self.cell("published_on" if self.published_on else "bids_close")
        name = f"date of the notice for {self.year}"
        return D7.for_year(self.year).node(name, self.published, source, part="date")


def announcements(inputs: Inputs) -> dict[int, Announcement]:
    return {each.year: each for each in inputs.records(AUCTIONS, Announcement)}


def blanks(inputs: Inputs, column: str, result: Table) -> Iterator[tuple[Announcement, int]]:
    """The auctions and zones whose `column` of `demand` is blank, unless `result` is given."""
    auctions, given = announcements(inputs), set(inputs.given(result)["year"])
    for row in inputs.rows(DEMAND):
        if row[column] is None and row["year"] in auctions and row["year"] not in given:
            yield auctions[row["year"]], row["zone"]


def require_all(table: Table, wanted: Iterable[Any], found: Iterable[Any], what: str) -> None:
    """Refuses a table with gaps. `what` says whose rows they are and what needs them."""
    if absent := sorted(set(wanted) - set(found)):
        period = next(name for name in table.key if name in ("hour", "month", "winter"))
        first = table.column(period).kind.show(absent[0])
        more = f" and {len(absent) - 1} more" if len(absent) > 1 else ""
        raise InputError(Problem(f"has no row for {period} {first}{more}, {what}", table.name))


@dataclass(frozen=True)
class Entry:
    """A row of the mandatory or must-run register, with its GEM's units."""

    row: Row
    units: list[Row]
    cell: Cell

    @property
    def volume_mw(self) -> Decimal:
        return Decimal(self.row["volume_mw"])

    @property
    def solar_wind(self) -> bool:
        return self.row.get("contract") == SOLAR_WIND


def zone_gems(inputs: Inputs, year: int, zone: int) -> dict[str, list[Row]]:
    gems: dict[str, list[Row]] = {}
    for unit in Fleet.of(inputs).of_year(year).values():
        if unit["zone"] == zone:
            gems.setdefault(unit["gem"], []).append(unit)
    return gems


def december_entries(inputs: Inputs, register: Table, year: int, zone: int) -> list[Entry]:
    gems = zone_gems(inputs, year, zone)
    return [
        Entry(
            row, gems[row["gem"]], register.cell("volume_mw", **{n: row[n] for n in register.key})
        )
        for row in inputs.rows(register, year=year)
        if row["gem"] in gems
        and first_whole_month(row["supply_from"]) <= december(year) <= row["supply_to"]
    ]


def renewable_contracts(inputs: Inputs, year: int, zone: int) -> dict[str, list[Entry]]:
    """December's solar and wind contracts by kind. A kind with no capacity is left out."""
    found: dict[str, list[Entry]] = {}
    for entry in december_entries(inputs, MANDATORY, year, zone):
        if entry.solar_wind and entry.volume_mw:
            kind, *others = {unit["kind"] for unit in entry.units}
            if others or kind not in KINDS:
                message = "is a solar or wind contract, so its units must be all solar or all wind"
                raise InputError(entry.cell.problem(message))
            found.setdefault(kind, []).append(entry)
    return found


def retail_months(inputs: Inputs, winter: int, zone: int) -> list[RetailMonth]:
    """A zone with any rows at all must have some for each month of the winter."""
    months = winter_months(winter)
    rows = inputs.records(RETAIL_GENERATION, RetailMonth, zone=zone)
    within = [row for row in rows if row.month in months]
    if rows:
        what = f"of zone {zone}; the output of the whole winter is needed"
        require_all(RETAIL_GENERATION, months, (row.month for row in within), what)
    return within
