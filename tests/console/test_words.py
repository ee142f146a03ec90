import re
from datetime import date
from decimal import Decimal

import pytest

from orem.console.words import Words, russian
from orem.suite import catalogue

RU = Words("ru")


@pytest.mark.parametrize(
    ("english", "translated"),
    [
        ("the bid of GEM bids sets the price", "цену задаёт заявка ГЕМ bids"),
        ("must be one of a, b; did you mean 'a'?", "ожидается одно из: a, b; может быть, 'a'?"),
        ("amount of G{0}", "сумма G{0}"),
        ("amount of something that we do not know", "amount of something that we do not know"),
    ],
)
def test_a_sentence_is_translated_whole_or_not_at_all_and_codes_are_kept(english, translated):
    assert (RU.phrase(english), Words("en").phrase(english)) == (translated, english)


def test_no_translation_asks_for_a_gap_that_its_pattern_lacks():
    for pattern, translation in russian()["phrases"].items():
        wanted = {int(number) for number in re.findall(r"{(\d+)}", translation)}
        assert wanted <= set(range(pattern.count("{"))), pattern


def test_a_figure_is_shown_exactly_and_can_be_typed_back():
    statements = catalogue.table("statements")
    owed, month = statements.column("owed"), statements.column("month")
    amount = Decimal("-12345678901234567.89")
    assert RU.value(owed, amount) == "−12\u202f345\u202f678\u202f901\u202f234\u202f567,89"
    assert owed.kind.parse(RU.value(owed, amount)) == amount
    assert RU.value(month, date(2028, 1, 1)) == "01.2028"
