"""Small cases for the compliance service, run in this process with their traces checked."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal

import polars as pl

from orem.common.tables.blobs import RowFinder
from orem.common.tables.numbers import Number
from orem.common.trace import Cell, show
from orem.compliance.calculations.limits import LIMITS
from orem.compliance.rules.availability import hours_in
from orem.suite import catalogue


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
    """A calculation on a case, `after` an earlier run."""

    def __init__(self, case, after=None, calculation=LIMITS, explain=True):
        self.frames, self.calculation = case.frames(), calculation
        self.earlier = after.tables if after else {}
        self.inputs = calculation.read(
            lambda table: self.frames.get(table.name),
            lambda table: self.earlier.get(table.name),
            lambda table: self.frames.get(table.name),
        )
        outcome = calculation.outcome(self.inputs)
        self.notices = "\n".join(outcome.notices)
        self.tables = {t.name: t.conform(f).sort(t.key) for t, f in outcome.tables.items()}
        for table in (t for t in calculation.outputs if t.name in self.frames):
            given, made = self.frames[table.name], self.tables.get(table.name, table.frame())
            others = made.join(given, on=table.key[0], how="anti")
            self.tables[table.name] = pl.concat([others, given]).sort(table.key)
        self._explain = calculation.explainer(self.inputs)
        if explain:
            self._check_traces()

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
        return self._explain(catalogue.table(table).cell(column, **key))

    def _check_traces(self):
        """Each figure's trace arrives at it, and rests on some row that exists."""
        now = {name: RowFinder(f) for name, f in (self.frames | self.tables).items()}
        before = {name: RowFinder(frame) for name, frame in self.earlier.items()}

        def grounded(step):
            if not isinstance(step, Cell):
                return all(
                    map(grounded, (s for s in step.inputs if not isinstance(s, Cell)))
                ) and any(map(grounded, step.inputs))
            assert step.table in self.calculation.tables
            finder = (before if step.previous else now).get(step.table)
            return finder and finder.find(catalogue.table(step.table).key_of(step))

        for name, frame in self.tables.items():
            table = catalogue.table(name)
            given = self.frames.get(name, table.frame())
            for row in frame.join(given, on=table.key[0], how="anti").head(12).to_dicts():
                for column in table.columns:
                    node = self.trace(name, column.name, **{c: row[c] for c in table.key})
                    value, traced = row[column.name], node.value
                    if isinstance(column.kind, Number) and traced:
                        assert Decimal(traced) == value, node
                    else:
                        assert traced == show(value) or traced == column.kind.show(value), node
                    assert grounded(node), node
