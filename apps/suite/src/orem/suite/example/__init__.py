"""A seeded synthetic case, built by the modules in `parts` in their order."""

from pathlib import Path

from orem.common.discovery import declared_in
from orem.common.errors import InputError
from orem.common.tables.writer import write_csv
from orem.suite.example.draft import Draft, Part

DEFAULT_SCALE = 0.02
_README = """\
A synthetic case for `orem run`, at scale {scale}. Every name, bid and figure is made up.
The values in parameters.csv are illustrative: they are not the law's.
"""


def build_example(scale: float = DEFAULT_SCALE) -> Draft:
    draft = Draft(scale)
    for part in sorted(declared_in("orem.suite.example.parts", Part), key=lambda part: part.order):
        draft.random.seed(part.order)  # so a new part changes no other
        part.build(draft)
    return draft


def write_example(folder: Path, scale: float = DEFAULT_SCALE) -> Draft:
    readme = folder / "README.txt"
    is_example = readme.is_file() and readme.read_bytes().startswith(_README[:30].encode())
    if folder.exists() and not is_example and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds other files; name a new or empty folder")
    draft = build_example(scale)
    folder.mkdir(parents=True, exist_ok=True)
    readme.write_text(_README.format(scale=scale), encoding="utf-8")
    for table, frame in draft.tables.items():
        if table in draft.writers:
            draft.writers[table](frame, folder)
        else:
            write_csv(table, frame, folder / f"{table.name}.csv")
    return draft
