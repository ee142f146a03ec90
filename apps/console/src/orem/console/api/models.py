"""The bodies of requests and answers."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from orem.common.errors import Problem
from orem.console.jobs import Stage
from orem.console.progress import Standing
from orem.suite.analysis import changes
from orem.suite.analysis.compare import CellDifference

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


class JobState(BaseModel):
    id: str
    scenario: str
    stage: Stage
    finished: bool
    calculations: list[Standing]
    notices: list[str]
    problems: list[Problem]
    problem_count: int


class Rows(BaseModel):
    table: str
    total: int
    page: int
    pages: int
    rows: list[dict[str, str | None]]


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

    def change(self) -> changes.Change:
        return changes.RetireUnit(self.unit)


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


class TableChanges(BaseModel):
    table: str
    count: int
    cells: list[CellDifference]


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
