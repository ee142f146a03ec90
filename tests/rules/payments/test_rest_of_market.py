"""S14 and S15 where the other party is the rest of the market."""

from tests.rules.payments.cycle import Books

REST = "(market rest)"
SALE = f"2024-03,auction_capacity,{REST},S,2024-04-22,100,20"
INTEREST = {"interest_periods": "2024-04,", "parameters": "interest_daily_fraction,2024-01-01,0.01"}


def test_s14_the_rest_of_the_market_is_no_pool_and_pays_on_time():
    books = Books().run(obligations=SALE, account_balances="2024-04-22,S,0", **INTEREST)
    assert books.rows("debts", "debtor creditor amount") == [f"{REST} S 100.00"]
    assert books.rows("statements", "received awaited", participant="S") == ["120.00 0.00"]
    assert "commission_differences" not in books.tables
    assert books.notices == []
    books.assert_traces_arrive_at_every_amount()


def test_s15_the_rest_of_the_market_owes_no_interest_but_may_be_owed_it():
    purchase = f"2024-03,auction_capacity,A,{REST},2024-04-22,1000,200"
    books = Books().run(obligations=f"{SALE}\n{purchase}", **INTEREST)
    assert books.rows("late_interest", "debtor interest") == ["A 15.36"]  # 1200 × 0.0016 × 8


def test_s14_a_refund_to_the_rest_of_the_market_needs_the_sellers_money():
    refund = f"2024-03,auction_capacity,{REST},S,2024-04-22,-100,-20"
    books = Books().run(obligations=refund, account_balances="2024-04-22,S,50")
    assert books.rows("payment_register", "paid") == ["-50.00"]
