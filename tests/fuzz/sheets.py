"""Fuzzing of a sheet in each kind of workbook: the reader may refuse it, and must not crash.

pip install atheris
python -m tests.fuzz.sheets CORPUS_DIR -max_total_time=300
"""

import sys
from contextlib import suppress
from pathlib import Path

import atheris

from tests.common.workbook_kinds import WRITERS, Page, Shown, unzipped, zipped

with atheris.instrument_imports(include=["orem.common.tables"]):
    from orem.common.errors import InputError, Problems
    from orem.common.tables.dates import DATE
    from orem.common.tables.kinds import CODE
    from orem.common.tables.numbers import SHARE
    from orem.common.tables.reader import header_score, typed_frame
    from orem.common.tables.schema import Column, Table
    from orem.common.tables.workbooks import sheet_grid, sheets_of

KINDS = {"unit": CODE, "share": SHARE, "day": DATE}
COLUMNS = tuple(Column(name, kind, f"я{name}", optional=True) for name, kind in KINDS.items())
TABLE = Table("t", "т", "", key=("unit",), columns=COLUMNS)
FIGURES = [Shown(7, "000", "007"), Shown(0.5, "0%", "50%"), Shown(46784, "d.m.yy", "1.2.28")]
PAGE = Page([["title"], list(KINDS), FIGURES, ["U", "=1/0", "-"]], [(0, 0, 0, 1)], (2,), (1,))
SHEETS = ("xl/worksheets/sheet2.xml", "xl/worksheets/sheet1.bin", "content.xml")


def target(book):
    """The bytes to mutate, and how to make a workbook of them. An archive is left sound."""
    if not book.startswith(b"PK"):
        return book, bytes
    members = unzipped(book)
    name = next(name for name in SHEETS if name in members)
    return members[name], lambda sheet: zipped(members | {name: sheet})


def main():
    targets, corpus = [target(write(PAGE)) for write in WRITERS], Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, (seed, _) in enumerate(targets):
        (corpus / f"seed-{number}").write_bytes(bytes([number]) + seed)

    def read(content):
        """The first byte picks the kind of workbook."""
        _, workbook_of = targets[sum(content[:1]) % len(targets)]
        with suppress(InputError):
            for sheet in sheets_of(workbook_of(content[1:]), "book").values():
                typed_frame(sheet_grid(sheet, "book", header_score(TABLE)), TABLE, [], Problems())

    atheris.Setup(sys.argv, read)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
