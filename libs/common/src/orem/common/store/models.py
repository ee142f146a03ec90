"""The tables that every service's database has. Figures live in blobs, never in SQL numbers."""

from sqlalchemy import BigInteger, Integer
from sqlmodel import Field, SQLModel

# SQLite numbers rows by itself only for a plain INTEGER key.
SERIAL = BigInteger().with_variant(Integer(), "sqlite")


class InboxEntry(SQLModel, table=True):
    __tablename__ = "inbox"

    subject: str = Field(primary_key=True)
    id: str = Field(primary_key=True)
    digest: str


class OutboxEntry(SQLModel, table=True):
    """Kept after it is sent, so that a lost stream can be rebuilt."""

    __tablename__ = "outbox"

    position: int | None = Field(default=None, primary_key=True, sa_type=SERIAL)
    id: str
    subject: str
    body: str
    time: str
    cause: str | None
    traceparent: str | None
    blobs: str  # digests to upload first, separated by spaces
    sent: bool = Field(default=False, index=True)


class Epoch(SQLModel, table=True):
    """A stream that the outbox has been sent to. `OutboxEntry.sent` speaks of the current one."""

    __tablename__ = "epochs"

    name: str = Field(primary_key=True)
    current: bool


class Blob(SQLModel, table=True):
    __tablename__ = "blobs"

    digest: str = Field(primary_key=True)
    content: bytes


class ScenarioState(SQLModel, table=True):
    """There is work to look at while `touched` is ahead of `settled`."""

    __tablename__ = "scenarios"

    name: str = Field(primary_key=True)
    registered: str | None = None  # the current CaseRegistered
    traceparent: str | None = None
    touched: int = Field(default=0, sa_type=BigInteger)
    settled: int = Field(default=0, sa_type=BigInteger)


class StoredReport(SQLModel, table=True):
    """A CalculationReported, this service's or one that it depends on. Never changed."""

    __tablename__ = "reports"

    scenario: str = Field(primary_key=True)
    calculation: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    status: str
    body: str


class PublishedFact(SQLModel, table=True):
    __tablename__ = "facts"

    identity: str = Field(primary_key=True)
    digest: str
    revision: int


class StoredCase(SQLModel, table=True):
    """A CaseRegistered. `ScenarioState` has the newest, but each is calculated in its turn."""

    __tablename__ = "cases"

    scenario: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    body: str


class Memo(SQLModel, table=True):
    """What a calculation worked out from some slices. Losing one costs only time."""

    __tablename__ = "memos"

    key: str = Field(primary_key=True)
    content: bytes
