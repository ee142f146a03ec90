"""The registry's tables and events, as other services and systems see them."""

from decimal import Decimal

import polars as pl

from orem.common.contracts.base import Fact
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import ANY_ZONE, CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import MONEY, MW, QUANTITY, SHARE, YEAR, Integer, Number
from orem.common.tables.schema import Check, Column, Frames, Table, not_before, same_within

HYDRO_KINDS = ("hydro", "run_of_river")
PLANT_KIND = Choice(
    {
        "thermal": ("ТЭС", "ТЭЦ", "ГРЭС", "тепловая"),
        "nuclear": ("АЭС", "атомная"),
        "hydro": ("ГЭС",),
        "run_of_river": ("ГЭС по водотоку",),
        "pumped_storage": ("ГАЭС",),
        "solar": ("СЭС", "солнечная"),
        "wind": ("ВЭС", "ветровая"),
        "waste": ("ТБО", "ТКО"),
    }
)
CONTRACT = Choice(
    {
        "dpm": ("ДПМ",),
        "new_nuclear_hydro": ("новые АЭС/ГЭС",),
        "reserve": ("резерв",),
        "additional": ("дополнительный отбор",),
        "new_generation": ("КОМ НГО",),
        "modernisation": ("модернизация", "КОММод", "modernization"),
        "renewable_hydro_waste": ("ДПМ ВИЭ ГЭС/ТБО",),
        "renewable_solar_wind": ("ДПМ ВИЭ СЭС/ВЭС",),
        "earlier_auction": ("предыдущий КОМ",),
    }
)
MUST_RUN_REASON = Choice(
    {"power": ("электроснабжение",), "heat": ("теплоснабжение",), "mobile": ("мобильная",)}
)
BID_PRICE = Number(2, minimum=1)

YEAR_COLUMN = Column("year", YEAR, "Год", "delivery year")
GEM_COLUMN = Column("gem", CODE, "ГЕМ", refers="units.gem")
UNIT_COLUMN = Column("unit", CODE, "ЕГО", refers="units.unit")
GTP_COLUMN = Column("gtp", CODE, "ГТП", refers="units.gtp")
PARTICIPANT_COLUMN = Column("participant", CODE, "Участник", refers="participants.participant")
_SUPPLY = (
    Column("volume_mw", MW, "Объём, МВт"),
    Column("supply_from", DATE, "Начало поставки", "if not the 1st, it moves to the next month"),
    Column("supply_to", DATE, "Окончание поставки", "its month is the last of supply"),
)

PARTICIPANTS = Table(
    "participants",
    "Участники",
    "Market participants. If it is given, every participant's code must be in it.",
    key=("participant",),
    columns=(
        Column("participant", CODE, "Участник"),
        Column("name", TEXT, "Наименование"),
        Column("inn", CODE, "ИНН", optional=True),
    ),
)

_IS_HYDRO = pl.col("kind").is_in(HYDRO_KINDS)
UNITS = Table(
    "units",
    "Единицы оборудования",
    "Generating units, and the GEM, GTP, plant and participant of each.",
    key=("unit",),
    columns=(
        Column("unit", CODE, "ЕГО"),
        Column("gem", CODE, "ГЕМ"),
        Column("gtp", CODE, "ГТП"),
        Column("plant", CODE, "Станция"),
        PARTICIPANT_COLUMN,
        Column("zone", ANY_ZONE, "Ценовая зона"),
        Column("kind", PLANT_KIND, "Тип"),
        Column("installed_mw", Number(3, positive=True), "Установленная мощность, МВт"),
        Column("name", TEXT, "Наименование", optional=True),
        Column("region", CODE, "Субъект РФ", optional=True),
        Column("free_flow_zone", CODE, "ЗСП", optional=True),
        Column("linked_group", CODE, "Группа с поперечными связями", optional=True),
        Column(
            "steam_mpa", QUANTITY, "Давление пара, МПа", "blank: no steam turbine", optional=True
        ),
        Column("turbine_year", Integer(1800, 2100), "Год выпуска турбины", optional=True),
        Column("load_factor", SHARE, "КИУМ", "blank: from `load_factors`", optional=True),
        Column("retirement_approved", FLAG, "Вывод согласован", optional=True, default=False),
    ),
    checks=(
        *same_within("gem", "gtp", "plant"),
        *same_within("gtp", "participant", "zone"),
        Check(
            "kind",
            "one GEM cannot hold both hydro and other units",
            _IS_HYDRO.ne_missing(_IS_HYDRO.first().over("gem")),
        ),
    ),
)

UNIT_CHANGE = Choice(
    {
        "commissioning": ("ввод",),
        "rerating": ("перемаркировка", "re-rating"),
        "retirement": ("вывод",),
        "move": ("перенос",),
    }
)
_CHANGE = pl.col("change")
_COMMISSIONED = pl.col("date").filter(_CHANGE == "commissioning").min().over("unit")
_RETIRED = pl.col("date").filter(_CHANGE == "retirement").min().over("unit")
UNIT_CHANGES = Table(
    "unit_changes",
    "Изменения оборудования",
    "What happens to units over time. `units` lists every unit as it stood before its changes.",
    key=("date", "unit", "change"),
    columns=(
        Column("date", DATE, "Дата", "the first day on which the change holds"),
        UNIT_COLUMN,
        Column("change", UNIT_CHANGE, "Изменение"),
        Column(
            "installed_mw",
            Number(3, positive=True),
            "Установленная мощность, МВт",
            "after a re-rating or commissioning",
            optional=True,
        ),
        Column(
            "max_available_mw",
            MW,
            "Макс. располагаемая мощность, МВт",
            "as certified at a re-rating or commissioning (L5)",
            optional=True,
        ),
        Column("gem", CODE, "ГЕМ", "after a move", optional=True, extends="units.gem"),
        Column("gtp", CODE, "ГТП", "after a move", optional=True, extends="units.gtp"),
        Column("plant", CODE, "Станция", "after a move", optional=True, extends="units.plant"),
        Column(
            "participant",
            CODE,
            "Участник",
            "of a new GTP; blank: the unit's owner",
            optional=True,
            refers="participants.participant",
            extends="units.participant",
        ),
    ),
    checks=(
        Check(
            "installed_mw",
            "a re-rating needs the new capacity",
            (_CHANGE == "rerating") & pl.col("installed_mw").is_null(),
        ),
        Check(
            "installed_mw",
            "only a re-rating or commissioning changes the capacity",
            _CHANGE.is_in(("move", "retirement")) & pl.col("installed_mw").is_not_null(),
        ),
        Check(
            "gtp",
            "a move needs a GEM or a GTP, and no other change may have one",
            (_CHANGE == "move") == (pl.col("gem").is_null() & pl.col("gtp").is_null()),
        ),
        Check(
            "plant",
            "only a move changes the plant",
            pl.col("plant").is_not_null() & (_CHANGE != "move"),
        ),
        Check(
            "participant",
            "only a move to a GTP changes the owner",
            pl.col("participant").is_not_null() & pl.col("gtp").is_null(),
        ),
        Check("date", "is before the unit's commissioning", pl.col("date") < _COMMISSIONED),
        Check("date", "is after the unit's retirement", pl.col("date") > _RETIRED),
        Check(
            "change",
            "the unit is commissioned already",
            (_CHANGE == "commissioning") & (pl.col("date") > _COMMISSIONED),
        ),
    ),
)


def _overlapping(rows: pl.DataFrame, _case: Frames) -> pl.DataFrame:
    earlier_end = pl.col("supply_to").cum_max().shift().over("year", "gem", order_by="supply_from")
    return rows.filter(pl.col("supply_from") <= earlier_end)


MANDATORY = Table(
    "mandatory",
    "Обязательная покупка",
    "The register of capacity that is bought whatever the auction's result.",
    key=("year", "gem", "contract"),
    columns=(YEAR_COLUMN, GEM_COLUMN, Column("contract", CONTRACT, "Договор"), *_SUPPLY),
    checks=(
        not_before("supply_to", "supply_from"),
        Check("supply_from", "overlaps another contract of this GEM", _overlapping),
    ),
    result=True,
    source="supply_contracts",
)

MUST_RUN = Table(
    "must_run",
    "Вынужденный режим",
    "The register of must-run plant.",
    key=("year", "gem"),
    columns=(YEAR_COLUMN, GEM_COLUMN, Column("reason", MUST_RUN_REASON, "Основание"), *_SUPPLY),
    checks=(not_before("supply_to", "supply_from"),),
    result=True,
    source="must_run_grants",
)

ADMITTED = Table(
    "admitted",
    "Допущенные к КОМ",
    "Whether each GEM may bid, and on what terms (R3, R4).",
    key=("year", "gem"),
    columns=(
        YEAR_COLUMN,
        GEM_COLUMN,
        Column("admitted", FLAG, "Допущена"),
        Column("price_taker_only", FLAG, "Только ценопринимание"),
        Column("price_cap", BID_PRICE, "Предельная цена", optional=True),
        Column(
            "must_run_refused", FLAG, "Отказ от вынужденного режима", optional=True, default=False
        ),
        Column("under_modernisation", FLAG, "Модернизация в декабре", optional=True, default=False),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="auctions and units",
)

UNIT_COMPLIANCE = Table(
    "unit_compliance",
    "Соответствие ЕГО",
    "Whether each unit falls short of the auction's technical requirements (R6).",
    key=("year", "unit"),
    columns=(
        YEAR_COLUMN,
        UNIT_COLUMN,
        Column("noncompliant", FLAG, "Не соответствует"),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="auctions and units",
)

BANKRUPTS = Table(
    "bankrupts",
    "Банкроты",
    "The participants in bankruptcy proceedings, for each month of supply (R9).",
    key=("month", "participant"),
    columns=(
        Column("month", MONTH, "Месяц", "of supply"),
        PARTICIPANT_COLUMN,
        Column("register_due", DATE, "Срок передачи реестра", optional=True),
    ),
    result=True,
    source="court_decisions",
)

COLLATERAL = Table(
    "collateral",
    "Обеспечение",
    "Whether each GTP holds unbuilt plant, and the valid cover given for it (R7). The old edition "
    "also lists price-dependent buyers' GTPs. A GTP without a row has neither.",
    key=("year", "gtp"),
    columns=(
        YEAR_COLUMN,
        Column("gtp", CODE, "ГТП"),
        PARTICIPANT_COLUMN,
        Column("unbuilt", FLAG, "Невведённое оборудование"),
        Column("cover", MONEY, "Объём обеспечения", "roubles"),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="auctions, units and pledges",
)

AUCTION_DEADLINES = Table(
    "auction_deadlines",
    "Сроки КОМ",
    "Each auction's timetable: who owes what to whom, and by when (R8).",
    key=("year", "step"),
    columns=(
        YEAR_COLUMN,
        Column("step", CODE, "Этап"),
        Column("due", DATE, "Срок"),
        Column("sender", TEXT, "Отправитель"),
        Column("receiver", TEXT, "Получатель"),
        Column("what", TEXT, "Содержание"),
        Column("clause", TEXT, "Пункт"),
    ),
    result=True,
    source="auctions",
)


class AdmittedRegisterPublished(Fact):
    """Who may bid for a delivery year."""

    owner = "registry"
    identity = ("year",)

    year: int
    admitted_gems: int
    noncompliant_units: int


class MandatoryRegisterPublished(Fact):
    """The capacity that is bought in a delivery year whatever the auction's result."""

    owner = "registry"
    identity = ("year",)

    year: int
    gems: int
    volume_mw: Decimal


class MustRunRegisterPublished(Fact):
    """The must-run plant of a delivery year."""

    owner = "registry"
    identity = ("year",)

    year: int
    gems: int
    volume_mw: Decimal


class CollateralRegistered(Fact):
    """A participant's unbuilt plant and valid cover for a delivery year."""

    owner = "registry"
    private = True
    identity = ("year", "participant")

    year: int
    participant: str
    unbuilt_gtps: int
    cover: Decimal
