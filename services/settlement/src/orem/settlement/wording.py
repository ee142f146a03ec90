"""Words that the notices about energy share."""

from collections.abc import Sequence

_NAMED = 5


def some(names: Sequence[str]) -> str:
    """The first few of a list, and how many follow."""
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
