"""Advances for auction capacity."""

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.registry import GTP_COLUMN
from orem.common.tables.kinds import Choice
from orem.common.tables.numbers import SIGNED_MONEY
from orem.common.tables.schema import Column, Table
from orem.settlement.tables.capacity import (
    BANKRUPT_NOTE,
    BOUNDED_MW,
    BUYER_COLUMN,
    BUYER_GTP_COLUMN,
    DUE_COLUMN,
    SELLER_COLUMN,
)

INSTALMENT_COLUMNS = (
    Column("kind", Choice({"advance": ("аванс",), "true_up": ("доплата", "возврат")}), "Вид"),
    Column("amount", SIGNED_MONEY, "Сумма", "roubles, without VAT; negative: a refund"),
    Column("vat", SIGNED_MONEY, "НДС", BANKRUPT_NOTE, blank=True),
)

CAPACITY_ADVANCES = Table(
    "capacity_advances",
    "Авансовые объёмы КОМ",
    "The volume on which a seller GTP's advances for auction capacity are paid (S6).",
    key=("month", "gtp"),
    columns=(MONTH_COLUMN, GTP_COLUMN, Column("advance_mw", BOUNDED_MW, "Авансовый объём, МВт")),
)

CAPACITY_INSTALMENTS = Table(
    "capacity_instalments",
    "Платежи по КОМ",
    "The two advances and the true-up in which a row of `capacity_payments` is paid, if its seller "
    "has an advance (S6).",
    key=("month", "gtp", "buyer_gtp", "due"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        BUYER_GTP_COLUMN,
        DUE_COLUMN,
        *INSTALMENT_COLUMNS,
        SELLER_COLUMN,
        BUYER_COLUMN,
    ),
    result=True,
    source="capacity_advances",
)
