"""Workbooks to fill in, with Russian headings and notes: short ones by task, and a blank of all."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import IO, Any

import xlsxwriter

from orem.common.contracts.shared import EDITIONS, PARAMETERS
from orem.common.errors import InputError
from orem.common.tables.dates import Day, Moment, Month
from orem.common.tables.kinds import Choice, Text
from orem.common.tables.numbers import Number
from orem.common.tables.schema import Column, Table
from orem.console.words import Words
from orem.suite import catalogue
from orem.suite.tasks import TASKS as TASKS
from orem.suite.tasks import Task

_RU = Words("ru")
_CONTENTS = "README"  # the reader passes over a sheet of this name
_LAST_ROW = 1_048_575
_LONGEST_LIST = 255  # Excel's limit on the text of a drop-down list
_HOW_TO = (
    "Исходные данные для orem",
    "Заполните нужные листы со второй строки. Незаполненные листы не читаются.",
    "Столбцы с тёмным заголовком обязательны. Пояснение к столбцу — в примечании к заголовку.",
    "Листы с жёлтым ярлыком — результаты: заполненный, такой лист заменяет собой расчёт.",
)
_HOW_TO_FILL = (
    "Жёлтые ячейки — вымышленный пример. Замените их своими данными, добавьте строки или удалите "
    "лишние. Если строка примера останется, orem предупредит.",
    "Пустые листы и параметры без значения можно не трогать. Пояснение к столбцу — в примечании к "
    "заголовку.",
    "Загрузите книгу в консоли или выполните: orem run КНИГА.xlsx --out расчёт",
)


def usual_tables() -> list[Table]:
    """The inputs, and the results that one service takes from another."""
    handed_over = {
        name
        for service in catalogue.services().values()
        for each in service.calculations
        for name, table in each.inputs.items()
        if table.result and catalogue.makers()[name] not in service.calculations
    }
    tables = catalogue.tables().values()
    usual = [t for t in tables if t is not EDITIONS and (not t.result or t.name in handed_over)]
    return sorted(usual, key=lambda table: (table.result, table.ru))


def write_template(target: IO[bytes], names: Sequence[str] = ()) -> None:
    tables = [catalogue.table(name) for name in dict.fromkeys(names)] or usual_tables()
    with xlsxwriter.Workbook(target, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        _write_contents(book, tables)
        for table in tables:
            _write_sheet(book, table, table.columns)


def write_task(target: IO[bytes], name: str) -> None:
    if name not in TASKS:
        raise InputError(f"there is no task {name!r}; choose from {', '.join(TASKS)}")
    task = TASKS[name]
    with xlsxwriter.Workbook(target, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        _write_guide(book, task)
        for each in task.sheets:
            columns = list(map(each.table.column, each.names))
            _write_examples(book, _write_sheet(book, each.table, columns), columns, each.values())


def _write_guide(book: Any, task: Task) -> None:
    sheet, bold = book.add_worksheet(_CONTENTS), book.add_format({"bold": True})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 1, 90)
    sheet.fit_to_pages(1, 0)
    sheet.write_string(0, 0, task.ru, bold)
    for row, line in enumerate((task.gives, *_HOW_TO_FILL), 1):
        sheet.merge_range(row, 0, row, 1, "", wrapped)
        sheet.write_string(row, 0, line, wrapped)
        sheet.set_row(row, 32)
    row += 2
    sheet.write_row(row, 0, ("Лист", "Что вписать"), bold)
    for each in task.sheets:
        row += 1
        sheet.write_url(row, 0, f"internal:'{each.table.ru}'!A1", string=each.table.ru)
        sheet.write_string(row, 1, each.hint, wrapped)


def _write_examples(
    book: Any, sheet: Any, columns: Sequence[Column], rows: Sequence[Mapping[str, Any]]
) -> None:
    for place, column in enumerate(columns):
        style = book.add_format({"num_format": _format(column), "bg_color": "#fff7e0"})
        for number, row in enumerate(rows, 1):
            value = row[column.name]
            if column is PARAMETERS.column("name"):
                sheet.write_string(number, place, catalogue.parameters()[value].ru, style)
            elif value is None or isinstance(column.kind, Number | Day | Moment | Month):
                sheet.write(number, place, value, style)
            else:
                sheet.write_string(number, place, _RU.value(column, value), style)


def _write_contents(book: Any, tables: Sequence[Table]) -> None:
    sheet, bold = book.add_worksheet(_CONTENTS), book.add_format({"bold": True})
    for row, line in enumerate(_HOW_TO):
        sheet.write_string(row, 0, line, None if row else bold)
    sheet.write_row(len(_HOW_TO) + 1, 0, ("Лист", "Таблица", "Содержание"), bold)
    for row, table in enumerate(tables, len(_HOW_TO) + 2):
        sheet.write_url(row, 0, f"internal:'{table.ru}'!A1", string=table.ru)
        sheet.write_string(row, 1, table.name)
        sheet.write_string(row, 2, _RU.about(table))
    sheet.set_column(0, 1, 34)


def _write_sheet(book: Any, table: Table, columns: Sequence[Column]) -> Any:
    sheet = book.add_worksheet(table.ru)
    if table.result:
        sheet.set_tab_color("#e0b000")
    sheet.freeze_panes(1, 0)
    sheet.set_row(0, 48)
    for place, column in enumerate(columns):
        colours = ("#e7efec", "#1c2126") if column.optional else ("#1f6f54", "#ffffff")
        heading = {"bold": True, "text_wrap": True, "valign": "top"}
        heading |= {"bg_color": colours[0], "font_color": colours[1]}
        width = 44 if table is PARAMETERS and isinstance(column.kind, Text) else 20
        sheet.set_column(place, place, width, book.add_format({"num_format": _format(column)}))
        sheet.write_string(0, place, column.ru, book.add_format(heading))
        sheet.write_comment(0, place, _note(table, column), {"x_scale": 2.5, "y_scale": 2})
        options = _options(column)
        if options and len(",".join(options)) <= _LONGEST_LIST and "," not in "".join(options):
            choice = {"validate": "list", "source": options, "error_type": "warning"}
            sheet.data_validation(1, place, _LAST_ROW, place, choice)
    return sheet


def _options(column: Column) -> list[str]:
    kind = column.kind
    return [_RU.value(column, value) for value in kind.options] if isinstance(kind, Choice) else []


def _format(column: Column) -> str:
    """Codes are text, or Excel would drop their leading zeros."""
    formats = {Text: "@", Month: "mm.yyyy", Day: "dd.mm.yyyy", Moment: "dd.mm.yyyy hh:mm"}
    return next((f for kind, f in formats.items() if isinstance(column.kind, kind)), "General")


def _note(table: Table, column: Column) -> str:
    options = _options(column)
    source = catalogue.tables().get((column.refers or "").partition(".")[0])
    lines = (
        _RU.note(column),
        f"одно из: {'; '.join(options)}" if options else _RU.phrase(column.kind.description),
        source and f"код с листа «{source.ru}»",
        "входит в ключ строки" if column.name in table.key else "",
        "можно не заполнять" if column.optional or column.blank else "обязательно",
    )
    told = "\n".join(f"{line[0].upper()}{line[1:]}." for line in lines if line)
    return f"{told}\n({column.name})"
