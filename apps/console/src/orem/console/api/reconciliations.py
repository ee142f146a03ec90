from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from pydantic import ValidationError

from orem.common.errors import InputError, Problem
from orem.console.api.models import Guess, Reconciled, StatedMap
from orem.console.reconciling import received, reconciled, remembered, rows_to_match
from orem.console.visit import Seen, Visitor, opened
from orem.suite.analysis.mapping.column_map import ColumnMap, implied_key
from orem.suite.analysis.mapping.reading import Stated, proposal
from orem.suite.analysis.mapping.their_file import read_their_file

router = APIRouter(prefix="/api", tags=["Analysis"])
Field = Annotated[str, Form()]


def _stated(text: str) -> Stated:
    try:
        found = StatedMap.model_validate_json(text or "{}")
    except ValidationError as error:
        raise InputError(Problem(e["msg"], column="mapping") for e in error.errors()) from None
    return Stated(found.columns, found.units, found.keys)


@router.post("/reconciliations", summary="The operator's figures against ours, largest first")
def reconciliation(
    visit: Visitor,
    sight: Seen,
    table: Field,
    file: UploadFile,
    complete: Annotated[bool, Form()] = False,
    mapping: Field = "",
) -> Reconciled:
    """`mapping` is JSON with `columns`, `units` and `keys`. All but `keys` is remembered."""
    declared, upload = opened(sight, table), received(visit, file)
    with upload.folder:
        return reconciled(visit, sight, declared, upload.path, _stated(mapping), complete=complete)


@router.post("/mapping-guesses", summary="A file's headings, and a mapping to confirm")
def guess(visit: Visitor, sight: Seen, table: Field, file: UploadFile) -> Guess:
    declared, upload = opened(sight, table), received(visit, file)
    with upload.folder:
        theirs, ours = read_their_file(upload.path), rows_to_match(sight, declared)
    found = proposal(declared, theirs, ours, remembered(visit))
    absent = (declared.column(name) for name in declared.key if name not in found.columns)
    keys = {column.name: implied_key(column, theirs, ours) or "" for column in absent}
    mapping = StatedMap(columns=found.columns, units=found.units, keys=keys)
    return Guess(headings=theirs.headings, mapping=mapping)


@router.get("/mappings", summary="The user's remembered mappings, by table")
def mappings(visit: Visitor) -> dict[str, ColumnMap]:
    return remembered(visit).by_table()


@router.delete("/mappings/{table}", summary="Forget a mapping", status_code=204)
def forget(visit: Visitor, table: str) -> None:
    remembered(visit).keep(table, None)
