from datetime import date

import pytest

from orem.common.errors import InputError
from tests.rules.payments.cycle import Books, frame

PAIR = "debtor creditor amount vat"
PAID = "date kind creditor paid"
TWO_KINDS = """2024-03,dpm,A,S,2024-03-14,100,
               2024-03,regulated,A,T,2024-03-28,100,"""


def pool(*rows):
    """Each row is debtor, creditor, amount and VAT; M is the pool."""
    parts = (row.replace("M", "(market 1)").split(",", 2) for row in rows)
    books = Books().run(
        obligations="\n".join(f"2024-03,balancing,{a},{b},2024-04-22,{n}" for a, b, n in parts)
    )
    books.assert_traces_arrive_at_every_amount()
    return books


def order(dpm, regulated):
    return f"payment_order_dpm,2024-01-01,{dpm}\npayment_order_regulated,2024-01-01,{regulated}"


def test_s14_buyers_are_matched_pro_rata_and_the_agent_evens_the_kopecks():
    # Each 1.00 is shared 1 : 2, into 0.333… and 0.666…: the spare kopeck goes to T every time.
    books = pool("A,M,1,", "B,M,1,", "C,M,1,", "M,S,1,", "M,T,2,")
    assert books.rows("debts", PAIR, debtor="A") == ["A S 0.33 -", "A T 0.67 -"]
    assert books.rows("debts", "creditor amount", debtor="(market agent)") == ["S 0.01", "T -0.01"]
    assert books.rows("commission_differences", "difference") == ["0.00"]


def test_s14_the_agent_keeps_a_positive_difference():
    books = pool("A,M,100,20", "M,S,70,14")
    assert books.rows("debts", PAIR) == ["A (market agent) 30.00 6.00", "A S 70.00 14.00"]
    assert books.rows("commission_differences", "bought sold difference") == ["120.00 84.00 36.00"]


def test_s14_the_agent_makes_good_a_negative_difference():
    books = pool("A,M,70,14", "M,S,100,20")
    assert books.rows("debts", PAIR) == ["(market agent) S 30.00 6.00", "A S 70.00 14.00"]
    assert books.rows("commission_differences", "difference") == ["-36.00"]


def test_s14_a_pool_with_one_side_is_the_agents():
    assert pool("A,M,5,1").rows("debts", PAIR) == ["A (market agent) 5.00 1.00"]
    assert pool("M,S,5,1").rows("debts", PAIR) == ["(market agent) S 5.00 1.00"]


def test_s14_a_seller_without_vat_is_matched_without_it():
    # T sells 40 of the 100, so 8 of A's 20 of VAT is the agent's.
    books = pool("A,M,100,20", "M,S,60,12", "M,T,40,")
    assert books.rows("debts", PAIR) == [
        "A (market agent) 0.00 8.00",
        "A S 60.00 12.00",
        "A T 40.00 -",
    ]
    assert books.rows("statements", "claimed claimed_vat", participant="T") == ["40.00 -"]


@pytest.mark.parametrize(
    ("balance", "paid"),
    [("120.01", ["120.00"]), ("120", ["120.00"]), ("119.99", ["119.99"]), ("0", [])],
)
def test_s14_a_balance_pays_at_most_the_debt_with_its_vat(balance, paid):
    books = Books().run(
        obligations="2024-03,dpm,A,S,2024-03-14,100,20",
        account_balances=f"2024-03-13,A,1000\n2024-03-14,A,{balance}",  # nothing is paid early
    )
    assert books.rows("payment_register", "paid") == paid


@pytest.mark.parametrize(
    ("places", "paid"),
    [
        ((1, 2), ["dpm 100.00", "regulated 50.00"]),
        ((2, 1), ["dpm 50.00", "regulated 100.00"]),  # the kind comes before the age
        ((1, 1), ["dpm 100.00", "regulated 50.00"]),  # in one place, the oldest first
    ],
)
def test_s14_short_money_follows_the_order_of_kinds_then_the_age(places, paid):
    books = Books().run(
        obligations=TWO_KINDS, account_balances="2024-03-28,A,150", parameters=order(*places)
    )
    assert books.rows("payment_register", "kind paid") == paid
    books.assert_traces_arrive_at_every_amount()


def test_s14_the_order_is_required_only_when_it_decides():
    enough = Books().run(obligations=TWO_KINDS, account_balances="2024-03-28,A,200")
    assert enough.rows("payment_register", "paid") == ["100.00", "100.00"]
    with pytest.raises(InputError, match="payment_order_dpm"):
        Books().run(obligations=TWO_KINDS, account_balances="2024-03-28,A,199.99")


def test_s14_debts_of_one_age_share_pro_rata_and_the_rest_is_paid_later():
    # 1.00 among three debts of 10.00 is 0.33 each, and the spare kopeck goes to the first code.
    books = Books().run(
        obligations="\n".join(f"2024-03,dpm,A,{s},2024-03-14,10," for s in "UTS"),
        account_balances="2024-03-14,A,1\n2024-03-15,A,500",
    )
    assert books.rows("payment_register", "creditor paid") == [
        *("S 0.34", "T 0.33", "U 0.33"),
        *("S 9.66", "T 9.67", "U 9.67"),
    ]


def test_s14_a_refund_is_paid_from_the_sellers_balance():
    books = Books().run(
        obligations="2024-03,dpm,A,S,2024-04-22,-50,-10",
        account_balances="2024-04-22,A,1000\n2024-04-22,S,45",
    )
    assert books.rows("payment_register", "paid") == ["-45.00"]
    assert books.rows("statements", "owed paid outstanding", participant="A") == [
        "-60.00 -45.00 -15.00"
    ]


def test_s14_a_payer_without_a_balance_pays_nothing_and_is_told_of():
    books = Books().run(obligations=TWO_KINDS, account_balances="2024-03-14,B,1000")
    assert books.rows("payment_register", "paid") == []
    assert "no row in account_balances" in books.notices[0]


def test_s14_a_balance_on_a_day_off_is_refused():
    with pytest.raises(InputError, match="is not a working day"):
        Books().run(obligations=TWO_KINDS, account_balances="2024-03-16,A,1")


def test_s14_balances_with_no_debts_are_refused():
    with pytest.raises(InputError, match="table debts is missing"):
        Books().run(account_balances="2024-03-14,A,1")


@pytest.mark.parametrize(("demands", "day"), [(200, "2024-03-14"), (201, "2024-03-15")])
def test_s13_nothing_is_paid_on_a_day_with_no_bank_run(demands, day):
    books = Books().run(
        obligations=TWO_KINDS,
        account_balances="2024-03-14,A,100\n2024-03-15,A,100",
        assignment_demands="\n".join(f"2024-03-14,D{n},2024-02-01" for n in range(demands)),
    )
    assert books.rows("payment_register", "date paid") == [f"{day} 100.00"]


def test_s14_a_later_case_with_only_balances_pays_what_earlier_ones_left():
    books = Books().run(obligations=TWO_KINDS, account_balances="2024-03-14,A,30")
    books.run(account_balances="2024-03-15,A,1000")
    assert books.rows("payment_register", "date paid") == ["2024-03-14 30.00", "2024-03-15 70.00"]
    assert books.rows("statements", "kind outstanding", participant="A") == [
        "dpm 0.00",
        "regulated 100.00",
    ]
    books.assert_traces_arrive_at_every_amount()


def test_s14_a_charge_and_its_payment_are_double_entries():
    books = Books().run(
        obligations="2024-03,dpm,A,S,2024-03-14,100,20", account_balances="2024-03-14,A,70"
    )
    assert books.rows("ledger", "event participant account amount vat") == [
        "charge A payable -120.00 -20.00",
        "charge S receivable 120.00 20.00",
        "payment A cash -70.00 -",
        "payment A payable 70.00 -",
        "payment S cash 70.00 -",
        "payment S receivable -70.00 -",
    ]


def test_s14_an_amount_is_withdrawn_by_a_zero_and_the_overpayment_is_paid_back():
    books = Books().run(
        obligations="2024-03,dpm,A,S,2024-03-14,100,20", account_balances="2024-03-14,A,120"
    )
    books.run(obligations="2024-03,dpm,A,S,2024-03-14,0,0", account_balances="2024-03-15,S,500")
    assert books.rows("ledger", "participant amount correction", posting=2, event="charge") == [
        "A 120.00 True",
        "S -120.00 True",
    ]
    assert books.rows("payment_register", "paid", date=date(2024, 3, 15)) == ["-120.00"]
    assert books.rows("statements", "owed paid outstanding", participant="A") == ["0.00 0.00 0.00"]


def test_s14_a_new_month_leaves_the_earlier_one_standing():
    books = Books().run(obligations="2024-03,dpm,A,S,2024-03-14,100,")
    books.run(obligations="2024-04,dpm,A,S,2024-04-15,7,")
    assert books.rows("statements", "month owed", participant="A") == [
        "2024-03-01 100.00",
        "2024-04-01 7.00",
    ]
    assert books.notices == []


def test_s14_matching_is_exact_when_products_pass_128_bits():
    # 9 × 10¹⁹ kopecks times a weight of 6 × 10¹⁹ is 5.4 × 10³⁹, above 2¹²⁷. The weights are 1 : 2.
    e17 = "0" * 17
    books = pool(f"A,M,9{e17},0.10", f"M,S,3{e17},0.03", f"M,T,6{e17},0.07")
    assert books.rows("debts", PAIR) == [f"A S 3{e17}.00 0.03", f"A T 6{e17}.00 0.07"]


def test_s14_obligations_that_a_correction_leaves_out_are_reversed():
    books = Books().run(dpm_obligations=frame("obligations", "2024-03,dpm,A,S,2024-03-14,100,"))
    books.run(obligations="2024-03,other,A,S,2024-03-14,7,")
    assert books.rows("statements", "kind owed", participant="A") == ["other 7.00"]
    assert books.notices == [
        "S14: posting 2 corrects the charges for 2024-03 by -93.00 roubles: "
        "7.00 more and 100.00 less"
    ]
