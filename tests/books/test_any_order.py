"""However fourteen months reach the books, they end as one fresh run on the same data and payments.

OREM_STORIES=20 tells twenty stories, in place of one.
"""

import os
from collections import defaultdict
from random import Random

import polars as pl
from hypothesis import Phase, assume, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)
from polars.testing import assert_frame_equal

from orem.common.books.periods import ALWAYS
from orem.common.contracts.cases import Status
from orem.common.tables.numbers import Number
from orem.suite import catalogue
from orem.suite.explain import Explainer
from tests.books import small_market
from tests.books.small_market import MONTHS, PARTS, REGISTERS
from tests.in_memory import Market

STORIES = int(os.environ.get("OREM_STORIES", "1"))
ROUNDS = 2
ACTIONS = (
    "submit_next",
    "correct_months",
    "submit_in_parts",
    "correct_one_table",
    "add_balances_and_ask_for_interest",
    "withdraw_month",
    "withdraw_table_or_day",
    "submit_unchanged",
)
ACCOUNT = ("month", "event", "date", "kind", "due", "participant", "account")


def joined(cases):
    tables = defaultdict(list)
    for case in cases:
        for name, lines in case.items():
            tables[name] += lines
    return tables


def frames(tables):
    return {name: small_market.frame(name, lines) for name, lines in tables.items() if lines}


def balances_of(ledger):
    sums = ledger.group_by(ACCOUNT).agg(pl.sum("amount", "vat"))
    return sums.filter((pl.col("amount") != 0) | (pl.col("vat") != 0)).sort(ACCOUNT)


class Operator(RuleBasedStateMachine):
    """The model is what stands for each period: a table's lines by its name."""

    finished = 0

    def __init__(self):
        super().__init__()
        self.market, self.is_sound, self.rounds = Market(), False, 0
        self.months, self.added = {}, defaultdict(dict)  # as their cases gave them, and as added
        self.records = {}  # that each month's case brought
        self.days, self.interest = {}, set()
        self.unpaid_from = None  # the first day whose balances have changed since all was paid

    def enter(self, tables, days=(), **terms):
        note(f"{terms} { ({n: rows for n, rows in tables.items() if n not in REGISTERS}) }")
        self.is_sound = False
        ledger, paid = self.market.table("ledger"), self.market.table("payment_register")
        reports = self.market.submit(frames(tables), **terms).reports.values()
        assert [r.problems for r in reports if r.status is Status.FAILED] == []
        kept = self.market.table("ledger").join(ledger, on=ledger.columns, nulls_equal=True)
        assert kept.height == ledger.height, "the ledger has lost or changed rows"
        self.unpaid_from = min(filter(None, (self.unpaid_from, *days)), default=None)
        stands = pl.col("date").cast(pl.String) < (self.unpaid_from or "9999")
        assert_frame_equal(
            self.market.table("payment_register").filter(stands), paid.filter(stands)
        )
        if all(report.status.has_results for report in reports):
            self.unpaid_from = None
        self.is_sound = True

    def submit(self, cases, records, days=None, interest=()):
        """One case, of one or more months."""
        tables = REGISTERS | joined([*cases.values(), *(days or {}).values()]) | records
        tables["auction_zones"] = small_market.auction_zones(cases)
        self.enter(tables | {"interest_periods": list(interest)}, days or ())
        for month, case in cases.items():
            self.months[month] = case
            self.added[month] = {n: rows for n, rows in self.added[month].items() if n not in case}
            self.records[month] = records
        self.days |= days or {}
        self.interest.update(interest)

    def submit_anew(self, months, dice):
        cases = {month: small_market.month_tables(month, dice) for month in months}
        records = joined(small_market.records(month, dice) for month in months)
        days = {day for m in months for day in small_market.payment_days(m) if dice.random() < 0.4}
        interest = [month for month in months if dice.random() < 0.5]
        self.submit(cases, records, self.balances(sorted(days), dice), interest)

    def add(self, month, tables):
        self.enter(tables, mode="add")
        self.added[month] |= tables

    def balances(self, days, dice):
        return {day: {"account_balances": small_market.balances(day, dice)} for day in days}

    def standing(self, month):
        return self.months[month] | self.added[month]

    def some_month(self, dice):
        return dice.choice(sorted(self.months))

    @initialize(seed=st.integers(0, 2**32))
    def start(self, seed):
        assume(seed)  # Hypothesis would begin with its dullest story
        dice = Random(seed)
        self.to_come = dice.sample(MONTHS, len(MONTHS)) if dice.random() < 0.7 else list(MONTHS)
        self.submit_next(dice)
        self.submit_next(dice)

    @rule(seed=st.integers(1, 2**32))
    def do_everything_once(self, seed):
        """As separate rules, Hypothesis would leave most of them out of any one story."""
        dice = Random(seed)
        for action in dice.sample(ACTIONS, len(ACTIONS)):
            note(action)
            getattr(self, action)(dice)
        self.rounds += 1

    def submit_next(self, dice):
        count = dice.randint(1, 5)
        months, self.to_come = self.to_come[:count], self.to_come[count:]
        if months:
            self.submit_anew(months, dice)

    def correct_months(self, dice):
        self.submit_anew(sorted({self.some_month(dice), self.some_month(dice)}), dice)

    def submit_in_parts(self, dice):
        month = dice.choice(MONTHS)
        tables = small_market.month_tables(month, dice)
        parts = {name: tables.pop(name) for name in PARTS if name in tables}
        self.submit({month: tables}, {})
        for name in dice.sample(sorted(parts), len(parts)):
            self.add(month, {name: parts[name]})

    def correct_one_table(self, dice):
        month = self.some_month(dice)
        tables = small_market.month_tables(month, dice)
        name = dice.choice([n for n in (*PARTS, "declared_limits", "telemetry") if n in tables])
        self.add(month, {name: tables[name]})

    def add_balances_and_ask_for_interest(self, dice):
        """For a new day, for an earlier one, or for one that is paid."""
        month = self.some_month(dice)
        days = self.balances([dice.choice(small_market.payment_days(month))], dice)
        asked = dice.choice(MONTHS[MONTHS.index(month) :])
        self.enter(joined(days.values()) | {"interest_periods": [asked]}, days, mode="add")
        self.days |= days
        self.interest.add(asked)

    def withdraw_month(self, dice):
        if len(self.months) < 2:
            return
        month = self.some_month(dice)
        self.enter({}, mode="add", withdraw=[{"period": month}])
        del self.months[month], self.records[month], self.added[month]

    def withdraw_table_or_day(self, dice):
        held = [
            (m, name) for m in sorted(self.months) for name in PARTS if name in self.standing(m)
        ]
        if not (choices := held + [(day, None) for day in sorted(self.days)]):
            return
        period, name = dice.choice(choices)
        withdrawal = {"period": period, "table": name}
        self.enter({}, () if name else [period], mode="add", withdraw=[withdrawal])
        if name:
            self.months[period].pop(name, None)
            self.added[period].pop(name, None)
        else:
            del self.days[period]

    def submit_unchanged(self, dice):
        month, before = self.some_month(dice), self.revisions()
        self.submit({month: self.standing(month)}, self.records[month])
        reports = self.market.results().reports
        revised = (name for name, number in self.revisions().items() if number != before[name])
        assert not (causes := {name: reports[name].changed_inputs for name in revised}), causes

    def revisions(self):
        results = self.market.results()
        return {name: results.runs_of(report).revision for name, report in results.reports.items()}

    def fresh_run(self):
        """On the payments that stand."""
        tables = REGISTERS | joined(map(self.standing, self.months))
        for name, lines in joined(self.records.values()).items():
            tables[name] = sorted(set(lines))
        tables["auction_zones"] = small_market.auction_zones(self.months)
        tables["interest_periods"] = sorted(self.interest)
        paid, fresh = self.market.table("payment_register"), Market()
        fresh.run(frames(tables) | ({"payment_register": paid} if paid.height else {}))
        return fresh

    def teardown(self):
        if not self.is_sound:
            return
        dice = Random(len(self.market.blobs))
        # The last two months take their base limits from the first two.
        if lacking := sorted({*self.to_come, *MONTHS[:2]} - self.months.keys()):
            self.submit_anew(lacking, dice)
        # A month that lacks an input keeps its old figures, so it is made whole first.
        for month in sorted(self.months):
            if (
                "balancing_corrections" in (held := self.standing(month))
                and "deviations" not in held
            ):
                self.add(month, {"deviations": small_market.balancing(month, dice)["deviations"]})
        results = self.market.results()
        runs = (
            (n, *e) for n, r in results.reports.items() for e in results.runs_of(r).runs.items()
        )
        assert [(name, period, run.problems) for name, period, run in runs if run.is_blocked] == []
        fresh, differing = self.fresh_run(), []
        for name in sorted(catalogue.makers().keys() - {"payment_days"}):
            kept, wanted = self.market.table(name), fresh.table(name)
            if name == "ledger":
                kept, wanted = balances_of(kept), balances_of(wanted)
            if not kept.equals(wanted):
                differing.append(
                    (name, *sorted(set(kept.rows()) ^ set(wanted.rows()), key=str)[:4])
                )
        assert not differing, "\n".join(map(str, differing))
        self.explain_some(dice)
        Operator.finished += self.rounds == ROUNDS

    def explain_some(self, dice):
        results = self.market.results().within(ALWAYS)
        explainer = Explainer(results)
        for table in (table for table in results.tables if results.frame(table).height):
            row = dice.choice(results.frame(table).to_dicts())
            shown = {
                c.name: c.kind.show(row[c.name]) for c in table.columns if row[c.name] is not None
            }
            figures = [c.name for c in table.columns if isinstance(c.kind, Number)]
            if figures := [name for name in figures if name in shown and name not in table.key]:
                column, key = dice.choice(figures), {n: shown[n] for n in table.key if n in shown}
                note(f"explain {table.name} {column} {key}")
                assert explainer.explain(table.name, column, key, 2)["value"] == shown[column]


def test_the_books_end_as_one_fresh_run_on_the_same_data_and_payments():
    terms = settings(max_examples=STORIES, stateful_step_count=ROUNDS + 1, phases=[Phase.generate])
    run_state_machine_as_test(Operator, settings=terms)
    assert Operator.finished
