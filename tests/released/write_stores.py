"""Writes stores.tar.xz: stores and audit bundles of format 1, from synthetic cases.

Run it by its path with the released package installed, and not this one:
    python tests/released/write_stores.py
"""

import asyncio
import shutil
import sqlite3
import tarfile
import tempfile
import tomllib
from contextlib import closing
from datetime import datetime
from pathlib import Path

from orem.common.contracts.auction import BidAccepted, CloseBidWindow, SubmitBid, UnitOffer
from orem.common.contracts.compliance import Reading, SubmitTelemetry
from orem.suite import catalogue
from orem.suite.analysis.changes import SetCells
from orem.suite.analysis.local import run_whatif
from orem.suite.cases import load_case, submission
from orem.suite.example import write_example
from orem.suite.local import local_suite
from orem.suite.registers.bundle import write_bundle
from orem.suite.run import run_case
from orem.suite.workspace import stored_views

ARCHIVE = Path(__file__).with_name("stores.tar.xz")
SCENARIOS = Path(__file__).parent.parent / "scenarios"
MONTHS = SCENARIOS / "expect" / "months"
JANUARY = MONTHS / "revised-limit-not-billed" / "1-jan"


def run_all(out, *cases, bundle=False):
    for case in cases:
        run_case(case, out)
    (out / "report.html").unlink()
    if bundle:
        with stored_views(out) as views:
            write_bundle(views, out / "audit.zip")


def example(root):
    """Run, corrected, and tried with another demand."""
    first, case = root.parent / "first", root.parent / "corrected"
    write_example(first)
    demand = shutil.copytree(first, case) / "demand.csv"
    demand.write_text(demand.read_text().replace("225000.00", "226000.00"))
    run_all(root / "example", first, case, bundle=True)
    dearer = SetCells("demand", "price_1", "230000", {"zone": "1"})
    run_whatif(root / "example", "dearer", [dearer])


def months(root):
    for folder in sorted(MONTHS.iterdir()):
        steps = tomllib.loads((folder / "expect.toml").read_text())["runs"]
        run_all(root / folder.name, *(folder / step for step in steps), bundle=True)
    run_all(root / "january", JANUARY, bundle=True)


async def deployed(root):
    """An open window with a bid, a cleared one, telemetry, and cases that were refused."""
    auction = load_case(SCENARIOS / "cases" / "auction-by-hand").frames
    del auction["bids"]
    window = auction["auctions"]
    auction["auctions"] = window.with_columns(bids_close=datetime(2099, 1, 1)).cast(window.schema)
    offer = UnitOffer(
        unit="A-1",
        price=100,
        consent=True,
        service_life_h=1000,
        hours_run=1,
        available_mw=[40] * 12,
    )
    names, january = catalogue.calculations(), load_case(JANUARY).frames
    async with local_suite(root / "deployed" / "store") as suite:
        client = suite.client
        for scenario in ("official", "cleared"):
            await suite.submit(*submission(auction, scenario, close_windows=False))
            async with client.events([BidAccepted]) as receipts:
                terms = {"participant": "OWNER-1", "year": 2028, "plant": "PLANT-A"}
                await client.send(SubmitBid(scenario=scenario, units=[offer], **terms))
                await anext(receipts)
        await client.send(CloseBidWindow(scenario="cleared", year=2028))
        await client.settled("cleared", names, {"closed_windows": 1})
        for scenario in ("metered", "refused"):
            await suite.submit(*submission(january, scenario))
        reading = Reading(unit="U", hour=datetime(2025, 1, 31, 23), mw=80)
        issued = {"participant": "S", "issued_at": datetime(2025, 2, 1)}
        await client.send(SubmitTelemetry(scenario="metered", readings=[reading], **issued))
        await client.settled("metered", names, {"telemetry": 1})
        lacking = {name: rows for name, rows in january.items() if name != "units"}
        await suite.submit(*submission(lacking, "refused"))


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder) / "stores"
        (root / "deployed" / "store").mkdir(parents=True)
        asyncio.run(asyncio.wait_for(deployed(root), 300))
        example(root)
        months(root)
        for file in root.rglob("*.sqlite"):
            with closing(sqlite3.connect(file)) as store:
                store.execute("VACUUM")
        with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
            for file in sorted(root.rglob("*")):
                if file.suffix in (".sqlite", ".csv", ".zip"):
                    archive.add(file, file.relative_to(root), filter=anonymous)


if __name__ == "__main__":
    main()
