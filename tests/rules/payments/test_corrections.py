"""S14 and S15 over several cases. In March and April 2024 a day's delay costs 0.0008 of a debt."""

from datetime import date

import pytest

from orem.common.contracts.payments import StatementIssued
from orem.common.errors import InputError
from orem.suite.analysis.changes import SetCells
from orem.suite.explain import walk
from tests.rules.payments.cycle import Books

TERMS = {"parameters": "interest_daily_fraction,2024-01-01,0.005"}
MARCH = TERMS | {"interest_periods": "2024-03,"}
DEBT = "2024-03,dpm,A,S,2024-03-14,1000,"
PAID = "2024-03-14,A,1000"


def debts(*rows):
    """Each row is kind, debtor, creditor, the day of March on which it is due, and the amount."""
    fields = (row.split() for row in rows)
    return "\n".join(f"2024-03,{k},{a},{b},2024-03-{day},{n}," for k, a, b, day, n in fields)


def register(books):
    return books.rows("payment_register", "date paid")


def interest(books):
    return books.rows("late_interest", "kind creditor days interest")


def test_s14_balances_of_an_earlier_day_have_the_later_ones_paid_again():
    books = Books().run(obligations=DEBT, account_balances="2024-03-21,A,5000")
    books.add(account_balances="2024-03-14,A,600")
    assert register(books) == ["2024-03-14 600.00", "2024-03-21 400.00"]
    assert "are paid again from their stored balances: 2024-03-21" in books.notices[0]
    assert books.notices[-1].endswith(
        "the payments of 2024-03-21 for 2024-03 by -600.00 roubles: 0.00 more and 600.00 less"
    )
    books.assert_traces_arrive_at_every_amount()
    books.add(account_balances="2024-03-14,A,100")
    assert register(books) == ["2024-03-14 100.00", "2024-03-21 900.00"]
    assert register(books.withdraw("2024-03-14")) == ["2024-03-21 1000.00"]
    assert register(books.withdraw(table="account_balances")) == []
    assert books.rows("statements", "paid outstanding", participant="A") == ["0.00 1000.00"]


def test_s14_payments_stand_through_a_correction_until_their_balances_come_again():
    books = Books().run(obligations=DEBT, account_balances=PAID)
    books.run(obligations=DEBT.replace("1000", "700"), account_balances="2024-03-15,A,5")
    assert books.rows("statements", "paid outstanding", participant="A") == ["1000.00 -300.00"]
    assert any("the payments through 2024-03-14 were made before" in n for n in books.notices)
    tree = books.market.explain("payment_register", "paid", date="2024-03-14")
    assert [s["value"] for s in walk(tree) if "obligations.amount" in s["name"]] == ["1000.00"]
    assert register(books.add(account_balances=PAID)) == ["2024-03-14 700.00"]


def test_s14_a_day_that_is_paid_again_alike_is_explained_by_its_new_balance():
    books = Books().run(obligations=DEBT, account_balances=PAID)
    books.add(account_balances="2024-03-14,A,2000")
    tree = books.market.explain("payment_register", "paid", date="2024-03-14")
    assert [s["value"] for s in walk(tree) if "account_balances" in s["name"]] == ["2000.00"]


def test_s14_given_payments_count_before_later_days_and_can_be_withdrawn():
    books = Books().run(obligations=DEBT, account_balances="2024-03-21,A,5000")
    books.add(payment_register="2024-03-14,2024-03,dpm,A,S,2024-03-14,750")
    assert register(books) == ["2024-03-14 750.00", "2024-03-21 250.00"]
    books.run(obligations=DEBT.replace("1000", "2000"))
    assert register(books) == ["2024-03-14 750.00", "2024-03-21 250.00"]
    books.assert_traces_arrive_at_every_amount()
    assert register(books.withdraw(table="payment_register")) == ["2024-03-21 2000.00"]


def test_s14_given_payments_replace_a_days_calculated_ones_while_they_stand():
    books = Books().run(obligations=DEBT, account_balances=f"{PAID}\n2024-03-15,A,1000")
    books.add(payment_register="2024-03-14,2024-03,dpm,A,S,2024-03-14,1")
    assert register(books) == ["2024-03-14 1.00", "2024-03-15 999.00"]
    assert register(books.withdraw("2024-03-14", "payment_register")) == ["2024-03-14 1000.00"]


def test_s14_a_whatif_pays_the_days_of_its_case_again():
    books = Books().run(obligations=DEBT, account_balances="2024-03-14,A,5000")
    books.market.whatif(SetCells.from_text("obligations.amount=1500"))
    assert books.market.table("payment_register", "whatif")["paid"].to_list() == [1500]


def test_s14_a_withdrawn_month_is_reversed_with_its_interest_and_its_payments_stand():
    books = Books().run(obligations=DEBT, account_balances="2024-03-14,A,400", **MARCH)
    posted = books.tables["ledger"]
    books.withdraw("2024-03")
    assert books.tables["ledger"].filter(posting=1).equals(posted)
    assert books.rows("statements", "owed outstanding interest_owed", participant="A") == [
        "0.00 -400.00 0.00"
    ]
    assert [notice.partition("corrects the ")[2] for notice in books.notices] == [
        "charges for 2024-03 by -1000.00 roubles: 0.00 more and 1000.00 less",
        "interest of 2024-03 for 2024-03 by -8.16 roubles: 0.00 more and 8.16 less",  # 600 × 17
    ]
    books.assert_traces_arrive_at_every_amount()
    assert books.withdraw("2024-03-14").rows("statements", "owed") == []


def test_s15_a_statement_is_issued_again_only_if_it_changes_and_as_zeros_if_it_goes():
    books = Books().run(obligations=debts("dpm A S 14 5", "dpm B S 14 7"))
    books.market.facts.clear()
    books.run(obligations=debts("dpm A S 14 5"))
    issued = (fact for fact in books.market.facts if isinstance(fact, StatementIssued))
    assert [(f.participant, f.owed, f.claimed) for f in issued] == [("B", 0, 0), ("S", 0, 5)]


def test_s15_interest_with_no_debts_is_refused():
    with pytest.raises(InputError, match="table debts is missing"):
        Books().run(**MARCH)


def test_s14_a_month_whose_debts_are_refused_keeps_its_postings():
    books = Books().run(obligations=DEBT)
    with pytest.raises(InputError, match="must be blank"):
        books.run(obligations=f"{DEBT}200", bankrupts="2024-03,S")
    books.run(obligations="2024-04,dpm,A,S,2024-04-15,7,")
    assert books.rows("ledger", "posting amount", participant="S") == ["1 1000.00", "2 7.00"]


def test_s14_given_debts_are_paid_and_posted():
    given = "2024-03,dpm,A,S,2024-03-14,obligations,300,"
    books = Books().run(obligations=DEBT).add(debts=given).add(account_balances=PAID)
    assert books.rows("statements", "owed paid", participant="A") == ["300.00 300.00"]


def test_s14_a_given_ledger_opens_the_books_and_hides_no_posting_for_good():
    row = "2024-02,7,charge,2024-02-14,dpm,2024-02-14,A,payable,-50,,false"
    books = Books().run(ledger=row).run(obligations=DEBT)
    assert books.rows("ledger", "posting amount", participant="A") == ["7 -50.00", "8 -1000.00"]
    assert books.rows("statements", "closing_outstanding", participant="A") == ["50.00", "1050.00"]
    assert books.add(ledger=row.replace("-02", "-03")).rows("ledger", "posting") == ["7", "7"]
    assert books.withdraw(table="ledger").rows("ledger", "posting") == ["8", "8"]


@pytest.mark.parametrize(
    ("corrected", "expected"),
    [
        (["dpm A T 14 1000"], []),
        (["other A S 14 1000"], []),
        (["dpm A S 21 1000"], []),
        (["dpm A S 14 400", "dpm A T 14 600"], []),
        (["dpm A S 14 400", "dpm A T 14 600.01"], ["dpm T 17 0.00"]),
        # The 1,000 is shared 3 : 1, which leaves 750 and 250 late for 17 days.
        (["dpm A T 14 1500", "dpm A U 14 500"], ["dpm T 17 10.20", "dpm U 17 3.40"]),
        # The same kind and date come first, and then the same seller.
        (["dpm A T 14 1000", "other A S 14 500"], ["other S 17 6.80"]),
        (["other A T 14 500", "other A S 14 1000"], ["other T 17 6.80"]),
        (["dpm B S 14 1000"], ["dpm S 17 13.60"]),  # another debtor's money is no excuse
        # S owes A only its own 500 late: the overpayment bears no interest.
        (["dpm A S 14 -500", "dpm A T 14 1500"], ["dpm S 17 -6.80", "dpm T 17 6.80"]),
    ],
)
def test_s15_money_paid_to_the_wrong_debt_is_not_late(corrected, expected):
    books = Books().run(obligations=DEBT, account_balances=PAID, **MARCH)
    assert interest(books.run(obligations=debts(*corrected))) == expected
    books.assert_traces_arrive_at_every_amount()


def test_s15_an_overpayment_counts_only_for_its_own_month_of_supply():
    books = Books().run(obligations=DEBT, account_balances=PAID, **MARCH)
    books.run(obligations=f"{debts('dpm A S 14 0')}\n2024-02,dpm,A,S,2024-03-14,1000,")
    assert interest(books) == ["dpm S 17 13.60"]


def test_s15_an_overpayment_counts_from_its_payment_until_its_refund():
    books = Books().run(obligations=DEBT, account_balances="2024-03-15,A,1000", **MARCH)
    books.run(obligations=debts("dpm A T 14 1000"))
    assert interest(books) == ["dpm T 1 0.80"]
    # S refunds 400 on the 21st, and A pays T on the 28th: 400 more is late for 7 days.
    books.add(account_balances="2024-03-21,S,400\n2024-03-28,A,5000\n2024-03-28,S,5000")
    assert interest(books) == ["dpm T 8 3.04"]
    assert books.rows("statements", "paid outstanding", participant="A") == ["1000.00 0.00"]
    steps = {s["name"]: s for s in walk(books.market.explain("late_interest", "interest"))}
    counted = steps["overpaid on other debts, and counted against this one"]
    assert counted["decided"] == "A has left 1000.00 unpaid for 2024-03, and has overpaid 600.00"
    assert (counted["value"], steps["unpaid on this debt"]["value"]) == ("600.00", "1000.00")


def test_s15_a_debt_that_was_settled_months_ago_is_late_again_after_a_needless_refund():
    books = Books().run(obligations=DEBT, account_balances=PAID)
    books.run(obligations=debts("dpm A S 14 500"), account_balances="2024-04-10,S,500")
    books.run(obligations=DEBT, interest_periods="2024-05,", **TERMS)
    books.add(interest_periods="2024-04,")
    assert interest(books) == ["dpm S 20 8.00", "dpm S 31 12.40"]
    books.assert_traces_arrive_at_every_amount()


def test_s15_a_correction_names_interest_that_it_brings_about():
    books = Books().run(obligations=DEBT, account_balances=PAID, **MARCH)
    books.run(obligations=debts("dpm A S 14 1500"))
    assert "the interest of 2024-03 for 2024-03 by +6.80 roubles" in books.notices[-1]


def test_s15_balances_are_carried_through_months_with_no_activity():
    books = Books().run(obligations="2024-06,dpm,A,S,2024-06-14,5,")
    books.run(obligations="2024-04,other,B,S,2024-04-15,7,")
    books.run(obligations=DEBT, account_balances="2024-03-14,A,900")
    figures = "month opening_outstanding outstanding closing_outstanding"
    assert books.rows("statements", figures, participant="A") == [
        "2024-03-01 0.00 100.00 100.00",
        "2024-04-01 100.00 0.00 100.00",
        "2024-06-01 100.00 5.00 105.00",
    ]
    issued = [fact for fact in books.market.facts if isinstance(fact, StatementIssued)][-1]
    assert (issued.month, issued.opening_awaited, issued.closing_awaited) == (
        date(2024, 6, 1),
        107,
        112,
    )
    books.assert_traces_arrive_at_every_amount()
    books.add(account_balances="2024-03-15,A,100")
    assert books.rows("statements", "closing_outstanding", participant="A") == ["0.00", "5.00"]
