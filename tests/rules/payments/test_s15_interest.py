from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from orem.common.contracts.registry import BANKRUPTS
from orem.common.errors import InputError
from orem.settlement.rules.payments.key_rate import HISTORY, KeyRates
from orem.settlement.rules.payments.vat import vat, with_vat
from tests.rules.payments.cycle import Books
from tests.support import read_rows, shared

on = date.fromisoformat
FRACTION = "interest_daily_fraction,2000-01-01,0.005"
# In March and April 2024 the key rate was 16%, so a day costs 0.16 × 0.005 = 0.0008 of the debt.
DEBT = "2024-03,dpm,A,S,2024-03-14,10000,2000"


def interest(obligations=DEBT, periods="2024-03,", parameters=FRACTION, **more):
    books = Books().run(
        obligations=obligations, interest_periods=periods, parameters=parameters, **more
    )
    books.assert_traces_arrive_at_every_amount()
    return books


def accrued(*arguments, **more):
    return interest(*arguments, **more).rows("late_interest", "days interest")


@pytest.mark.parametrize(
    ("paid_on", "expected"),
    [
        ("2024-03-14", []),
        ("2024-03-15", ["1 9.60"]),  # 12,000 × 0.0008
        ("2024-03-18", ["4 38.40"]),  # the weekend counts
    ],
)
def test_s15_interest_runs_from_the_day_after_the_due_date_through_payment(paid_on, expected):
    assert accrued(account_balances=f"{paid_on},A,12000") == expected


def test_s15_a_part_payment_lowers_the_debt_from_the_next_day():
    # 12,000 for the 15th, then 2,000 for the 16th to the 20th: (12,000 + 10,000) × 0.0008.
    balances = "2024-03-15,A,10000\n2024-03-20,A,2000"
    assert accrued(account_balances=balances) == ["6 17.60"]


def test_s15_each_calendar_month_has_its_own_interest_and_may_end_early():
    assert accrued(periods="2024-03,\n2024-04,2024-04-10") == ["17 163.20", "10 96.00"]


def test_s15_each_day_has_its_own_key_rate():
    # 16% on 27 and 28 July 2024, 18% from the 29th: 1,000 × 0.005 × (2 × 0.16 + 3 × 0.18).
    assert accrued("2024-07,dpm,A,S,2024-07-26,1000,", "2024-07,") == ["5 4.30"]


def test_s15_each_day_has_its_own_fraction():
    # 12,000 × 0.16 × (0.005 for the 15th + 0.01 for the 16th).
    changed = f"{FRACTION}\ninterest_daily_fraction,2024-03-16,0.01"
    assert accrued(periods="2024-03,2024-03-16", parameters=changed) == ["2 28.80"]


@pytest.mark.parametrize(
    ("amount", "expected"), [("6.24", "0.00"), ("6.25", "0.01"), ("-6.25", "-0.01")]
)
def test_s15_half_a_kopeck_rounds_away_from_zero(amount, expected):
    # 6.25 × 0.0008 = 0.005.
    assert accrued(f"2024-03,dpm,A,S,2024-03-14,{amount},", "2024-03,2024-03-15") == [
        f"1 {expected}"
    ]


def test_s15_neither_the_agent_nor_a_debt_to_oneself_bears_interest():
    debts = "2024-03,dpm,A,A,2024-03-14,900,\n2024-03,balancing,(market 1),S,2024-03-14,900,"
    assert accrued(debts) == []


def test_s15_the_fraction_is_required_only_when_something_is_late():
    assert accrued(parameters="", account_balances="2024-03-14,A,12000") == []
    with pytest.raises(InputError, match="interest_daily_fraction"):
        interest(parameters="")


def test_s15_a_due_date_without_a_register_gets_a_notice():
    notices = interest(account_balances="2024-03-15,A,12000").notices
    assert notices == [
        "S15: there is no payment register for 2024-03-14, so all that fell due then bears interest"
    ]


def test_s15_the_built_in_key_rates_are_the_published_ones():
    rows = read_rows(shared("data/rates/cbr_key_rate_changes.csv"))
    assert {on(row["effective_from"]): Decimal(row["rate_pct"]) for row in rows} == HISTORY


def test_s15_a_rate_holds_from_its_first_day_and_there_is_none_before_the_first():
    rates = KeyRates()
    assert [rates.percent(on(day)) for day in ("2022-02-27", "2022-02-28")] == [Decimal("9.5"), 20]
    assert rates.percent(min(HISTORY)) == Decimal("5.5")
    with pytest.raises(InputError, match="key_rates"):
        rates.percent(min(HISTORY) - timedelta(days=1))


def test_s15_users_extend_the_history_and_are_told_where_it_ends():
    def rate_notices(books):
        return [notice for notice in books.notices if "key rate" in notice]

    case = ("2035-03,dpm,A,S,2035-03-14,1000,", "2035-03,2035-03-20")
    assert "not known for 2035-03-15 to 2035-03-20" in rate_notices(interest(*case))[0]
    # 1,000 × 0.005 × (4 days × 0.10 + 2 days × 0.08).
    extended = interest(*case, key_rates="2035-01-01,10,\n2035-03-19,8,2035-03-20")
    assert (extended.rows("late_interest", "interest"), rate_notices(extended)) == (["2.80"], [])
    short = interest(*case, key_rates="2035-01-01,10,2035-03-19")
    assert "not known for 2035-03-20 to 2035-03-20" in rate_notices(short)[0]


def test_s15_users_correct_a_built_in_rate():
    assert accrued(periods="2024-03,2024-03-15", key_rates="2023-12-18,20,") == ["1 12.00"]


def test_s15_interest_on_a_corrected_debt_is_corrected_unasked():
    books, halved = interest(), DEBT.replace("10000,2000", "5000,1000")
    books.run(obligations=halved)
    assert "corrects the interest of 2024-03 for 2024-03 by -81.60 roubles" in books.notices[-1]
    assert books.rows("statements", "interest_owed", participant="A") == ["81.60"]


@pytest.mark.parametrize(
    ("month", "amount", "expected"),
    [
        ("2018-12-01", "100", "18.00"),
        ("2019-01-01", "100", "20.00"),
        ("2025-12-01", "100", "20.00"),
        ("2026-01-01", "100", "22.00"),
        ("2018-12-01", "0.25", "0.05"),  # 0.045
        ("2018-12-01", "-0.25", "-0.05"),
    ],
)
def test_s15_vat_is_at_the_rate_of_the_month_of_supply(month, amount, expected):
    rows = pl.DataFrame(
        {"month": on(month), "seller": ["S", "T"], "amount": Decimal(amount)},
        schema_overrides={"amount": pl.Decimal(38, 2)},
    )
    bankrupts = BANKRUPTS.frame([{"month": on(month), "participant": "T"}])
    assert vat(Decimal(amount), on(month)) == Decimal(expected)
    assert with_vat(rows, bankrupts)["vat"].to_list() == [Decimal(expected), None]


def test_s15_a_seller_found_bankrupt_afterwards_has_blank_vat_in_its_statement():
    books = Books().run(obligations=DEBT).run(obligations=DEBT.replace(",2000", ","))
    assert books.rows("statements", "claimed claimed_vat", participant="S") == ["10000.00 -"]
    books.assert_traces_arrive_at_every_amount()


@pytest.mark.parametrize("charged", ["20.00", "0.00"])
def test_s15_given_vat_of_a_bankrupt_seller_is_refused(charged):
    with pytest.raises(InputError, match="must be blank") as refused:
        Books().run(
            obligations=f"2024-03,regulated,B,S,2024-03-14,100.00,{charged}", bankrupts="2024-03,S"
        )
    assert [(p.table, p.column) for p in refused.value.problems] == [("obligations", "vat")]


def test_s15_given_vat_stands_unless_it_is_for_a_sale_in_a_month_of_bankruptcy():
    books = Books().run(
        obligations="""
            2024-02,regulated,B,S,2024-02-14,100.00,20.00
            2024-03,other,B,S,2024-03-14,10.00,2.00
            2024-03,regulated,B,S,2024-03-14,100.00,
            2024-03,regulated,S,B,2024-03-14,50.00,10.00
        """,
        bankrupts="2024-03,S",
    )
    assert books.rows("debts", "vat") == ["20.00", "2.00", "-", "10.00"]
