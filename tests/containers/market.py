"""What the fault test asks of the suite, and what an undisturbed suite answers."""

from datetime import UTC, datetime, timedelta

import polars as pl

from orem.auction.tables import AVAILABLE, BIDS
from orem.common.contracts.auction import SubmitBid, UnitOffer
from orem.common.periods import moscow_time
from orem.common.tables.schema import FILE, ROW
from orem.common.tables.writer import write_csv
from orem.suite.cases import load_case, submission
from orem.suite.operations.access import Outsider, Role
from orem.suite.results import Results
from tests.support import CASES, orem

YEAR, PLANTS, PARTICIPANTS = 2028, 40, 4


def month_cases(folder):
    """The example, an amendment of it, and the example again: each is posted to the ledger."""
    assert orem("example", folder).returncode == 0
    frames = load_case(folder).frames
    cost = pl.when(pl.int_range(pl.len()) % 10 > 0).then("own_cost").otherwise(0)
    amended = frames["deviations"].with_columns(own_cost=cost).cast(frames["deviations"].schema)
    return [frames, frames | {"deviations": amended}, frames]


class LiveAuction:
    """A case with its window open today, and its bids taken out for the participants to send.

    It is not the example's auction, many of whose rules go by the window's date.
    """

    def __init__(self):
        frames, now = load_case(CASES / "auction-ties").frames, moscow_time(datetime.now(UTC))
        owner = pl.format("OWNER-{}", pl.col("plant").rank("dense") % PARTICIPANTS)
        units = frames["units"].with_columns(participant=owner)
        window = frames["auctions"].with_columns(bids_close=now + timedelta(days=1))
        rows = frames.pop(BIDS.name).join(units.select("unit", "plant", "participant"), on="unit")
        last = rows.filter(pl.col("submitted_at") == pl.col("submitted_at").max().over("plant"))
        self.bids = list(map(_bid, last.sort("unit").partition_by("plant")[:PLANTS]))
        self.outsiders = {Outsider(Role.PARTICIPANT, bid.participant) for bid in self.bids}
        self.case = frames | {"units": units, "auctions": window.cast(frames["auctions"].schema)}

    def case_with(self, bids):
        placed = bids.with_row_index(ROW, 2).with_columns(pl.lit("bids.csv").alias(FILE))
        return self.case | {BIDS.name: placed}


def _bid(rows):
    units = [
        UnitOffer(**r, available_mw=[r[month] for month in AVAILABLE]) for r in rows.to_dicts()
    ]
    names = {name: rows[name][0] for name in ("participant", "plant")}
    return SubmitBid(year=YEAR, units=units, **names)


def repriced(bid, scenario, change):
    units = [u.model_copy(update={"price": u.price and u.price + change}) for u in bid.units]
    return bid.model_copy(update={"scenario": scenario, "units": tuple(units)})


def bids_table(timed_bids):
    rows = (
        {"year": bid.year, "submitted_at": time}
        | vars(unit)
        | dict(zip(AVAILABLE, unit.available_mw, strict=True))
        for time, bid in timed_bids
        for unit in bid.units
    )
    return BIDS.frame(rows).sort(BIDS.key)


def write_tables(results, folder):
    results.raise_for_status()
    folder.mkdir(parents=True, exist_ok=True)
    for table in results.tables:
        write_csv(table, results.frame(table), folder / f"{table.name}.csv")
    return len(results.tables)


async def undisturbed(calm, scenario, cases, folder):
    for frames in cases:
        reports = await calm.submit(*submission(frames, scenario))
    write_tables(Results(calm.views, scenario, reports), folder)
