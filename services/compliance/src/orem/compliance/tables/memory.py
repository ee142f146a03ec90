"""Each month's workings, from which later months take their bases. They are written whole.

Their codes refer to no table, since a later month need not list an earlier one's units.
"""

from dataclasses import replace

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.registry import GTP_COLUMN, UNIT_CHANGE, UNIT_COLUMN
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import ANY_ZONE, FLAG, TEXT, Choice
from orem.common.tables.numbers import COUNT, MW, SIGNED_MW
from orem.common.tables.schema import Column, Table
from orem.compliance.tables.inputs import FOR_MONTH_COLUMN, LIMIT_COLUMN
from orem.compliance.tables.results import (
    EVIDENCE_COLUMNS,
    INSTALLED_COLUMN,
    PLANT_COLUMN,
    REGISTERED_COLUMNS,
)

_UNIT, _GTP = replace(UNIT_COLUMN, refers=None), replace(GTP_COLUMN, refers=None)
_ZONE = Column("zone", ANY_ZONE, "Ценовая зона")
_EDITION = Column("edition", Choice({"old": ("прежняя",), "new": ("новая",)}), "Редакция")
_GAPS = (
    Column("missing_hours", COUNT, "Часов без данных", optional=True),
    Column("invalid_hours", COUNT, "Недостоверных часов", optional=True),
)

UNIT_MONTHS = Table(
    "unit_months",
    "ЕГО по месяцам",
    "What each unit declared and what its telemetry showed, in every month run so far (L1, L2).",
    key=("month", "unit"),
    columns=(
        MONTH_COLUMN,
        _UNIT,
        _GTP,
        PLANT_COLUMN,
        _ZONE,
        _EDITION,
        INSTALLED_COLUMN,
        Column("declared_mw", SIGNED_MW, "Заявленное ограничение, МВт", "the month's mean"),
        Column("available_mw", SIGNED_MW, "Заявленная мощность, МВт", "installed − declared"),
        *EVIDENCE_COLUMNS,
        Column(
            "confirmed_alone",
            FLAG,
            "Подтверждено блоком",
            "old edition: whether a block unit's own output confirms its limit",
            optional=True,
        ),
        *_GAPS,
    ),
    result=True,
)

GTP_TERMS = Table(
    "gtp_terms",
    "Условия ГТП по месяцам",
    "What each GTP's shortfalls are measured against, in every month run so far (L3, L4, L6).",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        _GTP,
        PLANT_COLUMN,
        _ZONE,
        Column(
            "method",
            Choice(
                {
                    "units": ("по ЕГО",),
                    "waste": ("отходы",),
                    "hydro": ("ГЭС",),
                    "run_of_river": ("по водотоку",),
                }
            ),
            "Способ расчёта",
        ),
        INSTALLED_COLUMN,
        Column("max_supply_mw", MW, "Предельный объём поставки, МВт"),
        Column("auction_mw", MW, "Заявлено в КОМ, МВт", optional=True),
        replace(LIMIT_COLUMN, note="by L3 or L4; blank where it is the units' sum", optional=True),
        *(replace(column, note="over a waste-fired GTP's units") for column in _GAPS),
    ),
    result=True,
)

LIMIT_HISTORY = Table(
    "limit_history",
    "История ограничений ЕГО",
    "Each unit's registered limit as it now stands, in every month run or given so far (L2, L5).",
    key=("month", "unit"),
    columns=(
        MONTH_COLUMN,
        _UNIT,
        Column("base_mw", SIGNED_MW, "Базовое ограничение, МВт", optional=True),
        *REGISTERED_COLUMNS,
        Column("given", FLAG, "Задано", "a case gave it", optional=True, default=True),
        Column(
            "revised_by",
            MONTH,
            "Пересмотрено расчётом за",
            "blank, except in results that an older release stored",
            optional=True,
        ),
    ),
    result=True,
)

GIVEN_BASES = Table(
    "given_bases",
    "Заданные базовые ограничения",
    "The rows of `base_limits`, in every month of the books (L5).",
    key=("month", "unit"),
    columns=(
        MONTH_COLUMN,
        _UNIT,
        LIMIT_COLUMN,
        Column(
            "ahead", FLAG, "Задано заранее", "the books do not yet register the unit in that month"
        ),
    ),
    result=True,
)

BASE_CHANGES = Table(
    "base_changes",
    "Изменения базовых ограничений",
    "What each commissioning, re-rating and retirement does to the base limit (L5, L7).",
    key=("month", "unit", "date", "change"),
    columns=(
        replace(MONTH_COLUMN, note="the first in which it counts"),
        _UNIT,
        Column("date", DATE, "Дата"),
        Column("change", UNIT_CHANGE, "Изменение"),
        replace(LIMIT_COLUMN, note="blank: `max_available_mw` is missing", optional=True),
        Column("adds", FLAG, "Прибавляется", "to last year's limit, in the old edition"),
        Column("last_month", MONTH, "Последний месяц"),
    ),
    result=True,
)

BASE_CARRYOVERS = Table(
    "base_carryovers",
    "Переносы базовых ограничений",
    "What became of each of `base_requests` (L5, L7).",
    key=("month", "unit", "for_month"),
    columns=(
        MONTH_COLUMN,
        _UNIT,
        FOR_MONTH_COLUMN,
        Column("refusal", TEXT, "Причина отказа", "one that no limit can mend", optional=True),
        Column("trial_limit_mw", MW, "Ограничение по испытаниям, МВт", optional=True),
        Column("granted", FLAG, "Учтено", optional=True),
    ),
    result=True,
)

REMEMBERED = (UNIT_MONTHS, GTP_TERMS, LIMIT_HISTORY, GIVEN_BASES, BASE_CHANGES, BASE_CARRYOVERS)
