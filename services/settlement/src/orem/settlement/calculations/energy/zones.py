"""Each zone's month with its imbalance shared (S8, S9), and its rows in the results."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from typing import Any

from orem.common.calculation import Inputs
from orem.common.parameters import Supplied
from orem.common.rulebook import Edition
from orem.settlement.rules.energy.imbalance import (
    CONSUMER_SHARE,
    Gtp,
    Sharing,
    edition_for,
    imbalance_of,
    share_imbalance,
)
from orem.settlement.rules.energy.model import Position, total
from orem.settlement.tables.energy import BALANCING_GTPS, BALANCING_PRELIMINARY

_COPIED = [each.name for each in fields(Gtp) if each.name != "position"]


@dataclass(frozen=True)
class ZoneMonth:
    month: date
    zone: int
    gtps: dict[str, Gtp]
    consumer_share: Supplied | None  # only with a surplus

    @cached_property
    def sharing(self) -> Sharing:
        share = self.consumer_share
        return share_imbalance(self.gtps, share.value if share else None)

    @property
    def edition(self) -> Edition:
        return edition_for(self.sharing.imbalance, self.month)

    @property
    def key(self) -> dict[str, Any]:
        return {"month": self.month, "zone": self.zone}

    def row(self) -> dict[str, Any]:
        sums = vars(total(gtp.position for gtp in self.gtps.values()))
        shared = {"imbalance": self.sharing.imbalance, "remainder": self.sharing.remainder}
        return self.key | sums | shared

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
    rows = inputs.frame(BALANCING_PRELIMINARY).join(inputs.frame(BALANCING_GTPS), on="gtp")
    zones: dict[tuple[date, int], dict[str, Gtp]] = defaultdict(dict)
    for row in rows.sort("month", "zone", "gtp").to_dicts():
        zones[row["month"], row["zone"]][row["gtp"]] = gtp_of(row)
    return [
        ZoneMonth(
            month,
            zone,
            gtps,
            inputs.parameters.get(CONSUMER_SHARE, month) if imbalance_of(gtps) > 0 else None,
        )
        for (month, zone), gtps in zones.items()
    ]
