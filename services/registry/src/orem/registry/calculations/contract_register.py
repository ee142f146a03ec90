"""The monthly register of contracts, and the catalogue of forms."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import (
    CONTRACT_COLUMNS,
    CONTRACT_REGISTER,
    FORM_CATALOGUE,
    SETTLEMENT_MONTHS,
    ContractRegisterPublished,
    FormCataloguePublished,
)
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.tables.blobs import rows_digest
from orem.common.tables.dates import DATE
from orem.common.tables.kinds import CODE, TEXT
from orem.common.tables.schema import Check, Column, Frames, Table, not_before
from orem.common.trace import Cell, Node
from orem.registry.rules.contracts import R10, register_entry
from orem.registry.rules.forms import forms_on

MARKET_CONTRACTS = Table(
    "market_contracts",
    "Договоры оптового рынка",
    "Contracts between participants.",
    key=("contract",),
    columns=(
        *CONTRACT_COLUMNS,
        Column("ends_on", DATE, "Дата прекращения", "its last day in force", optional=True),
    ),
    checks=(not_before("ends_on", "signed_on"),),
)


def _outside_the_term(rows: pl.DataFrame, case: Frames) -> pl.DataFrame:
    terms = case[MARKET_CONTRACTS.name].select("contract", "signed_on", "ends_on")
    day = pl.col("amended_on")
    return rows.join(terms, on="contract").filter(
        (day < pl.col("signed_on")) | (day > pl.col("ends_on"))
    )


CONTRACT_AMENDMENTS = Table(
    "contract_amendments",
    "Дополнительные соглашения",
    "Amendments to contracts.",
    key=("contract", "amended_on"),
    columns=(
        Column("contract", CODE, "Номер договора", refers="market_contracts.contract"),
        Column("amended_on", DATE, "Дата изменения"),
        Column("note", TEXT, "Примечание", optional=True),
    ),
    checks=(
        Check(
            "amended_on",
            "is outside the contract's term",
            _outside_the_term,
            (MARKET_CONTRACTS.name,),
        ),
    ),
)


def _register(inputs: Inputs, months: list[date], **match: str) -> Iterator[dict[str, Any]]:
    amended = defaultdict(list)
    for row in inputs.rows(CONTRACT_AMENDMENTS, **match):
        amended[row["contract"]].append(row["amended_on"])
    for row in inputs.rows(MARKET_CONTRACTS, **match):
        for month in months:
            entry = register_entry(
                month, row["signed_on"], row["ends_on"], amended[row["contract"]]
            )
            if entry:
                yield {"month": month, **row, **vars(entry)}


def _months(inputs: Inputs) -> list[date]:
    return inputs.frame(SETTLEMENT_MONTHS)["month"].to_list()


def _run_register(inputs: Inputs) -> Outcome:
    inputs.require(MARKET_CONTRACTS, "the register of contracts")
    months = _months(inputs)
    frame = CONTRACT_REGISTER.frame(_register(inputs, months))
    return Outcome({CONTRACT_REGISTER: frame}, map(R10.on, months))


def _explain_register(inputs: Inputs, cell: Cell) -> Node:
    month, contract = CONTRACT_REGISTER.key_of(cell)["month"], cell["contract"]
    row = next(_register(inputs, [month], contract=contract))
    copied = cell.column in MARKET_CONTRACTS.schema
    names = (cell.column,) if copied else ("signed_on", "ends_on")
    return R10.on(month).node(
        f"{cell.column} of contract {contract}",
        row[cell.column],
        *(MARKET_CONTRACTS.cell(name, contract=contract) for name in names),
        *(() if copied else (CONTRACT_AMENDMENTS.cell("amended_on", contract=contract),)),
        decided=f"its status in {month:%Y-%m} is {row['status']}",
    )


def _register_facts(tables: Inputs) -> Iterator[Fact]:
    register = tables.frame(CONTRACT_REGISTER)
    parties = pl.concat(register.with_columns(participant=side) for side in ("seller", "buyer"))
    for (month, party), rows in (
        parties.unique()
        .sort("month", "participant")
        .group_by("month", "participant", maintain_order=True)
    ):
        statuses = rows["status"].to_list()
        yield ContractRegisterPublished(
            month=month,
            participant=party,
            contracts=rows.height,
            new=statuses.count("new"),
            amended=statuses.count("amended"),
            terminated=statuses.count("terminated"),
            content=rows_digest(rows),
        )


def _forms(month: date) -> list[dict[str, Any]]:
    return [
        {"month": month, **vars(form), "signature_oid": form.signature_oid or None}
        for form in forms_on(month)
    ]


def _run_forms(inputs: Inputs) -> Outcome:
    months = _months(inputs)
    rows = (row for month in months for row in _forms(month))
    return Outcome({FORM_CATALOGUE: FORM_CATALOGUE.frame(rows)}, map(R10.on, months))


def _explain_form(cell: Cell) -> Node:
    key = FORM_CATALOGUE.key_of(cell)
    row = next(row for row in _forms(key["month"]) if key.items() <= row.items())
    return R10.on(key["month"]).node(
        f"{cell.column} of form {key['code']}",
        row[cell.column],
        SETTLEMENT_MONTHS.cell("month", month=key["month"]),
        part="form",
    )


def _form_facts(tables: Inputs) -> Iterator[Fact]:
    for (month,), rows in tables.frame(FORM_CATALOGUE).group_by("month", maintain_order=True):
        yield FormCataloguePublished(month=month, forms=rows.height, content=rows_digest(rows))


CONTRACTS = Calculation(
    name="contract_register",
    rules=(R10,),
    lead=(MARKET_CONTRACTS, CONTRACT_AMENDMENTS),
    needs=(SETTLEMENT_MONTHS,),
    optional=(PARTICIPANTS,),
    outputs=(CONTRACT_REGISTER,),
    run=_run_register,
    explain=lambda inputs: lambda cell: _explain_register(inputs, cell),
    facts=_register_facts,
)
FORMS = Calculation(
    name="form_catalogue",
    rules=(R10,),
    lead=(SETTLEMENT_MONTHS,),
    outputs=(FORM_CATALOGUE,),
    run=_run_forms,
    explain=lambda _: _explain_form,
    facts=_form_facts,
)
