"""The cover that is offered for an auction."""

import polars as pl

from orem.common.contracts.registry import (
    GTP_COLUMN,
    PARTICIPANT_COLUMN,
    YEAR_COLUMN,
)
from orem.common.tables.dates import DATE
from orem.common.tables.kinds import CODE, FLAG, TEXT, ZONE, Choice
from orem.common.tables.numbers import MONEY
from orem.common.tables.schema import Check, Column, Frames, Table, same_within


def _anothers_gtp(pledges: pl.DataFrame, case: Frames) -> pl.DataFrame:
    units = case["units"]
    known = pledges.join(units, on="gtp", how="semi")
    return known.join(units, on=("gtp", "participant"), how="anti")


PLEDGES = Table(
    "pledges",
    "Предоставленное обеспечение",
    "Guarantees and letters of credit offered as cover for an auction (R7).",
    key=("year", "pledge"),
    columns=(
        YEAR_COLUMN,
        Column("pledge", CODE, "Документ"),
        PARTICIPANT_COLUMN,
        Column("gtp", CODE, "ГТП", "of unbuilt plant", optional=True, refers=GTP_COLUMN.refers),
        Column("zone", ZONE, "Ценовая зона", "of a price-dependent buyer", optional=True),
        Column(
            "form",
            Choice({"guarantee": ("поручительство",), "letter_of_credit": ("аккредитив",)}),
            "Вид",
        ),
        Column("guarantor", CODE, "Поручитель", optional=True, refers=PARTICIPANT_COLUMN.refers),
        Column("amount", MONEY, "Сумма"),
        Column("received_on", DATE, "Дата получения", "one day's pledges go in order of code"),
    ),
    checks=(
        Check(
            "gtp",
            "give either a supplier's GTP or a buyer's zone",
            pl.col("gtp").is_null() == pl.col("zone").is_null(),
        ),
        Check(
            "guarantor",
            "a guarantee needs a guarantor, and a letter of credit has none",
            (pl.col("form") == "guarantee") == pl.col("guarantor").is_null(),
        ),
        Check("gtp", "belongs to another participant", _anothers_gtp, needs=("units",)),
    ),
)

COVER_SHARES = Table(
    "cover_shares",
    "Распределение обеспечения",
    "Old edition: all of a price-dependent buyer's GTPs, and its notice sharing the cover among "
    "them (R7).",
    key=("year", "gtp"),
    columns=(
        YEAR_COLUMN,
        Column("gtp", CODE, "ГТП"),
        PARTICIPANT_COLUMN,
        Column("zone", ZONE, "Ценовая зона"),
        Column("amount", MONEY, "Сумма", "blank: not in the notice", optional=True),
        Column("received_on", DATE, "Дата получения", "blank: no notice", optional=True),
    ),
    checks=(
        *same_within(("year", "participant", "zone"), "received_on"),
        Check(
            "received_on",
            "a share needs the date of its notice",
            pl.col("amount").is_not_null() & pl.col("received_on").is_null(),
        ),
    ),
)

PLEDGE_DECISIONS = Table(
    "pledge_decisions",
    "Решения по обеспечению",
    "Whether each guarantee or letter of credit counts, and why (R7).",
    key=("year", "pledge"),
    columns=(
        YEAR_COLUMN,
        Column("pledge", CODE, "Документ"),
        PARTICIPANT_COLUMN,
        Column("accepted", FLAG, "Принято"),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="pledges",
)
