"""Each auction's deadlines."""

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS, EARLIER_SELECTIONS
from orem.common.contracts.registry import AUCTION_DEADLINES
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.registry.rules.timetable import R8, Deadline, Timetable


def timetables(inputs: Inputs, *dated: Table) -> dict[int, Timetable]:
    """By delivery year. Every year in the `dated` tables must have its auction."""
    found = {
        row["year"]: Timetable(
            row["year"], row["bids_open"].date(), row["bids_close"].date(), inputs.calendar
        )
        for row in inputs.rows(AUCTIONS)
    }
    for table in dated:
        rows = inputs.frame(table)
        stray = rows.filter(~rows["year"].is_in(list(found)))
        if stray.height:
            keys = stray.select(table.key).to_dicts()
            message = "has no row in auctions, so its deadlines are not known"
            raise InputError(table.cell("year", **key).problem(message) for key in keys)
    return found


def deadline_node(timetable: Timetable, step: str, column: str = "due") -> Node:
    deadline = timetable.deadlines[step]
    row = _row(timetable.year, deadline)
    ends = (deadline.when.due, timetable.bids_open, timetable.bids_close)
    overridden = [day for day in timetable.calendar.overrides if min(ends) <= day <= max(ends)]
    counted_from = "bids_open" if deadline.when.counted.endswith("opening") else "bids_close"
    return R8.for_year(timetable.year).node(
        f"deadline for {deadline.what}",
        row[column],
        AUCTIONS.cell(counted_from, year=timetable.year),
        *(CALENDAR.cell("working", date=day) for day in overridden),
        decided=f"{deadline.when.counted} ({deadline.clause})",
    )


def _row(year: int, deadline: Deadline) -> dict[str, object]:
    clause = f"Regulation 19.3, {deadline.clause}"
    return vars(deadline) | {"year": year, "due": deadline.when.due, "clause": clause}


def _run(inputs: Inputs) -> Outcome:
    years = timetables(inputs)
    rows = (_row(year, each) for year in years for each in years[year].deadlines.values())
    corrective = {month.year for month in inputs.frame(EARLIER_SELECTIONS)["month"].unique()}
    return Outcome(
        {AUCTION_DEADLINES: AUCTION_DEADLINES.frame(rows)},
        [R8.for_year(year) for year in years],
        [f"R8: {fault}" for y in years for fault in years[y].faults(corrective=y in corrective)],
    )


def _explain(inputs: Inputs) -> Explainer:
    years = timetables(inputs)

    def explain(cell: Cell) -> Node:
        return deadline_node(years[int(cell["year"])], cell["step"], cell.column)

    return explain


TIMETABLE = Calculation(
    name="auction_timetable",
    rules=(R8,),
    lead=(AUCTIONS,),
    optional=(CALENDAR, EARLIER_SELECTIONS),
    outputs=(AUCTION_DEADLINES,),
    run=_run,
    explain=_explain,
)
