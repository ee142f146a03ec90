"""The derived demand figures and the notice."""

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.demand import ZONE_COLUMN
from orem.common.contracts.registry import PARTICIPANT_COLUMN, YEAR_COLUMN
from orem.common.tables.dates import DATE, MOMENT
from orem.common.tables.kinds import CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import FACTOR, MONEY, MW, SIGNED_MW, Integer, Number
from orem.common.tables.schema import Column, Table
from orem.demand.tables.inputs import GTP_COLUMN, REDUCTION_MW, SUBMITTED_COLUMN

EXPECTED_RESPONSE = Table(
    "expected_response",
    "Ожидаемое управление спросом",
    "R for each zone whose `demand_response_mw` is blank (D2).",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("response_mw", MW, "Объём, МВт"),
        Column("performance", Number(6, minimum=0), "Коэффициент исполнения", optional=True),
    ),
    result=True,
    source="response_services",
)

_FROM_BUYERS = "flexible_buyers and buyer_bids"
BUYER_REGISTER = Table(
    "buyer_register",
    "Реестр покупателей с ЦЗСП",
    "Old edition: whether each GTP may bid as a price-dependent buyer (D3).",
    key=("year", "gtp"),
    columns=(
        YEAR_COLUMN,
        GTP_COLUMN,
        PARTICIPANT_COLUMN,
        ZONE_COLUMN,
        Column("eligible", FLAG, "Включена"),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="flexible_buyers",
)

BUYER_DECISIONS = Table(
    "buyer_decisions",
    "Итоги заявок покупателей",
    "Old edition: what became of each price-dependent buyer's bid (D3).",
    key=("year", "gtp", "submitted_at"),
    columns=(
        YEAR_COLUMN,
        GTP_COLUMN,
        SUBMITTED_COLUMN,
        Column("participant", CODE, "Участник", "blank: not in the register", optional=True),
        Column(
            "status",
            Choice(
                {
                    "accepted": ("учтена",),
                    "skipped": ("не учтена",),
                    "rejected": ("отклонена",),
                    "no_bid": ("нет заявки",),
                }
            ),
            "Итог",
            "no_bid: outside the window, or replaced",
        ),
        Column("volume_mw", REDUCTION_MW, "Объём снижения, МВт", "December's", optional=True),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source=_FROM_BUYERS,
)

BUYER_VOLUMES = Table(
    "buyer_volumes",
    "Учтённое снижение покупателей",
    "Old edition: the public list of accepted buyers' monthly volumes (D3).",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        PARTICIPANT_COLUMN,
        ZONE_COLUMN,
        Column("volume_mw", REDUCTION_MW, "Объём снижения, МВт"),
    ),
    result=True,
    source=_FROM_BUYERS,
)

BUYER_REDUCTIONS = Table(
    "buyer_reductions",
    "Снижение покупателей по зонам",
    "Old edition: each zone's accepted monthly total. December's is R (D3).",
    key=("month", "zone"),
    columns=(MONTH_COLUMN, ZONE_COLUMN, Column("volume_mw", REDUCTION_MW, "Объём снижения, МВт")),
    result=True,
    source=_FROM_BUYERS,
)

EXPORT_STATISTICS = Table(
    "export_statistics",
    "Статистика экспорта",
    "Old edition: hourly export in the winter that ended in year Y−1 (D4).",
    key=("year",),
    columns=(
        YEAR_COLUMN,
        Column("mean_mwh", SIGNED_MW, "Среднее, МВт·ч"),
        Column("greatest_mwh", SIGNED_MW, "Максимум, МВт·ч"),
        Column("least_mwh", SIGNED_MW, "Минимум, МВт·ч"),
    ),
    result=True,
    source="export_flows",
)

FIRM_RENEWABLES = Table(
    "firm_renewables",
    "Обеспеченная мощность ВИЭ",
    "Firm solar and wind in each zone whose `renewables_mw` is blank (D5).",
    key=("year", "zone", "kind"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("kind", Choice({"solar": ("СЭС",), "wind": ("ВЭС",)}), "Тип"),
        Column("firm_mw", MW, "Обеспеченная мощность, МВт"),
        Column("contract_mw", MW, "По договорам, МВт", "in December", optional=True),
        Column("factor", Number(6, minimum=0), "Коэффициент", "k", optional=True),
        Column("morning_hour", Integer(0, 23), "Утренний максимум", optional=True),
        Column("evening_hour", Integer(0, 23), "Вечерний максимум", optional=True),
    ),
    result=True,
    source="zone_hours and renewable_capacity",
)

AUCTION_NOTICE = Table(
    "auction_notice",
    "Информация перед КОМ",
    "The figures published before each auction (D7). One is blank if the case does not give it.",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("published_on", DATE, "Дата публикации"),
        Column("bids_open", MOMENT, "Начало приёма заявок"),
        Column("bids_close", MOMENT, "Окончание приёма заявок"),
        Column("price_1", MONEY, "Цена в точке 1"),
        Column("price_2", MONEY, "Цена в точке 2"),
        Column("volume_mw", MW, "Объём спроса, МВт", "Q", optional=True),
        Column("peak_forecast_mw", MW, "Прогноз максимума, МВт", optional=True),
        Column("response_mw", MW, "Управление спросом, МВт", "new edition", optional=True),
        Column(
            "mandatory_mw",
            MW,
            "Обязательная покупка, МВт",
            "December's, with must-run",
            optional=True,
        ),
        Column("import_limit_mw", MW, "Предел в зону, МВт", optional=True),
        Column("export_limit_mw", MW, "Предел из зоны, МВт", optional=True),
        Column("retail_mwh", MW, "Розничная генерация, МВт·ч", "last winter's", optional=True),
        Column(
            "reserve_factor", FACTOR, "Коэффициент резервирования", "old edition", optional=True
        ),
        Column(
            "foreign_mwh",
            SIGNED_MW,
            "Экспорт за рубеж, МВт·ч",
            "old edition: both zones' hourly mean",
            optional=True,
        ),
    ),
    result=True,
    source="auctions and demand",
)
