"""Telling the synthetic example from a real case, which must never be cleared away."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from orem.common.contracts.base import OFFICIAL, TableRef
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.engine.view import ServiceView
from orem.common.tables.blobs import unpack
from orem.suite.analysis.revisions import revisions
from orem.suite.cases import load_case, submission
from orem.suite.example import write_example

_SYNTHETIC = "Synthetic "


def _digests(inputs: Mapping[str, TableRef]) -> dict[str, str]:
    return {name: ref.digest for name, ref in inputs.items()}


@cache
def _example() -> dict[str, str]:
    with TemporaryDirectory(prefix="orem-example-") as folder:
        write_example(Path(folder))
        return _digests(submission(load_case(Path(folder)).frames)[0].inputs)


def is_example(views: Mapping[str, ServiceView]) -> bool:
    """Whether the official scenario holds the example as it is made, and never held more."""
    registry = views["registry"]
    case = registry.case(OFFICIAL)
    if case is None or PARTICIPANTS.name not in case.inputs:
        return False
    # Making the example takes a second, which its names spare a real case.
    names = unpack(PARTICIPANTS, case.inputs[PARTICIPANTS.name], registry.blob)["name"]
    if not names.str.starts_with(_SYNTHETIC).any() or _digests(case.inputs) != _example():
        return False
    return len(revisions(views)) == 1
