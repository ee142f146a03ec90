"""What the auction knows of a GEM and of a bid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from orem.common.periods import first_whole_month

PRICE_TAKING = Decimal("1.00")
ZERO_MW = Decimal("0.000")
DECEMBER = 12
MODERNISATION = "modernisation"
EARLIER_AUCTION = "earlier_auction"


@dataclass(frozen=True)
class UnitBid:
    unit: str
    submitted_at: datetime
    price: Decimal | None  # None: price-taking
    consent: bool
    service_life_h: Decimal | None
    hours_run: Decimal | None
    available_mw: tuple[Decimal, ...]  # January to December


@dataclass(frozen=True)
class Supply:
    """An entry of the mandatory-purchase or the must-run register."""

    kind: str  # the contract, or the reason for must-run status
    volume_mw: Decimal
    supply_from: date
    supply_to: date
    price: Decimal | None = None  # of the earlier auction that selected it

    def covers(self, month: date) -> bool:
        return first_whole_month(self.supply_from) <= month <= self.supply_to


@dataclass(frozen=True)
class Successor:
    """The modernisation or DPM contract under which a GEM's plant is rebuilt."""

    gem: str
    contract: Supply

    def begun_by(self, month: date) -> bool:
        return first_whole_month(self.contract.supply_from) <= month


@dataclass(frozen=True)
class Cover:
    """R7 for a GTP of unbuilt plant. `required` is None if its supplier covers itself."""

    given: Decimal
    required: Decimal | None

    @property
    def short(self) -> bool:
        return self.required is not None and self.given < self.required


class Place(NamedTuple):
    gem: str
    gtp: str


@dataclass(frozen=True)
class Gem:
    code: str
    gtp: str
    zone: int
    installed_mw: Mapping[str, Decimal]  # by unit
    hydro: bool = False
    noncompliant: frozenset[str] = frozenset()
    admitted: bool = True
    price_taker_only: bool = False
    price_cap: Decimal | None = None
    must_run_refused: bool = False
    contracts: tuple[Supply, ...] = ()
    must_run: Supply | None = None
    bid: tuple[UnitBid, ...] = ()  # its units' rows in the bid that counts
    participant: str = ""
    importer: bool = False
    cover: Cover | None = None
    successor: Successor | None = None
    last_year_mw: Decimal | None = None  # set if it is under modernisation in December
    # Old edition: the December availability that stands in for a hydro bid's.
    water_mw: Decimal | None = None
    # In a repeated auction: the cap on a flagged supplier, and the consent of its statement.
    repeat_cap: Decimal | None = None
    repeat_consent: bool | None = None
    bid_refusal: str | None = None  # set if the plant's only bids are ones that A1 refuses
    idle: frozenset[str] = frozenset()  # its units that are out of service on 1 December
    # By month: its units that are not yet in this GEM and GTP.
    elsewhere: Mapping[date, Mapping[str, Place]] = field(default_factory=dict)

    @property
    def december_installed_mw(self) -> Mapping[str, Decimal]:
        return {unit: mw for unit, mw in self.installed_mw.items() if unit not in self.idle}

    @property
    def gtps(self) -> set[str]:
        return {self.gtp, *(p.gtp for places in self.elsewhere.values() for p in places.values())}

    def gtp_of(self, unit: str, month: date) -> str:
        places = self.elsewhere.get(month)
        return places[unit].gtp if places and unit in places else self.gtp

    def earlier_price(self, month: date) -> Decimal | None:
        contract = self.contract_in(month)
        return contract.price if contract else None

    @property
    def asked(self) -> Decimal:
        return self.bid[0].price or PRICE_TAKING

    def replaced_in(self, month: date) -> bool:
        """Whether supply under the modernisation contract that replaces it has begun."""
        after = self.successor
        return after is not None and after.contract.kind == MODERNISATION and after.begun_by(month)

    def contract_in(self, month: date) -> Supply | None:
        for contract in self.contracts:
            if contract.covers(month):
                return contract
        return None

    def must_run_in(self, month: date) -> Supply | None:
        return self.must_run if self.must_run and self.must_run.covers(month) else None

    def bids_in(self, month: date) -> bool:
        """Whether neither register holds it then."""
        return not (self.contract_in(month) or self.must_run_in(month))

    def available_mw(self, month: int) -> Decimal:
        if month == DECEMBER and self.water_mw is not None:
            return self.water_mw
        return self._available_mw[month - 1]

    def noncompliant_mw(self, month: int) -> Decimal:
        return self._noncompliant_mw[month - 1]

    @cached_property
    def _available_mw(self) -> list[Decimal]:
        return _by_month(self.bid)

    @cached_property
    def _noncompliant_mw(self) -> list[Decimal]:
        return _by_month([row for row in self.bid if row.unit in self.noncompliant])

    def compliant_mw(self, month: int) -> Decimal:
        return self._compliant_mw[month - 1]

    @cached_property
    def _compliant_mw(self) -> list[Decimal]:
        if not self.noncompliant and self.water_mw is None:
            return self._available_mw
        months = range(1, DECEMBER + 1)
        return [max(ZERO_MW, self.available_mw(m) - self.noncompliant_mw(m)) for m in months]


def _by_month(rows: Sequence[UnitBid]) -> list[Decimal]:
    if not rows:
        return [ZERO_MW] * DECEMBER
    months = zip([ZERO_MW] * DECEMBER, *(row.available_mw for row in rows), strict=True)
    return [sum(volumes, ZERO_MW) for volumes in months]
