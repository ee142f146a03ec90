"""Short cases by task, for one participant. Their example rows are synthetic."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from orem.common.tables.numbers import YEAR
from orem.common.tables.schema import FILE, ROW, Frames, Table
from orem.suite import catalogue

_MADE_UP = "пример: значение вымышлено, замените его"


@dataclass(frozen=True)
class Sheet:
    """`columns` and each of `rows` are separated by commas. With no rows, it may be left blank."""

    name: str
    hint: str  # in Russian, as the workbook is
    columns: str
    rows: tuple[str, ...] = ()

    @property
    def table(self) -> Table:
        return catalogue.table(self.name)

    @property
    def names(self) -> list[str]:
        return self.columns.split(",")

    def values(self) -> list[dict[str, Any]]:
        last = len(self.names) - 1
        return [
            {
                name: self.table.column(name).kind.parse(text) if text else None
                for name, text in zip(self.names, row.split(",", last), strict=True)
            }
            for row in self.rows
        ]


@dataclass(frozen=True)
class Task:
    title: str
    ru: str
    gives: str  # in Russian
    sheets: tuple[Sheet, ...]


def _parameters(hint: str, *rows: tuple[str, str, str]) -> Sheet:
    lines = tuple(f"{name},2011-01-01,{value},{note}" for name, value, note in rows)
    return Sheet("parameters", hint, "name,valid_from,value,note", lines)


def _february(row: str) -> tuple[str, ...]:
    hours = (datetime(2026, 2, 1) + timedelta(hours=n) for n in range(28 * 24))
    return tuple(row.format(hour=f"{hour:%Y-%m-%dT%H:%M}") for hour in hours)


_UNITS = Sheet(
    "units",
    "Строка на каждую единицу оборудования.",
    "unit,gem,gtp,plant,participant,zone,kind,installed_mw",
    (
        "ПРИМЕР-ТГ1,ПРИМЕР-ГЕМ1,ПРИМЕР-ГТП,ПРИМЕР-ТЭЦ,ПРИМЕР,1,thermal,110",
        "ПРИМЕР-ТГ2,ПРИМЕР-ГЕМ2,ПРИМЕР-ГТП,ПРИМЕР-ТЭЦ,ПРИМЕР,1,thermal,180",
    ),
)
_LIMITS = ("month,unit,limit_mw", ("2026-02,ПРИМЕР-ТГ1,5", "2026-02,ПРИМЕР-ТГ2,10"))
_AVAILABLE = ",".join(f"available_{month:02}" for month in range(1, 13))

TASKS = {
    "plant": Task(
        "My plant's limits and bill",
        "Ограничения и оплата мощности моей станции",
        "Регистрируемые ограничения, недопоставка и стоимость мощности КОМ за месяц.",
        (
            _UNITS,
            Sheet(
                "gtp_months",
                "Строка на каждую ГТП и месяц.",
                "month,gtp,max_supply_mw,auction_mw",
                ("2026-02,ПРИМЕР-ГТП,290,280",),
            ),
            Sheet("declared_limits", "Заявленное ограничение каждой ЕГО на месяц.", *_LIMITS),
            Sheet("base_limits", "Базовое ограничение каждой ЕГО на тот же месяц.", *_LIMITS),
            Sheet(
                "telemetry",
                "Почасовая нагрузка. Нужна, только если заявленное ограничение меньше базового.",
                "unit,hour,mw",
            ),
            Sheet("auction_zones", "Цена КОМ вашей зоны.", "year,zone,price", ("2026,1,222222",)),
            Sheet(
                "auction_volumes",
                "Объём, отобранный в КОМ на месяц.",
                "month,gtp,selected_mw",
                ("2026-02,ПРИМЕР-ГТП,280",),
            ),
            Sheet(
                "capacity_months",
                "Месяцы, за которые нужна оплата.",
                "month,zone,season_factor",
                ("2026-02,1,1.111",),
            ),
            Sheet(
                "capacity_reductions",
                "Прочие снижения и собственные нужды, если они были.",
                "month,gtp,other_mw,own_use_mw",
            ),
            _parameters(
                "Коэффициенты, которых нет в исходных регламентах.",
                ("capacity_indexation", "1.234", _MADE_UP),
                ("shortfall_1_factor", "1", "постановление Правительства № 1172"),
                ("shortfall_2_factor", "1.234", _MADE_UP),
                ("unreadiness_factor", "", "нужен, только если снижения больше всей мощности"),
            ),
        ),
    ),
    "purchases": Task(
        "My purchases",
        "Моя покупка мощности",
        "Ваша доля стоимости мощности КОМ; если заполнить листы ДПМ, то и авансы с доплатой.",
        (
            Sheet(
                "peaks",
                "Нерегулируемое пиковое потребление каждой вашей ГТП.",
                "month,gtp,participant,zone,free_flow_zone,region,peak_mw",
                ("2026-02,ПРИМЕР-ГТП,ПРИМЕР,1,ПРИМЕР-ЗСП,ПРИМЕР-РЕГИОН,50",),
            ),
            Sheet(
                "market_totals",
                "Итоги всей ценовой зоны за месяц.",
                "month,zone,peak_mw,capacity_amount",
                ("2026-02,1,111111,22222222222",),
            ),
            Sheet("dpm_objects", "Для ДПМ: объекты.", "object,seller,supply_from,modernised"),
            Sheet("dpm_prices", "Для ДПМ: цена объекта за месяц.", "month,object,price"),
            Sheet(
                "dpm_volumes",
                "Для ДПМ: ваши авансовые и фактические объёмы.",
                "month,object,buyer_gtp,buyer,advance_mw,actual_mw",
            ),
            _parameters("Нужны только для ДПМ.", ("advance_share", "", "без неё берётся 1")),
        ),
    ),
    "deviations": Task(
        "My deviations",
        "Мои отклонения",
        "Обязательства и требования на балансирующем рынке. Вместо листов ГТП и отклонений можно "
        "положить в одну папку с этой книгой почасовой отчёт АТС; тогда очистите эти листы.",
        (
            Sheet(
                "balancing_gtps",
                "Строка на каждую ГТП.",
                "gtp,participant,zone,role",
                ("ПРИМЕР-ГТП,ПРИМЕР,1,consumption",),
            ),
            Sheet(
                "deviations",
                "Строка на каждый час месяца. Объёмы в МВт·ч; отклонение вниз — со знаком минус.",
                "gtp,hour,planned_mwh,own_mwh,external_mwh,own_cost,external_cost",
                _february("ПРИМЕР-ГТП,{hour},50,2,0,3000,0"),
            ),
            Sheet(
                "market_totals",
                "Итоги всей зоны. Дефицит — со знаком минус; два последних столбца нужны при "
                "профиците.",
                "month,zone,imbalance,own_mwh,external_mwh,disciplined_mwh",
                ("2026-02,1,-111111111,1111111,,",),
            ),
            _parameters(
                "Нужны только при профиците.",
                ("surplus_consumer_share", "", "нужна, только если небаланс больше нуля"),
            ),
        ),
    ),
    "bid": Task(
        "My bid",
        "Моя заявка на КОМ",
        "Цена КОМ, отбор ваших ГЕМ и ваш доход при разном предложении остальных продавцов.",
        (
            _UNITS,
            Sheet(
                "bids",
                "Строка на каждую ЕГО. Пустая цена — ценопринимающая заявка.",
                f"year,unit,submitted_at,price,consent,service_life_h,hours_run,{_AVAILABLE}",
                (
                    "2029,ПРИМЕР-ТГ1,2026-02-10T12:00,,true,220000,90000" + ",110" * 12,
                    "2029,ПРИМЕР-ТГ2,2026-02-10T12:00,250000,true,220000,90000" + ",180" * 12,
                ),
            ),
            Sheet(
                "auctions",
                "Год поставки и срок приёма заявок.",
                "year,bids_open,bids_close",
                ("2029,2026-02-02T09:00,2026-02-13T18:00",),
            ),
            Sheet(
                "demand",
                "Спрос вашей зоны из извещения СО.",
                "year,zone,volume_mw,price_1,price_2,demand_response_mw,hydro_cap_mw,renewables_mw",
                ("2029,1,155555,333333,222222,0,0,0",),
            ),
            Sheet(
                "other_supply",
                "Ваша оценка предложения остальных, блоками. Пустая цена — ценопринимание.",
                "year,zone,block,volume_mw,price",
                ("2029,1,ПРИМЕР-ценопринимание,163000,", "2029,1,ПРИМЕР-дорогие,3000,310000"),
            ),
        ),
    ),
}


def examples_left(frames: Frames) -> Iterator[str]:
    """A made-up figure that was left in a template must not pass for the user's."""
    for sheet in (sheet for task in TASKS.values() for sheet in task.sheets):
        given, table = frames.get(sheet.name), sheet.table
        if given is None or given.is_empty() or not given[FILE][0].endswith(f"[{table.ru}]"):
            continue
        kinds = {name: table.column(name).kind for name in sheet.names}
        told = [n for n, kind in kinds.items() if not (kind.dtype.is_temporal() or kind is YEAR)]
        made_up = [row for row in sheet.values() if row.get("note", _MADE_UP) == _MADE_UP]
        if made_up and len(told) > 1:
            rows = pl.DataFrame({n: kinds[n].column_of([row[n] for row in made_up]) for n in told})
            if (left := given.join(rows, on=told, how="semi", nulls_equal=True)).height:
                yield (
                    f"{given[FILE][0]}: {left.height} rows, the first of them row "
                    f"{min(left[ROW])}, are the template's made-up example"
                )
