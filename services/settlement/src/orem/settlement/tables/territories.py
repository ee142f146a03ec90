"""The territories in which energy is settled."""

from orem.common.tables.kinds import Choice

PRICE_ZONES = "price_zones"
UNNAMED_NON_PRICE = "non_price"
NON_PRICE_TERRITORIES = {
    "arkhangelsk": ("Архангельская область",),
    "komi": ("Республика Коми", "Коми"),
    "second_non_price": ("вторая неценовая зона", "Дальний Восток", "НЦЗ Дальний Восток"),
    "kaliningrad": ("Калининградская область",),
}
NON_PRICE_TERRITORY = Choice(NON_PRICE_TERRITORIES)
TERRITORY = Choice(
    {
        PRICE_ZONES: ("ценовые зоны", "1", "2"),
        **NON_PRICE_TERRITORIES,
        UNNAMED_NON_PRICE: ("неценовая зона",),
    }
)
