"""The commands themselves, and taking back an entry in the real services."""

import asyncio

import pytest

from orem.common.errors import InputError
from orem.suite.books.trial import calculated, keep_if_sound
from orem.suite.cases import load_case, submission
from orem.suite.local import local_suite
from orem.suite.results import Results
from tests.operations.deployment import guarded_server, run, services, sqlite_urls
from tests.support import orem, read_rows, write_case
from tests.surfaces.months import month, telemetry


def test_a_folder_is_started_a_table_at_a_time_and_a_refusal_stores_nothing(tmp_path):
    case, out = month(tmp_path / "jan", 1), tmp_path / "out"
    first = orem("add", case / "gtp_months.csv", "--out", out)
    assert first.returncode == 0, first.stderr
    assert "2025-01 is waiting: " in first.stdout and "table units is missing" in first.stdout
    assert orem("add", case, "--out", out).returncode == 0
    assert read_rows(out / "gtp_limits.csv")[0]["limit_mw"] == "20.000"
    listed = orem("periods", "--out", out).stdout
    stray = write_case(tmp_path / "stray", telemetry="\n".join(telemetry(1, 0).split()[:2]))
    refused = orem("add", stray / "telemetry.csv", "--out", out)
    assert refused.returncode == 2 and "--replace" in refused.stderr
    assert orem("periods", "--out", out).stdout == listed
    replaced = orem("add", stray / "telemetry.csv", "--out", out, "--replace")
    assert "are withdrawn: 743" in replaced.stderr


def test_with_no_folder_and_no_suite_it_says_how_to_name_one(monkeypatch):
    monkeypatch.delenv("OREM_NATS_URL", raising=False)
    done = orem("withdraw", "2025-01")
    assert done.returncode == 2 and "--out" in done.stderr


def test_an_entry_that_is_refused_after_its_trial_is_taken_back(tmp_path):
    sound, bad = (
        submission(load_case(month(tmp_path / name, 1, **changed)).frames)
        for name, changed in (("sound", {}), ("bad", {"mw": 96, "units": None}))
    )

    async def enter():
        async with local_suite(tmp_path / "store") as suite:
            before = await calculated(suite, *sound, lambda _: None)
            with pytest.raises(InputError, match="units is missing"):
                await keep_if_sound(suite, await calculated(suite, *bad, lambda _: None))
            after = Results(suite.views)
            after.raise_for_status()
            assert after.books.tables == before.books.tables
            assert after.tables == before.tables
            assert all(after.frame(each).equals(before.frame(each)) for each in before.tables)

    (tmp_path / "store").mkdir()
    asyncio.run(enter())


def test_without_a_folder_the_commands_work_on_the_running_suite(tmp_path):
    case, to = month(tmp_path / "jan", 1), tmp_path / "fetched"
    bad = write_case(tmp_path / "bad", declared_limits="month,unit,limit_mw\n2025-01,X,5")

    def use(site):
        site.orem("operator", "add", case, "--to", to)
        assert read_rows(to / "gtp_limits.csv")[0]["limit_mw"] == "20.000"
        site.orem("operator", "add", bad, status=2)
        site.orem("operator", "close", "01.2025")
        assert "2025-01, closed, revision 1" in site.orem("operator", "periods")

    async def with_services(site):
        async with services(site, sqlite_urls(tmp_path / "stores")):
            await asyncio.to_thread(use, site)

    with guarded_server(tmp_path) as site:
        run(with_services(site))
