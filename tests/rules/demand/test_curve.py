from orem.demand.rules.curve import demand_line


def test_d1_the_line_runs_through_both_points_and_past_them():
    # Points (1000 − 20, 200,000) and (1120 − 20, 140,000): 500 roubles less for each MW.
    line = demand_line(1000, 200_000, 140_000, 20)
    assert [line.price_at(mw) for mw in (900, 980, 1100, 1400)] == [
        240_000,
        200_000,
        140_000,
        -10_000,
    ]
