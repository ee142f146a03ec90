"""Where each table of a case is: a file in its folder or zip archive, or a workbook's sheet."""

import os
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import polars as pl

from orem.common.errors import InputError, Problem, did_you_mean
from orem.common.tables.archives import Keeps, is_litter, unpacked
from orem.common.tables.grid import Grid
from orem.common.tables.kinds import fold
from orem.common.tables.reader import file_content, file_grid, header_score
from orem.common.tables.schema import Table
from orem.common.tables.workbooks import Sheet, sheet_grid, sheets_of

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SUFFIXES = (".csv", ".tsv", ".txt", ".html", ".htm", ".xml", *WORKBOOKS)

# A table, where it was found, and how to read it, given a list for its notices.
Source = tuple[Table, str, Callable[[list[str]], Grid | pl.DataFrame]]


def kept_by(tables: Mapping[str, Table]) -> Keeps:
    """A table's own reader opens the folders and archives that bear its format's name."""
    # No file can be at such a path, so the name alone is judged.
    return lambda name: _is_native(Path(os.devnull, f"{name}.zip"), tables)


def _is_native(path: Path, tables: Mapping[str, Table]) -> bool:
    return any(table.native and table.native.claims(path) for table in tables.values())


@contextmanager
def opened(path: Path, tables: Mapping[str, Table]) -> Iterator[Path]:
    """The case as a folder or a workbook. A zip of it, given or alone in a folder, is unpacked."""
    archive = path
    if path.is_dir():
        entries = _entries(path)
        archive = entries[0] if len(entries) == 1 else path
    if archive.suffix.lower() == ".zip" and archive.is_file() and not _is_native(archive, tables):
        with unpacked(archive, kept_by(tables)) as folder:
            yield folder
    else:
        yield path


def _passed_over(name: str) -> bool:
    return is_litter(name) or name.casefold().startswith("readme")


def _entries(folder: Path) -> list[Path]:
    try:
        return [entry for entry in sorted(folder.iterdir()) if not _passed_over(entry.name)]
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", file=str(folder))) from error


def _shown(name: str) -> str:
    """A name may be decomposed, or in an encoding that is not the system's."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _sheet(sheet: Sheet, place: str, table: Table, _notices: list[str]) -> Grid:
    return sheet_grid(sheet, place, header_score(table))


def sources(path: Path, tables: Mapping[str, Table], notices: list[str]) -> Iterator[Source]:
    """`path` is as `opened` gives it."""
    names = {fold(name): table for table in tables.values() for name in (table.ru, table.name)}

    def unmatched(place: str, name: str) -> None:
        known = tables if name.isascii() else [table.ru for table in tables.values()]
        hint = did_you_mean(_shown(name), known, cutoff=0)
        notices.append(f"{_shown(place)} matches no table and is ignored{hint}")

    def sheets(book: Path) -> Iterator[Source]:
        for name, sheet in sheets_of(file_content(book), _shown(book.name)).items():
            place = _shown(f"{book.name}[{name}]")
            if table := names.get(fold(name)):
                if len(sheet.rows) == 1 and {*sheet.rows[0]} <= {c.ru for c in table.columns}:
                    continue  # a sheet of the blank template that was left as it came
                yield table, place, partial(_sheet, sheet, place, table)
            elif not _passed_over(name):
                unmatched(place, name)

    for each in tables.values() if path.is_file() else ():
        if each.native and each.native.claims(path):
            yield each, path.name, partial(each.native.read, [path])
            return
    if path.is_file() and path.suffix.lower() in WORKBOOKS:
        yield from sheets(path)
        return
    if not path.is_dir():
        raise InputError(Problem("is neither a folder nor a workbook", file=str(path)))
    entries = _entries(path)
    for each in tables.values():
        if each.native and (claimed := list(filter(each.native.claims, entries))):
            entries = [entry for entry in entries if entry not in claimed]
            yield each, claimed[0].name, partial(each.native.read, claimed)
    files = [entry for entry in entries if not entry.is_dir()]
    books = [file for file in files if file.suffix.lower() in WORKBOOKS]
    if len(books) == 1 and not any(fold(file.stem) in names for file in files):
        files.remove(books[0])
        yield from sheets(books[0])
    for file in files:
        table = names.get(fold(file.stem))
        if table and file.suffix.lower() in _SUFFIXES:
            yield table, file.name, partial(file_grid, file, table)
        elif table:
            notices.append(f"{file.name} is ignored: save it as .csv, .xlsx or .xls")
        else:
            unmatched(file.name, file.stem)


def loose_sources(
    paths: Sequence[Path],
    tables: Mapping[str, Table],
    notices: list[str],
    stack: ExitStack,
    stated: Table | None = None,
) -> Iterator[Source]:
    """Of files that are named one by one, and of folders and zips, which `stack` keeps open.

    A file holds the `stated` table, or else the one that its name starts with.
    """
    files = []
    for path in paths:
        if not path.exists():
            raise InputError(Problem("is neither a file nor a folder", file=str(path)))
        root = path if _is_native(path, tables) else stack.enter_context(opened(path, tables))
        is_folder = root.is_dir() and not _is_native(root, tables)
        files += _entries(root) if is_folder else [root]
    for each in tables.values():
        if each.native and (claimed := list(filter(each.native.claims, files))):
            files = [file for file in files if file not in claimed]
            yield each, claimed[0].name, partial(each.native.read, claimed)
    names = {fold(name): table for table in tables.values() for name in (table.ru, table.name)}
    for file in (file for file in files if not file.is_dir()):
        table = stated or names.get(fold(file.stem))
        if table is None and file.suffix.lower() in WORKBOOKS:
            told: list[str] = []
            if sheets := list(sources(file, tables, told)):
                notices += told
                yield from sheets
                continue
        if (table := table or _table_leading(file.stem, names)) is None:
            known = tables if file.stem.isascii() else [each.ru for each in tables.values()]
            hint = did_you_mean(_shown(file.stem), known, cutoff=0)
            message = f"matches no table: start its name with the table's, or use --table{hint}"
            raise InputError(Problem(message, file=_shown(file.name)))
        if file.suffix.lower() not in _SUFFIXES:
            raise InputError(Problem("must be saved as .csv, .xlsx or .xls", file=file.name))
        yield table, file.name, partial(file_grid, file, table)


def _table_leading(stem: str, names: Mapping[str, Table]) -> Table | None:
    """As in `deviations_2028-01`. The longest name wins."""
    ends = (end for end in range(len(stem) - 1, 0, -1) if not stem[end].isalpha())
    return next((names[name] for end in ends if (name := fold(stem[:end])) in names), None)
