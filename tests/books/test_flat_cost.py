"""Interest on a debt that is never paid issues every old month's statements again."""

import pytest

from orem.suite import catalogue
from tests.books.small_market import MONTHS, frame
from tests.in_memory import Market
from tests.rules.payments import cycle


@pytest.fixture(scope="module")
def results():
    market = Market()
    for month in MONTHS[:3]:
        owed = cycle.frame("obligations", f"{month},dpm,A,S,{month}-14,1000000,")
        market.run(
            {
                "obligations": owed,
                "peaks": frame("peaks", [f"{month},CA,A,1,F,R,1"]),
                "interest_periods": frame("interest_periods", [month]),
                "parameters": frame("parameters", ["interest_daily_fraction,2019-01-01,0.005"]),
            }
        )
    return market.results()


def test_the_statements_and_their_report_share_one_blob(results):
    slices = results.slices(catalogue.table("statements"))
    announced = results.reports["statements"].outputs["statements"]
    assert [(e.period, e.ref.digest) for e in slices] == [(m, announced.digest) for m in MONTHS[:3]]


def test_the_old_months_inputs_are_not_shown(results):
    assert [each.period for each in results.slices(catalogue.table("peaks"))] == [MONTHS[2]]
