"""What a page's form and the API both ask for."""

import shutil
from asyncio import to_thread
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from fastapi import HTTPException, UploadFile

from orem.common.contracts.auction import AUCTION_GEMS
from orem.common.contracts.base import OFFICIAL
from orem.common.errors import InputError
from orem.common.tables.schema import Table
from orem.console.files import Folder
from orem.console.jobs import Job
from orem.console.settings import MEGABYTE
from orem.console.uploads import TRIALS, publish
from orem.console.visit import Visit
from orem.console.whatifs import NO_PROBING, OWN_PREFIX, own_scenario, permitted, run_whatif
from orem.suite.analysis.breakeven import BreakEven, highest_selected_price
from orem.suite.analysis.changes import Change
from orem.suite.analysis.reconcile import Reconciliation, read_figures, reconcile
from orem.suite.example import write_example
from orem.suite.explain import Explainer, Tree
from orem.suite.visibility import Sight

DEFAULT_WHATIF = "whatif"


def sign_in(visit: Visit, name: str, password: str) -> str:
    desk, client = visit.desk, visit.request.client
    who = (name, client.host if client else "")
    desk.attempts.count(who)
    token = desk.accounts.sign_in(name, password, desk.settings.session_hours)
    if token is None:
        raise HTTPException(401, "The name or the password is wrong.")
    desk.attempts.forget(who)
    return token


def _folder(visit: Visit, path: Path) -> Folder:
    return Folder(path, int(visit.desk.settings.unpacked_mb * MEGABYTE))


async def _start_case(visit: Visit, fill: Callable[[Path], object], close_windows: bool) -> Job:
    visit.require_operator()
    folder, job = Path(mkdtemp(prefix="orem-upload-")), Job(visit.user, OFFICIAL)

    async def work() -> None:
        try:
            await publish(visit.desk.suite, job, folder, close_windows=close_windows)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    try:
        await to_thread(fill, folder)
        return visit.desk.jobs.start(job, work)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


async def upload_case(visit: Visit, files: Sequence[UploadFile], *, close_windows: bool) -> Job:
    def fill(path: Path) -> None:
        folder = _folder(visit, path)
        for file in files:
            folder.add_upload(file.filename or "", file.file)

    return await _start_case(visit, fill, close_windows)


async def load_example(visit: Visit) -> Job:
    visit.require_operator()
    if await to_thread(visit.desk.suite.views["registry"].case, OFFICIAL):
        raise HTTPException(409, "The example would replace the case that is loaded.")
    return await _start_case(visit, write_example, close_windows=True)


async def start_whatif(visit: Visit, name: str, changes: Sequence[Change]) -> Job:
    """It starts from the official scenario. A participant has one name, whatever it asks for."""
    if participant := visit.user.participant:
        name = own_scenario(participant)
    elif name == OFFICIAL or name in TRIALS.values() or name.startswith(OWN_PREFIX):
        raise InputError(f"a what-if cannot be named {name!r}")
    sight = await to_thread(visit.sight, OFFICIAL)
    may_clear = visit.desk.settings.auction_whatifs
    allowed = await to_thread(permitted, sight, changes, may_clear=may_clear)
    job = Job(visit.user, name or DEFAULT_WHATIF, is_whatif=True)
    return visit.desk.jobs.start(job, lambda: run_whatif(visit.desk.suite, job, sight, allowed))


def break_even(visit: Visit, sight: Sight, gem: str, year: int | None) -> BreakEven:
    if sight.frame(AUCTION_GEMS).filter(gem=gem).is_empty():
        raise HTTPException(404, "There is no such GEM.")
    if not (visit.user.is_operator or visit.desk.settings.auction_whatifs):
        raise HTTPException(403, NO_PROBING)
    return highest_selected_price(sight.results, gem, year)


@dataclass(frozen=True)
class Extent:
    """How much of a trace is wanted, and of which run if not the scenario's current one."""

    depth: int
    width: int
    run: str = ""  # REPORT@SCENARIO


def explanation(visit: Visit, sight: Sight, table: Table, column: str, extent: Extent) -> Tree:
    number, _, scenario = extent.run.partition("@")
    if extent.run and not (
        scenario in visit.scenarios
        and number.isdecimal()
        and len(number) < 10
        and sight.results.reports
    ):
        raise HTTPException(404, "There is no such scenario.")
    earlier = (scenario, int(number)) if extent.run else None
    explainer = Explainer(sight.results, sight=sight, widest=extent.width)
    return explainer.explain(table.name, column, visit.prefixed("k."), extent.depth, earlier)


def reconciled(
    visit: Visit, sight: Sight, table: Table, file: UploadFile, *, complete: bool
) -> tuple[Reconciliation, list[str]]:
    """The discrepancies, and the notices on the file."""
    notices: list[str] = []
    with TemporaryDirectory(prefix="orem-upload-") as folder:
        path = _folder(visit, Path(folder)).add(file.filename or "", file.file)
        theirs = read_figures(path, table, notices)
    return reconcile(sight.results, table, theirs, sight=sight, complete=complete), notices
