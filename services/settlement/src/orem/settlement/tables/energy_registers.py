"""Energy by participant: totals, direct contracts, registers and dispatch volumes (S10, S11)."""

import polars as pl

from orem.common.contracts.registry import PARTICIPANT_COLUMN
from orem.common.tables.dates import DATE
from orem.common.tables.kinds import ANY_ZONE, CODE, TEXT, Choice
from orem.common.tables.numbers import COUNT, MONEY, MW, SIGNED_MW, Number
from orem.common.tables.schema import Check, Column, Table
from orem.settlement.obligations import obligation_table
from orem.settlement.rules.energy.direct import PRICE_PLACES
from orem.settlement.tables.energy import MONTH_COLUMN, POSITION_COLUMNS, or_zero
from orem.settlement.tables.territories import NON_PRICE_TERRITORIES as NON_PRICE_TERRITORIES
from orem.settlement.tables.territories import NON_PRICE_TERRITORY, TERRITORY
from orem.settlement.tables.territories import PRICE_ZONES as PRICE_ZONES

_TERRITORY = Column("territory", TERRITORY, "Территория", "the two price zones are one")
_MARKET = Column("market", Choice({"day_ahead": ("РСВ",), "balancing": ("БР",)}), "Рынок")
_SIDE = Column("side", Choice({"purchase": ("покупка",), "sale": ("продажа",)}), "Сторона")
_GTP = Column("gtp", CODE, "ГТП")
_DUE = Column("due", DATE, "Дата платежа")
_TRADED = (
    Column("volume_kwh", COUNT, "Объём, кВт·ч"),
    Column(
        "price_per_kwh",
        Number(PRICE_PLACES, minimum=0),
        "Цена, руб./кВт·ч",
        "blank without a volume",
        optional=True,
    ),
    Column("amount", MONEY, "Стоимость без НДС"),
    Column("vat", MONEY, "НДС", "blank: the seller is bankrupt", optional=True),
)
POOL_KEY = ("month", "market", "territory")

DAY_AHEAD = Table(
    "day_ahead",
    "Итоги РСВ по ГТП",
    "What each GTP bought and sold on the day-ahead market, after that market's own imbalance.",
    key=("month", "gtp"),
    columns=(MONTH_COLUMN, _GTP, PARTICIPANT_COLUMN, _TERRITORY, *POSITION_COLUMNS),
)

NON_PRICE_BALANCING = Table(
    "non_price_balancing",
    "Отклонения в неценовых зонах",
    "Each GTP's final balancing volumes and amounts outside the price zones.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        _GTP,
        PARTICIPANT_COLUMN,
        Column("territory", NON_PRICE_TERRITORY, "Территория"),
        *POSITION_COLUMNS,
    ),
)

AGENT_CONTRACTS = Table(
    "agent_contracts",
    "Договоры с ЦФР",
    "Each participant's purchase and commission contracts with ЦФР, for form 36.",
    key=("participant", "market", "side"),
    columns=(
        PARTICIPANT_COLUMN,
        _MARKET,
        _SIDE,
        Column("contract", CODE, "Номер договора"),
        Column("contract_date", DATE, "Дата договора"),
    ),
)

ENERGY_TOTALS = Table(
    "energy_totals",
    "Итоги РСВ и БР по участникам",
    "Each participant's totals in a market and territory, direct contracts included (S10).",
    key=(*POOL_KEY, "participant"),
    columns=(MONTH_COLUMN, _MARKET, _TERRITORY, PARTICIPANT_COLUMN, *POSITION_COLUMNS),
    result=True,
    source="deviations or day_ahead",
)


def _party(name: str, ru: str) -> tuple[Column, ...]:
    return (
        Column(name, CODE, ru, refers="participants.participant"),
        Column(f"{name}_name", TEXT, f"{ru}: наименование", optional=True),
        Column(f"{name}_inn", CODE, f"{ru}: ИНН", optional=True),
    )


DIRECT_CONTRACTS = Table(
    "direct_contracts",
    "Договоры с банкротами",
    "Bankrupt sellers' one-month contracts: form 11.4 (day-ahead) and form 36.5 (balancing).",
    key=(*POOL_KEY, "seller", "buyer"),
    columns=(
        MONTH_COLUMN,
        _MARKET,
        _TERRITORY,
        *_party("seller", "Продавец"),
        *_party("buyer", "Покупатель"),
        Column(
            "contract",
            CODE,
            "Номер договора",
            "from contract_register; else made of the row's key",
            optional=True,
        ),
        _DUE,
        *_TRADED,
    ),
    checks=(
        Check("vat", "must be blank: a bankrupt charges none", pl.col("vat").is_not_null()),
        Check("buyer", "is the seller", pl.col("buyer") == pl.col("seller")),
    ),
    result=True,
    source="bankrupts, with deviations or day_ahead",
)

ENERGY_REGISTER = Table(
    "energy_register",
    "Реестр обязательств РСВ и БР",
    "What each participant buys from ЦФР and sells through it. The balancing rows are form 36.",
    key=(*POOL_KEY, "side", "participant"),
    columns=(
        MONTH_COLUMN,
        _MARKET,
        _TERRITORY,
        _SIDE,
        PARTICIPANT_COLUMN,
        Column("participant_name", TEXT, "Наименование участника", optional=True),
        Column("contract", CODE, "Номер договора", "from agent_contracts", optional=True),
        Column("contract_date", DATE, "Дата договора", optional=True),
        _DUE,
        *_TRADED,
        Column("total", MONEY, "Стоимость с НДС", optional=True),
    ),
    result=True,
    source="deviations or day_ahead",
)

# One table for each market, so that a case with only one of them leaves the other as posted.
OBLIGATIONS = {
    "day_ahead": obligation_table(
        "day_ahead_obligations",
        "Обязательства на РСВ",
        "Day-ahead amounts as the ledger takes them.",
        "day_ahead",
    ),
    "balancing": obligation_table(
        "balancing_obligations",
        "Обязательства на БР",
        "Balancing amounts as the ledger takes them.",
        "deviations",
    ),
}
DAY_AHEAD_OBLIGATIONS, BALANCING_OBLIGATIONS = OBLIGATIONS.values()

_DIRECTION = Column(
    "direction", Choice({"export": ("экспорт",), "import": ("импорт",)}), "Направление"
)
_REGULATED = or_zero("regulated_mwh", MW, "Объём по РД", "beyond what households consume")
_BILATERAL = or_zero("bilateral_mwh", MW, "Объём по ДД в НЦЗ", "in a non-price zone")
_TRANSIT = or_zero("transit_mwh", MW, "Транзит", "between zone 1 and Kaliningrad, through abroad")

CROSS_BORDER = Table(
    "cross_border",
    "Экспорт и импорт",
    "Export and import GTPs, with their volumes outside the day-ahead and balancing markets.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        _GTP,
        PARTICIPANT_COLUMN,
        _DIRECTION,
        Column("zone", ANY_ZONE, "Зона"),
        _REGULATED,
        or_zero("planned_mwh", MW, "Плановый объём в НЦЗ", "in a non-price zone"),
        or_zero("own_mwh", SIGNED_MW, "Собственная инициатива", "from that plan; up is positive"),
        or_zero("external_mwh", SIGNED_MW, "Внешняя инициатива", "likewise"),
        _BILATERAL,
        _TRANSIT,
    ),
)

DISPATCH_VOLUMES = Table(
    "dispatch_volumes",
    "Объёмы для услуги по ОДУ",
    "The export and import volumes on which the dispatch service is charged (S11).",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        _GTP,
        PARTICIPANT_COLUMN,
        _DIRECTION,
        _REGULATED,
        or_zero("day_ahead_mwh", MW, "Объём на РСВ"),
        or_zero("balancing_mwh", MW, "Объём на БР"),
        or_zero("non_price_mwh", SIGNED_MW, "Объём в НЦЗ"),
        _BILATERAL,
        _TRANSIT,
        Column("volume_mwh", MW, "Объём по ГТП"),
        Column("participant_mwh", MW, "Объём участника", "in this direction", optional=True),
    ),
    result=True,
    source="cross_border",
)
