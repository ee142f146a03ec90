"""Who owes whom: a month's obligations, with each pool's buyers matched to its sellers."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.contracts.payments import CONTRACT_REGISTER
from orem.common.contracts.registry import BANKRUPTS
from orem.common.money import exact, from_scaled, round_money, share
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.history import standing_node
from orem.settlement.obligations import KEY, is_market, obligation_tables
from orem.settlement.rules.payments.matching import (
    AGENT,
    IS_PURCHASE,
    IS_SALE,
    S14,
    SHARED,
    differences,
    match,
    pool_weights,
)
from orem.settlement.tables.payments import (
    COMMISSION_DIFFERENCES,
    DEBTS,
    OBLIGATIONS,
)

_SOURCES = {table.name: table for table in obligation_tables()}
_POOLED = is_market("debtor") | is_market("creditor")
_FIGURES = ("amount", "vat")


def _without_contract(debts: pl.DataFrame, register: pl.DataFrame) -> Iterator[str]:
    """Only months and kinds for which the register lists any contract are checked."""
    listed = register.select("month", "kind", debtor="buyer", creditor="seller")
    missing = (
        debts.join(listed, on=["month", "kind"], how="semi")
        .filter(pl.col("amount") != 0, pl.col("debtor") != pl.col("creditor"), ~_POOLED)
        .join(listed, on=listed.columns, how="anti")
        .unique(listed.columns)
    )
    for month, kind, pairs in missing.group_by("month", "kind").len().sort("month", "kind").rows():
        owing = "1 pair owes" if pairs == 1 else f"{pairs} pairs owe"
        yield f"R10: in {month:%Y-%m}, {owing} for {kind} with no registered contract"


def _check_bankrupts_vat(inputs: Inputs) -> None:
    """An amount of kind `other` need not be for a sale, so it may carry VAT."""
    sellers = inputs.frame(BANKRUPTS).select("month", creditor="participant")
    charged = (
        inputs.frame(OBLIGATIONS)
        .filter(pl.col("vat").is_not_null(), pl.col("kind") != "other")
        .join(sellers, on=sellers.columns, how="semi", maintain_order="left")
    )
    if charged.height:
        message = "must be blank, as the creditor is in that month's register of bankrupts (S15)"
        raise OBLIGATIONS.refusal(charged, "vat", message)


def _run(inputs: Inputs) -> Outcome:
    _check_bankrupts_vat(inputs)
    stated = {name: inputs.frame(table) for name, table in _SOURCES.items()}
    debts = pl.concat(
        DEBTS.conform(match(rows).with_columns(source=pl.lit(name)))
        for name, rows in stated.items()
    )
    if debts.is_empty() and inputs.given(DEBTS).is_empty():
        return Outcome({})
    notices = list(_without_contract(debts, inputs.frame(CONTRACT_REGISTER)))
    tables = {DEBTS: debts}
    if (pools := differences(pl.concat(stated.values()))).height:
        tables[COMMISSION_DIFFERENCES] = pools
    matched = pools.select("month", "kind").unique().sort("month", "kind").rows()
    caveats = [
        outside_rule(S14.on(month), DEBTS, month=month, kind=kind) for month, kind in matched
    ]
    return Outcome(tables, map(S14.on, debts["month"].unique()), notices, caveats=caveats)


class When(NamedTuple):
    """The obligations that are matched together."""

    source: str
    month: date
    kind: str
    due: date

    @property
    def dated(self) -> dict[str, Any]:
        return {"month": self.month, "kind": self.kind, "due": self.due}


class _Traces:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        # A statement asks for hundreds of one participant's debts, so rows are sliced once.
        self.dated = cache(lambda when: inputs.frame(_SOURCES[when.source]).filter(**when.dated))
        self.direct = cache(self._direct)
        self.pooled = cache(lambda when: self.dated(when).filter(_POOLED))
        self.purchases = cache(lambda when, by: self.pooled(when).filter(IS_PURCHASE, debtor=by))
        self.pools = cache(lambda when: pool_weights(self.pooled(when)))
        self.weights = cache(self._weights)
        self.split = cache(
            lambda when, pool, column, total: share(total, self.weights(when, pool, column))
        )
        self.matched = cache(lambda when: match(self.pooled(when)).filter(debtor=AGENT))

    def _direct(self, when: When, debtor: str) -> dict[str, dict[str, Any]]:
        """The debtor's obligations that are not matched, by creditor."""
        rows = self.dated(when).filter(debtor=debtor).filter(~IS_PURCHASE, ~IS_SALE)
        return {row["creditor"]: row for row in rows.to_dicts()}

    def _weights(self, when: When, pool: str, column: str) -> dict[str, int]:
        rows = self.pools(when).filter(pool=pool).drop_nulls(f"by_{column}")
        return dict(rows.select("creditor", f"by_{column}").rows())

    def _shares(self, key: dict[str, Any], when: When, column: str) -> Iterator[Node]:
        """The creditor's share of what the debtor owes in each pool."""
        buyer, seller = key["debtor"], key["creditor"]
        table, edition = _SOURCES[when.source], S14.on(when.month)
        for pool, total in self.purchases(when, buyer).select("creditor", column).rows():
            if seller not in self.weights(when, pool, "amount"):
                continue
            name = f"{seller}'s share of {buyer}'s {column} in {pool}"
            owed = table.cell(column, **when.dated, debtor=buyer, creditor=pool)
            weights = self.weights(when, pool, column)
            if total is None or seller not in weights:
                claim = table.cell(column, **when.dated, debtor=pool, creditor=seller)
                cell = owed if total is None else claim
                yield edition.node(name, None, cell, part="matching", decided="none is charged")
                continue
            whole = sum(weights.values())
            sides = ("debtor", "creditor") if AGENT in weights else ("debtor",)
            yield edition.node(
                name,
                self.split(when, pool, column, total)[seller],
                owed,
                edition.node(
                    f"{seller}'s weight",
                    from_scaled(weights[seller], 2),
                    table.cell("amount", **when.dated, debtor=pool, creditor=seller),
                    part="matching",
                ),
                edition.node(
                    f"the amounts by which {pool} is shared",
                    from_scaled(whole, 2),
                    *(table.cell("amount", **when.dated, **{side: pool}) for side in sides),
                    part="matching",
                ),
                part="matching",
                unrounded=exact(total) * weights[seller] / whole,
                rounding=SHARED,
            )

    def _debt(self, cell: Cell) -> Node:
        key = DEBTS.key_of(cell)
        when, column = When(key.pop("source"), key["month"], key["kind"], key["due"]), cell.column
        if when.source not in _SOURCES or self.dated(when).is_empty():
            return standing_node(self.inputs, DEBTS, cell)  # only in a report of format 1
        table, edition = _SOURCES[when.source], S14.on(when.month)
        name = f"{column} that {key['debtor']} owes {key['creditor']}"
        pools = self.pooled(when).filter(IS_SALE, creditor=key["creditor"])["debtor"]
        if key["debtor"] == AGENT and pools.len():
            return edition.node(
                name,
                self.matched(when).filter(**key)[column].item(),
                *(
                    table.cell(each, **when.dated, **{side: pool})
                    for pool in pools
                    for side in ("debtor", "creditor")
                    for each in dict.fromkeys((column, "amount"))
                ),
                part="difference",
                decided="the seller's claim less its shares of the buyers' amounts, which is −D",
            )
        direct = self.direct(when, key["debtor"]).get(key["creditor"])
        shares = list(self._shares(key, when, column))
        known = [exact(Decimal(node.value)) for node in shares if node.value]
        if direct and direct[column] is not None:
            known.append(exact(direct[column]))
        return edition.node(
            name,
            round_money(sum(known)) if known else None,
            *([table.cell(column, **key)] if direct else []),
            *shares,
            part="debt",
        )

    def _difference(self, cell: Cell) -> Node:
        key = COMMISSION_DIFFERENCES.key_of(cell)
        pool = key.pop("pool")
        rows = pl.concat(self.inputs.frame(table).filter(**key) for table in _SOURCES.values())
        row = differences(rows).filter(pool=pool).row(0, named=True)
        sides = {"bought": ("creditor",), "sold": ("debtor",)}.get(cell.column, KEY[2:4])
        bearer = "makes it good" if row["difference"] < 0 else "keeps it"
        return S14.on(key["month"]).node(
            f"{cell.column} in {pool}",
            row[cell.column],
            *(
                table.cell(column, **key, **{side: pool})
                for table in _SOURCES.values()
                for side in sides
                for column in _FIGURES
            ),
            part="difference",
            decided=f"the agent {bearer}" if cell.column == "difference" else None,
        )

    def explain(self, cell: Cell) -> Node:
        return self._debt(cell) if cell.table == DEBTS.name else self._difference(cell)


MATCHING = Calculation(
    name="debts",
    rules=(S14,),
    lead=tuple(_SOURCES.values()),
    optional=(CONTRACT_REGISTER, BANKRUPTS),
    outputs=(DEBTS, COMMISSION_DIFFERENCES),
    run=_run,
    explain=lambda inputs: _Traces(inputs).explain,
)
