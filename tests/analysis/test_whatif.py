"""What-ifs and comparisons on the auction that is worked by hand."""

import json
import shutil
from decimal import Decimal

import pytest

from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_ZONES
from orem.common.errors import InputError
from orem.suite import catalogue
from orem.suite.analysis.breakeven import highest_selected_price
from orem.suite.analysis.changes import RetireUnit, SetBid, SetCells, SetParameter, UseEdition
from orem.suite.analysis.diff import diff
from orem.suite.analysis.local import run_whatif
from orem.suite.analysis.revisions import results_named, revisions
from orem.suite.explain import Explainer
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.workspace import stored_views
from tests.support import CASES, edit, orem, results_in, write_case


@pytest.fixture(scope="module")
def official(tmp_path_factory):
    folder = tmp_path_factory.mktemp("official")
    conditions = "year,gem,price_cap\n2028,A,160000"
    run_case(
        write_case(folder / "case", "auction-by-hand", gem_conditions=conditions), folder / "out"
    )
    return folder


@pytest.fixture
def out(official, tmp_path):
    return shutil.copytree(official, tmp_path / "copy") / "out"


def prices(results):
    return results.frame(AUCTION_ZONES)["price"].to_list()


def test_a_changed_bid_shows_who_gains_and_leaves_the_official_results(out):
    done = orem("whatif", "--out", out, "--bid", "C=192 000", "--json")
    found = json.loads(done.stdout)
    assert [(t["table"], t["count"]) for t in found["inputs"]] == [("bids", 1)]
    # OWNER-1 sells 600 + 60 + 50 + 50 MW for 12 months at 2,000 roubles more.
    assert [(g["participant"], g["gain"]) for g in found["gains"]] == [("OWNER-1", "18240000.00")]
    with stored_views(out) as views:
        assert prices(Results(views)) == [190_000, 270_000]
        assert len(revisions(views)) == 1
        tree = Explainer(Results(views, "whatif")).explain("bids", "price", {"unit": "C-1"})
        assert tree["source"]["file"] == "bids.csv (what-if)"


def test_a_retired_unit_takes_its_gem_and_bid_with_it(out):
    run_whatif(out, "no D", [RetireUnit("D-1")])
    with stored_views(out) as views:
        changed = Results(views, "no D")
        # Zone 2 has 350 + 40 + 20 imported = 410 MW: 300,000 + 90 × 1,500.
        assert prices(changed)[1] == 435_000
        assert "D" not in changed.frame(AUCTION_GEMS)["gem"]


def test_any_input_cell_can_be_changed(out):
    run_whatif(out, "closed", [SetCells("transfer_limits", "limit_mw", "0", {"from_zone": "1"})])
    with stored_views(out) as views:
        assert prices(Results(views, "closed")) == [185_000, 280_000]  # each zone alone


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("official", SetBid("C", "5"), "cannot be named"),
        ("x", SetBid("С", "5"), "did you mean 'C'"),
        ("x", SetBid("C", "cheap"), "is not a number"),
        ("x", SetCells("demand", "price_2", "999999"), "must not be above price_1"),
        ("x", SetCells("demand", "hydro_cap_mw", "", {"zone": "2"}), "hydro_cap_mw"),
        ("x", SetCells("auction_zones", "price", "1"), "it is calculated"),
        ("x", SetParameter("nothing", "1"), "there is no parameter"),
        ("x", UseEdition("future"), "has an edition 'future'"),
    ],
)
def test_a_bad_change_is_refused_and_stores_nothing(out, name, change, message):
    with pytest.raises(InputError, match=message):
        run_whatif(out, name, [change])
    with stored_views(out) as views:
        assert views["registry"].scenarios() == ["official"]


@pytest.mark.parametrize(
    ("gem", "price"),
    [
        ("C", "194999.99"),  # 1,010 − 20 exported = 990 MW before it, where demand is 195,000
        ("E", "269999.99"),  # 500 + 20 imported = 520 MW before it
        ("A", "160000.00"),  # its cap
        ("HYDRO", "1.00"),
        ("DPM", None),
    ],
)
def test_the_highest_price_at_which_a_gem_is_still_selected(official, gem, price):
    with results_in(official / "out") as results:
        assert highest_selected_price(results, gem).price == (price and Decimal(price))


def test_any_two_revisions_are_compared_with_the_inputs_that_caused_it(out):
    case = out.parent / "case"
    run_case(case, out)  # no revision
    for old, new in (("190000", "191000"), ("191000", "193000")):
        edit(case / "bids.csv", old, new)
        run_case(case, out)
    with stored_views(out) as views:
        assert [r.changed_inputs for r in revisions(views)[1:]] == [["bids"], ["bids"]]
        found = diff(results_named(views, "1"), results_named(views, "official@3"))
        second = Explainer(results_named(views, "2")).explain(
            "auction_zones", "price", {"zone": "1"}
        )
    (cause,) = found.inputs[0].listed()
    assert (cause.key["unit"], cause.before, cause.after) == ("C-1", "190000.00", "193000.00")
    assert second["value"] == "191000.00"
    assert "2028 1: price 191000.00 → 193000.00 (+2000.00)" in orem("diff", "--out", out).stdout


def test_a_changed_parameter_moves_money_between_participants_and_posts_the_difference(tmp_path):
    """The refusal factor goes from 0.25 to 0.5, so each sum doubles but for its rounding."""
    run_case(CASES / "must-run-refusal", tmp_path)
    run_whatif(tmp_path, "double", [SetParameter("refusal_factor", "0.5")])
    with stored_views(tmp_path) as views:
        official, changed = Results(views), Results(views, "double")
        gains = diff(official, changed).gains
        before, after = (each.frame(catalogue.table("ledger")) for each in (official, changed))
    assert gains and sum(each.gain for each in gains) == 0
    assert all(abs(each.after - 2 * each.before) < 1 for each in gains)
    # The what-if starts from the official ledger, and only adds to it.
    assert before.join(after, on=before.columns, how="anti", nulls_equal=True).is_empty()
    assert after.height > before.height


def test_the_old_edition_has_no_hydro_cap(out):
    """Zone 2 counts all 400 MW of its hydro, and with D stands at 550 MW, not 500."""
    run_whatif(out, "old", [UseEdition("old", "A3")])
    with stored_views(out) as views:
        results = Results(views, "old")
        assert results.frame(AUCTION_ZONES)["supply_mw"][1] == 550
        # With 20 MW of import: 300,000 − 70 × 1,500.
        assert prices(results)[1] == 195_000
        assert "A3 is forced to its old edition" in results.notices
