"""What a participant must not learn, worked out from the rows' contents and not by orem's rule."""

import io
import re
import zipfile
from decimal import Decimal

import polars as pl

from orem.suite import catalogue
from orem.suite.visibility import PUBLIC

_WORD = re.compile(r"\d+\.\d+|[A-Za-z][\w-]*")
_TELLING_DIGITS = 7  # shorter numbers meet by chance
# Regulation 19.3 publishes who was selected. Elsewhere the same codes still count as secrets.
NAMING = ("auction_register", "buyer_volumes")
_TITLES = {
    "units": ("participant", ("unit", "gem", "gtp", "plant")),
    "peaks": ("participant", ("gtp",)),
    "balancing_gtps": ("participant", ("gtp",)),
    "flexible_buyers": ("participant", ("gtp",)),
    "dpm_objects": ("seller", ("object",)),
}


def words_in(content):
    """The codes and long numbers of a text, a page, or a zip such as a workbook."""
    if isinstance(content, bytes) and content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return set().union(*(words_in(archive.read(name)) for name in archive.namelist()))
    text = content.decode(errors="ignore") if isinstance(content, bytes) else content
    found = set()
    for word in set(_WORD.findall(text.replace("\u202f", ""))):
        if word[0].isalpha():
            found.add(word)
        elif len((number := Decimal(word).normalize()).as_tuple().digits) >= _TELLING_DIGITS:
            found.add(number)
    return found


class Secrets:
    def __init__(self, scenarios, participant):
        """`scenarios` are Results. A row concerns the participant if it holds any code of its."""
        self.own, self.codes = {participant}, set()
        for name, (owner, columns) in _TITLES.items():
            for row in scenarios[0].frame(catalogue.table(name)).to_dicts():
                self.codes |= {row[owner], *(row[column] for column in columns)}
                if row[owner] == participant:
                    self.own |= {row[column] for column in columns}
        known, others = set(), set()
        for results in scenarios:
            for table in filter(results.has, catalogue.tables().values()):
                frame = results.frame(table)
                mine = pl.lit(table.name in PUBLIC.difference(NAMING)) | self.concerns(frame)
                known |= words_in(frame.filter(mine).write_csv())
                others |= words_in(frame.filter(~mine).write_csv())
        for name in NAMING:
            known |= words_in(scenarios[0].frame(catalogue.table(name)).write_csv()) - self.codes
        self.words = {w for w in others - known if isinstance(w, Decimal) or w in self.codes}

    def concerns(self, frame):
        texts = [name for name, dtype in frame.schema.items() if dtype == pl.String]
        return pl.any_horizontal(
            False, *(pl.col(n).is_in(self.own).fill_null(False) for n in texts)
        )

    def told_in(self, content, table=None):
        told = words_in(content) & self.words
        return told - self.codes if table in (*NAMING, "zone_volumes") else told
