"""The totals that let one participant work out its own shares."""

from orem.common.tables.dates import MONTH
from orem.common.tables.kinds import ANY_ZONE, CODE, Choice
from orem.common.tables.numbers import MONEY, MW, SIGNED_MONEY, Number
from orem.common.tables.schema import Column, Table
from orem.settlement.tables.capacity import AREA_KIND


def _total(name: str, kind: Number, ru: str, note: str) -> Column:
    return Column(name, kind, ru, note, optional=True)


MARKET_TOTALS = Table(
    "market_totals",
    "Итоги рынка",
    "A zone's totals, as the operator publishes them. A row says that the case holds only part of "
    "that zone.",
    key=("month", "zone"),
    columns=(
        Column("month", MONTH, "Месяц"),
        Column("zone", ANY_ZONE, "Ценовая зона"),
        _total("peak_mw", MW, "Пиковое потребление зоны, МВт", "all buyers' unregulated peak"),
        _total("capacity_amount", MONEY, "Стоимость мощности КОМ", "all sellers', without VAT"),
        _total(
            "capacity_advance",
            MONEY,
            "Авансы за мощность КОМ",
            "all sellers', both advances together, without VAT; blank: there are none",
        ),
        _total(
            "capacity_penalty",
            MONEY,
            "Штрафы за неготовность",
            "all sellers'; blank: other sellers' penalties are not shared",
        ),
        _total("imbalance", SIGNED_MONEY, "Небаланс", "a surplus is positive"),
        _total("own_mwh", MW, "Собственная инициатива, МВт·ч", "the sum of |own deviation|"),
        _total(
            "external_mwh",
            MW,
            "Внешняя инициатива, МВт·ч",
            "the sum of |external deviation| of generation, import and regulated load",
        ),
        _total(
            "disciplined_mwh",
            MW,
            "Объём с соблюдением графика, МВт·ч",
            "the sum of the consumers' weights in a surplus",
        ),
    ),
)

AREA_PEAKS = Table(
    "area_peaks",
    "Пики ЗСП и субъектов",
    "All buyers' unregulated peak in a free-flow zone or a region, for a refusal sum that is "
    "shared there (S1). A row says that the case holds only part of that area.",
    key=("month", "shared_in", "area"),
    columns=(
        Column("month", MONTH, "Месяц"),
        Column(
            "shared_in",
            Choice({name: AREA_KIND.options[name] for name in ("free_flow_zone", "region")}),
            "Распределяется в",
        ),
        Column("area", CODE, "Территория", "the code of that zone or region"),
        Column("peak_mw", MW, "Нерегулируемый пик, МВт"),
    ),
)
