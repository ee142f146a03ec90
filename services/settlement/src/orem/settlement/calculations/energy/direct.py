"""Bankrupt sellers' direct contracts: forms 11.4 and 36.5 (S10)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.energy import DirectContractsConcluded
from orem.common.contracts.payments import CONTRACT_REGISTER
from orem.common.contracts.registry import BANKRUPTS, PARTICIPANTS
from orem.common.contracts.shared import CALENDAR
from orem.common.tables.blobs import rows_digest
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.own_data import is_partial
from orem.settlement.calculations.energy.particulars import Particulars, price_node
from orem.settlement.rules.energy.direct import S10, Sale, direct_sales, in_kwh, price_per_kwh
from orem.settlement.rules.energy.model import Position
from orem.settlement.rules.energy.rounds import C3_ROUNDING
from orem.settlement.rules.payments.dates import S13
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.vat import vat_node
from orem.settlement.tables.energy import BALANCING_GTPS
from orem.settlement.tables.energy_registers import DIRECT_CONTRACTS, ENERGY_TOTALS, POOL_KEY
from orem.settlement.tables.market import MARKET_TOTALS

_Pool = tuple[date, str, str]  # month, market, territory
_Row = dict[str, Any]
# For a contract's figure: its place in a pair of sales, the seller's column and the buyers'.
_SHARED = {"volume_kwh": (0, "sold_mwh", "bought_mwh"), "amount": (1, "claim", "obligation")}
_PARTY_COLUMNS = {f"{p}_{c}": (p, c) for p in ("seller", "buyer") for c in ("name", "inn")}


class _Contracts:
    def __init__(self, inputs: Inputs) -> None:
        self.particulars = Particulars(inputs)
        self.totals: dict[_Pool, dict[str, Position]] = defaultdict(dict)
        for row in inputs.frame(ENERGY_TOTALS).filter(~is_partial(inputs)).to_dicts():
            pool = (row["month"], row["market"], row["territory"])
            self.totals[pool][row["participant"]] = Position.of(row)
        self.sales = {
            pool: direct_sales(
                totals, set(inputs.frame(BANKRUPTS).filter(month=pool[0])["participant"])
            )
            for pool, totals in self.totals.items()
        }
        # Of several contracts between the same parties, the last signed is this month's.
        register = inputs.frame(CONTRACT_REGISTER).sort("signed_on", "contract")
        listed = register.select("month", "kind", "seller", "buyer", "contract").rows()
        self._registered = {row[:4]: row[4] for row in listed}

    def _number(self, pool: _Pool, seller: str, buyer: str) -> str | None:
        return self._registered.get((pool[0], f"{pool[1]}_direct", seller, buyer))

    def row(self, pool: _Pool, seller: str, buyer: str) -> _Row:
        month, market, territory = pool
        volumes, costs = self.sales[pool][seller]
        volume_kwh, amount = in_kwh(volumes.to(buyer)), costs.to(buyer)
        parties = {"seller": seller, "buyer": buyer}
        made_up = f"{month:%Y-%m}/{market}/{territory}/{seller}/{buyer}"
        return {
            **dict(zip(POOL_KEY, pool, strict=True)),
            **parties,
            **{n: self.particulars.of(parties[p], c) for n, (p, c) in _PARTY_COLUMNS.items()},
            "contract": self._number(pool, seller, buyer) or made_up,
            "due": self.particulars.due(month).day,
            "volume_kwh": volume_kwh,
            "price_per_kwh": price_per_kwh(amount, volume_kwh),
            "amount": amount,
        }

    def rows(self) -> Iterator[_Row]:
        for pool, sales in self.sales.items():
            for seller, pair in sales.items():
                buyers = (code for code in self.totals[pool] if any(s.to(code) for s in pair))
                yield from (self.row(pool, seller, buyer) for buyer in buyers)

    def notices(self) -> Iterator[str]:
        for (month, market, territory), sales in self.sales.items():
            for seller, (volume, cost) in sales.items():
                if volume.left or cost.left:
                    yield (
                        f"S10: in {month:%Y-%m} the other {market} buyers in {territory} cannot "
                        f"take {volume.left} MWh and {cost.left} roubles of the sales of {seller}, "
                        "a bankrupt; that part stays with the commission agent, without VAT"
                    )

    def _shares(self, key: _Row, sale: Sale, sold: Cell, bought: str) -> Iterator[Node]:
        edition, buyer = S10.on(key["month"]), key["buyer"]
        where = {name: key[name] for name in POOL_KEY}
        for number, each in enumerate(sale.rounds, 1):
            if buyer not in each.shares:
                continue
            cells = (ENERGY_TOTALS.cell(bought, **where, participant=c) for c in each.weights)
            unplaced = f"it shares the {each.amount} that buyers had no room for before"
            share = edition.node(
                f"round {number}: the share of {buyer}",
                each.shares[buyer],
                sold,
                ENERGY_TOTALS.cell(bought, **where, participant=buyer),
                edition.node(
                    f"{bought} of all the round's buyers", each.weight, *cells, part="direct"
                ),
                part="direct",
                unrounded=each.unrounded(buyer),
                rounding=C3_ROUNDING,
                decided=unplaced if number > 1 else None,
            )
            if each.placed[buyer] == each.shares[buyer]:
                yield share
            else:
                decided = "this is all that other direct contracts leave of its purchases"
                name = f"round {number}: what {buyer} takes"
                yield edition.node(name, each.placed[buyer], share, part="direct", decided=decided)

    def explain(self, cell: Cell) -> Node:
        key, column = DIRECT_CONTRACTS.key_of(cell), cell.column
        month, seller, buyer = key["month"], key["seller"], key["buyer"]
        pool = (month, key["market"], key["territory"])
        row, edition = self.row(pool, seller, buyer), S10.on(month)
        bankrupt = BANKRUPTS.cell("participant", month=month, participant=seller)
        if column in _PARTY_COLUMNS:
            party, field = _PARTY_COLUMNS[column]
            return self.particulars.node(month, key[party], field, bankrupt)
        if column == "due":
            return self.particulars.due(month).node(bankrupt)
        if column == "vat":
            return vat_node(row["amount"], month, seller=seller, bankrupt=True)
        if column == "contract":
            number = self._number(pool, seller, buyer)
            return edition.node(
                "number of the contract",
                row["contract"],
                CONTRACT_REGISTER.cell("kind", month=month, contract=number)
                if number
                else bankrupt,
                part="particulars",
                decided=None if number else "none is registered, so it is made of the row's key",
            )
        if column == "price_per_kwh":
            figures = (DIRECT_CONTRACTS.cell(name, **key) for name in ("amount", "volume_kwh"))
            return price_node(row, *figures)
        place, sold, bought = _SHARED[column]
        sales = ENERGY_TOTALS.cell(sold, **{n: key[n] for n in POOL_KEY}, participant=seller)
        shares = list(self._shares(key, self.sales[pool][seller][place], sales, bought))
        name = f"{column} that {seller} sells to {buyer}"
        if not shares:
            why = (
                sales,
                ENERGY_TOTALS.cell(bought, **{n: key[n] for n in POOL_KEY}, participant=buyer),
            )
            return edition.node(name, row[column], bankrupt, *why, part="direct")
        return edition.node(name, row[column], bankrupt, *shares, part="direct")


def _not_made(inputs: Inputs) -> Iterator[str]:
    months = set(inputs.frame(ENERGY_TOTALS).filter(is_partial(inputs))["month"])
    months &= set(inputs.frame(BANKRUPTS)["month"]) - set(inputs.given(DIRECT_CONTRACTS)["month"])
    for month in sorted(months):
        yield (
            f"S10: in {month:%Y-%m} the case has only part of the market, so bankrupts' direct "
            f"contracts are not made and all stays in energy_register; give {DIRECT_CONTRACTS.name}"
        )


def _run(inputs: Inputs) -> Outcome:
    contracts = _Contracts(inputs)
    table = DIRECT_CONTRACTS.frame(contracts.rows())
    editions = [rule.on(month) for month in table["month"].unique() for rule in (S10, S13, S15)]
    return Outcome({DIRECT_CONTRACTS: table}, editions, [*contracts.notices(), *_not_made(inputs)])


def _facts(tables: Inputs) -> Iterator[Fact]:
    contracts = tables.frame(DIRECT_CONTRACTS)
    for month in sorted({*contracts["month"], *tables.frame(ENERGY_TOTALS)["month"]}):
        rows = contracts.filter(month=month)
        yield DirectContractsConcluded(
            month=month,
            contracts=rows.height,
            volume_kwh=int(rows["volume_kwh"].sum()),
            amount=Decimal(rows["amount"].sum()),
            content=rows_digest(rows),
        )


DIRECT = Calculation(
    name="direct_contracts",
    rules=(S10, S13, S15),
    lead=(ENERGY_TOTALS,),
    optional=(BANKRUPTS, CONTRACT_REGISTER, PARTICIPANTS, CALENDAR, MARKET_TOTALS, BALANCING_GTPS),
    outputs=(DIRECT_CONTRACTS,),
    run=_run,
    explain=lambda inputs: _Contracts(inputs).explain,
    facts=_facts,
)
