"""A changed copy of a scenario, calculated by the same services in a scenario of its own."""

from collections.abc import Iterable

from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import SubmitCase
from orem.common.errors import InputError
from orem.common.tables.blobs import Blobs
from orem.suite.analysis.changes import Change, changed_case
from orem.suite.cases import submission
from orem.suite.results import Results

_LONGEST_NAME = 128


def whatif_submission(
    base: Results, name: str, changes: Iterable[Change]
) -> tuple[SubmitCase, Blobs]:
    """Pass both to a suite's `submit`. A window that is open in `base` stays open."""
    if name in (OFFICIAL, base.scenario) or "@" in name or not name.isprintable():
        raise InputError(f"a what-if cannot be named {name!r}")
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"a what-if's name has 1 to {_LONGEST_NAME} characters")
    command, blobs = submission(changed_case(base.inputs(), changes), name, close_windows=False)
    return command.model_copy(update={"based_on": base.scenario}), blobs
