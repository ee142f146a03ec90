"""The demand service's tables and events, as other services and systems see them."""

from datetime import date, datetime
from decimal import Decimal

import polars as pl

from orem.common.contracts.base import Fact
from orem.common.contracts.registry import YEAR_COLUMN
from orem.common.tables.kinds import ZONE
from orem.common.tables.numbers import FACTOR, MW, SIGNED_MW, Number
from orem.common.tables.schema import Check, Column, Table

ZONE_COLUMN = Column("zone", ZONE, "Ценовая зона")
_PRICES = (
    Column("price_1", Number(2, positive=True), "Цена в точке 1", "roubles per MW a month"),
    Column("price_2", Number(2, minimum=0), "Цена в точке 2"),
)
_SLOPES_DOWN = Check("price_2", "must not be above price_1", pl.col("price_2") > pl.col("price_1"))
_SUPPLY_FIGURES = (
    Column("hydro_cap_mw", MW, "Предел ГЭС, МВт", "the most hydro that counts (D6)", optional=True),
    Column("renewables_mw", MW, "СЭС и ВЭС, МВт", "firm solar and wind (D5)", optional=True),
)

DEMAND = Table(
    "demand",
    "Спрос",
    "Each zone's demand for capacity.",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("volume_mw", Number(3, positive=True), "Объём спроса, МВт", "Q"),
        *_PRICES,
        Column("demand_response_mw", MW, "Управление спросом, МВт", "R", optional=True),
        *_SUPPLY_FIGURES,
        Column(
            "peak_forecast_mw",
            MW,
            "Прогноз максимума, МВт",
            "only for the notice (D7)",
            optional=True,
        ),
        Column(
            "reserve_factor",
            FACTOR,
            "Коэффициент резервирования",
            "only for the old edition's notice",
            optional=True,
        ),
    ),
    checks=(
        _SLOPES_DOWN,
        Check(
            "demand_response_mw",
            "must not be above volume_mw",
            pl.col("demand_response_mw") > pl.col("volume_mw"),
        ),
    ),
)

DEMAND_CURVES = Table(
    "demand_curves",
    "Кривые спроса",
    "The two points of each zone's demand line (D1), and the figures that limit its supply.",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column(
            "point_1_mw", Number(5), "Объём в точке 1, МВт", "blank: R is not known", blank=True
        ),
        Column("point_2_mw", Number(5), "Объём в точке 2, МВт", blank=True),
        *_PRICES,
        *_SUPPLY_FIGURES,
    ),
    checks=(
        _SLOPES_DOWN,
        Check(
            "point_2_mw", "must be above point_1_mw", pl.col("point_2_mw") <= pl.col("point_1_mw")
        ),
    ),
    result=True,
    source="demand",
)

TRANSFER_LIMITS = Table(
    "transfer_limits",
    "Пределы перетока",
    "The most capacity that may flow between the price zones.",
    key=("year", "from_zone", "to_zone"),
    columns=(
        YEAR_COLUMN,
        Column("from_zone", ZONE, "Из зоны"),
        Column("to_zone", ZONE, "В зону"),
        Column("limit_mw", MW, "Предел, МВт"),
    ),
    checks=(
        Check("to_zone", "must differ from from_zone", pl.col("to_zone") == pl.col("from_zone")),
    ),
    result=True,
    source="section_limits and kazakhstan_flows",
)

HYDRO_CAPS = Table(
    "hydro_caps",
    "Пределы ГЭС",
    "The most hydro that counts in each zone whose `hydro_cap_mw` is blank, with its terms (D6).",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("hydro_cap_mw", MW, "Предел ГЭС, МВт"),
        Column("storage_mw", MW, "ГАЭС, МВт", "pumped storage in the bids", optional=True),
        Column("thermal_mw", SIGNED_MW, "ТЭС и АЭС, МВт", "T", optional=True),
        Column("thermal_mwh", SIGNED_MW, "Выработка ТЭС и АЭС, МВт·ч", "W", optional=True),
        Column("outage_share", Number(6, 0, 1), "Коэффициент неготовности", "u", optional=True),
    ),
    result=True,
    source="energy_forecasts, winter_consumption, winter_outages, water_winters and "
    "retail_generation",
)


class DemandCurvePublished(Fact):
    """A zone's demand line for a delivery year."""

    owner = "demand"
    identity = ("year", "zone")

    year: int
    zone: int
    point_1_mw: Decimal
    point_2_mw: Decimal
    price_1: Decimal
    price_2: Decimal


class TransferLimitPublished(Fact):
    """The most capacity that may flow one way between the zones in a delivery year."""

    owner = "demand"
    identity = ("year", "from_zone", "to_zone")

    year: int
    from_zone: int
    to_zone: int
    limit_mw: Decimal


class HydroCapPublished(Fact):
    """The most hydro that counts in a zone's supply. It follows the close of bids."""

    owner = "demand"
    identity = ("year", "zone")

    year: int
    zone: int
    hydro_cap_mw: Decimal


class AuctionNoticePublished(Fact):
    """A zone's figures before an auction. A changed figure makes a new revision of it."""

    owner = "demand"
    identity = ("year", "zone")

    year: int
    zone: int
    published_on: date
    bids_open: datetime
    bids_close: datetime
    volume_mw: Decimal | None
    price_1: Decimal
    price_2: Decimal
    response_mw: Decimal | None
    mandatory_mw: Decimal | None
    import_limit_mw: Decimal | None
    export_limit_mw: Decimal | None
