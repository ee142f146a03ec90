"""S1, S4 and S6 a month at a time: what a month takes from other periods."""

from tests.rules.capacity import test_dpm as dpm
from tests.rules.capacity import test_moves as moves
from tests.rules.capacity import test_refusals as refusals
from tests.rules.capacity.bills import Bill


def worked_out(bill, calculation):
    results = bill.market.results()
    runs = results.runs_of(results.reports[calculation]).runs
    return [period for period, run in runs.items() if run.entry == results.books.entry]


def test_s1_a_refusal_follows_its_delivery_years_volumes_and_no_others():
    volumes = Bill({"auction_volumes": refusals.volumes(2020)})
    bill = Bill(refusals.case(year=2020), volumes, auction_volumes=None)
    assert refusals.total(bill) == "30000.00"  # 0.25 × 1000 × 12 × 10
    assert not worked_out(Bill({"auction_volumes": refusals.volumes(2021)}, bill), "refusal_totals")
    assert refusals.total(Bill({"auction_volumes": refusals.volumes(2020, 5)}, bill)) == "15000.00"


def test_s4_only_april_2017_rests_on_the_month_befores_price():
    bill = None
    for month in ("2017-03", "2017-04", "2017-05"):
        bill = Bill(dpm.case(month), bill)
    bill = Bill(dpm.case("2017-03"), bill, dpm_prices=dpm.PRICES + "2017-03,D,80")
    assert bill.rows("dpm_payments", "amount")[3:] == ["40.00", "40.00", "120.02"]
    bill = Bill(dpm.case("2017-04"), bill, dpm_prices=dpm.PRICES + "2017-04,D,90")
    assert worked_out(bill, "dpm_payments") == ["2017-04"]


def march_after_february(change, units):
    march = moves.case(change)
    february = {name: text.replace("2025-03,", "2025-02,") for name, text in march.items()}
    return Bill(march, Bill(february), units=units(march["units"]), unit_changes=None)


def test_s6_a_volume_follows_a_move_that_a_later_register_already_shows():
    bill = march_after_february(moves.MOVE, lambda text: text.replace("M2,G1,P,S", "M2,G2,P,T"))
    assert bill.rows("capacity_sales", "gtp seller amount") == ["G1 S 50.00", "G2 T 150.00"]


def test_s6_a_later_register_may_omit_a_retired_unit():
    bill = march_after_february("2025-02-10,U3,retirement,,", lambda text: text.rsplit("\n", 1)[0])
    assert bill.rows("capacity_sales", "gtp seller amount") == ["G1 S 100.00", "G2 T 0.00"]
    tree = bill.market.explain("capacity_sales", "seller", month="2025-03", gtp="G2")
    assert [step["value"] for step in tree["inputs"]] == ["T"]


def test_s6_tells_of_a_gtp_that_has_a_volume_only_in_other_months():
    case = moves.case()
    case["auction_volumes"] = case["auction_volumes"].replace("2025-03,G2", "2025-04,G2")
    assert Bill(case).noticed("lacks a row of 2025-03 for these GTPs")
