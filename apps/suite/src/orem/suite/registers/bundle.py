"""The audit bundle: a zip from which another machine arrives at the same result bytes.

It holds the inputs of every official revision, because base limits, fixed prices and the ledger
depend on what came before.
"""

import asyncio
import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import polars as pl
from pydantic import BaseModel, ValidationError

from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, Problem
from orem.common.tables.blobs import digest_of, unpack
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv
from orem.suite import catalogue
from orem.suite.analysis.revisions import revisions
from orem.suite.cases import load_case, submission
from orem.suite.results import Results

MANIFEST = "manifest.json"
_LARGEST_MEMBER = 4 * 2**30


class Manifest(BaseModel):
    format: int = 1
    orem: str
    code: dict[str, str]  # a digest of each service's source
    cases: list[dict[str, str]]  # for each revision: table -> member
    results: dict[str, str]  # table -> member
    editions: list[str]
    parameters: dict[str, str]
    sha256: dict[str, str]  # of each member


def _csv(table: Table, frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    write_csv(table, frame, buffer)
    return buffer.getvalue()


def _result_files(results: Results) -> Iterator[tuple[str, bytes]]:
    for table in results.tables:
        yield table.name, _csv(table, results.frame(table))


def write_bundle(views: Mapping[str, ServiceView], target: Path | IO[bytes]) -> Manifest:
    latest = Results(views)
    latest.raise_for_status()
    history = [revision.results for revision in revisions(views)]
    if not history:
        raise InputError("there are no results to bundle")
    hashes: dict[str, str] = {}
    members: dict[tuple[str, str], str] = {}
    with zipfile.ZipFile(target, "w") as archive:

        def add(name: str, content: bytes) -> str:
            # A ZipInfo's default date is fixed, so the same run gives the same bundle.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
            hashes[name] = digest_of(content)
            return name

        cases: list[dict[str, str]] = []
        for number, results in enumerate(history, 1):
            cases.append({})
            for name, (view, ref) in results.input_refs().items():
                if (name, ref.digest) not in members:
                    table = catalogue.table(name)
                    content = _csv(table, unpack(table, ref, view.blob))
                    members[name, ref.digest] = add(f"inputs/{number}/{name}.csv", content)
                cases[-1][name] = members[name, ref.digest]
        reports = latest.reports.values()
        written = {
            name: add(f"results/{name}.csv", content) for name, content in _result_files(latest)
        }
        manifest = Manifest(
            orem=version("orem"),
            code={report.service: report.code_version for report in reports},
            cases=cases,
            results=written,
            editions=sorted({edition for report in reports for edition in report.editions}),
            parameters={
                name: value for report in reports for name, value in report.parameters.items()
            },
            sha256=dict(hashes),
        )
        add(MANIFEST, manifest.model_dump_json(indent=1).encode())
    return manifest


def _member(archive: zipfile.ZipFile, name: str, digest: str | None = None) -> bytes:
    if archive.getinfo(name).file_size > _LARGEST_MEMBER:
        raise InputError(Problem(f"is larger than {_LARGEST_MEMBER} bytes", file=name))
    content = archive.read(name)
    if digest is not None and digest_of(content) != digest:
        raise InputError(Problem("does not have the hash that the manifest gives", file=name))
    return content


async def _rerun(archive: zipfile.ZipFile, manifest: Manifest, folder: Path) -> dict[str, str]:
    from orem.suite.local import local_suite

    async with local_suite(folder) as suite:
        for case in manifest.cases:
            with TemporaryDirectory(dir=folder) as files:
                for name, member in case.items():
                    # Files are named by the catalogue, never by the archive.
                    file = Path(files) / f"{catalogue.table(name).name}.csv"
                    file.write_bytes(_member(archive, member, manifest.sha256[member]))
                frames = load_case(Path(files)).frames
            await suite.submit(*submission(frames, close_windows=False))
        results = Results(suite.views)
        results.raise_for_status()
        return {name: digest_of(content) for name, content in _result_files(results)}


def verify_bundle(bundle: Path) -> Manifest:
    """Checks every hash, runs the cases again, and refuses a result whose bytes differ."""
    try:
        with zipfile.ZipFile(bundle) as archive, TemporaryDirectory() as folder:
            manifest = Manifest.model_validate_json(_member(archive, MANIFEST))
            for member in manifest.results.values():
                _member(archive, member, manifest.sha256[member])
            rerun = asyncio.run(_rerun(archive, manifest, Path(folder)))
    except (zipfile.BadZipFile, zlib.error, FileNotFoundError, KeyError, ValidationError) as error:
        raise InputError(Problem(f"is not an audit bundle ({error})", file=bundle.name)) from error
    same_code = all(manifest.code.get(n) == s.code_version for n, s in catalogue.services().items())
    cause = "" if same_code else f"; the bundle was made by other code (orem {manifest.orem})"
    differing = [m for name, m in manifest.results.items() if rerun.get(name) != manifest.sha256[m]]
    if differing:
        raise InputError(
            Problem(f"differs from the re-run{cause}", file=member) for member in differing
        )
    return manifest
