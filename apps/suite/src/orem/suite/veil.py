"""A trace without what it tells of other participants."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from orem.common.trace import Cell, Node

# Whether the participant may see every row that a cell stands for.
Sees = Callable[[Cell], bool]


def cells_in(node: Node) -> Iterator[Cell]:
    for part in node.inputs:
        yield from [part] if isinstance(part, Cell) else cells_in(part)


def _kept(node: Node, sees: Sees) -> Iterator[Node | Cell]:
    """A step that rests on a hidden row, or cites no row at all, gives way to its parts."""
    for part in node.inputs:
        cells = [] if isinstance(part, Cell) else list(cells_in(part))
        if isinstance(part, Cell) or (cells and all(map(sees, cells))):
            yield part
        else:
            yield from _kept(part, sees)


def veiled(node: Node, name: str, sees: Sees, *, no_steps: bool) -> Node | None:
    """None if nothing is to be hidden. Hidden rows' cells stay in: they resolve to no row.

    The figure keeps its rule and formula, which are the same for all. Its name and its branch are
    free text about the whole calculation, so they go.
    """
    if not no_steps and all(map(sees, cells_in(node))):
        return None
    parts = cells_in(node) if no_steps else _kept(node, sees)
    return replace(node, name=name, decided=None, inputs=tuple(dict.fromkeys(parts)))
