"""What every request passes: sign-in, protection from other sites, and the response's headers."""

import hashlib
import hmac
import time
from collections import defaultdict
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.middleware.base import RequestResponseEndpoint
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from orem.console.accounts import Accounts, User
from orem.console.words import LANGUAGE_COOKIE, LANGUAGES

SESSION_COOKIE = "orem_session"
# Every other path is refused without a session, before its body is read.
OPEN_PATHS = frozenset(
    {"/signin", "/api/sessions", "/healthz", "/static/console.css", "/static/console.js"}
)
_UPLOAD_PATHS = (
    "/upload",
    "/reconcile",
    "/check",
    "/api/checks",
    "/api/cases",
    "/books/add",
    "/api/additions",
    "/api/reconciliations",
    "/api/mapping-guesses",
)
_FORM_BYTES = 256 * 1024
_SAFE_METHODS = ("GET", "HEAD")
_HEADERS = {
    # Charts are inline SVG with their own <style>.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_ATTEMPTS, _ATTEMPTS_WITHIN_S = 10, 300
_YEAR_S = 365 * 24 * 3600


@dataclass(frozen=True)
class Session:
    user: User
    token: str
    by_cookie: bool

    @property
    def csrf(self) -> str:
        return hmac.new(self.token.encode(), b"csrf", hashlib.sha256).hexdigest()


def is_api(request: Request) -> bool:
    path = request.scope["path"]
    return bool(path.startswith("/api/") and path != "/api/docs")


def _from_another_site(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and urlsplit(origin).netloc != request.headers.get("host")


class Gate:
    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts

    async def __call__(self, request: Request, proceed: RequestResponseEndpoint) -> Response:
        response = await self._refusal(request) or await proceed(request)
        response.headers.update(_HEADERS)
        if (language := request.query_params.get("lang")) in LANGUAGES:
            response.set_cookie(LANGUAGE_COOKIE, language, max_age=_YEAR_S)
        return response

    async def _refusal(self, request: Request) -> Response | None:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        by_cookie = scheme.lower() != "bearer"
        token = request.cookies.get(SESSION_COOKIE, "") if by_cookie else bearer
        user = await run_in_threadpool(self.accounts.user_of, token) if token else None
        request.state.session = Session(user, token, by_cookie) if user else None
        if request.method not in _SAFE_METHODS and _from_another_site(request):
            return JSONResponse({"detail": "A request from another site is refused."}, 403)
        if user or request.scope["path"] in OPEN_PATHS:
            return None
        if is_api(request):
            return JSONResponse({"detail": "Sign in first."}, 401, {"WWW-Authenticate": "Bearer"})
        wanted = f"{request.url.path}?{request.url.query}" if request.method == "GET" else "/"
        return RedirectResponse(f"/signin?{urlencode({'next': wanted.rstrip('?')})}", 303)


class BodyLimits:
    """Only the paths that take files may have large bodies."""

    def __init__(self, app: ASGIApp, upload_bytes: int) -> None:
        self._uploads = RequestBodyLimitMiddleware(app, upload_bytes)
        self._others = RequestBodyLimitMiddleware(app, _FORM_BYTES)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        limited = self._uploads if scope.get("path") in _UPLOAD_PATHS else self._others
        await limited(scope, receive, send)


async def check_csrf(request: Request) -> None:
    """A browser sends its cookie by itself, so a change also needs the token from our own page."""
    session: Session | None = request.state.session
    if request.method in _SAFE_METHODS or request.scope["path"] in OPEN_PATHS:
        return
    assert session is not None
    if not session.by_cookie:
        return
    sent = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    if not (isinstance(sent, str) and hmac.compare_digest(sent.encode(), session.csrf.encode())):
        raise HTTPException(403, "The form is out of date. Open its page again.")


class Attempts:
    """Slows the guessing of passwords, for each name and address."""

    def __init__(self) -> None:
        self._times: dict[tuple[str, str], list[float]] = defaultdict(list)

    def count(self, who: tuple[str, str]) -> None:
        now = time.monotonic()
        for key, times in list(self._times.items()):
            if times[-1] < now - _ATTEMPTS_WITHIN_S:
                del self._times[key]
        if len(self._times[who]) >= _ATTEMPTS:
            raise HTTPException(429, "Too many attempts. Wait five minutes.")
        self._times[who].append(now)

    def forget(self, who: tuple[str, str]) -> None:
        self._times.pop(who, None)
