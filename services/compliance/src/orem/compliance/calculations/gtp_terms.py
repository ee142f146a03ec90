"""A month's GTPs: their capacity, their auction volume, and the limits of L3 and L4."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import polars as pl

from orem.common.contracts.auction import AUCTION_UNITS, AUCTION_VOLUMES
from orem.common.contracts.compliance import GTP_MONTHS
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.money import Exact, round_mw
from orem.common.periods import last_day
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.common.trace import Cell
from orem.compliance.calculations.rows import Row, cell_of, grouped, listing
from orem.compliance.calculations.unit_months import UnitMonths
from orem.compliance.rules.editions import OLD, ZERO_MW
from orem.compliance.rules.hydro import daily_repair_mw, hydro_limit_mw, run_of_river_day_mw
from orem.compliance.rules.shortfalls import L6, RESULT_VOLUMES, Gtp, Method, method_of
from orem.compliance.rules.waste import waste_limit_mw
from orem.compliance.tables.inputs import HYDRO_DAYS, HYDRO_REPAIRS, TELEMETRY
from orem.compliance.tables.memory import GTP_TERMS


class _NoTable(Exception):
    def __init__(self, table: Table, needed_for: str) -> None:
        self.table, self.needed_for = table, needed_for


@dataclass(frozen=True)
class HydroDay:
    day: date
    capacity_mw: Exact
    row: Row
    repairs: list[Row]

    @property
    def cells(self) -> list[Cell]:
        names = ("design_mw", "network_mw", "repair_mw")
        hourly = [cell_of(HYDRO_REPAIRS, "repair_mw", row) for row in self.repairs]
        return [cell_of(HYDRO_DAYS, n, self.row) for n in names if self.row[n] is not None] + hourly


def gtp_of(terms: Row) -> Gtp:
    return Gtp(Method(terms["method"]), terms["installed_mw"], terms["max_supply_mw"])


class GtpTerms:
    def __init__(self, units: UnitMonths) -> None:
        self.scope, self.metering = units.scope, units.metering
        self.inputs, self.first = self.scope.inputs, self.scope.month
        self.days = [self.first + timedelta(n) for n in range(last_day(self.first).day)]
        self._noticed: dict[str, list[str]] = defaultdict(list)

    def _notice(self, text: str, gtp: str) -> None:
        self._noticed[text].append(gtp)

    def notices(self) -> Iterator[str]:
        for text, gtps in self._noticed.items():
            yield f"in {self.first:%Y-%m} {text}: {listing(gtps)}"

    @cached_property
    def rows(self) -> dict[str, Row]:
        rows: dict[str, Row] = {}
        if self.scope.is_given(GTP_TERMS):
            return rows
        spared = self.scope.gtp_limits_given
        for gtp in self.scope.gtps:
            try:
                if row := self._terms(gtp):
                    rows[gtp] = row
            except _NoTable as absent:
                if not spared:
                    self.scope.lacks(absent.table, absent.needed_for)
            except InputError as error:
                if not spared:
                    self.scope.problems.absorb(error)
        return rows

    def described_by(self, gtp: str) -> Row:
        """A unit that tells the GTP's plant and zone, even if none is in service.

        Such a unit is as it stood `since` some day.
        """
        if units := self.scope.units_of(gtp):
            return min(units, key=lambda unit: unit["plant"])
        fleet = self.fleet_with(gtp)
        for code, day in fleet.history().filter(gtp=gtp).select("unit", "since").rows():
            return fleet.unit(code, day) | {"since": day}
        raise InputError(self._asked(gtp, "gtp").problem("has no units"))

    def fleet_with(self, gtp: str) -> Fleet:
        """With the changes still to come, if only one of those makes the GTP."""
        fleet, inputs = self.scope.fleet, self.inputs
        if self.scope.units_of(gtp) or gtp in fleet.history()["gtp"]:
            return fleet
        changes = inputs.read(UNIT_CHANGES, inputs.slices(UNIT_CHANGES))
        return Fleet(fleet.listed.values(), changes.to_dicts())

    def _asked(self, gtp: str, column: str) -> Cell:
        return GTP_MONTHS.cell(column, month=self.first, gtp=gtp)

    def _terms(self, gtp: str) -> Row | None:
        units, sample = self.scope.units_of(gtp), self.described_by(gtp)
        method = method_of(sample["kind"]) if units else Method.UNITS
        for unit in units:
            if method_of(unit["kind"]) is not method:
                message = (
                    f"GTP {gtp} also has {sample['kind']} plant, whose limit is found otherwise"
                )
                raise InputError(UNITS.cell("kind", unit=unit["unit"]).problem(message))
        if not units:
            self._notice("these GTPs have no unit in service", gtp)
        row = self.scope.gtps[gtp] | {"plant": sample["plant"], "zone": sample["zone"]}
        row |= {"method": method, "installed_mw": sum((u["installed_mw"] for u in units), ZERO_MW)}
        row["limit_mw"] = None
        in_price_zone = row["zone"] != NON_PRICE_ZONE
        if row["auction_mw"] is None and in_price_zone:
            row["auction_mw"] = self._auction_mw(gtp)
        if method is Method.WASTE:
            row |= self.metering.gaps([unit["unit"] for unit in units])
        if method is Method.UNITS or not (in_price_zone or self._has_data(row)):
            return row
        if method is not Method.WASTE and self._is_under_way(gtp):
            self._notice(
                "hydro_days stops where the telemetry does, so these have no limit yet", gtp
            )
            return None
        return row | {"limit_mw": round_mw(self.own_limit_mw(row))}

    @cached_property
    def _bids(self) -> dict[str, Row]:
        return {row["unit"]: row for row in self.inputs.rows(AUCTION_UNITS, month=self.first)}

    def bids_of(self, gtp: str) -> list[Row]:
        if L6.on(self.first).name == OLD:
            return [bid for bid in self._bids.values() if bid["gtp"] == gtp]
        return [self._bids[u["unit"]] for u in self.scope.units_of(gtp) if u["unit"] in self._bids]

    @cached_property
    def results(self) -> dict[str, Row]:
        """The month's `auction_volumes`, where they must stand in for the bids."""
        if self._bids:
            return {}
        return {row["gtp"]: row for row in self.inputs.rows(AUCTION_VOLUMES, month=self.first)}

    def _auction_mw(self, gtp: str) -> Decimal:
        if gtp in self.results:
            self._notice(
                "the auction volume is the sum of auction_volumes, which differs from the bid "
                "where a register or December's cap set them; to use the bid, fill in auction_mw",
                gtp,
            )
            return sum((self.results[gtp][name] for name in RESULT_VOLUMES), ZERO_MW)
        if not self._bids:
            lacking = (
                "auction_volumes has no row for it"
                if self.results
                else f"no auction is cleared for {self.first.year}"
            )
            message = (
                f"is blank, and {lacking}; fill it in, or give that year's bids, auction_units or "
                "auction_volumes"
            )
            raise InputError(self._asked(gtp, "auction_mw").problem(message))
        if not self.bids_of(gtp):
            self._notice("no bid counted for these GTPs, so their auction volume is 0", gtp)
        return sum((bid["available_mw"] for bid in self.bids_of(gtp)), ZERO_MW)

    def _has_data(self, terms: Row) -> bool:
        if terms["method"] is Method.WASTE:
            return bool(self.waste_outputs[terms["gtp"]])
        return (terms["gtp"],) in self._hydro_rows

    def own_limit_mw(self, terms: Row) -> Fraction:
        gtp, ceiling_mw = terms["gtp"], gtp_of(terms).ceiling_mw
        if terms["method"] is not Method.WASTE:
            return hydro_limit_mw(ceiling_mw, [day.capacity_mw for day in self.hydro_days(terms)])
        if not self.inputs.has(TELEMETRY):
            raise _NoTable(TELEMETRY, "rule L3")
        return waste_limit_mw(ceiling_mw, [day.values() for day in self.waste_days(gtp)])

    @cached_property
    def waste_outputs(self) -> dict[str, dict[int, Decimal]]:
        groups = {
            gtp: [u["unit"] for u in self.scope.units_of(gtp) if u["kind"] == Method.WASTE]
            for gtp in self.scope.gtps
        }
        return dict(zip(groups, self.metering.outputs(list(groups.values())), strict=True))

    def waste_days(self, gtp: str) -> list[dict[int, Decimal]]:
        days: list[dict[int, Decimal]] = [{} for _ in self.days]
        for hour, output_mw in self.waste_outputs[gtp].items():
            days[hour // 24][hour] = output_mw
        return days

    @cached_property
    def _hydro_rows(self) -> dict[tuple[str], list[Row]]:
        return grouped(self.inputs.rows(HYDRO_DAYS), "gtp")

    @cached_property
    def _repairs(self) -> dict[tuple[str, date], list[Row]]:
        rows = self.inputs.frame(HYDRO_REPAIRS)
        return grouped(rows.with_columns(date=pl.col("hour").dt.date()).to_dicts(), "gtp", "date")

    def _is_under_way(self, gtp: str) -> bool:
        """Whether its days are all there up to the day on which the month's telemetry stops."""
        known = sorted(row["date"] for row in self._hydro_rows.get((gtp,), ()))
        read = self.metering.hours_read
        return (
            0 < read < self.metering.hours
            and len(known) < len(self.days)
            and known == self.days[: len(known)]
            and len(known) > 0
            and abs(len(known) * 24 - read) <= 24
        )

    def hydro_days(self, terms: Row) -> list[HydroDay]:
        if not self.inputs.has(HYDRO_DAYS):
            raise _NoTable(HYDRO_DAYS, "rule L4")
        gtp, regulated = terms["gtp"], terms["method"] is Method.HYDRO
        needed = "regulating_mw" if regulated else "design_mw"
        rows = {row["date"]: row for row in self._hydro_rows.get((gtp,), ())}
        lacking = [day for day in self.days if day not in rows or rows[day][needed] is None]
        if lacking:
            message = f"is needed on every day of the month, and {len(lacking)} lack it"
            raise InputError(HYDRO_DAYS.cell(needed, date=lacking[0], gtp=gtp).problem(message))
        if regulated:
            return [HydroDay(day, rows[day][needed], rows[day], []) for day in self.days]
        return [self._river_day(rows[day]) for day in self.days]

    def _river_day(self, row: Row) -> HydroDay:
        repairs, repair_mw = self._repairs.get((row["gtp"], row["date"]), []), row["repair_mw"]
        if repairs and repair_mw is not None:
            message = "hydro_repairs has this day too; give only one of them"
            raise InputError(cell_of(HYDRO_DAYS, "repair_mw", row).problem(message))
        if row["network_mw"] is None:
            self._notice("a blank network_mw is read as no network limit", row["gtp"])
        if repair_mw is None:
            repair_mw = daily_repair_mw(hour["repair_mw"] for hour in repairs)
        capacity_mw = run_of_river_day_mw(row["design_mw"], row["network_mw"], repair_mw)
        return HydroDay(row["date"], capacity_mw, row, repairs)
