"""Text that keeps its template and arguments, so that it is translated without being parsed."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

from orem.common.trace import show


@dataclass(frozen=True)
class Month:
    """An argument that is shown without its day."""

    first_day: date

    def __str__(self) -> str:
        return f"{self.first_day:%Y-%m}"


class Message(str):
    """Reads as its English. An argument may itself be a message."""

    template: str
    arguments: Mapping[str, object]

    def __new__(cls, template: str, /, **arguments: object) -> Self:
        shown = {name: show(value) for name, value in arguments.items()}
        message = super().__new__(cls, template.format(**shown))
        message.template, message.arguments = template, arguments
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), dict(self.arguments)
