"""What a printed form has besides its rows: repeated headers, signatures, a day's hours across."""

import re
from contextlib import suppress
from typing import Any

import polars as pl

from orem.common.tables.headings import Header
from orem.common.tables.layout import FROM_0, LABEL, PLACE
from orem.common.tables.numbers import Number
from orem.common.tables.schema import ROW, Table

_FOOTER_ROWS = 30
_SIGNATURE = re.compile(
    r"_{3}|^\*|^м\.? ?п\.?$|\b(?:подпис|исполнител|исп\.|директор|инженер|бухгалтер|руководител"
    r"|начальник|составил|проверил|утвержд|согласов|сформирован|примечани|ф\.?и\.?о|тел\.|телефон"
    r"|signature|signed|prepared by|notes?:)",
    re.IGNORECASE,
)


def body_texts(
    cells: pl.DataFrame, header: Header, table: Table, file: str, notices: list[str]
) -> pl.DataFrame:
    """The rows under the header, by column. LABEL is a row's first cell, if it may be in none."""
    body = cells.filter(pl.col(ROW) > header.last_row) if len(header.rows) > 1 else cells
    body = _without_footer(
        _without_headers(body, header, file, notices), header, table, file, notices
    )
    named = {name: pl.col(str(place)) for name, place in header.places.items()}
    if 0 not in header.places.values():
        named = {LABEL: pl.coalesce(pl.exclude(ROW))} | named
    if header.across is None:
        return body.select(ROW, **named)
    figure, places = header.across
    hours = pl.concat(
        body.select(
            ROW, **named, **{FROM_0: pl.lit(str(hour)), figure: pl.col(str(place))}
        ).with_columns(pl.lit(str(place)).alias(PLACE))
        for hour, place in enumerate(places)
    ).sort(ROW, maintain_order=True)
    if (blank := hours.filter(pl.col(figure).is_null())).height:
        notices.append(
            f"{file}: {blank.height} hours, the first of them in row {blank[ROW][0]}, are blank "
            "and are read as missing"
        )
    return hours.drop_nulls(figure)


def _without_headers(
    body: pl.DataFrame, header: Header, file: str, notices: list[str]
) -> pl.DataFrame:
    """A form repeats its header on each page."""
    repeats: list[int] = []
    for row in header.rows:
        place = next((place for place, text in enumerate(row) if text), 0)
        alike = body.filter(pl.col(str(place)).str.starts_with(row[place].partition(" ")[0]))
        texts = pl.exclude(ROW).fill_null("").str.replace_all(r"\s+", " ")
        same = (pl.col(str(each)) == text for each, text in enumerate(row))
        repeats += alike.with_columns(texts).filter(same)[ROW].to_list() if alike.height else []
    if not repeats:
        return body
    notices.append(
        f"{file}: {len(repeats)} rows, the first of them row {min(repeats)}, repeat the header "
        "and are passed over"
    )
    return body.filter(~pl.col(ROW).is_in(repeats))


def _without_footer(
    body: pl.DataFrame, header: Header, table: Table, file: str, notices: list[str]
) -> pl.DataFrame:
    """From the first signature or note on, if no row of data comes after it.

    A row that is merely cut short has no such words, and so is still refused.
    """
    needed = [c for c in table.columns if c.name in header.places and not (c.optional or c.blank)]
    start = None
    for row in reversed(body.tail(_FOOTER_ROWS).to_dicts()):
        valid = [c for c in needed if _holds(c.kind, row[str(header.places[c.name])])]
        texts = [text for name, text in row.items() if name != ROW and text]
        if len(valid) == len(needed):
            break
        if any(map(_SIGNATURE.search, texts)) and len(valid) <= max(len(needed) // 2, 2):
            start = row[ROW]
        elif any(isinstance(column.kind, Number) for column in valid):
            break
    if start is None:
        return body
    notices.append(f"{file}: signatures or notes from row {start} on are passed over")
    return body.filter(pl.col(ROW) < start)


def _holds(kind: Any, text: str | None) -> bool:
    with suppress(ValueError, OverflowError):
        return text is not None and kind.parse(text) is not None
    return False
