"""The bodies of requests and answers."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from orem.common.errors import Problem
from orem.console.jobs import Stage
from orem.console.progress import Standing
from orem.console.remarks import Remark
from orem.suite.analysis import changes
from orem.suite.analysis.compare import CellDifference
from orem.suite.analysis.reconcile import Reconciliation
from orem.suite.books.corrections import Correction

_MOST_CHANGES = 200


class Refusal(BaseModel):
    detail: str
    problems: list[Problem] = []
    problem_count: int = 0


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Credentials(Request):
    name: str
    password: str


class OpenedSession(BaseModel):
    token: str


class Corrected(BaseModel):
    """Roubles with VAT: of a month's charges, a month's interest or a day's payments."""

    period: str
    follows: bool  # the entry was for other periods, and this one depends on them
    calculations: list[str]
    money: str
    amount: str
    more: str
    less: str

    @classmethod
    def of(cls, each: Correction) -> Self:
        sums = {name: f"{getattr(each, name):f}" for name in ("amount", "more", "less")}
        return cls.model_validate(asdict(each) | sums | {"money": each.money})


class HeldPeriod(BaseModel):
    period: str  # blank for what belongs to no one period
    tables: dict[str, int | None]  # with their rows, which a participant is not told
    closed: bool
    is_waiting: bool
    waiting_for: list[Problem]
    revision: int | None


class Withdrawn(Request):
    table: str = ""
    period: str = ""


class Closed(Request):
    month: str


class JobState(BaseModel):
    id: str
    scenario: str
    stage: Stage
    finished: bool
    calculations: list[Standing]
    notices: list[str]
    problems: list[Problem]
    problem_count: int
    corrections: list[Corrected] = []
    waiting: dict[str, list[Problem]] = {}  # by period


class Rows(BaseModel):
    table: str
    total: int
    page: int
    pages: int
    rows: list[dict[str, str | None]]
    caveats: list[Remark] = []  # on the rows of this page


class BidChange(Request):
    kind: Literal["bid"]
    gem: str
    price: str
    year: int | None = Field(None, ge=1, le=9999)

    def change(self) -> changes.Change:
        return changes.SetBid(self.gem, self.price, self.year)


class ParameterChange(Request):
    kind: Literal["parameter"]
    name: str
    value: str
    valid_from: date | None = None

    def change(self) -> changes.Change:
        return changes.SetParameter(self.name, self.value, self.valid_from)


class EditionChange(Request):
    kind: Literal["edition"]
    edition: str
    rules: str = ""

    def change(self) -> changes.Change:
        return changes.UseEdition(self.edition, self.rules)


class Retirement(Request):
    kind: Literal["retire"]
    unit: str
    on: date | None = None

    def change(self) -> changes.Change:
        return changes.RetireUnit(self.unit, self.on)


class CellChange(Request):
    kind: Literal["cells"]
    table: str
    column: str
    value: str
    where: dict[str, str] = {}

    def change(self) -> changes.Change:
        return changes.SetCells(self.table, self.column, self.value, self.where)


AnyChange = BidChange | ParameterChange | EditionChange | Retirement | CellChange


class WhatIf(Request):
    name: str = ""
    changes: list[Annotated[AnyChange, Field(discriminator="kind")]] = Field(
        max_length=_MOST_CHANGES
    )
    period: str = ""  # whose tables are changed; by default the last entry's


class TableChanges(BaseModel):
    table: str
    count: int
    cells: list[CellDifference]
    caveats: list[Remark] = []


class GainOrLoss(BaseModel):
    measure: str
    participant: str
    before: str
    after: str
    gain: str


class Comparison(BaseModel):
    inputs: list[TableChanges]
    results: list[TableChanges]
    gains: list[GainOrLoss]
    caveats: list[Remark] = []  # on the gains


class StatedMap(Request):
    """By our columns: the file's headings, their units, and the value of a key that it lacks."""

    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    keys: dict[str, str] = {}


class Guess(BaseModel):
    headings: list[str]
    mapping: StatedMap


@dataclass(frozen=True)
class Reconciled(Reconciliation):
    notices: list[str]
    caveats: list[Remark]


class Payment(BaseModel):
    participant: str
    name: str
    side: str  # debtor or creditor
    month: str
    due: str
    kind: str
    amount: str
    vat: str
    total: str
    caveats: list[Remark]


class Income(BaseModel):
    participant: str
    name: str
    amount: str
    caveats: list[Remark]


class Accounted(BaseModel):
    payments: list[Payment]
    bid_incomes: list[Income]
