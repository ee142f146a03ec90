"""Small cases for the compliance service, run in this process with their traces checked."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cache

from orem.common.trace import show
from orem.compliance.calculations.limits import LIMITS
from orem.compliance.rules.availability import hours_in
from orem.suite import catalogue
from orem.suite.explain import Explainer
from tests.in_memory import Market


def first(month):
    return date.fromisoformat(f"{month}-01")


def hour(month, number):
    return show(datetime.fromisoformat(f"{month}-01") + timedelta(hours=number))


class Case:
    """Rows as text, by table. A unit is its own GEM, and by default its own GTP and plant."""

    def __init__(self, *others):
        self.rows = defaultdict(list, telemetry=[])
        for other in others:
            for name, rows in other.rows.items():
                self.rows[name] += [row for row in rows if row not in self.rows[name]]

    def add(self, table, **row):
        self.rows[table].append(row)
        return self

    def without(self, *tables):
        for name in tables:
            del self.rows[name]
        return self

    def unit(self, unit, installed_mw=100, **more):
        usual = {"gem": unit, "gtp": unit, "plant": unit, "participant": "P", "zone": 1}
        row = usual | {"kind": "thermal", "installed_mw": installed_mw} | more
        return self.add("units", unit=unit, **row)

    def ask(self, month, gtp, max_supply_mw=100, auction_mw=90):
        return self.add(
            "gtp_months", month=month, gtp=gtp, max_supply_mw=max_supply_mw, auction_mw=auction_mw
        )

    def limits(self, month, unit, declared=None, base=None):
        for table, limit_mw in (("declared_limits", declared), ("base_limits", base)):
            if limit_mw is not None:
                self.add(table, month=month, unit=unit, limit_mw=limit_mw)
        return self

    def output(self, month, unit, mw, hours=None, valid=True):
        for number in range(hours_in(first(month))) if hours is None else hours:
            self.add("telemetry", unit=unit, hour=hour(month, number), mw=mw, valid=valid)
        return self

    def frames(self):
        frames = {}
        for name, rows in self.rows.items():
            table = catalogue.table(name)
            parsed = (
                {
                    c: None if v is None else table.column(c).kind.parse(show(v))
                    for c, v in r.items()
                }
                for r in rows
            )
            frames[name] = table.frame(parsed).sort(table.key)
        return frames

    def write(self, folder):
        folder.mkdir(parents=True)
        for name, frame in self.frames().items():
            frame.write_csv(folder / f"{name}.csv", datetime_format="%Y-%m-%dT%H:%M")
        return folder


class Run:
    """A case, entered in the books `after` an earlier run. `tables` are those that it shows."""

    def __init__(self, case, after=None, calculation=LIMITS, explain=True, **terms):
        self.market, self.calculation = (
            after.market.copy() if after else Market(calculation),
            calculation,
        )
        self.results = self.market.run(case.frames(), **terms)
        self.notices = "\n".join(self.results.reports[calculation.name].notices)
        shown = filter(self.results.has, calculation.outputs)
        self.tables = {table.name: self.results.frame(table) for table in shown}
        self._traces = cache(self.market.traces)
        if explain:
            self._check_traces()

    @property
    def worked_out(self):
        """The months of `gtp_months` that this entry ran."""
        runs = self.results.runs_of(self.results.reports[self.calculation.name]).runs
        asked = {f"{month:%Y-%m}" for month in self.market.table("gtp_months")["month"]}
        return [
            p for p, run in runs.items() if run.entry == self.results.books.entry and p in asked
        ]

    def get(self, table, *columns):
        """The columns as text, by the rest of the key; or by the whole key, over several months."""
        table, found = catalogue.table(table), {}
        frame = self.tables.get(table.name, table.frame())
        key = table.key[frame[table.key[0]].n_unique() < 2 :]
        for row in frame.to_dicts():
            text = {c: "-" if v is None else table.column(c).kind.show(v) for c, v in row.items()}
            found[" ".join(text[c] for c in key)] = " ".join(text[c] for c in columns)
        return found

    @property
    def registered(self):
        return self.get("unit_limits", "registered_mw", "basis")

    @property
    def shortfalls(self):
        return self.get(
            "gtp_limits", "limit_mw", "available_mw", "shortfall_1_mw", "shortfall_2_mw"
        )

    def trace(self, table, column, **key):
        table = catalogue.table(table)
        return self._traces(table)(table.cell(column, **key))

    def _check_traces(self):
        """Each figure's trace arrives at it, which `explain` verifies, and rests on some row."""
        explainer = Explainer(self.results, widest=4)

        def grounded(step):
            return "rule" not in step or step.get("more") or any(map(grounded, step["inputs"]))

        for name, frame in self.tables.items():
            table = catalogue.table(name)
            for row in frame.head(2).to_dicts():
                key = dict(table.cell(table.key[0], **{c: row[c] for c in table.key}).key)
                for column in table.schema.keys() - table.key:
                    tree = explainer.explain(name, column, key, depth=1)
                    assert grounded(tree), tree
