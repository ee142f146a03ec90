from datetime import date
from decimal import Decimal

import pytest

from orem.common.errors import InputError
from orem.common.parameters import Parameters
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from tests.support import orem

RULE = Rule(
    "X1",
    "Example",
    Edition("old", "1", Standing.STATED, "a", date(2020, 1, 1), date(2020, 12, 31)),
    Edition(
        "new",
        "1",
        Standing.STATED,
        "b",
        date(2021, 1, 1),
        parts={"ours": Part("c", Standing.OUTSIDE)},
    ),
)


def test_a_date_picks_its_edition_and_one_with_none_is_an_error():
    assert [RULE.on(day).name for day in (date(2020, 12, 31), date(2021, 1, 1))] == ["old", "new"]
    with pytest.raises(InputError, match="no edition for 2019-12-31"):
        RULE.on(date(2019, 12, 31))


def test_a_trace_shows_the_standing_of_the_part_that_it_used():
    node = RULE.for_year(2021).node("n", 1, part="ours")
    assert (node.rule, node.standing, node.formula) == ("X1", "outside", "c")


def test_a_parameter_is_dated_and_has_no_default():
    factor = Parameter("factor", "a factor")
    rows = [
        {"name": "factor", "valid_from": date(y, 1, 1), "value": Decimal(y)} for y in (2020, 2022)
    ]
    assert Parameters(rows).get(factor, date(2021, 12, 31)).value == 2020
    assert Parameters(rows).get(factor, date(2022, 1, 1)).value == 2022
    with pytest.raises(InputError, match="parameter factor"):
        Parameters(rows).get(factor, date(2019, 12, 31))


def test_orem_rules_lists_clause_edition_and_standing():
    assert "edition new from 2027-01-01; Regulation 19.3, 4.5.3; stated" in orem("rules").stdout
