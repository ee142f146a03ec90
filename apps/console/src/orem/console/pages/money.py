"""The first page: the user's money, or where to start."""

from contextlib import suppress
from datetime import date

import polars as pl
from fastapi import APIRouter, HTTPException, Response

from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_ZONES
from orem.console.api.cases import job_state
from orem.console.example import is_example
from orem.console.listing import listing
from orem.console.money import Money
from orem.console.pages.check import check_form
from orem.console.visit import Month, Seen, Visitor, month_name, open_tables, stored_months
from orem.settlement.tables.payments import DEBTS, LATE_INTEREST, PAYMENT_REGISTER, STATEMENTS
from orem.suite.visibility import Sight

router = APIRouter()
_SHOWN_GEMS = 20


def _brief(sight: Sight) -> Sight:
    return Sight(sight.results.brief(), sight.participant)


@router.get("/")
def first_page(visit: Visitor, sight: Seen, month: Month, job: str = "") -> Response:
    """`job` is the upload that has just ended, whose notices on the files are shown first."""
    if not sight.results.reports:
        return check_form(visit)
    upload = None
    with suppress(HTTPException):  # a restart forgets jobs, and the address must still open
        upload = visit.desk.jobs.get(job, visit.user)
    sight = visit.turn_to(sight, DEBTS, month_name(month))
    whole = Money(_brief(visit.sight(visit.scenario)))
    # A blank `participant` asks for the whole market, even in one company's case.
    chosen = sight.participant or "participant" in visit.request.query_params
    who = sight.participant if chosen else whole.sole_company()
    money = Money(_brief(visit.sight(visit.scenario, who))) if who else whole
    month = month or max(money.months, default=date.min)
    statement = money.sight.frame(STATEMENTS).filter(month=month, participant=who or "")
    return visit.page(
        "money.html",
        money=money,
        who=who,
        upload=upload and job_state(visit, upload),
        everyone=whole.participants if visit.user.is_operator else [],
        month=month,
        months=stored_months(sight, DEBTS),
        statement=statement.select(pl.exclude(STATEMENTS.key).sum()).row(0, named=True),
        has_payments=sight.results.has(PAYMENT_REGISTER),
        has_interest=sight.results.has(LATE_INTEREST),
        zones=sight.frame(AUCTION_ZONES).to_dicts(),
        gems=listing(AUCTION_GEMS, money.sight.frame(AUCTION_GEMS), size=_SHOWN_GEMS),
        results=[table for table in open_tables(sight) if table.result],
        notices=sight.results.notices if visit.user.is_operator else [],
        is_example=is_example(visit.desk.suite.views),
    )
