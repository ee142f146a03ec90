"""Regulated contracts, account balances with one late payer, and the terms of interest."""

from datetime import date
from decimal import Decimal

import polars as pl

from orem.common.calendar import Calendar
from orem.common.contracts.payments import SETTLEMENT_MONTHS
from orem.common.contracts.registry import BANKRUPTS, PARTICIPANTS, UNITS
from orem.common.periods import add_months, last_day
from orem.registry.calculations.bankrupts import COURT_DECISIONS
from orem.registry.calculations.contract_register import CONTRACT_AMENDMENTS, MARKET_CONTRACTS
from orem.settlement.rules.payments.dates import advance_dates, final_date
from orem.settlement.rules.payments.matching import PAYMENT_ORDER
from orem.settlement.rules.payments.vat import vat
from orem.settlement.tables.capacity import PEAKS
from orem.settlement.tables.payments import (
    ACCOUNT_BALANCES,
    INTEREST_PERIODS,
    KEY_RATES,
    OBLIGATIONS,
)
from orem.suite.example.draft import MONTH, YEAR, Draft, Part

_NEXT_MONTH = add_months(MONTH, 1)
_FOLLOWING_DAYS = 2  # working days with a register after each payment date
# Roubles on the account for each MW of a participant's peak or plant.
_AMPLE_PER_MW, _SHORT_PER_MW, _FLOAT = 3_000_000, 40_000, 100_000_000


def _bankrupts(draft: Draft) -> list[str]:
    rows = draft.rows(COURT_DECISIONS) + draft.rows(BANKRUPTS)
    return [row["participant"] for row in rows]


def _regulated(draft: Draft, peaks: dict[str, Decimal], dues: list[date]) -> None:
    """Each buyer has a contract with one seller; the first is with the bankrupt."""
    bankrupts, owners = _bankrupts(draft), draft.tables[UNITS]["participant"].unique().sort()
    contracts, amounts = [], []
    for number, buyer in enumerate(code for code in peaks if code not in owners):
        seller = bankrupts[0] if bankrupts and not number else draft.random.choice(owners.to_list())
        contracts.append(
            {"contract": f"RD-{number:04}", "kind": "regulated", "seller": seller, "buyer": buyer}
            | {"signed_on": MONTH if number % 5 == 1 else date(YEAR - 1, 1, 1)}
            | {"ends_on": last_day(MONTH) if number % 5 == 2 else None}
        )
        amount = round(peaks[buyer] * draft.between(45_000, 55_000), 2)
        row = {"month": MONTH, "kind": "regulated", "debtor": buyer, "creditor": seller}
        row |= {"amount": amount, "vat": vat(amount, MONTH, bankrupt=seller in bankrupts)}
        amounts += [row | {"due": due} for due in dues]
    draft.add(MARKET_CONTRACTS, contracts)
    draft.add(CONTRACT_AMENDMENTS, [{"contract": "RD-0000", "amended_on": date(YEAR, 1, 20)}])
    draft.add(OBLIGATIONS, amounts)


def _balances(draft: Draft, peaks: dict[str, Decimal], dues: list[date]) -> None:
    """The late payer is late with both advances, and never clears the final payment."""
    plant = dict(draft.tables[UNITS].group_by("participant").agg(pl.sum("installed_mw")).rows())
    late = next(code for code in peaks if code not in plant)
    rows = []
    for due in dues:
        for delay in range(_FOLLOWING_DAYS + 1):
            day = Calendar().add_working_days(due, delay)
            is_short = delay < _FOLLOWING_DAYS or due == dues[-1]
            for code in draft.tables[PARTICIPANTS]["participant"]:
                balance = _FLOAT + (peaks.get(code, 0) + plant.get(code, 0)) * _AMPLE_PER_MW
                if code == late and is_short:
                    balance = peaks[code] * _SHORT_PER_MW
                rows.append({"date": day, "participant": code, "balance": balance})
    draft.add(ACCOUNT_BALANCES, rows)


def _build(draft: Draft) -> None:
    owned = draft.tables[PEAKS].filter(month=MONTH).group_by("participant")
    peaks = dict(owned.agg(pl.sum("peak_mw")).sort("participant").rows())
    dues = [due.day for due in (*advance_dates(MONTH, Calendar()), final_date(MONTH, Calendar()))]
    if SETTLEMENT_MONTHS not in draft.tables:
        draft.add(SETTLEMENT_MONTHS, [{"month": MONTH}])
    _regulated(draft, peaks, dues[:2])
    _balances(draft, peaks, dues)
    through = draft.tables[ACCOUNT_BALANCES]["date"].max()
    draft.add(INTEREST_PERIODS, [{"period": MONTH}, {"period": _NEXT_MONTH, "through": through}])
    draft.add(
        KEY_RATES,
        [
            {"valid_from": date(YEAR - 1, 12, 20), "percent": 10},
            {"valid_from": date(YEAR, 1, 31), "percent": 9, "known_through": date(YEAR, 3, 20)},
        ],
    )
    places = {parameter.name: str(n) for n, parameter in enumerate(PAYMENT_ORDER.values(), 1)}
    draft.supply(interest_daily_fraction="0.005", **places)


PAYMENTS = Part(80, _build)
