"""A removed scenario is gone from every service, and its name can be used afresh."""

import asyncio

import pytest

from orem.common.errors import InputError
from orem.suite import catalogue
from orem.suite.analysis.revisions import revisions
from orem.suite.cases import load_case, submission
from orem.suite.local import local_suite
from orem.suite.results import Results
from tests.support import CASES

LEDGER, ZONES = catalogue.table("ledger"), catalogue.table("auction_zones")


def case(name, scenario="official", based_on=None, **options):
    command, blobs = submission(load_case(CASES / name).frames, scenario, **options)
    return command.model_copy(update={"based_on": based_on}), blobs


def in_suite(folder, work):
    async def main():
        async with local_suite(folder) as suite:
            await work(suite)

    asyncio.run(main())


def test_a_case_after_a_removal_inherits_nothing_and_what_ifs_go_with_their_base(tmp_path):
    async def work(suite):
        await suite.submit(*case("capacity-bill"))
        await suite.submit(*case("capacity-bill", "try", "official"))
        await suite.submit(*case("payment-cycle", "apart"))
        await suite.remove("official")
        for view in suite.views.values():
            assert (view.scenarios(), view.case("try"), view.latest("try")) == (["apart"], None, [])
        with pytest.raises(InputError, match="there is no scenario 'try'"):
            await suite.remove("try")
        await suite.submit(*case("payment-cycle"))
        again, apart = Results(suite.views), Results(suite.views, "apart")
        assert again.frame(LEDGER).equals(apart.frame(LEDGER))
        assert (again.notices, len(revisions(suite.views))) == (apart.notices, 1)

    in_suite(tmp_path, work)


def test_a_removal_opens_the_bid_windows_again(tmp_path):
    async def work(suite):
        await suite.submit(*case("auction-by-hand"))
        assert Results(suite.views).has(ZONES)
        await suite.remove("official")
        await suite.submit(*case("auction-by-hand", close_windows=False))
        assert not Results(suite.views).has(ZONES)

    in_suite(tmp_path, work)
