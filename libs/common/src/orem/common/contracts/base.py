"""The shapes that all messages share."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, StringConstraints

SERVICES = ("registry", "demand", "auction", "compliance", "settlement")
OFFICIAL = "official"

Digest = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
Name = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f]+$", max_length=128)]


def subject_token(text: str) -> str:
    """Any text as one subject token: each byte outside A–Z, a–z, 0–9, `_` and `-` becomes %XX."""
    return re.sub(
        r"[^A-Za-z0-9_-]", lambda found: "".join(f"%{b:02X}" for b in found[0].encode()), text
    )


@cache
def _snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


class Model(BaseModel):
    # Unknown fields are ignored, so a newer sender does not break an older reader.
    model_config = ConfigDict(frozen=True, defer_build=True)


class TableRef(Model):
    """A table in the object store, as Parquet named by its SHA-256."""

    digest: Digest
    rows: int
    origin: Digest | None = None  # each row's file and row number
    report: int | None = None  # for a result: the number of the report that announced it
    scenario: str | None = None  # of that report, for a table that a calculation remembers

    def digests(self) -> Iterator[str]:
        yield self.digest
        if self.origin:
            yield self.origin


class Message(Model):
    # An event's publisher or a command's receiver; "*" if the payload names it.
    owner: ClassVar[str]
    version: ClassVar[int] = 1
    # A message with a `participant` field goes on that participant's own subject if this is set.
    private: ClassVar[bool] = False
    prefix: ClassVar[str] = "orem"

    scenario: Name = OFFICIAL

    @classmethod
    def topic(cls, owner: str | None = None) -> str:
        return f"{cls.prefix}.{owner or cls.owner}.{_snake_case(cls.__name__)}.v{cls.version}"

    @classmethod
    def subject_filter(cls) -> str:
        return cls.topic() + (".*" if cls.private else "")

    @property
    def subject(self) -> str:
        fields = vars(self)
        topic = self.topic(fields["service"] if self.owner == "*" else None)
        return f"{topic}.{subject_token(fields['participant'])}" if self.private else topic

    def tables(self) -> dict[str, TableRef]:
        """The tables that travel with the message, by name."""
        return {}

    def indexes(self) -> list[str]:
        """The blobs that list further tables, which travel with it too."""
        return []


class Command(Message):
    prefix = "orem.commands"


class Event(Message):
    pass


class Fact(Event):
    """An event that states how something stands, such as one year's auction.

    It is published again only when its content changes. `identity` names the fields that say
    which thing it is about, and the service counts `revision` for each such thing.
    """

    identity: ClassVar[tuple[str, ...]]

    revision: int = 0
    # The whole result tables as they stood when the fact was published.
    results: dict[str, TableRef] = {}
    # Changes when the rows that the fact is about change, even if its headline figures do not.
    content: str = ""

    def tables(self) -> dict[str, TableRef]:
        return self.results
