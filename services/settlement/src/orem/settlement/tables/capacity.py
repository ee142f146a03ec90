"""Buyers' peaks, must-run refusals and the payment for auction capacity."""

from dataclasses import replace

import polars as pl

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.demand import ZONE_COLUMN
from orem.common.contracts.registry import (
    GTP_COLUMN,
    MUST_RUN_REASON,
    PARTICIPANT_COLUMN,
    UNIT_COLUMN,
)
from orem.common.tables.dates import DATE
from orem.common.tables.kinds import ANY_ZONE, CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import MONEY, MW, SHARE, YEAR, Number
from orem.common.tables.schema import Check, Column, Table, not_before, same_within
from orem.settlement.obligations import obligation_table

# No GTP comes near this. It keeps every product of a volume and an amount within 128 bits.
BOUNDED_MW = Number(3, 0, 10**7)
PRICE_NOTE = "roubles per MW a month"
BANKRUPT_NOTE = "blank for a bankrupt seller"

SELLER_COLUMN = replace(PARTICIPANT_COLUMN, name="seller", ru="Продавец")
# A buyer may know a sum that is shared, and not whose it is.
ANY_SELLER_COLUMN = replace(SELLER_COLUMN, note="blank: the rest of the market", optional=True)
BUYER_COLUMN = replace(PARTICIPANT_COLUMN, name="buyer", ru="Покупатель")
BUYER_GTP_COLUMN = Column("buyer_gtp", CODE, "ГТП покупателя")
DUE_COLUMN = Column("due", DATE, "Дата платежа")
AMOUNT_COLUMN = Column("amount", MONEY, "Сумма", "roubles")
_DELIVERY_YEAR = Column("delivery_year", YEAR, "Год поставки")
_CAPACITY = Number(3, positive=True)

PEAKS = Table(
    "peaks",
    "Пиковое потребление",
    "The unregulated peak of each consumption or export GTP, by which capacity money is shared.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        Column("gtp", CODE, "ГТП"),
        PARTICIPANT_COLUMN,
        Column("zone", ANY_ZONE, "Ценовая зона"),
        Column("free_flow_zone", CODE, "ЗСП"),
        Column("region", CODE, "Субъект РФ"),
        Column("peak_mw", BOUNDED_MW, "Нерегулируемый пик, МВт"),
    ),
)

REFUSALS = Table(
    "refusals",
    "Отказы от договоров ВР",
    "Sellers' refusals of must-run contracts.",
    key=("month", "gtp", "delivery_year"),
    columns=(
        replace(MONTH_COLUMN, note="m: supply stops from the month after it"),
        GTP_COLUMN,
        _DELIVERY_YEAR,
        Column("auction_year", YEAR, "Год проведения КОМ", "when that year's auction was held"),
        Column("reason", MUST_RUN_REASON, "Основание"),
        Column("clause_22", FLAG, "Пункт 22 выполнен", "of Regulation 19.7"),
        Column("refused_share", SHARE, "Доля отказа", optional=True, default=1),
        Column(
            "plant_installed_mw",
            _CAPACITY,
            "Мощность станции на дату КОМ, МВт",
            "the whole plant, on the 1st of the month in which that year's bids closed (S3); "
            "blank: from the units",
            optional=True,
        ),
    ),
    checks=(
        Check(
            "auction_year",
            "is after delivery_year",
            pl.col("auction_year") > pl.col("delivery_year"),
        ),
    ),
)

MUST_RUN_PRICES = Table(
    "must_run_prices",
    "Цены ВР",
    "Regulated must-run prices. A price set for a GTP or a plant is repeated for its units.",
    key=("unit", "valid_from", "adopted_on"),
    columns=(
        UNIT_COLUMN,
        Column("valid_from", DATE, "Действует с"),
        Column("valid_to", DATE, "Действует по", "included"),
        Column("adopted_on", DATE, "Дата принятия"),
        Column("price", Number(11, 0, 10**12, trim=True), "Цена", PRICE_NOTE),
    ),
    checks=(not_before("valid_to", "valid_from"),),
)

MUST_RUN_ORDERS = Table(
    "must_run_orders",
    "Решения об отнесении к ВР",
    "What the order that made a unit must-run says of it.",
    key=("unit",),
    columns=(
        UNIT_COLUMN,
        Column(
            "order_mw",
            _CAPACITY,
            "Мощность по решению, МВт",
            "weighs its price (S2); blank if the order gives none, or one for several units",
            optional=True,
        ),
        Column(
            "reason",
            Choice({name: MUST_RUN_REASON.options[name] for name in ("power", "heat")}),
            "Основание",
            "splits a GTP's sum before September 2018 (S1)",
            optional=True,
        ),
    ),
)

RELOCATIONS = Table(
    "relocations",
    "Перемещение мобильных ГТЭС",
    "The dates on which a mobile GTP's exemption depends (S3). Blank: it has not happened.",
    key=("month", "gtp"),
    columns=(
        replace(MONTH_COLUMN, note="of the refusal"),
        GTP_COLUMN,
        Column("retirement_on", DATE, "Заявленная дата вывода", "as applied for"),
        Column("trading_ends_on", DATE, "Лишена права торговли с", blank=True),
        Column("order_filed_on", DATE, "Приказ о выводе представлен", blank=True),
        Column("letter_filed_on", DATE, "Письмо о перемещении представлено", blank=True),
        Column("must_run_lifted_on", DATE, "Статус ВР прекращён", blank=True),
    ),
)

CPI = Table(
    "cpi",
    "ИПЦ",
    "The consumer price index, December on December.",
    key=("year",),
    columns=(
        Column("year", YEAR, "Год"),
        Column(
            "percent",
            Number(6, 50, 10_000, trim=True, percent="points"),
            "Индекс, %",
            "such as 104.27",
        ),
    ),
)

AREA_KIND = Choice(
    {"zone": ("ценовая зона",), "free_flow_zone": ("ЗСП",), "region": ("субъект РФ",)}
)
_REFUSAL_KEY = ("month", "gtp", "delivery_year")

REFUSAL_TOTALS = Table(
    "refusal_totals",
    "Денежные суммы за отказ",
    "Each refusal's sum and the area whose buyers get it (S1 to S3). Before September 2018 a GTP "
    "kept for both power and heat has two rows.",
    key=(*_REFUSAL_KEY, "shared_in"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        _DELIVERY_YEAR,
        Column("shared_in", AREA_KIND, "Распределяется в"),
        Column("area", CODE, "Территория", "the code of that zone or region", blank=True),
        ANY_SELLER_COLUMN,
        Column("volume_mw", MW, "Объём, МВт", "MW-months; the sum uses it unrounded"),
        Column("price", Number(11, 0), "Цена", "blank where nothing is owed", optional=True),
        AMOUNT_COLUMN,
        Column("exemption", TEXT, "Освобождение", optional=True),
        Column("register_due", DATE, "Срок реестра", optional=True),
        replace(DUE_COLUMN, optional=True),
        Column("zone", ANY_ZONE, "Ценовая зона", "the GTP's", optional=True),
    ),
    checks=(
        *same_within(_REFUSAL_KEY, "seller"),
        Check("area", "is needed", pl.col("area").is_null() & (pl.col("amount") > 0)),
    ),
    result=True,
    source="refusals",
)

REFUSAL_SUMS = Table(
    "refusal_sums",
    "Суммы за отказ по покупателям",
    "Each buyer GTP's share of a refusal's sum (S1).",
    key=(*_REFUSAL_KEY, "buyer_gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        _DELIVERY_YEAR,
        BUYER_GTP_COLUMN,
        BUYER_COLUMN,
        AMOUNT_COLUMN,
        Column("in_register", FLAG, "В реестре", "false for the seller's own share"),
        replace(SELLER_COLUMN, optional=True),
    ),
    result=True,
    source="refusals and peaks",
)

CAPACITY_MONTHS = Table(
    "capacity_months",
    "Месяцы оплаты КОМ",
    "The months and zones whose auction capacity is to be paid for (S6).",
    key=("month", "zone"),
    columns=(
        MONTH_COLUMN,
        ZONE_COLUMN,
        Column(
            "season_factor",
            Number(18, 0, 1000, trim=True, percent="share"),
            "Коэффициент сезонности",
            "for this zone; blank: the parameter of this name",
            optional=True,
        ),
    ),
)

CAPACITY_REDUCTIONS = Table(
    "capacity_reductions",
    "Прочие снижения мощности",
    "Own use, and reductions of delivered capacity other than the two shortfalls. A GTP with no "
    "row has neither.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        Column(
            "other_mw",
            BOUNDED_MW,
            "Прочие снижения, МВт",
            "with their own factors applied",
            optional=True,
            default=0,
        ),
        Column(
            "own_use_mw",
            BOUNDED_MW,
            "Собственные нужды, МВт",
            "lowers what is delivered, and is no unreadiness",
            optional=True,
        ),
    ),
)

_PENALTY = Column("penalty", MONEY, "Штраф за неготовность", "paid by the seller; no VAT")
_UNROUNDED = "amounts use it unrounded"

CAPACITY_SALES = Table(
    "capacity_sales",
    "Продажа мощности по КОМ",
    "What each selected GTP delivered, what it is paid and its unreadiness penalty (S6).",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        SELLER_COLUMN,
        ZONE_COLUMN,
        Column("selected_mw", MW, "Отобрано, МВт"),
        Column("reductions_mw", MW, "Снижения, МВт", _UNROUNDED),
        Column("delivered_mw", MW, "Поставлено, МВт", _UNROUNDED),
        Column("price", Number(11, 0), "Цена", f"indexed and seasonal; {_UNROUNDED}"),
        replace(AMOUNT_COLUMN, note="roubles, without VAT"),
        _PENALTY,
        Column("advance", MONEY, "Аванс", "both advances together; blank: none", optional=True),
    ),
    result=True,
    source="capacity_months",
)

CAPACITY_PEAKS = Table(
    "capacity_peaks",
    "Суммарный пик зоны",
    "The sum of a zone's unregulated peaks: the denominator of every share in it (S6).",
    key=("month", "zone"),
    columns=(MONTH_COLUMN, ZONE_COLUMN, Column("peak_mw", MW, "Нерегулируемый пик, МВт")),
    result=True,
    source="capacity_months and peaks",
)

CAPACITY_PAYMENTS = Table(
    "capacity_payments",
    "Оплата мощности по КОМ",
    "Each buyer GTP's share of each seller GTP's amount and penalty (S6).",
    key=("month", "gtp", "buyer_gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        BUYER_GTP_COLUMN,
        SELLER_COLUMN,
        BUYER_COLUMN,
        replace(AMOUNT_COLUMN, note="roubles, without VAT"),
        Column("vat", MONEY, "НДС", BANKRUPT_NOTE, blank=True),
        replace(
            _PENALTY,
            note="paid by the seller; no VAT; blank: market_totals does not give it",
            blank=True,
        ),
    ),
    result=True,
    source="capacity_months, or peaks and market_totals",
)

REFUSAL_OBLIGATIONS = obligation_table(
    "refusal_obligations",
    "Обязательства за отказ от ВР",
    "The refusal sums in the registers, by seller and buyer (S1).",
    "refusals",
)
CAPACITY_OBLIGATIONS = obligation_table(
    "capacity_obligations",
    "Обязательства по КОМ",
    "Payments for auction capacity and unreadiness penalties, by seller and buyer (S6).",
    "capacity_months",
)
