from orem.suite import catalogue


def test_a_case_without_a_leading_table_is_told_which_one_its_tables_point_to():
    told = catalogue.nothing_asked(["units", "declared_limits", "base_limits", "telemetry"])
    assert told.endswith("for the limits calculation, give gtp_months")
    assert catalogue.nothing_asked(["units"]).endswith("it has no leading table")
