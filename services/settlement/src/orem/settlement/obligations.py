"""How a calculation that makes somebody pay hands its amounts to the ledger.

Declare one table for each such calculation, in any module of `orem.settlement.tables`, and list it
in that calculation's `outputs`. The ledger finds it there; a table without a maker stops it.

    DPM_OBLIGATIONS = obligation_table("dpm_obligations", "Обязательства по ДПМ", "…")

- A row is what one participant owes another for one month of supply, kind and due date. `summed`
  makes such rows from finer ones.
- `amount` is without VAT. `vat` is blank where none is charged: a bankrupt seller, a penalty.
- A refund, such as a negative true-up, keeps its buyer as `debtor` and has a negative amount.
- Day-ahead and balancing amounts are against the market as a whole: a buyer's `creditor` and a
  seller's `debtor` is `market(territory)`. S14 matches the two sides of each such pool, and the
  commission agent bears the difference.
- Where a case holds only part of a zone, the other side of a debt is `REST_OF_MARKET`. It is a
  party like a participant, and no pool.
- A month's debts are made of the tables that it has, and the ledger posts any difference from what
  they said before.
- The maker explains `amount` and `vat`, usually by citing its finer rows with a partial key.
"""

from functools import cache

import polars as pl

from orem.common.discovery import declared_in
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import CODE, Choice
from orem.common.tables.numbers import SIGNED_MONEY
from orem.common.tables.schema import Column, Table

KIND = Choice(
    {
        "day_ahead": ("РСВ",),
        "day_ahead_direct": ("РСВ, договор с банкротом",),
        "balancing": ("БР",),
        "balancing_direct": ("БР, договор с банкротом",),
        "regulated": ("РД",),
        "grid_loss": ("потери в сетях",),
        "auction_capacity": ("КОМ",),
        "dpm": ("ДПМ",),
        "new_nuclear_hydro": ("новые АЭС/ГЭС",),
        "renewable": ("ДПМ ВИЭ",),
        "waste": ("ДПМ ТБО",),
        "must_run": ("вынужденный режим",),
        "refusal_sum": ("денежная сумма за отказ",),
        "dpm_penalty": ("штраф по ДПМ",),
        "agency_penalty": ("штраф по агентскому договору",),
        "must_run_penalty": ("штраф по вынужденному режиму",),
        "unreadiness_penalty": ("штраф за неготовность",),
        "other": ("прочее",),
    }
)
KEY = ("month", "kind", "debtor", "creditor", "due")
KEY_COLUMNS = (
    Column("month", MONTH, "Месяц", "of supply"),
    Column("kind", KIND, "Вид обязательства"),
    Column("debtor", CODE, "Плательщик"),
    Column("creditor", CODE, "Получатель"),
    Column("due", DATE, "Дата платежа"),
)
AMOUNT_COLUMNS = (
    Column("amount", SIGNED_MONEY, "Сумма без НДС", "negative: a refund to the debtor"),
    Column("vat", SIGNED_MONEY, "НДС", "blank: none is charged", optional=True),
)
MARKET_PREFIX = "(market"


def market(territory: object = None) -> str:
    """The commission agent's account for one pool of buyers and sellers, such as a price zone."""
    return f"{MARKET_PREFIX})" if territory is None else f"{MARKET_PREFIX} {territory})"


# All the participants that a case with `market_totals` does not hold, taken as one party.
REST_OF_MARKET = market("rest")


def is_market(column: str) -> pl.Expr:
    """No participant: a pool, the commission agent or the rest of the market."""
    return pl.col(column).str.starts_with(MARKET_PREFIX)


def is_pool(column: str) -> pl.Expr:
    return is_market(column) & (pl.col(column) != REST_OF_MARKET)


class ObligationTable(Table):
    """A result that the ledger posts."""


def obligation_table(name: str, ru: str, about: str, source: str = "") -> ObligationTable:
    columns = (*KEY_COLUMNS, *AMOUNT_COLUMNS)
    return ObligationTable(name, ru, about, key=KEY, columns=columns, result=True, source=source)


def vat_sum() -> pl.Expr:
    """A group's VAT, which is blank if it is blank in all its rows."""
    return pl.when(pl.col("vat").count() > 0).then(pl.col("vat").sum()).alias("vat")


def summed(rows: pl.DataFrame) -> pl.DataFrame:
    """Obligations from finer rows that have the key's columns, `amount` and `vat`."""
    return rows.group_by(KEY).agg(pl.col("amount").sum(), vat_sum())


@cache
def obligation_tables() -> tuple[ObligationTable, ...]:
    return declared_in("orem.settlement.tables", ObligationTable)
