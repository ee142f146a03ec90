"""The balancing market's tables: from hourly deviations to each GTP's final amounts (S7–S9)."""

from collections.abc import Callable
from functools import partial

import polars as pl

from orem.common.contracts.registry import PARTICIPANT_COLUMN
from orem.common.tables.dates import HOUR, MONTH
from orem.common.tables.kinds import ANY_ZONE, CODE, FLAG, NON_PRICE_ZONE, Choice
from orem.common.tables.numbers import COUNT, FACTOR, MONEY, MW, SIGNED_MONEY, SIGNED_MW, Number
from orem.common.tables.schema import Check, Column, Frames, NativeFormat, Table, same_within
from orem.settlement.hourly_report import is_report, read_reports, with_gtps
from orem.settlement.rules.energy.hours import INITIATIVES
from orem.settlement.rules.energy.imbalance import CONSUMERS, EVERYONE, PRODUCERS
from orem.settlement.rules.energy.model import PRODUCING_ROLES
from orem.settlement.rules.energy.split_hours import PLACES, WAYS
from orem.settlement.tables.territories import NON_PRICE_TERRITORY

MONTH_COLUMN = Column("month", MONTH, "Месяц")
POSITION_COLUMNS = (
    Column("bought_mwh", MW, "Куплено, МВт·ч"),
    Column("sold_mwh", MW, "Продано, МВт·ч"),
    Column("obligation", MONEY, "Обязательства", "the cost of what was bought, without VAT"),
    Column("claim", MONEY, "Требования", "the cost of what was sold, without VAT"),
)
_GTP = Column("gtp", CODE, "ГТП", refers="balancing_gtps.gtp")
_ZONE = Column("zone", ANY_ZONE, "Ценовая зона")


def or_zero(name: str, kind: Number, ru: str, note: str = "") -> Column:
    return Column(name, kind, ru, note, optional=True, default=0)


def _flag(name: str, ru: str, note: str) -> Column:
    return Column(name, FLAG, ru, note, optional=True, default=False)


BALANCING_GTPS = Table(
    "balancing_gtps",
    "ГТП балансирующего рынка",
    "The GTPs that trade deviations. A zone's result needs all of its GTPs, or `market_totals`.",
    key=("gtp",),
    columns=(
        Column("gtp", CODE, "ГТП"),
        PARTICIPANT_COLUMN,
        _ZONE,
        Column(
            "role",
            Choice(
                {
                    "generation": ("генерация",),
                    "import": ("импорт",),
                    "regulated_load": ("регулируемая нагрузка",),
                    "consumption": ("потребление",),
                    "export": ("экспорт",),
                }
            ),
            "Тип ГТП",
        ),
        Column(
            "discipline_factor",
            FACTOR,
            "Коэффициент изменения доли",
            "multiplies a consumption or export GTP's weight in a surplus",
            optional=True,
            default=1,
        ),
        _flag("pumped_storage", "Потребление ГАЭС", "such load gets no share of a surplus"),
        _flag("transit", "Транзит между зонами", "such export gets no share of a surplus"),
        Column("territory", NON_PRICE_TERRITORY, "Территория", "if non-price", optional=True),
        _flag(
            "from_report",
            "Из отчёта АТС",
            "its hours are from the operator's report, so the case has only part of its zone",
        ),
    ),
    checks=(
        *(
            Check(flag, f"applies only to the role {role}", pl.col(flag) & (pl.col("role") != role))
            for flag, role in (("pumped_storage", "consumption"), ("transit", "export"))
        ),
        Check(
            "territory",
            "applies only to the zone non_price",
            pl.col("territory").is_not_null() & (pl.col("zone") != NON_PRICE_ZONE),
        ),
    ),
)

DEVIATIONS = Table(
    "deviations",
    "Отклонения",
    "Each GTP's hourly plan, its deviations by own and by external initiative, and their costs.",
    key=("gtp", "hour"),
    columns=(
        _GTP,
        Column("hour", HOUR, "Час"),
        Column("planned_mwh", MW, "Плановый объём"),
        Column("own_mwh", SIGNED_MW, "Собственная инициатива", "up is positive"),
        Column("external_mwh", SIGNED_MW, "Внешняя инициатива", "up is positive"),
        Column("own_cost", MONEY, "Стоимость ИС", "of the own deviation, in either direction"),
        Column("external_cost", MONEY, "Стоимость ИВ", "of the external one, likewise"),
    ),
    checks=tuple(
        Check(
            f"{each}_cost",
            f"is neither an obligation nor a claim, because {each}_mwh is 0",
            (pl.col(f"{each}_cost") != 0) & (pl.col(f"{each}_mwh") == 0),
        )
        for each in INITIATIVES
    ),
)


def _also_signed(rows: pl.DataFrame, case: Frames) -> pl.DataFrame:
    month = pl.col("hour").dt.truncate("1mo")
    signed = case[DEVIATIONS.name].select("gtp", _month=month).unique()
    both = rows.with_columns(_month=month).join(signed, on=("gtp", "_month"), how="semi")
    return both.sort("gtp", "hour").unique(("gtp", "_month"), keep="first", maintain_order=True)


_FINE = Number(PLACES, minimum=0, trim=True)
SPLIT_DEVIATIONS = Table(
    "split_deviations",
    "Отклонения по направлениям",
    "Deviations with up and down apart, so that an hour may have both. It is read from the "
    "operator's hourly reports, under any file names; it may also be given as an ordinary table.",
    key=("gtp", "hour"),
    columns=(
        _GTP,
        Column("hour", HOUR, "Час"),
        Column("planned_mwh", _FINE, "Плановый объём, МВт·ч"),
        *(
            or_zero(f"{each}_{way}_{figure}", _FINE, f"{what} {letters} {where}{unit}")
            for each, letters in zip(INITIATIVES, ("ИС", "ИВ"), strict=True)
            for way, where in zip(WAYS, ("вверх", "вниз"), strict=True)
            for figure, what, unit in (("mwh", "Объём", ", МВт·ч"), ("cost", "Стоимость", ""))
        ),
        or_zero("bilateral_mwh", _FINE, "Объём требований по ДД, МВт·ч", "as the contract's buyer"),
        or_zero("bilateral_cost", _FINE, "Требования по ДД"),
    ),
    checks=(Check("gtp", "has this month in deviations too", _also_signed, ("deviations",)),),
    native=NativeFormat(is_report, read_reports, partial(with_gtps, BALANCING_GTPS)),
)


def _at_a_consumer(column: str) -> Callable[[pl.DataFrame, Frames], pl.DataFrame]:
    def fails(rows: pl.DataFrame, case: Frames) -> pl.DataFrame:
        consumers = case[BALANCING_GTPS.name].filter(~pl.col("role").is_in(PRODUCING_ROLES))
        return rows.filter(pl.col(column) != 0).join(consumers, on="gtp", how="semi")

    return fails


BALANCING_ADDITIONS = Table(
    "balancing_additions",
    "Дополнительные суммы БР",
    "What S7 adds to a GTP's deviations in a month: losses and constraints under bilateral "
    "contracts, start-ups and regulation.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        _GTP,
        or_zero("bilateral_bought_mwh", MW, "Объём обязательств по ДД", "as the contract's seller"),
        or_zero("bilateral_sold_mwh", MW, "Объём требований по ДД", "as the contract's buyer"),
        or_zero("bilateral_obligation", MONEY, "Обязательства по ДД"),
        or_zero("bilateral_claim", MONEY, "Требования по ДД"),
        or_zero("start_up_claim", MONEY, "Требования за пуск"),
        or_zero("regulation_claim", MONEY, "Регулировочная инициатива"),
    ),
    checks=tuple(
        Check(name, "is only for generation and import", _at_a_consumer(name), ("balancing_gtps",))
        for name in ("start_up_claim", "regulation_claim")
    ),
)

BALANCING_CORRECTIONS = Table(
    "balancing_corrections",
    "Корректировки прошлых периодов",
    "Obligations and claims that a month takes on because of an error in an earlier one.",
    key=("month", "error", "gtp"),
    columns=(
        Column("month", MONTH, "Месяц", "in which the amounts are to be counted"),
        Column("error", CODE, "Нарушение", "one code for all the amounts that one error caused"),
        _GTP,
        or_zero("obligation", MONEY, "Обязательства"),
        or_zero("claim", MONEY, "Требования"),
        _flag(
            "board_decision",
            "Решение Наблюдательного совета",
            "the board decided to count them in this month; needed above 50 million roubles",
        ),
    ),
    checks=same_within(("month", "error"), "board_decision"),
)

BALANCING_PRELIMINARY = Table(
    "balancing_preliminary",
    "Предварительные суммы БР",
    "Each GTP's month before the zone's imbalance is shared (S7), and the sums that weigh it.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        _GTP,
        *POSITION_COLUMNS,
        Column("own_mwh", MW, "Собственная инициатива", "Σ|own deviation|"),
        Column("external_mwh", MW, "Внешняя инициатива", "Σ|external deviation|"),
        Column("active_hours", COUNT, "Часы с планом или фактом"),
        Column("disciplined_hours", COUNT, "Часы без отклонений", "own deviation under 2% of plan"),
        Column("disciplined_mwh", MW, "План в часы без отклонений"),
    ),
    checks=(
        Check(
            "disciplined_hours",
            "is above active_hours",
            pl.col("disciplined_hours") > pl.col("active_hours"),
        ),
    ),
    result=True,
    source="deviations",
)

BALANCING_RESULTS = Table(
    "balancing_results",
    "Итоги БР по ГТП",
    "Each GTP's final volumes and amounts, after the zone's surplus (S8) or deficit (S9).",
    key=("month", "gtp"),
    columns=(MONTH_COLUMN, _GTP, *POSITION_COLUMNS),
    result=True,
    source="deviations",
)

BALANCING_ZONES = Table(
    "balancing_zones",
    "Небаланс БР по зонам",
    "Each zone's imbalance, and what of it no GTP could take.",
    key=("month", "zone"),
    columns=(
        MONTH_COLUMN,
        _ZONE,
        Column("obligation", MONEY, "Предварительные обязательства"),
        Column("claim", MONEY, "Предварительные требования"),
        Column("imbalance", SIGNED_MONEY, "Небаланс", "positive: a surplus"),
        Column("remainder", SIGNED_MONEY, "Остаток", "final obligations − final claims"),
        Column(
            "case_share",
            SIGNED_MONEY,
            "Доля своих ГТП",
            "with market_totals: what the case's GTPs take of the imbalance; the obligations and "
            "claims are then theirs alone",
            optional=True,
        ),
    ),
    result=True,
    source="deviations",
)

BALANCING_ROUNDS = Table(
    "balancing_rounds",
    "Распределение небаланса БР",
    "Each round in which a zone's imbalance was shared, or shared again.",
    key=("month", "zone", "round"),
    columns=(
        MONTH_COLUMN,
        _ZONE,
        Column("round", COUNT, "Итерация"),
        Column(
            "pool",
            Choice({CONSUMERS: ("потребители",), PRODUCERS: ("поставщики",), EVERYONE: ("все",)}),
            "Группа",
        ),
        Column("gtps", COUNT, "Число ГТП"),
        Column("weight", Number(6, minimum=0), "Сумма весов", "MWh; shares use it unrounded"),
        Column("amount", MONEY, "Распределяется"),
        Column("left", MONEY, "Не размещено", "because of the one-rouble floors"),
    ),
    result=True,
    source="deviations",
)
