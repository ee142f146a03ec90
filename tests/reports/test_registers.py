"""Advances, finals, VAT, dates and totals, alone and against each other."""

import random
from decimal import ROUND_DOWN
from fractions import Fraction

import pytest

from orem.suite.check.fitting import Claim, Standing, fit
from orem.suite.check.totals import Incomplete, totals_of
from tests.reports.samples import (
    TITLES,
    D,
    check,
    faults,
    kopecks,
    month_of,
    register,
    rows_of,
    told,
    verdicts,
)


def dearer(rows, line, by):
    """As the operator would err: the VAT and the total follow the wrong amount."""
    amount = rows.at(line, "amount") + D(by)
    vat = kopecks(amount / 5)
    return rows.put(
        line, amount=amount, total=amount + vat, **{"vat": vat} if "vat" in rows.names else {}
    )


@pytest.mark.parametrize("family", TITLES)
@pytest.mark.parametrize("stage", [0, 1, 2])
def test_S4_any_one_wrong_cell_gives_one_difference(family, stage):
    for field in ("amount", "vat", "total", "volume", "price"):
        reports = month_of(family)
        if field in reports[stage].names:
            reports[stage].change(2, **{field: 100})
            (fault,) = faults(check(*reports))
            figure = field if field in ("vat", "total") else "cost" if stage == 2 else "advance"
            assert fault[0] == figure
            assert field in ("volume", "price") or fault[1] == 100


def test_S4_the_rows_of_a_sellers_gtp_must_fit_one_price():
    checked = check(dearer(register(half=1, gtps=3, sellers=1), 2, "0.05"))
    assert verdicts(checked, "advance") == ["consistent", "differs", "consistent"]


def test_S4_a_lone_contract_is_not_confirmed_by_its_own_second_advance():
    checked = check(*month_of(gtps=1)[:2])
    assert set(verdicts(checked, "advance")) == {"not_checked"}
    assert verdicts(checked, "halves") == ["consistent"] * 3


def test_S4_two_rows_that_disagree_differ_once_and_the_final_price_says_which():
    first = dearer(register(half=1), 1, 500)
    alone = check(first)
    assert faults(alone) == [("rate", None)]
    assert len(rows_of(alone, figure="advance", verdict="not_checked")) == 2
    (row,) = rows_of(check(first, register()), verdict="differs")
    assert (row.figure, row.subject.gtp, row.difference) == ("advance", "PPRIMER1", 500)


def test_S4_the_share_is_inferred_from_the_final_prices():
    checked = check(*month_of(gtps=1, share="0.45"))
    assert set(verdicts(checked, "advance")) == {"consistent"}
    assert [row.ours for row in rows_of(checked, figure="advance_share")] == [D("0.45")]


def test_S4_a_seller_with_another_share_differs_once():
    first, other = register(half=1), register(half=1, share="0.4")
    for line in (3, 6):
        first[first.top + line - 1] = other[first.top + line - 1]
    assert faults(check(first, register())) == [("advance_share", D("0.1"))]


@pytest.mark.parametrize(
    ("first", "second", "differs"), [(0, 0, 0), (0, 1, 0), (1, 0, 1), (0, 2, 1)]
)
def test_S4_the_odd_kopeck_is_in_the_second_advance(first, second, differs):
    reports = [register("auction", half, sellers=1) for half in (1, 2)]
    for rows, odd in zip(reports, (first, second), strict=True):
        amount = 100 + D(odd) / 100
        rows.put(1, amount=amount, vat=20, total=amount + 20)
    assert [figure for figure, _ in faults(check(*reports))] == ["halves"] * differs


def test_S4_advances_that_are_nowhere_halves_differ_once():
    checked = check(register(half=1), register(half=2, share="0.4"))
    assert [figure for figure, _ in faults(checked)] == ["halves"]


def test_S4_volumes_that_are_printed_rounded_accuse_nobody():
    rows = register(half=1, gtps=4, sellers=1)
    for line, by in enumerate((30, -20, 45), 1):
        dearer(rows, line, by)
    checked = check(rows)
    assert (faults(checked), set(verdicts(checked, "advance"))) == ([], {"not_checked"})


@pytest.mark.parametrize(("rows_off", "verdict"), [(3, "differs"), (4, "not_checked")])
def test_S4_costs_that_are_a_little_off_in_most_rows_accuse_nobody(rows_off, verdict):
    rows = register()
    for line in range(1, rows_off + 1):
        dearer(rows, line, 7)
    assert verdicts(check(rows), "cost") == [verdict] * rows_off + ["agrees"] * (6 - rows_off)


def test_S4_a_row_at_another_price_than_its_sellers_other_rows_differs():
    rows = register(gtps=3, sellers=1).put(1, volume=1, price=100, amount=100, vat=20, total=120)
    assert [figure for figure, _ in faults(check(rows))] == ["price"]


def by_hand():
    reports = month_of(gtps=1, sellers=1)
    reports[0].put(1, amount=D("150.00"), vat=30, total=180)
    reports[1].put(1, amount=D("150.01"), vat=30, total=D("180.01"))
    reports[2].put(1, volume=2, price=500, amount=1000, vat=200, total=1200)
    return reports


def test_S4_the_cost_less_both_advances_is_due_on_the_21st_or_the_next_working_day():
    checked = check(*by_hand())
    assert [row.ours for row in rows_of(checked, figure="true_up")] == [D("699.99")]
    by_date, by_seller, by_contract = totals_of(checked)
    assert [(str(row[0]), *row[3:]) for row in by_date.rows] == [
        ("2024-03-14", 150, 30, 180),
        ("2024-03-28", D("150.01"), 30, D("180.01")),
        ("2024-04-22", D("699.99"), 140, D("839.99")),
    ]
    figures = (150, D("150.01"), 1000, D("699.99"), D("839.99"), 0)
    assert by_seller.rows[0] == ("SELLER01", 'ПАО "Продавец 1"', *figures)
    assert by_contract.rows[0] == ("DPM-1-PRIMERAO-1", "SELLER01", *figures)


def test_S4_a_missing_advance_register_is_named_and_never_taken_as_zero():
    first, _, final = by_hand()
    checked = check(first, final, register(half=2, who="DRUGOYAO"))
    assert [row.ours for row in rows_of(checked, figure="true_up")] == [None]
    assert "the register of the second advance for 2024-03 is missing" in told(checked)
    assert totals_of(checked)[3].rows[2][3:] == (None, None, None)


def test_S4_a_contract_that_neither_advance_lists_had_none_but_one_that_one_lists_is_cut():
    first, second, final = month_of(gtps=1)
    checked = check(first[:-1], second[:-1], final)
    assert rows_of(checked, figure="true_up")[2].ours == final.at(3, "amount")
    checked = check(first, second[:-1], final)
    assert "second advance has no row for this contract; is it truncated?" in told(checked)
    assert isinstance(totals_of(checked)[0].rows[2][3], Incomplete)


@pytest.mark.parametrize(("month", "vat"), [((2018, 12), 180), ((2025, 12), 200), ((2026, 2), 220)])
def test_S15_vat_is_at_the_rate_of_the_month_of_supply(month, vat):
    rows = register(gtps=1, sellers=1, month=month)
    rows.put(1, volume=2, price=500, amount=1000, vat=vat, total=1000 + vat)
    assert verdicts(check(rows), "vat") == ["agrees"]


def test_S15_blank_vat_is_a_bankrupts_unless_the_seller_charges_it_elsewhere():
    rows = register(sellers=1)
    rows.put(1, vat="", total=rows.at(1, "amount"))
    assert [figure for figure, _ in faults(check(rows))] == ["vat"]
    checked = check(rows.put(2, vat="", total=rows.at(2, "amount")))
    assert verdicts(checked, "vat") == ["not_checked"] * 2
    assert verdicts(checked, "total") == ["agrees"] * 2


@pytest.mark.parametrize(("printed", "differences"), [("21", []), ("22", []), ("23", [2])])
def test_S13_a_register_may_print_a_sunday_or_the_working_day_after_it(printed, differences):
    rows = register("auction").put(1, due=f"{printed}.04.2024")
    assert faults(check(rows)) == [("payment_day", each) for each in differences]


def test_a_penalty_is_listed_as_not_checked():
    assert verdicts(check(register("must_run").put(1, penalty=5)), "penalty") == ["not_checked"]


def with_totals(rows):
    first, second = rows.total("Итого по ГТП", (1, 2, 3)), rows.total("Итого по ГТП", (4, 5, 6))
    return first, second, rows.total("ВСЕГО:", range(1, 7))


def test_subtotals_and_totals_are_held_against_their_own_rows():
    rows = register()
    first, second, whole = with_totals(rows)
    second[-1] += 3
    checked = check([*rows[:-3], first, *rows[-3:], second, whole])
    assert verdicts(checked, "sum_amount") == ["agrees"] * 3
    assert faults(checked) == [("sum_vat", 3)]


def test_a_wrong_row_is_not_counted_again_in_its_total():
    rows = register()
    whole = with_totals(rows)[2]
    assert faults(check([*dearer(rows, 1, 250), whole])) == [("cost", 250)]


def test_a_lost_row_shows_in_the_total_and_in_the_numbering():
    rows = register()
    checked = check([*rows[:-2], rows[-1], with_totals(rows)[2]])
    assert faults(checked) == [("sum_amount", rows.at(5, "amount"))]
    assert "do not add up to this total; is the report truncated?" in told(checked)
    assert "row number 6 follows 4" in told(checked)


def test_a_repeated_row_is_named_and_has_a_key_of_its_own():
    rows = register()
    checked = check([*rows, rows[-1]])
    assert "is listed 2 times" in told(checked)
    assert len({tuple(row.key.values()) for row in checked.checks}) == len(checked.checks)


def claim(name, weight, amount):
    return Claim(name, name, Fraction(weight), Fraction(amount), Fraction(amount))


def test_a_tiny_row_does_not_confirm_a_large_one():
    standings = fit([claim("tiny", 1, "0.12"), claim("large", 10**6, 123456)]).standings
    assert standings == {"tiny": Standing.FITS, "large": Standing.LOOSE}


@pytest.mark.parametrize("seed", range(40))
def test_a_minority_of_wrong_amounts_is_found_and_no_right_one_is_accused(seed):
    dice = random.Random(seed)
    rate, count = D(dice.randrange(10**7, 10**9)).scaleb(-9), dice.randrange(3, 12)
    wrong = set(dice.sample(range(count), dice.randrange((count + 1) // 2)))
    claims = []
    for row in range(count):
        weight = dice.randrange(10**5, 10**6)
        amount = kopecks(rate * weight, ROUND_DOWN) if row % 2 else kopecks(rate * weight)
        claims.append(claim(row, weight, amount + (row in wrong) * dice.randrange(1, 999)))
    right = {row: Standing.OFF if row in wrong else Standing.FITS for row in range(count)}
    assert fit(claims).standings == right
