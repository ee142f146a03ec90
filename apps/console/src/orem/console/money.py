"""What is owed and due, added up from `debts`, and what bids earn."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import polars as pl

from orem.common.caveats import Doubt
from orem.common.contracts.auction import AUCTION_GEMS
from orem.settlement.obligations import MARKET_PREFIX
from orem.settlement.tables.payments import DEBTS
from orem.suite.analysis.income import auction_value
from orem.suite.visibility import Sight

DEBTOR, CREDITOR = "debtor", "creditor"
_PARTIAL = "_partial"


@dataclass(frozen=True)
class Sum:
    """The rows of `debts` that have the values of `match`."""

    match: dict[str, Any]
    amount: Decimal
    vat: Decimal
    rows: int
    first: dict[str, Any]  # the first row's key
    parties: dict[str, int]  # how many debtors, and how many creditors
    is_partial: bool

    @property
    def total(self) -> Decimal:
        return self.amount + self.vat


class Money:
    def __init__(self, sight: Sight) -> None:
        self.sight = sight

    @cached_property
    def debts(self) -> pl.DataFrame:
        doubts = (c for c in self.sight.results.caveats(DEBTS) if c.doubt is Doubt.PARTIAL)
        is_partial = pl.any_horizontal(False, *(caveat.rows(DEBTS) for caveat in doubts))
        # A row of zero only withdraws an earlier amount.
        rows = self.sight.frame(DEBTS).filter((pl.col("amount") != 0) | (pl.col("vat") != 0))
        return rows.with_columns(is_partial.alias(_PARTIAL))

    @cached_property
    def months(self) -> list[date]:
        return self.debts["month"].unique().sort().to_list()

    @cached_property
    def incomes(self) -> dict[str, Decimal]:
        """Of the participants whose bids were calculated, the largest first."""
        years = self.sight.frame(AUCTION_GEMS)["year"].unique()
        if years.is_empty():
            return {}
        found = (
            auction_value(self.sight.results.within(*map(str, years)))
            .select("participant", "amount")
            .rows()
        )
        seen = (row for row in found if self.sight.participant in (None, row[0]))
        return dict(sorted(seen, key=lambda row: (-row[1], row[0])))

    @cached_property
    def participants(self) -> list[str]:
        codes = {*self.debts[DEBTOR].unique(), *self.debts[CREDITOR].unique(), *self.incomes}
        return sorted(code for code in codes if not code.startswith(MARKET_PREFIX))

    def sole_company(self) -> str | None:
        """The one participant that all of the case's money concerns, if there is one."""
        pairs = self.debts.select(DEBTOR, CREDITOR).unique().rows()
        common = set(self.participants).intersection(*pairs, *([code] for code in self.incomes))
        return common.pop() if len(common) == 1 else None

    def sums(self, match: Mapping[str, Any], *by: str) -> list[Sum]:
        rows = self.debts.filter(True, **match)
        groups = rows.group_by(*by, _whole=pl.lit(0)).agg(
            pl.col("amount", "vat").sum(),
            pl.col(_PARTIAL).any(),
            _rows=pl.len(),
            _first=pl.struct(DEBTS.key).first(),
            _parties=pl.struct(pl.col(DEBTOR, CREDITOR).n_unique()),
        )
        return [
            Sum(
                {**match, **{name: row[name] for name in by}},
                *(row[name] for name in ("amount", "vat", "_rows", "_first", "_parties", _PARTIAL)),
            )
            for row in groups.sort("_whole", *by).iter_rows(named=True)
        ]

    def total(self, match: Mapping[str, Any]) -> Sum | None:
        return next(iter(self.sums(match)), None)

    def both_sides(
        self, match: Mapping[str, Any], owing_by: str, owed_by: str, who: str | None
    ) -> list[tuple[Any, Sum | None, Sum | None]]:
        """Each value of a column, with what is to be paid and what is to be received under it."""
        owing, owed = (
            {s.match[by]: s for s in self.sums({**match, **({side: who} if who else {})}, by)}
            for side, by in ((DEBTOR, owing_by), (CREDITOR, owed_by))
        )
        return [(each, owing.get(each), owed.get(each)) for each in sorted({*owing, *owed})]
