"""Tables that only the auction reads."""

import polars as pl

from orem.common.contracts.auction import GEM_STATUS, MONTH_COLUMN
from orem.common.contracts.auction import GEM_VOLUMES as GEM_VOLUMES
from orem.common.contracts.demand import ZONE_COLUMN
from orem.common.contracts.registry import (
    BID_PRICE,
    GEM_COLUMN,
    PARTICIPANT_COLUMN,
    UNIT_COLUMN,
    YEAR_COLUMN,
)
from orem.common.tables.dates import MOMENT
from orem.common.tables.kinds import CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import MONEY, MW, QUANTITY, SHARE, Integer, Number
from orem.common.tables.schema import Check, Column, Frames, Table

AVAILABLE = tuple(f"available_{month:02}" for month in range(1, 13))
_SUBMITTED = Column("submitted_at", MOMENT, "Время подачи")


def _mixed_prices(bids: pl.DataFrame, case: Frames) -> pl.DataFrame:
    price = pl.col("price").fill_null(1)
    gems = case["units"].select("unit", "gem").unique("unit")
    if "unit_changes" in case:  # a changed unit is checked when its year's GEMs are known
        gems = gems.join(case["unit_changes"], on="unit", how="anti")
    rows = bids.join(gems, on="unit", maintain_order="left")
    return rows.filter(price != price.first().over("year", "gem", "submitted_at"))


BIDS = Table(
    "bids",
    "Заявки",
    "Bids, a row for each unit. A plant's rows with one `submitted_at` are one bid.",
    key=("year", "unit", "submitted_at"),
    columns=(
        Column("year", YEAR_COLUMN.kind, "Год", "delivery year", refers="auctions.year"),
        UNIT_COLUMN,
        _SUBMITTED,
        Column("price", BID_PRICE, "Цена", "blank: price-taking", blank=True),
        Column("consent", FLAG, "Согласие", "to have the price brought within the rules"),
        Column(
            "service_life_h",
            Number(3, positive=True, trim=True),
            "Парковый ресурс, ч",
            "blank: the plant's bid is refused",
            blank=True,
        ),
        Column(
            "hours_run",
            Number(3, minimum=0, trim=True),
            "Наработка, ч",
            "blank: the plant's bid is refused",
            blank=True,
        ),
        *(Column(name, MW, f"Располагаемая мощность {name[-2:]}") for name in AVAILABLE),
    ),
    checks=(
        Check("price", "differs between the rows of one GEM's bid", _mixed_prices, ("units",)),
    ),
)

CLOSED_WINDOWS = Table(
    "closed_windows",
    "Закрытые окна",
    "Years whose bidding is over. `orem run` and CloseBidWindow add to it by themselves.",
    key=("year",),
    columns=(YEAR_COLUMN,),
)

BID_RECEIPTS = Table(
    "bid_receipts",
    "Квитанции",
    "Each bid's receipt or refusal (A1).",
    key=("year", "plant", "submitted_at"),
    columns=(
        YEAR_COLUMN,
        Column("plant", CODE, "Станция"),
        _SUBMITTED,
        Column("participant", CODE, "Участник"),
        Column("accepted", FLAG, "Принята"),
        Column("counts", FLAG, "Учтена", "it is the plant's last accepted bid"),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="bids",
)

_AUCTION_YEAR = Column("year", YEAR_COLUMN.kind, "Год", "delivery year", refers="auctions.year")

_BLOCK = Column("block", CODE, "Блок", "any name")

OTHER_SUPPLY = Table(
    "other_supply",
    "Прочее предложение",
    "Other sellers' bids in blocks, for a case that holds only part of a zone. A block is taken "
    "whole, as a GEM is (A5).",
    key=("year", "zone", "block"),
    columns=(
        _AUCTION_YEAR,
        ZONE_COLUMN,
        _BLOCK,
        Column("volume_mw", MW, "Объём, МВт", "December, as counted"),
        Column("price", BID_PRICE, "Цена", "blank: price-taking", optional=True),
    ),
)

AUCTION_BLOCKS = Table(
    "auction_blocks",
    "Итоги по блокам",
    "What became of each block of `other_supply`, and why (A5).",
    key=("year", "zone", "block"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        _BLOCK,
        Column("status", GEM_STATUS, "Итог"),
        Column("offered_mw", MW, "Предложено, МВт"),
        Column("price", MONEY, "Цена заявки", "1 for a price-taking bid"),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source="bids and other_supply",
)

SUPPLY_SENSITIVITY = Table(
    "supply_sensitivity",
    "Чувствительность к предложению",
    "The auction cleared again with all of one zone's `other_supply` smaller or larger: that "
    "zone's price, and each bidder's volume and income in both zones (A5 to A8).",
    key=("year", "zone", "change_percent", "participant"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("change_percent", Integer(-100), "Изменение, %", "of each of the zone's blocks"),
        PARTICIPANT_COLUMN,
        Column("other_mw", MW, "Прочее предложение, МВт"),
        Column("price", MONEY, "Цена", "roubles per MW a month"),
        Column("selected_mw", MW, "Отобрано, МВт", "in December"),
        Column("income", MONEY, "Доход за год", "selected volume × the auction price, without VAT"),
    ),
    result=True,
    source="bids and other_supply",
)

GEM_FEATURES = Table(
    "gem_features",
    "Особенности ГЕМ",
    "What the auction must know of a GEM beyond the registers (A2, A3, A8, D6).",
    key=("year", "gem"),
    columns=(
        _AUCTION_YEAR,
        GEM_COLUMN,
        Column(
            "successor",
            CODE,
            "ГЕМ после модернизации",
            "the GEM whose modernisation or DPM contract rebuilds this one; it may be the same GEM",
            optional=True,
            refers=GEM_COLUMN.refers,
        ),
        Column("importer", FLAG, "Импорт", optional=True, default=False),
        Column("run_of_river_storage", FLAG, "ГАЭС по водотоку", optional=True, default=False),
    ),
)

EARLIER_VOLUMES = Table(
    "earlier_volumes",
    "Объёмы прошлых КОМ",
    "Each unit's December availability as the auctions for earlier years counted it: last year's "
    "for plant under modernisation, and five years' for hydro in the old edition (A3).",
    key=("year", "unit"),
    columns=(
        YEAR_COLUMN,
        UNIT_COLUMN,
        Column("december_mw", MW, "Мощность в декабре, МВт"),
        Column("gem", CODE, "ГЕМ", "its GEM then; blank: the same as now", optional=True),
    ),
)

WATER_REGIMES = Table(
    "water_regimes",
    "Водный режим ГЭС",
    "Old edition: a hydro plant's means over the five winters before year Z, which fix its "
    "December volume (A3).",
    key=("year", "plant"),
    columns=(
        _AUCTION_YEAR,
        Column("plant", CODE, "Станция", refers="units.plant"),
        Column("efficiency", SHARE, "КПД"),
        Column("head_m", QUANTITY, "Напор, м"),
        Column("mean_flow_m3s", QUANTITY, "Средний расход, м³/с"),
        Column("least_flow_m3s", QUANTITY, "Наименьший расход, м³/с", "that the water rules allow"),
        Column("max_mw", MW, "Наибольшая мощность, МВт", "under technical and network limits"),
        Column(
            "max_flow_m3s",
            QUANTITY,
            "Наибольший расход, м³/с",
            "under ice and tailwater limits",
            optional=True,
        ),
        Column(
            "characteristic_mw",
            MW,
            "По характеристикам, МВт",
            "the output that the units' energy characteristics give, in place of formula 1",
            optional=True,
        ),
    ),
    checks=(
        Check(
            "least_flow_m3s",
            "must not be above mean_flow_m3s",
            pl.col("least_flow_m3s") > pl.col("mean_flow_m3s"),
        ),
    ),
)

ANNULMENTS = Table(
    "annulments",
    "Отмена итогов КОМ",
    "Zones whose result the Supervisory Board annulled. The auction is then repeated (A9).",
    key=("year", "zone"),
    columns=(_AUCTION_YEAR, ZONE_COLUMN),
)

REPEAT_SUPPLIERS = Table(
    "repeat_suppliers",
    "Поставщики повторного КОМ",
    "Findings and statements that apply in a zone whose result is annulled (A9).",
    key=("year", "participant"),
    columns=(
        _AUCTION_YEAR,
        Column("participant", CODE, "Участник", refers="units.participant"),
        Column("flagged", FLAG, "Признаки манипулирования", "by the antimonopoly service"),
        Column(
            "consent", FLAG, "Согласие", "by its statement; blank: as in its bids", optional=True
        ),
    ),
)

AUCTION_REGISTER = Table(
    "auction_register",
    "Реестр итогов КОМ",
    "The public register: each selected GEM and its supplier (A8).",
    key=("year", "gem"),
    columns=(YEAR_COLUMN, GEM_COLUMN, PARTICIPANT_COLUMN, ZONE_COLUMN),
    result=True,
    source="bids",
)

ZONE_VOLUMES = Table(
    "zone_volumes",
    "Отобрано по зонам",
    "The public register: the volume selected in each zone and month (A8).",
    key=("month", "zone"),
    columns=(MONTH_COLUMN, ZONE_COLUMN, Column("selected_mw", MW, "Отобрано, МВт")),
    result=True,
    source="bids",
)

ANTIMONOPOLY_LIST = Table(
    "antimonopoly_list",
    "Перечень для ФАС",
    "Every bid that counted, with its outcome in the first auction. After an annulment, also the "
    "GEMs of the annulled zones that the repeat did not select (A8, A9).",
    key=("year", "round", "gem"),
    columns=(
        YEAR_COLUMN,
        Column("round", Choice({"first": ("первый",), "repeat": ("повторный",)}), "Отбор"),
        GEM_COLUMN,
        PARTICIPANT_COLUMN,
        ZONE_COLUMN,
        Column("asked_price", MONEY, "Заявленная цена", "1 for a price-taking bid"),
        Column("price", MONEY, "Цена заявки", "after screening"),
        Column("offered_mw", MW, "Предложено, МВт"),
        Column("status", GEM_STATUS, "Итог"),
    ),
    result=True,
    source="bids",
)
