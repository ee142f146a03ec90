"""Each zone's month with its imbalance shared (S8, S9), and its rows in the results."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property
from typing import Any

from orem.common.calculation import Inputs
from orem.common.errors import InputError, Problem, Problems
from orem.common.parameters import Supplied
from orem.common.rulebook import Edition
from orem.common.tables.kinds import ANY_ZONE
from orem.settlement.calculations.energy.own_data import (
    months_with_totals,
    sign_of_part,
    total_problem,
    weight_problems,
)
from orem.settlement.rules.energy.imbalance import (
    CONSUMER_SHARE,
    Gtp,
    Sharing,
    edition_for,
    imbalance_of,
    share_imbalance,
)
from orem.settlement.rules.energy.model import NO_MONEY, Position, total
from orem.settlement.rules.energy.own_share import (
    OTHER_POOL,
    WEIGHT_OF,
    ZoneTotals,
    share_of_totals,
    taken,
    takers,
)
from orem.settlement.rules.energy.preliminary import S7
from orem.settlement.tables.energy import BALANCING_GTPS, BALANCING_PRELIMINARY
from orem.settlement.tables.market import MARKET_TOTALS

_Row = dict[str, Any]
_COPIED = [each.name for each in fields(Gtp) if each.name != "position"]


@dataclass(frozen=True)
class ZoneMonth:
    month: date
    zone: int
    gtps: dict[str, Gtp]
    consumer_share: Supplied | None = None  # only where a surplus is split
    totals: ZoneTotals | None = None  # only for a part of the zone
    is_shared: bool = True  # false where the imbalance is not known
    doubt: str | None = None  # why, without totals, the GTPs seem to be only a part

    @cached_property
    def sharing(self) -> Sharing:
        share = self.consumer_share.value if self.consumer_share else None
        if not self.is_shared:
            return share_of_totals(self.gtps, ZoneTotals(NO_MONEY))
        if self.totals:
            return share_of_totals(self.gtps, self.totals, share)
        return share_imbalance(self.gtps, share)

    @property
    def edition(self) -> Edition:
        if not self.is_shared:
            return S7.on(self.month)
        return edition_for(self.sharing.imbalance, self.month)

    @property
    def key(self) -> dict[str, Any]:
        return {"month": self.month, "zone": self.zone}

    @property
    def where(self) -> str:
        return f"in {self.month:%Y-%m}, zone {ANY_ZONE.show(self.zone)}"

    def row(self) -> dict[str, Any]:
        sums = vars(total(gtp.position for gtp in self.gtps.values()))
        shared = {"imbalance": self.sharing.imbalance, "remainder": self.sharing.remainder}
        own = {"case_share": taken(self.sharing) if self.totals else None}
        return self.key | sums | shared | own

    def round_row(self, number: int) -> dict[str, Any]:
        each = self.sharing.rounds[number - 1]
        figures = {name: getattr(each, name) for name in ("pool", "weight", "amount", "left")}
        return self.key | figures | {"round": number, "gtps": len(each.weights)}

    def round_rows(self) -> Iterator[dict[str, Any]]:
        return map(self.round_row, range(1, len(self.sharing.rounds) + 1))

    def gtp_rows(self) -> Iterator[dict[str, Any]]:
        for code, position in self.sharing.positions.items():
            yield {"month": self.month, "gtp": code, **vars(position)}


def gtp_of(row: dict[str, Any]) -> Gtp:
    """From a row of balancing_preliminary joined to balancing_gtps."""
    return Gtp(position=Position.of(row), **{name: row[name] for name in _COPIED})


def zone_months(inputs: Inputs) -> list[ZoneMonth]:
    joined = inputs.frame(BALANCING_PRELIMINARY).join(inputs.frame(BALANCING_GTPS), on="gtp")
    grouped: dict[tuple[date, int], list[_Row]] = defaultdict(list)
    for row in joined.sort("month", "zone", "gtp").to_dicts():
        grouped[row["month"], row["zone"]].append(row)
    totals = {(row["month"], row["zone"]): row for row in inputs.rows(MARKET_TOTALS)}
    zones, problems = [], Problems()
    for key, rows in grouped.items():
        zone = ZoneMonth(*key, {row["gtp"]: gtp_of(row) for row in rows})
        if key in totals:
            zones.append(_with_totals(inputs, zone, rows, totals[key], problems))
        else:
            zones.append(_without_totals(inputs, zone, rows, problems))
    problems.raise_if_any()
    return zones


def _consumer_share(inputs: Inputs, month: date, problems: Problems) -> Supplied | None:
    try:
        return inputs.parameters.get(CONSUMER_SHARE, month)
    except InputError as error:
        problems.add(*(each for each in error.problems if each not in problems.found))
        return None


def _spans_territories(rows: list[_Row]) -> bool:
    return len({row["territory"] for row in rows if row["active_hours"]} - {None}) > 1


def _with_totals(
    inputs: Inputs, zone: ZoneMonth, rows: list[_Row], given: _Row, problems: Problems
) -> ZoneMonth:
    if given["imbalance"] is None:
        if any(gtp.weight(pool) for gtp in zone.gtps.values() for pool in WEIGHT_OF):
            message = "is blank, and the shares of the case's GTPs in the balancing market need it"
            problems.add(total_problem(given, "imbalance", message))
        return replace(zone, is_shared=False)
    if _spans_territories(rows):
        message = "is one territory's, but the case has GTPs in several; run each as its own case"
        problems.add(total_problem(given, "imbalance", message))
    totals = ZoneTotals(**{each.name: given[each.name] for each in fields(ZoneTotals)})
    pools = takers(zone.gtps, totals.imbalance).keys() & OTHER_POOL.keys()
    is_split = any(totals.weight(OTHER_POOL[pool]) != 0 for pool in pools)
    share = _consumer_share(inputs, zone.month, problems) if is_split else None
    problems.add(*weight_problems(given, totals, zone.gtps, share.value if share else None))
    return replace(zone, totals=totals, consumer_share=share)


def _without_totals(
    inputs: Inputs, zone: ZoneMonth, rows: list[_Row], problems: Problems
) -> ZoneMonth:
    if any(row["from_report"] for row in rows):
        return replace(zone, is_shared=False, doubt="the operator's report is one participant's")
    if _spans_territories(rows):
        return replace(zone, is_shared=False, doubt="its GTPs are in several territories")
    doubt = sign_of_part(rows, has_other_totals=lambda: bool(months_with_totals(inputs, zone.zone)))
    if imbalance_of(zone.gtps) <= 0:
        return replace(zone, doubt=doubt)
    share = _consumer_share(inputs, zone.month, problems)
    if doubt and not share:
        message = f"the case looks like only a part {zone.where}: {doubt}; if so, give its totals"
        problems.add(Problem(message, MARKET_TOTALS.name, label=MARKET_TOTALS.ru))
    return replace(zone, consumer_share=share, doubt=doubt)
