"""What-ifs, comparison, reconciliation and downloads."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Annotated

from fastapi import APIRouter, Form, Query, Response, UploadFile
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from orem.common.contracts.auction import AUCTION_GEMS
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.registry import UNITS
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import InputError
from orem.console import actions
from orem.console.comparing import seen_diff
from orem.console.downloading import discrepancies_csv, download
from orem.console.listing import PAGE_SIZE
from orem.console.visit import Month, Seen, Visitor, open_tables, opened
from orem.console.whatifs import NO_PROBING
from orem.suite import catalogue
from orem.suite.analysis import changes
from orem.suite.registers.export import official_documents

router = APIRouter()
_CELLS_OF_EACH = 10
_SHOWN_DISCREPANCIES = 500
_GAINS_AT_EACH_END = 15


class WhatIfForm(BaseModel):
    """Each part that is filled in is a change."""

    name: str = ""
    gem: str = ""
    price: str = ""
    year: str = ""
    parameter: str = ""
    parameter_value: str = ""
    valid_from: str = ""
    edition: str = ""  # RULES=NAME
    unit: str = ""
    target: str = ""  # TABLE.COLUMN
    value: str = ""
    where: str = ""

    def changes(self) -> Iterator[changes.Change]:
        if self.gem or self.price:
            year = changes.parse_value(AUCTION_GEMS, "year", self.year) if self.year else None
            yield changes.SetBid(self.gem.strip(), self.price, year)
        if self.parameter or self.parameter_value:
            start = self.valid_from and changes.parse_value(
                PARAMETERS, "valid_from", self.valid_from
            )
            yield changes.SetParameter(self.parameter, self.parameter_value, start or None)
        if self.edition:
            rules, _, edition = self.edition.rpartition("=")
            yield changes.UseEdition(edition, rules)
        if self.target or self.value or self.where:
            table, _, column = self.target.partition(".")
            yield changes.SetCells(table, column, self.value, self._matches())
        if self.unit:
            yield changes.RetireUnit(self.unit.strip())

    def _matches(self) -> dict[str, str]:
        try:
            return dict(pair.split("=", 1) for pair in shlex.split(self.where))
        except ValueError:
            raise InputError("the rows are picked as COLUMN=VALUE, with spaces between") from None


@router.get("/whatif")
def whatif_form(visit: Visitor, sight: Seen, gem: str = "", year: str = "") -> Response:
    official, gems = visit.sight(OFFICIAL), sight.frame(AUCTION_GEMS)
    chosen = changes.parse_value(AUCTION_GEMS, "year", year) if year.strip() else None
    rules = catalogue.rules().values()
    return visit.page(
        "whatif.html",
        even=actions.break_even(visit, sight, gem.strip(), chosen) if gem.strip() else None,
        has_case=bool(official.results.reports),
        no_probing=NO_PROBING,
        may_clear=visit.user.is_operator or visit.desk.settings.auction_whatifs,
        gems=gems["gem"].unique().sort().to_list(),
        years=gems["year"].unique().sort().to_list(),
        units=official.frame(UNITS)["unit"].to_list(),
        parameters={each.name: each for rule in rules for each in rule.parameters},
        amended=[rule for rule in rules if len(rule.editions) > 1],
        inputs=[
            t for t in map(catalogue.table, official.results.input_refs()) if official.may_open(t)
        ],
    )


@router.post("/whatif")
async def whatif(visit: Visitor, form: Annotated[WhatIfForm, Form()]) -> Response:
    job = await actions.start_whatif(visit, form.name.strip(), list(form.changes()))
    return RedirectResponse(f"/jobs/{job.id}", 303)


@router.get("/compare")
def compare(
    visit: Visitor,
    before: str = OFFICIAL,
    after: str = "",
    table: str = "",
    page: Annotated[int, Query(ge=1, le=10**9)] = 1,
    everyone: bool = False,
) -> Response:
    """The largest changes of every table; or with `table`, all of its changes by pages."""
    found = after and seen_diff(visit.sight(before), visit.sight(after), visit.desk.frames)
    start, size = ((page - 1) * PAGE_SIZE, PAGE_SIZE) if table else (0, _CELLS_OF_EACH)
    parts, gains = {}, {}
    if found:
        for side, differences in (("inputs", found.inputs), ("results", found.results)):
            parts[side] = [
                (
                    d.table,
                    d.cells.height,
                    list(replace(d, cells=d.cells.slice(start, size)).listed()),
                )
                for d in differences
                if table in ("", d.table.name)
            ]
        gains = {measure: list(each) for measure, each in groupby(found.gains, lambda g: g.measure)}
    return visit.page(
        "compare.html",
        before=before,
        after=after,
        revisions=visit.revisions(),
        sides=parts,
        gains={} if table else gains,
        ends=None if everyone else _GAINS_AT_EACH_END,
        only=table,
        page=page,
        size=size,
    )


@router.get("/reconcile")
def reconcile_form(visit: Visitor, sight: Seen, table: str = "") -> Response:
    tables = [each for each in open_tables(sight) if each.result]
    return visit.page("reconcile.html", tables=tables, chosen=table, found=None)


@router.post("/reconcile")
def reconcile(
    visit: Visitor,
    sight: Seen,
    table: Annotated[str, Form()],
    file: UploadFile,
    complete: Annotated[bool, Form()] = False,
    as_file: Annotated[bool, Form()] = False,
) -> Response:
    declared = opened(sight, table)
    found, notices = actions.reconciled(visit, sight, declared, file, complete=complete)
    if as_file:
        content = discrepancies_csv(declared, found)
        return download(f"{table}-discrepancies.csv", lambda target: target.write(content))
    return visit.page(
        "reconcile.html",
        tables=[each for each in open_tables(sight) if each.result],
        chosen=table,
        found=found,
        shown=found.discrepancies[:_SHOWN_DISCREPANCIES],
        notices=notices,
        complete=complete,
    )


@router.get("/downloads")
def downloads(visit: Visitor, sight: Seen, month: Month) -> Response:
    return visit.page(
        "downloads.html",
        sight=sight,
        everyone=visit.sight(visit.scenario).participants(),
        documents=list(official_documents(sight, month)),
        tables=[each for each in open_tables(sight) if each.result],
    )
