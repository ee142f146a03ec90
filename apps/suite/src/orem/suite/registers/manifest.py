"""What an audit bundle holds. A member is a file in its zip."""

import io

import polars as pl
from pydantic import BaseModel

from orem.common.books.index import Entered
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv

MANIFEST = "manifest.json"
FORMAT = 2
Members = dict[str, str]  # by table


class BundledEntry(BaseModel):
    entered: Entered  # its command has no inputs here
    inputs: Members


class BundledRun(BaseModel):
    feeds: dict[str, int]  # each one's version
    arrived: dict[str, list[str]] = {}  # the members with the rows that came since the last run


class BundledCase(BaseModel):
    number: int
    entries: list[BundledEntry]
    runs: dict[str, list[BundledRun]] = {}  # of the calculations that rest on a feed


class Opening(BaseModel):
    """Results that a format 1 store held. Today's rules cannot make them again."""

    case: int
    tables: Members


class Manifest(BaseModel):
    format: int = 1
    orem: str
    code: dict[str, str]  # a digest of each service's source
    cases: list[Members]  # the inputs of each entry; in format 1, of each revision
    results: Members  # in every period; in format 1, in those of the last case
    editions: list[str]
    parameters: dict[str, str]
    sha256: dict[str, str]  # of each member
    books: list[BundledCase] = []
    opening: dict[str, Opening] = {}  # by calculation


def as_csv(table: Table, frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    write_csv(table, frame, buffer)
    return buffer.getvalue()
