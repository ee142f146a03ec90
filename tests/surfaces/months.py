"""A seller's synthetic months. Unit U has 100 MW, sold at 200,000 roubles a MW.

Its base limit is 20 MW. An output of 96 MW confirms the 5 MW that it declares, and in January that
lowers February's base too. So a month is worth 80 × 200,000, or else 95 × 200,000, plus 20% VAT.
"""

from calendar import monthrange

from tests.support import write_case

_FACTORS = ("shortfall_1_factor", "shortfall_2_factor", "capacity_indexation", "season_factor")
UNITS = "unit,gem,gtp,plant,participant,zone,kind,installed_mw\nU,M,G,P,{},1,thermal,100"


def telemetry(number, mw):
    days = range(1, monthrange(2025, number)[1] + 1)
    hours = (f"U,2025-{number:02}-{d:02}T{h:02}:00,{mw}" for d in days for h in range(24))
    return "\n".join(["unit,hour,mw", *hours])


def month(folder, number, mw=80, seller="S", **others):
    """A table that is None is left out."""
    m = f"2025-{number:02}"
    tables = {
        "auction_volumes": "month,gtp,mandatory_mw,must_run_mw,selected_mw,not_selected_mw,"
        f"noncompliant_mw\n{m},G,0,0,100,0,0",
        "auction_zones": "year,zone,price,supply_mw,import_mw\n2025,1,200000,100,0",
        "capacity_months": f"month,zone\n{m},1",
        "declared_limits": f"month,unit,limit_mw\n{m},U,5",
        "gtp_months": f"month,gtp,max_supply_mw,auction_mw\n{m},G,120,100",
        "parameters": "\n".join(
            ["name,valid_from,value", *(f"{n},2019-01-01,1" for n in _FACTORS)]
        ),
        "peaks": "month,gtp,participant,zone,free_flow_zone,region,peak_mw\n"
        f"{m},CA,A,1,F,R,1\n{m},CB,B,1,F,R,1",
        "telemetry": telemetry(number, mw),
        "units": UNITS.format(seller),
    }
    if number == 1:
        tables["base_limits"] = "month,unit,limit_mw\n2025-01,U,20\n2025-02,U,20\n2025-03,U,20"
        tables["base_requests"] = "month,unit,for_month\n2025-01,U,2025-02"
    return write_case(folder, **{n: t for n, t in (tables | others).items() if t is not None})
