"""A changed copy of a scenario, calculated by the same services in a scenario of its own."""

from collections.abc import Iterable

from orem.common.books.filing import dating_of
from orem.common.books.periods import ALWAYS
from orem.common.books.slices import cut
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import Mode, SubmitCase, Withdrawal
from orem.common.errors import InputError
from orem.common.tables.blobs import Blobs
from orem.settlement.tables.payments import ACCOUNT_BALANCES
from orem.suite.analysis.changes import Change, changed_case
from orem.suite.books.naming import spoken
from orem.suite.cases import submission
from orem.suite.results import Results

_LONGEST_NAME = 128


def whatif_submission(
    base: Results, name: str, changes: Iterable[Change]
) -> tuple[SubmitCase, Blobs]:
    """Pass both to a suite's `submit`. A window that is open in `base` stays open.

    The changes are made to the last case's periods, or to those that `base` is `within`.
    """
    if name in (OFFICIAL, base.scenario) or "@" in name or not name.isprintable():
        raise InputError(f"a what-if cannot be named {name!r}")
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"a what-if's name has 1 to {_LONGEST_NAME} characters")
    if ALWAYS in (base.periods or ()):
        raise InputError("a what-if changes one period's tables; name a month or a year")
    frames = base.as_entered().inputs()
    try:
        changed = changed_case(frames, changes)
    except InputError as error:
        absent = error.problems[0].missing or ""
        slices = base.books.of(absent) if base.books else ()
        if held := [each.period for each in slices if each.period]:
            message = f"{absent} is stored only for {spoken(held)}; name the period with --period"
            raise InputError(message) from None
        raise
    edited = {
        n: frame for n, frame in changed.items() if n not in frames or not frame.equals(frames[n])
    }
    # Balances that are given again are paid from again, as they would be in edited files.
    again = {name: frames[name] for name in (ACCOUNT_BALANCES.name,) if name in frames}
    command, blobs = submission(again | edited, name, close_windows=False)
    emptied = (
        Withdrawal(table=table, period=period)
        for table in sorted(edited.keys() & frames.keys())
        if (dating := dating_of(table, frames[table].columns))
        for period in sorted(cut(frames[table], dating).keys() - cut(edited[table], dating).keys())
    )
    terms = {
        "mode": Mode.AMEND,
        "withdraw": tuple(emptied),
        "periods": tuple(base.periods or ()),
    }
    return command.model_copy(update={"based_on": base.scenario, **terms}), blobs
