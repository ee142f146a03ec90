"""The registry's calculations on a small case, in this process."""

import tempfile
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path

from orem.common.tables.case import read_case
from orem.common.trace import show
from orem.registry.app import SERVICE
from tests.support import write_case

# Bids close on Friday 14 February 2025, so M is February 2025. The registers are due on 25 January
# (mandatory) and 15 January (must-run); 5, 6, 7 and 10 working days before close are 7, 6 and
# 5 February and 31 January.
NEW = "year,bids_open,bids_close\n2028,2025-02-06T09:00,2025-02-14T18:00"
# Monday 15 February 2021: the mandatory register is due 45 days before, on 1 January; 2, 5, 7 and
# 10 working days before are 11, 8, 4 and 1 February.
OLD = "year,bids_open,bids_close\n2026,2021-02-08T09:00,2021-02-15T18:00"
UNITS = """
    unit,gem,gtp,plant,participant,zone,kind,installed_mw
    U1,M1,G1,S1,P1,1,thermal,100
    U2,M2,G1,S1,P1,1,thermal,200
    U3,M3,G3,S3,P3,1,thermal,50
    U4,M4,G4,S4,P4,2,solar,20
"""
_MAKERS = {table.name: each for each in SERVICE.calculations for table in each.outputs}
_ORDER = list(
    TopologicalSorter(
        {c: [_MAKERS[name] for name in c.inputs if name in _MAKERS] for c in SERVICE.calculations}
    ).static_order()
)


def _load(frames, table):
    return frames[table.name].select(*table.schema) if table.name in frames else None


class Derived:
    """Every result's every figure is also checked against its trace."""

    def __init__(self, files=None, **tables):
        self.notices = []
        with tempfile.TemporaryDirectory() as name:
            texts = {"auctions": NEW, "units": UNITS} | tables
            folder = write_case(Path(name), **{n: text for n, text in texts.items() if text})
            for path, content in (files or {}).items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_bytes(content)
            read = read_case(folder, SERVICE.tables, self.notices).frames
        self.frames = {name: f.sort(SERVICE.tables[name].key) for name, f in read.items()}
        self._given = dict(self.frames)
        for calculation in _ORDER:
            if any(table.name in self.frames for table in calculation.lead):
                self._run(calculation)

    def _run(self, calculation):
        inputs = calculation.read(
            partial(_load, self.frames),
            given=partial(_load, self._given),
        )
        outcome, explain = calculation.outcome(inputs), calculation.explainer(inputs)
        self.notices += outcome.notices
        for table, frame in outcome.tables.items():
            self.frames.setdefault(table.name, table.conform(frame).sort(table.key))
            for row in frame.head(8).to_dicts():
                key = {name: row[name] for name in table.key}
                for name in table.schema.keys() - key.keys():
                    traced, kind = explain(table.cell(name, **key)).value, table.column(name).kind
                    assert traced == show(row[name]) or kind.parse(traced) == row[name], (name, key)

    def rows(self, table, *columns, **match):
        """As they would be written."""
        kinds = [SERVICE.tables[table].column(name).kind for name in columns]
        rows = self.frames[table].filter(True, **match).select(columns).rows()
        shown = [
            tuple(None if v is None else k.show(v) for k, v in zip(kinds, row, strict=True))
            for row in rows
        ]
        return [row[0] for row in shown] if len(columns) == 1 else shown

    def one(self, table, *columns, **match):
        (row,) = self.rows(table, *columns, **match)
        return row

    def told(self, words):
        return any(words in notice for notice in self.notices)


def message(body, day="20240301", stamp="20240302080000", inn="1", head=""):
    return (
        f'<?xml version="1.0" encoding="windows-1251"?>\n{head}<message class="80020" number="1">'
        f"<datetime><timestamp>{stamp}</timestamp><day>{day}</day></datetime>"
        f'<sender><name>Завод</name><inn>{inn}</inn></sender>\n<area timezone="1">{body}</area>'
        "</message>"
    ).encode("cp1251")


def point(*values, code="P1", channel="02"):
    """Half-hours from midnight, a line each. A value that ends in ! is not commercial."""
    periods = ""
    for number, value in enumerate(map(str, values)):
        start, end = (f"{half // 2 % 24:02}{half % 2 * 30:02}" for half in (number, number + 1))
        status = ' status="1"' if value.endswith("!") else ""
        periods += (
            f'\n<period start="{start}" end="{end}"><value{status}>{value.rstrip("!")}</value>'
            "</period>"
        )
    channel = f'<measuringchannel code="{channel}">{periods}</measuringchannel>'
    return f'<measuringpoint code="{code}">{channel}</measuringpoint>'
