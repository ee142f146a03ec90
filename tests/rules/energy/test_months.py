"""S7, S8 and S12 a month at a time: what a month takes from other periods."""

from orem.settlement.calculations.energy.balancing import BALANCING
from orem.settlement.calculations.energy.losses import LOSSES
from orem.settlement.calculations.energy.preliminary import PRELIMINARY
from tests.in_memory import Market
from tests.support import CASES, write_case

HEAD = "gtp,hour,planned_mwh,own_mwh,external_mwh,own_cost,external_cost\n"


def column(market, table, name, **match):
    return [str(value) for value in market.table(table).filter(True, **match)[name]]


def worked_out(results, calculation):
    runs = results.runs_of(results.reports[calculation.name]).runs
    return [period for period, run in runs.items() if run.entry == results.books.entry]


def test_s7_one_error_is_tested_whole_across_the_months_of_the_books(tmp_path):
    market = Market(PRELIMINARY)

    def run(month, error, claim):
        case = write_case(
            tmp_path,
            balancing_gtps="gtp,participant,zone,role\nA,P,1,generation",
            deviations=f"{HEAD}A,{month}-01T00:00,100,2,-3,200,450",
            balancing_corrections=f"month,error,gtp,claim\n{month},{error},A,{claim}",
        )
        return market.run(case)

    run("2025-09", "E", 30_000_000)
    other = run("2025-10", "OTHER", 30_000_000)
    assert worked_out(other, PRELIMINARY) == list(other.reports[PRELIMINARY.name].periods)
    assert worked_out(other, PRELIMINARY) == ["2025-10"]
    assert worked_out(run("2025-11", "E", "20000000.01"), PRELIMINARY) == ["2025-09", "2025-11"]
    assert column(market, "balancing_preliminary", "claim") == ["200.00", "30000200.00", "200.00"]
    assert market.explain("balancing_preliminary", "claim", month="2025-09")["value"] == "200.00"
    run("2025-11", "E", 20_000_000)
    assert column(market, "balancing_preliminary", "claim")[::2] == ["30000200.00", "20000200.00"]


def test_s8_a_month_without_totals_is_doubted_when_another_has_them(tmp_path):
    market = Market(PRELIMINARY, BALANCING)
    gtps = "gtp,participant,zone,role\nA,P,1,generation\nB,Q,1,consumption"
    hours = "A,2025-09-01T00:00,100,2,0,200,0\nB,2025-09-01T00:00,100,2,0,200,0"
    market.run(write_case(tmp_path / "a", market_totals="month,zone,imbalance\n2025-08,1,-1"))
    results = market.run(write_case(tmp_path / "b", balancing_gtps=gtps, deviations=HEAD + hours))
    assert any("another month has its totals" in each.text for each in results.all_caveats)


def test_s12_a_tariff_follows_last_months_cost_and_the_repairs_of_m_minus_2(tmp_path):
    market = Market(LOSSES)
    market.run(CASES / "grid-losses")

    def add(**tables):
        return market.run(write_case(tmp_path / str(len(market.blobs)), **tables), mode="add")

    costs = (CASES / "grid-losses" / "loss_costs.csv").read_text("utf-8")
    assert not worked_out(add(loss_costs=costs.splitlines()[0] + "\n2025-09,A,1,1"), LOSSES)
    assert not worked_out(add(repair_factors="month,zone,factor\n2025-08,1,5"), LOSSES)
    add(repair_factors="month,zone,factor\n2025-07,1,1")
    assert column(market, "loss_tariffs", "cost", region="A") == ["112030.00"]  # 100 000 × 1.1203
    add(loss_costs=costs.replace("A,30000,70000", "A,30000,170000"))
    assert column(market, "loss_tariffs", "cost", region="A") == ["224060.00"]
