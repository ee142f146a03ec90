"""Deadlines under a scenario's calendar. They are the same for every participant."""

from datetime import date

from orem.common.contracts.auction import AUCTIONS
from orem.suite.deadlines import Schedule, schedule, tables_in_results
from orem.suite.visibility import Sight


def seen_schedule(sight: Sight, month: date | None) -> Schedule:
    """Of any one month of supply; or of the case's months and auctions."""
    tables = tables_in_results(sight.results)
    if month is None:
        return schedule(tables=tables)
    tables.pop(AUCTIONS.name, None)
    return schedule([month], tables)
