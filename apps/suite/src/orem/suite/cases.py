"""A user's case, from its files to the command that submits it."""

from pathlib import Path

import polars as pl

from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import SubmitCase
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import Problems, did_you_mean
from orem.common.parallel import in_parallel
from orem.common.tables.blobs import Blobs, pack
from orem.common.tables.case import Case, read_case
from orem.common.tables.checks import check_tables
from orem.common.tables.kinds import fold
from orem.common.tables.schema import Frames
from orem.suite import catalogue
from orem.suite.tasks import examples_left


def load_case(
    path: Path, notices: list[str] | None = None, decimal_mark: str | None = None
) -> Case:
    """Raises InputError with every problem found. `notices` is filled even then."""
    return settled_case(read_case(path, catalogue.tables(), notices, decimal_mark))


def settled_case(case: Case) -> Case:
    """With its parameters under their own names, and a notice on a template's example rows."""
    if PARAMETERS.name in case.frames:
        case.frames[PARAMETERS.name] = _own_names(case.frames[PARAMETERS.name], case.notices)
    case.notices.extend(dict.fromkeys(examples_left(case.frames)))
    return case


def _own_names(given: pl.DataFrame, notices: list[str]) -> pl.DataFrame:
    """A parameter may go by its Russian name."""
    known = catalogue.parameters().values()
    spellings = {name: p.name for p in known for name in (p.name, p.ru) if name}
    folded = {fold(name): own for name, own in spellings.items()}
    names = {name: folded.get(fold(name), name) for name in given["name"].unique().sort()}
    for name in (name for name, own in names.items() if own not in spellings):
        alike = (each for each in spellings if each.isascii() == name.isascii())
        notices.append(f"parameter {name!r} is unknown and ignored{did_you_mean(name, alike, 0)}")
    renamed, problems = given.with_columns(pl.col("name").replace(names)), Problems()
    check_tables({PARAMETERS.name: renamed}, catalogue.tables(), problems)
    problems.raise_if_any()
    return renamed.drop_nulls("value")  # a template lists those that may not be needed


def submission(
    frames: Frames, scenario: str = OFFICIAL, *, close_windows: bool = True
) -> tuple[SubmitCase, Blobs]:
    """The command, and the blobs to upload before it is sent."""
    blobs: Blobs = {}
    refs = in_parallel(lambda name: pack(catalogue.table(name), frames[name], blobs), frames)
    inputs = dict(zip(frames, refs, strict=True))
    closing = close_windows and AUCTIONS.name in frames
    years = tuple(sorted(frames[AUCTIONS.name]["year"])) if closing else ()
    return SubmitCase(scenario=scenario, inputs=inputs, close_windows=years), blobs
