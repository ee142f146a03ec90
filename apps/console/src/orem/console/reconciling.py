"""Reconciliation of an uploaded file, which is held while its user maps its columns."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from fastapi import HTTPException, UploadFile

from orem.common.tables.schema import Table
from orem.console.api.models import Reconciled
from orem.console.files import Folder, HeldFile
from orem.console.settings import MEGABYTE
from orem.console.visit import Visit
from orem.suite.analysis.mapping.reading import Stated, their_figures
from orem.suite.analysis.mapping.remembered import RememberedMaps
from orem.suite.analysis.reconcile import reconcile, require_result, to_match
from orem.suite.visibility import Sight


def remembered(visit: Visit) -> RememberedMaps:
    return RememberedMaps(visit.desk.settings.data, visit.user.name)


def received(visit: Visit, file: UploadFile) -> HeldFile:
    folder = TemporaryDirectory(prefix="orem-upload-")
    limit = int(visit.desk.settings.unpacked_mb * MEGABYTE)
    return HeldFile(folder, Folder(Path(folder.name), limit).add(file.filename or "", file.file))


def held(visit: Visit, token: str) -> HeldFile:
    found = visit.desk.held.get(visit.user)
    if found is None or found.token != token:
        raise HTTPException(410, "The console no longer holds this file. Upload it again.")
    return found


def rows_to_match(sight: Sight, table: Table) -> pl.DataFrame:
    return Sight(to_match(sight.results, table), sight.participant).frame(table)


def reconciled(
    visit: Visit, sight: Sight, table: Table, path: Path, stated: Stated, *, complete: bool
) -> Reconciled:
    require_result(sight.results, table)
    notices: list[str] = []
    theirs = their_figures(
        path, table, rows_to_match(sight, table), stated, remembered(visit), notices
    )
    found = reconcile(sight.results, table, theirs, sight=sight, complete=complete)
    return Reconciled(
        found.compared,
        found.discrepancies,
        found.rows_only_ours,
        [visit.words.message(notice, table) for notice in notices],
        visit.caveats(table),
    )
