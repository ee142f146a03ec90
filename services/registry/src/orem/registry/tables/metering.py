"""Metering, and the load factors that come of it."""

import polars as pl

from orem.common.contracts.registry import GTP_COLUMN, UNIT_COLUMN, YEAR_COLUMN
from orem.common.tables.dates import DATE, HOUR
from orem.common.tables.kinds import CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import COUNT, FACTOR, MW, SHARE, Number
from orem.common.tables.schema import Check, Column, NativeFormat, Table, not_before
from orem.registry.metering.finding import is_metering
from orem.registry.metering.message import (
    COMMERCIAL_LAYOUT,
    FLOW,
    GROUP,
    LAYOUTS,
    METER_CHANNELS,
    UNKNOWN_CHANNELS,
)
from orem.registry.metering.readings import read_readings

_CHANNELS = Choice(
    {
        "01": ("активная, приём", "1"),
        "02": ("активная, отдача", "2"),
        "03": ("реактивная, приём", "3"),
        "04": ("реактивная, отдача", "4"),
        **dict.fromkeys(UNKNOWN_CHANNELS, ()),
        GROUP: ("ГТП",),
        FLOW: ("переток",),
    }
)
_KWH = Number(3)
_POINT = Column("point", CODE, "Точка измерений")
_CHANNEL = Column("channel", _CHANNELS, "Канал")
_HOUR = Column("hour", HOUR, "Час")

METER_READINGS = Table(
    "meter_readings",
    "Показания приборов учёта",
    "Hourly metering. It is read from 80020 and 80040 files, loose or zipped, in any folder of "
    "the case; it may also be given as an ordinary table.",
    key=("point", "channel", "hour"),
    columns=(
        _POINT,
        _CHANNEL,
        _HOUR,
        Column("kwh", _KWH, "Объём, кВт·ч", "blank: not every period has a value", blank=True),
        Column("commercial", FLAG, "Коммерческая информация", optional=True, default=True),
        Column(
            "layout",
            Choice(dict.fromkeys(LAYOUTS, ())),
            "Макет",
            "only 80020 counts toward a load factor",
            optional=True,
            default=COMMERCIAL_LAYOUT,
        ),
    ),
    checks=(
        Check(
            "kwh",
            "a meter's channel cannot be negative",
            (pl.col("kwh") < 0) & pl.col("channel").is_in(METER_CHANNELS),
        ),
    ),
    native=NativeFormat(is_metering, read_readings),
)

METER_DAYS = Table(
    "meter_days",
    "Суточные данные учёта",
    "What each channel's day comes to, in its commercial hours (R5).",
    key=("date", "point", "channel"),
    columns=(
        Column("date", DATE, "Дата"),
        _POINT,
        _CHANNEL,
        Column("kwh", _KWH, "Объём, кВт·ч"),
        Column("commercial_hours", COUNT, "Коммерческие часы"),
    ),
    result=True,
    source="80020 files",
)

METER_POINTS = Table(
    "meter_points",
    "Точки измерений",
    "The points that measure each unit's output (R5). A unit with several has their sum.",
    key=("point",),
    columns=(
        _POINT,
        UNIT_COLUMN,
        Column(
            "channel",
            Choice({code: _CHANNELS.options[code] for code in ("01", "02", GROUP)}),
            "Канал",
            "blank: 02, active energy out",
            optional=True,
            default="02",
        ),
        Column(
            "certified_from",
            DATE,
            "Акт соответствия с",
            "class A or N; blank: held already",
            optional=True,
        ),
        Column("certified_to", DATE, "Акт соответствия по", "blank: still held", optional=True),
    ),
    checks=(not_before("certified_to", "certified_from"),),
)

GTP_PRODUCTION = Table(
    "gtp_production",
    "Производство ГТП",
    "Old edition, hours before 2019: a GTP's production as commercial accounting has it, for test "
    "А.2 (R5).",
    key=("gtp", "hour"),
    columns=(GTP_COLUMN, _HOUR, Column("kwh", Number(3, minimum=0), "Объём, кВт·ч")),
)

LOAD_FACTOR_DECLARATIONS = Table(
    "load_factor_declarations",
    "Заявления о КИУМ",
    "Load factors declared for plant that was on the retail market or in an isolated system (R5).",
    key=("year", "unit"),
    columns=(
        YEAR_COLUMN,
        UNIT_COLUMN,
        Column("load_factor", SHARE, "КИУМ"),
        Column("received_on", DATE, "Дата получения"),
    ),
)

LOAD_FACTORS = Table(
    "load_factors",
    "КИУМ",
    "The load factor of each metered or declared unit, for a delivery year's auction (R5).",
    key=("year", "unit"),
    columns=(
        YEAR_COLUMN,
        UNIT_COLUMN,
        Column("load_factor", FACTOR, "КИУМ", "blank: no hour counts", blank=True),
        Column("output_kwh", _KWH, "Выработка, кВт·ч", "in the counted hours", optional=True),
        Column(
            "capacity_mwh",
            MW,
            "Возможная выработка, МВт·ч",
            "installed capacity summed over the counted hours",
            optional=True,
        ),
        Column("hours", COUNT, "Учтённые часы", optional=True),
        Column("reason", TEXT, "Основание", optional=True),
    ),
    result=True,
    source="meter_points and 80020 files",
)
