"""Fuzzing of single cells: a value is refused, or is read alike in bulk and after writing.

pip install atheris
python -m tests.fuzz.cells -max_total_time=300 -max_len=40
"""

import sys

import atheris
import polars as pl

with atheris.instrument_imports(include=["orem.common.tables"]):
    from orem.common.tables.dates import DATE, HOUR, MOMENT, MONTH
    from orem.common.tables.kinds import ANY_ZONE, CODE, FLAG, TEXT
    from orem.common.tables.numbers import MONEY, SHARE, SIGNED_MW, YEAR

KINDS = (SIGNED_MW, MONEY, SHARE, YEAR, DATE, MONTH, MOMENT, HOUR, FLAG, ANY_ZONE, CODE, TEXT)
# One byte stands for one piece, so that mutations stay near what users type.
PIECES = (
    *"0123456789" * 4,
    *".,-+:/ %'=eETZ" * 2,
    *("2028", "000", "2028-01-", "31.01.2028", " 18:00", "янв", "мая", "г.", "да", "МСК", "UTC"),
    *"\u00a0−٣²",
)


def read(content):
    if len(content) < 2:
        return
    kind = KINDS[content[0] % len(KINDS)]
    text = "".join(PIECES[byte % len(PIECES)] for byte in content[1:])
    try:
        value = kind.parse(text)
    except (ValueError, OverflowError):
        return
    column = kind.parse_column(pl.Series([text]))
    assert column[0] == value, text
    assert kind.parse(kind.show_column(column).cast(pl.String)[0]) == value, text


if __name__ == "__main__":
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
