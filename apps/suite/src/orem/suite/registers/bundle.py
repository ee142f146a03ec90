"""The audit bundle: a zip from which another machine arrives at the same result bytes.

It holds every entry in the official books, because payments and the ledger are history.
"""

import zipfile
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import IO

import polars as pl

from orem.common.books.index import Books
from orem.common.books.opening import left_by, with_results
from orem.common.books.runs import Runs
from orem.common.books.slices import Reader
from orem.common.contracts.base import OFFICIAL, TableRef
from orem.common.contracts.cases import CASE, CalculationReported, merge_clocks
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError
from orem.common.tables.blobs import BlobSource, digest_of, unpack
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.analysis.revisions import revisions
from orem.suite.registers.manifest import (
    FORMAT,
    BundledCase,
    BundledEntry,
    BundledRun,
    Members,
    Opening,
    as_csv,
)
from orem.suite.registers.manifest import MANIFEST as MANIFEST
from orem.suite.registers.manifest import Manifest as Manifest
from orem.suite.registers.replay import whole_tables
from orem.suite.registers.verifying import verify_bundle as verify_bundle
from orem.suite.results import Results


class _Members:
    """A table's content is written once, under the first name that it is given."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.hashes: dict[str, str] = {}
        self._archive = archive
        self._names: dict[tuple[str, str], str] = {}  # by a blob's digest, or by the CSV's

    def write(self, name: str, content: bytes) -> None:
        # A ZipInfo's default date is fixed, so the same run gives the same bundle.
        self._archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    def add(self, folder: str, table: Table, frame: pl.DataFrame) -> str:
        """With only the frame's columns."""
        content = as_csv(table, frame)
        if absent := [name for name in table.schema if name not in frame.columns]:
            content = pl.read_csv(content, infer_schema=False).drop(absent).write_csv().encode()
        digest = digest_of(content)
        name = self._names.setdefault((table.name, digest), f"{folder}/{table.name}.csv")
        if name not in self.hashes:
            self.write(name, content)
            self.hashes[name] = digest
        return name

    def add_stored(self, folder: str, name: str, view: ServiceView, ref: TableRef) -> str:
        if (name, ref.digest) not in self._names:
            table = catalogue.table(name)
            self._names[name, ref.digest] = self.add(folder, table, unpack(table, ref, view.blob))
        return self._names[name, ref.digest]


class _History:
    """The official scenario's reports, as far as `latest`."""

    def __init__(self, latest: Results, members: _Members) -> None:
        self._views, self._members = latest.views, members
        self._reports = {
            name: [
                each
                for each in latest.views[last.service].history(OFFICIAL, name)
                if each.number <= last.number
            ]
            for name, last in latest.reports.items()
        }

    def cases(self) -> list[BundledCase]:
        registry, cases = self._views["registry"], {}
        own = next(each for each in self._reports.values() if each[0].service == "registry")
        for number, digest in {r.clock[CASE]: r.books for r in own if r.books}.items():
            books, entries = Books.load(digest, registry.blob), []
            for entry, made in enumerate(books.entered, books.entry - len(books.entered) + 1):
                if made.command.based_on:
                    raise InputError("the official books begin with another scenario's")
                inputs = {
                    name: self._members.add_stored(f"inputs/{entry}", name, registry, ref)
                    for name, ref in made.command.inputs.items()
                    if name in catalogue.tables()
                }
                bare = {"command": made.command.model_copy(update={"inputs": {}})}
                entries.append(BundledEntry(entered=made.model_copy(update=bare), inputs=inputs))
            cases[number] = BundledCase(number=number, entries=entries)
        for name, reports in self._reports.items():
            for number, found in groupby(self._runs(reports), key=lambda each: each[0]):
                runs = [run for _, run in found]
                if any(run.arrived or any(run.feeds.values()) for run in runs):
                    cases[number].runs[name] = runs
        return list(cases.values())

    def _runs(self, reports: list[CalculationReported]) -> Iterator[tuple[int, BundledRun]]:
        view, before = self._views[reports[0].service], Runs()
        for report in (each for each in reports if each.books):
            feeds = {name: count for name, count in report.clock.items() if name != CASE}
            now = Runs.load(report.runs, view.blob) if feeds else before
            arrived = {
                name: [
                    self._members.add_stored(f"commands/{each.content}", name, view, each.ref)
                    for each in news
                ]
                for name, slices in now.fed.items()
                if (news := slices[len(before.fed.get(name, ())) :])
            }
            yield report.clock[CASE], BundledRun(feeds=feeds, arrived=arrived)
            before = now

    def opening(self) -> Iterator[tuple[str, Opening]]:
        """History, and the results of the periods that today's rules could not calculate."""
        for name, reports in self._reports.items():
            calculation, source = catalogue.calculations()[name], self._source(reports[0])
            if released := with_results(each for each in reports if not each.books):
                first = Runs.load(next(each for each in reports if each.books).runs, source)
                if calculation.remembers or any(run.is_blocked for run in first.runs.values()):
                    tables = {}
                    for each, slices in left_by(calculation, released, source).tables.items():
                        table = calculation.tables[each]
                        rows = Reader(source).all(table, slices)
                        tables[each] = self._members.add("opening", table, rows)
                    yield name, Opening(case=released[0].clock[CASE], tables=tables)

    def _source(self, report: CalculationReported) -> BlobSource:
        return self._views[report.service].blob


def _released_cases(views: Mapping[str, ServiceView], members: _Members) -> list[Members]:
    return [
        {
            name: members.add_stored(f"inputs/{revision.number}", name, view, ref)
            for name, (view, ref) in revision.results.input_refs().items()
        }
        for revision in revisions(views)
    ]


def write_bundle(views: Mapping[str, ServiceView], target: Path | IO[bytes]) -> Manifest:
    """A format 1 store that has had no case since gives a bundle of format 1."""
    latest = Results(views)
    latest.raise_for_status()
    reports = latest.reports.values()
    if not reports:
        raise InputError("there are no results to bundle")
    if latest.books and not (
        len(reports) == len(catalogue.calculations()) and merge_clocks([r.clock for r in reports])
    ):
        raise InputError("a case is being calculated; bundle it when that is done")
    with zipfile.ZipFile(target, "w") as archive:
        members = _Members(archive)
        if latest.books:
            tables = (t for r in reports for t in whole_tables(r, views[r.service].blob))
        else:
            tables = (
                (catalogue.table(name), pl.read_parquet(views[report.service].blob(ref.digest)))
                for report in reports
                for name, ref in report.tables().items()
            )
        results = {table.name: members.add("results", table, rows) for table, rows in tables}
        history = _History(latest, members) if latest.books else None
        books, opening = (history.cases(), dict(history.opening())) if history else ([], {})
        cases = [entry.inputs for case in books for entry in case.entries]
        manifest = Manifest(
            format=FORMAT if history else 1,
            orem=version("orem"),
            code={report.service: report.code_version for report in reports},
            cases=cases if history else _released_cases(views, members),
            results=results,
            editions=sorted({edition for report in reports for edition in report.editions}),
            parameters={
                name: value for report in reports for name, value in report.parameters.items()
            },
            sha256=members.hashes,
            books=books,
            opening=opening,
        )
        members.write(MANIFEST, manifest.model_dump_json(indent=1).encode())
    return manifest
