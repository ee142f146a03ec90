"""The auction's commands, tables and events, as other services and systems see them."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

import polars as pl
from pydantic import Field

from orem.common.contracts.base import Command, Event, Fact, Model, Name
from orem.common.contracts.demand import ZONE_COLUMN
from orem.common.contracts.registry import GEM_COLUMN, GTP_COLUMN, UNIT_COLUMN, YEAR_COLUMN
from orem.common.tables.dates import DATE, MOMENT, MONTH
from orem.common.tables.kinds import ANY_ZONE, CODE, FLAG, TEXT, Choice
from orem.common.tables.numbers import MONEY, MW, SIGNED_MW, Number
from orem.common.tables.schema import Check, Column, Table, not_before

MONTH_COLUMN = Column("month", MONTH, "Месяц")
GEM_STATUS = Choice(
    {
        "selected": ("отобрана",),
        "not_selected": ("не отобрана",),
        "rejected": ("отклонена",),
        "no_bid": ("нет заявки",),
        "mandatory": ("обязательная покупка",),
        "must_run": ("вынужденный режим",),
    }
)
_FROM_BIDS = "bids"

AUCTIONS = Table(
    "auctions",
    "Отборы",
    "The bidding window of each delivery year's auction.",
    key=("year",),
    columns=(
        YEAR_COLUMN,
        Column("bids_open", MOMENT, "Начало приёма заявок"),
        Column("bids_close", MOMENT, "Окончание приёма заявок"),
        Column(
            "published_on",
            DATE,
            "Дата публикации",
            "of the notice; blank: the last day allowed (D7)",
            optional=True,
        ),
    ),
    checks=(
        not_before("bids_close", "bids_open"),
        Check(
            "published_on",
            "is after bids_close",
            pl.col("published_on") > pl.col("bids_close").dt.date(),
        ),
    ),
)

AUCTION_ZONES = Table(
    "auction_zones",
    "Итоги по зонам",
    "Each zone's price, supply and flow (A6, A7).",
    key=("year", "zone"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("price", MONEY, "Цена", "roubles per MW a month"),
        Column("supply_mw", MW, "Предложение, МВт", "December, as counted"),
        Column("import_mw", SIGNED_MW, "Переток в зону, МВт", "negative: export"),
    ),
    result=True,
    source=_FROM_BIDS,
)

AUCTION_GEMS = Table(
    "auction_gems",
    "Итоги по ГЕМ",
    "What became of each GEM, and why (A2 to A5).",
    key=("year", "gem"),
    columns=(
        YEAR_COLUMN,
        GEM_COLUMN,
        Column("zone", ANY_ZONE, "Ценовая зона", optional=True),
        Column("status", GEM_STATUS, "Итог"),
        Column("offered_mw", MW, "Предложено, МВт", "December, before the zone's caps", blank=True),
        Column("price", MONEY, "Цена заявки", "after screening", blank=True),
        Column("reason", TEXT, "Причина", optional=True),
    ),
    result=True,
    source=_FROM_BIDS,
)

AUCTION_VOLUMES = Table(
    "auction_volumes",
    "Объёмы по итогам КОМ",
    "Each GTP's monthly volumes (A8).",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        Column("mandatory_mw", MW, "Обязательная покупка, МВт"),
        Column("must_run_mw", MW, "Вынужденный режим, МВт"),
        Column("selected_mw", MW, "Отобрано, МВт"),
        Column("not_selected_mw", MW, "Не отобрано, МВт"),
        Column("noncompliant_mw", MW, "Не соответствует, МВт"),
        Column(
            "selected_price",
            Number(11, minimum=0, trim=True),
            "Цена отобранного",
            "the mean, where earlier auctions selected some of it; blank: the zone's price",
            optional=True,
        ),
    ),
    result=True,
    source=_FROM_BIDS,
)

GEM_VOLUMES = Table(
    "gem_volumes",
    "Отобрано по ГЕМ",
    "Each selected GEM's monthly volume, for its own supplier (A8).",
    key=("month", "gem"),
    columns=(
        MONTH_COLUMN,
        GEM_COLUMN,
        Column("selected_mw", MW, "Отобрано, МВт"),
        Column("price", MONEY, "Цена", "of the auction that selected it", optional=True),
    ),
    result=True,
    source=_FROM_BIDS,
)

AUCTION_UNITS = Table(
    "auction_units",
    "Заявленная мощность ЕГО",
    "Each unit's monthly availability in the bid that counted (A1).",
    key=("month", "unit"),
    columns=(
        MONTH_COLUMN,
        UNIT_COLUMN,
        Column("gtp", GTP_COLUMN.kind, "ГТП", "its GTP in the month, as the auction knew it"),
        Column("available_mw", MW, "Располагаемая мощность, МВт"),
        Column("noncompliant", FLAG, "Не соответствует"),
    ),
    result=True,
    source=_FROM_BIDS,
)

EARLIER_SELECTIONS = Table(
    "earlier_selections",
    "Отобрано ранее",
    "What earlier auctions selected for a year, as in their `gem_volumes`. Rows for a year make "
    "its auction a corrective one (A9).",
    key=("month", "gem"),
    columns=(
        MONTH_COLUMN,
        GEM_COLUMN,
        Column("selected_mw", MW, "Отобрано, МВт"),
        Column("price", MONEY, "Цена", "blank: the corrective auction's price", optional=True),
    ),
)

WATER_BIDS = Table(
    "water_bids",
    "Заявки ГЭС и ГАЭС",
    "What the hydro cap (D6) needs of the bids, once the window has closed. It holds no price, and "
    "lists only zones whose cap must be derived.",
    key=("year", "zone", "plant", "counts_as"),
    columns=(
        YEAR_COLUMN,
        ZONE_COLUMN,
        Column("plant", CODE, "Станция"),
        Column("counts_as", Choice({"hydro": ("ГЭС",), "pumped_storage": ("ГАЭС",)}), "Учёт"),
        Column("installed_mw", Number(3, positive=True), "Установленная мощность, МВт"),
        Column("storage_mw", MW, "Заявлено ГАЭС, МВт", "December's; 0 for hydro"),
    ),
    result=True,
    source=_FROM_BIDS,
)

_Year = Annotated[int, Field(ge=1991, le=2100)]
_Mw = Annotated[Decimal, Field(ge=0, max_digits=18, decimal_places=3)]
_Hours = Annotated[Decimal, Field(ge=0, max_digits=18, decimal_places=3)]


class UnitOffer(Model):
    unit: Name
    price: Annotated[Decimal, Field(ge=1, max_digits=18, decimal_places=2)] | None = None
    consent: bool
    service_life_h: Annotated[_Hours, Field(gt=0)] | None
    hours_run: _Hours | None
    available_mw: Annotated[tuple[_Mw, ...], Field(min_length=12, max_length=12)]


class SubmitBid(Command):
    """A plant's bid. The broker's clock gives its time, and the subject its sender."""

    owner = "auction"
    private = True

    participant: Name
    year: _Year
    plant: Name
    units: Annotated[tuple[UnitOffer, ...], Field(min_length=1)]


class CloseBidWindow(Command):
    """Ends a year's bidding, so that its auction can clear."""

    owner = "auction"

    year: _Year


class BidReceipt(Fact):
    owner = "auction"
    private = True
    identity = ("year", "participant", "plant", "submitted_at")

    participant: str
    year: int
    plant: str
    submitted_at: datetime


class BidAccepted(BidReceipt):
    """The bid is stored. It counts unless a later one replaces it."""


class BidRefused(BidReceipt):
    """The bid does not count, and the plant's earlier bid stands."""

    reason: str


class BidWindowClosed(Event):
    """A year's bidding is over."""

    owner = "auction"

    year: int
    bids: bool = False  # some had come as commands


class ZoneFigures(Model):
    zone: int
    price: Decimal
    supply_mw: Decimal
    import_mw: Decimal


class AuctionCleared(Fact):
    """A delivery year's prices and volumes."""

    owner = "auction"
    identity = ("year",)

    year: int
    zones: tuple[ZoneFigures, ...]
