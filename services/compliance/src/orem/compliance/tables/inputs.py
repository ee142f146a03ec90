"""What a generator gives."""

import polars as pl

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.registry import GTP_COLUMN, UNIT_COLUMN
from orem.common.tables.dates import DATE, HOUR, MONTH
from orem.common.tables.kinds import FLAG
from orem.common.tables.numbers import MW, SIGNED_MW
from orem.common.tables.schema import Check, Column, Table, not_before

HOUR_COLUMN = Column("hour", HOUR, "Час", "its start, Moscow time")
FOR_MONTH_COLUMN = Column("for_month", MONTH, "На месяц", "the month whose base is to change")
LIMIT_COLUMN = Column(
    "limit_mw", SIGNED_MW, "Ограничение, МВт", "negative: above installed capacity"
)

DECLARED_LIMITS = Table(
    "declared_limits",
    "Заявленные ограничения",
    "Each unit's limit as declared before the month (L1, L2).",
    key=("month", "unit"),
    columns=(MONTH_COLUMN, UNIT_COLUMN, LIMIT_COLUMN),
)

HOURLY_LIMITS = Table(
    "hourly_limits",
    "Почасовые ограничения",
    "Limits declared by the hour (L1). Any other hour takes the month's `declared_limits`.",
    key=("unit", "hour"),
    columns=(UNIT_COLUMN, HOUR_COLUMN, LIMIT_COLUMN),
)

BASE_LIMITS = Table(
    "base_limits",
    "Базовые ограничения",
    "Base limits of the months that have no registered limit a year before (L5).",
    key=("month", "unit"),
    columns=(MONTH_COLUMN, UNIT_COLUMN, LIMIT_COLUMN),
)

_TRIAL = ("trial_mw", "trial_ended", "applied_on")
BASE_REQUESTS = Table(
    "base_requests",
    "Заявки на перенос ограничений",
    "Requests to carry a month's registered limit to another month of its season (L5).",
    key=("month", "unit", "for_month"),
    columns=(
        MONTH_COLUMN,
        UNIT_COLUMN,
        FOR_MONTH_COLUMN,
        Column(
            "trial_mw",
            MW,
            "Минимум на испытаниях, МВт",
            "old edition: the lowest hour of the trial of added capacity (L7)",
            optional=True,
        ),
        Column("trial_ended", DATE, "Окончание испытаний", optional=True),
        Column("applied_on", DATE, "Дата заявления", optional=True),
    ),
    checks=(
        *(
            Check(
                name,
                "a trial needs trial_mw, trial_ended and applied_on",
                pl.col(name).is_null() & pl.any_horizontal(pl.col(_TRIAL).is_not_null()),
            )
            for name in _TRIAL
        ),
        not_before("applied_on", "trial_ended"),
    ),
)

TELEMETRY = Table(
    "telemetry",
    "Телеметрия",
    "Each unit's hourly output. `SubmitTelemetry` adds rows, and replaces those of the file.",
    key=("unit", "hour"),
    columns=(
        UNIT_COLUMN,
        HOUR_COLUMN,
        Column("mw", SIGNED_MW, "Нагрузка, МВт", "blank: a gap", blank=True),
        Column("valid", FLAG, "Достоверно", optional=True, default=True),
    ),
)

HYDRO_DAYS = Table(
    "hydro_days",
    "Мощность ГЭС по суткам",
    "Each day's capacity of a hydro, pumped-storage or run-of-river GTP (L4).",
    key=("date", "gtp"),
    columns=(
        Column("date", DATE, "Дата"),
        GTP_COLUMN,
        *(
            Column(name, MW, ru, note, optional=True)
            for name, ru, note in (
                ("regulating_mw", "Регулировочная мощность, МВт", "hydro and pumped storage"),
                ("design_mw", "Расчётная мощность, МВт", "run-of-river"),
                ("network_mw", "Мощность по сети, МВт", "run-of-river; blank: no network limit"),
                ("repair_mw", "Ремонтное снижение, МВт", "run-of-river; blank: `hydro_repairs`"),
            )
        ),
    ),
)

HYDRO_REPAIRS = Table(
    "hydro_repairs",
    "Ремонты ГЭС по часам",
    "A run-of-river GTP's agreed planned repairs by the hour (L4). Other hours have none.",
    key=("gtp", "hour"),
    columns=(GTP_COLUMN, HOUR_COLUMN, Column("repair_mw", MW, "Ремонтное снижение, МВт")),
)

BLOCK_UNITS = Table(
    "block_units",
    "Блочное оборудование",
    "For the old edition (L7): which units are in block GEMs. A unit that is not listed is not.",
    key=("unit",),
    columns=(UNIT_COLUMN, Column("block", FLAG, "Блочная", optional=True, default=True)),
)

TEST_PERIODS = Table(
    "test_periods",
    "Периоды тестирования",
    "For the old edition (L7): the tests within which 8 hours in a row confirm a limit.",
    key=("gtp", "first_hour"),
    columns=(
        GTP_COLUMN,
        Column("first_hour", HOUR, "Первый час"),
        Column("last_hour", HOUR, "Последний час", "included"),
    ),
    checks=(not_before("last_hour", "first_hour"),),
)
