"""What the energy rules share: a month's position, the roles of a GTP and the two editions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, Self

from orem.common.rulebook import Edition

NO_MONEY = Decimal("0.00")
NO_VOLUME = Decimal("0.000")
ONE_ROUBLE = Decimal("1.00")
# These sell by deviating up. Consumption, export and regulated load sell by deviating down.
PRODUCING_ROLES = ("generation", "import")


@dataclass(frozen=True)
class Position:
    """What a GTP or a participant bought and sold in a month, and for how much."""

    bought_mwh: Decimal = NO_VOLUME
    sold_mwh: Decimal = NO_VOLUME
    obligation: Decimal = NO_MONEY
    claim: Decimal = NO_MONEY

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        return cls(*(row[name] for name in FIGURES))

    def priced(self, obligation: Decimal, claim: Decimal) -> "Position":
        return Position(self.bought_mwh, self.sold_mwh, obligation, claim)

    @property
    def net(self) -> Decimal:
        return self.obligation - self.claim


FIGURES = tuple(each.name for each in fields(Position))


def total(positions: Iterable[Position]) -> Position:
    listed = [Position(), *positions]
    return Position(*(sum(map(attrgetter(name), listed)) for name in FIGURES))


def around_august_2017(edition: Edition) -> tuple[Edition, Edition]:
    """The amendments of August 2017 renamed these rules' terms and kept their arithmetic."""
    return (
        replace(edition, name="old", end=date(2017, 7, 31)),
        replace(edition, name="new", start=date(2017, 8, 1)),
    )
