from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import app, say


@app.command()
def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    scale: Annotated[
        float | None, typer.Option(min=0.001, max=100, help="1 is national size.")
    ] = None,
) -> None:
    """Write a seeded synthetic case."""
    from orem.suite.example import DEFAULT_SCALE, write_example

    tables = write_example(folder, scale or DEFAULT_SCALE).tables
    say(f"Wrote {len(tables)} tables, {sum(map(len, tables.values()))} synthetic rows, to {folder}")
