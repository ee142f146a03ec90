"""A check's files. The reports are kept beside the verdicts, so that a trace is made on demand."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from orem.common.errors import InputError, Problem
from orem.common.reports.files import Source
from orem.common.reports.message import Message
from orem.common.tables.kinds import FORMULA_START
from orem.common.trace import show
from orem.suite.check.checking import Checked, check_reports
from orem.suite.check.explain import COLUMNS
from orem.suite.check.model import KEY
from orem.suite.check.page import render_page
from orem.suite.check.voice import Voice
from orem.suite.check.workbook import write_workbook

TABLE, PAGE, WORKBOOK, SOURCES = "checks.csv", "checks.html", "checks.xlsx", "checks.sources.zip"
_INDEX = "index.json"


def checks_csv(checked: Checked, voice: Voice) -> bytes:
    def guarded(text: str) -> str:
        return re.sub(f"({FORMULA_START})", r"'\1", text)

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow((*KEY, *COLUMNS))
    for check in checked.checks:
        figures = map(show, (check.theirs, check.ours, check.difference))
        reason = guarded(voice.show(check.reason))
        writer.writerow((*map(guarded, check.key.values()), *figures, check.verdict, reason))
    return text.getvalue().encode()


def write_sources(sources: Iterable[Source], target: Path | IO[bytes]) -> None:
    """Members are numbered, since users' names may repeat."""
    index = []
    with zipfile.ZipFile(target, "w") as archive:
        for number, source in enumerate(sources):
            archive.writestr(zipfile.ZipInfo(str(number)), source.content, zipfile.ZIP_DEFLATED, 1)
            index.append([source.name, source.fault])
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps(index))


def read_sources(path: Path) -> list[Source]:
    with zipfile.ZipFile(path) as archive:
        index = enumerate(json.loads(archive.read(_INDEX)))
        return [Source(name, archive.read(str(number)), fault) for number, (name, fault) in index]


def write_folder(checked: Checked, voice: Voice, out: Path) -> None:
    """The files of an earlier check are replaced only when all the new ones are ready."""
    if out.exists() and not out.is_dir():
        raise InputError(Problem(Message("is a file, and a folder is needed"), file=str(out)))
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".checks-", dir=out) as name:
        draft = Path(name)
        (draft / TABLE).write_bytes(checks_csv(checked, voice))
        (draft / PAGE).write_text(render_page(checked, voice), encoding="utf-8")
        with (draft / WORKBOOK).open("wb") as file:
            write_workbook(checked, voice, file)
        write_sources(checked.reading.sources, draft / SOURCES)
        # The workbook goes first: it is the one that Excel may hold open.
        for each in (WORKBOOK, PAGE, SOURCES, TABLE):
            (draft / each).replace(out / each)


def reopened(out: Path, voice: Voice) -> Checked:
    """The check of a folder, made again. It must arrive at the figures that the folder holds."""
    if not ((out / SOURCES).is_file() and (out / TABLE).is_file()):
        raise InputError(f"{out} holds no result of `orem check`")
    checked = check_reports(read_sources(out / SOURCES))

    def figures(content: bytes) -> list[list[str]]:
        text = io.StringIO(content.decode("utf-8-sig", "replace"), newline="")
        return [row[:-1] for row in csv.reader(text)]

    if figures(checks_csv(checked, voice)) != figures((out / TABLE).read_bytes()):
        raise InputError(
            f"{out / TABLE} was changed, or another version of orem wrote it; "
            "run `orem check` again"
        )
    return checked
