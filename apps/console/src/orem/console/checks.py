"""Each user's checks of the operator's reports. The reports are kept, and checked again to show."""

import hashlib
import io
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from fastapi import HTTPException, UploadFile

from orem.common.periods import moscow_time
from orem.common.reports.files import Source, unzipped
from orem.console.settings import MEGABYTE
from orem.console.visit import Visit
from orem.console.voices import voice_of
from orem.suite.check.checking import Checked, check_reports
from orem.suite.check.folder import read_sources, write_sources
from orem.suite.check.model import Check, Verdict

KEPT_CHECKS = 24  # for each user
_ID_DIGITS = 20


@dataclass(frozen=True)
class Summary:
    id: str
    made: str  # Moscow time
    months: list[str]
    participants: list[str]
    reports: int
    verdicts: dict[str, int]


@lru_cache(maxsize=4)
def _checked(archive: Path) -> Checked:
    """An archive is named by its content, so it never changes."""
    return check_reports(read_sources(archive))


class Shelf:
    def __init__(self, visit: Visit) -> None:
        user, settings = visit.user, visit.desk.settings
        owner = hashlib.sha256(json.dumps([user.name, user.participant]).encode()).hexdigest()
        self._folder = settings.data / "checks" / owner[:32]
        self._most_bytes = int(settings.unpacked_mb * MEGABYTE)
        self.voice = voice_of(visit.words.language)

    def add(self, files: Sequence[UploadFile]) -> Summary:
        sources = (Source(PureWindowsPath(f.filename or "").name, f.file.read()) for f in files)
        checked = check_reports(unzipped(sources, self._most_bytes))
        write_sources(checked.reading.sources, packed := io.BytesIO())
        reports = checked.reading.reports
        summary = Summary(
            hashlib.sha256(packed.getbuffer()).hexdigest()[:_ID_DIGITS],
            moscow_time(datetime.now(UTC)).isoformat(timespec="microseconds"),
            sorted({f"{report.month:%Y-%m}" for report in reports}),
            sorted({report.participant for report in reports} - {""}),
            len(reports),
            {str(verdict): len(checked.having(verdict)) for verdict in Verdict},
        )
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        written = {"zip": packed.getvalue(), "json": json.dumps(vars(summary)).encode()}
        with TemporaryDirectory(dir=self._folder) as draft:
            for suffix, content in written.items():
                Path(draft, suffix).write_bytes(content)
                Path(draft, suffix).replace(self._folder / f"{summary.id}.{suffix}")
        for old in self.summaries()[KEPT_CHECKS:]:
            self.remove(old.id)
        return summary

    def summaries(self) -> list[Summary]:
        """The latest first."""
        found = (Summary(**json.loads(file.read_bytes())) for file in self._folder.glob("*.json"))
        return sorted(found, key=lambda each: each.made, reverse=True)

    def _archive(self, id: str) -> Path:
        archive = self._folder / f"{id}.zip"
        if not (re.fullmatch(f"[0-9a-f]{{{_ID_DIGITS}}}", id) and archive.is_file()):
            raise HTTPException(404, "There is no such check.")
        return archive

    def open(self, id: str) -> Checked:
        return _checked(self._archive(id))

    def row(self, id: str, number: int) -> Check:
        """Rows count from 1, in the order of checks.csv."""
        checks = self.open(id).checks
        if not 0 < number <= len(checks):
            raise HTTPException(404, "There is no such check.")
        return checks[number - 1]

    def remove(self, id: str) -> None:
        archive = self._archive(id)
        archive.with_suffix(".json").unlink(missing_ok=True)
        archive.unlink(missing_ok=True)
