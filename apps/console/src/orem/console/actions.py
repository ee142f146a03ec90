"""What a page's form and the API both ask for."""

import hashlib
import shutil
from asyncio import shield, to_thread
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

from fastapi import HTTPException, UploadFile

from orem.common.books.periods import ALWAYS
from orem.common.contracts.auction import AUCTION_GEMS
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import SubmitCase
from orem.common.errors import InputError
from orem.common.tables.schema import Table
from orem.console.example import is_example
from orem.console.files import Folder
from orem.console.jobs import Job
from orem.console.settings import MEGABYTE
from orem.console.uploads import add, enter, publish
from orem.console.visit import Visit
from orem.console.whatifs import NO_PROBING, OWN_PREFIX, own_scenario, permitted, run_whatif
from orem.suite.analysis.breakeven import BreakEven, highest_selected_price
from orem.suite.analysis.changes import Change
from orem.suite.books.entering import closing, withdrawal
from orem.suite.books.trial import TRIAL
from orem.suite.example import write_example
from orem.suite.explain import Explainer, Tree
from orem.suite.results import Results
from orem.suite.visibility import Sight

DEFAULT_WHATIF = "whatif"
_EXAMPLE = "example"


def sign_in(visit: Visit, name: str, password: str) -> str:
    desk, client = visit.desk, visit.request.client
    who = (name, client.host if client else "")
    desk.attempts.count(who)
    token = desk.accounts.sign_in(name, password, desk.settings.session_hours)
    if token is None:
        raise HTTPException(401, "The name or the password is wrong.")
    desk.attempts.forget(who)
    return token


async def _start_case(
    visit: Visit,
    request: str,
    fill: Callable[[Path], object],
    entering: Callable[..., Awaitable[None]] = publish,
    **options: object,
) -> Job:
    folder = Path(mkdtemp(prefix="orem-upload-"))
    job, started = Job(visit.user, OFFICIAL, request=request, is_case=entering is publish), None

    async def work() -> None:
        try:
            await entering(visit.desk.suite, job, folder, **options)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    try:
        await to_thread(fill, folder)
        return (started := visit.desk.jobs.start(job, work))
    finally:
        if started is not job:
            shutil.rmtree(folder, ignore_errors=True)


def _contents(files: Sequence[UploadFile]) -> list[tuple[str | None, str]]:
    found = []
    for file in files:
        digest = hashlib.sha256()
        while chunk := file.file.read(MEGABYTE):
            digest.update(chunk)
        file.file.seek(0)
        found.append((file.filename, digest.hexdigest()))
    return found


async def _upload(
    visit: Visit,
    files: Sequence[UploadFile],
    entering: Callable[..., Awaitable[None]],
    **options: object,
) -> Job:
    def fill(path: Path) -> None:
        folder = Folder(path, int(visit.desk.settings.unpacked_mb * MEGABYTE))
        for file in files:
            folder.add_upload(file.filename or "", file.file)

    visit.require_operator()
    request = repr((await to_thread(_contents, files), options))
    return await _start_case(visit, request, fill, entering, **options)


async def upload_case(
    visit: Visit,
    files: Sequence[UploadFile],
    *,
    close_windows: bool,
    clear_example: bool = False,
    replace: bool = False,
) -> Job:
    options = {"close_windows": close_windows, "clear_example": clear_example, "replace": replace}
    return await _upload(visit, files, publish, **options)


async def add_tables(
    visit: Visit,
    files: Sequence[UploadFile],
    period: str,
    table: str,
    *,
    close_windows: bool,
    replace: bool,
) -> Job:
    periods = [each for each in period.split(",") if each.strip()]
    options = {"close_windows": close_windows, "replace": replace}
    return await _upload(visit, files, add, periods=periods, table=table, **options)


def _start_entry(visit: Visit, command: SubmitCase) -> Job:
    job = Job(visit.user, OFFICIAL, request=command.model_dump_json(), is_case=False)
    return visit.desk.jobs.start(job, lambda: enter(visit.desk.suite, job, command, {}))


async def withdraw(visit: Visit, table: str, period: str) -> Job:
    visit.require_operator()
    views = visit.desk.suite.views
    return _start_entry(visit, await to_thread(lambda: withdrawal(Results(views), table, period)))


def close_month(visit: Visit, month: str) -> Job:
    visit.require_operator()
    return _start_entry(visit, closing(month))


async def load_example(visit: Visit) -> Job:
    visit.require_operator()
    if repeated := visit.desk.jobs.running(visit.user, _EXAMPLE):
        return repeated
    if await to_thread(visit.desk.suite.views["registry"].case, OFFICIAL):
        raise HTTPException(409, "The example would replace the case that is loaded.")
    return await _start_case(visit, _EXAMPLE, write_example, close_windows=True)


async def clear_example(visit: Visit) -> None:
    """With nothing loaded there is nothing to do, so a second click is no error."""
    visit.require_operator()
    desk = visit.desk
    desk.jobs.require_idle()
    async with desk.jobs.turn(OFFICIAL):
        if await to_thread(is_example, desk.suite.views):
            await shield(desk.suite.remove(OFFICIAL))
        elif await to_thread(desk.suite.views["registry"].case, OFFICIAL):
            raise HTTPException(409, "The official case is not the synthetic example.")


async def start_whatif(
    visit: Visit, name: str, changes: Sequence[Change], form: dict[str, str] | None = None
) -> Job:
    """It starts from the official scenario. A participant has one name, whatever it asks for."""
    if participant := visit.user.participant:
        name = own_scenario(participant)
    elif name == OFFICIAL or name.startswith((TRIAL, OWN_PREFIX)):
        raise InputError(f"a what-if cannot be named {name!r}")
    sight = await to_thread(visit.sight, OFFICIAL)
    may_clear = visit.desk.settings.auction_whatifs
    allowed = await to_thread(permitted, sight, changes, may_clear=may_clear)
    request = repr((name, changes, visit.period))
    job = Job(visit.user, name or DEFAULT_WHATIF, is_whatif=True, request=request, form=form)
    return visit.desk.jobs.start(job, lambda: run_whatif(visit.desk.suite, job, sight, allowed))


async def delete_whatif(visit: Visit, name: str) -> bool:
    """False if the user has none of this name. A participant may delete only its own."""
    if name == OFFICIAL:
        raise HTTPException(403, "The official case is no what-if.")
    if name not in await to_thread(visit.whatifs):
        return False
    async with visit.desk.jobs.turn(name):
        # A second click may have waited here for the first.
        if await to_thread(visit.desk.suite.views["registry"].case, name):
            await shield(visit.desk.suite.remove(name))
    return True


def break_even(visit: Visit, sight: Sight, gem: str, year: int | None) -> BreakEven:
    own = sight.within(ALWAYS).frame(AUCTION_GEMS).filter(gem=gem)
    if (own.filter(year=year) if year and sight.participant else own).is_empty():
        raise HTTPException(404, "There is no such GEM.")
    if not (visit.user.is_operator or visit.desk.settings.auction_whatifs):
        raise HTTPException(403, NO_PROBING)
    if sight.participant and not year:  # in another year the GEM may be another's
        year = max(own["year"])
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
    tree = explainer.explain(table.name, column, visit.prefixed("k."), extent.depth, earlier)
    told = [each | {"text": visit.words.message(each["text"])} for each in tree.get("caveats", ())]
    return tree | {"caveats": told} if told else tree
