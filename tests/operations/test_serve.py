"""`orem serve` as five processes, and the commands that talk to them."""

import json
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from orem.common.contracts.base import SERVICES
from orem.common.messaging import queries
from orem.common.messaging.client import Client
from orem.suite.explain import Explainer
from orem.suite.results import Results
from orem.suite.running import connection_to, remote_views
from tests.operations.deployment import (
    OWNER_1,
    assert_same_tables,
    bid,
    eventually,
    free_ports,
    get,
    guarded_server,
    open_case,
    run,
    sqlite_urls,
)
from tests.support import CASES, OREM, assert_matches, explain, orem, read_rows, write_case

CASE = CASES / "auction-by-hand"


@dataclass
class Served:
    process: subprocess.Popen
    port: int
    log: Path

    def lines(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def await_ready(self):
        eventually(lambda: get(self.port, "/readyz")[0] == 200)


@contextmanager
def served(site, folder, name, **more):
    [port], log = free_ports(1), folder / f"{name}.log"
    settings = {"OREM_DATABASE_URL": sqlite_urls(folder)[name], "OREM_HTTP_PORT": port} | more
    environment = site.environment(name, **settings)
    with (
        log.open("w") as file,
        subprocess.Popen([*OREM, "serve", name], env=environment, stdout=file, stderr=file) as each,
    ):
        try:
            yield Served(each, port, log)
        finally:
            each.kill()


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with guarded_server(folder) as site, ExitStack() as stack:
        processes = {name: stack.enter_context(served(site, folder, name)) for name in SERVICES}
        for each in processes.values():
            each.await_ready()
        said = site.orem("operator", "submit", CASE, "--out", folder / "submitted")
        assert "Auction 2028, zone 1: price 190000.00" in said
        assert orem("run", CASE, "--out", folder / "run").returncode == 0
        yield site, processes, folder


def test_submit_and_results_write_the_bytes_of_orem_run(suite):
    site, _, folder = suite
    site.orem("operator", "results", "--out", folder / "fetched")
    assert_matches(CASE / "expected", folder / "fetched")
    assert_same_tables(folder / "submitted", folder / "run")
    assert_same_tables(folder / "fetched", folder / "run")
    assert "a run of its own" in site.orem("operator", "results", "--out", folder / "run", status=2)


def test_a_figure_is_explained_over_nats_as_from_the_stores(suite, monkeypatch):
    site, _, folder = suite
    monkeypatch.setattr(queries, "_CELLS_PER_QUESTION", 2)
    with remote_views(site.settings("console")) as views:
        key = {"year": "2028", "zone": "1"}
        tree = Explainer(Results(views)).explain("auction_zones", "price", key)
        with pytest.raises(LookupError):
            views["auction"].blob("0" * 64)
    assert tree == explain(folder / "run", "auction_zones", "price", **key)


def test_a_refused_case_and_an_unknown_scenario_end_with_status_2(suite, tmp_path):
    site, _, _ = suite
    case = write_case(tmp_path / "case", "auction-by-hand", demand=None)
    assert "demand" in site.orem("operator", "submit", case, "--scenario", "partial", status=2)
    said = site.orem("operator", "results", "--out", tmp_path, "--scenario", "oficial", status=2)
    assert "did you mean 'official'" in said


def test_submit_leaves_an_open_window_open_and_close_window_clears_it(suite, tmp_path):
    site, _, _ = suite
    live = ("--scenario", "live")
    assert "Auction" not in site.orem("operator", "submit", open_case(tmp_path / "case"), *live)
    assert "no auction is announced" in site.orem("operator", "close-window", 2029, *live, status=2)

    async def send_bid():
        async with connection_to(site.settings(OWNER_1)) as connection:
            await Client(connection).send(bid("A", 150_000, scenario="live"))

    run(send_bid())
    assert "Auction 2028, zone 1" in site.orem("operator", "close-window", 2028, *live)
    site.orem("operator", "results", "--out", tmp_path / "out", *live)
    gems = read_rows(tmp_path / "out" / "auction_gems.csv")
    assert [row["gem"] for row in gems if row["status"] == "selected"] == ["A"]


def test_metrics_and_logs_tell_of_each_calculation_and_hold_no_figure(suite):
    auction = suite[1]["auction"]
    status, metrics = get(auction.port, "/metrics")
    assert status == 200
    assert 'orem_calculation_seconds_count{calculation="clearing",status="calculated"}' in metrics
    assert 'orem_deliveries_total{outcome="dead"} 0.0' in metrics
    assert all(name in metrics for name in ("orem_ready 1.0", "orem_backlog{", "orem_outbox "))
    line = next(line for line in auction.lines() if line.get("calculation") == "clearing")
    assert (line["service"], line["scenario"], line["status"]) == (
        "auction",
        "official",
        "calculated",
    )
    assert len(line["trace_id"]) == 32
    assert "violation" not in auction.log.read_text()
    assert "190000" not in auction.log.read_text()
    assert (
        suite[0].settings("auction").nats_password.get_secret_value() not in auction.log.read_text()
    )


def test_a_service_waits_for_its_streams_stops_cleanly_and_is_missed(tmp_path):
    with (
        guarded_server(tmp_path, provisioned=False) as site,
        served(site, tmp_path, "registry") as registry,
    ):
        eventually(lambda: "orem provision" in get(registry.port, "/readyz")[1])
        assert [get(registry.port, path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
        site.orem("admin", "provision")
        registry.await_ready()
        said = site.orem("operator", "submit", CASE, "--timeout", 3, status=1)
        assert "the auction service does not answer" in said
        registry.process.send_signal(signal.SIGTERM)
        assert registry.process.wait(60) == 0
    assert [line["message"] for line in registry.lines()][-2:] == ["stopping", "stopped"]


def test_a_service_without_its_broker_is_alive_and_unready_and_still_stops(tmp_path):
    with ExitStack() as stack:
        with guarded_server(tmp_path) as site:
            connected = stack.enter_context(served(site, tmp_path, "demand"))
            connected.await_ready()
        late = stack.enter_context(served(site, tmp_path, "auction"))
        eventually(lambda: get(connected.port, "/readyz") == (503, "not connected to NATS\n"))
        eventually(lambda: get(late.port, "/readyz") == (503, "waiting for NATS\n"))
        for each in (connected, late):
            assert get(each.port, "/healthz")[0] == 200
            each.process.send_signal(signal.SIGTERM)
            assert each.process.wait(60) == 0
            assert each.lines()[-1]["message"] == "stopped"
