"""The payment cycle's tables."""

import polars as pl

from orem.common.contracts.registry import PARTICIPANT_COLUMN, PARTICIPANTS
from orem.common.tables.dates import DATE, MOMENT, MONTH
from orem.common.tables.kinds import CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import COUNT, MONEY, SIGNED_MONEY, Number
from orem.common.tables.schema import Check, Column, Frames, Table, not_before
from orem.settlement.obligations import (
    AMOUNT_COLUMNS,
    KEY,
    KEY_COLUMNS,
    ObligationTable,
    is_market,
)

_MONTH, _KIND, _, _, _DUE = KEY_COLUMNS
_DATE = Column("date", DATE, "Дата")
_ACCOUNT_HOLDER = Column(
    "participant",
    CODE,
    "Участник",
    "(market rest) is the rest of the market; any other (market…) is the commission agent",
)
_CUT_OFF = Column("cut_off", MOMENT, "Внести средства до", "Moscow time", optional=True)


def _balance(name: str, ru: str, note: str) -> Column:
    return Column(name, SIGNED_MONEY, ru, note, optional=True)


def _known_party(column: str) -> Check:
    def unknown(rows: pl.DataFrame, case: Frames) -> pl.DataFrame:
        codes = case[PARTICIPANTS.name]["participant"].implode()
        return rows.filter(~is_market(column), ~pl.col(column).is_in(codes))

    return Check(column, "is not defined in participants", unknown, (PARTICIPANTS.name,))


OBLIGATIONS = ObligationTable(
    "obligations",
    "Прочие обязательства",
    "Amounts to post that orem does not calculate, such as those of regulated contracts. A party "
    "written as (market) or (market 1) is a pool of the commission agent.",
    key=KEY,
    columns=(*KEY_COLUMNS, *AMOUNT_COLUMNS),
    checks=(
        _known_party("debtor"),
        _known_party("creditor"),
        not_before("due", "month"),
        Check(
            "creditor",
            "one party must be a participant",
            is_market("debtor") & is_market("creditor"),
        ),
        Check(
            "vat",
            "must have the amount's sign",
            (pl.col("vat") != 0) & ((pl.col("vat") < 0) != (pl.col("amount") < 0)),
        ),
    ),
)

ASSIGNMENT_DEMANDS = Table(
    "assignment_demands",
    "Требования о передаче прав",
    "Sellers' demands that the agent assign them its claims on buyers who have not paid.",
    key=("date", "demand"),
    columns=(
        Column("date", DATE, "Дата", "that the demand names"),
        Column("demand", CODE, "Номер требования"),
        Column("received_on", DATE, "Дата получения"),
    ),
)

ACCOUNT_BALANCES = Table(
    "account_balances",
    "Остатки на счетах",
    "Money on each trading account at a working day's cut-off. Each date here gets a register.",
    key=("date", "participant"),
    columns=(_DATE, PARTICIPANT_COLUMN, Column("balance", MONEY, "Остаток")),
)

INTEREST_PERIODS = Table(
    "interest_periods",
    "Периоды начисления пени",
    "The calendar months for whose days late-payment interest is wanted.",
    key=("period",),
    columns=(
        Column("period", MONTH, "Период"),
        Column("through", DATE, "По дату", "blank: the month's last day", optional=True),
    ),
    checks=(
        Check(
            "through",
            "is not in the period",
            pl.col("through").dt.month_start() != pl.col("period"),
        ),
    ),
)

KEY_RATES = Table(
    "key_rates",
    "Ключевая ставка",
    "Changes of the key rate that extend or correct the built-in history.",
    key=("valid_from",),
    columns=(
        Column("valid_from", DATE, "Действует с"),
        Column("percent", Number(2, 1, 1000, percent="points"), "Ставка, %", "14.25, not 0.1425"),
        Column(
            "known_through",
            DATE,
            "Известна по",
            "for the last change: a day up to which it is known to have held",
            optional=True,
        ),
    ),
    checks=(not_before("known_through", "valid_from"),),
)

DEADLINES = Table(
    "deadlines",
    "Сроки расчётов",
    "The deadlines and payment dates of a month of supply (S13).",
    key=("month", "date", "item"),
    columns=(
        _MONTH,
        _DATE,
        Column("item", CODE, "Событие"),
        _CUT_OFF,
        Column("sender", TEXT, "Отправитель"),
        Column("receiver", TEXT, "Получатель"),
        Column("what", TEXT, "Содержание"),
        Column("clause", TEXT, "Пункт", "of Regulation 16"),
        Column("appendices", TEXT, "Приложения", optional=True),
        Column("forms", TEXT, "Коды форм", "those that the catalogue has", optional=True),
    ),
    result=True,
    source="settlement_months",
)

DEBTS = Table(
    "debts",
    "Платёжные обязательства",
    "Who owes whom, with buyers matched to sellers (S14).",
    key=(*KEY, "source"),
    columns=(
        *KEY_COLUMNS,
        Column("source", CODE, "Источник", "the table of obligations that it comes from"),
        *AMOUNT_COLUMNS,
    ),
    result=True,
    source="obligations",
)

COMMISSION_DIFFERENCES = Table(
    "commission_differences",
    "Разница комиссионера",
    "The commission agent's difference D in each pool, VAT included (S14).",
    key=("month", "kind", "pool", "due"),
    columns=(
        _MONTH,
        _KIND,
        Column("pool", CODE, "Территория"),
        _DUE,
        Column("bought", SIGNED_MONEY, "С покупателей"),
        Column("sold", SIGNED_MONEY, "Комитентам"),
        Column("difference", SIGNED_MONEY, "Разница D", "the agent keeps it, or makes it good"),
    ),
    result=True,
    source="obligations",
)

PAYMENT_REGISTER = Table(
    "payment_register",
    "Сводный реестр платежей",
    "What is paid each day on each debt (S14).",
    key=("date", *KEY),
    columns=(
        _DATE,
        *KEY_COLUMNS,
        Column("paid", SIGNED_MONEY, "Оплачено", "VAT included; negative: the creditor pays back"),
    ),
    result=True,
    source="account_balances",
)

PAYMENT_DAYS = Table(
    "payment_days",
    "Дни платежей",
    "The days for which a payment register was calculated (S13).",
    key=("date",),
    columns=(_DATE, _CUT_OFF, Column("bank_run", FLAG, "Торговая сессия")),
    result=True,
    source="account_balances",
)

LATE_INTEREST = Table(
    "late_interest",
    "Пени за просрочку",
    "Interest on each late debt for the days of one calendar month (S15).",
    key=("period", *KEY),
    columns=(
        Column("period", MONTH, "Период"),
        *KEY_COLUMNS,
        Column("days", COUNT, "Дней просрочки", optional=True),
        Column("interest", SIGNED_MONEY, "Пени", "negative: on a late refund"),
    ),
    result=True,
    source="interest_periods",
)

LEDGER = Table(
    "ledger",
    "Журнал проводок",
    "The double-entry ledger (S14). Rows are only ever added. Those that differ only in "
    "participant and account are one entry, and sum to zero.",
    key=("month", "posting", "event", "date", "kind", "due", "participant", "account"),
    columns=(
        _MONTH,
        Column("posting", COUNT, "Номер записи", "counts the runs that posted anything"),
        Column(
            "event",
            Choice({"charge": ("начисление",), "payment": ("оплата",), "interest": ("пени",)}),
            "Операция",
        ),
        Column("date", DATE, "Дата", "a charge's due date; the last day of interest's period"),
        _KIND,
        _DUE,
        _ACCOUNT_HOLDER,
        Column(
            "account",
            Choice(
                {"payable": ("обязательства",), "receivable": ("требования",), "cash": ("деньги",)}
            ),
            "Счёт",
        ),
        Column("amount", SIGNED_MONEY, "Сумма", "VAT included; a debit is positive"),
        Column("vat", SIGNED_MONEY, "В том числе НДС", "of a charge", optional=True),
        Column(
            "correction",
            FLAG,
            "Корректировка",
            "the difference from what was posted before",
            optional=True,
            default=False,
        ),
    ),
    result=True,
    source="obligations",
)

STATEMENTS = Table(
    "statements",
    "Состояние расчётов",
    "What each participant owes and is owed for a month of supply, VAT included (S15).",
    key=("month", "participant", "kind"),
    columns=(
        _MONTH,
        _ACCOUNT_HOLDER,
        _KIND,
        Column("owed", SIGNED_MONEY, "Обязательства"),
        Column("owed_vat", SIGNED_MONEY, "НДС в обязательствах", optional=True),
        Column("paid", SIGNED_MONEY, "Оплачено"),
        Column("outstanding", SIGNED_MONEY, "Осталось оплатить", "due yet or not; no interest"),
        Column("claimed", SIGNED_MONEY, "Требования"),
        Column("claimed_vat", SIGNED_MONEY, "НДС в требованиях", optional=True),
        Column("received", SIGNED_MONEY, "Получено"),
        Column("awaited", SIGNED_MONEY, "Осталось получить"),
        Column("interest_owed", SIGNED_MONEY, "Пени к уплате"),
        Column("interest_claimed", SIGNED_MONEY, "Пени к получению"),
        _balance("opening_outstanding", "Долг на начало", "`outstanding` of all earlier months"),
        _balance("closing_outstanding", "Долг на конец", "with this month's `outstanding`"),
        _balance("opening_awaited", "К получению на начало", "`awaited` of all earlier months"),
        _balance("closing_awaited", "К получению на конец", "with this month's `awaited`"),
    ),
    result=True,
    source="obligations",
)
