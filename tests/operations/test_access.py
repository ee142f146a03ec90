"""Each access rule, refused by a real server that has the generated configuration."""

import asyncio
import json
import os
import ssl
import subprocess
import sys
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import nats
import pytest

from orem.common.contracts.auction import BidAccepted, CloseBidWindow
from orem.common.contracts.base import SERVICES, subject_token
from orem.common.contracts.cases import SubmitCase
from orem.common.messaging.client import Client
from orem.common.messaging.objects import Objects
from orem.common.messaging.streams import COMMANDS, DEAD_LETTERS, EVENTS, TABLES_STREAM
from orem.common.periods import moscow_time
from orem.common.tables.blobs import digest_of
from orem.suite.cases import load_case, submission
from orem.suite.operations.access import INSIDERS, MARKET_EVENTS
from orem.suite.operations.credentials import Credentials
from orem.suite.operations.messages import events
from orem.suite.results import Results
from orem.suite.running import connection_to, running_suite
from orem.suite.settings import inbox_of
from tests.operations.deployment import (
    BILLING,
    CYRILLIC,
    OWNER_1,
    OWNER_2,
    bid,
    guarded_server,
    open_case,
    run,
    services,
    soon,
    sqlite_urls,
    stream_messages,
)
from tests.support import ROOT, edit, orem

BIDS = "orem.commands.auction.submit_bid.v1"
PRICE = 171_717


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with guarded_server(tmp_path_factory.mktemp("site")) as access:
        yield access


async def complaint(site, user, act):
    """What the server says of `act`, or "" if it allows it."""
    async with connection_to(site.settings(user)) as connection:
        await act(connection)
        await connection.flush()
        await connection.flush()
        return str(connection.last_error or "")


FORBIDDEN_TO_PUBLISH = {
    "a participant cannot bid as another": (OWNER_1, f"{BIDS}.OWNER-2"),
    "nor send another's readings": (OWNER_1, "orem.commands.compliance.submit_telemetry.v1.X"),
    "nor close the window": (OWNER_1, CloseBidWindow.topic()),
    "nor submit a case": (OWNER_1, SubmitCase.topic()),
    "nor pose as a replayed letter": (OWNER_1, "orem.commands.auction.replayed"),
    "nor write its own receipt": (OWNER_1, f"{BidAccepted.topic()}.OWNER-1"),
    "nor read the commands": (OWNER_1, f"$JS.API.STREAM.MSG.GET.{COMMANDS}"),
    "nor read the events at will": (OWNER_1, f"$JS.API.STREAM.MSG.GET.{EVENTS}"),
    "nor read them directly": (OWNER_1, f"$JS.API.DIRECT.GET.{EVENTS}"),
    "nor list their subjects": (OWNER_1, f"$JS.API.STREAM.INFO.{EVENTS}"),
    "nor read the dead letters": (OWNER_1, f"$JS.API.STREAM.MSG.GET.{DEAD_LETTERS}"),
    "nor make a consumer": (OWNER_1, f"$JS.API.CONSUMER.CREATE.{EVENTS}"),
    "nor widen its own": (OWNER_1, f"$JS.API.CONSUMER.CREATE.{EVENTS}.{OWNER_1.user}"),
    "nor pull another's": (OWNER_1, f"$JS.API.CONSUMER.MSG.NEXT.{EVENTS}.{OWNER_2.user}"),
    "nor rewind another's": (OWNER_1, f"$JS.API.CONSUMER.RESET.{EVENTS}.{OWNER_2.user}"),
    "nor acknowledge for another": (OWNER_1, f"$JS.ACK.{EVENTS}.{OWNER_2.user}.1.1.1.1.0"),
    "nor pull the auction's": (OWNER_1, f"$JS.API.CONSUMER.MSG.NEXT.{COMMANDS}.auction"),
    "nor read a table": (OWNER_1, f"$JS.API.STREAM.MSG.GET.{TABLES_STREAM}"),
    "nor read a table directly": (OWNER_1, f"$JS.API.DIRECT.GET.{TABLES_STREAM}"),
    "nor write a table": (OWNER_1, "$O.orem-tables.M.x"),
    "nor ask a service for a table": (OWNER_1, "orem.views.settlement.blob"),
    "nor for a figure's trace": (OWNER_1, "orem.views.auction.trace"),
    "a code with wildcards is no wildcard": (CYRILLIC, f"{BIDS}.OWNER-1"),
    "a consumer cannot bid": (BILLING, f"{BIDS}.billing"),
    "nor read a table either": (BILLING, f"$JS.API.STREAM.MSG.GET.{TABLES_STREAM}"),
    "the operator cannot bid": ("operator", f"{BIDS}.OWNER-1"),
    "nor write an event": ("operator", "orem.auction.auction_cleared.v1"),
    "nor date a command": ("operator", "orem.commands.auction.replayed"),
    "nor read sealed bids": ("operator", f"$JS.API.STREAM.MSG.GET.{COMMANDS}"),
    "nor consume them": ("operator", f"$JS.API.CONSUMER.CREATE.{COMMANDS}"),
    "nor take the auction's": ("operator", f"$JS.API.CONSUMER.MSG.NEXT.{COMMANDS}.auction"),
    "nor find them among dead letters": ("operator", f"$JS.API.STREAM.MSG.GET.{DEAD_LETTERS}"),
    "nor can the console": ("console", f"$JS.API.STREAM.MSG.GET.{COMMANDS}"),
    "nor another service": ("demand", f"$JS.API.CONSUMER.MSG.NEXT.{COMMANDS}.auction"),
    "a service cannot widen its consumer": ("demand", f"$JS.API.CONSUMER.CREATE.{COMMANDS}.demand"),
    "nor send a command": ("auction", f"{BIDS}.OWNER-1"),
    "nor bury for another": ("demand", "orem.dead.auction"),
    "nor purge the events": ("auction", f"$JS.API.STREAM.PURGE.{EVENTS}"),
    **{
        f"{name} cannot speak for {other}": (name, f"orem.{other}.calculation_reported.v1")
        for name in SERVICES
        for other in SERVICES
        if other != name
    },
}
FORBIDDEN_TO_HEAR = {
    "a participant cannot overhear bids": (OWNER_1, f"{BIDS}.*"),
    "nor another's receipts": (OWNER_1, f"{BidAccepted.topic()}.OWNER-2"),
    "nor another's money": (OWNER_1, "orem.settlement.statement_issued.v1.OWNER-2"),
    "nor tables on their way": (OWNER_1, "$O.orem-tables.>"),
    "nor everything": (OWNER_1, ">"),
    "the operator cannot overhear bids": ("operator", f"{BIDS}.*"),
    "nor the auction's deliveries": ("operator", f"{inbox_of('auction')}.>"),
    "a service cannot overhear bids": ("demand", "orem.commands.>"),
    "nor all deliveries": ("demand", "_INBOX.>"),
    "nor answer for another": ("demand", "orem.views.auction.*"),
}


@pytest.mark.parametrize("rule", FORBIDDEN_TO_PUBLISH)
def test_publishing_is_refused(site, rule):
    user, subject = FORBIDDEN_TO_PUBLISH[rule]
    said = run(complaint(site, user, lambda connection: connection.publish(subject, b"{}")))
    assert f'permissions violation for publish to "{subject.lower()}"' in said


@pytest.mark.parametrize("rule", FORBIDDEN_TO_HEAR)
def test_listening_is_refused(site, rule):
    user, subject = FORBIDDEN_TO_HEAR[rule]
    said = run(complaint(site, user, lambda connection: connection.subscribe(subject)))
    assert f'permissions violation for subscription to "{subject.lower()}"' in said


@pytest.mark.parametrize("login", [{}, {"user": "admin", "password": "admin"}])
def test_nobody_connects_without_a_password(site, login):
    with pytest.raises(nats.errors.Error, match="Authorization Violation"):
        run(nats.connect(site.url, allow_reconnect=False, **login))


def test_a_table_that_another_replica_has_just_uploaded_needs_no_right_to_purge(site):
    async def twice():
        async with connection_to(site.settings("settlement")) as connection:
            objects = Objects(connection.jetstream())
            await objects.put(b"one table")
            await objects.put(b"one table")
            return await objects.get(digest_of(b"one table"))

    assert run(twice()) == b"one table"


def heard_by(site, outsider, *options):
    """Through the example consumer, in an interpreter that cannot import orem."""
    packages = next(path for path in sys.path if path.endswith("site-packages"))
    done = subprocess.run(
        [sys.executable, "-S", ROOT / "deploy/examples/consumer.py", "--until-idle", *options],
        env=site.environment(outsider, PYTHONPATH=packages),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@asynccontextmanager
async def sender(site, outsider):
    async with connection_to(site.settings(outsider)) as connection:
        yield Client(connection)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """One auction, with all that was seen of it before the window closed."""
    folder, seen = tmp_path_factory.mktemp("market"), {}
    case = open_case(folder / "case")
    edit(case / "units.csv", "PLANT-E,OWNER-2", f"PLANT-E,{CYRILLIC.code}")

    async def play(site):
        async with (
            services(site, sqlite_urls(folder / "stores")),
            running_suite(site.settings("operator")) as suite,
            connection_to(site.settings("admin")) as admin,
            sender(site, OWNER_1) as first,
            sender(site, OWNER_2) as second,
            sender(site, CYRILLIC) as third,
        ):
            jetstream = admin.jetstream()
            eavesdropper = await second.connection.subscribe("_INBOX.>")
            await suite.submit(*submission(load_case(case).frames, close_windows=False))
            await first.send(bid("A", PRICE))
            await first.send(bid("D", 1))  # another's plant
            await third.send(bid("E", 200_000, CYRILLIC.code))
            body = bid("B", 180_000).model_dump(mode="json") | {"submitted_at": "2025-01-01T00:00"}
            old = "2025-01-01T00:00:00+00:00"
            dated = {"ce-id": "dated", "ce-time": old, "orem-time": old}
            dated |= {"orem-subject": f"{BIDS}.OWNER-2"}
            own = f"{BIDS}.OWNER-1"
            await first.jetstream.publish(own, json.dumps(body).encode(), headers=dated)
            claimed = bid("D", 1, "OWNER-2").model_dump_json().encode()
            await first.jetstream.publish(own, claimed, headers={"ce-id": "claimed"})
            # A reply address is not checked by the server, and a receipt has a `year` and an id.
            pull = f"$JS.API.CONSUMER.MSG.NEXT.{EVENTS}.{CYRILLIC.user}"
            await first.connection.publish(own, b"{}", reply=f"{BIDS}.OWNER-2")

            async def answered():
                receipts = await stream_messages(jetstream, EVENTS, "orem.auction.*.v1.*")
                letters = await stream_messages(jetstream, DEAD_LETTERS)
                return len(receipts) == 4 and len(letters) == 2 and letters

            seen["letters"] = await soon(answered)
            await third.connection.publish(pull, b"100", reply=CloseBidWindow.topic())
            await suite.submit(*submission(load_case(case).frames, close_windows=False))
            seen["commands"] = await stream_messages(jetstream, COMMANDS)
            seen["sealed events"] = await stream_messages(jetstream, EVENTS)
            seen["sealed inputs"] = await asyncio.to_thread(lambda: Results(suite.views).inputs())
            seen["overheard"] = eavesdropper.pending_msgs
            await suite.close_window("official", 2028)
            seen["inputs"] = await asyncio.to_thread(lambda: Results(suite.views).inputs())

    with guarded_server(folder) as site:
        run(play(site))
        yield site, seen


def test_a_participant_can_bid_only_for_its_own_plants(market):
    site, seen = market
    refusals = [
        e["data"] for e in heard_by(site, OWNER_1, "--from-start") if "refused" in e["type"]
    ]
    assert [each["reason"] for each in refusals] == [
        "unit D-1 is not registered to this participant at plant PLANT-D"
    ]
    assert sorted(seen["inputs"]["bids"]["unit"]) == ["A-1", "B-1", "E-1"]


def test_a_bids_sender_is_its_subject_and_not_its_body(market):
    letter = next(each for each in market[1]["letters"] if each.headers.get("ce-id") == "claimed")
    assert f"this body belongs on {BIDS}.OWNER-2" in letter.headers["orem-reason"]


def test_a_bids_time_is_the_servers_whatever_its_body_and_headers_say(market):
    time = market[1]["inputs"]["bids"].filter(unit="B-1")["submitted_at"].item()
    assert timedelta(0) < moscow_time(datetime.now(UTC)) - time < timedelta(hours=1)


def test_a_reply_address_leads_nowhere_outside_the_participants_account(market):
    subjects = {message.subject for message in market[1]["commands"]}
    assert subjects == {
        SubmitCase.topic(),
        f"{BIDS}.OWNER-1",
        f"{BIDS}.{subject_token(CYRILLIC.code)}",
    }
    assert market[1]["overheard"] == 0


def test_bids_stay_sealed_until_the_window_closes(market):
    seen = market[1]
    assert "bids" not in seen["sealed inputs"]
    assert not any(f'"{PRICE}'.encode() in event.data for event in seen["sealed events"])
    assert seen["inputs"]["bids"].filter(unit="A-1")["price"].item() == PRICE


def test_a_participant_hears_the_markets_events_and_its_own_and_no_other(market):
    site, _ = market
    topics = {kind.topic() for kind in events() if kind.__name__ in MARKET_EVENTS}
    assert len(topics) == len(MARKET_EVENTS)
    for outsider, plants in ((OWNER_2, set()), (CYRILLIC, {"PLANT-E"})):
        heard = heard_by(site, outsider, "--from-start")
        private = [event["data"] for event in heard if event["type"] not in topics]
        assert {data["participant"] for data in private} <= {outsider.code}
        assert {data["plant"] for data in private if "plant" in data} == plants
        assert "orem.auction.auction_cleared.v1" in {event["type"] for event in heard}


def test_a_consumer_goes_on_where_it_stopped_or_replays_from_the_start(market):
    site, _ = market
    first = heard_by(site, BILLING)
    assert first[0]["type"] == "orem.registry.case_registered.v1"
    assert [event["type"] for event in first].count("orem.auction.auction_cleared.v1") == 1
    assert heard_by(site, BILLING) == []
    assert heard_by(site, BILLING, "--from-start") == first


def test_a_command_beyond_a_users_rights_says_so(site):
    assert "this user is refused" in site.orem("operator", "dead-letters", "list", status=1)


def test_with_tls_the_server_is_checked_and_clear_text_is_refused(tmp_path, site):
    async def connect(url, settings, tls):
        password = settings.nats_password.get_secret_value()
        login = {"user": "admin", "password": password, "allow_reconnect": False}
        await (await nats.connect(url, tls=tls, **login)).close()

    with guarded_server(tmp_path, tls=True) as secure:  # provisioned over TLS
        settings = secure.settings("admin")
        run(connect(secure.url, settings, settings.tls()))
        with pytest.raises(ssl.SSLCertVerificationError):
            run(connect(secure.url, settings, ssl.create_default_context()))

        async def in_clear():
            reader, writer = await asyncio.open_connection(*secure.url[6:].split(":"))
            await reader.readline()
            password = settings.nats_password.get_secret_value()
            login = json.dumps({"user": "admin", "pass": password})
            writer.write(f"CONNECT {login}\r\nPING\r\n".encode())
            return await reader.read(1000)

        assert b"PONG" not in run(in_clear())
    with pytest.raises(nats.errors.SecureConnWantedError):
        run(connect(site.url, site.settings("admin"), settings.tls()))


def test_no_secret_has_a_default(tmp_path):
    bare = {name: value for name, value in os.environ.items() if not name.startswith("OREM_")}
    done = orem("serve", "auction", env=bare)
    assert done.returncode == 1
    assert "OREM_NATS_PASSWORD" in done.stderr and "OREM_DATABASE_URL" in done.stderr
    one, other = Credentials(), Credentials()
    one.write(tmp_path / "one")
    other.write(tmp_path / "other")
    passwords = [*one.passwords.values(), *other.passwords.values()]
    assert len(set(passwords)) == len(passwords) > 2 * len(INSIDERS)
    assert (tmp_path / "one").stat().st_mode & 0o077 == 0


def test_adding_a_user_keeps_the_passwords_and_a_revoked_one_is_refused(tmp_path):
    secrets = tmp_path / "secrets"
    assert orem("credentials", secrets, "--participant", "OWNER-1").returncode == 0
    before = Credentials.read(secrets).passwords
    changed = orem("credentials", secrets, "--participant", "OWNER-2", "--revoke", OWNER_1.user)
    assert changed.returncode == 0
    after = Credentials.read(secrets).passwords
    assert (after["auction"], OWNER_1.user in after) == (before["auction"], False)
    assert [file.stem for file in (secrets / "outsiders").iterdir()] == [OWNER_2.user]
    login = {"user": OWNER_1.user, "password": before[OWNER_1.user], "allow_reconnect": False}
    with (
        guarded_server(tmp_path, [OWNER_2]) as site,
        pytest.raises(nats.errors.Error, match="Authorization Violation"),
    ):
        run(nats.connect(site.url, **login))
