"""The totals that let one participant work out its own shares."""

from orem.common.tables.dates import MONTH
from orem.common.tables.kinds import ANY_ZONE
from orem.common.tables.numbers import MONEY, MW, SIGNED_MONEY, Number
from orem.common.tables.schema import Column, Table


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
