"""Reconciliation, and the mapping of the operator's headings that it may need."""

from asyncio import to_thread
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Form, Response, UploadFile
from fastapi.responses import RedirectResponse

from orem.common.books.periods import ALWAYS
from orem.common.errors import InputError
from orem.common.tables.schema import Table
from orem.console.downloading import discrepancies_csv, download
from orem.console.files import HeldFile
from orem.console.reconciling import held, received, reconciled, remembered, rows_to_match
from orem.console.visit import Seen, Visit, Visitor, open_tables, opened
from orem.suite.analysis.mapping.column_map import implied_key, targets
from orem.suite.analysis.mapping.reading import Stated, Unmapped, proposal
from orem.suite.analysis.mapping.their_file import read_their_file
from orem.suite.analysis.mapping.units import units_of
from orem.suite.visibility import Sight

router = APIRouter()
Field = Annotated[str, Form()]
Ticked = Annotated[bool, Form()]
_SHOWN_DISCREPANCIES = 500


def _form(visit: Visit, sight: Sight, chosen: str, **told: Any) -> Response:
    return visit.page(
        "reconcile.html",
        tables=[
            each
            for each in open_tables(sight if visit.period else sight.within(ALWAYS))
            if each.result
        ],
        chosen=chosen,
        maps=remembered(visit).by_table(),
        **{"found": None} | told,
    )


@dataclass(frozen=True)
class _Upload:
    visit: Visit
    sight: Sight
    table: Table
    file: HeldFile
    complete: bool

    def mapping_form(self, stated: Stated | None, error: InputError | None = None) -> Response:
        """Filled in as the user left it, or else as is remembered or guessed."""
        file, ours = read_their_file(self.file.path), rows_to_match(self.sight, self.table)
        if stated is None:
            guess = proposal(self.table, file, ours, remembered(self.visit))
            absent = (self.table.column(n) for n in self.table.key if n not in guess.columns)
            keys = {
                column.name: self.visit.words.written(column, implied_key(column, file, ours))
                for column in absent
            }
            stated = Stated(guess.columns, guess.units, keys)
        return self.visit.page(
            "mapping.html",
            422 if error else 200,
            upload=self,
            file=file,
            stated=stated,
            columns=[(column, units_of(column)) for column in targets(self.table)],
            error=error,
        )

    def answer(self, stated: Stated | None, *, as_file: bool) -> Response:
        visit, table = self.visit, self.table
        try:
            found = reconciled(
                visit, self.sight, table, self.file.path, stated or Stated(), complete=self.complete
            )
        except Unmapped as error:
            return self.mapping_form(stated, error if stated else None)
        except InputError as error:
            try:
                return self.mapping_form(stated, error)
            except InputError:
                raise error from None
        if as_file:
            content = discrepancies_csv(table, found)
            return download(f"{table.name}-discrepancies.csv", lambda to: to.write(content))
        shown = found.discrepancies[:_SHOWN_DISCREPANCIES]
        return _form(visit, self.sight, table.name, found=found, shown=shown, upload=self)


@router.get("/reconcile")
def reconcile_form(visit: Visitor, sight: Seen, table: str = "") -> Response:
    return _form(visit, sight, table)


@router.post("/reconcile")
def reconcile(
    visit: Visitor,
    sight: Seen,
    table: Field,
    file: UploadFile,
    complete: Ticked = False,
    as_file: Ticked = False,
) -> Response:
    upload = _Upload(visit, sight, opened(sight, table), received(visit, file), complete)
    visit.desk.held[visit.user] = upload.file
    return upload.answer(None, as_file=as_file)


@router.get("/reconcile/mapping")
def mapping_form(
    visit: Visitor, sight: Seen, table: str, file: str, complete: bool = False
) -> Response:
    upload = _Upload(visit, sight, opened(sight, table), held(visit, file), complete)
    return upload.mapping_form(None)


@router.post("/reconcile/mapping")
async def confirm_mapping(
    visit: Visitor,
    sight: Seen,
    table: Field,
    file: Field,
    complete: Ticked = False,
    as_file: Ticked = False,
) -> Response:
    """The form has `heading.COLUMN`, `unit.COLUMN` and `key.COLUMN` for our columns."""
    fields = (await visit.request.form()).items()
    columns, units, keys = (
        {n.removeprefix(prefix): str(text) for n, text in fields if n.startswith(prefix)}
        for prefix in ("heading.", "unit.", "key.")
    )
    upload = _Upload(visit, sight, opened(sight, table), held(visit, file), complete)
    return await to_thread(upload.answer, Stated(columns, units, keys), as_file=as_file)


@router.post("/reconcile/forget")
def forget_mapping(visit: Visitor, table: Field) -> Response:
    remembered(visit).keep(table, None)
    return RedirectResponse("/reconcile", 303)
