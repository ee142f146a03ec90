"""S2 applied to one refusal."""

from datetime import date
from fractions import Fraction

from orem.common.contracts.demand import DEMAND, DEMAND_CURVES
from orem.common.errors import InputError, Problem
from orem.common.fleet import Fleet
from orem.common.money import Exact, exact, rounded
from orem.common.periods import last_day
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.worked import Lookup, Row, each_of
from orem.settlement.rules.capacity.refusal_price import (
    INDEX_PLACES,
    PRICE_PLACES,
    S2,
    RegulatedPrice,
    index_years,
    mean_price,
    price_in_force,
    price_index,
)
from orem.settlement.tables.capacity import CPI, MUST_RUN_ORDERS, MUST_RUN_PRICES, REFUSALS


class RefusalPrices:
    def __init__(self, rows: Lookup, fleet: Fleet, notices: list[str]) -> None:
        self.rows, self.fleet, self.notices = rows, fleet, notices

    def of(self, refusal: Row, units: list[Row]) -> tuple[Exact, Node]:
        month = refusal["month"]
        priced, steps = [], list[Node | Cell]()
        for unit in units:
            if found := self._regulated(unit["unit"], month):
                size_mw, size_cell = self._capacity(unit, month)
                priced.append((found[0], size_mw))
                steps += [found[1], size_cell]
        if not priced:
            return self._indexed(refusal, units[0])
        mean = mean_price(priced)
        price = rounded(mean, PRICE_PLACES)
        return price, S2.on(month).node(
            f"price of {refusal['gtp']}",
            price,
            *steps,
            unrounded=mean,
            decided=f"{len(priced)} of its {len(units)} units have a regulated price",
        )

    def _regulated(self, unit: str, month: date) -> tuple[Exact, Node] | None:
        prices = [
            RegulatedPrice(row["valid_from"], row["valid_to"], row["adopted_on"], row["price"])
            for row in self.rows(MUST_RUN_PRICES, unit=unit)
        ]
        self.notices += (
            f"S2: the price of {unit} adopted on {price.adopted_on} was not yet in force on "
            f"{last_day(month)}, so it is not used for {month:%Y-%m}"
            for price in prices
            if price.covers(month) and price.adopted_on > last_day(month)
        )
        chosen = price_in_force(prices, month)
        if chosen is None:
            return None
        key = {"unit": unit, "valid_from": chosen.valid_from, "adopted_on": chosen.adopted_on}
        return chosen.price, S2.on(month).node(
            f"regulated price of {unit}",
            exact(chosen.price),
            MUST_RUN_PRICES.cell("price", **key),
            part="in_force",
            decided=f"of those in force on {last_day(month)}, adopted last, on {chosen.adopted_on}",
        )

    def _capacity(self, unit: Row, month: date) -> tuple[Exact, Cell]:
        code = unit["unit"]
        for order in self.rows(MUST_RUN_ORDERS, unit=code):
            if order["order_mw"] is not None:
                return order["order_mw"], MUST_RUN_ORDERS.cell("order_mw", unit=code)
        return unit["installed_mw"], self.fleet.cell(code, "installed_mw", month)

    def _indexed(self, refusal: Row, unit: Row) -> tuple[Fraction, Node]:
        month, gtp, edition = refusal["month"], refusal["gtp"], S2.on(refusal["month"])
        years = index_years(refusal["auction_year"], month)
        curve = {"year": refusal["delivery_year"], "zone": unit["zone"]}

        def figure(wanted: tuple[Table, Row, str]) -> Exact:
            table, key, column = wanted
            for row in self.rows(table, **key):
                return exact(row[column])
            which = ", ".join(f"{name} {value}" for name, value in key.items())
            why = f"the price of a refusal in {month:%Y-%m} with no regulated price needs it"
            raise InputError(Problem(f"has no row for {which}, and {why}", table.name))

        # Only a year whose auction is in the case has a published curve.
        demand = DEMAND_CURVES if self.rows(DEMAND_CURVES, **curve) else DEMAND
        wanted = [(demand, curve, "price_1"), *((CPI, {"year": y}, "percent") for y in years)]
        price_1, *percents = each_of(wanted, figure)
        index = rounded(price_index(percents), INDEX_PLACES)
        price = exact(price_1) * exact(index)
        return price, edition.node(
            f"price of {gtp}",
            price,
            demand.cell("price_1", **curve),
            edition.node(
                "index",
                index,
                REFUSALS.cell("auction_year", **{name: refusal[name] for name in REFUSALS.key}),
                *(CPI.cell("percent", year=year) for year in years),
                part="index",
                unrounded=price_index(percents),
                decided=f"years {years[0]} to {years[-1]}" if years else "no year lies between",
            ),
            part="indexed",
            decided=f"no unit has a regulated price on {last_day(month)}",
        )
