"""Tables as CSV. The same rows give the same bytes."""

from pathlib import Path
from typing import IO

import polars as pl

from orem.common.tables.order import in_key_order
from orem.common.tables.schema import Table


def write_csv(
    table: Table, frame: pl.DataFrame, target: Path | IO[bytes], *, header: bool = True
) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which the reader drops."""
    ordered = in_key_order(table.conform(frame), table.key)
    shown = {c.name: c.kind.show_column(ordered[c.name]) for c in table.columns}
    pl.DataFrame(shown).write_csv(target, include_header=header, line_terminator="\n")
