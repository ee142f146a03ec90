"""A register as XML: a `row` for each row, with an element for each cell that is not blank."""

import re
from typing import IO

from lxml import etree

from orem.common.trace import show
from orem.suite.registers.document import Document

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_xml(document: Document, target: IO[bytes]) -> None:
    month = document.month and f"{document.month:%Y-%m}"
    about = {
        "code": document.code,
        "title": document.title,
        "month": month,
        "participant": document.participant,
        **document.details,
        "caveats": " ".join(document.caveats),
    }
    rows = document.rows.select(*document.headings)
    months = [name for name in rows.columns if document.holds_months(name)]
    rows = rows.with_columns(rows[name].dt.strftime("%Y-%m") for name in months)
    with etree.xmlfile(target, encoding="utf-8") as file:
        file.write_declaration()
        with file.element("register", {name: _legal(text) for name, text in about.items() if text}):
            columns = etree.Element("columns")
            for name, heading in document.headings.items():
                etree.SubElement(columns, "column", name=name).text = heading
            file.write("\n", columns, "\n")
            for values in rows.iter_rows(named=True):
                row = etree.Element("row")
                for name, value in values.items():
                    if text := show(value):
                        etree.SubElement(row, name).text = _legal(text)
                file.write(row, "\n")


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
