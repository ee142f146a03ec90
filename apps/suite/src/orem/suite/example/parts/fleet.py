"""Participants and their plant: at scale 1, 2,500 units in 1,500 GEMs and 1,000 GTPs."""

from decimal import Decimal
from typing import Any

from orem.common.contracts.registry import PARTICIPANTS, UNITS
from orem.suite.example.draft import Draft, Part

# The kinds of each 20 GTPs. A plant has two GTPs, and every third plant is in zone 2.
_KINDS = (
    *("thermal", "thermal", "nuclear", "nuclear", "hydro", "hydro"),
    *("thermal", "thermal", "solar", "wind", "thermal", "thermal"),
    *("run_of_river", "pumped_storage", "thermal", "waste"),
    *("thermal", "thermal", "thermal", "thermal"),
)
_SIZES_MW = {
    "thermal": (25, 50, 60, 100, 110, 200),
    "nuclear": (220, 440),
    "hydro": (100, 200),
    "run_of_river": (10, 25),
    "pumped_storage": (50, 100),
    "solar": (15, 25),
    "wind": (25, 50),
    "waste": (20, 35),
}


def _build(draft: Draft) -> None:
    owners = draft.count(200, least=6)
    draft.add(
        PARTICIPANTS,
        (
            {"participant": f"PART{n:04}", "name": f"Synthetic participant {n}"}
            for n in range(owners)
        ),
    )
    units: list[dict[str, Any]] = []
    for number in range(draft.count(1000, least=20)):
        plant, kind = number // 2, _KINDS[number % len(_KINDS)]
        zone = 2 if plant % 3 == 2 else 1
        for gem in ((0, 0), (0, 0, 1))[number % 2]:
            unit = {
                "unit": f"U{len(units):05}",
                "gem": f"M{number:04}{gem}",
                "gtp": f"GEN{number:04}",
                "plant": f"S{plant:04}",
                "name": f"Synthetic plant {plant}",
                "participant": f"PART{plant % owners:04}",
                "zone": zone,
                "kind": kind,
                "installed_mw": draft.random.choice(_SIZES_MW[kind]),
                "region": f"R{zone}{plant % draft.count(30, least=2):02}",
                "free_flow_zone": f"FZ{zone}{plant % 2}",
            }
            if kind == "thermal":
                unit["steam_mpa"] = Decimal(draft.random.choice(("8.8", "12.8", "23.5")))
                unit["turbine_year"] = draft.random.randint(1960, 2015)
                unit["load_factor"] = draft.between(2, 70) / 100
            units.append(unit)
    draft.add(UNITS, units)


FLEET = Part(10, _build)
