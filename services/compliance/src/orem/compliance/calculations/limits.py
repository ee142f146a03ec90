"""Registering limits and finding shortfalls, a month at a time."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.books.periods import span_of
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.auction import AUCTION_UNITS, AUCTION_VOLUMES
from orem.common.contracts.base import Fact
from orem.common.contracts.compliance import GTP_LIMITS, GTP_MONTHS, LimitsRegistered
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.periods import add_months
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import Table
from orem.compliance.calculations.base_records import REACH, BaseRecords
from orem.compliance.calculations.rows import Row
from orem.compliance.calculations.scope import Scope, changes_until
from orem.compliance.calculations.study import Study
from orem.compliance.calculations.traces import explainer
from orem.compliance.rules.availability import L1
from orem.compliance.rules.base_limits import L5
from orem.compliance.rules.hydro import L4
from orem.compliance.rules.old_edition import L7
from orem.compliance.rules.registration import L2
from orem.compliance.rules.shortfalls import L6
from orem.compliance.rules.waste import L3
from orem.compliance.tables import inputs as given
from orem.compliance.tables import memory, results


def _rows(study: Study) -> dict[Table, Iterable[Row]]:
    history, records = study.history, study.records
    return {
        results.UNIT_LIMITS: study.unit_limits(),
        GTP_LIMITS: study.gtp_limits.values(),
        results.PLANT_LIMITS: (study.plant_limit(*key) for key in study.plants),
        results.CONFIRMATIONS: study.confirmations(),
        results.BASE_SCHEDULE: history.schedule(),
        memory.UNIT_MONTHS: study.facts.values(),
        memory.GTP_TERMS: study.terms.values(),
        memory.LIMIT_HISTORY: history.rows.values(),
        memory.GIVEN_BASES: records.given_bases(),
        memory.BASE_CHANGES: records.new_changes.values(),
        memory.BASE_CARRYOVERS: (
            row | {"granted": history.granted(key)} for key, row in records.requests.items()
        ),
    }


def _notices(study: Study) -> Iterator[str]:
    yield from study.history.notices()
    if study.scope.gtps and not study.scope.gtp_limits_given:
        yield from study.scope.notices()
        yield from study.gtps.notices()
        yield from study.units.notices()


def _run(inputs: Inputs) -> Outcome:
    books = in_books(inputs)
    scope = Scope(books, span_of(books.period)[0])
    study = Study(BaseRecords(scope))
    rows = _rows(study)
    scope.problems.raise_if_any()
    study.check_whole()
    scope.problems.raise_if_any()
    frames = {table: table.frame(made) for table, made in rows.items()}
    always = (results.UNIT_LIMITS, GTP_LIMITS) if inputs.has(GTP_MONTHS) else ()
    tables = {table: frame for table, frame in frames.items() if frame.height or table in always}
    editions = [scope.edition, *(rule.on(scope.month) for rule in (L1, L2, L3, L4, L5, L6))]
    return Outcome(tables, editions if scope.gtps else (), list(_notices(study)))


def _facts(tables: Inputs) -> Iterator[Fact]:
    for (month,), gtps in (
        tables.frame(GTP_LIMITS).sort("month").group_by("month", maintain_order=True)
    ):
        units = tables.frame(results.UNIT_LIMITS).filter(month=month)
        sums = ("limit_mw", "shortfall_1_mw", "shortfall_2_mw")
        yield LimitsRegistered(
            month=month,
            gtps=gtps.height,
            content=rows_digest(pl.DataFrame({"part": [rows_digest(gtps), rows_digest(units)]})),
            **{name: Decimal(gtps[name].sum()) for name in sums},  # type: ignore[arg-type]
        )


LIMITS = Calculation(
    name="limits",
    rules=(L1, L2, L3, L4, L5, L6, L7),
    lead=(GTP_MONTHS,),
    optional=(
        UNITS,
        UNIT_CHANGES,
        AUCTION_UNITS,
        AUCTION_VOLUMES,
        given.DECLARED_LIMITS,
        given.HOURLY_LIMITS,
        given.BASE_LIMITS,
        given.BASE_REQUESTS,
        given.TELEMETRY,
        given.HYDRO_DAYS,
        given.HYDRO_REPAIRS,
        given.BLOCK_UNITS,
        given.TEST_PERIODS,
    ),
    outputs=(
        results.UNIT_LIMITS,
        GTP_LIMITS,
        results.PLANT_LIMITS,
        results.CONFIRMATIONS,
        results.BASE_SCHEDULE,
        *memory.REMEMBERED,
    ),
    also_for=(
        given.BASE_LIMITS,
        results.UNIT_LIMITS,
        memory.LIMIT_HISTORY,
        memory.UNIT_MONTHS,
        memory.GIVEN_BASES,
    ),
    reach={
        given.BASE_REQUESTS: (REACH, 0),
        memory.BASE_CARRYOVERS: (REACH, 0),
        memory.BASE_CHANGES: (REACH, 1),
    },
    within={
        # The update that follows a month takes in the changes that count from the next.
        UNIT_CHANGES: lambda first, _: changes_until(add_months(first, 1)),
        given.BASE_REQUESTS: lambda first, _: (
            (pl.col("month") == first) | (pl.col("for_month") == first)
        ),
        given.TEST_PERIODS: lambda first, last: (
            (pl.col("first_hour").dt.date() <= last) & (pl.col("last_hour").dt.date() >= first)
        ),
    },
    run=_run,
    explain=explainer,
    facts=_facts,
)
