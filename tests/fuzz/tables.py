"""Coverage-guided fuzzing of the table reader: it may refuse a file, and must not crash.

pip install atheris
python -m tests.fuzz.tables CORPUS_DIR -max_total_time=300
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["orem.common.tables"]):
    from orem.common.errors import InputError
    from orem.common.tables.case import read_case
    from orem.common.tables.dates import DATE, HOUR, MONTH
    from orem.common.tables.kinds import CODE, FLAG, ZONE
    from orem.common.tables.numbers import SHARE, SIGNED_MW, YEAR
    from orem.common.tables.schema import Column, Table

KINDS = {"mw": SIGNED_MW, "s": SHARE, "y": YEAR, "d": DATE, "m": MONTH, "f": FLAG, "z": ZONE}
COLUMNS = (
    Column("unit", CODE, "ЕГО"),
    Column("hour", HOUR, "Час"),
    *(Column(name, kind, f"я{name}", optional=True) for name, kind in KINDS.items()),
)
TABLE = Table("t", "т", "", key=("unit", "hour"), columns=COLUMNS)
SEEDS = (
    b'unit,hour,mw,s,y,d,m,f,z\nA,2028-02-01T00:00+03:00,"1,234.5",5%,2028,1.2.2028,2028-01,y,1\n',
    "х\r\nЕГО;Дата;Час;mw;m\r\nA;01.02.2028;24;1 000,5;янв.28\r\nИтого;;;1;\r\n".encode("cp1251"),
)


def main():
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as name:

        def read(content):
            (Path(name) / "t.csv").write_bytes(content)
            with suppress(InputError):
                read_case(Path(name), {"t": TABLE})

        atheris.Setup(sys.argv, read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
