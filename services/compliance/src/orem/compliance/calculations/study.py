"""One case, on top of what earlier runs left: every row that the limits calculation makes."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property

from orem.common.calculation import Inputs
from orem.common.contracts.compliance import GTP_LIMITS
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.compliance.calculations.base_records import BaseRecords
from orem.compliance.calculations.gtp_terms import GtpTerms, gtp_of
from orem.compliance.calculations.history import History
from orem.compliance.calculations.memory import Key, keyed, merged
from orem.compliance.calculations.scope import Row, Scope, grouped, judged_with
from orem.compliance.calculations.unit_months import UnitMonths
from orem.compliance.rules.editions import ZERO_MW
from orem.compliance.rules.outlook import outlook
from orem.compliance.rules.registration import Basis
from orem.compliance.rules.shortfalls import Method
from orem.compliance.tables.memory import GTP_TERMS, UNIT_MONTHS
from orem.compliance.tables.results import UNIT_LIMITS

PLANT_SUMS = ("installed_mw", "declared_mw", "base_mw", "limit_mw", "available_mw")


def _total(rows: Iterable[Row | None], column: str) -> Decimal | None:
    """None unless every row has a value."""
    values = [row[column] if row else None for row in rows]
    known = [value for value in values if value is not None]
    return sum(known, ZERO_MW) if len(known) == len(values) else None


class Study:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.scope = inputs, Scope(inputs)
        self.records = BaseRecords(self.scope)

    @cached_property
    def units(self) -> dict[date, UnitMonths]:
        return {first: UnitMonths(self.scope, month) for first, month in self.scope.months.items()}

    @cached_property
    def gtps(self) -> dict[date, GtpTerms]:
        return {first: GtpTerms(units) for first, units in self.units.items()}

    def _asks(self, row: Row) -> bool:
        return (
            row["month"] in self.scope.asked and row["gtp"] in self.scope.months[row["month"]].gtps
        )

    @cached_property
    def facts(self) -> dict[Key, Row]:
        """`unit_months`. A group is remembered whole or not at all."""
        fresh = keyed(
            UNIT_MONTHS, (r for month in self.units.values() for r in month.rows.values())
        )
        same_months = self.inputs.previous(UNIT_MONTHS)["month"].is_in(list(self.scope.asked))
        stale = {judged_with(row) for row in fresh.values()} | {
            judged_with(row)
            for row in self.inputs.previous(UNIT_MONTHS).filter(same_months).to_dicts()
            if self._asks(row) or self.scope.holds(row["month"], row["unit"])
        }
        return merged(self.inputs, UNIT_MONTHS, fresh, lambda row: judged_with(row) in stale)

    @cached_property
    def terms(self) -> dict[Key, Row]:
        fresh = keyed(GTP_TERMS, (r for month in self.gtps.values() for r in month.rows.values()))
        return merged(self.inputs, GTP_TERMS, fresh, self._asks)

    @cached_property
    def history(self) -> History:
        return History(self.records, self.facts)

    @cached_property
    def _members(self) -> dict[Key, list[Row]]:
        return grouped(self.facts.values(), "month", "gtp")

    def members(self, month: date, gtp: str) -> list[str]:
        """The units whose limits add up to the GTP's."""
        if self.terms[month, gtp]["method"] != Method.UNITS:
            return []
        if self._asks(self.terms[month, gtp]):
            return [row["unit"] for row in self.scope.months[month].units_of(gtp)]
        return [row["unit"] for row in self._members.get((month, gtp), ())]

    @cached_property
    def _shown_gtps(self) -> set[Key]:
        """The case's GTPs and those that it revises. A month of an earlier run comes whole."""
        revised = [key for key in self.history.decisions if self.history.is_revised(*key)]
        months = {month for month, _ in revised} - self.scope.asked.keys()
        return (
            {(first, gtp) for first, month in self.scope.months.items() for gtp in month.gtps}
            | {(key[0], self.facts[key]["gtp"]) for key in revised}
            | {key for key in self.terms if key[0] in months}
        )

    def unit_limits(self) -> Iterator[Row]:
        for key, row in self.history.rows.items():
            shown = key in self.facts and (key[0], self.facts[key]["gtp"]) in self._shown_gtps
            if shown or self.scope.holds(*key):
                yield row

    def gtp_limit(self, month: date, gtp: str) -> Row | None:
        terms, keys = self.terms[month, gtp], [(month, unit) for unit in self.members(month, gtp)]
        row = terms | {"declared_mw": None, "base_mw": None, "available_mw": None}
        if terms["method"] == Method.UNITS:
            registered = [self.history.rows.get(key) for key in keys]
            whole = bool(keys) or not terms["installed_mw"]
            row["limit_mw"] = _total(registered, "registered_mw") if whole else None
            row["base_mw"] = _total(registered, "base_mw")
            row["declared_mw"] = _total(map(self.facts.get, keys), "declared_mw")
        if row["limit_mw"] is not None:
            row["available_mw"] = gtp_of(terms).available_mw(row["limit_mw"])
        if terms["zone"] == NON_PRICE_ZONE:
            return row | {"shortfall_1_mw": ZERO_MW, "shortfall_2_mw": ZERO_MW}
        if row["limit_mw"] is None or row["auction_mw"] is None:
            return None
        first_mw, second_mw = gtp_of(terms).shortfalls_mw(row["limit_mw"], row["auction_mw"])
        return row | {"shortfall_1_mw": first_mw, "shortfall_2_mw": second_mw}

    @cached_property
    def gtp_limits(self) -> dict[Key, Row]:
        rows = {key: self.gtp_limit(*key) for key in sorted(self._shown_gtps) if key in self.terms}
        return {key: row for key, row in rows.items() if row}

    def check_whole(self) -> None:
        """Given results must cover what the case asks for."""
        for month, gtp in self.terms.keys() - self.gtp_limits.keys():
            if self._asks(self.terms[month, gtp]) and month not in self.scope.gtp_limits_given:
                units = [u for u in self.members(month, gtp) if (month, u) not in self.history.rows]
                cells = [UNIT_LIMITS.cell("registered_mw", month=month, unit=u) for u in units]
                cells = cells or [GTP_TERMS.cell("gtp", month=month, gtp=gtp)]
                message = f"is missing or incomplete, and the limit of GTP {gtp} needs it"
                self.scope.problems.add(*(cell.problem(message) for cell in cells))

    @cached_property
    def plants(self) -> dict[Key, list[Row]]:
        """Each plant's rows of `gtp_limits`, given or calculated."""
        rows = [
            r for r in self.gtp_limits.values() if r["month"] not in self.scope.gtp_limits_given
        ]
        for key, row in keyed(GTP_LIMITS, self.inputs.given(GTP_LIMITS).to_dicts()).items():
            if key in self.terms and self._asks(row):
                rows.append(self.terms[key] | row)
        return grouped((row for row in rows if row["limit_mw"] is not None), "month", "plant")

    def plant_limit(self, month: date, plant: str) -> Row:
        gtps = self.plants[month, plant]
        row: Row = {"month": month, "plant": plant, "gtps": len(gtps)}
        return row | {column: _total(gtps, column) for column in PLANT_SUMS}

    def confirmation(self, month: date, unit: str) -> Row:
        units = self.units[month]
        metering, evidence = units.metering, units.evidence[units.groups[unit]]
        basis = Basis(self.history.rows[month, unit]["basis"])
        return units.rows[unit] | vars(
            outlook(basis, evidence, metering.hours_read, metering.hours)
        )

    def confirmations(self) -> Iterator[Row]:
        for month, units in self.units.items():
            for unit in units.rows:
                if self.history.rows.get((month, unit), {}).get("basis"):
                    yield self.confirmation(month, unit)
