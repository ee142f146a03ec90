"""One sheet written as each kind of workbook, by hand where no library writes the kind."""

import io
import struct
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from html import escape

import xlsxwriter
import xlwt


@dataclass(frozen=True)
class Shown:
    """A number, its format's code, and what a sheet shows for the two."""

    value: float
    code: str
    text: str

    @property
    def is_time(self):
        return "h" in self.code and "d" not in self.code

    @property
    def is_date(self):
        return "d" in self.code or "y" in self.code

    def moment(self):
        return (datetime(1899, 12, 30) + timedelta(self.value)).isoformat(timespec="milliseconds")


@dataclass
class Page:
    rows: list  # of texts, numbers, Shown and None
    spans: list = field(default_factory=list)  # first row, last row, first column, last column
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    hidden: bool = False
    name: str = "Лист1"
    from_1904: bool = False

    def cells(self, number):
        for column, cell in enumerate(self.rows[number]):
            if isinstance(cell, int | float):
                yield column, Shown(cell, "General", f"{cell:.10g}")
            elif cell is not None:
                yield column, cell

    def every_cell(self):
        return [(row, *cell) for row in range(len(self.rows)) for cell in self.cells(row)]

    def codes(self):
        return sorted({cell.code for *_, cell in self.every_cell() if isinstance(cell, Shown)})

    def stored(self, cell):
        return cell.value - 1462 * (self.from_1904 and cell.is_date)

    def reach(self, row, column):
        """How many further rows and columns a cell takes."""
        found = (
            (bottom - top, right - left)
            for top, bottom, left, right in self.spans
            if (top, left) == (row, column)
        )
        return next(found, (0, 0))


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(page):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": page.from_1904, "in_memory": True}) as book:
        book.add_worksheet("blank")
        sheet = book.add_worksheet(page.name)
        for top, bottom, left, right in page.spans:
            sheet.merge_range(top, left, bottom, right, "", book.add_format())
        for row, column, cell in page.every_cell():
            if isinstance(cell, str):
                sheet.write(row, column, cell)
            else:
                style = book.add_format({"num_format": cell.code})
                sheet.write_number(row, column, page.stored(cell), style)
        for row in page.hidden_rows:
            sheet.set_row(row, options={"hidden": True})
        for column in page.hidden_columns:
            sheet.set_column(column, column, options={"hidden": True})
        if page.hidden:
            sheet.hide()
    return content.getvalue()


def xls(page):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = page.from_1904
    sheet = book.add_sheet(page.name, cell_overwrite_ok=True)
    for span in page.spans:
        sheet.merge(*span)
    for row, column, cell in page.every_cell():
        if isinstance(cell, str):
            sheet.write(row, column, xlwt.Formula(cell[1:]) if cell[0] == "=" else cell)
        else:
            sheet.write(row, column, page.stored(cell), xlwt.easyxf(num_format_str=cell.code))
    for row in page.hidden_rows:
        sheet.row(row).hidden = True
    for column in page.hidden_columns:
        sheet.col(column).hidden = True
    sheet.visibility = int(page.hidden)
    book.save(content)
    return content.getvalue()


def xls95(rows, code_page):
    """Texts only, as bytes, in a stream with no compound file round it."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def head(sheet_at):
        return b"".join(
            [
                record(0x809, struct.pack("<4H", 0x500, 0x5, 0, 1995)),
                record(0x42, struct.pack("<H", code_page)) if code_page else b"",
                record(0x31, bytes(14) + b"\x05Arial"),
                record(0xE0, struct.pack("<3H", 0, 0, 0xFFF5) + bytes(10)),
                record(0x85, struct.pack("<IH", sheet_at, 0) + b"\x01a"),
                record(0x0A),
            ]
        )

    labels = (
        record(0x204, struct.pack("<4H", row, column, 0, len(text)) + text)
        for row, texts in enumerate(rows)
        for column, text in enumerate(texts)
    )
    start = record(0x809, struct.pack("<4H", 0x500, 0x10, 0, 1995))
    return head(len(head(0))) + start + b"".join(labels) + record(0x0A)


def _links(*targets):
    schemas = "http://schemas.openxmlformats.org"
    links = "".join(
        f'<Relationship Id="{kind}" Target="{target}" '
        f'Type="{schemas}/officeDocument/2006/relationships/{kind}"/>'
        for kind, target in targets
    )
    return f'<Relationships xmlns="{schemas}/package/2006/relationships">{links}</Relationships>'


def xlsb(page):
    def record(kind, data=b""):
        def number(value):
            return bytes([value] if value < 128 else [value & 127 | 128, value >> 7])

        return number(kind) + number(len(data)) + data

    def within(kind, records, data=b""):
        return record(kind, data) + b"".join(records) + record(kind + 1)

    def counted(kind, records):
        return within(kind, records, struct.pack("<I", len(records)))

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    codes, data = page.codes(), []
    for row in range(len(page.rows)):
        flags = 0x10 * (row in page.hidden_rows)
        data.append(record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, flags, 0, 0)))
        for column, cell in page.cells(row):
            if isinstance(cell, str):
                data.append(record(6, struct.pack("<II", column, 0) + wide(cell)))
                continue
            at, value = struct.pack("<II", column, codes.index(cell.code) + 1), page.stored(cell)
            if value == int(value) and abs(value) < 2**29:
                data.append(record(2, at + struct.pack("<i", int(value) << 2 | 2)))
            else:
                data.append(record(5, at + struct.pack("<d", value)))
    columns = [record(60, struct.pack("<4IH", n, n, 2000, 0, 1)) for n in page.hidden_columns]
    sheet = [
        record(148, struct.pack("<4I", 0, len(page.rows) - 1, 0, max(map(len, page.rows)) - 1)),
        within(390, columns),
        within(145, data),
        counted(177, [record(176, struct.pack("<4I", *span)) for span in page.spans]),
    ]
    numbers = range(164, 164 + len(codes))
    formats = [record(44, struct.pack("<H", n) + wide(codes[n - 164])) for n in numbers]
    styles = [record(47, struct.pack("<HH", 0, n) + bytes(12)) for n in (0, *numbers)]
    listed = record(156, struct.pack("<II", page.hidden, 1) + wide("worksheet") + wide(page.name))
    settings = record(153, struct.pack("<II", page.from_1904, 0) + wide(""))
    return zipped(
        {
            "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/'
            'content-types"><Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.'
            'binary.macroEnabled.main"/></Types>',
            "_rels/.rels": _links(("officeDocument", "xl/workbook.bin")),
            "xl/_rels/workbook.bin.rels": _links(
                ("worksheet", "worksheets/sheet1.bin"), ("styles", "styles.bin")
            ),
            "xl/workbook.bin": within(
                131, [settings, within(143, [listed]), record(157, bytes(26))]
            ),
            "xl/styles.bin": within(278, [counted(615, formats), counted(617, styles)]),
            "xl/worksheets/sheet1.bin": within(129, sheet),
        }
    )


def ods(page):
    def cell_of(row, column, cell):
        down, across = page.reach(row, column)
        spans = f't:number-rows-spanned="{down + 1}" t:number-columns-spanned="{across + 1}"'
        if cell is None:
            return "<t:table-cell/>"
        if isinstance(cell, str):
            value = 'o:value-type="string"'
        elif cell.is_time:
            value = f'o:value-type="time" o:time-value="PT{cell.value * 86400:.6f}S"'
        elif cell.is_date:
            value = f'o:value-type="date" o:date-value="{cell.moment()}"'
        else:
            value = f'o:value-type="float" o:value="{cell.value}"'
        text = escape(cell if isinstance(cell, str) else cell.text)
        return f"<t:table-cell {spans} {value}><x:p>{text}</x:p></t:table-cell>"

    def seen(is_hidden):
        return 't:visibility="collapse"' if is_hidden else ""

    width, rows = max(map(len, page.rows)), []
    for row in range(len(page.rows)):
        cells = "".join(cell_of(row, n, dict(page.cells(row)).get(n)) for n in range(width))
        blanks = '<t:table-cell t:number-columns-repeated="16000"/>'
        rows.append(f"<t:table-row {seen(row in page.hidden_rows)}>{cells}{blanks}</t:table-row>")
    columns = "".join(f"<t:table-column {seen(n in page.hidden_columns)}/>" for n in range(width))
    names = {"o": "office", "t": "table", "x": "text", "s": "style"}
    prefixes = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in names.items()
    )
    content = f"""<o:document-content {prefixes}><o:automatic-styles><s:style s:name="a">
        <s:table-properties t:display="{str(not page.hidden).lower()}"/></s:style>
        </o:automatic-styles><o:body><o:spreadsheet><t:table t:name="{page.name}" t:style-name="a">
        {columns}{"".join(rows)}
        <t:table-row t:number-rows-repeated="1000000"><t:table-cell/></t:table-row>
        </t:table></o:spreadsheet></o:body></o:document-content>"""
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content})


def xml2003(page):
    def cell_of(row, column, cell):
        down, across = page.reach(row, column)
        place = f'ss:Index="{column + 1}" ss:MergeDown="{down}" ss:MergeAcross="{across}"'
        if isinstance(cell, str):
            return f'<Cell {place}><Data ss:Type="String">{escape(cell)}</Data></Cell>'
        kind, value = "Number", cell.value
        if cell.is_date or cell.is_time:
            kind, value = "DateTime", Shown(cell.value + cell.is_time, "", "").moment()
        style = f'ss:StyleID="s{page.codes().index(cell.code)}"'
        return f'<Cell {place} {style}><Data ss:Type="{kind}">{value}</Data></Cell>'

    styles = "".join(
        f'<Style ss:ID="s{number}"><NumberFormat ss:Format="{escape(code)}"/></Style>'
        for number, code in enumerate(page.codes())
    )
    columns = "".join(f'<Column ss:Index="{n + 1}" ss:Hidden="1"/>' for n in page.hidden_columns)
    rows = "".join(
        f'<Row ss:Hidden="{int(row in page.hidden_rows)}">'
        f"{''.join(cell_of(row, *cell) for cell in page.cells(row))}</Row>"
        for row in range(len(page.rows))
    )
    names = "urn:schemas-microsoft-com:office"
    return f"""<?xml version="1.0" encoding="windows-1251"?>
        <Workbook xmlns="{names}:spreadsheet" xmlns:ss="{names}:spreadsheet">
        <Styles>{styles}</Styles><Worksheet ss:Name="{page.name}"><Table>{columns}{rows}</Table>
        <WorksheetOptions xmlns="{names}:excel">{"<Visible>SheetHidden</Visible>" * page.hidden}
        </WorksheetOptions></Worksheet></Workbook>""".encode("cp1251")


def html(page):
    def cell_of(row, column, cell):
        down, across = page.reach(row, column)
        covering = (t <= row <= b and a <= column <= z for t, b, a, z in page.spans)
        if any(covering) and not (down or across):
            return ""
        number = f'x:num="{cell.value}"' if isinstance(cell, Shown) else ""
        text = escape(cell.text if isinstance(cell, Shown) else cell or "")
        style = seen(column in page.hidden_columns)
        return f"<TD rowspan={down + 1} colspan={across + 1} {number} {style}>\n <b>{text}</b>"

    def seen(is_hidden):
        return 'style="display: none"' if is_hidden else ""

    rows = "".join(
        f"<tr {seen(row in page.hidden_rows)}>"
        + "".join(cell_of(row, n, dict(page.cells(row)).get(n)) for n in range(len(cells)))
        for row, cells in enumerate(page.rows)
    )
    return f"<html><style>td {{}}</style><table>{rows}</table></html>".encode("cp1251")


WRITERS = (xlsx, xls, xlsb, ods, xml2003, html)
