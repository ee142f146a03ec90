"""The what-if form."""

from asyncio import to_thread
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from orem.common.contracts.auction import AUCTION_GEMS
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.registry import UNITS
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import InputError, Problem
from orem.console import actions
from orem.console.visit import Seen, Visit, Visitor
from orem.console.whatifs import NO_PROBING
from orem.suite import catalogue
from orem.suite.analysis import changes

router = APIRouter()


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
    retired_on: str = ""
    target: str = ""  # TABLE.COLUMN
    value: str = ""
    where: str = ""

    def changes(self) -> Iterator[changes.Change]:
        if self.gem or self.price:
            year = changes.parse_value(AUCTION_GEMS, "year", self.year) if self.year else None
            yield changes.SetBid(self.gem.strip(), self.price, year)
        if self.parameter or self.parameter_value:
            yield changes.SetParameter(self.parameter, self.parameter_value, _day(self.valid_from))
        if self.edition:
            rules, _, edition = self.edition.rpartition("=")
            yield changes.UseEdition(edition, rules)
        if self.target or self.value or self.where:
            if not self.target.partition(".")[2]:
                raise InputError("choose the column to change")
            yield changes.SetCells.from_parts(self.target, self.value, self.where)
        if self.unit or self.retired_on:
            yield changes.RetireUnit(self.unit.strip(), _day(self.retired_on))


def _day(text: str) -> date | None:
    return changes.parse_value(PARAMETERS, "valid_from", text) if text.strip() else None


def _page(visit: Visit, form: WhatIfForm, status: int = 200, **told: Any) -> Response:
    official, gems = visit.sight(OFFICIAL), visit.sight(visit.scenario).frame(AUCTION_GEMS)
    rules, inputs = (
        catalogue.rules().values(),
        map(catalogue.table, official.results.as_entered().input_refs()),
    )
    return visit.page(
        "whatif.html",
        status,
        form=form,
        **{"even": None, "asked": "", "unfound": (), "problems": (), "count": 0} | told,
        has_case=bool(official.results.reports),
        no_probing=NO_PROBING,
        may_clear=visit.user.is_operator or visit.desk.settings.auction_whatifs,
        gems=gems["gem"].unique().sort().to_list(),
        years=gems["year"].unique().sort().to_list(),
        units=official.frame(UNITS)["unit"].to_list(),
        parameters={each.name: each for rule in rules for each in rule.parameters},
        amended=[rule for rule in rules if len(rule.editions) > 1],
        inputs=list(filter(official.may_open, inputs)),
    )


def _refusal(error: InputError | HTTPException) -> tuple[int, InputError]:
    if isinstance(error, InputError):
        return 422, error
    return error.status_code, InputError(Problem(error.detail))


@router.get("/whatif")
def whatif_form(
    visit: Visitor, sight: Seen, gem: str = "", year: str = "", job: str = ""
) -> Response:
    """With `job`, the form that started it, and why it was refused."""
    if job:
        past = visit.desk.jobs.get(job, visit.user)
        form = WhatIfForm(**past.form or {})
        return _page(visit, form, problems=past.problems, count=past.problem_count)
    try:
        chosen = changes.parse_value(AUCTION_GEMS, "year", year) if year.strip() else None
        even = actions.break_even(visit, sight, gem.strip(), chosen) if gem.strip() else None
    except (InputError, HTTPException) as error:
        status, refusal = _refusal(error)
        return _page(visit, WhatIfForm(), status, asked=gem, unfound=refusal.problems)
    return _page(visit, WhatIfForm(), asked=gem, even=even)


@router.post("/whatif")
async def whatif(visit: Visitor, form: Annotated[WhatIfForm, Form()]) -> Response:
    try:
        changed = list(form.changes())
        job = await actions.start_whatif(visit, form.name.strip(), changed, form.model_dump())
    except (InputError, HTTPException) as error:
        status, refusal = _refusal(error)
        told = {"problems": refusal.problems, "count": refusal.count}
        return await to_thread(_page, visit, form, status, **told)
    return RedirectResponse(visit.link(f"/jobs/{job.id}", scenario=OFFICIAL), 303)


@router.post("/whatif/delete")
async def delete(visit: Visitor, name: Annotated[str, Form()]) -> Response:
    """One that is gone already is no error, so that a double click passes."""
    await actions.delete_whatif(visit, name)
    return RedirectResponse("/whatif", 303)
