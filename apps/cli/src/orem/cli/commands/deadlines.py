from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from orem.cli.app import app, say, warn
from orem.cli.commands.calendar import Overrides, load_calendar
from orem.common.calendar import FIRST_YEAR, LAST_YEAR, Calendar
from orem.common.errors import InputError
from orem.common.periods import months_of, moscow_time

if TYPE_CHECKING:
    from orem.common.tables.kinds import Kind


def _parsed(kind: "Kind", name: str, text: str) -> Any:
    try:
        return kind.parse(text)
    except ValueError as error:
        raise InputError(f"{name} {text!r} {error}") from error


def _months(texts: list[str]) -> list[date]:
    from orem.common.tables.dates import MONTH
    from orem.common.tables.numbers import YEAR

    return [
        month
        for text in texts
        for month in (
            months_of(_parsed(YEAR, "year", text))
            if text.isdigit() and len(text) == 4
            else [_parsed(MONTH, "month", text)]
        )
    ]


def _window(year: int, opens: str | None, closes: str | None, days: Calendar) -> dict[str, Any]:
    from orem.common.tables.dates import DATE
    from orem.registry.rules.timetable import Timetable, latest_close

    close = _parsed(DATE, "--bids-close", closes) if closes else latest_close(year)
    if close is None:
        raise InputError(f"the regulations name no closing date for {year}; give --bids-close")
    if not closes:
        warn(f"Notice: bids are taken to close on {close}, the last day allowed; see --bids-close")
    latest_open = Timetable(year, close, close, days).due("bids_open")
    start = _parsed(DATE, "--bids-open", opens) if opens else latest_open
    if start > close:
        raise InputError(f"--bids-open {start} is after the close, {close}")
    ends = (datetime.combine(day, datetime.min.time()) for day in (start, close))
    return dict(zip(("year", "bids_open", "bids_close"), (year, *ends), strict=True))


@app.command()
def deadlines(
    months: Annotated[
        list[str] | None,
        typer.Argument(help="Months of supply (2028-01) or whole years. Default: this month."),
    ] = None,
    auction: Annotated[
        int | None,
        typer.Option(min=FIRST_YEAR, max=LAST_YEAR, help="The auction of this delivery year."),
    ] = None,
    bids_open: Annotated[str | None, typer.Option(help="Default: the last day allowed.")] = None,
    bids_close: Annotated[str | None, typer.Option(help="Default: the last day allowed.")] = None,
    case: Annotated[
        Path | None, typer.Option(help="Take months, auctions and the calendar from a case.")
    ] = None,
    overrides: Overrides = None,
    file_format: Annotated[Literal["text", "csv", "ics"], typer.Option("--format")] = "text",
    ics: Annotated[Path | None, typer.Option(help="Also write an iCalendar file.")] = None,
) -> None:
    """List a month's deadlines and payment dates with their cut-offs, or an auction's timetable."""
    from orem.common.contracts.auction import AUCTIONS
    from orem.common.contracts.shared import CALENDAR
    from orem.suite.deadlines import schedule, tables_in_case

    if (bids_open or bids_close) and not auction:
        raise InputError("--bids-open and --bids-close need --auction YEAR")
    wanted, tables = _months(months or []), tables_in_case(case) if case else {}
    days = Calendar.from_rows(tables.get(CALENDAR.name, CALENDAR.frame()).to_dicts())
    days.overrides |= load_calendar(overrides).overrides
    tables[CALENDAR.name] = CALENDAR.frame(
        {"date": day, "working": working, "short": short}
        for day, (working, short) in days.overrides.items()
    )
    if auction:
        held = tables.get(AUCTIONS.name, AUCTIONS.frame()).filter(year=auction)
        if bids_open or bids_close or held.is_empty():
            closes = bids_close or next((str(end.date()) for end in held["bids_close"]), None)
            held = AUCTIONS.frame([_window(auction, bids_open, closes, days)])
        tables[AUCTIONS.name] = held
    if not (wanted or auction or case):
        wanted = [moscow_time(datetime.now(UTC)).date()]
    found = schedule(wanted, tables)
    if not found.events:
        raise InputError(f"{case} has no settlement_months or auctions; name a month")
    if ics:
        try:
            ics.write_bytes(found.ics())
        except OSError as error:
            raise InputError(f"{ics} cannot be written: {error.strerror}") from error
    if file_format == "ics":
        typer.echo(found.ics(), nl=False)
    else:
        say((found.csv() if file_format == "csv" else found.text()).rstrip("\n"))
    for notice in found.notices:
        warn(f"Notice: {notice}")
