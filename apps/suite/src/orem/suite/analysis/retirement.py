"""Taking a unit out of a case, so that nothing else about the fleet changes."""

import polars as pl

from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.fleet import Fleet
from orem.suite import catalogue

_INHERITED = ("gtp", "plant", "participant")


def remove_unit(frames: dict[str, pl.DataFrame], unit: str) -> None:
    """With its rows, those of every code that is left undefined, and so on in turn."""
    fleet, defined = Fleet.of_frames(frames), _defined(frames)
    for name, frame in frames.items():
        if "unit" in frame.columns:
            frames[name] = frame.filter(pl.col("unit").ne_missing(unit))
    if UNIT_CHANGES.name in frames:
        keep_places(frames, fleet)
    while (left := _defined(frames)) != defined:
        gone = {source: codes - left[source] for source, codes in defined.items()}
        defined = left
        for name in frames:
            for column in catalogue.table(name).columns:
                if codes := gone.get(column.refers or ""):
                    lost = pl.col(column.name).is_in(list(codes)).fill_null(False)
                    frames[name] = (
                        frames[name].with_columns(pl.when(~lost).then(column.name))
                        if column.optional
                        else frames[name].filter(~lost)
                    )


def _defined(frames: dict[str, pl.DataFrame]) -> dict[str, set[str]]:
    """The codes of each "table.column" that a column refers to."""
    columns = [(name, column) for name in frames for column in catalogue.table(name).columns]
    sources = {column.refers for _, column in columns}
    defined: dict[str, set[str]] = {}
    for name, column in columns:
        for source in sources & {f"{name}.{column.name}", column.extends}:
            if source and source.partition(".")[0] in frames:
                codes = frames[name][column.name].drop_nulls().unique()
                defined.setdefault(source, set()).update(codes)
    return defined


def keep_places(frames: dict[str, pl.DataFrame], before: Fleet) -> None:
    """A move that took its GTP, plant or owner from a unit that is gone is made to state them."""
    changes = frames[UNIT_CHANGES.name]
    moves = changes.filter(change="move").sort("date").select("unit", "date").rows()
    after = Fleet.of_frames(frames)
    for unit, day in moves:
        place = before.unit(unit, day)
        if after.unit(unit, day) != place:
            move = (pl.col("unit") == unit) & (pl.col("date") == day) & (pl.col("change") == "move")
            frames[UNIT_CHANGES.name] = changes = changes.with_columns(
                pl.when(move).then(pl.lit(place[n])).otherwise(n).alias(n) for n in _INHERITED
            )
            after = Fleet.of_frames(frames)
