"""A check as a workbook that prints one page wide. Text is never a formula."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from math import ceil
from textwrap import wrap
from typing import IO, Any

import xlsxwriter

from orem.common.reports.message import Message, Month
from orem.common.reports.reading import place_of
from orem.suite.check.checking import Checked
from orem.suite.check.model import Check, Verdict
from orem.suite.check.page import FATES, VERDICTS, by_size
from orem.suite.check.totals import Grid, Incomplete, totals_of
from orem.suite.check.voice import Voice

_A4 = 9
_NARROWEST, _WIDEST, _PAGE_WIDTH = 10, 60, 200  # in characters; a wider page prints too small
_LINE_POINTS = 15
_RULED = {"border": 1, "border_color": "#BFC5CA"}
_EXACT_DIGITS = 15  # all that Excel keeps of a number


def write_workbook(checked: Checked, voice: Voice, target: IO[bytes]) -> None:
    by_title: dict[str, list[Grid]] = defaultdict(list)
    for grid in totals_of(checked):
        by_title[voice.show(grid.title)].append(grid)
    differences = by_size(checked.having(Verdict.DIFFERS))
    counts = ", ".join(f"{voice(VERDICTS[v]).lower()}: {len(checked.having(v))}" for v in Verdict)
    if checked.notices or any(r.fate != "read" for r in checked.reading.receipts):
        counts += ". " + voice("See the sheet «Files» for what is missing or was not read.")
    with xlsxwriter.Workbook(target, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same rows, the same bytes
        sheets = _Sheets(book, voice)
        sheets.listing(voice("Differences"), counts, *_checks(differences, voice))
        for title, grids in by_title.items():
            sheets.totals(title, grids)
        sheets.listing(voice("Files"), "", *_files(checked, voice))
        sheets.listing(voice("All checks"), "", *_checks(checked.checks, voice))


def _checks(checks: list[Check], voice: Voice) -> tuple[Sequence[str], list[Sequence[object]]]:
    headings = (
        *(Message("Month"), Message("Report"), Message("GTP"), Message("Seller")),
        *(Message("Contract"), Message("Figure"), Message("Theirs"), Message("Ours")),
        *(Message("Difference"), Message("Verdict"), Message("Reason"), Message("Cell")),
    )
    return headings, [
        (
            c.subject.month and Month(c.subject.month),
            voice.report(c.subject.report, c.subject.label),
            *(c.subject.gtp, c.subject.counterparty, c.subject.contract, voice.figure(c.figure)),
            *(c.theirs, c.ours, c.difference, voice(VERDICTS[c.verdict]), c.reason),
            c.cell and f"{place_of(c.cell.report)} {c.cell.address}",
        )
        for c in checks
    ]


def _files(checked: Checked, voice: Voice) -> tuple[Sequence[str], list[Sequence[object]]]:
    rows: list[Sequence[object]] = [
        (
            each.place,
            each.layout and voice(each.layout.label),
            each.month and Month(each.month),
            voice(FATES[each.fate]),
            "; ".join(map(voice.show, each.problems[:5])),
        )
        for each in checked.reading.receipts
    ]
    rows += [(each.file, "", "", voice("Notice"), each) for each in checked.notices]
    names = (Message("File"), Message("Report"), Message("Month"), Message("Result"))
    return (*names, Message("Reason")), rows


class _Sheets:
    def __init__(self, book: Any, voice: Voice) -> None:
        self.book, self.voice = book, voice
        self._styles: dict[tuple[tuple[str, object], ...], Any] = {}

    def style(self, **properties: object) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self.book.add_format({"valign": "top", **properties})
        return self._styles[key]

    def start(self, name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.sheet, self.row = self.book.add_worksheet(name), 0
        self.sheet.set_landscape()
        self.sheet.set_paper(_A4)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_margins(0.4, 0.4, 0.5, 0.6)
        self.sheet.set_footer("&L&A&R&P / &N")
        self.widths = self.widths_of(headings, list(rows))
        for place, width in enumerate(self.widths):
            self.sheet.set_column(place, place, width)

    def widths_of(self, headings: Sequence[str], rows: list[Sequence[object]]) -> list[int]:
        """A figure needs its whole width; texts wrap, and share what is left of the page."""
        least = [max(map(len, self.voice.show(each).split())) + 3 for each in headings]
        wanted = least.copy()
        for row in rows:
            for place, value in enumerate(row):
                figure = value.value if isinstance(value, Incomplete) else value
                width = len(self.voice.show(figure)) + 3
                wanted[place] = max(wanted[place], width)
                if isinstance(figure, Decimal | date | Month):
                    least[place] = max(least[place], width)
        for most in range(_WIDEST, _NARROWEST, -1):
            widths = [max(a, min(b, most)) for a, b in zip(least, wanted, strict=True)]
            if sum(widths) <= _PAGE_WIDTH:
                break
        return widths

    def line(self, text: str, **properties: object) -> None:
        style = self.style(text_wrap=True, **properties)
        self.sheet.merge_range(self.row, 0, self.row, len(self.widths) - 1, "", style)
        self.sheet.write_string(self.row, 0, text, style)
        self.sheet.set_row(self.row, (_LINE_POINTS + 2) * ceil(len(text) * 1.1 / sum(self.widths)))
        self.row += 1

    def cells(self, values: Sequence[object], **properties: object) -> None:
        style: dict[str, object]
        lines = 1
        for place, value in enumerate(values):
            figure = value.value if isinstance(value, Incomplete) else value
            if isinstance(figure, Decimal) and len(figure.as_tuple().digits) <= _EXACT_DIGITS:
                pattern = f"#,##0.{'0' * -int(figure.as_tuple().exponent)}".rstrip(".")
                pattern += '" *"' * isinstance(value, Incomplete)
                write, style = self.sheet.write_number, {"num_format": pattern}
            elif isinstance(figure, date):
                pattern = "dd.mm.yyyy" if self.voice.words.language == "ru" else "yyyy-mm-dd"
                write, style = self.sheet.write_datetime, {"num_format": pattern, "align": "left"}
            else:
                figure = self.voice.show(figure)
                write, style = self.sheet.write_string, {"num_format": "@", "text_wrap": True}
                style |= {"align": "right"} if figure == "—" else {}
                if len(figure) > (room := self.widths[place] - 3):
                    lines = max(lines, len(wrap(figure, room)))
            write(self.row, place, figure, self.style(**_RULED, **style, **properties))
        self.sheet.set_row(self.row, _LINE_POINTS * lines)  # not every program fits wrapped text
        self.row += 1

    def headings(self, headings: Sequence[str]) -> None:
        self.cells(headings, bold=True, bg_color="#E8EFEC")

    def listing(
        self, name: str, note: str, headings: Sequence[str], rows: list[Sequence[object]]
    ) -> None:
        self.start(name, headings, rows)
        self.line(name, bold=True, font_size=13)
        if note:
            self.line(note[0].upper() + note[1:])
        self.sheet.repeat_rows(self.row)
        self.sheet.freeze_panes(self.row + 1, 0)
        self.sheet.autofilter(self.row, 0, self.row + len(rows), len(headings) - 1)
        self.headings(headings)
        for row in rows:
            self.cells(row)

    def totals(self, name: str, grids: list[Grid]) -> None:
        self.start(name, grids[0].headings, (row for grid in grids for row in grid.rows))
        for grid in grids:
            self.line(f"{name}: {self.voice.show(grid.scope)}", bold=True, font_size=13)
            self.line(" ".join(map(self.voice.show, grid.notes)))
            if len(grids) == 1:
                self.sheet.repeat_rows(self.row)
            self.headings(grid.headings)
            for place, row in enumerate(grid.rows):
                self.cells(["—" if v is None else v for v in row], bold=place in grid.strong)
            self.row += 1
