"""Every input row is used or named: notices on what a calculation would pass over in silence.

The modules in `declared` say what each table's rows must match, and which gaps and values are
suspect. They are held against the last entry, the books and their results, once both are known.
"""

from collections import defaultdict
from contextlib import suppress
from functools import cache

from orem.common.books.filing import RECORDS, dating_of
from orem.common.calculation import Calculation
from orem.common.discovery import modules_in
from orem.common.errors import InputError
from orem.common.rulebook import forced_editions
from orem.suite import catalogue
from orem.suite.review.case import Reviewed, Uncalculated
from orem.suite.review.declaration import Declaration
from orem.suite.review.spellings import respellings

# Any calculation may come to need them, so one file serves every case.
_STANDING = ("parameters", "calendar", "editions", "participants", "key_rates")


@cache
def declarations() -> dict[str, list[Declaration]]:
    """By table, in the order of their module."""
    found = defaultdict(list)
    for module in modules_in("orem.suite.review.declared"):
        for each in module.DECLARED:
            found[each.table].append(each)
    return dict(found)


def review(case: Reviewed) -> list[str]:
    """At most one notice for each table and cause."""
    asked = [
        each
        for each in catalogue.calculations().values()
        if any(case.has(lead.name) or lead.name in case.uncalculated for lead in each.lead)
    ]
    if not asked and case.around.is_case:
        return []
    run_now = case.around.run_now
    now = [each for each in asked if run_now is None or each.name in run_now]
    notices, read_ever, read_now = [], _read_by(asked, case), _read_by(now, case)
    with forced_editions(dict(case.frame("editions").select("rule", "edition").rows())):
        for name in sorted(case.around.entered):
            # A dated row may serve another period, and its table's declarations say which.
            is_dated = name in RECORDS or dating_of(name, catalogue.table(name).schema)
            read = read_ever if is_dated else read_now
            if case.own(name).height:
                notices += notices_on(name, case) if name in read else [_unread(name, case)]
    return [*notices, *(text for each in respellings(case) for text in each.notices(case))]


def notices_on(name: str, case: Reviewed) -> list[str]:
    notices: list[str] = []
    for each in declarations().get(name, ()):
        # The refusal that left a result or the fleet unknown is told by its calculation.
        with suppress(Uncalculated, InputError):
            if each.when(case):
                notices += each.notices(case)
    return notices


def _read_by(asked: list[Calculation], case: Reviewed) -> set[str]:
    """With the tables that define the case's codes, and the results that later cases start from."""
    columns = (column for name in case.around.entered for column in catalogue.table(name).columns)
    return {
        *_STANDING,
        *(name for each in asked for name in each.tables),
        *(column.refers.partition(".")[0] for column in columns if column.refers),
        *(table.name for each in catalogue.calculations().values() for table in each.remembers),
    }


def _unread(name: str, case: Reviewed) -> str:
    told = (
        f"{case.file(name)} is not used, as no calculation that the case asks for reads it "
        f"(rows: {case.own(name).height})"
    )
    readers = [each for each in catalogue.calculations().values() if name in each.inputs]
    if not readers:
        return told
    nearest = max(readers, key=lambda each: (sum(map(case.has, each.inputs)), len(each.inputs)))
    return f"{told}; it is read when the case has {nearest.lead[0].name}"
