"""The old edition's price-dependent buyers: their register, and which of their bids count."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.collateral import BUYER_COLLATERAL_FACTOR, R7, auction_month, required_cover
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.demand import DEMAND
from orem.common.contracts.registry import COLLATERAL
from orem.common.demand_line import D1
from orem.common.errors import InputError, Problem
from orem.common.fleet import Row
from orem.common.money import round_money
from orem.common.periods import months_of
from orem.common.trace import Cell, Node
from orem.demand.calculations.basis import Announcement, announcements
from orem.demand.rules.buyers import D3, BuyerBid, accept, ineligibility
from orem.demand.tables.inputs import BUYER_BIDS, FLEXIBLE_BUYERS, PEAKS, REDUCTIONS
from orem.demand.tables.results import (
    BUYER_DECISIONS,
    BUYER_REDUCTIONS,
    BUYER_REGISTER,
    BUYER_VOLUMES,
)

# D1's edition says whether buyers take part at all.
_EDITION = D3.editions[0]
_TERMS = ("trading_from", "regulated_contracts", "role")


def _old_auctions(inputs: Inputs) -> list[Announcement]:
    return [each for each in announcements(inputs).values() if D1.for_year(each.year).name == "old"]


def _register_row(auction: Announcement, row: Row) -> Row:
    held_in = auction_month(auction.year, auction.bids_close.date()).year
    reason = ineligibility(held_in, **{n: row[n] for n in _TERMS}, peaks_mw=[row[n] for n in PEAKS])
    return row | {"eligible": reason is None, "reason": reason}


def _run_register(inputs: Inputs) -> Outcome:
    auctions = _old_auctions(inputs)
    rows = [
        _register_row(a, row) for a in auctions for row in inputs.rows(FLEXIBLE_BUYERS, year=a.year)
    ]
    return Outcome({BUYER_REGISTER: BUYER_REGISTER.frame(rows)}, [_EDITION] if rows else [])


def _explain_register(inputs: Inputs) -> Explainer:
    def explain(cell: Cell) -> Node:
        key = BUYER_REGISTER.key_of(cell)
        auction = announcements(inputs)[key["year"]]
        row = _register_row(auction, inputs.rows(FLEXIBLE_BUYERS, **key)[0])
        columns = (cell.column,) if cell.column in FLEXIBLE_BUYERS.schema else (*_TERMS, *PEAKS)
        return _EDITION.node(
            f"{cell.column} of GTP {key['gtp']}",
            row[cell.column],
            auction.cell("bids_close"),
            *(FLEXIBLE_BUYERS.cell(column, **key) for column in columns),
            part="eligible",
            decided=row["reason"],
        )

    return explain


class _Bids:
    """One year's. `verdicts` hold each bid's status and reason, and the part that gave them."""

    def __init__(self, inputs: Inputs, auction: Announcement) -> None:
        self.inputs, self.auction, self.year = inputs, auction, auction.year
        self.register = {row["gtp"]: row for row in inputs.rows(BUYER_REGISTER, year=self.year)}
        self.demand = {row["zone"]: row for row in inputs.rows(DEMAND, year=self.year)}
        self.cover = {row["gtp"]: row["cover"] for row in inputs.rows(COLLATERAL, year=self.year)}
        self.bids = [
            BuyerBid(r["gtp"], r["submitted_at"], r["hours"], tuple(r[n] for n in REDUCTIONS))
            for r in inputs.rows(BUYER_BIDS, year=self.year)
        ]
        # The rows are sorted by time, so each GTP's last stays.
        self.counting = {bid.gtp: bid for bid in self.bids if self._in_window(bid)}
        self.required: dict[BuyerBid, Fraction] = {}
        self.verdicts = {bid: verdict for bid in self.bids if (verdict := self._refusal(bid))}
        self.accepted: dict[int, list[BuyerBid]] = {}
        screened = [bid for bid in self.bids if bid not in self.verdicts]
        for zone, demand in self.demand.items():
            own = [bid for bid in screened if self._zone(bid) == zone]
            self.accepted[zone] = accept(own, demand["volume_mw"])
            for bid in own:
                tied = sum(other.submitted_at == bid.submitted_at for other in own) > 1
                status, fits = (
                    ("accepted", "fits")
                    if bid in self.accepted[zone]
                    else ("skipped", "does not fit")
                )
                reason = f"it {fits} within 1% of the demand"
                self.verdicts[bid] = (status, reason, "tie" if tied else None)

    def _zone(self, bid: BuyerBid) -> int:
        return int(self.register[bid.gtp]["zone"])

    def _in_window(self, bid: BuyerBid) -> bool:
        return self.auction.bids_open <= bid.submitted_at <= self.auction.bids_close

    def _refusal(self, bid: BuyerBid) -> tuple[str, str, str | None] | None:
        if not self._in_window(bid):
            return "no_bid", "submitted outside the window", "intake"
        if self.counting[bid.gtp] != bid:
            return "no_bid", "replaced by a later bid", "intake"
        if not self.register.get(bid.gtp, {}).get("eligible"):
            return "rejected", "its GTP is not in the register", "screening"
        if fault := bid.fault():
            return "rejected", fault, "screening"
        if self._zone(bid) not in self.demand:
            message = f"has no row for {self.year}, zone {self._zone(bid)}; buyer_bids needs it"
            raise InputError(Problem(message, DEMAND.name))
        factor = self.inputs.parameters.get(BUYER_COLLATERAL_FACTOR, self.auction.bids_close.date())
        price = self.demand[self._zone(bid)]["price_1"]
        self.required[bid] = required_cover(factor.value, bid.volume_mw(), price)
        given, required = self.cover.get(bid.gtp, Decimal("0.00")), round_money(self.required[bid])
        if given < required:
            return "rejected", f"its collateral is {given}, and {required} is required", "screening"
        return None

    def _key(self, bid: BuyerBid) -> Row:
        return {"year": self.year, "gtp": bid.gtp, "submitted_at": bid.submitted_at}

    def decision(self, bid: BuyerBid) -> Row:
        status, reason, _ = self.verdicts[bid]
        return self._key(bid) | {
            "participant": self.register.get(bid.gtp, {}).get("participant"),
            "status": status,
            "volume_mw": None if bid.fault() else bid.volume_mw(),
            "reason": reason,
        }

    def volumes(self) -> Iterator[Row]:
        for month in months_of(self.year):
            for bid in (bid for own in self.accepted.values() for bid in own):
                yield self.register[bid.gtp] | {
                    "month": month,
                    "volume_mw": bid.volume_mw(month.month),
                }

    def total_mw(self, month: date, zone: int) -> Decimal:
        return sum((bid.volume_mw(month.month) for bid in self.accepted[zone]), Decimal(0))

    def _bid_cells(self, bid: BuyerBid, *columns: str) -> list[Cell]:
        return [BUYER_BIDS.cell(column, **self._key(bid)) for column in columns]

    def _volume_node(self, bid: BuyerBid, month: int = 12, *more: Cell) -> Node:
        cells = self._bid_cells(bid, "hours", REDUCTIONS[month - 1])
        volume_mw = None if bid.fault() else bid.volume_mw(month)
        name = f"volume of GTP {bid.gtp} in month {month}"
        return _EDITION.node(name, volume_mw, *cells, *more, part="volume", decided=bid.fault())

    def _cover_node(self, bid: BuyerBid) -> Node:
        return R7.editions[0].node(
            f"cover required for GTP {bid.gtp}",
            round_money(self.required[bid]),
            self.inputs.parameters.get(
                BUYER_COLLATERAL_FACTOR, self.auction.bids_close.date()
            ).cell,
            self._volume_node(bid),
            DEMAND.cell("price_1", year=self.year, zone=self._zone(bid)),
            COLLATERAL.cell("cover", year=self.year, gtp=bid.gtp),
            part="buyer",
            unrounded=self.required[bid],
        )

    def _decision_node(self, column: str, gtp: str, submitted_at: datetime) -> Node:
        bid = next(b for b in self.bids if (b.gtp, b.submitted_at) == (gtp, submitted_at))
        if column == "volume_mw":
            return self._volume_node(bid)
        status, reason, part = self.verdicts[bid]
        listed = "participant" if column == "participant" else "eligible"
        inputs: list[Node | Cell] = [
            *map(self.auction.cell, ("bids_open", "bids_close")),
            BUYER_BIDS.cell("submitted_at", year=self.year, gtp=gtp),
            BUYER_REGISTER.cell(listed, year=self.year, gtp=gtp),
            *self._bid_cells(bid, "hours", *REDUCTIONS),
        ]
        if bid in self.required:
            inputs.append(self._cover_node(bid))
        if status in ("accepted", "skipped"):
            inputs.append(DEMAND.cell("volume_mw", year=self.year, zone=self._zone(bid)))
            inputs += (
                BUYER_DECISIONS.cell("volume_mw", **self._key(other))
                for other in self.accepted[self._zone(bid)]
                if (other.submitted_at, other.gtp) < (submitted_at, gtp)
            )
        name = f"{column}: the bid of GTP {gtp}"
        return _EDITION.node(name, self.decision(bid)[column], *inputs, part=part, decided=reason)

    def explain(self, cell: Cell) -> Node:
        if cell.table == BUYER_DECISIONS.name:
            key = BUYER_DECISIONS.key_of(cell)
            return self._decision_node(cell.column, key["gtp"], key["submitted_at"])
        if cell.table == BUYER_REDUCTIONS.name:
            key = BUYER_REDUCTIONS.key_of(cell)
            return _EDITION.node(
                f"buyers' reduction in zone {cell['zone']} in {cell['month']}",
                self.total_mw(**key),
                DEMAND.cell("volume_mw", year=self.year, zone=key["zone"]),
                BUYER_VOLUMES.cell("volume_mw", **key),
                part="total",
                decided=f"{len(self.accepted[key['zone']])} bids are accepted",
            )
        bid, month = self.counting[cell["gtp"]], BUYER_VOLUMES.key_of(cell)["month"]
        if cell.column == "volume_mw":
            status = BUYER_DECISIONS.cell("status", **self._key(bid))
            return self._volume_node(bid, month.month, status)
        source = BUYER_REGISTER.cell(cell.column, year=self.year, gtp=bid.gtp)
        value = self.register[bid.gtp][cell.column]
        return _EDITION.node(f"{cell.column} of GTP {bid.gtp}", value, source, part="eligible")


def _run_bids(inputs: Inputs) -> Outcome:
    auctions, bid_years = _old_auctions(inputs), set(inputs.frame(BUYER_BIDS)["year"])
    if any(auction.year in bid_years for auction in auctions):
        inputs.require(BUYER_REGISTER, "buyer_bids")
    years = [_Bids(inputs, auction) for auction in auctions]
    notices = [
        f"D3: no buyer has bid for {y.year}, so none reduces the demand"
        for y in years
        if not y.bids
    ]
    tables = {
        BUYER_DECISIONS: BUYER_DECISIONS.frame(y.decision(bid) for y in years for bid in y.bids),
        BUYER_VOLUMES: BUYER_VOLUMES.frame(row for y in years for row in y.volumes()),
        BUYER_REDUCTIONS: BUYER_REDUCTIONS.frame(
            {"month": month, "zone": zone, "volume_mw": y.total_mw(month, zone)}
            for y in years
            for zone in y.accepted
            for month in months_of(y.year)
        ),
    }
    covered = [R7.editions[0]] if any(y.required for y in years) else []
    return Outcome(tables if years else {}, [_EDITION, *covered] if years else [], notices)


def _explain_bids(inputs: Inputs) -> Explainer:
    bids = cache(lambda year: _Bids(inputs, announcements(inputs)[year]))
    return lambda cell: bids(int(cell.key[0][1][:4])).explain(cell)


REGISTER = Calculation(
    name="buyer_register",
    rules=(D1, D3),
    lead=(FLEXIBLE_BUYERS,),
    needs=(AUCTIONS,),
    outputs=(BUYER_REGISTER,),
    run=_run_register,
    explain=_explain_register,
)
SELECTION = Calculation(
    name="buyer_selection",
    rules=(D1, D3, R7),
    lead=(BUYER_BIDS,),
    needs=(AUCTIONS, DEMAND),
    optional=(BUYER_REGISTER, COLLATERAL),
    outputs=(BUYER_DECISIONS, BUYER_VOLUMES, BUYER_REDUCTIONS),
    run=_run_bids,
    explain=_explain_bids,
)
