"""Each participant's money in a scenario, by the measures that a comparison uses."""

from collections.abc import Callable

import polars as pl

from orem.common.calculation import Inputs
from orem.common.columnar import divide_rounded, scaled, unscaled
from orem.common.contracts.auction import AUCTION_VOLUMES, AUCTION_ZONES
from orem.common.contracts.registry import UNITS
from orem.common.fleet import Fleet
from orem.common.tables.numbers import MONEY
from orem.settlement.obligations import is_market, obligation_tables
from orem.suite.results import Results

_UNITS_PER_KOPECK = 10 ** (3 + 11 - 2)  # a volume's places and a mean price's, less money's


def _owners(results: Results, year: int) -> pl.DataFrame:
    """By the register that the year's auction was held on."""
    own = results.within(str(year))
    fleet = Fleet.of(Inputs((own if own.has(UNITS) else results).frame))
    return fleet.owners().with_columns(year=pl.lit(year, pl.Int64))


def auction_value(results: Results) -> pl.DataFrame:
    """Selected MW × its auction's price, over all months, before delivery and indexation."""
    volumes = results.frame(AUCTION_VOLUMES).with_columns(
        year=pl.col("month").dt.year().cast(pl.Int64)
    )
    if volumes.is_empty():
        return pl.DataFrame(schema={"participant": pl.String, "amount": MONEY.dtype})
    owners = pl.concat(_owners(results, year) for year in volumes["year"].unique())
    zones = results.frame(AUCTION_ZONES)
    priced = volumes.join(owners, on=["year", "gtp"]).join(zones, on=["year", "zone"])
    price = pl.coalesce("selected_price", pl.col("price").cast(volumes.schema["selected_price"]))
    kopecks = divide_rounded((scaled("selected_mw") * scaled(price)).sum(), _UNITS_PER_KOPECK)
    return priced.group_by("participant").agg(amount=unscaled(kopecks, 2))


def settled_amounts(results: Results) -> pl.DataFrame:
    """Claims less obligations of every kind, without VAT, in the months that the case settles."""
    owed = pl.concat(results.frame(table) for table in obligation_tables())
    sides = [
        owed.select(participant="creditor", amount="amount"),
        owed.select(participant="debtor", amount=-pl.col("amount")),
    ]
    own = pl.concat(sides).filter(~is_market("participant"))
    return own.group_by("participant").agg(pl.col("amount").sum())


# Each gives the columns `participant` and `amount`.
MEASURES: dict[str, Callable[[Results], pl.DataFrame]] = {
    "selected capacity at the auction's price": auction_value,
    "claims less obligations, without VAT": settled_amounts,
}
