"""Each object's DPM penalty price: fixed by the month of its first breach in the books."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.books.periods import ALWAYS
from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.errors import InputError, Problem
from orem.common.money import Exact, rounded
from orem.common.periods import add_months
from orem.common.trace import Cell, Node, show
from orem.settlement.calculations.capacity.worked import (
    Row,
    Worked,
    each_of,
    frame_of,
    lookup,
    money,
    step_finder,
    still_wanted,
)
from orem.settlement.rules.capacity import penalties as rule
from orem.settlement.rules.capacity.dpm import PRICE_PLACES
from orem.settlement.rules.capacity.penalties import S5
from orem.settlement.tables.dpm import (
    DPM_BREACHES,
    DPM_PENALTY_PRICES,
    DPM_TERMS,
    DPM_YEARS,
    STANDARD_COST_SHARES,
)


def breach_cell(breach: Row, column: str) -> Cell:
    return DPM_BREACHES.cell(column, **{name: breach[name] for name in DPM_BREACHES.key})


def terms_of(inputs: Inputs, breach: Row) -> Row:
    inputs.require(DPM_TERMS, "a DPM penalty")
    for terms in inputs.rows(DPM_TERMS, object=breach["object"]):
        return terms
    raise InputError(breach_cell(breach, "object").problem("has no row in dpm_terms"))


class _Price:
    """The price that one breach sets."""

    def __init__(self, inputs: Inputs, breach: Row) -> None:
        self.inputs, self.breach, self.rows = inputs, breach, lookup(inputs)
        self.code, self.month = breach["object"], breach["month"]
        self.terms, self.edition = terms_of(inputs, breach), S5.on(breach["month"])
        self.zone, self.fuel = self.terms["zone"], self.terms["fuel"]
        self.first = rule.first_year(
            self.month.year, self.terms["contract_start"], self.terms["first_selected_year"]
        )
        self.i = self.month.year - self.first + 1
        if not 1 <= self.i <= rule.PAYBACK_YEARS:
            message = f"is in year {self.i} of supply, and only years 1 to 15 have a penalty price"
            raise InputError(breach_cell(breach, "month").problem(message))

    def _cells(self, *columns: str) -> list[Cell]:
        return [DPM_TERMS.cell(column, object=self.code) for column in columns]

    def _yearly(self, column: str, year: int) -> tuple[Exact | None, Cell]:
        found = self.rows(DPM_YEARS, object=self.code, year=year)
        cell = DPM_YEARS.cell(column, object=self.code, year=year)
        return found[0][column] if found else None, cell

    def _return(self, year: int) -> tuple[Exact, Cell]:
        rate, cell = self._yearly("return_rate", year)
        if rate is None:
            message = f"the penalty price of {self.code} needs its return_rate for {year}"
            raise InputError(Problem(message, DPM_YEARS.name))
        return rate, cell

    def _year_number(self) -> Node:
        basis = "first_selected_year" if self.terms["first_selected_year"] else "contract_start"
        return self.edition.node(
            "i, the year of supply",
            self.i,
            breach_cell(self.breach, "month"),
            *self._cells(basis),
            part="year",
            decided=f"year 1 is {self.first}",
        )

    def _capital(self) -> tuple[Fraction, Node]:
        by_regulator = self.terms["regulator_capex"]
        names = [*(() if by_regulator else ("capex_factor_1", "capex_factor_2")), "further_factor"]
        factors = (self.terms[name] for name in names)
        capital = rule.capital_cost(self.terms["capex_per_kw"], self.zone, *factors)
        return capital, self.edition.node(
            "K, the capital cost per MW",
            capital,
            *self._cells("capex_per_kw", "regulator_capex", *names, "zone"),
            part="capital",
            decided="the regulator set the cost, so both factors are 1" if by_regulator else None,
        )

    def _recoverable(self, capital: Fraction, cost: Node) -> tuple[Fraction, Node]:
        node = self.edition.node
        rates, cells = zip(
            *map(self._return, rule.building_years(self.fuel, self.first)), strict=True
        )
        mean = rule.mean_return(rates)
        first = rule.first_recoverable(capital, mean, self.fuel)
        step = node(
            "R1, the cost to recover",
            first,
            cost,
            node("n, the mean return", mean, *cells, part="mean_return"),
            *self._cells("fuel"),
            part="first_recoverable",
        )
        for year in range(2, self.i + 1):
            repaid = rule.annuity(
                rule.recoverable_in(first, year - 1, self.zone), year - 1, self.zone
            )
            step = node(
                f"R{year}, the cost to recover",
                rule.recoverable_in(first, year, self.zone),
                step,
                part="recoverable",
                decided=f"r{year - 1} = {show(repaid)}",
            )
        return rule.recoverable_in(first, self.i, self.zone), step

    def _cost_share(self) -> tuple[Exact, Node]:
        share, cell = self._yearly("cost_share", self.month.year)
        cells, why = [cell], f"the contract's for {self.month.year}"
        if share is None:
            like = {"zone": self.zone, "fuel": rule.standard_fuel(self.fuel)}
            bands = self.rows(STANDARD_COST_SHARES, **like)
            bands = [band for band in bands if band["above_mw"] < self.terms["installed_mw"]]
            if not bands:
                message = (
                    f"the penalty price of {self.code} needs its cost_share for {self.month.year}, "
                    f"or standard_cost_shares for {like['fuel']} plant of its size and zone"
                )
                raise InputError(Problem(message, DPM_YEARS.name))
            band = max(bands, key=lambda band: band["above_mw"])
            share, why = band["cost_share"], f"none is set for {self.month.year}: the standard one"
            standard = STANDARD_COST_SHARES.cell("cost_share", **like, above_mw=band["above_mw"])
            cells = [standard, *self._cells("installed_mw", "fuel")]
        step = self.edition.node(
            "cost share", Fraction(share), *cells, part="cost_share", decided=why
        )
        return share, step

    def worked(self) -> Worked:
        node, i, year = self.edition.node, self.i, self.month.year
        years = sorted({*rule.building_years(self.fuel, self.first), year - 1})
        each_of(years, self._return)
        profit_tax, tax_rate = each_of(
            (rule.PROFIT_TAX, rule.PROPERTY_TAX),
            lambda parameter: self.inputs.parameters.get(parameter, self.month),
        )
        number = self._year_number()
        capital, cost = self._capital()
        recoverable, left = self._recoverable(capital, cost)
        actual, returned = self._return(year - 1)
        allowed = rule.allowed_return(actual)
        repaid = rule.annuity(recoverable, i, self.zone)
        tax = rule.property_tax(capital, i, self.fuel, tax_rate.value)
        cost_share, shared = self._cost_share()
        unrounded = rule.price_before_floor(
            recoverable=recoverable,
            allowed=allowed,
            profit_tax=profit_tax.value,
            repaid=repaid,
            tax=tax,
            cost_share=cost_share,
            own_use=self.terms["own_use_factor"],
        )
        money(unrounded, self._cells("capex_per_kw")[0])
        price = rounded(max(unrounded, Fraction(rule.LEAST_PRICE)), PRICE_PLACES)
        capped = "0.14 is the lesser" if allowed < actual else None
        step = node(
            f"penalty price of {self.code}",
            price,
            left,
            node("allowed return", allowed, returned, part="return", decided=capped),
            profit_tax.cell,
            node(
                f"r{i}, the year's repayment", repaid, number, *self._cells("zone"), part="annuity"
            ),
            node("property tax", tax, cost, number, tax_rate.cell, part="property_tax"),
            shared,
            *self._cells("own_use_factor"),
            unrounded=unrounded,
            decided="the floor of 10 roubles" if unrounded < rule.LEAST_PRICE else None,
        )
        row = Worked(DPM_PENALTY_PRICES, object=self.code)
        row.put("price", price, step)
        row.put("year_number", i, number)
        first = breach_cell(self.breach, "month")
        row.put("fixed_for", self.month, node("first breach", self.month, first, part="fixed"))
        return row


def _first_breaches(inputs: Inputs) -> dict[str, Row]:
    """Of the month, for each object whose price is not given."""
    breaches = still_wanted(inputs, DPM_BREACHES, DPM_PENALTY_PRICES).sort(DPM_BREACHES.key)
    firsts = breaches.filter(pl.col("object").is_first_distinct())
    return {row["object"]: row for row in firsts.to_dicts()}


def _prices(inputs: Inputs) -> list[Worked]:
    """Those that the month fixes."""
    breaches = _first_breaches(inputs)
    fixed = set(inputs.frame(DPM_PENALTY_PRICES)["object"]) if breaches else set()
    if breaches.keys() - fixed:  # an earlier breach that lacks its figures still comes first
        before = add_months(min(breach["month"] for breach in breaches.values()), -1)
        fixed.update(inputs.between(DPM_BREACHES, None, before)["object"])
    new = (breach for code, breach in breaches.items() if code not in fixed)
    return each_of(new, lambda breach: _Price(inputs, breach).worked())


def _unrevised(inputs: Inputs, breach: Row, fixed: Row) -> str | None:
    """A notice if this month's tables would have set another price at the first breach."""
    try:
        fresh = _Price(inputs, breach | {"month": fixed["fixed_for"]}).worked().row["price"]
    except InputError:
        return None  # a later month need not repeat the figures
    if fresh == fixed["price"]:
        return None
    return (
        f"S5: the penalty price of {fixed['object']} stays {fixed['price']}, as first set, though "
        f"this case's figures give {fresh}; to replace it, give it in dpm_penalty_prices"
    )


def _run(inputs: Inputs) -> Outcome:
    prices, breaches = frame_of(DPM_PENALTY_PRICES, _prices(inputs)), _first_breaches(inputs)
    notices = (
        _unrevised(inputs, breaches[fixed["object"]], fixed)
        for fixed in (inputs.rows(DPM_PENALTY_PRICES) if breaches else ())
        if fixed["object"] in breaches
    )
    editions = [S5.on(breach["month"]) for breach in breaches.values()]
    return Outcome({DPM_PENALTY_PRICES: prices}, editions, list(filter(None, notices)))


def _explain(inputs: Inputs) -> Explainer:
    if in_books(inputs).period != ALWAYS:
        return step_finder(_prices(inputs))
    # A format 1 store has one report for all months, which kept what earlier ones had set.
    kept = {row["object"]: row for row in inputs.previous(DPM_PENALTY_PRICES).to_dicts()}

    def explain(cell: Cell) -> Node:
        for row in inputs.given(DPM_PENALTY_PRICES).filter(object=cell["object"]).to_dicts():
            return S5.on(date.max).node(cell.column, row[cell.column], cell, part="fixed")
        if cell["object"] not in kept:
            breach = _first_breaches(inputs)[cell["object"]]
            return _Price(inputs, breach).worked().steps[cell.column]
        row = kept[cell["object"]]
        name = f"{cell.column} of {row['object']}, as an earlier case set it"
        edition = S5.on(row["fixed_for"] or date.max)
        return edition.node(name, row[cell.column], replace(cell, previous=True), part="fixed")

    return explain


PENALTY_PRICING = Calculation(
    name="dpm_penalty_prices",
    rules=(S5,),
    lead=(DPM_BREACHES,),
    optional=(DPM_TERMS, DPM_YEARS, STANDARD_COST_SHARES),
    outputs=(DPM_PENALTY_PRICES,),
    reach={DPM_PENALTY_PRICES: (None, 0)},
    within={DPM_YEARS: lambda first, _: pl.col("year") <= first.year},
    run=_run,
    explain=_explain,
)
