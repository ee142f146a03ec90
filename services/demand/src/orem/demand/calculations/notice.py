"""The notice published before each auction. It reads no bid."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS, EARLIER_SELECTIONS
from orem.common.contracts.base import Fact
from orem.common.contracts.demand import (
    DEMAND,
    DEMAND_CURVES,
    TRANSFER_LIMITS,
    AuctionNoticePublished,
)
from orem.common.contracts.registry import MANDATORY, MUST_RUN, UNIT_CHANGES, UNITS
from orem.common.fleet import december
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.demand.calculations.basis import (
    Announcement,
    announcements,
    december_entries,
    retail_months,
    zone_gems,
)
from orem.demand.calculations.curves import response_of
from orem.demand.rules.curve import D1
from orem.demand.rules.notice import D7, retail_winter
from orem.demand.rules.winters import winter_months
from orem.demand.tables.inputs import RETAIL_GENERATION
from orem.demand.tables.results import (
    AUCTION_NOTICE,
    BUYER_REDUCTIONS,
    EXPECTED_RESPONSE,
    EXPORT_STATISTICS,
)


class _Notice:
    """One zone's. `row` holds its figures and `nodes` their traces."""

    def __init__(self, inputs: Inputs, auction: Announcement, zone: int) -> None:
        self.inputs, self.auction, self.year, self.zone = inputs, auction, auction.year, zone
        self.edition, self.key = D7.for_year(self.year), {"year": self.year, "zone": zone}
        self.row: dict[str, object] = {**self.key, "published_on": auction.published}
        self.nodes = {"published_on": auction.node()}
        for column in ("bids_open", "bids_close"):
            self._copy(column, AUCTIONS, column, year=self.year)
        for column in ("price_1", "price_2"):
            self._copy(column, DEMAND_CURVES, column, **self.key)
        for column in ("volume_mw", "peak_forecast_mw"):
            self._copy(column, DEMAND, column, **self.key)
        self._copy("import_limit_mw", TRANSFER_LIMITS, "limit_mw", year=self.year, to_zone=zone)
        self._copy("export_limit_mw", TRANSFER_LIMITS, "limit_mw", year=self.year, from_zone=zone)
        if self.edition.name == "old":
            self._copy("reserve_factor", DEMAND, "reserve_factor", **self.key)
            self._copy("foreign_mwh", EXPORT_STATISTICS, "mean_mwh", year=self.year)
        else:
            for demand in inputs.rows(DEMAND, **self.key):
                response = response_of(inputs, demand)
                self._set("response_mw", response.value, response.cell)
        self._mandatory()
        self._retail()

    def _set(
        self,
        column: str,
        value: object,
        *inputs: Node | Cell,
        part: str | None = None,
        decided: str | None = None,
    ) -> None:
        self.row[column] = value
        name = f"{column} in the notice for zone {self.zone}"
        self.nodes[column] = self.edition.node(name, value, *inputs, part=part, decided=decided)

    def _copy(self, column: str, table: Table, source: str, **key: int) -> None:
        for row in self.inputs.rows(table, **key):
            self._set(column, row[source], table.cell(source, **key))

    def _mandatory(self) -> None:
        if not self.inputs.has(UNITS):
            return
        contracts, must_run = (
            december_entries(self.inputs, table, self.year, self.zone)
            for table in (MANDATORY, MUST_RUN)
        )
        gems, day = zone_gems(self.inputs, self.year, self.zone), december(self.year)
        # A GEM counts once, as the auction counts it: the later in this list wins.
        counted = {entry.row["gem"]: (entry.volume_mw, entry.cell) for entry in must_run}
        for row in self.inputs.rows(EARLIER_SELECTIONS, month=day):
            if row["gem"] in gems and row["selected_mw"]:
                cell = EARLIER_SELECTIONS.cell("selected_mw", month=day, gem=row["gem"])
                counted[row["gem"]] = (row["selected_mw"], cell)
        for entry in contracts:
            counted.pop(entry.row["gem"], None)
        terms = [*counted.values(), *((e.volume_mw, e.cell) for e in contracts if not e.solar_wind)]
        if self.edition.name != "old":
            firm_mw = self.inputs.rows(DEMAND_CURVES, **self.key)[0]["renewables_mw"]
            if firm_mw is not None:
                terms.append((firm_mw, DEMAND_CURVES.cell("renewables_mw", **self.key)))
            elif any(entry.solar_wind for entry in contracts):
                return
        total = sum((volume_mw for volume_mw, _ in terms), Decimal(0))
        cells = [cell for _, cell in terms] or [self.auction.cell("bids_close")]
        decided = None if terms else "the registers hold no plant of this zone"
        self._set("mandatory_mw", total, *cells, part="mandatory", decided=decided)

    def _retail(self) -> None:
        winter = retail_winter(self.year, self.auction.published)
        if not self.inputs.frame(RETAIL_GENERATION)["month"].is_in(winter_months(winter)).any():
            return
        rows = retail_months(self.inputs, winter, self.zone)
        counted = [row for row in rows if row.counts(self.year, self.auction.bids_close.date())]
        left_out = sorted({row.generator for row in rows} - {row.generator for row in counted})
        self._set(
            "retail_mwh",
            sum((row.output_mwh for row in counted), Decimal(0)),
            self.auction.node(),
            *(
                RETAIL_GENERATION.cell("output_mwh", month=r.month, generator=r.generator)
                for r in counted
            ),
            part="retail",
            decided=f"the winter to February {winter}; left out: {', '.join(left_out) or 'none'}",
        )

    def explain(self, column: str) -> Node:
        if column not in self.nodes:
            why = "this edition's notice has no such figure, or the case does not give it"
            self._set(column, None, self.auction.cell("bids_close"), decided=why)
        return self.nodes[column]


def _run(inputs: Inputs) -> Outcome:
    auctions = announcements(inputs)
    zones = inputs.frame(DEMAND_CURVES).select("year", "zone").rows()
    made = [_Notice(inputs, auctions[year], zone) for year, zone in zones if year in auctions]
    late = [
        f"D7: the notice for {year} was published on {auction.published}; it was due by "
        f"{auction.due}"
        for year, auction in auctions.items()
        if auction.published > auction.due
    ]
    tables = {AUCTION_NOTICE: AUCTION_NOTICE.frame(each.row for each in made)} if made else {}
    return Outcome(tables, [each.edition for each in made], late)


def _explainer(inputs: Inputs) -> Explainer:
    notice = cache(lambda year, zone: _Notice(inputs, announcements(inputs)[year], zone))
    return lambda cell: notice(int(cell["year"]), int(cell["zone"])).explain(cell.column)


def _facts(tables: Inputs) -> Iterator[Fact]:
    for row in tables.frame(AUCTION_NOTICE).iter_slices(1):
        yield AuctionNoticePublished(**row.row(0, named=True), content=rows_digest(row))


NOTICE = Calculation(
    name="notice",
    rules=(D1, D7),
    lead=(AUCTIONS,),
    optional=(
        *(DEMAND, DEMAND_CURVES, TRANSFER_LIMITS, EXPECTED_RESPONSE, BUYER_REDUCTIONS),
        *(EXPORT_STATISTICS, RETAIL_GENERATION, EARLIER_SELECTIONS),
        *(MANDATORY, MUST_RUN, UNITS, UNIT_CHANGES),
    ),
    outputs=(AUCTION_NOTICE,),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
