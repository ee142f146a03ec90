"""Contracts, their notices and history, must-run orders, guarantees and a plant's metering."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import polars as pl

from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.fleet import Row
from orem.common.periods import months_of
from orem.registry.calculations.conditions import by
from orem.registry.tables.collateral import PLEDGES
from orem.registry.tables.conditions import GEM_CONDITIONS
from orem.registry.tables.metering import LOAD_FACTOR_DECLARATIONS, METER_POINTS, METER_READINGS
from orem.registry.tables.registers import (
    AVAILABILITY_CORRECTIONS,
    AVAILABILITY_HISTORY,
    CONTRACT_NOTICES,
    MUST_RUN_GRANTS,
    SUPPLY_CONTRACTS,
)
from orem.suite.example.draft import YEAR, Draft, Part
from orem.suite.example.metering import write_archive

_HELD = YEAR - 3  # bids close on 14 February
_AFTER_FIRST_ISSUE, _TOO_LATE = date(_HELD, 2, 3), date(_HELD, 2, 10)
_RENEWABLES = {
    "solar": "renewable_solar_wind",
    "wind": "renewable_solar_wind",
    "waste": "renewable_hydro_waste",
}
# By a GTP's place in each hundred; these are thermal, but for the new nuclear one.
_IDLE, _WITHDRAWN, _ENDING, _CORRECTED = 7, 10, 17, 0
_CONTRACTS = {
    **dict.fromkeys((_CORRECTED, _IDLE, _ENDING, 21, 40, 47, 60, 81), "dpm"),
    3: "new_nuclear_hydro",
    _WITHDRAWN: "modernisation",
    66: "modernisation",
}
_MUST_RUN, _LATE_ORDER = (14, 54), 16
_RERATED, _UNBUILT, _METERED = 2, 11, 19


def _contracts(draft: Draft, gtps: list[list[Row]]) -> None:
    contracts, history, notices, corrections = [], [], [], []
    for number, units in enumerate(gtps):
        place, gtp = number % 100, units[0]["gtp"]
        kind = _RENEWABLES.get(units[0]["kind"]) or _CONTRACTS.get(place)
        if kind is None:
            continue
        size, key = sum(unit["installed_mw"] for unit in units), {"gtp": gtp, "contract": kind}
        ends = date(YEAR, 6, 30) if place == _ENDING else date(YEAR + 8, 12, 31)
        start = date(YEAR - 6, 1, 15)
        contracts.append(key | {"capacity_mw": size, "supply_from": start, "supply_to": ends})
        if place in (_WITHDRAWN, _ENDING):
            received = _AFTER_FIRST_ISSUE if place == _WITHDRAWN else _TOO_LATE
            notice = {"notice": "withdrawal", "received_on": received}
            notices.append(key | notice | {"date": date(YEAR - 1, 9, 30)})
        if place == _CORRECTED:
            month = {"gtp": gtp, "month": date(_HELD - 1, 12, 1)}
            corrections.append(month | {"received_on": _AFTER_FIRST_ISSUE, "available_mw": size})
        if place in _CONTRACTS:
            for day in (date(_HELD - 2, 12, 1), *months_of(_HELD - 1)):
                idle = place == _IDLE and day.year == _HELD - 1
                mw = 0 if idle else size * draft.between(88, 99) / 100
                row = {"supply_limit_mw": 0 if idle else size, "available_mw": mw}
                history.append(row | {"month": day, "gtp": gtp})
    draft.add(SUPPLY_CONTRACTS, contracts)
    draft.add(CONTRACT_NOTICES, notices)
    draft.add(AVAILABILITY_HISTORY, history)
    draft.add(AVAILABILITY_CORRECTIONS, corrections)


def _must_run(draft: Draft, gtps: list[list[Row]]) -> None:
    received = dict.fromkeys(_MUST_RUN, date(_HELD - 1, 11, 20)) | {_LATE_ORDER: _TOO_LATE}
    draft.add(
        MUST_RUN_GRANTS,
        (
            {"year": YEAR, "gem": units[0]["gem"], "received_on": day, "reason": "heat"}
            for number, units in enumerate(gtps)
            if (day := received.get(number % 100))
        ),
    )


def _metering(draft: Draft, units: list[Row]) -> None:
    """Old turbines that came to the market in December: one idles, one runs and one declares."""
    old = pl.col("gtp") == units[0]["gtp"]
    changed = {"steam_mpa": Decimal("8.8"), "turbine_year": 1964, "load_factor": None}
    fleet = draft.tables[UNITS]
    turbines = UNITS.frame(unit | changed for unit in units)
    draft.tables[UNITS] = pl.concat([fleet.filter(~old), turbines]).sort("unit")
    since = date(_HELD - 1, 12, 1)
    conditions = ({"year": YEAR, "gem": gem, "trading_from": since} for gem in by(units, "gem"))
    draft.add(GEM_CONDITIONS, conditions)
    *metered, declaring = units
    declaration = {"load_factor": Decimal("0.31"), "received_on": date(_HELD, 1, 20)}
    draft.add(LOAD_FACTOR_DECLARATIONS, [declaration | {"year": YEAR, "unit": declaring["unit"]}])
    for number, (unit, percent) in enumerate(zip(metered, ((0, 9), (30, 70)), strict=True), 1):
        point = {"point": f"99{number:013}", "channel": "02"}
        draft.add(METER_POINTS, [point | {"unit": unit["unit"]}])
        readings = (
            {
                "hour": datetime(since.year, since.month, 1) + timedelta(hours=hour),
                "kwh": unit["installed_mw"] * 10 * draft.between(*percent),
                "commercial": hour % 200 < 195,
            }
            for hour in range(31 * 24)
        )
        draft.add(METER_READINGS, (point | reading for reading in readings))
    draft.writers[METER_READINGS] = write_archive


def _new_plant(draft: Draft, units: list[Row], guarantor: str) -> None:
    """Its owner's guarantee does not count, and a third party's does."""
    built = {"date": date(YEAR - 2, 10, 1), "change": "commissioning"}
    draft.add(
        UNIT_CHANGES,
        (built | {"unit": u["unit"], "max_available_mw": u["installed_mw"]} for u in units),
    )
    owner, size = units[0]["participant"], sum(unit["installed_mw"] for unit in units)
    pledge = {"year": YEAR, "participant": owner, "gtp": units[0]["gtp"], "form": "guarantee"}
    pledge |= {"amount": size * 200_000, "received_on": date(_HELD, 1, 20)}
    draft.add(
        PLEDGES,
        (
            pledge | {"pledge": f"GUARANTEE-{number}", "guarantor": party}
            for number, party in enumerate((owner, guarantor), 1)
        ),
    )
    draft.supply(guarantor_rate="150000")


def _build(draft: Draft) -> None:
    gtps = list(by(draft.rows(UNITS), "gtp").values())
    _contracts(draft, gtps)
    _must_run(draft, gtps)
    _metering(draft, gtps[_METERED])
    unit = gtps[_RERATED][0]
    _new_plant(draft, gtps[_UNBUILT], guarantor=unit["participant"])
    raised = dict.fromkeys(("installed_mw", "max_available_mw"), unit["installed_mw"] + 10)
    change = {"date": date(_HELD, 7, 1), "unit": unit["unit"], "change": "rerating"}
    draft.add(UNIT_CHANGES, [change | raised])


REGISTRY = Part(15, _build)
