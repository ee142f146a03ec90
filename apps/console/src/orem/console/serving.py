"""The console as a server: with a private suite, or beside a running one."""

import os
import secrets
import socket
from collections.abc import Callable
from contextlib import closing

import uvicorn

from orem.common.errors import InputError
from orem.console.accounts import FIRST_OPERATOR, Accounts, User
from orem.console.app import create_app
from orem.console.desk import Desk, Suite
from orem.console.settings import Settings
from orem.suite.local import local_suite
from orem.suite.running import running_suite
from orem.suite.workspace import locked

Say = Callable[[str], None]
_STOP_WITHIN_S = 5


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        place = f"{settings.host} port {settings.port}"
        raise OSError(f"cannot listen on {place}: {reason}; try --port") from None


def _accounts(settings: Settings, say: Say) -> Accounts:
    """There is no default password: the first operator's is given, or made up and told once."""
    accounts = Accounts(settings.data)
    if any(user.is_operator for user in accounts.users()):
        return accounts
    given = settings.password and settings.password.get_secret_value()
    if settings.password_file:
        given = settings.password_file.read_text(encoding="utf-8").rstrip("\r\n")
        if not given:
            raise InputError(f"{settings.password_file} holds no password")
    password = given or secrets.token_urlsafe(15)
    accounts.add(User(FIRST_OPERATOR, None), password)
    told = "the password that you set" if given else f"password {password} (shown only now)"
    say(f"Sign in as {FIRST_OPERATOR}, with {told}")
    return accounts


async def _serve(suite: Suite, settings: Settings, listener: socket.socket, say: Say) -> None:
    config = uvicorn.Config(
        create_app(Desk(suite, settings, _accounts(settings, say))),
        log_level="warning",
        server_header=False,
        timeout_graceful_shutdown=_STOP_WITHIN_S,
    )
    host, port = listener.getsockname()[:2]
    say(
        f"The console is at http://{f'[{host}]' if ':' in host else host}:{port}/ (Ctrl-C stops it)"
    )
    await uvicorn.Server(config).serve([listener])


async def up(settings: Settings, say: Say) -> None:
    """The stores are those that `orem run --out` keeps in the same folder."""
    with closing(_listen(settings)) as listener, locked(settings.data) as store:
        store.mkdir(exist_ok=True)
        async with local_suite(store) as suite:
            await _serve(suite, settings, listener, say)


async def beside_running_suite(settings: Settings, say: Say) -> None:
    with closing(_listen(settings)) as listener:
        async with running_suite() as suite:
            await _serve(suite, settings, listener, say)
