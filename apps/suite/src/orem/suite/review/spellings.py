"""Codes that are defined by use, and that two rows spell in ways that look the same."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from orem.common.errors import did_you_mean, look_of
from orem.common.tables.kinds import CODE
from orem.suite import catalogue
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import Declaration
from orem.suite.review.sources import party_columns

_AREAS = ("region", "free_flow_zone")


@dataclass(frozen=True, eq=False)
class _Respelled(Declaration):
    column: str
    usual: dict[str, str]

    def notices(self, case: Reviewed) -> Iterator[str]:
        rows = case.own(self.table).filter(pl.col(self.column).is_in(list(self.usual)))
        if self.table in case.named:
            rows = rows.join(named := case.named[self.table], on=named.columns, how="anti")
        if rows.height:
            placed = case.placed(self.table, rows)
            code = placed[self.column][0]
            hint = did_you_mean(code, [self.usual[code]], cutoff=0)
            cause = f"{self.column} is spelled otherwise elsewhere, and counts as another code"
            yield self.looks_wrong(placed, [self.column], cause + hint)


def _free_columns(case: Reviewed) -> Iterator[tuple[str, str, str]]:
    """The kind of code, table and column of all codes that no given table vouches for."""
    for name in case.stated:
        for column in catalogue.table(name).columns:
            if column.name in _AREAS and name in ("units", "peaks") and not case.has("refusals"):
                continue  # only a refusal's sum is shared by them
            if column.kind is CODE and (column.refers or "").partition(".")[0] not in case.stated:
                is_party = column.name in party_columns(name)
                family = "participant" if is_party else column.name.removeprefix("buyer_")
                yield family, name, column.name


def respellings(case: Reviewed) -> list[Declaration]:
    """The spelling with the most rows is taken to be the right one."""
    counts: dict[tuple[str, str], dict[str, int]] = defaultdict(lambda: defaultdict(int))
    columns = list(_free_columns(case))
    for family, name, column in columns:
        for code, count in case.outline(name, held=True)[column].drop_nulls().value_counts().rows():
            counts[family, look_of(code)][code] += count
    usual: dict[str, dict[str, str]] = defaultdict(dict)
    for (family, _), spellings in counts.items():
        if len(spellings) > 1:
            best = max(sorted(spellings), key=spellings.__getitem__)
            usual[family] |= {code: best for code in spellings if code != best}
    return [_Respelled(name, column, usual[kind]) for kind, name, column in columns if usual[kind]]
