"""What the mandatory-purchase and must-run registers have in common."""

from collections.abc import Iterator

from orem.common.calculation import Inputs
from orem.common.contracts.base import Fact
from orem.common.contracts.registry import MandatoryRegisterPublished, MustRunRegisterPublished
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import Table


def given_years(inputs: Inputs, table: Table) -> set[int]:
    return set(inputs.given(table)["year"])


def given_notices(inputs: Inputs, table: Table, source: Table) -> list[str]:
    return [
        f"{table.name} is given for {year}, so it is not derived from {source.name}"
        for year in sorted(given_years(inputs, table))
    ]


def published(
    tables: Inputs, table: Table, fact: type[MandatoryRegisterPublished | MustRunRegisterPublished]
) -> Iterator[Fact]:
    for (year,), rows in tables.frame(table).group_by("year", maintain_order=True):
        yield fact(
            year=year,
            gems=rows["gem"].n_unique(),
            volume_mw=rows.select("volume_mw").sum().item(),
            content=rows_digest(rows),
        )
