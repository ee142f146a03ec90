"""Input tables that belong to no one service."""

import polars as pl

from orem.common.tables.dates import DATE
from orem.common.tables.kinds import CODE, FLAG, TEXT
from orem.common.tables.numbers import Number
from orem.common.tables.schema import Check, Column, Table

PARAMETERS = Table(
    "parameters",
    "Параметры",
    "Dated values that the regulations do not give. `orem rules` lists their names.",
    key=("name", "valid_from"),
    columns=(
        Column("name", CODE, "Параметр"),
        Column("valid_from", DATE, "Действует с"),
        Column(
            "value",
            Number(18, trim=True, percent="share"),
            "Значение",
            "blank: not supplied",
            blank=True,
        ),
        Column("note", TEXT, "Примечание", "where the value comes from", optional=True),
    ),
    checks=(
        Check(
            "value",
            "must not be blank, as the parameter has a value on another date",
            pl.col("value").is_null() & (pl.len().over("name") > 1),
        ),
    ),
)

CALENDAR = Table(
    "calendar",
    "Календарь",
    "Dates that override the production calendar (C1).",
    key=("date",),
    columns=(
        Column("date", DATE, "Дата"),
        Column("working", FLAG, "Рабочий день"),
        Column("short", FLAG, "Сокращённый день", optional=True, default=False),
    ),
    checks=(Check("short", "a day off cannot be short", pl.col("short") & ~pl.col("working")),),
)

EDITIONS = Table(
    "editions",
    "Редакции",
    "For what-ifs: rules that take a named edition, whatever the date.",
    key=("rule",),
    columns=(Column("rule", CODE, "Правило"), Column("edition", CODE, "Редакция")),
)
