"""A user's case, from its files to the command that submits it."""

from pathlib import Path

from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import SubmitCase
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import did_you_mean
from orem.common.parallel import in_parallel
from orem.common.tables.blobs import Blobs, pack
from orem.common.tables.case import Case, read_case
from orem.common.tables.schema import Frames
from orem.suite import catalogue


def load_case(path: Path, notices: list[str] | None = None) -> Case:
    """Raises InputError with every problem found. `notices` is filled even then."""
    case = read_case(path, catalogue.tables(), notices)
    if PARAMETERS.name in case.frames:
        known = {p.name for rule in catalogue.rules().values() for p in rule.parameters}
        case.notices.extend(
            f"parameter {name!r} is unknown and ignored{did_you_mean(name, known, cutoff=0)}"
            for name in sorted(set(case.frames[PARAMETERS.name]["name"]) - known)
        )
    return case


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
