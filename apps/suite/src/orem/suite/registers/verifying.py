"""Running an audit bundle again, and naming each figure that comes out otherwise."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from pydantic import ValidationError

from orem.common.books.filing import BY_RUN, dating_of
from orem.common.books.index import Entered
from orem.common.books.slices import cut
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CASE, CalculationReported, Status, SubmitCase
from orem.common.errors import InputError, Problem, each_once
from orem.common.tables.blobs import digest_of, without_places
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.registers.manifest import FORMAT, MANIFEST, BundledRun, Manifest, Members, as_csv
from orem.suite.registers.replay import Replay, State

_LARGEST_MEMBER = 4 * 2**30
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    FileNotFoundError,
    KeyError,
    StopIteration,
    ValidationError,
    pl.exceptions.PolarsError,
)


class FiguresDiffer(InputError):
    """`differences` has them all, however many."""

    def __init__(self, differences: Iterable[Problem]) -> None:
        self.differences = list(differences)
        super().__init__(self.differences)


class _Bundle:
    def __init__(self, archive: zipfile.ZipFile, replay: Replay) -> None:
        self._archive, self._replay, self._ref = archive, replay, cache(self._stored)
        self.manifest = Manifest.model_validate_json(self._content(MANIFEST))
        if self.manifest.format > FORMAT:
            raise InputError(f"the bundle was written by a newer orem ({self.manifest.orem})")

    def _content(self, name: str) -> bytes:
        if self._archive.getinfo(name).file_size > _LARGEST_MEMBER:
            raise InputError(Problem(f"is larger than {_LARGEST_MEMBER} bytes", file=name))
        return self._archive.read(name)

    def member(self, name: str) -> bytes:
        if digest_of(content := self._content(name)) != self.manifest.sha256[name]:
            raise InputError(Problem("does not have the hash that the manifest gives", file=name))
        return content

    def frame(self, table: Table, member: str) -> pl.DataFrame:
        """As the books held it. A case's checks are not made again, since they may have changed."""
        texts = _texts(self.member(member))
        columns = [table.column(name) for name in table.schema if name in texts]
        frame = pl.DataFrame({c.name: c.kind.parse_column(texts[c.name]) for c in columns})
        for name in (c.name for c in frame if c.null_count() > texts[c.name].null_count()):
            raise InputError(Problem("has a value that cannot be read", column=name, file=member))
        return table.conform(frame)

    def _stored(self, name: str, member: str) -> TableRef:
        return self._replay.stored(table := catalogue.table(name), self.frame(table, member))

    def _refs(self, members: Members) -> dict[str, TableRef]:
        return {name: self._ref(name, member) for name, member in members.items()}

    def _state(self, run: BundledRun) -> State:
        return run.feeds, {
            name: without_places(pl.concat(self.frame(catalogue.table(name), m) for m in members))
            for name, members in run.arrived.items()
        }

    def run_again(self) -> None:
        manifest, replay = self.manifest, self._replay
        for name, opening in manifest.opening.items():
            replay.left[name] = CalculationReported(
                service="",
                calculation=name,
                number=0,
                clock={CASE: opening.case},
                status=Status.CALCULATED,
                outputs={**self._refs(opening.tables)},
            )
        for number, members in enumerate(manifest.cases if manifest.format == 1 else (), 1):
            command = SubmitCase(inputs=self._refs(members))
            replay.enter(number, [Entered(command=command, released=True)], {})
        for case in manifest.books:
            commands = (
                each.entered.command.model_copy(update={"inputs": self._refs(each.inputs)})
                for each in case.entries
            )
            entries = [
                each.entered.model_copy(update={"command": command})
                for each, command in zip(case.entries, commands, strict=True)
            ]
            states = {name: list(map(self._state, runs)) for name, runs in case.runs.items()}
            replay.enter(case.number, entries, states)

    def differences(self) -> Iterator[Problem]:
        manifest, found = self.manifest, {t.name: rows for t, rows in self._replay.tables()}
        is_released = manifest.format == 1
        code = {name: service.code_version for name, service in catalogue.services().items()}
        cause = "" if manifest.code == code else f" (the bundle is by other code, {manifest.orem})"
        for name in dict.fromkeys([*manifest.results, *(() if is_released else found)]):
            table, member = catalogue.table(name), manifest.results.get(name)
            rows = found.get(name, table.frame())
            held = self.member(member) if member else as_csv(table, table.frame())
            if member and is_released:
                rows = _in_periods_of(table, self.frame(table, member), rows)
            if (again := as_csv(table, rows)) != held:
                differing = list(_differing(table, _texts(held), _texts(again), cause))
                yield from differing
                if not (differing or is_released):
                    yield Problem(f"differs from the re-run in its form{cause}", file=member)


def _texts(content: bytes) -> pl.DataFrame:
    return pl.read_csv(content, infer_schema=False)


def _in_periods_of(table: Table, held: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    dating = dating_of(table.name, table.schema)
    if dating is None or table.name in BY_RUN:
        return rows
    parts = cut(rows, dating)
    return pl.concat([rows.clear(), *(parts[p] for p in cut(held, dating) if p in parts)])


def _differing(
    table: Table, held: pl.DataFrame, again: pl.DataFrame, cause: str
) -> Iterator[Problem]:
    """On the columns that the bundle holds."""
    columns = [name for name in table.schema if name in held]
    key, again = [name for name in table.key if name in held], again.select(columns)
    old, new = (
        one.join(other, on=columns, how="anti", nulls_equal=True, maintain_order="left")
        .select(columns)
        .rows_by_key(key, named=True, unique=True, include_key=True)
        for one, other in ((held, again), (again, held))
    )
    for each in {**old, **new}:
        sides = (old.get(each), new.get(each))
        row = sides[0] or sides[1] or {}
        place = tuple((name, row[name]) for name in key)
        names = [name for name in columns if name not in key] or key[-1:]
        for name in names:
            was, now = (side[name] or "blank" if side else "no row" for side in sides)
            if was != now and {was, now} != {"blank", "no row"}:
                message = f"differs from the re-run: {was} in the bundle, {now} now{cause}"
                yield Problem(message, table.name, name, place)


def verify_bundle(bundle: Path) -> Manifest:
    """Checks every hash, makes the entries again, and raises FiguresDiffer for other results."""
    try:
        with zipfile.ZipFile(bundle) as archive, TemporaryDirectory() as folder:
            opened = _Bundle(archive, replay := Replay(Path(folder)))
            for member in opened.manifest.sha256:
                opened.member(member)
            opened.run_again()
            if differences := list(opened.differences()):
                raise FiguresDiffer([*each_once(replay.problems()), *differences])
    except _UNREADABLE as error:
        raise InputError(Problem(f"is not an audit bundle ({error})", file=bundle.name)) from error
    return opened.manifest
