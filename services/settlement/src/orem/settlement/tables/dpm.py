"""DPM and the like contracts: their payments and their penalties."""

from dataclasses import replace

import polars as pl

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.demand import ZONE_COLUMN
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import CODE, FLAG, Choice
from orem.common.tables.numbers import MONEY, SHARE, YEAR, Integer, Number
from orem.common.tables.schema import Check, Column, Table, not_before
from orem.settlement.obligations import KIND, obligation_table
from orem.settlement.tables.advances import INSTALMENT_COLUMNS
from orem.settlement.tables.capacity import (
    AMOUNT_COLUMN,
    ANY_SELLER_COLUMN,
    BOUNDED_MW,
    BUYER_COLUMN,
    BUYER_GTP_COLUMN,
    DUE_COLUMN,
    PRICE_NOTE,
    SELLER_COLUMN,
)

_CONTRACTS = ("dpm", "new_nuclear_hydro", "renewable", "waste", "must_run")
_CONTRACT = Column(
    "contract", Choice({name: KIND.options[name] for name in _CONTRACTS}), "Договор", optional=True
)
_OBJECT = Column("object", CODE, "Объект", refers="dpm_objects.object")
_YEAR = Column("year", YEAR, "Год")
_FACTOR = Number(18, maximum=100, positive=True, trim=True)
_FUELS = {"gas": ("газ",), "liquid": ("жидкое топливо",), "coal": ("уголь",)}
_GROUND = Column(
    "ground",
    Choice(
        {
            "late_start": ("просрочка",),
            "non_delivery": ("недопоставка",),
            "agency": ("агентский договор",),
        }
    ),
    "Основание",
)
_BREACH_KEY = ("month", "object", "ground")

DPM_OBJECTS = Table(
    "dpm_objects",
    "Объекты ДПМ",
    "Generating objects that sell under DPM or a like contract.",
    key=("object",),
    columns=(
        replace(_OBJECT, refers=None),
        SELLER_COLUMN,
        Column("supply_from", DATE, "Начало поставки", "when supply actually begins"),
        Column("modernised", FLAG, "Модернизируемый"),
        replace(_CONTRACT, default="dpm"),
    ),
)

DPM_PRICES = Table(
    "dpm_prices",
    "Цены ДПМ",
    "Each object's contract price.",
    key=("month", "object"),
    columns=(
        MONTH_COLUMN,
        _OBJECT,
        Column(
            "price", Number(18, 0, 10**12, trim=True), "Цена", f"{PRICE_NOTE}; used to 7 places"
        ),
    ),
)

DPM_VOLUMES = Table(
    "dpm_volumes",
    "Объёмы ДПМ",
    "The capacity that each buyer GTP takes from each object.",
    key=("month", "object", "buyer_gtp"),
    columns=(
        MONTH_COLUMN,
        _OBJECT,
        BUYER_GTP_COLUMN,
        BUYER_COLUMN,
        Column("advance_mw", BOUNDED_MW, "Авансовый объём, МВт"),
        Column("actual_mw", BOUNDED_MW, "Фактический объём, МВт"),
    ),
)

DPM_PAYMENTS = Table(
    "dpm_payments",
    "Платежи по ДПМ",
    "Each buyer GTP's two advances and true-up for each object (S4).",
    key=("month", "object", "buyer_gtp", "due"),
    columns=(
        MONTH_COLUMN,
        _OBJECT,
        BUYER_GTP_COLUMN,
        DUE_COLUMN,
        *INSTALMENT_COLUMNS,
        replace(SELLER_COLUMN, optional=True),
        replace(BUYER_COLUMN, optional=True),
    ),
    result=True,
    source="dpm_volumes",
)

_BY_CONTRACT = "from Appendix 4.1 of the DPM; not needed if the regulator set the capital cost"
DPM_TERMS = Table(
    "dpm_terms",
    "Условия ДПМ",
    "What the penalty price and the ceiling need to know of an object (S5).",
    key=("object",),
    columns=(
        _OBJECT,
        ZONE_COLUMN,
        Column("fuel", Choice({**_FUELS, "hydro": ("ГЭС",)}), "Основное топливо"),
        Column("installed_mw", BOUNDED_MW, "Установленная мощность, МВт"),
        Column("contract_start", DATE, "Первоначальная дата поставки", "as first agreed"),
        Column(
            "first_selected_year",
            YEAR,
            "Первый год отбора",
            "only for commissioned plant (form Д 16.1): the first year that it was selected for",
            optional=True,
        ),
        Column("capex_per_kw", Number(7, 0, 10**8, trim=True), "Капитальные затраты, руб./кВт"),
        Column(
            "regulator_capex", FLAG, "Затраты определены регулятором", optional=True, default=False
        ),
        Column("capex_factor_1", _FACTOR, "Первый коэффициент", _BY_CONTRACT, optional=True),
        Column("capex_factor_2", _FACTOR, "Второй коэффициент", _BY_CONTRACT, optional=True),
        Column(
            "further_factor",
            _FACTOR,
            "Дополнительный коэффициент",
            "1 unless the Accession Agreement sets another",
            optional=True,
            default=1,
        ),
        Column("own_use_factor", Number(18, 1, 100, trim=True), "Коэффициент собственных нужд"),
    ),
    checks=tuple(
        Check(
            name,
            "is needed unless the regulator set the capital cost",
            pl.col(name).is_null() & ~pl.col("regulator_capex"),
        )
        for name in ("capex_factor_1", "capex_factor_2")
    ),
)

DPM_YEARS = Table(
    "dpm_years",
    "Годовые параметры ДПМ",
    "An object's yearly figures under its contract (S5).",
    key=("object", "year"),
    columns=(
        _OBJECT,
        _YEAR,
        Column("return_rate", SHARE, "Норма доходности", "actual, such as 0.14", optional=True),
        Column("cost_share", SHARE, "Доля затрат", "blank: not set by the breach", optional=True),
    ),
)

STANDARD_COST_SHARES = Table(
    "standard_cost_shares",
    "Типовые доли затрат",
    "New plant's cost shares under Government Decree 238 of 2010, for objects with none set (S5).",
    key=("zone", "fuel", "above_mw"),
    columns=(
        ZONE_COLUMN,
        Column("fuel", Choice(_FUELS), "Основное топливо"),
        Column("above_mw", BOUNDED_MW, "Мощность более, МВт", "up to the next row's, included"),
        Column("cost_share", SHARE, "Доля затрат"),
    ),
)

DPM_BREACHES = Table(
    "dpm_breaches",
    "Нарушения ДПМ",
    "Sellers' breaches of a DPM or its agency contract, and the Supervisory Board's decisions.",
    key=_BREACH_KEY,
    columns=(
        replace(MONTH_COLUMN, note="of the breach"),
        _OBJECT,
        _GROUND,
        Column("volume_mw", BOUNDED_MW, "Объём, МВт", "blank: all installed", optional=True),
        Column("decided_on", DATE, "Дата решения", "blank: no decision to charge", blank=True),
        Column("confirmed_on", DATE, "Уведомление получено", "by the seller", optional=True),
        Column("waived", FLAG, "Решено не взыскивать", optional=True, default=False),
    ),
    checks=(not_before("decided_on", "month"), not_before("confirmed_on", "decided_on")),
)

DPM_PENALTY_PRICES = Table(
    "dpm_penalty_prices",
    "Расчётные цены ДПМ",
    "The price for an object's penalties: fixed by its first breach in the books (S5).",
    key=("object",),
    columns=(
        _OBJECT,
        Column("price", Number(7, 10), "Расчётная цена", PRICE_NOTE),
        Column("fixed_for", MONTH, "Месяц первого нарушения", optional=True),
        Column("year_number", Integer(1, 15), "Номер года", "i", optional=True),
    ),
    result=True,
    source="dpm_breaches",
)

DPM_PENALTIES = Table(
    "dpm_penalties",
    "Штрафы по ДПМ",
    "Each breach's penalty, and how much of it is charged (S5).",
    key=_BREACH_KEY,
    columns=(
        MONTH_COLUMN,
        _OBJECT,
        _GROUND,
        ANY_SELLER_COLUMN,
        ZONE_COLUMN,
        Column("calculated", MONEY, "Рассчитано", "blank: no decision to charge", optional=True),
        Column("ceiling", MONEY, "Предельная величина", "of all its penalties", optional=True),
        replace(AMOUNT_COLUMN, note="charged; no VAT"),
        replace(DUE_COLUMN, blank=True),
    ),
    checks=(Check("due", "is needed", pl.col("due").is_null() & (pl.col("amount") > 0)),),
    result=True,
    source="dpm_breaches",
)

DPM_PENALTY_TOTALS = Table(
    "dpm_penalty_totals",
    "Начисленные штрафы по ДПМ",
    "What counts against an object's ceiling: its penalties in every month of the books (S5).",
    key=("month", "object"),
    columns=(MONTH_COLUMN, _OBJECT, AMOUNT_COLUMN),
    result=True,
    source="dpm_breaches",
)

DPM_PENALTY_SHARES = Table(
    "dpm_penalty_shares",
    "Штрафы по ДПМ по покупателям",
    "Each buyer GTP's share of a charged penalty (S5).",
    key=(*_BREACH_KEY, "buyer_gtp"),
    columns=(
        MONTH_COLUMN,
        _OBJECT,
        _GROUND,
        BUYER_GTP_COLUMN,
        SELLER_COLUMN,
        BUYER_COLUMN,
        AMOUNT_COLUMN,
        DUE_COLUMN,
    ),
    result=True,
    source="dpm_breaches and peaks",
)

DPM_OBLIGATIONS = obligation_table(
    "dpm_obligations",
    "Обязательства по ДПМ",
    "Advances and true-ups under DPM and the like contracts, by buyer and seller (S4).",
    "dpm_volumes",
)
DPM_PENALTY_OBLIGATIONS = obligation_table(
    "dpm_penalty_obligations",
    "Обязательства по штрафам ДПМ",
    "Charged DPM and agency penalties, by seller and buyer (S5).",
    "dpm_breaches",
)
