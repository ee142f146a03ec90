"""a year of 80020 files to load factors"""

import tempfile
import zipfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks.timing import orem_cost
from tests.rules.registry.support import NEW, message, point
from tests.support import write_case

UNITS = 100


def write_metered_case(folder, units):
    """Each unit has one channel, with every half-hour of 2024."""
    rows = (f"U{n},M{n},G{n},S{n},P,1,thermal,25,9,1960" for n in range(units))
    head = "unit,gem,gtp,plant,participant,zone,kind,installed_mw,steam_mpa,turbine_year"
    points = ["point,unit", *(f"P{n},U{n}" for n in range(units))]
    write_case(folder, auctions=NEW, units="\n".join([head, *rows]), meter_points="\n".join(points))
    with zipfile.ZipFile(folder / "80020.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(366):
            day = f"{date(2024, 1, 1) + timedelta(number):%Y%m%d}"
            body = "".join(
                point(*((n + number * half) ** 2 % 2003 for half in range(48)), code=f"P{n}")
                for n in range(units)
            )
            archive.writestr(f"{day}.xml", message(body, day))


def measure():
    with tempfile.TemporaryDirectory() as name:
        case, out = Path(name) / "case", Path(name) / "out"
        write_metered_case(case, UNITS)
        cost = orem_cost("run", case, "--out", out)
    yield f"{UNITS} units, {UNITS * 366 * 48:,} half-hours in a zip archive: {cost}"
