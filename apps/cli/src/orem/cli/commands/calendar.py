from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import app, say, warn
from orem.common.calendar import FIRST_YEAR, LAST_YEAR, Calendar

Overrides = Annotated[Path | None, typer.Option(help="A `calendar` table of dates to override.")]


def load_calendar(overrides: Path | None) -> Calendar:
    if overrides is None:
        return Calendar()
    from orem.common.contracts.shared import CALENDAR
    from orem.common.errors import Problems
    from orem.common.tables.checks import check_tables
    from orem.common.tables.reader import read_table

    notices: list[str] = []
    frame, problems = read_table(overrides, CALENDAR, notices), Problems()
    check_tables({CALENDAR.name: frame}, {CALENDAR.name: CALENDAR}, problems)
    problems.raise_if_any()
    for notice in notices:
        warn(f"Notice: {notice}")
    return Calendar.from_rows(frame.to_dicts())


@app.command()
def calendar(
    year: Annotated[int, typer.Argument(min=FIRST_YEAR, max=LAST_YEAR)], overrides: Overrides = None
) -> None:
    """Print a year's production calendar as CSV."""
    days = load_calendar(overrides)
    rows, day = ["date,working,short"], date(year, 1, 1)
    while day.year == year:
        rows.append(f"{day},{days.is_working(day)},{days.is_short(day)}".lower())
        day += timedelta(days=1)
    say("\n".join(rows))
    for notice in days.notices:
        warn(f"Notice: {notice}")
