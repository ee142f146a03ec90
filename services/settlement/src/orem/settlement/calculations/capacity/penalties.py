"""DPM and agency penalties, within each object's ceiling."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.books.periods import Grain
from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.contracts.capacity import DpmPenaltyCalculated
from orem.common.contracts.shared import CALENDAR, EDITIONS
from orem.common.errors import InputError, Problem, each_once
from orem.common.money import exact, round_money
from orem.common.rulebook import Parameter, forced_editions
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
    """Every month's, since the ceiling is used up in the order of the board's decisions.

    `failed` has the months that lack something, or that come after such a breach of their object.
    """

    def __init__(self, inputs: Inputs, kept: Sequence[Worked] = ()) -> None:
        self.inputs = in_books(inputs)
        self._rows = cache(lambda month: lookup(self.inputs.at(month)))
        self._prices = dict(inputs.frame(DPM_PENALTY_PRICES).select("object", "price").rows())
        self.given = [Worked(DPM_PENALTIES, **r) for r in inputs.given(DPM_PENALTIES).to_dicts()]
        self.penalties: list[Worked] = []
        self.failed: dict[date, list[Problem]] = {}
        self._unknown: dict[str, Sequence[Problem]] = {}  # by object: why its ceiling's use is
        # What counts against each object's ceiling so far, by month.
        self._charged: dict[str, dict[date, list[Worked]]] = defaultdict(lambda: defaultdict(list))
        self._stated = {
            (row["month"], row["object"]): Worked(DPM_PENALTY_TOTALS, **row)
            for row in inputs.given(DPM_PENALTY_TOTALS).to_dicts()
        }
        wanted = still_wanted(inputs, DPM_BREACHES, DPM_PENALTIES)
        breaches = wanted.sort("decided_on", *DPM_BREACHES.key).to_dicts()
        last = {(breach["month"], breach["object"]): breach for breach in breaches}
        for each in (*kept, *self.given):
            self._charged[each.row["object"]][each.row["month"]].append(each)
        for key in sorted(self._stated.keys() - last.keys()):
            self._count_total(*key)
        for breach in breaches:
            self._take(breach)
            if last[key := (breach["month"], breach["object"])] is breach and key in self._stated:
                self._count_total(*key)

    def _count_total(self, month: date, code: str) -> None:
        """A given total stands for all the object's penalties of its month."""
        self._charged[code][month] = [self._stated[month, code]]

    def _take(self, breach: Row) -> None:
        inputs, code = self.inputs.at(breach["month"]), breach["object"]
        is_charged = breach["decided_on"] and not breach["waived"]
        try:
            require(inputs, "a DPM penalty", DPM_OBJECTS, DPM_TERMS)
            with forced_editions(dict(inputs.frame(EDITIONS).rows())):
                penalty = self._penalty(breach)
            if is_charged and code in self._unknown:
                raise InputError(self._unknown[code])
        except InputError as error:
            self.failed.setdefault(breach["month"], []).extend(error.problems)
            if is_charged:
                self._unknown.setdefault(code, error.problems)
            return
        self.penalties.append(penalty)
        self._charged[code][breach["month"]].append(penalty)

    def _penalty(self, breach: Row) -> Worked:
        code, edition = breach["object"], S5.on(breach["month"])
        terms = terms_of(self.inputs.at(breach["month"]), breach)
        row = Worked(DPM_PENALTIES, **{name: breach[name] for name in DPM_BREACHES.key})
        for column, table in (("seller", DPM_OBJECTS), ("zone", DPM_TERMS)):
            if not (found := self._rows(breach["month"])(table, object=code)):
                raise InputError(breach_cell(breach, "object").problem("has no row in dpm_objects"))
            value, cell = found[0][column], table.cell(column, object=code)
            row.put(column, value, edition.node(column, value, cell, part="party"))
        if breach["decided_on"] and not breach["waived"]:
            self._charge(row, breach, terms)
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
        code, month = breach["object"], breach["month"]
        factor = self.inputs.at(month).parameters.get(parameter, month)
        if code not in self._prices:
            message = "has no penalty price, as its first breach lacks the figures for one"
            raise InputError(breach_cell(breach, "object").problem(message))
        unrounded = penalty(factor.value, self._prices[code], volume_mw)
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
        before = [
            each for rows in self._charged[code].values() for each in rows if each.row["amount"]
        ]
        used = round_money(sum(exact(each.row["amount"]) for each in before))
        amount = round_money(within_ceiling(calculated, ceiling, used))
        decider = "the ceiling limits it" if amount < calculated else "it is within the ceiling"
        decision = breach_cell(breach, "decided_on")
        charged = S5.on(breach["month"]).node(
            f"penalty charged for {code}",
            amount,
            row.put("calculated", calculated, step),
            row.put("ceiling", ceiling, bound),
            *(each.cell("amount") for each in before),
            decision,
            part="charged",
            decided=f"{decider}; other penalties have used {used} of that",
        )
        row.put("amount", amount, charged)
        due = board_penalty_date(breach["decided_on"], self.inputs.calendar, breach["confirmed_on"])
        row.put("due", due.day, due.node(decision, breach_cell(breach, "confirmed_on")))

    def totals(self) -> Iterator[Worked]:
        penalties = frame_of(DPM_PENALTIES, (*self.penalties, *self.given))
        for month, code, amount in (
            penalties.group_by("month", "object").agg(pl.sum("amount")).rows()
        ):
            total = Worked(DPM_PENALTY_TOTALS, month=month, object=code)
            cell = DPM_PENALTIES.cell("amount", month=month, object=code)
            total.put("amount", amount, S5.on(month).node("penalties", amount, cell, part="total"))
            yield total


def _unfinished(found: _Penalties) -> dict[str, Problem]:
    """A month that was left incomplete earlier holds up no other. One of this entry is refused."""
    slices = found.inputs.slices(DPM_BREACHES)
    failed = {Grain.MONTH.period_of(month): each for month, each in sorted(found.failed.items())}
    entered = [e.period for e in slices if e.period in failed and e.entry == found.inputs.entry]
    if entered or (failed and all(e.period in failed for e in slices if e.rows)):
        raise InputError(each_once(each for period in entered or failed for each in failed[period]))
    return {period: problems[0] for period, problems in failed.items()}


def _run(inputs: Inputs) -> Outcome:
    found = _Penalties(inputs)
    unfinished, is_done = _unfinished(found), ~pl.col("month").is_in(list(found.failed))
    penalties = frame_of(DPM_PENALTIES, found.penalties).filter(is_done)
    totals = frame_of(DPM_PENALTY_TOTALS, found.totals()).filter(is_done)
    charged = penalties.drop_nulls("calculated")["month"].unique().sort()
    return Outcome(
        {DPM_PENALTIES: penalties, DPM_PENALTY_TOTALS: totals},
        [rule.on(month) for month in penalties["month"].unique() for rule in (S5, S13)],
        [
            f"dpm_penalties has no result for {p} as it now stands: {w}"
            for p, w in unfinished.items()
        ],
        caveats=[outside_rule(S5.on(month), DPM_PENALTIES, month=month) for month in charged],
        stands={
            table: [
                each.period
                for each in found.inputs.previous_slices(table)
                if each.period in unfinished and not each.is_given
            ]
            for table in (DPM_PENALTIES, DPM_PENALTY_TOTALS)
        },
    )


def _explain(inputs: Inputs) -> Explainer:
    # A report of a format 1 store kept the totals of the months that its case did not have.
    months = pl.concat(
        f["month"] for f in (inputs.frame(DPM_BREACHES), inputs.given(DPM_PENALTIES))
    )
    rows = inputs.previous(DPM_PENALTY_TOTALS).filter(~pl.col("month").is_in(months.implode()))
    kept = [Worked(DPM_PENALTY_TOTALS, **row) for row in rows.to_dicts()]
    for total in kept:
        amount, earlier = total.row["amount"], replace(total.cell("amount"), previous=True)
        name, edition = "penalties, as an earlier case left them", S5.on(total.row["month"])
        total.put("amount", amount, edition.node(name, amount, earlier, part="total"))
    found = _Penalties(inputs, kept)
    find = step_finder([*kept, *found.penalties, *found.totals()])

    def explain(cell: Cell) -> Node:
        if problems := found.failed.get(PENALTIES.tables[cell.table].key_of(cell)["month"]):
            raise InputError(each_once(problems))
        return find(cell)

    return explain


def _facts(results: Inputs) -> Iterator[DpmPenaltyCalculated]:
    for row in results.frame(DPM_PENALTIES).drop_nulls("seller").to_dicts():
        yield DpmPenaltyCalculated(participant=row["seller"], **row)


PENALTIES = Calculation(
    name="dpm_penalties",
    rules=(S5, S13),
    lead=(DPM_BREACHES,),
    optional=(DPM_PENALTY_PRICES, DPM_OBJECTS, DPM_TERMS, CALENDAR),
    outputs=(DPM_PENALTIES, DPM_PENALTY_TOTALS),
    timeless=True,
    run=_run,
    explain=_explain,
    facts=_facts,
)
