"""The rows of a cleared auction's own tables."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from orem.auction.rules.auction import Auction
from orem.auction.rules.model import ZERO_MW, Gem
from orem.auction.rules.volumes import VOLUMES, by_gtp
from orem.auction.tables import GEM_VOLUMES
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AUCTION_UNITS,
    AUCTION_VOLUMES,
    AUCTION_ZONES,
)
from orem.common.money import exact
from orem.common.periods import months_of
from orem.common.tables.schema import Table

_NO_VOLUMES = dict.fromkeys(VOLUMES, ZERO_MW)


def gems_by_gtp(auction: Auction) -> dict[str, list[Gem]]:
    """A GEM is under each GTP that holds any of its units in the year."""
    found: dict[str, list[Gem]] = defaultdict(list)
    for gem in auction.gems.values():
        for gtp in gem.gtps:
            found[gtp].append(gem)
    return found


def part_mw(auction: Auction, gem: Gem, column: str, month: date, gtp: str) -> Decimal:
    """The GTP's part of one of the GEM's volumes."""
    volume_mw = auction.volumes_of(gem.code)[month].get(column, ZERO_MW)
    return by_gtp(gem, column, month, volume_mw).get(gtp, ZERO_MW)


def selected_price(auction: Auction, gems: list[Gem], month: date, gtp: str) -> Fraction | None:
    """The mean price of the GTP's selected volume, if an earlier auction's price is in it."""
    if all(gem.earlier_price(month) is None for gem in gems):
        return None
    parts = {gem.code: exact(part_mw(auction, gem, "selected_mw", month, gtp)) for gem in gems}
    worth = sum(mw * exact(auction.price_in(code, month)) for code, mw in parts.items())
    return Fraction(worth) / sum(parts.values()) if any(parts.values()) else None


def result_rows(auction: Auction) -> Iterator[tuple[Table, dict[str, Any]]]:
    year, months, gtps = auction.year, months_of(auction.year), gems_by_gtp(auction)
    for zone, cleared in auction.clearing.zones.items():
        yield AUCTION_ZONES, {"year": year, "zone": zone, "price": cleared.price, **vars(cleared)}
    volumes: dict[tuple[date, str], dict[str, Any]] = {
        (month, gtp): {"month": month, "gtp": gtp, **_NO_VOLUMES}
        for gtp in gtps
        for month in months
    }
    for code, gem in auction.gems.items():
        result = auction.result(code)
        yield AUCTION_GEMS, {"year": year, "gem": code, "zone": gem.zone, **vars(result)}
        for month, own in auction.volumes_of(code).items():
            for column, volume_mw in own.items():
                if month not in gem.elsewhere:
                    volumes[month, gem.gtp][column] += volume_mw
                    continue
                for gtp, mw in by_gtp(gem, column, month, volume_mw).items():
                    volumes[month, gtp][column] += mw
            if "selected_mw" in own:
                sold = {"selected_mw": own["selected_mw"], "price": auction.price_in(code, month)}
                yield GEM_VOLUMES, {"month": month, "gem": code, **sold}
        for row in gem.bid:
            unit = {"gtp": gem.gtp, "unit": row.unit, "noncompliant": row.unit in gem.noncompliant}
            for month, available_mw in zip(months, row.available_mw, strict=True):
                bid = {"month": month, "available_mw": available_mw, **unit}
                if month in gem.elsewhere:
                    bid["gtp"] = gem.gtp_of(row.unit, month)
                yield AUCTION_UNITS, bid
    for (month, gtp), total in volumes.items():
        if auction.corrective:
            total["selected_price"] = selected_price(auction, gtps[gtp], month, gtp)
        yield AUCTION_VOLUMES, total
