"""What remains with the commission agent after the direct contracts: form 36 (S10)."""

from collections.abc import Iterator
from typing import Any

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.registry import BANKRUPTS, PARTICIPANTS
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.tables.blobs import RowFinder
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.particulars import Particulars, price_node
from orem.settlement.rules.energy.direct import S10, in_kwh, price_per_kwh
from orem.settlement.rules.payments.dates import S13
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.vat import vat, vat_node
from orem.settlement.tables.energy_registers import (
    AGENT_CONTRACTS,
    DIRECT_CONTRACTS,
    ENERGY_REGISTER,
    ENERGY_TOTALS,
    POOL_KEY,
)
from orem.settlement.wording import some

_Row = dict[str, Any]
_PARTY = {"purchase": "buyer", "sale": "seller"}
_TOTALS = {
    "purchase": {"volume_kwh": "bought_mwh", "amount": "obligation"},
    "sale": {"volume_kwh": "sold_mwh", "amount": "claim"},
}
_CONTRACT_COLUMNS = ("contract", "contract_date")


def _direct_key(key: _Row, side: str) -> _Row:
    return {name: key[name] for name in POOL_KEY} | {_PARTY[side]: key["participant"]}


class _Register:
    def __init__(self, inputs: Inputs) -> None:
        self.particulars = Particulars(inputs)
        self.totals = RowFinder(inputs.frame(ENERGY_TOTALS))
        self.direct = RowFinder(inputs.frame(DIRECT_CONTRACTS))
        self._contracts = RowFinder(inputs.frame(AGENT_CONTRACTS))
        self._bankrupts = set(inputs.frame(BANKRUPTS).select("month", "participant").rows())

    def _is_bankrupt_seller(self, key: _Row, side: str) -> bool:
        return side == "sale" and (key["month"], key["participant"]) in self._bankrupts

    def _contract(self, key: _Row, side: str) -> _Row:
        wanted = {"participant": key["participant"], "market": key["market"], "side": side}
        return next(iter(self._contracts.find(wanted)), {})

    def row(self, total: _Row, side: str) -> _Row:
        direct, columns = self.direct.find(_direct_key(total, side)), _TOTALS[side]
        volume_kwh = in_kwh(total[columns["volume_kwh"]]) - sum(r["volume_kwh"] for r in direct)
        amount = total[columns["amount"]] - sum(row["amount"] for row in direct)
        if volume_kwh < 0 or amount < 0:
            first = {name: direct[0][name] for name in DIRECT_CONTRACTS.key}
            cell = DIRECT_CONTRACTS.cell("amount" if amount < 0 else "volume_kwh", **first)
            message = f"the direct contracts of {total['participant']} pass its total {side}s"
            raise InputError(cell.problem(message))
        charged = vat(amount, total["month"], bankrupt=self._is_bankrupt_seller(total, side))
        return {
            **{name: total[name] for name in ENERGY_TOTALS.key},
            **{name: self._contract(total, side).get(name) for name in _CONTRACT_COLUMNS},
            "side": side,
            "participant_name": self.particulars.of(total["participant"], "name"),
            "due": self.particulars.due(total["month"]).day,
            "volume_kwh": volume_kwh,
            "price_per_kwh": price_per_kwh(amount, volume_kwh),
            "amount": amount,
            "vat": charged,
            "total": amount + (charged or 0),
        }

    def notices(self) -> Iterator[str]:
        """Given direct contracts may name parties whose totals the case does not have."""
        parties = self.direct.frame.unpivot(
            list(_PARTY.values()), index=POOL_KEY, value_name="participant"
        )
        strangers = parties.join(self.totals.frame, on=ENERGY_TOTALS.key, how="anti")
        if codes := strangers["participant"].unique().sort().to_list():
            yield f"S10: {ENERGY_TOTALS.name} lacks parties to direct contracts: {some(codes)}"

    def explain(self, cell: Cell) -> Node:
        key, column = ENERGY_REGISTER.key_of(cell), cell.column
        month, side, code = key["month"], key["side"], key["participant"]
        whose = {name: key[name] for name in ENERGY_TOTALS.key}
        row, edition = self.row(self.totals.find(whose)[0], side), S10.on(month)
        name = f"{column} of the {key['market']} {side}s of {code}"
        amount = ENERGY_REGISTER.cell("amount", **key)
        if column in _TOTALS[side]:
            total = ENERGY_TOTALS.cell(_TOTALS[side][column], **whose)
            direct = DIRECT_CONTRACTS.cell(column, **_direct_key(key, side))
            return edition.node(name, row[column], total, direct, part="agent")
        if column == "price_per_kwh":
            return price_node(row, amount, ENERGY_REGISTER.cell("volume_kwh", **key))
        if column == "vat":
            bankrupt = self._is_bankrupt_seller(key, side)
            return vat_node(row["amount"], month, amount, seller=code, bankrupt=bankrupt)
        if column == "total":
            charged = ENERGY_REGISTER.cell("vat", **key)
            return edition.node(name, row[column], amount, charged, part="total")
        if column == "due":
            return self.particulars.due(month).node(amount)
        if column == "participant_name":
            return self.particulars.node(month, code, "name", amount)
        listed = AGENT_CONTRACTS.cell(column, participant=code, market=key["market"], side=side)
        return edition.node(
            name,
            row[column],
            listed if row[column] else amount,
            part="particulars",
            decided=None if row[column] else f"{AGENT_CONTRACTS.name} does not list the contract",
        )


def _run(inputs: Inputs) -> Outcome:
    register = _Register(inputs)
    # Rows of zero stay: in the ledger they withdraw what an earlier case posted.
    rows = (register.row(total, side) for total in inputs.rows(ENERGY_TOTALS) for side in _PARTY)
    table = ENERGY_REGISTER.frame(rows)
    editions = [rule.on(month) for month in table["month"].unique() for rule in (S10, S13, S15)]
    return Outcome({ENERGY_REGISTER: table}, editions, list(register.notices()))


REGISTER = Calculation(
    name="energy_register",
    rules=(S10, S13, S15),
    lead=(ENERGY_TOTALS,),
    optional=(DIRECT_CONTRACTS, AGENT_CONTRACTS, BANKRUPTS, PARTICIPANTS, CALENDAR),
    outputs=(ENERGY_REGISTER,),
    run=_run,
    explain=lambda inputs: _Register(inputs).explain,
)
