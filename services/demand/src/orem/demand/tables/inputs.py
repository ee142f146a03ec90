"""The raw data from which the demand figures are derived."""

import polars as pl

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.demand import ZONE_COLUMN
from orem.common.contracts.registry import PARTICIPANT_COLUMN, YEAR_COLUMN
from orem.common.tables.dates import DATE, HOUR, MOMENT
from orem.common.tables.kinds import CODE, FLAG, ZONE, Choice
from orem.common.tables.numbers import COUNT, MW, SIGNED_MW, YEAR, Number
from orem.common.tables.schema import Check, Column, Table

PEAKS = tuple(f"peak_{month:02}" for month in range(1, 13))
REDUCTIONS = tuple(f"reduction_{month:02}" for month in range(1, 13))

_HOUR = Column("hour", HOUR, "Час")
GTP_COLUMN = Column("gtp", CODE, "ГТП")
_AUCTION_YEAR = Column("year", YEAR, "Год", "delivery year", refers="auctions.year")
_WINTER = Column("winter", YEAR, "Зима", "the year of its January and February")
SUBMITTED_COLUMN = Column("submitted_at", MOMENT, "Время подачи")
_ROUTE = (Column("from_zone", ZONE, "Из зоны"), Column("to_zone", ZONE, "В зону"))
REDUCTION_MW = Number(4, minimum=0)  # half of a volume in 0.001 MW

RESPONSE_SERVICES = Table(
    "response_services",
    "Услуги управления спросом",
    "Each aggregate's monthly demand-response volumes (D2).",
    key=("month", "zone", "aggregate"),
    columns=(
        MONTH_COLUMN,
        ZONE_COLUMN,
        Column("aggregate", CODE, "Агрегированный объект"),
        Column("declared_mw", MW, "Заявленный объём, МВт"),
        Column("planned_mw", MW, "Плановый объём, МВт"),
        Column("actual_mw", MW, "Фактический объём, МВт"),
    ),
)

FLEXIBLE_BUYERS = Table(
    "flexible_buyers",
    "Ценозависимые покупатели",
    "Old edition: the GTPs of buyers who offer to reduce their purchases (D3).",
    key=("year", "gtp"),
    columns=(
        _AUCTION_YEAR,
        GTP_COLUMN,
        PARTICIPANT_COLUMN,
        ZONE_COLUMN,
        Column("trading_from", DATE, "Право торговли с", "held without a break since then"),
        Column(
            "regulated_contracts", FLAG, "Покупатель по РД", "in the year that the auction is held"
        ),
        Column(
            "role",
            Choice(
                {
                    "consumption": ("потребление",),
                    "export_import": ("экспорт/импорт",),
                    "supplier": ("потребление поставщика",),
                }
            ),
            "Тип ГТП",
            optional=True,
            default="consumption",
        ),
        *(Column(name, MW, f"Пиковое потребление {name[-2:]}", "in year Z−1") for name in PEAKS),
    ),
)

BUYER_BIDS = Table(
    "buyer_bids",
    "Заявки покупателей",
    "Old edition: price-dependent buyers' bids (D3). A blank rejects the bid.",
    key=("year", "gtp", "submitted_at"),
    columns=(
        _AUCTION_YEAR,
        GTP_COLUMN,
        SUBMITTED_COLUMN,
        Column("hours", COUNT, "Число часов", "2 or 4", blank=True),
        *(Column(name, MW, f"Снижение {name[-2:]}", blank=True) for name in REDUCTIONS),
    ),
)

SECTION_LIMITS = Table(
    "section_limits",
    "МДП сечений",
    "The hourly limit of each network section between the price zones, each way (D4).",
    key=("from_zone", "to_zone", "section", "hour"),
    columns=(
        *_ROUTE,
        Column("section", CODE, "Сечение"),
        _HOUR,
        Column("limit_mw", MW, "МДП, МВт"),
    ),
    checks=(
        Check("to_zone", "must differ from from_zone", pl.col("to_zone") == pl.col("from_zone")),
    ),
)

KAZAKHSTAN_FLOWS = Table(
    "kazakhstan_flows",
    "Сальдо Северного Казахстана",
    "The hourly net flow of section WIMESKAK (D4).",
    key=("hour",),
    columns=(
        _HOUR,
        Column("planned_mw", SIGNED_MW, "План, МВт"),
        Column("actual_mw", SIGNED_MW, "Факт, МВт"),
    ),
)

EXPORT_FLOWS = Table(
    "export_flows",
    "Экспорт по часам",
    "Old edition: each hour's metered export to other countries (D4).",
    key=("hour",),
    columns=(_HOUR, Column("export_mwh", SIGNED_MW, "Экспорт, МВт·ч")),
)

ZONE_HOURS = Table(
    "zone_hours",
    "Зоны по часам",
    "Each zone's hourly load, and the output of its solar and wind contracts (D5, D6).",
    key=("zone", "hour"),
    columns=(
        ZONE_COLUMN,
        _HOUR,
        Column("load_mw", Number(3, positive=True), "Потребление, МВт"),
        Column("solar_mw", MW, "Выработка СЭС, МВт", optional=True),
        Column("wind_mw", MW, "Выработка ВЭС, МВт", optional=True),
    ),
)

RENEWABLE_CAPACITY = Table(
    "renewable_capacity",
    "Мощность СЭС и ВЭС",
    "The installed capacity that supplied under solar and wind contracts each month (D5, D6).",
    key=("month", "zone"),
    columns=(
        MONTH_COLUMN,
        ZONE_COLUMN,
        Column("solar_mw", MW, "СЭС, МВт"),
        Column("wind_mw", MW, "ВЭС, МВт"),
    ),
)

ENERGY_FORECASTS = Table(
    "energy_forecasts",
    "Прогноз потребления",
    "Each zone's forecast for a delivery year (D6).",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("consumption_mwh", MW, "Потребление за год, МВт·ч"),
        Column("winter_export_mwh", MW, "Экспорт зимой, МВт·ч", "under signed contracts"),
    ),
)

WINTER_CONSUMPTION = Table(
    "winter_consumption",
    "Потребление зимой",
    "Each zone's consumption in each of ten winters, and in the year around it (D6).",
    key=("winter", "zone"),
    columns=(
        _WINTER,
        ZONE_COLUMN,
        Column("winter_mwh", MW, "За зиму, МВт·ч"),
        Column("year_mwh", Number(3, positive=True), "За год, МВт·ч", "twelve months with it"),
    ),
    checks=(
        Check(
            "winter_mwh", "must not be above year_mwh", pl.col("winter_mwh") > pl.col("year_mwh")
        ),
    ),
)

WINTER_OUTAGES = Table(
    "winter_outages",
    "Снижения мощности зимой",
    "Outages of thermal and nuclear plant in each month of ten winters (D6).",
    key=("month", "zone"),
    columns=(
        MONTH_COLUMN,
        ZONE_COLUMN,
        Column("unplanned_mw", MW, "Неплановые снижения, МВт", "thermal and nuclear"),
        Column("planned_nuclear_mw", MW, "Плановые снижения АЭС, МВт"),
        Column("available_mw", MW, "Располагаемая мощность, МВт", "thermal and nuclear"),
    ),
    checks=(
        Check(
            "available_mw",
            "must be above the outages",
            pl.col("available_mw") <= pl.col("unplanned_mw") + pl.col("planned_nuclear_mw"),
        ),
    ),
)

WATER_WINTERS = Table(
    "water_winters",
    "Выработка ГЭС и ГАЭС зимой",
    "The winter output of each hydro and pumped-storage plant (D6).",
    key=("winter", "plant", "counts_as"),
    columns=(
        _WINTER,
        Column("plant", CODE, "Станция", refers="units.plant"),
        Column(
            "counts_as",
            Choice({"hydro": ("ГЭС",), "pumped_storage": ("ГАЭС",)}),
            "Учёт",
            "run-of-river pumped storage is hydro",
        ),
        Column("output_mwh", MW, "Выработка, МВт·ч"),
        Column(
            "at_design",
            FLAG,
            "Паспортные параметры",
            "it had reached them",
            optional=True,
            default=True,
        ),
    ),
)

RETAIL_GENERATION = Table(
    "retail_generation",
    "Розничная генерация",
    "The monthly output of generators on the retail markets (D6, D7).",
    key=("month", "generator"),
    columns=(
        MONTH_COLUMN,
        Column("generator", CODE, "Объект"),
        ZONE_COLUMN,
        Column("output_mwh", MW, "Выработка, МВт·ч"),
        Column("has_gtp", FLAG, "ГТП зарегистрирована", optional=True, default=False),
        Column("right_granted_on", DATE, "Право торговли получено", optional=True),
        Column("trading_from", DATE, "Право торговли с", "blank: when granted", optional=True),
        Column("retired_on", DATE, "Дата вывода", optional=True),
    ),
    checks=(
        Check(
            "has_gtp",
            "the right to trade needs a GTP",
            ~pl.col("has_gtp") & pl.col("right_granted_on").is_not_null(),
        ),
        Check(
            "right_granted_on",
            "trading_from needs the date on which the right was granted",
            pl.col("trading_from").is_not_null() & pl.col("right_granted_on").is_null(),
        ),
    ),
)
