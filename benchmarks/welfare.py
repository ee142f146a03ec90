"""The auction's bids as a welfare problem, for general solvers.

They maximise what buyers would pay less what sellers ask. That is not Regulation 19.3: it has no
tie-breaks, and does not take the GEM that crosses the line whole. The LP's shadow prices are
nevertheless the zones' prices, since A7 prices that GEM as if it were divisible.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

STEPS = 200
MILP_SECONDS = 120


def demand_steps(line, around=()):
    """The demand line as blocks of (price, MW). `around` adds finer blocks: (price, ± roubles)."""
    top, slope = float(line.price_at(0)), float(line.slope)
    grids = [np.linspace(max(p - span, 0), min(p + span, top), STEPS) for p, span in around]
    grids.append(np.linspace(0, min(2 * float(line.price_1), top), STEPS))
    edges = np.unique(np.concatenate([*grids, [top]]))
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges) / -slope


def problem(zones, limits, around):
    """Costs, the zones' balances and the upper bounds. The offers come first, as shares taken."""
    row = {zone: place for place, zone in enumerate(zones)}
    costs, upper, entries = [], [], []

    def add(cost, most, mw_by_zone):
        entries.extend((mw, row[zone], len(costs)) for zone, mw in mw_by_zone.items())
        costs.append(cost)
        upper.append(most)

    for zone, (_, offers) in zones.items():
        for offer in offers:
            add(float(offer.price * offer.volume_mw), 1, {zone: float(offer.volume_mw)})
    for zone, (line, _) in zones.items():
        for price, mw in zip(*demand_steps(line, around.get(zone, ())), strict=True):
            add(-price, mw, {zone: -1})
    for (source, target), mw in limits.items():
        add(0, float(mw), {source: -1, target: 1})
    values, rows, columns = zip(*entries, strict=True)
    return np.array(costs), sparse.csr_array((values, (rows, columns))), np.array(upper)


def shadow_prices(zones, limits):
    """Each pass cuts the demand finer around the last pass's price, down to under a kopeck."""
    around = {zone: [] for zone in zones}
    for span in (5_000, 100, 2, None):
        costs, balances, upper = problem(zones, limits, around)
        bounds = np.column_stack([np.zeros_like(upper), upper])
        solved = linprog(costs, A_eq=balances, b_eq=np.zeros(len(zones)), bounds=bounds)
        assert solved.success, solved.message
        prices = dict(zip(zones, solved.eqlin.marginals, strict=True))
        for zone, price in prices.items():
            around[zone].append((price, span))
    return prices


def solve_milp(zones, limits):
    """Each offer is taken whole or not at all. Says whether the solver finished in its time."""
    costs, balances, upper = problem(zones, limits, {})
    whole = np.arange(len(costs)) < sum(len(offers) for _, offers in zones.values())
    return milp(
        costs,
        integrality=whole,
        bounds=Bounds(0, upper),
        constraints=LinearConstraint(balances, 0, 0),
        options={"time_limit": MILP_SECONDS},
    ).success


def solve_pypsa(zones, limits):
    """Divisible offers, so an LP: the easiest form for PyPSA. Returns the zones' prices."""
    import pypsa

    network = pypsa.Network()
    for zone, (line, offers) in zones.items():
        bus = str(zone)
        network.add("Bus", bus)
        network.add(
            "Generator",
            [offer.gem for offer in offers],
            bus=bus,
            p_nom=[float(offer.volume_mw) for offer in offers],
            marginal_cost=[float(offer.price) for offer in offers],
        )
        prices, mw = demand_steps(line)
        names = [f"demand {zone} {step}" for step in range(len(mw))]
        network.add("Generator", names, bus=bus, sign=-1, p_nom=mw, marginal_cost=-prices)
    for (source, target), mw in limits.items():
        network.add(
            "Link", f"{source}-{target}", bus0=str(source), bus1=str(target), p_nom=float(mw)
        )
    status, _ = network.optimize(solver_name="highs", log_to_console=False, progress=False)
    assert status == "ok"
    return {zone: network.buses_t.marginal_price[str(zone)].iloc[0] for zone in zones}
