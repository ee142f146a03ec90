"""Text that keeps its template and arguments, so that it is translated without being parsed."""

from collections.abc import Mapping
from typing import Self

from orem.common.trace import show


class Message(str):
    """Reads as its English. An argument may itself be a message."""

    template: str
    arguments: Mapping[str, object]

    def __new__(cls, template: str, /, **arguments: object) -> Self:
        shown = {name: show(value) for name, value in arguments.items()}
        message = super().__new__(cls, template.format(**shown))
        message.template, message.arguments = template, arguments
        return message
