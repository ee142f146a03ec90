"""What rows are matched against, where several services' tables need the same."""

from collections.abc import Callable, Iterable
from datetime import date

import polars as pl

from orem.common.books.periods import span_of
from orem.common.periods import last_day
from orem.common.rulebook import Rule
from orem.suite import catalogue
from orem.suite.review.case import Reviewed, Uncalculated, dated
from orem.suite.review.declaration import Declaration, Source
from orem.suite.review.matches import Match

_PARTICIPANT = "participants.participant"
# Small tables that between them show each month for which a case works out money.
_BILLS = (
    *("refusal_obligations", "dpm_obligations", "dpm_penalty_obligations", "capacity_obligations"),
    *("energy_totals", "energy_register", "direct_contracts", "obligations", "capacity_sales"),
    *("capacity_months", "refusals", "dpm_breaches", "day_ahead_obligations"),
    "balancing_obligations",
)


def rows_of(table: str, *where: pl.Expr, **derive: pl.Expr | str) -> Source:
    """A table's rows, calculated or given. Of an hourly input it has one for each day."""

    def rows(case: Reviewed) -> pl.LazyFrame:
        is_result = catalogue.table(table).result
        frame = case.frame(table) if is_result else case.outline(table, held=True)
        if frame.is_empty() and table in case.around.unread:
            raise Uncalculated(table)
        return dated(frame.lazy()).filter(True, *where).with_columns(**derive)

    return rows


def only(source: Source, *columns: str) -> Source:
    """It is matched on these columns alone."""
    return lambda case: source(case).select(columns)


def has(*tables: str) -> Callable[[Reviewed], bool]:
    return lambda case: any(map(case.has, tables))


def is_given(table: str) -> Callable[[Reviewed], bool]:
    return lambda case: table in case.stated


def months(days: Iterable[date]) -> pl.LazyFrame:
    return pl.LazyFrame({"month": [day.replace(day=1) for day in days]}, {"month": pl.Date})


def years(numbers: Iterable[int]) -> pl.LazyFrame:
    return pl.LazyFrame({"year": list(numbers)}, {"year": pl.Int64})


AUCTIONS = rows_of("auctions")


def for_an_auction(*tables: str, also: tuple[Source, ...] = ()) -> list[Declaration]:
    cause = "the case has no auction for that year"
    return [Match(table, ("year",), (AUCTIONS, *also), cause) for table in tables]


def for_an_old_auction(rule: Rule, *tables: str) -> list[Declaration]:
    def old(case: Reviewed) -> pl.LazyFrame:
        return years(y for y in case.frame("auctions")["year"] if rule.for_year(y).name == "old")

    cause = "no auction for that year is held under the old edition"
    return [Match(table, ("year",), (old,), cause) for table in tables]


def units_serving(case: Reviewed, periods: pl.Series) -> pl.LazyFrame:
    """The units in service on some day of each `month` or `year`, in each state they are in."""
    parts = [catalogue.table("units").frame().with_columns(periods.clear())]
    for period in periods.unique():
        is_year = periods.name == "year"
        first = date(period, 1, 1) if is_year else period
        units = case.units_in(first, date(period, 12, 31) if is_year else last_day(period))
        parts.append(units.with_columns(pl.lit(period, periods.dtype).alias(periods.name)))
    return pl.concat(parts).lazy()


def auction_units(case: Reviewed) -> pl.LazyFrame:
    return units_serving(case, case.frame("auctions")["year"])


def in_service_that_year(table: str, level: str) -> Match:
    cause = "no such plant is in service in that year"
    return Match(table, ("year", level), (auction_units,), cause, when=has("units"))


def billed_months(case: Reviewed) -> pl.LazyFrame:
    return pl.concat(case.frame(table).lazy().select("month").unique() for table in _BILLS)


def billed_before(*kinds: str) -> Source:
    """Other months that have such debts: their large tables are not read to judge a row."""

    def earlier(case: Reviewed) -> pl.LazyFrame:
        billed = case.around.billed.items()
        return months(span_of(m)[0] for m, own in billed if not kinds or set(own) & set(kinds))

    return earlier


def party_columns(table: str) -> list[str]:
    return [
        column.name
        for column in catalogue.table(table).columns
        if column.refers == _PARTICIPANT or column.name in ("participant", "debtor", "creditor")
    ]


def known_party(table: str, column: str = "participant") -> Match:
    """Where `participants` is given it defines the codes, and an unknown one is refused."""
    about_others = ("court_decisions", "bankrupts", "account_balances", "agent_contracts", table)

    def parties(case: Reviewed) -> pl.LazyFrame:
        frames = {name: case.held(name) for name in case.stated if party_columns(name)}
        frames["debts"] = case.frame("debts")
        return pl.concat(
            frame.lazy().select(pl.col(party).unique().alias(column))
            for name, frame in frames.items()
            if name not in about_others
            for party in party_columns(name)
        )

    def is_judged(case: Reviewed) -> bool:
        return not (case.has("participants") or "debts" in case.around.unread)

    cause = "no other table has that participant"
    return Match(table, (column,), (parties,), cause, when=is_judged)


def unless_replaced(table: str, result: str, *on: str) -> Match:
    """A given result stands for its whole month, even for rows of which it says nothing."""
    cause = f"the given {result} stands for that whole month, and has nothing for it"
    return Match(table, ("month", *on), (rows_of(result),), cause, when=is_given(result))
