"""Which rows of which table a participant may see. What is not granted here is withheld."""

from enum import StrEnum
from functools import cached_property

import polars as pl

from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.ownership import LEVELS, Tenure, fleet_history, tenures
from orem.suite.results import Results

# Published to the whole market.
PUBLIC = frozenset(
    {
        "annulments",
        "area_peaks",
        "auction_deadlines",
        "auction_notice",
        "auction_register",
        "auction_zones",
        "auctions",
        "buyer_reductions",
        "buyer_volumes",
        "calendar",
        "capacity_months",
        "capacity_peaks",
        "closed_windows",
        "cpi",
        "deadlines",
        "demand",
        "demand_curves",
        "editions",
        "expected_response",
        "export_statistics",
        "firm_renewables",
        "form_catalogue",
        "interest_periods",
        "key_rates",
        "loss_tariffs",
        "market_totals",
        "parameters",
        "payment_days",
        "repair_factors",
        "settlement_months",
        "standard_cost_shares",
        "transfer_limits",
        "zone_volumes",
    }
)
# Withheld even though a column names a participant or its plant.
WITHHELD: frozenset[str] = frozenset({"antimonopoly_list", "supply_sensitivity", "water_bids"})

_PARTIES = ("participant", "seller", "buyer", "debtor", "creditor")
_SELLING_OBJECTS = ("unit", "gem", "gtp", "object", "plant")  # the narrowest first
# The columns that say whose each object is: table, object's column, owner's column.
_TITLES = (
    *(("units", name, "participant") for name in LEVELS),
    ("peaks", "gtp", "participant"),
    ("balancing_gtps", "gtp", "participant"),
    ("flexible_buyers", "gtp", "participant"),
    ("dpm_objects", "object", "seller"),
    ("dpm_volumes", "buyer_gtp", "buyer"),
)
# The demand price at a GEM's place in the ranking tells how much its rivals offered below it.
_MASKS = {
    "auction_gems": pl.col("reason").str.replace(r", (at a demand price of )?-?[0-9.]+$", ""),
}
# Figures whose steps tell of rivals' bids even where they cite none, as a place in the ranking.
RIVALRY = {
    "auction_gems": ("status", "reason"),
    "auction_zones": ("price", "supply_mw", "import_mw"),
    "zone_volumes": ("selected_mw",),
}


class Access(StrEnum):
    PUBLIC = "public"
    OWN_ROWS = "own_rows"
    OPERATOR = "operator"


def owner_columns(table: Table) -> tuple[str, ...]:
    """The columns that make a row a participant's. A payment is both of its parties'."""
    if table in (UNITS, UNIT_CHANGES):  # their `participant` is not the only one that a unit has
        return "participant", "unit"
    found = [name for name in _PARTIES if name in table.schema]
    if set(found) <= {"buyer"}:
        found += [name for name in _SELLING_OBJECTS if name in table.schema][:1]
    if "buyer_gtp" in table.schema and "buyer" not in found:
        found.append("buyer_gtp")
    return tuple(found)


def access(table: Table) -> Access:
    if table.name in PUBLIC:
        return Access.PUBLIC
    if table.name in WITHHELD or not owner_columns(table):
        return Access.OPERATOR
    return Access.OWN_ROWS


def _kind(column: str) -> str:
    return column.removeprefix("buyer_")


class Sight:
    """One scenario as one participant sees it, or with no participant as the operator does."""

    def __init__(self, results: Results, participant: str | None = None) -> None:
        self.results, self.participant = results, participant

    @cached_property
    def _history(self) -> pl.DataFrame:
        return fleet_history(self.results)

    @cached_property
    def _tenures(self) -> dict[str, list[Tenure]]:
        """The participant's objects that change hands, by kind."""
        return {level: tenures(self._history, level, self.participant or "") for level in LEVELS}

    @cached_property
    def _owned(self) -> dict[str, pl.Series]:
        """The participant's objects by kind. One that two participants claim is neither's."""
        claims: dict[str, list[pl.DataFrame]] = {}
        for name, column, owner in _TITLES:
            if name in catalogue.tables():
                table = catalogue.table(name)
                frame = self._history if table is UNITS else self.results.frame(table)
                claims.setdefault(_kind(column), []).append(frame.select(code=column, owner=owner))
        sole = (pl.col("owner") == self.participant).all().over("code")
        return {
            kind: pl.concat(frames).unique().filter(sole)["code"] for kind, frames in claims.items()
        }

    def _owns(self, table: Table, column: str) -> pl.Expr:
        if column in _PARTIES:
            return pl.col(column) == self.participant
        codes = self._owned.get(_kind(column), pl.Series(dtype=pl.String))
        for_a_time = (each.holds(table, column) for each in self._tenures.get(column, ()))
        return pl.any_horizontal(pl.col(column).is_in(codes.implode()), *for_a_time)

    def may_open(self, table: Table) -> bool:
        return self.participant is None or access(table) is not Access.OPERATOR

    def masks(self, table: Table, column: str) -> bool:
        """Whether the column's text is shown only in part."""
        mask = _MASKS.get(table.name)
        return (
            self.participant is not None and mask is not None and mask.meta.output_name() == column
        )

    def rows(self, table: Table, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of `frame`, a version of `table`, that may be seen."""
        if self.participant is None or access(table) is Access.PUBLIC:
            return frame
        if not self.may_open(table):
            return frame.clear()
        own = frame.filter(pl.any_horizontal(self._owns(table, c) for c in owner_columns(table)))
        return own.with_columns(_MASKS[table.name]) if table.name in _MASKS else own

    def frame(self, table: Table, *, places: bool = False) -> pl.DataFrame:
        return self.rows(table, self.results.frame(table, places=places))

    def count(self, table: Table) -> int | None:
        """The rows that may be seen, if that is known without reading the table."""
        found = self.results.locate(table)
        whole = self.participant is None or access(table) is Access.PUBLIC
        return found[1].rows if found and whole else None

    def participants(self) -> list[str]:
        """Those whom the scenario knows, and whose figures may be seen."""
        if self.participant is not None:
            return [self.participant]
        sources = {(name, owner) for name, _, owner in _TITLES}
        sources |= {(n, "participant") for n in ("participants", "statements", UNIT_CHANGES.name)}
        tables = catalogue.tables()
        codes = (self.frame(tables[name])[owner] for name, owner in sources if name in tables)
        # The market's own accounts, such as "(market agent)", come last.
        return sorted(
            {c for each in codes for c in each.drop_nulls().unique()},
            key=lambda c: (c[0] == "(", c),
        )
