"""The stores on a real PostgreSQL, and the image on its own, through testcontainers."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import SQLModel
from testcontainers.core.container import DockerContainer

from orem.common.contracts.base import SERVICES
from orem.common.store.database import Store
from orem.suite.analysis.revisions import revisions
from orem.suite.cases import load_case, submission
from orem.suite.operations.backup import back_up
from orem.suite.operations.credentials import Credentials
from orem.suite.operations.export import export_results
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.running import running_suite
from tests.containers.engine import DEPLOY
from tests.operations.deployment import (
    eventually,
    free_ports,
    guarded_server,
    run,
    services,
)
from tests.released.stores import JANUARY, load_released, unpacked
from tests.support import CASES, explain, read_rows

pytestmark = pytest.mark.timeout(900, func_only=True)
CASE = CASES / "auction-by-hand"


@pytest.fixture
def urls(images, tmp_path):
    [port] = free_ports(1)
    credentials = Credentials(database_host=f"127.0.0.1:{port}")
    credentials.write(tmp_path / "database")
    lines = (tmp_path / "database" / "postgres.env").read_text().split()
    postgres = (
        DockerContainer(images["OREM_POSTGRES_IMAGE"])
        .with_envs(**dict(line.split("=") for line in lines))
        .with_volume_mapping(str(DEPLOY / "databases.sql"), "/docker-entrypoint-initdb.d/orem.sql")
        .with_kwargs(mem_limit="512m")
    )
    postgres.ports["5432/tcp"] = ("127.0.0.1", port)  # `with_bind_ports` binds every address

    def answers():
        with suppress(psycopg.OperationalError):
            psycopg.connect(credentials.database_url("settlement"), connect_timeout=5).close()
            return True

    with postgres:
        eventually(answers, 300, every_s=0.5)
        yield {name: credentials.database_url(name) for name in SERVICES}


def test_replicas_migrate_at_once_and_their_writes_take_turns(urls):
    def count(_):
        with closing(Store("auction", urls["auction"])) as store:
            for _ in range(25):
                with store.write() as transaction:
                    transaction.touch("official")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(4)))
    with closing(Store("auction", urls["auction"])) as store, store.read() as transaction:
        assert transaction.scenario("official").touched == 100


def test_the_released_databases_are_upgraded_by_two_replicas_and_go_on(urls, tmp_path):
    folder = unpacked(tmp_path) / "revised-limit-not-billed"
    load_released(folder, urls)
    back_up(urls, tmp_path / "before")
    posted = read_rows(folder / "ledger.csv")

    async def go_on(site):
        async with (
            services(site, urls, SERVICES * 2) as runtimes,
            running_suite(site.settings("operator")) as suite,
        ):
            opened = await suite.settled("official")
            assert "corrects the charges for 2025-02" in " ".join(opened["ledger"].notices)
            reports = await suite.submit(*submission(load_case(correction).frames))
            assert reports["ledger"].status == "unchanged"
            results = Results(suite.views, reports=reports)
            await asyncio.to_thread(export_results, results, tmp_path / "upgraded")
            assert len(await asyncio.to_thread(revisions, suite.views)) == 4
            for runtime in runtimes:
                with runtime.store.snapshot() as connection:
                    gaps = compare_metadata(
                        MigrationContext.configure(connection), SQLModel.metadata
                    )
                # The models of all services are loaded here, and a database has only its own.
                assert [gap for gap in gaps if "column" in str(gap[0])] == []

    correction = JANUARY.with_name("3-jan-corrected")
    with guarded_server(tmp_path) as site:
        run(go_on(site))
    back_up(urls, tmp_path / "after")
    for out in (folder, tmp_path / "after"):
        run_case(correction, out)
        assert read_rows(out / "ledger.csv") == read_rows(tmp_path / "upgraded" / "ledger.csv")
    assert all(row in read_rows(folder / "ledger.csv") for row in posted)
    limit = explain(
        tmp_path / "before", "limit_history", "registered_mw", month="2025-02", unit="U"
    )
    assert limit["value"] == "5.000"


def test_the_image_runs_a_case_by_itself_with_no_network_and_no_root(images):
    container = (
        DockerContainer(images["OREM_IMAGE"])
        .with_volume_mapping(str(CASE), "/case")
        .with_command("run /case --out out")
        .with_kwargs(network_mode="none", mem_limit="1g")
    )
    with container:
        inner = container.get_wrapped_container()
        assert inner.wait(timeout=600)["StatusCode"] == 0, inner.logs()
        assert b"zone 1: price 190000.00" in inner.logs()
        assert inner.attrs["Config"]["User"] == "10001"
