"""A GTP's hours, summed as S7 sums them."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

import polars as pl

from orem.common.money import round_money, rounded
from orem.common.reports.hourly import HourlyReport, TotalRow
from orem.common.reports.message import Message
from orem.settlement.rules.energy.model import PRODUCING_ROLES, Position
from orem.settlement.rules.energy.preliminary import S7
from orem.settlement.rules.energy.split_hours import SUMS
from orem.suite.check.model import ZERO, Printed, Step, Subject

_ROLES = {"G": "generation", "P": "consumption"}
SUM_NAMES = {
    "obligation": "cost of what was bought",
    "claim": "cost of what was sold",
    "bought_mwh": "bought, kWh",
    "sold_mwh": "sold, kWh",
    "own_mwh": "own deviations of {gtp}, kWh",
}


@cache
def _columns(figure: str, produces: bool) -> tuple[str, ...]:
    """The report's columns that the rule counts in one of its sums."""
    terms = SUMS[figure]
    hour = pl.DataFrame({"produces": produces} | {term.column: 1 for term in terms})
    counted = (term.column for term in terms if hour.select(term.when).item())
    return tuple(name.replace("mwh", "kwh").replace("bilateral", "purchase") for name in counted)


def short(value: Decimal, column: str) -> Decimal:
    """Without trailing zeros, except that money keeps its kopecks."""
    places = len(f"{value:f}".partition(".")[2].rstrip("0"))
    return rounded(value, places if column.endswith("kwh") else max(places, 2))


@dataclass(frozen=True, eq=False)
class GtpMonth:
    """One GTP of a report. `flaw` says why its hours cannot be summed."""

    report: HourlyReport
    gtp: str
    sums: dict[str, Decimal]
    total: TotalRow | None
    flaw: Message | None
    bad_hours: pl.DataFrame

    @property
    def subject(self) -> Subject:
        layout = self.report.header.layout
        return Subject(self.report.month, layout.name, layout.label, self.gtp)

    @property
    def role(self) -> str | None:
        return _ROLES.get(self.gtp[:1])

    @property
    def by_letter(self) -> Message:
        if self.role is None:
            return Message("its code starts with neither G nor P, so its role is not known")
        if self.role in PRODUCING_ROLES:
            return Message("taken as generation, since its code starts with G")
        return Message("taken as consumption, since its code starts with P")

    def printed(self, name: str) -> Printed | None:
        if not (self.total and name in self.total.figures):
            return None
        value = self.total.figures[name]
        shown = short(value, name) if name.endswith("kwh") else round_money(value)
        return Printed(self.report, name, self.total.row, shown)

    def summed(self, column: str) -> Step:
        def cells() -> Iterator[Printed]:
            hours = self.report.hours.filter(pl.col("gtp") == self.gtp, pl.col(column) != 0)
            for row, value in hours.select("row", column).iter_rows():
                yield Printed(self.report, column, row, short(value, column))

        name = Message("«{heading}» in all", heading=self.report.header.headings[column].printed)
        formula = Message("the sum over the month's hours; cells that hold 0 are not listed")
        value = short(self.sums[column], column)
        return Step(name, value, S7.on(self.report.month), cells, "hours", formula)

    def amount(self, figure: str) -> Decimal:
        """One of the rule's monthly sums. Volumes stay in kWh."""
        columns = _columns(figure, self.role in PRODUCING_ROLES)
        return short(sum((self.sums[column] for column in columns), ZERO), columns[0])

    def traced(self, figure: str) -> Step:
        terms = tuple(map(self.summed, _columns(figure, self.role in PRODUCING_ROLES)))
        name = Message(SUM_NAMES[figure], gtp=self.gtp)
        formula = Message("the sum of its parts") if figure == "own_mwh" else None
        return Step(name, self.amount(figure), S7.on(self.report.month), terms, "hours", formula)

    @property
    def position(self) -> Position:
        bought, sold = (self.amount(figure).scaleb(-3) for figure in ("bought_mwh", "sold_mwh"))
        return Position(bought, sold, self.amount("obligation"), self.amount("claim"))

    @property
    def own_kwh(self) -> Decimal:
        return self.amount("own_mwh")

    @property
    def weight(self) -> Step:
        return self.traced("own_mwh")
