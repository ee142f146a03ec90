"""`orem console`, under its own NATS credentials, beside services that run elsewhere."""

import asyncio

from tests.console.running import console_at
from tests.operations.deployment import guarded_server, run, services, sqlite_urls
from tests.support import CASES, orem


def test_the_console_works_through_the_broker_and_says_when_a_service_is_away(tmp_path):
    def use(console):
        assert console.upload(CASES / "auction-by-hand")["stage"] == "done"
        assert [row["price"] for row in console.rows("auction_zones")] == ["190000.00", "270000.00"]
        assert "the bid of GEM C sets the price" in console.client().get("/auction").text
        assert console.client().get("/").status_code == 200

    async def with_services(site, console):
        async with services(site, sqlite_urls(tmp_path / "stores")):
            await asyncio.to_thread(use, console)

    with guarded_server(tmp_path) as site:
        variables = site.environment("console")
        with console_at(tmp_path / "console", command="console", **variables) as console:
            away = console.client().get("/")
            assert (away.status_code, "does not answer" in away.text) == (503, True)
            run(with_services(site, console))


def test_the_console_alone_has_no_default_suite(tmp_path):
    done = orem("console", "--out", tmp_path, "--port", 0, env={"PATH": ""})
    assert (done.returncode != 0, "OREM_NATS_URL" in done.stderr) == (True, True)
