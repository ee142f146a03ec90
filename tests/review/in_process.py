"""A case through every calculation and the review, with no services."""

import polars as pl

from orem.common.books.periods import ALWAYS
from orem.common.tables.schema import FILE, ROW
from orem.suite import catalogue
from orem.suite.review.stored import stored_review
from tests.in_memory import Market


def placed(name, frame):
    """As if it were read from its file."""
    rows = catalogue.table(name).conform(frame).drop(FILE, ROW, strict=False)
    return rows.with_columns(pl.lit(f"{name}.csv").alias(FILE)).with_row_index(ROW, 2)


def made_in(results):
    ever = results.within(ALWAYS)
    return {table.name: ever.frame(table) for table in ever.tables}


def reviewed(stated):
    return stored_review(Market().run(stated))
