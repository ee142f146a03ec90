"""What a generator learns about the months of its case."""

from dataclasses import replace

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.registry import GTP_COLUMN, UNIT_COLUMN
from orem.common.tables.dates import MONTH
from orem.common.tables.kinds import CODE, TEXT, Choice
from orem.common.tables.numbers import COUNT, MW, SIGNED_MW
from orem.common.tables.schema import Column, Table
from orem.compliance.tables.inputs import HOUR_COLUMN, LIMIT_COLUMN

BASIS = Choice(
    {"declared": ("заявленное",), "confirmed": ("подтверждённое",), "base": ("базовое",)}
)
PLANT_COLUMN = Column("plant", CODE, "Станция")
INSTALLED_COLUMN = Column("installed_mw", MW, "Установленная мощность, МВт")
REGISTERED_COLUMNS = (
    Column("registered_mw", SIGNED_MW, "Зарегистрировано, МВт"),
    Column("basis", BASIS, "Основание", optional=True),
)
EVIDENCE_COLUMNS = (
    Column("group", TEXT, "Группа", "the units whose output is summed"),
    Column("threshold_mw", SIGNED_MW, "Порог, МВт", "the group's installed − declared"),
    Column("hours_reached", COUNT, "Часов не ниже порога"),
    Column("longest_run", COUNT, "Часов подряд", "in the old edition, within a test period"),
)
_AVAILABLE = Column("available_mw", SIGNED_MW, "Располагаемая мощность, МВт")

UNIT_LIMITS = Table(
    "unit_limits",
    "Ограничения ЕГО",
    "Each unit's registered limit (L2, L7), in the case's months and in those that it revises.",
    key=("month", "unit"),
    columns=(MONTH_COLUMN, UNIT_COLUMN, *REGISTERED_COLUMNS),
    result=True,
)

PLANT_LIMITS = Table(
    "plant_limits",
    "Ограничения станций",
    "The sums over those of a plant's GTPs that are registered for the month (L1, L2, L4, L5).",
    key=("month", "plant"),
    columns=(
        MONTH_COLUMN,
        PLANT_COLUMN,
        Column("gtps", COUNT, "Число ГТП"),
        INSTALLED_COLUMN,
        Column("declared_mw", SIGNED_MW, "Заявленное ограничение, МВт", optional=True),
        Column("base_mw", SIGNED_MW, "Базовое ограничение, МВт", optional=True),
        LIMIT_COLUMN,
        replace(_AVAILABLE, optional=True),
    ),
    result=True,
)

CONFIRMATIONS = Table(
    "confirmations",
    "Подтверждение ограничений",
    "Where each unit stands as of the month's last reading, and what it still needs (L2, L7).",
    key=("month", "unit"),
    columns=(
        MONTH_COLUMN,
        UNIT_COLUMN,
        Column(
            "status",
            Choice(
                {
                    "not_needed": ("не требуется",),
                    "confirmed": ("подтверждено",),
                    "pending": ("ожидается",),
                    "missed": ("не подтверждено",),
                }
            ),
            "Состояние",
            "missed: too few hours are left, unless late readings fill a gap",
        ),
        *EVIDENCE_COLUMNS,
        Column("hours_needed", COUNT, "Нужно ещё часов", "in any order", optional=True),
        Column(
            "run_needed",
            COUNT,
            "Нужно ещё часов подряд",
            "or these, straight after the last reading; blank if no test period allows it",
            optional=True,
        ),
        Column("hours_left", COUNT, "Осталось часов", "after the last reading of any unit"),
    ),
    result=True,
)

BASE_SCHEDULE = Table(
    "base_schedule",
    "График базовых ограничений",
    "Each base limit that is known, from the books' first month on (L5).",
    key=("month", "unit"),
    columns=(
        MONTH_COLUMN,
        UNIT_COLUMN,
        Column(
            "base_mw",
            SIGNED_MW,
            "Базовое ограничение, МВт",
            "blank: `max_available_mw` is missing",
            blank=True,
        ),
        Column(
            "source",
            Choice(
                {
                    "given": ("задано",),
                    "registered": ("прошлый год",),
                    "change": ("изменение оборудования",),
                    "request": ("заявка",),
                }
            ),
            "Источник",
            optional=True,
        ),
        Column("source_month", MONTH, "Месяц источника", optional=True),
    ),
    result=True,
)

UNIT_HOURS, GTP_HOURS, PLANT_HOURS = (
    Table(
        f"{column.name}_hours",
        f"Мощность {ru} по часам",
        f"Each {noun}'s declared limit and available capacity (L1), where `hourly_limits` has any.",
        key=("hour", column.name),
        columns=(HOUR_COLUMN, column, LIMIT_COLUMN, _AVAILABLE),
        result=True,
    )
    for column, noun, ru in (
        (UNIT_COLUMN, "unit", "ЕГО"),
        (GTP_COLUMN, "GTP", "ГТП"),
        (PLANT_COLUMN, "plant", "станций"),
    )
)
