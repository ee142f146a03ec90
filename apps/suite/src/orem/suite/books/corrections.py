"""Which stored periods the last entry changed, and by how much money."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order
from orem.common.books.runs import Runs
from orem.common.books.slices import Reader
from orem.common.contracts.cases import Status
from orem.settlement.tables.payments import LEDGER, STATEMENTS
from orem.suite.results import Results

_NONE = Decimal("0.00")
_MONEY = {Grain.MONTH: "charges", Grain.INTEREST: "interest", Grain.DAY: "payments"}


@dataclass(frozen=True)
class Correction:
    """Money is in roubles with VAT: a month's charges, a month's interest or a day's payments."""

    period: str
    follows: bool  # the entry was for other periods, and this one depends on them
    calculations: tuple[str, ...]
    more: Decimal = _NONE
    less: Decimal = _NONE

    @property
    def money(self) -> str:
        return _MONEY.get(grain_of(self.period) or Grain.MONTH, "charges")

    @property
    def amount(self) -> Decimal:
        return self.more - self.less

    def __str__(self) -> str:
        head = f"{'Also changed' if self.follows else 'Corrected'} {self.period}"
        if not (self.more or self.less):
            return f"{head}: {', '.join(self.calculations)}; no money moves"
        both = f" ({self.more} more, {self.less} less)" if self.more and self.less else ""
        return f"{head}: {self.money} {self.amount:+} roubles{both}"


def corrections(results: Results) -> list[Correction]:
    """A new period is none, and nor is a new day's payment of an old debt."""
    books = results.books
    if books is None or results.periods is not None:
        return []
    redone: dict[str, list[str]] = {}
    for period, calculation in _redone(results, books):
        redone.setdefault(period, []).append(calculation)
    money = _money(results, books)
    return [
        Correction(
            period,
            bool(books.periods) and period not in books.periods,
            tuple(redone.get(period, ())),
            *money.get(period, (_NONE, _NONE)),
        )
        for period in sorted({*money, *redone.keys() - set(books.periods)}, key=in_order)
    ]


def _redone(results: Results, books: Books) -> Iterator[tuple[str, str]]:
    slices = (each for slices in books.tables.values() for each in slices)
    stored = {each.period for each in slices if each.entry < books.entry} - {ALWAYS}
    # Every later statement opens with another balance, which is no change of its own.
    for report in (r for r in results.reports.values() if STATEMENTS.name not in r.outputs):
        for period in stored.union(books.periods).intersection(report.revised, report.periods):
            yield period, report.calculation


def _posted(results: Results) -> pl.DataFrame:
    """The last posting's rows for the months of supply that the ledger had before it."""
    report = results.report_of(LEDGER)
    if report is None or report.status is not Status.CALCULATED or not report.remembered:
        return LEDGER.frame()
    source = results.views[report.service].blob
    before = Runs.load(report.remembered, source).made(LEDGER.name)
    months, known = {e.period for e in before if e.rows}, {e.content for e in before}
    made = results.runs_of(report).made(LEDGER.name)
    rows = Reader(source).all(
        LEDGER, [each for each in made if each.period in months and each.content not in known]
    )
    return rows.filter(pl.col("posting") == pl.max("posting"))


def _money(results: Results, books: Books) -> dict[str, tuple[Decimal, Decimal]]:
    event, amount, day = pl.col("event"), pl.col("amount"), pl.col("date")
    period = (
        pl.when(event == "charge")
        .then(pl.col("month").dt.strftime("%Y-%m"))
        .when(event == "interest")
        .then(day.dt.strftime(f"{Grain.INTEREST} %Y-%m"))
        .otherwise(day.dt.strftime("%Y-%m-%d"))
    )
    is_stored = (event == "charge") | pl.col("correction").any().over("period")
    is_raised_by_debit = (pl.col("account") == "receivable") != (event == "payment")
    sums = (
        _posted(results)
        .with_columns(
            period=period, amount=pl.when(is_raised_by_debit).then(amount).otherwise(-amount)
        )
        .filter(is_stored | ~pl.col("period").is_in(books.periods))
        .filter(pl.col("account") != "cash")
        .group_by("period", "account")
        .agg(more=amount.filter(amount > 0).sum(), less=-amount.filter(amount < 0).sum())
        # Money may move between debtors alone, or between creditors alone.
        .group_by("period")
        .agg(pl.max("more", "less"))
    )
    return {period: (more, less) for period, more, less in sums.rows() if more or less}
