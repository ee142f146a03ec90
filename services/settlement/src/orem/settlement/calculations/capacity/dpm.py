"""Advances and true-ups under DPM and the like contracts."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from orem.common.books.slices import content_of
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.capacity import DpmPaymentsCalculated
from orem.common.contracts.registry import BANKRUPTS
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.money import exact, round_money, rounded
from orem.common.parameters import Supplied
from orem.common.tables.blobs import RowFinder
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.instalments import Amount, Instalments
from orem.settlement.calculations.capacity.wording import listed_months
from orem.settlement.calculations.capacity.worked import (
    Row,
    each_of,
    lookup,
    require,
    still_wanted,
)
from orem.settlement.rules.capacity.dpm import (
    ADVANCE_SHARE,
    PRICE_PLACES,
    S4,
    SHARE_PLACES,
    AdvanceTerms,
    advance_terms,
    cost,
    instalments,
)
from orem.settlement.rules.payments.dates import S13
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.vat import vat_node
from orem.settlement.tables.dpm import DPM_OBJECTS, DPM_PAYMENTS, DPM_PRICES, DPM_VOLUMES

_RULES = (S4, S13, S15)
_PRICE = pl.Decimal(38, PRICE_PLACES)
_TERMS = pl.Schema(
    {
        "month": pl.Date(),
        "object": pl.String(),
        "seller": pl.String(),
        "advance_price": _PRICE,
        "advance_share": pl.Decimal(38, SHARE_PLACES),
        "price": _PRICE,
    }
)


class _Contracts:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows = inputs, lookup(inputs)
        self.notices: list[str] = []
        self.instalments = Instalments(inputs, S4, self.notices)

    def object(self, code: str) -> Row:
        return self.rows(DPM_OBJECTS, object=code)[0]

    def advance(self, month: date, code: str) -> AdvanceTerms:
        row = self.object(code)
        return advance_terms(month, row["supply_from"], row["modernised"], row["contract"])

    def share(self, month: date) -> Supplied | None:
        return self.inputs.parameters.find(ADVANCE_SHARE, month)

    def price(self, month: date, code: str) -> Decimal | None:
        found = self.rows(DPM_PRICES, month=month, object=code)
        return rounded(found[0]["price"], PRICE_PLACES) if found else None

    def terms(self, supply: Row) -> Row:
        """One object's month. A price is needed only where there is a volume to pay for."""
        month, code = supply["month"], supply["object"]

        def needed(priced: date, column: str) -> Decimal:
            price = self.price(priced, code)
            if price is None and supply[column]:
                key = {"month": month, "object": code, "buyer_gtp": supply["buyer_gtp"]}
                message = f"dpm_prices has no price of this object for {priced:%Y-%m}"
                raise InputError(DPM_VOLUMES.cell("object", **key).problem(message))
            return price or Decimal(0)

        if supply["actual_mw"] and month < self.object(code)["supply_from"].replace(day=1):
            self.notices.append(
                f"S4: {code} has an actual volume in {month:%Y-%m}, before its supply begins; "
                "it is paid for in the true-up"
            )
        priced, share = self.advance(month, code).price_month, self.share(month)
        return supply | {
            "seller": self.object(code)["seller"],
            "advance_price": priced and needed(priced, "advance_mw"),
            "advance_share": share.value if share else Decimal(1),
            "price": needed(month, "actual_mw"),
        }


def _run(inputs: Inputs) -> Outcome:
    volumes, contracts = still_wanted(inputs, DPM_VOLUMES, DPM_PAYMENTS), _Contracts(inputs)
    if volumes.is_empty():
        return Outcome({DPM_PAYMENTS: DPM_PAYMENTS.frame()})
    require(inputs, "the calculation of DPM payments", DPM_OBJECTS, DPM_PRICES)
    supplies = volumes.group_by("month", "object").agg(
        pl.min("buyer_gtp"), pl.max("advance_mw", "actual_mw")
    )
    listed = each_of(supplies.sort("month", "object").to_dicts(), contracts.terms)
    terms = pl.DataFrame({name: [row[name] for row in listed] for name in _TERMS}, schema=_TERMS)
    amounts = instalments(volumes.join(terms, on=["month", "object"]))
    months = volumes["month"].unique().sort().to_list()
    advanced = terms.join(supplies, on=["month", "object"]).filter(
        pl.col("advance_mw") > 0, pl.col("advance_price") > 0
    )
    unshared = [m for m in advanced["month"].unique().sort() if contracts.share(m) is None]
    if unshared:
        contracts.notices.append(
            f"S4: parameter {ADVANCE_SHARE.name} has no value for {listed_months(unshared)}, so "
            "the whole cost is advanced; real registers suggest a share of about 0.3"
        )
    return Outcome(
        {DPM_PAYMENTS: contracts.instalments.payments(amounts, DPM_PAYMENTS)},
        [rule.on(month) for month in months for rule in _RULES],
        contracts.notices,
    )


class _Traces(_Contracts):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.volumes = RowFinder(inputs.frame(DPM_VOLUMES))

    def _terms(self, key: Row, column: str, priced: date) -> tuple[Fraction, list[Node | Cell]]:
        """A volume's unrounded cost."""
        code, price = key["object"], self.price(priced, key["object"])
        stated = self.rows(DPM_PRICES, month=priced, object=code)
        step = S4.on(key["month"]).node(
            f"price of {code} for {priced:%Y-%m}",
            price,
            DPM_PRICES.cell("price", month=priced, object=code),
            part="price",
            unrounded=exact(stated[0]["price"]) if stated else None,
            decided=None if stated else "there is no volume, so no price is needed",
        )
        volume_mw = self.volumes.find(key)[0][column]
        return cost(volume_mw, price or 0), [DPM_VOLUMES.cell(column, **key), step]

    def _advance(self, key: Row) -> Amount:
        month, code, edition = key["month"], key["object"], S4.on(key["month"])
        terms = self.advance(month, code)
        steps: list[Node | Cell] = []
        unrounded = None
        if terms.price_month:
            unrounded, steps = self._terms(key, "advance_mw", terms.price_month)
            if share := self.share(month):
                unrounded *= exact(share.value)
                steps.append(share.cell)
            else:
                why = "it is not supplied, so the whole cost is advanced"
                steps.append(edition.node("advance share", 1, part="advance", decided=why))
        steps += (DPM_OBJECTS.cell(name, object=code) for name in ("supply_from", "modernised"))
        advance = round_money(unrounded or 0)
        return advance, edition.node(
            "advance", advance, *steps, part=terms.part, unrounded=unrounded, decided=terms.reason
        )

    def _cost(self, key: Row) -> Amount:
        unrounded, steps = self._terms(key, "actual_mw", key["month"])
        actual = round_money(unrounded)
        return actual, S4.on(key["month"]).node(
            "actual cost", actual, *steps, part="cost", unrounded=unrounded
        )

    def explain(self, cell: Cell) -> Node:
        stated = DPM_PAYMENTS.key_of(cell)
        # The object first: it is the look-up's most selective column.
        key = {name: stated[name] for name in ("object", "month", "buyer_gtp")}
        month, edition = key["month"], S4.on(key["month"])
        seller = self.object(key["object"])["seller"]
        if cell.column == "seller":
            source = DPM_OBJECTS.cell("seller", object=key["object"])
            return edition.node("seller", seller, source, part="party")
        if cell.column == "buyer":
            buyer = self.volumes.find(key)[0]["buyer"]
            return edition.node("buyer", buyer, DPM_VOLUMES.cell("buyer", **key), part="party")
        if cell.column == "kind":
            return self.instalments.kind_step(
                month, stated["due"], DPM_VOLUMES.cell("month", **key)
            )
        amount, step = self.instalments.amount(
            month, stated["due"], self._advance(key), lambda: self._cost(key)
        )
        if cell.column == "amount":
            return step
        bankrupt = bool(self.rows(BANKRUPTS, month=month, participant=seller))
        return vat_node(amount, month, step, seller=seller, bankrupt=bankrupt)


def _facts(results: Inputs) -> Iterator[DpmPaymentsCalculated]:
    payments = results.frame(DPM_PAYMENTS)
    for month in payments["month"].unique().sort():
        rows = payments.filter(month=month)
        figures = rows.select(
            objects=pl.n_unique("object"),
            advances=pl.col("amount").filter(kind="advance").sum(),
            true_ups=pl.col("amount").filter(kind="true_up").sum(),
        )
        yield DpmPaymentsCalculated(
            month=month, content=content_of(rows), **figures.row(0, named=True)
        )


DPM = Calculation(
    name="dpm_payments",
    rules=_RULES,
    lead=(DPM_VOLUMES,),
    optional=(DPM_OBJECTS, DPM_PRICES, BANKRUPTS, CALENDAR),
    outputs=(DPM_PAYMENTS,),
    run=_run,
    explain=lambda inputs: _Traces(inputs).explain,
    facts=_facts,
)
