"""The review of a scenario that the services hold."""

from collections.abc import Hashable, Mapping

import polars as pl

from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CalculationReported
from orem.common.engine.view import ServiceView
from orem.common.tables.blobs import unpack
from orem.suite import catalogue
from orem.suite.review import review
from orem.suite.review.case import Load, Reviewed

Refs = Mapping[str, tuple[ServiceView, TableRef]]

# The console asks again for each page, and a review reads every input table.
_KEPT = 8
_reviews: dict[Hashable, list[str]] = {}


def _loader(refs: Refs) -> Load:
    def load(name: str, places: bool) -> pl.DataFrame:
        view, ref = refs[name]
        return unpack(catalogue.table(name), ref, view.blob, places=places)

    return load


def stored_review(
    stated: Refs, reports: Mapping[str, CalculationReported], views: Mapping[str, ServiceView]
) -> list[str]:
    made = {
        name: (views[report.service], ref)
        for report in reports.values()
        for name, ref in report.tables().items()
    }
    uncalculated = frozenset(
        table
        for table, maker in catalogue.makers().items()
        if maker.name not in reports or not reports[maker.name].status.has_results
    )
    content = (
        frozenset((name, ref.digest, ref.origin) for name, (_, ref) in refs.items())
        for refs in (stated, made)
    )
    state = (*content, uncalculated)
    if (notices := _reviews.get(state)) is None:
        notices = review(Reviewed(stated, _loader(stated), made, _loader(made), uncalculated))
        if len(_reviews) >= _KEPT:
            _reviews.clear()
        _reviews[state] = notices
    return notices
