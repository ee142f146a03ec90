"""The register of bankrupts, from the courts' decisions."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import BankruptsRegisterPublished
from orem.common.contracts.registry import BANKRUPTS, PARTICIPANT_COLUMN, PARTICIPANTS
from orem.common.contracts.shared import CALENDAR
from orem.common.tables.blobs import rows_digest
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.schema import Check, Column, Table
from orem.common.trace import Cell, Node
from orem.registry.rules.bankrupts import R9, bankrupt_months, register_due

_DECISION_MONTH = pl.col("decided_on").dt.month_start()
COURT_DECISIONS = Table(
    "court_decisions",
    "Решения судов о банкротстве",
    "Decisions that declare a participant bankrupt and open proceedings.",
    key=("participant", "decided_on"),
    columns=(
        PARTICIPANT_COLUMN,
        Column("decided_on", DATE, "Дата решения"),
        Column(
            "last_month",
            MONTH,
            "Последний месяц",
            "of supply in bankruptcy; while proceedings last, the last month that you settle",
        ),
        Column(
            "first_register",
            MONTH,
            "Первый реестр",
            "the month on whose 3rd it was first listed; blank: the first after the decision",
            optional=True,
        ),
    ),
    checks=(
        Check(
            "last_month",
            "is before any month to which the decision can apply",
            pl.col("last_month") < _DECISION_MONTH.dt.offset_by("-1mo"),
        ),
        Check(
            "first_register", "is before the decision", pl.col("first_register") < _DECISION_MONTH
        ),
    ),
)


def _listed(inputs: Inputs, **match: str) -> dict[tuple[date, str], date]:
    """The decision behind each month and participant."""
    return {
        (month, row["participant"]): row["decided_on"]
        for row in inputs.rows(COURT_DECISIONS, **match)
        for month in bankrupt_months(
            row["decided_on"], row["last_month"], inputs.calendar, row["first_register"]
        )
    }


def _run(inputs: Inputs) -> Outcome:
    listed = _listed(inputs)
    rows = (
        {"month": month, "participant": code, "register_due": register_due(month, inputs.calendar)}
        for month, code in listed
    )
    return Outcome({BANKRUPTS: BANKRUPTS.frame(rows)}, [R9.on(month) for month, _ in listed])


def _explain(inputs: Inputs, cell: Cell) -> Node:
    key = BANKRUPTS.key_of(cell)
    month, code = key["month"], key["participant"]
    decided_on = _listed(inputs, participant=code)[month, code]
    due = register_due(month, inputs.calendar)
    return R9.on(month).node(
        f"{code} is in the register of bankrupts for {month:%Y-%m}",
        cell[cell.column] if cell.column in key else due,
        *(
            COURT_DECISIONS.cell(name, participant=code, decided_on=decided_on)
            for name in ("decided_on", "last_month", "first_register")
        ),
        decided=f"the court decided on {decided_on}, and the register is due on {due}",
    )


def _facts(tables: Inputs) -> Iterator[Fact]:
    for (month,), rows in tables.frame(BANKRUPTS).group_by("month", maintain_order=True):
        yield BankruptsRegisterPublished(
            month=month, bankrupts=rows.height, content=rows_digest(rows)
        )


BANKRUPTCY = Calculation(
    name="bankruptcy",
    rules=(R9,),
    lead=(COURT_DECISIONS,),
    optional=(CALENDAR, PARTICIPANTS),
    outputs=(BANKRUPTS,),
    run=_run,
    explain=lambda inputs: lambda cell: _explain(inputs, cell),
    facts=_facts,
)
