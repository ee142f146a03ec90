"""The statements that every message and calculation runs.

They are built once and bypass the ORM, which costs several times what SQLite does for each.
"""

from sqlalchemy import Table, bindparam, false, func, inspect, select, true, tuple_, update
from sqlmodel import SQLModel

from orem.common.store import models


def table_of(model: type[SQLModel]) -> Table:
    table = inspect(model).local_table
    assert isinstance(table, Table)
    return table


_inbox = table_of(models.InboxEntry)
_outbox = table_of(models.OutboxEntry)
_epochs = table_of(models.Epoch)
_blobs = table_of(models.Blob)
_scenarios = table_of(models.ScenarioState)
_reports = table_of(models.StoredReport)
_cases = table_of(models.StoredCase)
_memos = table_of(models.Memo)
_facts = table_of(models.PublishedFact)

SEEN = select(_inbox).where(
    _inbox.c.subject.in_(bindparam("subjects")), _inbox.c.id.in_(bindparam("ids"))
)

BLOB = select(_blobs.c.content).where(_blobs.c.digest == bindparam("digest"))
STORED_DIGESTS = select(_blobs.c.digest).where(_blobs.c.digest.in_(bindparam("digests")))

_named = _scenarios.c.name == bindparam("scenario")
SCENARIO = select(_scenarios).where(_named)
SCENARIO_NAMES = select(_scenarios.c.name)
UNSETTLED = SCENARIO_NAMES.where(_scenarios.c.touched > _scenarios.c.settled)
SET_SCENARIO = update(_scenarios).where(_named)
TOUCH = SET_SCENARIO.values(touched=_scenarios.c.touched + 1)
SETTLE = SET_SCENARIO.values(settled=_scenarios.c.touched)

_in_scenario = _reports.c.scenario == bindparam("scenario")
_bodies = select(_reports.c.body).where(_in_scenario)
_of_calculation = _bodies.where(_reports.c.calculation == bindparam("calculation"))
REPORTS = _of_calculation.order_by(_reports.c.number)
REPORT = _of_calculation.where(_reports.c.number == bindparam("number"))
LATEST_REPORT = _of_calculation.order_by(_reports.c.number.desc()).limit(1)
REPORT_BEFORE = LATEST_REPORT.where(_reports.c.number < bindparam("number"))
LATEST_REPORTS = _bodies.where(
    tuple_(_reports.c.calculation, _reports.c.number).in_(
        select(_reports.c.calculation, func.max(_reports.c.number))
        .where(_in_scenario)
        .group_by(_reports.c.calculation)
    )
)

CASE_AFTER = (
    select(_cases.c.body)
    .where(_cases.c.scenario == bindparam("scenario"), _cases.c.number > bindparam("number"))
    .order_by(_cases.c.number)
    .limit(1)
)
PUBLISHED = (
    select(_outbox.c.body)
    .where(_outbox.c.subject == bindparam("subject"))
    .order_by(_outbox.c.position)
)

MEMO = select(_memos.c.content).where(_memos.c.key == bindparam("key"))

FACTS = select(_facts).where(_facts.c.identity.in_(bindparam("identities")))
SET_FACT = update(_facts).where(_facts.c.identity == bindparam("fact"))

EPOCH = select(_epochs.c.name).where(_epochs.c.current == true())
_unsent = _outbox.c.sent == false()
UNSENT = select(_outbox).where(_unsent).order_by(_outbox.c.position).limit(bindparam("most"))
UNSENT_COUNT = select(func.count()).where(_unsent)
MARK_SENT = update(_outbox).where(_outbox.c.position.in_(bindparam("positions"))).values(sent=True)
