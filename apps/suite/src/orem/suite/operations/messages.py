"""Every command and event that the contracts declare."""

from functools import cache

from orem.common.contracts.base import Command, Event, Message
from orem.common.discovery import modules_in


@cache
def _declared() -> list[type[Message]]:
    """A class that others extend only holds their common fields, and is never sent."""
    values = (v for module in modules_in("orem.common.contracts") for v in vars(module).values())
    kinds = {v for v in values if isinstance(v, type) and issubclass(v, Message)}
    bases = {base for kind in kinds for base in kind.__mro__[1:]}
    return sorted((k for k in kinds - bases if hasattr(k, "owner")), key=lambda k: k.topic())


def commands() -> list[type[Command]]:
    return [kind for kind in _declared() if issubclass(kind, Command)]


def events() -> list[type[Event]]:
    return [kind for kind in _declared() if issubclass(kind, Event)]
