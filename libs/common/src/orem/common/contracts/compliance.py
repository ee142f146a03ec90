"""The compliance service's commands, tables and events, as other services and systems see them."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from orem.common.contracts.auction import MONTH_COLUMN
from orem.common.contracts.base import Command, Event, Fact, Model, Name
from orem.common.contracts.registry import GTP_COLUMN
from orem.common.periods import moscow_time
from orem.common.tables.dates import HOUR
from orem.common.tables.numbers import MW, SIGNED_MW
from orem.common.tables.schema import Column, Table

# A batch of this size stays below the broker's limit on a message.
LARGEST_BATCH = 2000

GTP_MONTHS = Table(
    "gtp_months",
    "ГТП по месяцам",
    "The GTPs and months whose limits and shortfalls are wanted.",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        Column("max_supply_mw", MW, "Предельный объём поставки, МВт", "the supply limit"),
        Column(
            "auction_mw",
            MW,
            "Заявлено в КОМ, МВт",
            "blank: from the auction's bids",
            optional=True,
        ),
    ),
)

_OUTSIDE = "blank outside the price zones if nothing is declared"
_SUM = "its units' sum; blank for hydro and waste-fired plant"
GTP_LIMITS = Table(
    "gtp_limits",
    "Ограничения ГТП",
    "Each GTP's registered limit and the shortfalls that follow from it (L2 to L4, L6).",
    key=("month", "gtp"),
    columns=(
        MONTH_COLUMN,
        GTP_COLUMN,
        Column("limit_mw", SIGNED_MW, "Ограничение, МВт", _OUTSIDE, optional=True),
        Column("available_mw", SIGNED_MW, "Располагаемая мощность, МВт", _OUTSIDE, optional=True),
        Column("shortfall_1_mw", MW, "Снижение 1, МВт", "Δ¹: the auction's bid allowed for it"),
        Column("shortfall_2_mw", MW, "Снижение 2, МВт", "Δ²: below what the auction was told"),
        Column("declared_mw", SIGNED_MW, "Заявленное ограничение, МВт", _SUM, optional=True),
        Column("base_mw", SIGNED_MW, "Базовое ограничение, МВт", _SUM, optional=True),
    ),
    result=True,
    source="gtp_months",
)


def _whole_hour(moment: datetime) -> datetime:
    return HOUR.parse(moscow_time(moment).isoformat())


class Reading(Model):
    unit: Name
    hour: Annotated[datetime, AfterValidator(_whole_hour)]
    mw: Annotated[Decimal, Field(max_digits=18, decimal_places=3)] | None
    valid: bool = True


class SubmitTelemetry(Command):
    """A batch of hourly readings. For one unit and hour, the batch issued last counts.

    `issued_at` is the sender's own time, so that the order of delivery decides nothing.
    """

    owner = "compliance"
    private = True

    participant: Name
    issued_at: Annotated[datetime, AfterValidator(moscow_time)]
    readings: Annotated[tuple[Reading, ...], Field(min_length=1, max_length=LARGEST_BATCH)]

    @model_validator(mode="after")
    def _each_hour_once(self) -> Self:
        if len({(each.unit, each.hour) for each in self.readings}) < len(self.readings):
            raise ValueError("a batch holds one unit's hour twice")
        return self


class TelemetryReceipt(Event):
    owner = "compliance"
    private = True

    participant: str
    issued_at: datetime
    readings: int


class TelemetryAccepted(TelemetryReceipt):
    """The batch is stored, or was already."""


class TelemetryRefused(TelemetryReceipt):
    """None of the batch counts."""

    reason: str


class LimitsRegistered(Fact):
    """A month's limits and shortfalls, in all. `results` holds each GTP's."""

    owner = "compliance"
    identity = ("month",)

    month: date
    gtps: int
    limit_mw: Decimal
    shortfall_1_mw: Decimal
    shortfall_2_mw: Decimal
