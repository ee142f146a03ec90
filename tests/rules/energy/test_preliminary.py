"""S7, and the hourly test of S8."""

from collections import Counter, defaultdict
from datetime import date, datetime

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.settlement.calculations.energy.preliminary import PRELIMINARY
from orem.settlement.rules.energy.direct import S10
from orem.settlement.rules.energy.dispatch import S11
from orem.settlement.rules.energy.hours import monthly_sums
from orem.settlement.rules.energy.imbalance import S8, S9
from orem.settlement.rules.energy.model import FIGURES
from orem.settlement.rules.energy.preliminary import S7, with_roubles
from orem.settlement.tables.energy import DEVIATIONS
from tests.rules.energy.support import Run, position

TABLE = "balancing_preliminary"
HEAD = "gtp,hour,planned_mwh,own_mwh,external_mwh,own_cost,external_cost\n"
ONE_HOUR = "A,2025-09-01T00:00,100,2,-3,200,450"


def run(deviations=ONE_HOUR, role="generation", **tables):
    gtps = f"gtp,participant,zone,role\nA,P,1,{role}\nB,P,2,generation"
    return Run(PRELIMINARY, balancing_gtps=gtps, deviations=HEAD + deviations, **tables)


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        # Up: own 2 for 200, external 1 for 70. Down: external 3 for 450, own 2 for 300.
        ("generation", "5.000 3.000 750.00 270.00"),
        ("import", "5.000 3.000 750.00 270.00"),
        ("consumption", "3.000 5.000 270.00 750.00"),
        ("export", "3.000 5.000 270.00 750.00"),
        ("regulated_load", "3.000 5.000 270.00 750.00"),
    ],
)
def test_s7_the_role_decides_the_side_and_nothing_is_netted(role, expected):
    done = run(f"{ONE_HOUR}\nA,2025-09-01T01:00,100,-2,1,300,70", role)
    assert done.rows(TABLE, *FIGURES, gtp="A") == [expected]
    assert done.rows(TABLE, "own_mwh", "external_mwh", gtp="A") == ["4.000 4.000"]


def test_s7_an_hour_belongs_to_the_month_in_which_it_starts():
    done = run("A,2025-09-30T23:00,9,1,0,10,0\nA,2025-10-01T00:00,9,2,0,30,0")
    assert done.rows(TABLE, "month", "claim", gtp="A") == ["2025-09-01 10.00", "2025-10-01 30.00"]
    hours = done.trace(TABLE, "claim", month="2025-10", gtp="A").inputs[0].inputs[1:]
    assert [cell["hour"] for cell in hours] == ["2025-10-01T00:00"]


# Plans of 50 and 100 put own deviations of 1 and 2 on the 2% threshold.
HOURS = st.dictionaries(
    st.tuples(
        st.sampled_from("AB"),
        st.sampled_from([(2025, 1), (2025, 12), (2026, 1)]),
        st.integers(0, 5),
    ),
    st.tuples(
        st.sampled_from([0, 50, 51, 100]),
        *[st.integers(-2, 2)] * 2,
        *[st.integers(0, 9)] * 2,
    ),
    max_size=36,
)


@given(HOURS)
def test_s7_a_months_sums_are_those_of_its_hours_taken_one_by_one(hours):
    rows, expected = [], defaultdict(Counter)
    for (gtp, month, hour), figures in hours.items():
        values = (gtp, datetime(*month, 1, hour), *figures)
        rows.append(dict(zip(DEVIATIONS.schema, values, strict=True)))
        plan, own, external, own_cost, external_cost = figures
        sums, disciplined = expected[date(*month, 1), gtp], abs(own) * 50 < plan
        sums.update(hours=1, own_mwh=abs(own), external_mwh=abs(external))
        sums.update(active_hours=int(bool(plan or own + external)))
        sums.update(disciplined_hours=int(disciplined), disciplined_mwh=plan * disciplined)
        for deviation, cost in ((own, own_cost), (external, external_cost)):
            supplied = deviation if gtp == "A" else -deviation
            if supplied > 0:
                sums.update(sold_mwh=supplied, claim=cost)
            elif supplied < 0:
                sums.update(bought_mwh=-supplied, obligation=cost)
    gtps = pl.DataFrame({"gtp": ["A", "B"], "role": ["generation", "consumption"]})
    found = monthly_sums(DEVIATIONS.frame(rows), gtps).to_dicts()
    assert len(found) == len(expected)
    assert {(row.pop("month"), row.pop("gtp")): Counter(row) for row in found} == expected


def test_s7_adds_bilateral_start_up_and_regulation_amounts():
    done = run(
        balancing_additions="""
        month,gtp,bilateral_bought_mwh,bilateral_sold_mwh,bilateral_obligation,bilateral_claim,\
start_up_claim,regulation_claim
        2025-09,A,0.5,0.25,50,20,1000,7
        2025-09,B,4,,,,,"""
    )
    # A: 3 + 0.5, 2 + 0.25, 450 + 50, 200 + 20 + 1000 + 7. B's free volume costs the one rouble.
    assert done.rows(TABLE, *FIGURES) == ["3.500 2.250 500.00 1227.00", "4.000 0.000 1.00 0.00"]


@pytest.mark.parametrize(
    ("second", "board", "counted"),
    [
        ("20000000.00", "false", True),
        ("20000000.01", "false", False),
        ("20000000.01", "true", True),
    ],
)
def test_s7_above_50_million_for_one_error_needs_the_board(second, board, counted):
    done = run(
        balancing_corrections=f"""month,error,gtp,obligation,claim,board_decision
        2025-09,E1,A,30000000,5,{board}
        2025-09,E1,B,{second},,{board}
        2025-09,E2,A,40000000,,"""
    )
    # E2 is another error, and E1's claims are tested apart: 450 + 40 M (+ 30 M), and 200 + 5.
    a, b = ("70000450.00", second) if counted else ("40000450.00", "0.00")
    assert done.rows(TABLE, "obligation", "claim") == [f"{a} 205.00", f"{b} 0.00"]
    assert any("the board has not decided" in notice for notice in done.notices) != counted


def test_s7_an_error_spread_over_months_is_one_error():
    corrections = "month,error,gtp,claim\n2025-09,E,A,30000000\n2025-10,E,A,30000000"
    done = run(balancing_corrections=corrections)
    assert done.rows(TABLE, "claim", gtp="A") == ["200.00"]


@pytest.mark.parametrize(
    ("before", "obligation", "claim"),
    [
        (position(), 0, 0),
        (position(bought=1), 1, 0),
        (position(sold=1), 0, 1),
        (position(bought=1, sold=1), 1, 1),  # the first rule leaves no zero for the second
        (position(1, 1, 0, 50), 1, 51),
        (position(1, 1, 50, 0), 51, 1),
        (position(1, 0, 0, 50), 1, 50),
        (position(0, 1, 50, 0), 50, 1),
        (position(1, 1, "0.01", "0.01"), "0.01", "0.01"),
    ],
)
def test_s7_one_rouble_rules(before, obligation, claim):
    assert with_roubles(before) == position(before.bought_mwh, before.sold_mwh, obligation, claim)


@pytest.mark.parametrize(
    ("hour", "expected"),
    [
        ("100,1.999,0", "1 1 100.000"),
        ("100,2,0", "1 0 0.000"),
        ("100,-2,0", "1 0 0.000"),
        ("100,0,50", "1 1 100.000"),  # an external deviation is not the consumer's fault
        ("0,0,0", "0 0 0.000"),
        ("0,1,-1", "0 0 0.000"),
        ("0,0,1", "1 0 0.000"),  # an actual with no plan: 0 is not under 2% of 0
    ],
)
def test_s8_an_hour_is_disciplined_under_2_percent_of_plan(hour, expected):
    done = run(f"A,2025-09-01T00:00,{hour},0,0", "consumption")
    columns = ("active_hours", "disciplined_hours", "disciplined_mwh")
    assert done.rows(TABLE, *columns, gtp="A") == [expected]


def test_s8_the_trace_names_the_hour_that_missed_by_least():
    done = run("A,2025-09-01T00:00,100,5,0,1,0\nA,2025-09-01T01:00,200,-4.1,0,1,0", "consumption")
    assert done.decisions(TABLE, "disciplined_hours", month="2025-09", gtp="A") == [
        "2 hours with a plan reached 2%; the nearest was 2025-09-01T01:00, at 2.050%"
    ]


def test_s7_missing_hours_get_a_notice():
    assert run().notices == [
        "S7: 2025-09 has no deviations for B",
        "S7: 2025-09 has 720 hours, but fewer are given for A (1)",
    ]
    assert run("").notices == ["S7: deviations has no rows, so no month is settled"]


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        ({"deviations": "A,2025-09-01T00:00,1,0,0,5,0"}, "row 2, column own_cost.*own_mwh is 0"),
        ({"deviations": "A,2025-09-01T00:00,1,1,0,-5,0"}, "row 2, column own_cost.*at least 0"),
        ({"deviations": "Z,2025-09-01T00:00,1,1,0,5,0"}, "column gtp.*not defined"),
        (
            {"role": "export", "balancing_additions": "month,gtp,start_up_claim\n2025-09,A,1"},
            "row 2, column start_up_claim.*only for generation and import",
        ),
    ],
)
def test_s7_refuses_amounts_that_have_no_place(tables, problem):
    with pytest.raises(InputError, match=problem):
        run(**tables)


@pytest.mark.parametrize("rule", [S7, S8, S9, S10, S11], ids=lambda rule: rule.id)
def test_s7_to_s11_change_edition_on_1_august_2017(rule):
    assert [rule.on(day).name for day in (date(2017, 7, 31), date(2017, 8, 1))] == ["old", "new"]
