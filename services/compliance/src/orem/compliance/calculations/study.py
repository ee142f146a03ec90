"""Every row that the limits calculation makes for one month."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property

from orem.common.contracts.compliance import GTP_LIMITS
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.compliance.calculations.base_records import BaseRecords
from orem.compliance.calculations.gtp_terms import GtpTerms, gtp_of
from orem.compliance.calculations.history import History
from orem.compliance.calculations.rows import Key, Row, by, grouped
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
    """Rows are by unit or by GTP."""

    def __init__(self, records: BaseRecords) -> None:
        self.records, self.scope, self.month = records, records.scope, records.month

    @cached_property
    def units(self) -> UnitMonths:
        return UnitMonths(self.scope)

    @cached_property
    def gtps(self) -> GtpTerms:
        return GtpTerms(self.units)

    @cached_property
    def facts(self) -> dict[str, Row]:
        """`unit_months`."""
        given = by("unit", self.scope.given(UNIT_MONTHS))
        return given or (self.units.rows if self.scope.gtps else {})

    @cached_property
    def terms(self) -> dict[str, Row]:
        given = by("gtp", self.scope.given(GTP_TERMS))
        return given or (self.gtps.rows if self.scope.gtps else {})

    @cached_property
    def history(self) -> History:
        return History(self.records, self.facts)

    def members(self, gtp: str) -> list[str]:
        """The units whose limits add up to the GTP's."""
        if self.terms[gtp]["method"] != Method.UNITS:
            return []
        return [row["unit"] for row in self.scope.units_of(gtp)]

    def unit_limits(self) -> Iterator[Row]:
        return (row for unit, row in self.history.rows.items() if unit in self.scope.units)

    def gtp_limit(self, gtp: str) -> Row | None:
        terms, units = self.terms[gtp], self.members(gtp)
        row = terms | {"declared_mw": None, "base_mw": None, "available_mw": None}
        if terms["method"] == Method.UNITS:
            registered = [self.history.rows.get(unit) for unit in units]
            whole = bool(units) or not terms["installed_mw"]
            row["limit_mw"] = _total(registered, "registered_mw") if whole else None
            row["base_mw"] = _total(registered, "base_mw")
            row["declared_mw"] = _total(map(self.facts.get, units), "declared_mw")
        if row["limit_mw"] is not None:
            row["available_mw"] = gtp_of(terms).available_mw(row["limit_mw"])
        if terms["zone"] == NON_PRICE_ZONE:
            return row | {"shortfall_1_mw": ZERO_MW, "shortfall_2_mw": ZERO_MW}
        if row["limit_mw"] is None or row["auction_mw"] is None:
            return None
        first_mw, second_mw = gtp_of(terms).shortfalls_mw(row["limit_mw"], row["auction_mw"])
        return row | {"shortfall_1_mw": first_mw, "shortfall_2_mw": second_mw}

    @cached_property
    def _asked(self) -> list[str]:
        return [gtp for gtp in self.scope.gtps if gtp in self.terms]

    @cached_property
    def gtp_limits(self) -> dict[str, Row]:
        return by("gtp", filter(None, map(self.gtp_limit, self._asked)))

    def check_whole(self) -> None:
        """Given results must cover what the month asks for."""
        for gtp in () if self.scope.gtp_limits_given else self._asked:
            if gtp not in self.gtp_limits:
                units = [u for u in self.members(gtp) if u not in self.history.rows]
                cells = [UNIT_LIMITS.cell("registered_mw", month=self.month, unit=u) for u in units]
                cells = cells or [GTP_TERMS.cell("gtp", month=self.month, gtp=gtp)]
                message = f"is missing or incomplete, and the limit of GTP {gtp} needs it"
                self.scope.problems.add(*(cell.problem(message) for cell in cells))

    @cached_property
    def plants(self) -> dict[Key, list[Row]]:
        """Each plant's rows of `gtp_limits`, given or calculated."""
        rows = list(self.gtp_limits.values())
        if given := by("gtp", self.scope.given(GTP_LIMITS)):
            rows = [self.terms[gtp] | given[gtp] for gtp in self._asked if gtp in given]
        return grouped((row for row in rows if row["limit_mw"] is not None), "plant")

    def plant_limit(self, plant: str) -> Row:
        gtps = self.plants[plant,]
        row: Row = {"month": self.month, "plant": plant, "gtps": len(gtps)}
        return row | {column: _total(gtps, column) for column in PLANT_SUMS}

    def confirmation(self, unit: str) -> Row:
        units, basis = self.units, Basis(self.history.rows[unit]["basis"])
        evidence = units.evidence[units.groups[unit]]
        return units.rows[unit] | vars(
            outlook(basis, evidence, units.hours_read, units.metering.hours)
        )

    def confirmations(self) -> Iterator[Row]:
        for unit in self.units.rows if self.scope.gtps else ():
            if self.history.rows.get(unit, {}).get("basis"):
                yield self.confirmation(unit)
