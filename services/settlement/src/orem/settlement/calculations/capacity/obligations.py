"""Every capacity amount as the ledger takes it: summed by debtor, creditor and date."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.calendar import Calendar
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.contracts.shared import CALENDAR
from orem.common.fleet import Fleet
from orem.common.money import round_money
from orem.common.rulebook import Edition, Rule
from orem.common.tables.numbers import MONEY
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.obligations import KEY, REST_OF_MARKET, summed, vat_sum
from orem.settlement.rules.capacity.auction_payment import S6
from orem.settlement.rules.capacity.dpm import S4
from orem.settlement.rules.capacity.penalties import S5
from orem.settlement.rules.capacity.refusal import S1
from orem.settlement.rules.payments.dates import S13, Due, final_date, refusal_sum_date
from orem.settlement.tables.advances import CAPACITY_INSTALMENTS
from orem.settlement.tables.capacity import (
    CAPACITY_OBLIGATIONS,
    CAPACITY_PAYMENTS,
    CAPACITY_SALES,
    PEAKS,
    REFUSAL_OBLIGATIONS,
    REFUSAL_SUMS,
    REFUSAL_TOTALS,
)
from orem.settlement.tables.dpm import (
    DPM_OBJECTS,
    DPM_OBLIGATIONS,
    DPM_PAYMENTS,
    DPM_PENALTIES,
    DPM_PENALTY_OBLIGATIONS,
    DPM_PENALTY_SHARES,
    DPM_VOLUMES,
)

_NO_VAT = pl.lit(None, MONEY.dtype)
_IS_INSTALMENT = "is_instalment"  # marks the lines that come from CAPACITY_INSTALMENTS
_SELLER_PAYS = {"debtor": pl.col("seller"), "creditor": pl.col("buyer")}
_BUYER_PAYS = {"debtor": pl.col("buyer"), "creditor": pl.col("seller")}


def _due(
    inputs: Inputs, table: Table, rule: Callable[[date, Calendar], Due] = final_date
) -> pl.Expr:
    months = inputs.frame(table)["month"].unique()
    days = {month: rule(month, inputs.calendar).day for month in months}
    return pl.col("month").replace_strict(days, return_dtype=pl.Date)


def _filled(rows: pl.DataFrame, column: str, source: pl.DataFrame) -> pl.DataFrame:
    """A given result may lack a party. `source` has it, under its other columns as the key."""
    if not rows[column].has_nulls():
        return rows
    key = [name for name in source.columns if name != column]
    joined = rows.join(source.unique(key, keep="first"), on=key, how="left")
    return joined.with_columns(pl.coalesce(column, f"{column}_right")).drop(f"{column}_right")


def _refusals(inputs: Inputs) -> Iterator[pl.DataFrame]:
    rows = inputs.frame(REFUSAL_SUMS).filter("in_register")
    if rows["seller"].has_nulls():
        owners = Fleet.of(inputs).owners()
        rows = _filled(rows, "seller", owners.select("gtp", seller="participant"))
    dues = inputs.frame(REFUSAL_TOTALS).select("month", "gtp", "delivery_year", "due")
    yield _filled(rows.with_columns(due=pl.lit(None, pl.Date)), "due", dues).with_columns(
        kind=pl.lit("refusal_sum"),
        due=pl.coalesce("due", _due(inputs, REFUSAL_SUMS, refusal_sum_date)),
        vat=_NO_VAT,
        **_SELLER_PAYS,
    )


def _dpm(inputs: Inputs) -> Iterator[pl.DataFrame]:
    objects = inputs.frame(DPM_OBJECTS)
    rows = _filled(inputs.frame(DPM_PAYMENTS), "seller", objects.select("object", "seller"))
    if rows["buyer"].has_nulls():
        peaks = inputs.frame(PEAKS).select("month", buyer_gtp="gtp", buyer="participant")
        rows = _filled(rows, "buyer", inputs.frame(DPM_VOLUMES).select(*DPM_VOLUMES.key, "buyer"))
        rows = _filled(rows, "buyer", peaks)
    kind = pl.col("object").replace_strict(objects["object"], objects["contract"], default="dpm")
    yield rows.with_columns(kind=kind, **_BUYER_PAYS)


def _penalties(inputs: Inputs) -> Iterator[pl.DataFrame]:
    agency = pl.col("ground") == "agency"
    kind = pl.when(agency).then(pl.lit("agency_penalty")).otherwise(pl.lit("dpm_penalty"))
    yield inputs.frame(DPM_PENALTY_SHARES).with_columns(kind=kind, vat=_NO_VAT, **_SELLER_PAYS)


def _auction(inputs: Inputs) -> Iterator[pl.DataFrame]:
    rows = inputs.frame(CAPACITY_PAYMENTS).with_columns(due=_due(inputs, CAPACITY_PAYMENTS))
    bought = {"kind": pl.lit("auction_capacity"), **_BUYER_PAYS}
    instalments = inputs.frame(CAPACITY_INSTALMENTS)
    if instalments.is_empty():
        yield rows.with_columns(**bought)
    else:
        yield rows.join(instalments, on=CAPACITY_PAYMENTS.key, how="anti").with_columns(**bought)
        yield instalments.with_columns(**bought, **{_IS_INSTALMENT: True})
    yield rows.filter(pl.col("penalty") > 0).with_columns(
        kind=pl.lit("unreadiness_penalty"), amount="penalty", vat=_NO_VAT, **_SELLER_PAYS
    )


@dataclass(frozen=True, eq=False)
class _Stream:
    """`lines` gives the rows of `source` with the columns of an obligation added."""

    source: Table
    obligations: Table
    rule: Rule
    lines: Callable[[Inputs], Iterator[pl.DataFrame]]
    # The sellers' own table, which shows a month even when nothing in it is owed to a buyer.
    totals: Table
    kind: str
    # The columns by which a trace cites `source`, the most selective first. By default, its key.
    cited: tuple[str, ...] = ()

    def withdrawals(self, inputs: Inputs, owed: pl.DataFrame) -> pl.DataFrame:
        """A row of zero for each month with no other, so that the ledger restates it too."""
        months = inputs.frame(self.totals).group_by("month")
        sellers = months.agg(pl.min("seller").fill_null(REST_OF_MARKET))
        return self.obligations.frame(
            {"month": month, "kind": self.kind, "debtor": seller, "creditor": seller, "amount": 0}
            | {"due": final_date(month, inputs.calendar).day}
            for month, seller in sellers.join(owed.select("month"), on="month", how="anti").rows()
        )


_STREAMS = (
    _Stream(REFUSAL_SUMS, REFUSAL_OBLIGATIONS, S1, _refusals, REFUSAL_TOTALS, "refusal_sum"),
    _Stream(
        DPM_PAYMENTS,
        DPM_OBLIGATIONS,
        S4,
        _dpm,
        DPM_PAYMENTS,
        "dpm",
        ("object", "month", "buyer_gtp", "due"),
    ),
    _Stream(
        DPM_PENALTY_SHARES, DPM_PENALTY_OBLIGATIONS, S5, _penalties, DPM_PENALTIES, "dpm_penalty"
    ),
    _Stream(
        CAPACITY_PAYMENTS,
        CAPACITY_OBLIGATIONS,
        S6,
        _auction,
        CAPACITY_SALES,
        "auction_capacity",
        ("seller", "buyer", "month"),
    ),
)


def _run(inputs: Inputs) -> Outcome:
    tables = {}
    editions: list[Edition] = []
    notices: list[str] = []
    for stream in (each for each in _STREAMS if inputs.has(each.source)):
        parts = (stream.obligations.conform(summed(rows)) for rows in stream.lines(inputs))
        owed = summed(pl.concat(parts))
        nameless = owed.filter(pl.col("debtor").is_null() | pl.col("creditor").is_null())["month"]
        owed = pl.concat([owed, stream.withdrawals(inputs, owed)])
        tables[stream.obligations] = owed.filter(~pl.col("month").is_in(nameless.implode()))
        editions += map(stream.rule.on, owed["month"].unique())
        notices += (
            f"{stream.rule.id}: {stream.source.name} does not name every seller and buyer of "
            f"{month:%Y-%m}, nor does another table, so that month is not posted to the ledger"
            for month in nameless.unique().sort()
        )
    return Outcome(tables, editions, notices)


def _cited(stream: _Stream, lines: pl.DataFrame, column: str) -> Iterator[Cell]:
    whole, parts = lines.filter(~pl.col(_IS_INSTALMENT)), lines.filter(_IS_INSTALMENT)
    # Beside instalments, a partial key would cite the rows that those pay as well.
    names = stream.source.key if parts.height else stream.cited or stream.source.key
    for row in whole.select(names).unique(maintain_order=True).to_dicts():
        yield stream.source.cell(column, **row)
    if parts.height:
        for row in parts.select(*stream.cited, "due").unique(maintain_order=True).to_dicts():
            yield CAPACITY_INSTALMENTS.cell(column, **row)


def _explain(inputs: Inputs) -> Explainer:
    @cache
    def lines(stream: _Stream) -> pl.DataFrame:
        columns = dict.fromkeys((*stream.source.key, *stream.cited, *KEY, "amount", "vat"))
        return pl.concat(
            rows.select(*columns, pl.lit(_IS_INSTALMENT in rows).alias(_IS_INSTALMENT))
            for rows in stream.lines(inputs)
        )

    # A statement asks for all that one participant owes, or is owed.
    @lru_cache(maxsize=512)
    def owed_by(stream: _Stream, debtor: str) -> pl.DataFrame:
        return lines(stream).filter(debtor=debtor)

    def explain(cell: Cell) -> Node:
        stream = next(each for each in _STREAMS if each.obligations.name == cell.table)
        key, source = stream.obligations.key_of(cell), stream.source
        rows, edition = owed_by(stream, key["debtor"]).filter(**key), stream.rule.on(key["month"])
        name = f"{cell.column} that {key['debtor']} owes {key['creditor']}"
        value = rows.select(vat_sum() if cell.column == "vat" else pl.sum("amount")).item()
        if rows.is_empty():
            named = {} if key["debtor"] == REST_OF_MARKET else {"seller": key["debtor"]}
            totals = stream.totals.cell("amount", month=key["month"], **named)
            why = "nothing is owed to a buyer for this month"
            return edition.node(name, value, totals, part="obligation", decided=why)
        column = "penalty" if key["kind"] == "unreadiness_penalty" else cell.column
        untaxed = cell.column == "vat" and (column == "penalty" or "vat" not in source.schema)
        column = "buyer" if untaxed else column
        cells = _cited(stream, rows, column)
        value = None if value is None else round_money(value)
        decided = "no VAT is charged on a penalty or a refusal sum" if untaxed else None
        return edition.node(name, value, *cells, part="obligation", decided=decided)

    return explain


OBLIGATIONS = Calculation(
    name="capacity_obligations",
    rules=(S1, S4, S5, S6, S13),
    lead=tuple(stream.source for stream in _STREAMS),
    optional=(
        REFUSAL_TOTALS,
        DPM_PENALTIES,
        CAPACITY_SALES,
        CAPACITY_INSTALMENTS,
        UNITS,
        UNIT_CHANGES,
        PEAKS,
        DPM_OBJECTS,
        DPM_VOLUMES,
        CALENDAR,
    ),
    outputs=tuple(stream.obligations for stream in _STREAMS),
    made_from={stream.obligations: (stream.source,) for stream in _STREAMS},
    run=_run,
    explain=_explain,
)
