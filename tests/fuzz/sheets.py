"""Fuzzing of a workbook's sheet: the reader may refuse it, and must not crash.

pip install atheris
python -m tests.fuzz.sheets CORPUS_DIR -max_total_time=300
"""

import io
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import atheris
import xlsxwriter

with atheris.instrument_imports(include=["orem.common.tables"]):
    from orem.common.errors import InputError
    from orem.common.tables.workbooks import sheet_grid, sheets_of

SHEET = "xl/worksheets/sheet1.xml"


def seed_members():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:B1", "title")
        for number, row in enumerate((("unit", "mw"), ("A", 1.5), (True, "=1/0")), 1):
            sheet.write_row(number, 0, row)
    with zipfile.ZipFile(content) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def main():
    members, corpus = seed_members(), Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    (corpus / "seed").write_bytes(members[SHEET])

    def read(xml):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, member in (members | {SHEET: xml}).items():
                archive.writestr(name, member)
        with suppress(InputError):
            for sheet in sheets_of(content.getvalue(), "book.xlsx").values():
                sheet_grid(sheet, "book.xlsx", lambda row: row.count("unit"))

    atheris.Setup(sys.argv, read)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
