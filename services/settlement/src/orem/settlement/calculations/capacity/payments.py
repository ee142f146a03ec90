"""Auction capacity, from every seller GTP to every buyer GTP of its zone."""

from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import cast

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.columnar import scaled
from orem.common.contracts.registry import BANKRUPTS
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.money import exact, round_money
from orem.common.parameters import Supplied
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.numbers import MONEY
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.buyers import Areas, stated_total
from orem.settlement.calculations.capacity.instalments import Amount, Instalments
from orem.settlement.calculations.capacity.worked import Row, each_of, lookup, still_wanted
from orem.settlement.obligations import REST_OF_MARKET
from orem.settlement.rules.capacity.auction_payment import S6
from orem.settlement.rules.capacity.dpm import in_instalments
from orem.settlement.rules.payments.dates import S13
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.vat import vat_node, with_vat
from orem.settlement.tables.advances import CAPACITY_INSTALMENTS
from orem.settlement.tables.capacity import (
    CAPACITY_MONTHS,
    CAPACITY_PAYMENTS,
    CAPACITY_PEAKS,
    CAPACITY_SALES,
    PEAKS,
    REFUSAL_TOTALS,
)
from orem.settlement.tables.dpm import DPM_PENALTIES
from orem.settlement.tables.market import MARKET_TOTALS

_BATCH_SELLERS = 100
_SUMS = ("amount", "penalty", "advance")  # `market_totals` has each as capacity_…
_OUTPUTS = (CAPACITY_PAYMENTS, CAPACITY_PEAKS, CAPACITY_INSTALMENTS)


class _Zone:
    """One month of a price zone: the case's own sales, and those of the rest of the market."""

    def __init__(self, inputs: Inputs, areas: Areas, month: date, zone: int) -> None:
        self.month, self.key = month, {"month": month, "zone": zone}
        self.area = areas.of(month, "zone", zone)
        self.sales = inputs.frame(CAPACITY_SALES).filter(**self.key)
        self.totals = next(iter(areas.rows(MARKET_TOTALS, **self.key)), None)
        self.blame = (MARKET_TOTALS if self.totals else CAPACITY_MONTHS).cell("zone", **self.key)
        self.whole = CAPACITY_PEAKS.cell("peak_mw", **self.key)

    def _own(self, name: str) -> Decimal:
        return round_money(sum(map(exact, self.sales[name].drop_nulls())))

    @cached_property
    def stated(self) -> dict[str, Supplied]:
        """The zone's totals, if the case's buyers have a share of other sellers' sums."""
        totals = self.totals
        if totals is None:
            return {}
        buys = not self.area.buyers.is_empty()
        needed = {"amount", *(["advance"] if self._own("advance") else [])} if buys else set()
        names = [n for n in _SUMS if n in needed or totals[f"capacity_{n}"] is not None]

        def total(name: str) -> Supplied:
            try:
                return stated_total(MARKET_TOTALS, totals, f"capacity_{name}", self._own(name))
            except InputError as error:
                raise InputError([*self.area.problems, *error.problems]) from None

        stated = dict(zip(names, each_of(names, total), strict=True))
        self.area.check(self.blame)
        are_all_ours = all(each.value == self._own(name) for name, each in stated.items())
        return {} if not buys or (self.sales.height and are_all_ours) else stated

    def of_others(self, name: str) -> list[Decimal | None]:
        """Each own buyer's share of other sellers' sum. With the own, it is that of the total."""
        count = self.area.buyers.height
        if name not in self.stated:
            return [None] * count
        own = [self.area.shares(each) for each in self.sales[name].drop_nulls()]
        whole = self.area.shares(self.stated[name].value)
        left = (exact(whole[n]) - sum(exact(each[n]) for each in own) for n in range(count))
        has_others = self.stated[name].value > self._own(name)
        return [round_money(each if has_others and each > 0 else 0) for each in left]

    def shared(self, sales: pl.DataFrame, *names: str) -> list[pl.DataFrame]:
        sellers = sales.select("month", "gtp", "seller", *names)
        batches = sellers.iter_slices(_BATCH_SELLERS)
        return [self.area.shared(batch, self.blame, *names) for batch in batches]

    def others(self, *names: str) -> pl.DataFrame:
        rest = pl.lit(REST_OF_MARKET)
        return self.area.buyers.select(
            pl.lit(self.month).alias("month"),
            rest.alias("gtp"),
            rest.alias("seller"),
            "buyer_gtp",
            "buyer",
            *(pl.Series(name, self.of_others(name), MONEY.dtype) for name in names),
        )

    def payments(self) -> list[pl.DataFrame]:
        others = [self.others("amount", "penalty")] if self.stated else []
        return [*self.shared(self.sales, "amount", "penalty"), *others]

    def advanced(self) -> list[pl.DataFrame]:
        others = [self.others("amount", "advance")] if "advance" in self.stated else []
        return [*self.shared(self.sales.drop_nulls("advance"), "amount", "advance"), *others]

    def share(self, name: str, gtp: str, buyer_gtp: str) -> tuple[Decimal | None, Node]:
        edition = S6.on(self.month)
        if gtp != REST_OF_MARKET:
            total = self.sales.filter(gtp=gtp)[name].item()
            source = CAPACITY_SALES.cell(name, month=self.month, gtp=gtp)
            step = self.area.share_step(edition, buyer_gtp, total, source, self.whole)
            return Decimal(step.value or 0), step
        source = MARKET_TOTALS.cell(f"capacity_{name}", **self.key)
        title, part = "share of other sellers' sum", "other_sellers"
        if name not in self.stated:
            why = "market_totals does not give it"
            return None, edition.node(title, None, source, part=part, decided=why)
        value = self.of_others(name)[self.area.places[buyer_gtp]]
        whole = self.area.share_step(
            edition, buyer_gtp, self.stated[name].value, source, self.whole
        )
        own = (self.share(name, each, buyer_gtp)[1] for each in self.sales.drop_nulls(name)["gtp"])
        return value, edition.node(title, value, whole, *own, part=part)


class _Payments:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows, self.areas = inputs, lookup(inputs), Areas(inputs)
        self.notices = self.areas.notices
        self.instalments = Instalments(inputs, S6, self.notices)
        self.zone = cache(lambda month, zone: _Zone(inputs, self.areas, month, zone))

    def _pairs(self, rows: pl.DataFrame) -> set[tuple[date, int]]:
        return set(rows.select("month", "zone").unique().rows())

    def _is_for_other_rules(self, totals: Row) -> bool:
        """Whether a row of totals, and the zone's peaks, may be there for another bill."""
        shared = (self.inputs.frame(table)["month"] for table in (REFUSAL_TOTALS, DPM_PENALTIES))
        return totals["imbalance"] is not None or any(totals["month"] in each for each in shared)

    def wanted(self) -> list[_Zone]:
        """The zones with sales, and those whose buyers have the zone's totals."""
        pairs = self._pairs(still_wanted(self.inputs, CAPACITY_SALES, CAPACITY_PAYMENTS))
        if self.inputs.frame(MARKET_TOTALS).height:
            buying = self._pairs(still_wanted(self.inputs, PEAKS, CAPACITY_PAYMENTS))
            has_amounts = self.inputs.frame(MARKET_TOTALS)["capacity_amount"].count()
            for month, zone in sorted(each for each in buying - pairs if each[1] != NON_PRICE_ZONE):
                totals = next(iter(self.rows(MARKET_TOTALS, month=month, zone=zone)), None)
                if totals and (
                    totals["capacity_amount"] is not None or not self._is_for_other_rules(totals)
                ):
                    pairs.add((month, zone))
                elif totals or has_amounts:
                    self.notices.append(
                        f"S6: market_totals has no capacity_amount for zone {zone} in "
                        f"{month:%Y-%m}, so its buyers get no bill for auction capacity"
                    )
        return [self.zone(*pair) for pair in sorted(pairs)]

    def tables(self, zone: _Zone) -> tuple[list[pl.DataFrame], ...]:
        """The zone's rows of each output."""
        area, bankrupts = zone.area, self.inputs.frame(BANKRUPTS)
        payments = [with_vat(rows, bankrupts) for rows in zone.payments()]
        peaks = [zone.key | {"peak_mw": area.whole_mw}] if area.buyers.height else []
        for given in self.inputs.given(CAPACITY_PEAKS).filter(**zone.key)["peak_mw"]:
            if peaks and given != area.whole_mw:
                message = (
                    f"is not the sum of the zone's peaks, {area.whole_mw}; if the case holds only "
                    "part of the zone, give its peak in market_totals"
                )
                raise InputError(zone.whole.problem(message))
        # Sales may be given without their volumes.
        sold_mw = zone.sales["selected_mw"].sum() if "selected_mw" in zone.sales else None
        self.areas.review(S6, area, zone.sales, CAPACITY_PAYMENTS, cast(Decimal | None, sold_mw))
        halved = (in_instalments(r, scaled("advance"), scaled("amount")) for r in zone.advanced())
        instalments = [self.instalments.payments(rows, CAPACITY_INSTALMENTS) for rows in halved]
        return payments, [CAPACITY_PEAKS.frame(peaks)], instalments

    def explain(self, cell: Cell) -> Node:
        if cell.table == CAPACITY_PEAKS.name:
            key = CAPACITY_PEAKS.key_of(cell)
            return self.zone(key["month"], key["zone"]).area.peak_step(S6.on(key["month"]))
        key = CAPACITY_INSTALMENTS.key_of(cell)  # its key holds that of the payments
        month, gtp, buyer_gtp = key["month"], key["gtp"], key["buyer_gtp"]
        if gtp == REST_OF_MARKET:
            zone = self.zone(month, self.rows(PEAKS, month=month, gtp=buyer_gtp)[0]["zone"])
            seller, source = gtp, MARKET_TOTALS.cell("capacity_amount", **zone.key)
        else:
            sale = self.rows(CAPACITY_SALES, month=month, gtp=gtp)[0]
            zone = self.zone(month, sale["zone"])
            seller, source = sale["seller"], CAPACITY_SALES.cell("seller", month=month, gtp=gtp)
        if cell.column == "seller":
            return S6.on(month).node("seller", seller, source, part="party")
        if cell.column == "buyer":
            return zone.area.buyer_step(S6.on(month), buyer_gtp)
        if cell.column == "kind":
            return self.instalments.kind_step(month, key["due"], source)
        if cell.column == "penalty":
            return zone.share("penalty", gtp, buyer_gtp)[1]

        def share(name: str = "amount") -> Amount:
            amount, step = zone.share(name, gtp, buyer_gtp)
            assert amount is not None
            return amount, step

        if "due" in key:
            amount, step = self.instalments.amount(month, key["due"], share("advance"), share)
        else:
            amount, step = share()
        if cell.column == "amount":
            return step
        bankrupt = bool(self.rows(BANKRUPTS, month=month, participant=seller))
        return vat_node(amount, month, step, seller=seller, bankrupt=bankrupt)


def _run(inputs: Inputs) -> Outcome:
    payments = _Payments(inputs)
    zones = payments.wanted()
    if not zones and not inputs.has(CAPACITY_SALES):
        return Outcome({}, notices=payments.notices)
    made = each_of(zones, payments.tables)
    tables = {
        table: pl.concat([table.frame(), *(table.conform(r) for zone in made for r in zone[n])])
        for n, table in enumerate(_OUTPUTS)
    }
    months = sorted({zone.month for zone in zones})
    editions = [rule.on(month) for month in months for rule in (S6, S15)]
    billed = [CAPACITY_PAYMENTS]
    if tables[CAPACITY_INSTALMENTS].is_empty():
        del tables[CAPACITY_INSTALMENTS]
    else:
        editions += map(S13.on, months)
        billed.append(CAPACITY_INSTALMENTS)
    outside = (outside_rule(S6.on(m), table, month=m) for m in months for table in billed)
    return Outcome(tables, editions, payments.notices, caveats=[*payments.areas.caveats, *outside])


SHARING = Calculation(
    name="capacity_payments",
    rules=(S6, S13, S15),
    lead=(CAPACITY_SALES, MARKET_TOTALS),
    # A problem points at its row of the months. The last two tell what else the totals are for.
    optional=(PEAKS, BANKRUPTS, CALENDAR, CAPACITY_MONTHS, REFUSAL_TOTALS, DPM_PENALTIES),
    outputs=_OUTPUTS,
    made_from=dict.fromkeys(_OUTPUTS, (CAPACITY_SALES,)),
    run=_run,
    explain=lambda inputs: _Payments(inputs).explain,
)
