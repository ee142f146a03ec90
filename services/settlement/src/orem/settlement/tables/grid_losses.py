"""The grid-loss tariff's tables (S12). Regions that share a power district are one region."""

import polars as pl

from orem.common.tables.dates import HOUR
from orem.common.tables.kinds import CODE, ZONE, Choice
from orem.common.tables.numbers import FACTOR, MONEY, MW, SIGNED_MONEY
from orem.common.tables.schema import Check, Column, Table
from orem.settlement.tables.energy import MONTH_COLUMN
from orem.settlement.tables.territories import NON_PRICE_TERRITORIES

PRICE_ZONE_NUMBERS = {str(number): number for number in ZONE.options}
_ANY_ZONE = Column(
    "zone",
    Choice(
        {name: ZONE.options[number] for name, number in PRICE_ZONE_NUMBERS.items()}
        | NON_PRICE_TERRITORIES
    ),
    "Зона",
)
_REGION = Column("region", CODE, "Субъект РФ")
_HOUR = Column("hour", HOUR, "Час")

NORMATIVE_LOSSES = Table(
    "normative_losses",
    "Нормативные потери ЕНЭС",
    "Each region's hourly normative losses. A zone's tariffs need all of its regions.",
    key=("region", "hour"),
    columns=(
        _REGION,
        _HOUR,
        _ANY_ZONE,
        Column("high_voltage_mwh", MW, "Сети 330 кВ и выше"),
        Column("low_voltage_mwh", MW, "Сети 220 кВ и ниже"),
    ),
    checks=(
        Check(
            "zone",
            "differs between a region's hours in one month",
            pl.col("zone")
            != pl.col("zone").first().over("region", pl.col("hour").dt.truncate("1mo")),
        ),
    ),
)

ACTUAL_LOSSES = Table(
    "actual_losses",
    "Фактические потери ЕНЭС",
    "Each zone's hourly actual losses in the national grid.",
    key=("zone", "hour"),
    columns=(_ANY_ZONE, _HOUR, Column("losses_mwh", MW, "Потери")),
)

LOSS_COSTS = Table(
    "loss_costs",
    "Стоимость потерь ЕНЭС",
    "What the grid company paid for a region's losses. A tariff uses the month before its own.",
    key=("month", "region"),
    columns=(
        MONTH_COLUMN,
        _REGION,
        Column("capacity_cost", MONEY, "Стоимость мощности"),
        Column("energy_cost", MONEY, "Стоимость электроэнергии", "in a price zone", optional=True),
    ),
)

REPAIR_FACTORS = Table(
    "repair_factors",
    "Коэффициенты ремонтов",
    "A price zone's mean factor for missed grid repairs. A tariff uses that of two months before.",
    key=("month", "zone"),
    columns=(
        MONTH_COLUMN,
        Column("zone", ZONE, "Ценовая зона"),
        Column("factor", FACTOR, "Коэффициент"),
    ),
)

NON_PRICE_LOSS_COSTS = Table(
    "non_price_loss_costs",
    "Стоимость потерь в НЦЗ",
    "The hourly cost of the energy for a region's losses, outside the price zones.",
    key=("region", "hour"),
    columns=(
        _REGION,
        _HOUR,
        Column("planned_cost", MONEY, "Плановая стоимость"),
        Column("deviation_cost", SIGNED_MONEY, "Стоимость отклонений", "negative: a claim"),
        Column("repair_factor", FACTOR, "Коэффициент ремонтов"),
    ),
)

LOSS_TARIFFS = Table(
    "loss_tariffs",
    "Ставки тарифа на потери",
    "Each region's tariff for normative losses in the national grid (S12).",
    key=("month", "region"),
    columns=(
        MONTH_COLUMN,
        _REGION,
        Column("cost", SIGNED_MONEY, "Стоимость", "the tariff uses it unrounded", optional=True),
        Column("volume_mwh", MW, "Объём потерь", "likewise", optional=True),
        Column("tariff", SIGNED_MONEY, "Ставка", "roubles per MWh; blank: undefined", blank=True),
    ),
    result=True,
    source="normative_losses",
)
