"""Which rows of which table a participant may see. What is not granted here is withheld."""

from enum import StrEnum

import polars as pl

from orem.common.books.filing import dating_of
from orem.common.books.periods import Grain
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.results import Results
from orem.suite.titles import TITLES, Titles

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


class Sight:
    """One scenario as one participant sees it, or with no participant as the operator does."""

    def __init__(self, results: Results, participant: str | None = None) -> None:
        self.results, self.participant = results, participant
        self._titles = Titles(results, participant or "")

    def within(self, *periods: str) -> "Sight":
        return Sight(self.results.within(*periods), self.participant)

    def _owns(self, table: Table, column: str, rows: pl.DataFrame, holder: str | None) -> pl.Expr:
        if column in _PARTIES:
            return pl.col(column) == self.participant
        dating = dating_of(table.name, table.schema)
        if dating is None or dating.column not in rows.columns:
            return self._titles.owns(table, column, holder)
        # An auction's months are those of the register that it was held on.
        maker = catalogue.makers().get(table.name)
        is_yearly = maker is not None and maker.period_grain is Grain.YEAR
        starts = rows.select(dating.starts().unique().drop_nulls()).to_series()
        return pl.any_horizontal(
            pl.lit(False),
            *(
                (dating.starts() == start)
                & self._titles.owns(table, column, dating.period_of(start), is_yearly=is_yearly)
                for start in starts
            ),
        )

    def may_open(self, table: Table) -> bool:
        return self.participant is None or access(table) is not Access.OPERATOR

    def masks(self, table: Table, column: str) -> bool:
        """Whether the column's text is shown only in part."""
        mask = _MASKS.get(table.name)
        return (
            self.participant is not None and mask is not None and mask.meta.output_name() == column
        )

    def rows(self, table: Table, frame: pl.DataFrame, holder: str | None = None) -> pl.DataFrame:
        """The rows of `frame`, a version of `table`, that may be seen.

        A row goes by who owned what in its own period. One with no date goes by `holder`, the
        period that keeps it, or else by the periods that are shown.
        """
        if self.participant is None or access(table) is Access.PUBLIC:
            return frame
        if not self.may_open(table):
            return frame.clear()
        tests = (self._owns(table, column, frame, holder) for column in owner_columns(table))
        own = frame.filter(pl.any_horizontal(tests))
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
        sources = {(name, owner) for name, _, owner in TITLES}
        sources |= {(n, "participant") for n in ("participants", "statements", UNIT_CHANGES.name)}
        tables = catalogue.tables()
        codes = (self.frame(tables[name])[owner] for name, owner in sources if name in tables)
        # The market's own accounts, such as "(market agent)", come last.
        return sorted(
            {c for each in codes for c in each.drop_nulls().unique()},
            key=lambda c: (c[0] == "(", c),
        )
