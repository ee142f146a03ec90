"""The whole Compose file, with TLS and traces, from its first case to a restored backup."""

import json
import os
from collections import defaultdict

import psycopg
import pytest

from orem.common.contracts.base import SERVICES
from orem.common.messaging.streams import COMMANDS, DEAD_LETTERS, EVENTS, TABLES_STREAM
from orem.suite.running import connection_to
from tests.containers.stack import NODES, compose_up
from tests.operations.deployment import OUTSIDERS, assert_same_tables, eventually, get, persist, run
from tests.support import orem

pytestmark = pytest.mark.timeout(1200, func_only=True)
# What a span may say. None of them is a figure.
SPAN_ATTRIBUTES = {"service", "scenario", "message_id", "report", "revision", "status"}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose")
    assert orem("example", folder / "case").returncode == 0
    with compose_up(folder, OUTSIDERS, tls=True, traces=True) as stack:
        stack.access.orem("operator", "submit", folder / "case", "--out", folder / "submitted")
        yield stack


def test_the_example_on_postgresql_has_the_bytes_of_orem_run_on_sqlite(stack):
    assert orem("run", stack.folder / "case", "--out", stack.folder / "run").returncode == 0
    assert_same_tables(stack.folder / "submitted", stack.folder / "run")


def test_each_stream_has_three_copies_on_servers_that_sync_every_write(stack):
    async def copies():
        async with connection_to(stack.access.settings("admin")) as connection:
            assert connection.connected_url.hostname == "127.0.0.1"
            streams = (COMMANDS, EVENTS, DEAD_LETTERS, TABLES_STREAM)
            infos = [await connection.jetstream().stream_info(name) for name in streams]
        return [{i.cluster.leader, *(peer.name for peer in i.cluster.replicas)} for i in infos]

    assert run(copies()) == [set(NODES)] * 4
    for node in NODES:
        ask = f"import urllib.request as u; print(u.urlopen('http://{node}:8222/varz').read().decode())"
        told = json.loads(stack.container("demand").exec_run(["python", "-Sc", ask]).output)
        assert told["jetstream"]["config"]["sync_always"]
        assert told["tls_required"] and told["cluster"]["tls_required"]


def test_each_service_is_ready_unprivileged_and_shut_out_of_the_others_databases(stack):
    for name in SERVICES:
        container = stack.container(name)
        eventually(lambda each=name: stack.is_healthy(each), every_s=1)
        assert container.exec_run(["id", "-u"]).output == b"10001\n"
        with stack.database(name, user=name) as database:
            assert database.execute("SELECT count(*) FROM reports").fetchone()[0]
        for other in set(SERVICES) - {name}:
            with pytest.raises(psycopg.OperationalError, match="permission denied for database"):
                stack.database(other, user=name)


def test_the_console_answers(stack):
    eventually(lambda: stack.is_healthy("console"), every_s=1)
    assert get(stack.console_port, "/signin")[0] == 200


def test_one_trace_spans_all_five_services_and_holds_no_figure(stack):
    def traces():
        spans, calculating = stack.log(stack.container("traces")), defaultdict(set)
        for span in (span for span in spans if span["name"].startswith("calculate")):
            calculating[span["trace"]].add(span["service"])
        return sum(map(len, calculating.values())) >= len(SERVICES) and (spans, calculating)

    spans, calculating = eventually(traces, every_s=1)
    assert list(calculating.values()) == [{f"orem-{name}" for name in SERVICES}]
    named = {name.removeprefix("orem.") for span in spans for name in span["attributes"]}
    assert named <= SPAN_ATTRIBUTES
    assert not any(span["events"] for span in spans)


def test_a_participant_is_added_to_the_running_suite(stack):
    assert orem("credentials", stack.access.secrets, "--participant", "NEW").returncode == 0
    for node in NODES:
        stack.compose("restart", node)
    stack.provision()

    async def first_event():
        async with connection_to(stack.access.settings("participant-NEW")) as connection:
            events = await connection.jetstream().pull_subscribe_bind("participant-NEW", EVENTS)
            return (await persist(events.fetch, 120))[0]

    assert run(first_event()).headers["ce-specversion"] == "1.0"


def test_a_backup_brings_the_suite_back_after_every_volume_is_lost(stack):
    backups = stack.folder / "backups"
    backups.mkdir()
    admin = (
        "run",
        "--rm",
        "-T",
        "--no-deps",
        "-u",
        os.getuid(),
        "-v",
        f"{backups}:/backups",
        "provision",
    )
    stack.compose(*admin, "backup", "/backups/first")
    demand = stack.container("demand")
    demand.stop(timeout=60)
    assert (demand.wait()["StatusCode"], stack.log(demand)[-1]["message"]) == (0, "stopped")
    stack.compose("down", "--volumes", "--timeout", 0)

    stack.compose("up", "--detach", "postgres")
    ready = ["pg_isready", "--host", "127.0.0.1"]
    eventually(lambda: stack.container("postgres").exec_run(ready).exit_code == 0, 300, every_s=1)
    stack.compose(*admin, "restore", "/backups/first")
    stack.compose("up", "--detach", *SERVICES)
    for name in SERVICES:
        stack.await_started(stack.container(name))
    stack.container("nats-1").kill()
    # The case once more, on two servers: each service stores new reports, and nothing is revised.
    stack.access.orem("operator", "submit", stack.folder / "case", "--out", stack.folder / "again")
    assert_same_tables(stack.folder / "again", stack.folder / "submitted")
    with stack.database("auction") as database:
        query = "SELECT status FROM reports WHERE calculation = 'clearing' ORDER BY number"
        assert database.execute(query).fetchall() == [("calculated",), ("unchanged",)]
