from datetime import date

import pytest

from orem.common.calendar import Calendar
from orem.common.contracts.payments import CONTRACT_REGISTER
from orem.registry.rules.bankrupts import bankrupt_months, register_due
from orem.registry.rules.contracts import Entry, register_entry
from orem.registry.rules.forms import forms_on, layouts_on
from tests.rules.payments.cycle import Books

DAYS = Calendar()
on = date.fromisoformat


@pytest.mark.parametrize(
    ("month", "due"),
    [
        ("2024-03-01", "2024-04-03"),
        ("2017-08-01", "2017-09-01"),  # 3 September is a Sunday
        ("2017-12-01", "2017-12-29"),  # back over the New Year holidays
    ],
)
def test_r9_the_register_is_due_on_the_3rd_or_the_working_day_before(month, due):
    assert register_due(on(month), DAYS) == on(due)


@pytest.mark.parametrize(
    ("decided", "first"),
    [
        ("2017-06-30", "2017-06"),  # old: the month of the decision
        ("2017-07-01", "2017-07"),
        ("2017-08-02", "2017-08"),  # in the register of 3 August, but July is under the old edition
        ("2017-09-01", "2017-08"),  # new: the month before the register of 1 September
        ("2017-09-02", "2017-09"),  # too late for that register
        ("2017-10-03", "2017-09"),
        ("2017-10-04", "2017-10"),
    ],
)
def test_r9_the_first_month_in_bankruptcy(decided, first):
    months = bankrupt_months(on(decided), on("2017-11-01"), DAYS)
    assert (months[0], months[-1]) == (on(f"{first}-01"), on("2017-11-01"))


def test_r9_a_late_listing_applies_to_the_month_before_its_register():
    months = bankrupt_months(on("2024-01-20"), on("2024-04-01"), DAYS, on("2024-04-01"))
    assert months == [on("2024-03-01"), on("2024-04-01")]


@pytest.mark.parametrize(
    ("signed", "ends", "status"),
    [
        ("2024-04-01", None, None),
        ("2024-03-31", None, "new"),
        ("2024-03-01", None, "new"),
        ("2024-02-29", None, "in_force"),
        ("2020-01-01", "2024-04-01", "in_force"),
        ("2020-01-01", "2024-03-31", "terminated"),
        ("2020-01-01", "2024-03-01", "terminated"),
        ("2020-01-01", "2024-02-29", None),
    ],
)
def test_r10_a_contracts_status_in_march(signed, ends, status):
    entry = register_entry(on("2024-03-01"), on(signed), ends and on(ends))
    assert (entry and entry.status) == status


def test_r10_amendments_count_from_their_own_month():
    amended = [on("2024-02-29"), on("2024-04-01")]
    march, april = (
        register_entry(date(2024, m, 1), on("2020-01-01"), None, amended) for m in (3, 4)
    )
    assert march == Entry("in_force", 1, on("2024-02-29"))
    assert april == Entry("amended", 2, on("2024-04-01"))


def test_r10_a_debt_with_no_registered_contract_gets_a_notice():
    contract = {"month": on("2024-03-01"), "contract": "D1", "kind": "dpm", "status": "in_force"}
    contract |= {"seller": "S", "buyer": "A", "signed_on": on("2020-01-01")}
    books = Books().run(
        obligations="""2024-03,dpm,A,S,2024-03-14,1,
                       2024-03,dpm,B,S,2024-03-14,1,
                       2024-03,other,B,S,2024-03-14,1,""",
        contract_register=CONTRACT_REGISTER.frame([contract]),
    )
    assert books.notices == ["R10: in 2024-03, 1 pair owes for dpm with no registered contract"]


def test_r10_a_forms_signature_changes_in_october_2018():
    code = "ASUD_CFR_DPMTBO_FINE_NEW_REESTR"
    old, new = (
        [form.signature_oid for form in forms_on(on(day)) if form.code == code]
        for day in ("2018-09-30", "2018-10-01")
    )
    assert (old, new) == (["1.3.6.1.4.1.18545.1.2.1.6"], ["1.3.6.1.4.1.18545.1.2.1.7"])


def test_r10_forms_are_dropped_in_july_2024():
    before, after = ({f.code for f in forms_on(on(day))} for day in ("2024-06-30", "2024-07-01"))
    assert after < before


@pytest.mark.parametrize("day", ["2017-07-31", "2017-08-01", "2018-10-01", "2024-07-01"])
def test_r10_each_editions_catalogue_is_complete_and_has_no_form_twice(day):
    forms = forms_on(on(day))
    assert len({(form.code, form.title) for form in forms}) == len(forms) > 0
    assert all(f.sender and f.receiver and f.format and f.retention for f in forms)


def test_r10_form_11_4_gains_the_parties_codes_in_august_2017():
    old, new = (layouts_on(on(day))["11.4"].columns for day in ("2017-07-31", "2017-08-01"))
    assert set(new) - set(old) == {"seller", "seller_inn", "buyer", "buyer_inn"}
