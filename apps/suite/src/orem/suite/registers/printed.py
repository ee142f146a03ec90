"""Forms 11.4, 36 and 36.5 as they are printed: which result rows and columns fill each."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from orem.common.errors import InputError, did_you_mean
from orem.common.tables.schema import Table
from orem.registry.rules.forms import Layout, layouts_on
from orem.settlement.tables.energy_registers import DIRECT_CONTRACTS, ENERGY_REGISTER
from orem.suite.results import Results
from orem.suite.visibility import Sight


@dataclass(frozen=True)
class Filling:
    """A printed column takes the table's column of its own name, but for those in COMPUTED."""

    table: Table
    rows: dict[str, str]  # the values that pick the form's rows


FILLINGS = {
    "11.4": Filling(DIRECT_CONTRACTS, {"market": "day_ahead"}),
    "36 purchases": Filling(ENERGY_REGISTER, {"market": "balancing", "side": "purchase"}),
    "36 sales": Filling(ENERGY_REGISTER, {"market": "balancing", "side": "sale"}),
    "36.5": Filling(DIRECT_CONTRACTS, {"market": "balancing"}),
}
COMPUTED = {
    "number": pl.int_range(1, pl.len() + 1),
    "total": pl.coalesce("total", pl.col("amount") + pl.col("vat").fill_null(0)),
    # The old forms print no codes, so a party without a name would be left unnamed.
    **{
        f"{party}_name": pl.coalesce(f"{party}_name", party)
        for party in ("participant", "seller", "buyer")
    },
}


def _filling(form: str) -> Filling:
    if form not in FILLINGS:
        raise InputError(f"there is no printed form {form!r}{did_you_mean(form, FILLINGS)}")
    return FILLINGS[form]


def _lines(results: Results, form: str, sight: Sight | None) -> pl.DataFrame:
    filling = _filling(form)
    rows = (sight or Sight(results)).frame(filling.table).filter(**filling.rows)
    return rows.filter((pl.col("volume_kwh") != 0) | (pl.col("amount") != 0)).sort(
        filling.table.key
    )


def layout(form: str, month: date) -> Layout:
    _filling(form)
    return layouts_on(month)[form]


def months(results: Results, form: str, sight: Sight | None = None) -> list[date]:
    """The months for which the form has lines."""
    return _lines(results, form, sight)["month"].unique().sort().to_list()


def form_rows(results: Results, form: str, month: date, sight: Sight | None = None) -> pl.DataFrame:
    """The form's lines under the layout's names for programs, numbered as `sight` sees them."""
    names = layout(form, month).columns
    lines = _lines(results, form, sight).filter(month=month)
    return lines.select(COMPUTED.get(name, pl.col(name)).alias(name) for name in names)


def printed(results: Results, form: str, month: date, sight: Sight | None = None) -> pl.DataFrame:
    """The same lines under the printed headings. `form` is a key of FILLINGS."""
    return form_rows(results, form, month, sight).rename(layout(form, month).columns)
