"""A stray row in each input table of the example is refused, named, or changes a result."""

from datetime import date, datetime

import polars as pl
import pytest

from orem.common.errors import Problems
from orem.common.tables.checks import check_tables
from orem.common.tables.kinds import CODE
from orem.suite import catalogue
from orem.suite.cases import load_case
from orem.suite.review import declarations, notices_on, review
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import AnyRow
from orem.suite.review.matches import Match
from orem.suite.review.stored import stored_review
from orem.suite.tasks import TASKS
from tests.review.in_process import placed, reviewed
from tests.review.words import assert_russian
from tests.support import CASES

YEARS_ON = 8  # which keeps 29 February
# A row of these waits for the calculation that needs it, as the reason in its declaration says.
REFERENCE = {
    *("participants", "parameters", "key_rates", "unit_changes", "dpm_objects", "dpm_terms"),
    *("standard_cost_shares", "dpm_years"),
}


def later(value):
    if isinstance(value, date | datetime):
        return value.replace(year=value.year + YEARS_ON)
    return value and value + YEARS_ON


def strays(table, row):
    """The row years later, and the row with each code of its key misspelt."""
    periods = [n for n, kind in table.schema.items() if kind.is_temporal()]
    periods += [n for n in ("year", "winter", "delivery_year") if n in table.schema]
    if set(periods) & set(table.key):
        yield row | {name: later(row[name]) for name in periods}
    for name in table.key:
        if table.column(name).kind is CODE:
            yield row | {name: row[name] + "X"}


def is_refused(name, stated):
    problems, table = Problems(), catalogue.table(name)
    needed = {name, *(n for check in table.checks for n in check.needs)}
    needed |= {column.refers.partition(".")[0] for column in table.columns if column.refers}
    check_tables({n: stated[n] for n in needed & stated.keys()}, catalogue.tables(), problems)
    return problems.count > 0


def outcome(results):
    reports = results.reports.values()
    slices = (each for r in reports for s in results.runs_of(r).tables.values() for each in s)
    told = {text for report in reports for text in (*report.notices, *report.problems)}
    return told, {(each.period, each.content) for each in slices if each.rows}


def shows_in_results(stated, market):
    """The changed case is entered in a what-if, so that only what reads the row is calculated."""
    changed = market.submit(stated, scenario="stray", based_on="official")
    return outcome(changed) != outcome(market.results())


def test_a_stray_row_in_every_table_of_the_example_is_refused_named_or_used(example):
    stated, made, market = example
    silent, named = [], set()
    for name, frame in stated.items():
        table = catalogue.table(name)
        for row in strays(table, frame.row(-1, named=True)):
            rows = pl.concat([frame.select(*table.schema), table.frame([row])])
            changed = stated | {name: placed(name, rows)}
            if is_refused(name, changed):
                continue
            told = notices_on(name, Reviewed.of_frames(changed, made))
            assert_russian(told)
            if any(f"{name}.csv, row {rows.height + 1} (" in text for text in told):
                named.add(name)
            elif not (told or name in REFERENCE or shows_in_results(changed, market)):
                silent.append((name, [row[column] for column in table.key]))
    assert not silent, str(silent)
    assert named >= {"telemetry", "peaks", "zone_hours", "actual_losses", "gem_conditions"}


def test_the_example_is_sound(example):
    stated, made, market = example
    assert review(Reviewed.of_frames(stated, made)) == stored_review(market.results()) == []
    assert not shows_in_results(stated, market)


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_an_acceptance_case_is_sound(case):
    assert reviewed(load_case(case).frames) == []


def test_every_declaration_can_be_held_against_its_table(example):
    """The example lacks some tables. Those that it calculates are given, and the rest are empty."""
    stated, made, _ = example
    for name in declarations().keys() - stated.keys():
        given = placed(name, made.get(name, catalogue.table(name).frame()))
        assert_russian(notices_on(name, Reviewed.of_frames(stated | {name: given}, made)))


def test_every_table_that_is_read_has_a_match_or_a_reason_why_any_row_is_used():
    """A given result that nothing reads is named as a whole."""
    calculations = catalogue.calculations().values()
    read = {t.name for each in calculations for t in (*each.inputs.values(), *each.remembers)}
    declared = {
        name
        for name, held in declarations().items()
        if any(isinstance(each, Match | AnyRow) for each in held)
    }
    assert read - declared == set(), "see docs/extending.md"
    assert declarations().keys() <= catalogue.tables().keys()


@pytest.mark.parametrize("task", TASKS)
def test_a_templates_example_rows_are_sound(task):
    stated = {}
    for sheet in (each for each in TASKS[task].sheets if each.rows):
        rows = (dict.fromkeys(sheet.table.schema) | row for row in sheet.values())
        stated[sheet.name] = placed(sheet.name, sheet.table.frame(rows))
    assert reviewed(stated) == []


def test_no_declaration_fails_on_a_table_that_comes_alone_or_with_only_its_key(example):
    stated, made, _ = example
    for name in declarations().keys() & (stated.keys() | made.keys()):
        table = catalogue.table(name)
        rows = (made | stated)[name].head(30)
        if table.result:
            rows = pl.concat([table.frame(), rows.select(table.key)], how="diagonal")
        alone = {name: placed(name, rows)}
        assert_russian(notices_on(name, Reviewed.of_frames(alone, {})))
