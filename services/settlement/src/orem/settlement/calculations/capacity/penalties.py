"""DPM and agency penalties, within each object's ceiling."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.contracts.capacity import DpmPenaltyCalculated
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.money import exact, round_money
from orem.common.rulebook import Parameter
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.penalty_prices import breach_cell, terms_of
from orem.settlement.calculations.capacity.worked import (
    Row,
    Worked,
    each_of,
    frame_of,
    lookup,
    money,
    require,
    step_finder,
    still_wanted,
)
from orem.settlement.rules.capacity.penalties import (
    CEILING_FACTOR,
    PENALTY_FACTORS,
    S5,
    penalty,
    within_ceiling,
)
from orem.settlement.rules.payments.dates import S13, board_penalty_date
from orem.settlement.tables.dpm import (
    DPM_BREACHES,
    DPM_OBJECTS,
    DPM_PENALTIES,
    DPM_PENALTY_PRICES,
    DPM_PENALTY_TOTALS,
    DPM_TERMS,
)


class _Penalties:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows = inputs, lookup(inputs)
        given = inputs.given(DPM_PENALTIES)
        restated = pl.concat(f.select("month") for f in (inputs.frame(DPM_BREACHES), given))
        earlier = inputs.previous(DPM_PENALTY_TOTALS).join(restated, on="month", how="anti")
        stated = inputs.given(DPM_PENALTY_TOTALS)
        self.kept = earlier.join(stated.select("month"), on="month", how="anti").to_dicts()
        # What counts against each object's ceiling so far.
        self.charged: dict[str, list[tuple[Decimal, Cell]]] = {}
        for row in (*self.kept, *stated.join(restated, on="month", how="anti").to_dicts()):
            self._count(Worked(DPM_PENALTY_TOTALS, **row))
        self.given = [Worked(DPM_PENALTIES, **row) for row in given.to_dicts()]
        for each in self.given:
            self._count(each)
        breaches = still_wanted(inputs, DPM_BREACHES, DPM_PENALTIES)
        if breaches.height:
            require(inputs, "a DPM penalty", DPM_OBJECTS, DPM_TERMS)
        # The ceiling is used up in the order of the board's decisions.
        ordered = breaches.sort("decided_on", *DPM_BREACHES.key)
        self.penalties = each_of(ordered.to_dicts(), self._penalty)

    def _count(self, each: Worked) -> None:
        if amount := each.row["amount"]:
            self.charged.setdefault(each.row["object"], []).append((amount, each.cell("amount")))

    def _penalty(self, breach: Row) -> Worked:
        code, edition = breach["object"], S5.on(breach["month"])
        terms = terms_of(self.inputs, breach)
        row = Worked(DPM_PENALTIES, **{name: breach[name] for name in DPM_BREACHES.key})
        for column, table in (("seller", DPM_OBJECTS), ("zone", DPM_TERMS)):
            value, cell = self.rows(table, object=code)[0][column], table.cell(column, object=code)
            row.put(column, value, edition.node(column, value, cell, part="party"))
        if breach["decided_on"] and not breach["waived"]:
            self._charge(row, breach, terms)
            self._count(row)
            return row
        why = (
            "the board waived it" if breach["waived"] else "the board has not decided to charge it"
        )
        cause = breach_cell(breach, "waived" if breach["waived"] else "decided_on")
        for column in ("calculated", "ceiling", "amount", "due"):
            value = round_money(0) if column == "amount" else None
            row.put(column, value, edition.node(column, value, cause, part="charged", decided=why))
        return row

    def _product(
        self, breach: Row, part: str, parameter: Parameter, volume_mw: Decimal, volume: Cell
    ) -> tuple[Decimal, Node]:
        code, factor = breach["object"], self.inputs.parameters.get(parameter, breach["month"])
        price = self.rows(DPM_PENALTY_PRICES, object=code)[0]["price"]
        unrounded = penalty(factor.value, price, volume_mw)
        amount = money(unrounded, breach_cell(breach, "object"))
        return amount, S5.on(breach["month"]).node(
            "ceiling" if part == "ceiling" else "calculated penalty",
            amount,
            factor.cell,
            DPM_PENALTY_PRICES.cell("price", object=code),
            volume,
            part=part,
            unrounded=unrounded,
        )

    def _charge(self, row: Worked, breach: Row, terms: Row) -> None:
        code, ground = breach["object"], breach["ground"]
        installed = volume = (terms["installed_mw"], DPM_TERMS.cell("installed_mw", object=code))
        if breach["volume_mw"] is not None:
            volume = (breach["volume_mw"], breach_cell(breach, "volume_mw"))
        if volume[0] > installed[0]:
            raise InputError(volume[1].problem(f"is above the installed {installed[0]} MW"))
        part = "agency" if ground == "agency" else "penalty"
        (calculated, step), (ceiling, bound) = each_of(
            ((part, PENALTY_FACTORS[ground], *volume), ("ceiling", CEILING_FACTOR, *installed)),
            lambda product: self._product(breach, *product),
        )
        before = self.charged.get(code, [])
        used = round_money(sum(exact(amount) for amount, _ in before))
        amount = round_money(within_ceiling(calculated, ceiling, used))
        decider = "the ceiling limits it" if amount < calculated else "it is within the ceiling"
        decision = breach_cell(breach, "decided_on")
        charged = S5.on(breach["month"]).node(
            f"penalty charged for {code}",
            amount,
            row.put("calculated", calculated, step),
            row.put("ceiling", ceiling, bound),
            *(cell for _, cell in before),
            decision,
            part="charged",
            decided=f"{decider}; other penalties have used {used} of that",
        )
        row.put("amount", amount, charged)
        due = board_penalty_date(breach["decided_on"], self.inputs.calendar, breach["confirmed_on"])
        row.put("due", due.day, due.node(decision, breach_cell(breach, "confirmed_on")))

    def totals(self) -> Iterator[Worked]:
        for row in self.kept:
            total = Worked(DPM_PENALTY_TOTALS, **row)
            earlier = replace(total.cell("amount"), previous=True)
            name = "penalties, as an earlier case left them"
            step = S5.on(row["month"]).node(name, row["amount"], earlier, part="total")
            total.put("amount", row["amount"], step)
            yield total
        penalties = frame_of(DPM_PENALTIES, (*self.penalties, *self.given))
        for month, code, amount in (
            penalties.group_by("month", "object").agg(pl.sum("amount")).rows()
        ):
            total = Worked(DPM_PENALTY_TOTALS, month=month, object=code)
            cell = DPM_PENALTIES.cell("amount", month=month, object=code)
            total.put("amount", amount, S5.on(month).node("penalties", amount, cell, part="total"))
            yield total

    def worked(self) -> list[Worked]:
        return [*self.penalties, *self.totals()]


def _run(inputs: Inputs) -> Outcome:
    found = _Penalties(inputs)
    penalties = frame_of(DPM_PENALTIES, found.penalties)
    editions = [rule.on(month) for month in penalties["month"].unique() for rule in (S5, S13)]
    totals = frame_of(DPM_PENALTY_TOTALS, found.totals())
    charged = penalties.drop_nulls("calculated")["month"].unique().sort()
    return Outcome(
        {DPM_PENALTIES: penalties, DPM_PENALTY_TOTALS: totals},
        editions,
        caveats=[outside_rule(S5.on(month), DPM_PENALTIES, month=month) for month in charged],
    )


def _facts(results: Inputs) -> Iterator[DpmPenaltyCalculated]:
    for row in results.frame(DPM_PENALTIES).drop_nulls("seller").to_dicts():
        yield DpmPenaltyCalculated(participant=row["seller"], **row)


PENALTIES = Calculation(
    name="dpm_penalties",
    rules=(S5, S13),
    lead=(DPM_BREACHES,),
    optional=(DPM_PENALTY_PRICES, DPM_OBJECTS, DPM_TERMS, CALENDAR),
    outputs=(DPM_PENALTIES, DPM_PENALTY_TOTALS),
    remembers=(DPM_PENALTY_TOTALS,),
    run=_run,
    explain=lambda inputs: step_finder(_Penalties(inputs).worked()),
    facts=_facts,
)
