"""How each table is filed in the books. All services must agree on it, so it is a contract.

A table is filed by its first column named `month`, `year` or `hour`. One with none is undated, and
stays with each period as it was submitted for it. The lists below are the exceptions.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

from orem.common.books.periods import Grain

_BY_COLUMN = {"month": Grain.MONTH, "year": Grain.YEAR, "hour": Grain.MONTH}
_FILED_OTHERWISE = {
    "account_balances": ("date", Grain.DAY),
    "hydro_days": ("date", Grain.MONTH),
    "interest_periods": ("period", Grain.INTEREST),
    "late_interest": ("period", Grain.INTEREST),
    "meter_days": ("date", Grain.METERING),
    "meter_readings": ("hour", Grain.METERING),
    "payment_days": ("date", Grain.DAY),
    "payment_register": ("date", Grain.DAY),
}


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The past as one auction was told of it. It is dated, but stays with that auction's year.
KEPT_WITH_PERIOD = _names(
    """availability_history earlier_volumes export_flows gtp_production kazakhstan_flows
    renewable_capacity response_services retail_generation section_limits winter_outages
    zone_hours"""
)

# Dated records, which a later period need not repeat, and their keys. The last one given stands.
RECORDS = {
    "assignment_demands": ("date", "demand"),
    "availability_corrections": ("month", "gtp", "received_on"),
    "calendar": ("date",),
    "contract_amendments": ("contract", "amended_on"),
    "contract_notices": ("gtp", "contract", "notice", "received_on"),
    "court_decisions": ("participant", "decided_on"),
    "cpi": ("year",),
    "dpm_penalty_prices": ("object",),
    "dpm_years": ("object", "year"),
    "key_rates": ("valid_from",),
    "must_run_prices": ("unit", "valid_from", "adopted_on"),
    "parameters": ("name", "valid_from"),
    "test_periods": ("gtp", "first_hour"),
    "turbine_replacements": ("unit", "received_on"),
    "unit_changes": ("date", "unit", "change"),
}

# Records that a case's days of payment and months of interest keep, besides its periods of supply.
FOR_PAYMENTS = _names("assignment_demands calendar key_rates parameters")

# A record about a code that a period's register lacks cannot bear on that period.
REGISTERED_IN = {"unit_changes": ("units", "unit")}

# Users keep these for many months, so they alone restate no month beside a fuller one.
LISTING = _names("market_totals peaks settlement_months")
# With the dated tables that lead a calculation: a case asks for the periods of their rows.
ASKING = LISTING | _names(
    """account_balances actual_losses auctions balancing_additions balancing_corrections
    balancing_obligations balancing_preliminary balancing_results bids buyer_bids
    capacity_months capacity_obligations capacity_payments capacity_sales cross_border
    day_ahead day_ahead_obligations debts deviations direct_contracts dpm_breaches
    dpm_obligations dpm_payments dpm_penalties dpm_penalty_obligations dpm_penalty_shares
    dpm_volumes energy_register energy_totals flexible_buyers gtp_months hourly_limits
    interest_periods late_interest ledger load_factor_declarations meter_readings
    must_run_grants non_price_balancing normative_losses obligations payment_register
    pledges refusal_obligations refusal_sums refusal_totals refusals split_deviations
    water_bids"""
)

# An undated table that a month lacks is taken from an earlier one, but for these.
NOT_INHERITED = _names("editions")

# Results whose rows speak of other periods than the one that made them, and are filed under that.
BY_RUN = _names("base_changes base_schedule dpm_penalty_prices")
# Results in which a given row, or a later period's, replaces only the row with its own key.
BY_ROW = BY_RUN | _names("dpm_penalty_totals")

# Results that are written whole, and not only for the periods that a case asks for or revises.
CUMULATIVE = _names(
    """bankrupts base_carryovers base_changes base_schedule debts dpm_penalty_prices
    dpm_penalty_totals given_bases gtp_terms ledger limit_history payment_days payment_register
    statements unit_months"""
)
# Results that look ahead, or only record. A change in these alone revises no period.
ASIDE = _names("base_carryovers base_changes base_schedule confirmations given_bases limit_history")


@dataclass(frozen=True)
class Dating:
    column: str
    grain: Grain

    def starts(self) -> pl.Expr:
        """The first day of each row's period, or its year."""
        column = pl.col(self.column)
        if self.grain in (Grain.YEAR, Grain.DAY):
            return column
        return column.cast(pl.Date).dt.month_start()

    def period_of(self, value: date | int) -> str:
        return f"{value:04}" if isinstance(value, int) else self.grain.period_of(value)


def dating_of(name: str, columns: Iterable[str]) -> Dating | None:
    """None for an undated table or a table of records."""
    if name in RECORDS or name in KEPT_WITH_PERIOD:
        return None
    if name in _FILED_OTHERWISE:
        return Dating(*_FILED_OTHERWISE[name])
    return next((Dating(each, _BY_COLUMN[each]) for each in columns if each in _BY_COLUMN), None)
