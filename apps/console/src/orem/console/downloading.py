"""Files as responses. Each is written to disk first, so a large one takes no memory."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO
from urllib.parse import quote

from fastapi import HTTPException
from fastapi.responses import StreamingResponse

from orem.common.tables.kinds import FORMULA_START
from orem.common.tables.numbers import Number
from orem.common.tables.schema import Table
from orem.suite.analysis.reconcile import Reconciliation
from orem.suite.registers.document import Document
from orem.suite.registers.export import file_name, write

_CHUNK = 1 << 20
_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "ics": "text/calendar; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
    "zip": "application/zip",
}


def download(name: str, fill: Callable[[IO[bytes]], object]) -> StreamingResponse:
    with ExitStack() as stack:
        file = stack.enter_context(TemporaryFile())
        fill(file)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        closing = stack.pop_all()

    def chunks() -> Iterator[bytes]:
        with closing:
            while chunk := file.read(_CHUNK):
                yield chunk

    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}",
        "Content-Length": str(size),
    }
    return StreamingResponse(chunks(), headers=headers, media_type=_TYPES[name.rpartition(".")[2]])


def documents_download(name: str, documents: Sequence[Document], kind: str) -> StreamingResponse:
    """One document as it is, or several in a zip."""
    if not documents:
        raise HTTPException(404, "There are no rows for this register.")
    if len(documents) == 1:
        return download(file_name(documents[0], kind), lambda to: write(documents[0], kind, to))

    def fill(target: IO[bytes]) -> None:
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for document in documents:
                with archive.open(file_name(document, kind), "w", force_zip64=True) as member:
                    write(document, kind, buffer := io.BytesIO())
                    member.write(buffer.getbuffer())

    return download(f"{name}.zip", fill)


def _as_text(text: str | None) -> str:
    return re.sub(f"({FORMULA_START})", r"'\1", text or "")


def discrepancies_csv(table: Table, found: Reconciliation) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = ("column", "theirs", "ours", "difference", "reconstructed", "explanation")
    writer.writerow((*table.key, *names))
    for each in found.discrepancies:
        figures = (each.theirs, each.ours)
        is_number = isinstance(table.column(each.column).kind, Number)
        writer.writerow(
            (
                *map(_as_text, each.key.values()),
                each.column,
                *(figures if is_number else map(_as_text, figures)),
                "" if each.difference is None else f"{each.difference:f}",
                "not traced" if each.reconstructed is None else " ".join(each.reconstructed),
                _as_text(each.explanation),
            )
        )
    return text.getvalue().encode("utf-8-sig")
