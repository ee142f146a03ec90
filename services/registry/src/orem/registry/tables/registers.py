"""What the mandatory-purchase and must-run registers are made from, and their decisions."""

import polars as pl

from orem.common.contracts.registry import (
    CONTRACT,
    GEM_COLUMN,
    GTP_COLUMN,
    MUST_RUN_REASON,
    YEAR_COLUMN,
)
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import FLAG, TEXT, Choice
from orem.common.tables.numbers import MW, Integer, Number
from orem.common.tables.schema import Check, Column, Frames, Table, not_before

_CONTRACT = Column("contract", CONTRACT, "Договор")
_RECEIVED = Column("received_on", DATE, "Дата получения")
_VERSION = Column("version", Integer(1), "Версия", "1 is the first issue")
_REASON = Column("reason", TEXT, "Причина")
_KIND, _NOTICE = pl.col("contract"), pl.col("notice")

SUPPLY_CONTRACTS = Table(
    "supply_contracts",
    "Договоры поставки мощности",
    "Contracts whose capacity is bought whatever an auction's result (R1). Each covers a GTP.",
    key=("gtp", "contract"),
    columns=(
        GTP_COLUMN,
        _CONTRACT,
        Column(
            "capacity_mw",
            Number(3, positive=True),
            "Мощность по договору, МВт",
            "for modernisation, after any reduction that the supplier declared",
        ),
        Column("supply_from", DATE, "Начало поставки", "as the contract first named it"),
        Column("supply_to", DATE, "Окончание поставки"),
        Column(
            "actual_from",
            DATE,
            "Начало фактической поставки",
            "blank: on the contract's date, once a unit is in service",
            optional=True,
        ),
        Column("selected_on", DATE, "Дата отбора", "of new generation", optional=True),
    ),
    checks=(
        not_before("supply_to", "supply_from"),
        Check(
            "selected_on",
            "new generation needs the date of its selection",
            (_KIND == "new_generation") & pl.col("selected_on").is_null(),
        ),
    ),
)


def _without_contract(notices: pl.DataFrame, case: Frames) -> pl.DataFrame:
    return notices.join(case[SUPPLY_CONTRACTS.name], on=SUPPLY_CONTRACTS.key, how="anti")


CONTRACT_NOTICES = Table(
    "contract_notices",
    "Уведомления по договорам",
    "Notices that change a contract's supply (R2). Of two of one kind the later counts.",
    key=("gtp", "contract", "notice", "received_on"),
    columns=(
        GTP_COLUMN,
        _CONTRACT,
        Column(
            "notice",
            Choice(
                {
                    "withdrawal": ("отказ",),
                    "new_start": ("изменение даты начала",),
                    "delisting": ("исключение из перечня",),
                }
            ),
            "Уведомление",
            "delisting: struck from Government order 1334-r, and declared not to supply",
        ),
        _RECEIVED,
        Column(
            "date",
            DATE,
            "Дата",
            "a withdrawal's last day of supply, or the new first day",
            optional=True,
        ),
    ),
    checks=(
        Check(
            "date",
            "a withdrawal or a new start needs a date, and a delisting has none",
            (_NOTICE == "delisting") != pl.col("date").is_null(),
        ),
        Check(
            "contract",
            "only DPM or modernisation can be withdrawn from, and only DPM delisted",
            ((_NOTICE == "withdrawal") & ~_KIND.is_in(("dpm", "modernisation")))
            | ((_NOTICE == "delisting") & (_KIND != "dpm")),
        ),
        Check(
            "contract",
            "supply_contracts has no such contract for this GTP",
            _without_contract,
            needs=(SUPPLY_CONTRACTS.name,),
        ),
    ),
)

_MONTH = Column("month", MONTH, "Месяц")
_AVAILABLE = "Располагаемая мощность, МВт"
AVAILABILITY_HISTORY = Table(
    "availability_history",
    "История располагаемой мощности",
    "Each month's supply limit and available capacity of the GTPs under contract (R1).",
    key=("month", "gtp"),
    columns=(
        _MONTH,
        GTP_COLUMN,
        Column("supply_limit_mw", MW, "Предельный объём поставки, МВт"),
        Column("available_mw", MW, _AVAILABLE, "blank: no data", blank=True),
    ),
)

AVAILABILITY_CORRECTIONS = Table(
    "availability_corrections",
    "Уточнения мощности",
    "The system operator's corrections to `availability_history` (R1). The latest in time counts.",
    key=("month", "gtp", "received_on"),
    columns=(_MONTH, GTP_COLUMN, _RECEIVED, Column("available_mw", MW, _AVAILABLE)),
)

MANDATORY_DECISIONS = Table(
    "mandatory_decisions",
    "Решения по обязательной покупке",
    "Each version of the mandatory-purchase register, with the reason that a GEM under contract "
    "is in or out (R1, R2).",
    key=("year", "version", "gem", "contract"),
    columns=(
        YEAR_COLUMN,
        _VERSION,
        GEM_COLUMN,
        _CONTRACT,
        Column("due", DATE, "Срок передачи", "of this version"),
        Column("in_force", FLAG, "Действует", "the last version, which `mandatory` holds"),
        Column("included", FLAG, "Включена"),
        Column("volume_mw", MW, "Объём, МВт", blank=True),
        Column("supply_from", DATE, "Начало поставки"),
        Column("supply_to", DATE, "Окончание поставки"),
        _REASON,
    ),
    result=True,
    source="supply_contracts",
)

ADMITTED_CORRECTIONS = Table(
    "admitted_corrections",
    "Изменения допуска",
    "The GEMs whose admission changes with a corrected mandatory-purchase register (R2, R3).",
    key=("year", "version", "gem"),
    columns=(YEAR_COLUMN, _VERSION, GEM_COLUMN, Column("admitted", FLAG, "Допущена"), _REASON),
    result=True,
    source="supply_contracts",
)

_REVOKED = pl.col("revoked")
MUST_RUN_GRANTS = Table(
    "must_run_grants",
    "Отнесение к вынужденному режиму",
    "Decisions that give a GEM must-run status in a delivery year (R5). A later one replaces an "
    "earlier one.",
    key=("year", "gem", "received_on"),
    columns=(
        YEAR_COLUMN,
        GEM_COLUMN,
        _RECEIVED,
        Column("reason", MUST_RUN_REASON, "Основание", "blank only if revoked", blank=True),
        Column("volume_mw", MW, "Объём, МВт", "blank: installed capacity", optional=True),
        Column("supply_from", DATE, "Начало поставки", "blank: 1 January", optional=True),
        Column("supply_to", DATE, "Окончание поставки", "blank: 31 December", optional=True),
        Column("revoked", FLAG, "Отменено", "it ends the status", optional=True, default=False),
    ),
    checks=(
        not_before("supply_to", "supply_from"),
        Check("reason", "is blank", pl.col("reason").is_null() & ~_REVOKED),
    ),
)

MUST_RUN_DECISIONS = Table(
    "must_run_decisions",
    "Решения по вынужденному режиму",
    "Whether each order puts its GEM in the must-run register, and why (R5).",
    key=MUST_RUN_GRANTS.key,
    columns=(YEAR_COLUMN, GEM_COLUMN, _RECEIVED, Column("included", FLAG, "Включена"), _REASON),
    result=True,
    source="must_run_grants",
)
