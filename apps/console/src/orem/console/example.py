"""Telling the synthetic example from a real case, which must never be cleared away."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from orem.common.contracts.base import TableRef
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.engine.view import ServiceView
from orem.suite.analysis.revisions import revisions
from orem.suite.cases import load_case, submission
from orem.suite.example import write_example
from orem.suite.results import Results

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
    results = Results(views)
    if not results.frame(PARTICIPANTS)["name"].str.starts_with(_SYNTHETIC).any():
        return False  # making the example takes a second, which its names spare a real case
    if books := results.books:
        held = {name: {each.ref.digest for each in slices} for name, slices in books.tables.items()}
    else:
        held = {n: {ref.digest} for n, ref in (results.case.inputs if results.case else {}).items()}
    if held != {name: {digest} for name, digest in _example().items()}:
        return False
    return len(revisions(views)) == 1
