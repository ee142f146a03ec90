"""Each must-run refusal's sum, and the area whose buyers get it."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

import polars as pl

from orem.common.calculation import ALL_PERIODS, Calculation, Inputs, Outcome
from orem.common.contracts.auction import AUCTION_UNITS, AUCTION_VOLUMES, AUCTIONS
from orem.common.contracts.capacity import RefusalSumCalculated
from orem.common.contracts.demand import DEMAND, DEMAND_CURVES
from orem.common.contracts.registry import MUST_RUN, UNIT_CHANGES, UNITS
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.money import Exact, exact, round_money
from orem.common.periods import months_of
from orem.common.tables.kinds import ANY_ZONE
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.exemptions import Exemptions, refusal_cell
from orem.settlement.calculations.capacity.moves import MovedVolumes, Volume, Weight
from orem.settlement.calculations.capacity.refusal_price import RefusalPrices
from orem.settlement.calculations.capacity.wording import listed_months
from orem.settlement.calculations.capacity.worked import (
    Row,
    Worked,
    each_of,
    frame_of,
    lookup,
    money,
    require,
    step_finder,
    still_wanted,
)
from orem.settlement.rules.capacity.exemptions import S3
from orem.settlement.rules.capacity.refusal import (
    REFUSAL_FACTOR,
    S1,
    area_kind,
    refusal_sum,
    refused_months,
    refused_volume_mw,
    register_date,
    split_by_reason,
)
from orem.settlement.rules.capacity.refusal_price import S2
from orem.settlement.rules.payments.dates import S13, refusal_sum_date
from orem.settlement.tables.capacity import (
    CPI,
    MUST_RUN_ORDERS,
    MUST_RUN_PRICES,
    REFUSAL_TOTALS,
    REFUSALS,
    RELOCATIONS,
)

_RULES = (S1, S2, S3, S13)
# A reason for which the GTP is kept, its share of the GTP, and the source of both.
_Share = tuple[str, Exact, Node | Cell]


class _Refusals:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows, self.fleet = inputs, lookup(inputs), Fleet.with_past(inputs)
        self.notices: list[str] = []
        self.prices = RefusalPrices(self.rows, self.fleet, self.notices)
        self.exemptions = Exemptions(inputs, self.rows, self.fleet, self.notices)
        self.volumes = MovedVolumes(inputs, S1, "must_run_mw", self._of_gem, self.notices)

    def _of_gem(self, month: date, gem: str) -> Weight | None:
        for row in self.rows(MUST_RUN, year=month.year, gem=gem):
            return row["volume_mw"], [MUST_RUN.cell("volume_mw", year=month.year, gem=gem)]
        return None

    def must_run(self, refusal: Row) -> dict[date, Volume]:
        """The delivery year's volumes of the GTP as it stands in the month of the refusal."""
        months = months_of(refusal["delivery_year"])
        found = {m: self.volumes.of(m, refusal["month"]).get(refusal["gtp"]) for m in months}
        return {month: volume for month, volume in found.items() if volume}

    def all(self) -> list[Worked]:
        wanted = still_wanted(self.inputs, REFUSALS, REFUSAL_TOTALS)
        if wanted.height:
            months = (
                month for year in wanted["delivery_year"].unique() for month in months_of(year)
            )
            has_volumes = any(self.rows(AUCTION_VOLUMES, month=month) for month in sorted(months))
            require(
                self.inputs, "the refusal sum", UNITS, *(() if has_volumes else [AUCTION_VOLUMES])
            )
        return [row for rows in each_of(wanted.to_dicts(), self._refusal) for row in rows]

    def _refusal(self, refusal: Row) -> list[Worked]:
        month = refusal["month"]
        units = [unit for unit in self.fleet.on(month).values() if unit["gtp"] == refusal["gtp"]]
        if not units:
            message = f"has no unit in service on {month}"
            raise InputError(refusal_cell(refusal, "gtp").problem(message))
        return [self._total(refusal, units, share) for share in self._shares(refusal, units)]

    def _shares(self, refusal: Row, units: list[Row]) -> list[_Share]:
        month, edition = refusal["month"], S1.on(refusal["month"])
        whole: list[_Share] = [(refusal["reason"], 1, refusal_cell(refusal, "reason"))]
        if "split" not in edition.parts or refusal["reason"] == "mobile":
            return whole
        installed_mw = dict.fromkeys(("power", "heat"), Fraction())
        cells: list[Cell] = []
        for unit in units:
            for reason, cell in self._reason_of(unit, refusal["delivery_year"]):
                installed_mw[reason] += exact(unit["installed_mw"])
                cells += [cell, self.fleet.cell(unit["unit"], "installed_mw", month)]
        if not all(installed_mw.values()):
            return whole
        return [
            (
                reason,
                share,
                edition.node(
                    f"share kept for {reason}",
                    share,
                    *cells,
                    part="split",
                    unrounded=installed_mw[reason] / sum(installed_mw.values()),
                ),
            )
            for reason, share in split_by_reason(installed_mw).items()
        ]

    def _reason_of(self, unit: Row, year: int) -> Iterator[tuple[str, Cell]]:
        """Power or heat, if the unit's order or else its GEM's entry in the register says so."""
        sources = (
            (MUST_RUN_ORDERS, {"unit": unit["unit"]}),
            (MUST_RUN, {"year": year, "gem": unit["gem"]}),
        )
        for table, key in sources:
            for row in self.rows(table, **key):
                if row["reason"] in ("power", "heat"):
                    yield row["reason"], table.cell("reason", **key)
                    return

    def _total(self, refusal: Row, units: list[Row], share: _Share) -> Worked:
        month, gtp, edition = refusal["month"], refusal["gtp"], S1.on(refusal["month"])
        kind = area_kind(edition, share[0], refusal["clause_22"])
        total = Worked(REFUSAL_TOTALS, **{n: refusal[n] for n in REFUSALS.key}, shared_in=kind)
        for column, source, name in (
            ("seller", "participant", f"seller in {gtp}"),
            ("zone", "zone", "zone"),
        ):
            value, cell = units[0][source], self.fleet.cell(units[0]["unit"], source, month)
            total.put(column, value, edition.node(name, value, cell, part="seller"))
        for column, due in (
            ("register_due", register_date(month, self.inputs.calendar)),
            ("due", refusal_sum_date(month, self.inputs.calendar)),
        ):
            total.put(column, due.day, due.node(refusal_cell(refusal, "month")))
        self._amount(total, refusal, units, share)
        self._area(total, refusal, units, share)
        return total

    def _amount(self, total: Worked, refusal: Row, units: list[Row], share: _Share) -> None:
        month, edition = refusal["month"], S1.on(refusal["month"])
        name = f"refusal sum of {refusal['gtp']} for {refusal['delivery_year']}"
        exemption = self.exemptions.of(refusal, units, self.must_run(refusal))
        volume_mw, volume = self._volume(refusal)
        total.put("exemption", exemption.name, exemption.step)
        total.put("volume_mw", volume_mw, volume)
        if exemption.name or not volume_mw:
            why = "the seller is exempt" if exemption.name else "no must-run volume is refused"
            cause = exemption.step if exemption.name else volume
            total.put("price", None, S2.on(month).node("price", None, cause, decided=why))
            total.put("amount", 0, edition.node(name, round_money(0), cause, decided=why))
            return
        factor = self.inputs.parameters.get(REFUSAL_FACTOR, month)
        price, priced = self.prices.of(refusal, units)
        total.put("price", price, priced)
        unrounded = refusal_sum(factor.value, price, volume_mw * exact(share[1]))
        amount = money(unrounded, refusal_cell(refusal, "gtp"))
        split = [share[2]] if isinstance(share[2], Node) else []
        terms: list[Node | Cell] = [factor.cell, priced, volume, *split, exemption.step]
        total.put("amount", amount, edition.node(name, amount, *terms, unrounded=unrounded))

    def _volume(self, refusal: Row) -> tuple[Fraction, Node]:
        month, gtp, year = refusal["month"], refusal["gtp"], refusal["delivery_year"]
        months = refused_months(month, year)
        if months and not any(self.rows(AUCTION_VOLUMES, month=each) for each in months_of(year)):
            message = f"auction_volumes has no rows for {year}; give them, or that year's bids"
            raise InputError(refusal_cell(refusal, "delivery_year").problem(message))
        volumes = self.must_run(refusal)
        gaps = [each for each in months if each not in volumes or not volumes[each].is_whole]
        if gaps and volumes:
            self.notices.append(
                f"S1: auction_volumes has no rows for {listed_months(gaps)} for {gtp}, so its "
                "refusal sum counts no must-run volume there; if it has none, give rows of 0"
            )
        if month.year > year:
            self.notices.append(f"S1: {gtp} refused in {month:%Y-%m}, when {year} was over")
        must_run_mw = {each: volume.mw for each, volume in volumes.items()}
        volume_mw = refused_volume_mw(month, year, must_run_mw, refusal["refused_share"])
        return volume_mw, S1.on(month).node(
            "refused volume",
            volume_mw,
            *(source for each in months if each in volumes for source in volumes[each].sources),
            refusal_cell(refusal, "refused_share"),
            part="volume",
            decided=f"{len(months)} months of {year} come after {month:%Y-%m}",
        )

    def _area(self, total: Worked, refusal: Row, units: list[Row], share: _Share) -> None:
        kind, gtp, edition = total.row["shared_in"], refusal["gtp"], S1.on(refusal["month"])
        known = {unit[kind]: unit["unit"] for unit in units if unit[kind] is not None}
        cell = self.fleet.cell([units[0]["unit"], *known.values()][-1], kind, refusal["month"])
        if len(known) > 1:
            raise InputError(cell.problem(f"differs between the units of {gtp}, which refuses"))
        if not known and total.row["amount"]:
            raise InputError(cell.problem(f"is needed to share the refusal sum of {gtp}"))
        area = next((ANY_ZONE.show(each) if kind == "zone" else each for each in known), None)
        why, clause_22 = f"the reason is {share[0]}", []
        if edition.name == "new" and share[0] == "power":
            why += f", and clause 22 is {'' if refusal['clause_22'] else 'not '}met"
            clause_22.append(refusal_cell(refusal, "clause_22"))
        name = f"{kind.replace('_', ' ')} of the buyers"
        step = edition.node(name, area, share[2], *clause_22, cell, part="area", decided=why)
        total.put("area", area, step)


def _run(inputs: Inputs) -> Outcome:
    refusals = _Refusals(inputs)
    totals = frame_of(REFUSAL_TOTALS, refusals.all())
    editions = [rule.on(month) for month in totals["month"].unique() for rule in _RULES]
    return Outcome({REFUSAL_TOTALS: totals}, editions, refusals.notices)


def _facts(results: Inputs) -> Iterator[RefusalSumCalculated]:
    named = results.frame(REFUSAL_TOTALS).drop_nulls("seller")
    by_refusal = named.group_by(*REFUSALS.key, participant="seller")
    for row in by_refusal.agg(pl.sum("amount")).sort(REFUSALS.key).iter_rows(named=True):
        yield RefusalSumCalculated(**row)


REFUSAL_AMOUNTS = Calculation(
    name="refusal_totals",
    rules=_RULES,
    lead=(REFUSALS,),
    optional=(
        UNITS,
        UNIT_CHANGES,
        AUCTIONS,
        AUCTION_UNITS,
        AUCTION_VOLUMES,
        DEMAND,
        DEMAND_CURVES,
        CPI,
        MUST_RUN,
        MUST_RUN_PRICES,
        MUST_RUN_ORDERS,
        RELOCATIONS,
        CALENDAR,
    ),
    # Only the delivery year of each refusal is read.
    reach=dict.fromkeys(
        (AUCTIONS, AUCTION_UNITS, AUCTION_VOLUMES, DEMAND, DEMAND_CURVES, MUST_RUN), ALL_PERIODS
    ),
    outputs=(REFUSAL_TOTALS,),
    run=_run,
    explain=lambda inputs: step_finder(_Refusals(inputs).all()),
    facts=_facts,
)
