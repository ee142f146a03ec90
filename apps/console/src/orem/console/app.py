"""The web application: every router of `api` and `pages`, behind one gate."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import asdict
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.middleware.base import BaseHTTPMiddleware

from orem.common.discovery import declared_in
from orem.common.errors import InputError, Problem
from orem.console.api.models import Refusal
from orem.console.desk import Desk
from orem.console.gate import BodyLimits, Gate, check_csrf, is_api
from orem.console.settings import MEGABYTE
from orem.console.visit import Visit
from orem.suite.explain import TraceMismatch
from orem.suite.results import CalculationFailed

_log = logging.getLogger(__name__)
_DESCRIPTION = (
    "Open a session and send its token as `Authorization: Bearer TOKEN`. "
    "Numbers are exact, and are written as text. `lang=ru` or `lang=en` chooses the language."
)


def routers(package: str) -> tuple[APIRouter, ...]:
    return declared_in(f"orem.console.{package}", APIRouter)


def _refusal(request: Request, error: Exception) -> Response:
    visit = Visit(request)
    problems: tuple[Problem, ...] = ()
    status, detail, count = 422, "The input is refused.", 0
    match error:
        case HTTPException():
            status, detail = error.status_code, error.detail
        case InputError():
            problems, count = error.problems, error.count
        case RequestValidationError():
            problems = tuple(Problem(e["msg"], column=str(e["loc"][-1])) for e in error.errors())
        case ConnectionError():
            status, detail = 503, "A service does not answer. Try again soon."
        case TraceMismatch():
            status, detail = 409, "Another version of orem made this figure. Upload the case again."
        case _:
            status, detail = 500, "This is a fault in orem. The console's log has the details."
    if status >= 500 or isinstance(error, TraceMismatch):
        _log.error("%s %s: %r", request.method, request.url.path, error)
    count = count or len(problems)
    if is_api(request):
        listed = [asdict(visit.words.problem(problem)) for problem in problems]
        body = {"detail": visit.words(detail), "problems": listed, "problem_count": count}
        return JSONResponse(body, status)
    return visit.page("refusal.html", status, detail=detail, problems=problems, count=count)


def create_app(desk: Desk) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        await desk.jobs.stop()

    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="orem",
        version=version("orem"),
        description=_DESCRIPTION,
        openapi_url=None,
        lifespan=lifespan,
        dependencies=[Depends(check_csrf)],
    )
    app.state.desk = desk
    for router in routers("api"):
        app.include_router(router, responses={"4XX": {"model": Refusal, "description": "Refused"}})
    for router in routers("pages"):
        app.include_router(router, include_in_schema=False)
    for kind in (
        HTTPException,
        InputError,
        RequestValidationError,
        ConnectionError,
        TraceMismatch,
        CalculationFailed,
        Exception,
    ):
        app.add_exception_handler(kind, _refusal)
    app.add_middleware(BodyLimits, upload_bytes=int(desk.settings.upload_mb * MEGABYTE))
    app.add_middleware(BaseHTTPMiddleware, dispatch=Gate(desk.accounts))
    return app
