"""`python -m benchmarks.monthly_cases FOLDER SCALE COUNT`: the example's year, a case a month.

The first has the auction. Each has its own month's tables, and the balances of that calendar
month's payment days, so it pays its own advances and the final amounts of the month before.
"""

import sys
from datetime import timedelta
from pathlib import Path

import polars as pl

from orem.common.calendar import Calendar
from orem.common.periods import add_months, last_day
from orem.common.tables.writer import write_csv
from orem.settlement.rules.payments.dates import advance_dates, final_date
from orem.suite import catalogue
from orem.suite.example import write_example
from orem.suite.example.draft import MONTH

MONTHLY = """actual_losses balancing_additions base_limits capacity_months capacity_reductions
    cross_border day_ahead declared_limits deviations dpm_breaches dpm_prices dpm_volumes gtp_months
    hourly_limits hydro_days loss_costs normative_losses obligations peaks refusals repair_factors
    settlement_months telemetry""".split()  # noqa: SIM905
REGISTERS = """agent_contracts balancing_gtps dpm_objects dpm_terms market_contracts participants
    standard_cost_shares units""".split()  # noqa: SIM905
NEVER_PAY = 100  # one buyer in so many
FOLLOWING_DAYS = 2


def _moved(frame, later):
    """So many months on. The days that a shorter month lacks are dropped."""
    for column in {"hour", "date"}.intersection(frame.columns):
        days = last_day(add_months(MONTH, later)).day
        frame = frame.filter(pl.col(column).dt.day() <= days)
    dated = [name for name, kind in frame.schema.items() if kind.is_temporal()]
    return frame.with_columns(pl.col(dated).dt.offset_by(f"{later}mo"))


def _varied(frame, later):
    """Each month has figures of its own."""
    figures = {"mw", "planned_mwh", "peak_mw", "actual_mw"}.intersection(frame.columns)
    return frame.with_columns(
        (pl.col(name) * (1000 + later) / 1000).cast(frame.schema[name]) for name in figures
    )


def _balances(example, month):
    """As the example's first days. Its late payer is late, and some buyers have no money at all."""
    calendar, first = Calendar(), example["date"].unique().sort()
    dues = [due.day for due in advance_dates(month, calendar)]
    if month > MONTH:
        dues.append(final_date(add_months(month, -1), calendar).day)
    days = {
        calendar.add_working_days(due, delay): first[delay]
        for due in dues
        for delay in range(FOLLOWING_DAYS + 1)
    }
    buyers = example.filter(pl.col("participant").str.starts_with("BUYR"))["participant"]
    broke = pl.col("participant").is_in(buyers.unique().sort()[2::NEVER_PAY].implode())
    rows = pl.concat(example.filter(date=like).with_columns(date=day) for day, like in days.items())
    rows = rows.filter(pl.col("date") <= last_day(month))
    return rows.with_columns(balance=pl.when(broke).then(0).otherwise("balance"))


def _payment_tables(example, month):
    known = last_day(month) + timedelta(31)
    rates = [{"valid_from": month, "percent": 9, "known_through": known}]
    return {
        "account_balances": _balances(example["account_balances"], month),
        "interest_periods": catalogue.table("interest_periods").frame([{"period": month}]),
        "key_rates": catalogue.table("key_rates").frame(rates),
    }


def write_months(folder, scale, count):
    first = folder / f"{MONTH:%Y-%m}"
    example = {table.name: frame for table, frame in write_example(first, scale).tables.items()}
    for later in range(count):
        month = add_months(MONTH, later)
        tables = _payment_tables(example, month)
        if later:
            tables |= {name: _varied(_moved(example[name], later), later) for name in MONTHLY}
            tables |= {name: example[name] for name in REGISTERS}
        case = folder / f"{month:%Y-%m}"
        case.mkdir(exist_ok=True)
        for name, frame in tables.items():
            write_csv(catalogue.table(name), frame, case / f"{name}.csv")


if __name__ == "__main__":
    write_months(Path(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
