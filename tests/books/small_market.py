"""Fourteen months of a tiny market, in which each period depends on others in every way it can.

Seller S has unit U and DPM object D; T has V and E, and may go bankrupt. A and B buy.
"""

from datetime import date

from orem.common.calendar import Calendar
from orem.common.periods import add_months
from orem.settlement.rules.payments.matching import PAYMENT_ORDER
from orem.suite import catalogue

MONTHS = [f"{add_months(date(2025, 1, 1), later):%Y-%m}" for later in range(14)]
HEADINGS = {
    "account_balances": "date,participant,balance",
    "auction_volumes": "month,gtp,mandatory_mw,must_run_mw,selected_mw,not_selected_mw,"
    "noncompliant_mw",
    "auction_zones": "year,zone,price,supply_mw,import_mw",
    "balancing_corrections": "month,error,gtp,obligation,claim,board_decision",
    "balancing_gtps": "gtp,participant,zone,role",
    "base_limits": "month,unit,limit_mw",
    "base_requests": "month,unit,for_month",
    "capacity_months": "month,zone",
    "court_decisions": "participant,decided_on,last_month",
    "declared_limits": "month,unit,limit_mw",
    "deviations": "gtp,hour,planned_mwh,own_mwh,external_mwh,own_cost,external_cost",
    "dpm_breaches": "month,object,ground,volume_mw,decided_on,waived",
    "dpm_objects": "object,seller,supply_from,modernised",
    "dpm_prices": "month,object,price",
    "dpm_terms": "object,zone,fuel,installed_mw,contract_start,capex_per_kw,capex_factor_1,"
    "capex_factor_2,own_use_factor",
    "dpm_volumes": "month,object,buyer_gtp,buyer,advance_mw,actual_mw",
    "dpm_years": "object,year,return_rate,cost_share",
    "gtp_months": "month,gtp,max_supply_mw,auction_mw",
    "interest_periods": "period",
    "parameters": "name,valid_from,value",
    "peaks": "month,gtp,participant,zone,free_flow_zone,region,peak_mw",
    "telemetry": "unit,hour,mw",
    "unit_changes": "date,unit,change,installed_mw,max_available_mw",
    "units": "unit,gem,gtp,plant,participant,zone,kind,installed_mw",
}
_PARAMETERS = {
    "advance_share": 0.5,
    "capacity_indexation": 1,
    "dpm_ceiling_factor": 0.3,
    "dpm_non_delivery_factor": 0.25,
    "interest_daily_fraction": 0.005,
    "profit_tax_rate": 0.2,
    "property_tax_rate": 0.022,
    "season_factor": 1,
    "shortfall_1_factor": 1,
    "shortfall_2_factor": 1.3,
    "surplus_consumer_share": 0.5,
} | {parameter.name: place for place, parameter in enumerate(PAYMENT_ORDER.values(), 1)}
# Every case of a month repeats these.
REGISTERS = {
    "units": ["U,M,G,P,S,1,thermal,100", "V,N,H,Q,T,1,thermal,50"],
    "balancing_gtps": ["CA,A,1,consumption", "G,S,1,generation", "H,T,1,generation"],
    "dpm_objects": ["D,S,2024-01-01,false", "E,T,2024-01-01,false"],
    "dpm_terms": [f"{code},1,gas,100,2024-01-01,30000,1,1,1" for code in "DE"],
    "dpm_years": [f"{c},{y},0.1{y % 10},0.8" for c in "DE" for y in range(2021, 2027)],
    "parameters": [f"{name},2019-01-01,{value}" for name, value in _PARAMETERS.items()],
}
# What one system may send for a month, apart from the rest.
PARTS = ("balancing_corrections", "base_requests", "deviations", "dpm_breaches")


def frame(name, lines):
    table, columns = catalogue.table(name), HEADINGS[name].split(",")
    rows = (zip(columns, line.split(","), strict=True) for line in lines)
    return table.frame(
        {c: table.column(c).kind.parse(v) if v else None for c, v in r} for r in rows
    )


def _day(month, later, number):
    return add_months(date.fromisoformat(f"{month}-01"), later).replace(day=number)


def payment_days(month):
    """The due dates of its advances and its final amounts, and a day for those who are late."""
    days = ((0, 14), (0, 28), (1, 21), (2, 5))
    return [str(Calendar().on_or_after(_day(month, *each))) for each in days]


def balances(day, dice):
    return [f"{day},{code},{dice.choice((0, 3 * 10**6, 10**9, 10**9))}" for code in "ABST"]


def _limits(month, dice):
    output = dice.choice((70, 92, 115))  # it confirms neither declared limit, one, or both
    tables = {
        "gtp_months": [f"{month},G,120,100", f"{month},H,50,50"],
        "declared_limits": [f"{month},U,{dice.choice((2, 12, 25))}", f"{month},V,5"],
        "telemetry": [
            f"{unit},{month}-02T{hour:02}:00,{mw}"
            for unit, mw in (("U", output), ("V", 50))
            for hour in range(9)
        ],
    }
    if month in MONTHS[:12]:
        tables["base_limits"] = [f"{month},U,20", f"{month},V,5"]
    if dice.random() < 0.4:
        tables["base_requests"] = [f"{month},U,{_day(month, dice.choice((1, 2, 11)), 1):%Y-%m}"]
    return tables


def _capacity(month, dice):
    peaks = (f"{month},C{code},{code},1,F,R,{dice.randint(50, 70)}" for code in "AB")
    tables = {
        "auction_volumes": [f"{month},G,0,0,100,0,0", f"{month},H,0,0,50,0,0"],
        "capacity_months": [f"{month},1"],
        "peaks": list(peaks),
    }
    code = dice.choice("DE")
    if dice.random() < 0.3:
        tables["dpm_prices"] = [f"{month},{code},500000"]
        tables["dpm_volumes"] = [f"{month},{code},CA,A,10,{dice.randint(3, 12)}"]
    if dice.random() < 0.4:  # two or three of these reach the ceiling
        decided = dice.choice(("", *(_day(month, later, 20) for later in (1, 3, 9))))
        waived = dice.choice(("true", "false", "false", "false"))
        tables["dpm_breaches"] = [f"{month},{code},non_delivery,70,{decided},{waived}"]
    return tables


def balancing(month, dice):
    cost, hour = dice.randint(900, 1100), f"{month}-01T00:00"
    tables = {"deviations": [f"CA,{hour},100,1,0,{cost},0", f"G,{hour},100,0,1,0,1000"]}
    if dice.random() < 0.7:  # two of these pass 50 million
        tables["balancing_corrections"] = [f"{month},ERROR,G,0,30000000,false"]
    return tables


def month_tables(month, dice):
    energy = balancing(month, dice) if dice.random() < 0.3 else {}
    return _limits(month, dice) | _capacity(month, dice) | energy


def records(month, dice):
    """Dated records that only this month's case brings."""
    found = {}
    if dice.random() < 0.2:
        mw = 101 + MONTHS.index(month)
        found["unit_changes"] = [f"{month}-15,U,rerating,{mw},{mw - 2}"]
    if month == MONTHS[5] and dice.random() < 0.8:
        found["court_decisions"] = [f"T,{month}-10,2025-10"]
    return found


def auction_zones(months):
    return [f"{year},1,200000,150,0" for year in sorted({month[:4] for month in months})]
