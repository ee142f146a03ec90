"""xlsb. calamine gives the texts; the records give what it loses: formats, errors, hidden rows."""

import io
import struct
from collections.abc import Iterator

from orem.common.tables.sheets.formats import DAYS_TO_1904, GENERAL, Format, numbered_format
from orem.common.tables.sheets.package import Package
from orem.common.tables.sheets.sheet import Sheet, SheetBuilder

# Record types of [MS-XLSB].
_ROW, _PACKED_NUMBER, _ERRORS, _NUMBERS, _OTHER_CELLS = 0, 2, (3, 11), (5, 9), (4, 6, 7, 8, 10)
_FORMAT, _STYLE, _COLUMNS, _BOOK, _SHEET, _MERGE = 44, 47, 60, 153, 156, 176
_CELL_STYLES, _CELL_STYLES_END = 617, 618
_HIDDEN_ROW = 0x10


def read_xlsb(package: Package, main: str, content: bytes) -> Iterator[tuple[str, Sheet]]:
    from python_calamine import CalamineWorkbook

    styles = package.linked(main, "styles", "xl/styles.bin")
    formats = _formats(package, styles) if styles else {}
    links, days_to_epoch, builders = package.links(main), 0, {}
    for kind, data in _records(package, main):
        if kind == _BOOK and data[0] & 1:
            days_to_epoch = DAYS_TO_1904
        elif kind == _SHEET and (link := _string(data, 8)) and links[link][0] == "worksheet":
            name = _string(data, 12 + 2 * len(link))
            builders[name] = builder = SheetBuilder(f"{package.file}[{name}]", days_to_epoch)
            builder.sheet.hidden = bool(data[0])
            _scan(package, links[link][1], formats, builder)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name, builder in builders.items():
        for row, values in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False)):
            for column, value in enumerate(values):
                if isinstance(value, str):
                    builder.text(row, column, value)
                elif isinstance(value, bool):
                    builder.text(row, column, str(value).lower())
        yield name, builder.finished()


def _records(package: Package, part: str) -> Iterator[tuple[int, bytes]]:
    with package.open(part) as stream:
        content = stream.read()
    position = 0

    def number() -> int:
        nonlocal position
        value = 0
        for shift in (0, 7, 14, 21):
            value |= (content[position] & 0x7F) << shift
            position += 1
            if content[position - 1] < 0x80:
                break
        return value

    while position < len(content):
        kind, size = number(), number()
        position += size
        yield kind, content[position - size : position]


def _string(data: bytes, start: int) -> str:
    (length,) = struct.unpack_from("<i", data, start)
    return data[start + 4 : start + 4 + 2 * max(length, 0)].decode("utf-16-le")


def _formats(package: Package, part: str) -> dict[int, Format]:
    codes, numbers, of_cells = {}, [], False
    for kind, data in _records(package, part):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", data)[0]] = _string(data, 2)
        elif kind in (_CELL_STYLES, _CELL_STYLES_END):
            of_cells = kind == _CELL_STYLES
        elif kind == _STYLE and of_cells:
            numbers.append(struct.unpack_from("<H", data, 2)[0])
    return {style: numbered_format(number, codes) for style, number in enumerate(numbers)}


def _packed_number(data: bytes) -> float:
    (bits,) = struct.unpack_from("<i", data, 8)
    value = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(value / 100 if bits & 1 else value)


def _scan(package: Package, part: str, formats: dict[int, Format], builder: SheetBuilder) -> None:
    from xlrd import error_text_from_code

    row = 0
    for kind, data in _records(package, part):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", data)
            if data[11] & _HIDDEN_ROW:
                builder.sheet.hidden_rows.add(row)
        elif kind == _PACKED_NUMBER or kind in _NUMBERS:
            column, style = struct.unpack_from("<II", data)
            packed = kind == _PACKED_NUMBER
            value = _packed_number(data) if packed else struct.unpack_from("<d", data, 8)[0]
            builder.number(row, column, value, formats.get(style & 0xFFFFFF, GENERAL))
        elif kind in _ERRORS:
            text = error_text_from_code.get(data[8], "#ERROR")
            builder.text(row, struct.unpack_from("<I", data)[0], text)
        elif kind in _OTHER_CELLS:  # held to the limit before calamine loads them
            builder.reach(row, struct.unpack_from("<I", data)[0])
        elif kind == _MERGE:
            builder.merge(*struct.unpack_from("<4I", data))
        elif kind == _COLUMNS and data[16] & 1:
            builder.hide_columns(*struct.unpack_from("<II", data))
