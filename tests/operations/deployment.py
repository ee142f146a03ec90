"""A deployment without containers: one NATS server on loopback, under the real access rules."""

import asyncio
import json
import os
import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from nats.errors import Error as NatsError
from nats.js.errors import NotFoundError

from orem.common.contracts.auction import SubmitBid, UnitOffer
from orem.common.contracts.base import SERVICES
from orem.common.messaging.runtime import Runtime
from orem.common.periods import moscow_time
from orem.common.store.database import Store, sqlite_url
from orem.suite import catalogue
from orem.suite.operations.access import Outsider, Role
from orem.suite.operations.credentials import Credentials
from orem.suite.operations.provision import provision_suite
from orem.suite.operations.serve import runtime_options
from orem.suite.server import server_binary
from orem.suite.settings import SuiteSettings
from tests.support import orem, write_case

OWNER_1, OWNER_2 = (Outsider(Role.PARTICIPANT, code) for code in ("OWNER-1", "OWNER-2"))
CYRILLIC = Outsider(Role.PARTICIPANT, "ТГК 1.*")
BILLING = Outsider(Role.CONSUMER, "billing")
OUTSIDERS = (OWNER_1, OWNER_2, CYRILLIC, BILLING)


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def eventually(condition, seconds=180, every_s=0.1):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition} did not come true in {seconds} s"
        time.sleep(every_s)
    return value


async def soon(condition, seconds=120, every_s=0.1):
    """`eventually` for a coroutine function."""
    async with asyncio.timeout(seconds):
        while not (value := await condition()):
            await asyncio.sleep(every_s)
    return value


async def persist(work, seconds=300):
    """The coroutine function's result, once the broker and the services let it through."""
    async with asyncio.timeout(seconds):
        while True:
            with suppress(NatsError, TimeoutError, ConnectionError):
                return await work()
            await asyncio.sleep(1)


def get(port, path):
    """The status and text of a local page, or (None, "") if nothing listens."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{port}{path}", timeout=30) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def open_case(folder, closes=timedelta(hours=3)):
    """The small auction with no bids, and its window open."""
    now = moscow_time(datetime.now(UTC))
    window = f"year,bids_open,bids_close\n2028,{now - timedelta(hours=1)},{now + closes}"
    return write_case(folder, "auction-by-hand", auctions=window, bids=None)


def bid(gem, price, participant="OWNER-1", **fields):
    unit = UnitOffer(
        unit=f"{gem}-1",
        price=price,
        consent=True,
        service_life_h=1000,
        hours_run=1,
        available_mw=[40] * 12,
    )
    plant = f"PLANT-{gem}"
    return SubmitBid(participant=participant, year=2028, plant=plant, units=[unit], **fields)


@dataclass
class Access:
    """How to reach a suite as any of its users."""

    secrets: Path
    url: str

    def settings(self, user):
        user = getattr(user, "user", user)
        authority = self.secrets / "public" / "ca.pem"
        return SuiteSettings(
            nats_url=self.url,
            nats_user=user,
            nats_password=Credentials.read(self.secrets).passwords[user],
            nats_ca=authority if authority.exists() else None,
        )

    def environment(self, user, **more):
        settings = self.settings(user)
        return os.environ | {
            "OREM_NATS_URL": self.url,
            "OREM_NATS_USER": settings.nats_user,
            "OREM_NATS_PASSWORD": settings.nats_password.get_secret_value(),
            "OREM_NATS_CA": str(settings.nats_ca or ""),
            **{name: str(value) for name, value in more.items()},
        }

    def orem(self, user, *arguments, status=0):
        done = orem(*arguments, env=self.environment(user))
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr


@contextmanager
def guarded_server(folder, outsiders=OUTSIDERS, *, tls=False, provisioned=True):
    secrets, home = folder / "secrets", folder / "nats"
    if not secrets.exists():
        Credentials(outsiders=set(outsiders), tls_hosts=() if tls else None).write(secrets)
    home.mkdir(exist_ok=True)
    if not (home / "secrets").exists():
        (home / "secrets").symlink_to(secrets / "nats")
    (home / "nats.conf").write_text(
        'listen: "127.0.0.1:-1"\nports_file_dir: "."\n'
        'jetstream { store_dir: ".", sync_interval: always }\ninclude secrets/server.conf\n'
    )
    with subprocess.Popen([server_binary(), "-c", "nats.conf", "-l", "log"], cwd=home) as server:
        try:
            ports = home / f"nats-server_{server.pid}.ports"
            eventually(lambda: server.poll() or (ports.exists() and ports.stat().st_size))
            access = Access(secrets, json.loads(ports.read_text())["nats"][0])
            if provisioned:
                asyncio.run(provision_suite(access.settings("admin"), outsiders))
            yield access
        finally:
            server.kill()


def sqlite_urls(folder):
    folder.mkdir(parents=True, exist_ok=True)
    return {name: sqlite_url(folder, name) for name in SERVICES}


@asynccontextmanager
async def services(access, urls, names=SERVICES, **options):
    """Services in this process, each under its own credentials. A name given twice is a replica."""
    async with AsyncExitStack() as stack:
        runtimes = []
        for name in names:
            store = stack.enter_context(closing(Store(name, urls[name])))
            settings = replace(runtime_options(access.settings(name)), **options)
            runtimes.append(Runtime(catalogue.services()[name], store, settings))
            stack.push_async_callback(runtimes[-1].stop)
            await runtimes[-1].start()
        yield runtimes


def run(coroutine, seconds=400):
    return asyncio.run(asyncio.wait_for(coroutine, seconds))


async def stream_messages(jetstream, stream, subject=">", after=0):
    """Everything in a stream on these subjects, as the administrator sees it."""
    found = []
    while len(found) < 100_000:
        try:
            after = found[-1].seq if found else after
            found.append(await jetstream.get_msg(stream, after + 1, subject, next=True))
        except NotFoundError:
            break
    return found


def assert_same_tables(one, other):
    def tables(folder):
        return {file.name: file.read_bytes() for file in folder.glob("*.csv")}

    ours, theirs = tables(one), tables(other)
    assert ours and sorted(ours) == sorted(theirs)
    assert [name for name in ours if ours[name] != theirs[name]] == []
