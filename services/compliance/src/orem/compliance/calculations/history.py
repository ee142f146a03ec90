"""Registering every known month in order, each on the base limits that the earlier ones left."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.errors import Problem
from orem.common.periods import add_months
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.compliance.calculations.base_records import BaseRecords
from orem.compliance.calculations.memory import Key, cell_of, given_months, keyed
from orem.compliance.calculations.scope import Row, grouped, judged_with, listing
from orem.compliance.rules.base_limits import L5, Entry, Source, Step, base_steps
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.old_edition import OldUnit, old_basis
from orem.compliance.rules.registration import Basis, UnitLimit, basis_of, confirms
from orem.compliance.tables.inputs import BASE_LIMITS, TELEMETRY
from orem.compliance.tables.memory import BASE_CHANGES, LIMIT_HISTORY, UNIT_MONTHS
from orem.compliance.tables.results import BASE_SCHEDULE, UNIT_LIMITS

_DECISION = ("base_mw", "registered_mw", "basis")


@dataclass(frozen=True)
class Decision:
    together: list[Row]  # the rows of `unit_months` that were judged as one
    test: str  # "plant", "group" or "block"


def is_confirmed(facts: Row) -> bool:
    return confirms(facts["hours_reached"], facts["longest_run"])


class History:
    """`rows` is `limit_history`, from the `facts` of `unit_months`."""

    def __init__(self, records: BaseRecords, facts: dict[Key, Row]) -> None:
        self.records, self.scope, self.facts = records, records.scope, facts
        inputs = self.scope.inputs
        self.earlier = keyed(LIMIT_HISTORY, inputs.previous(LIMIT_HISTORY).to_dicts())
        self.given_in: dict[Key, Table] = {}
        self.rows = self._given()
        self.decisions: dict[Key, Decision] = {}
        self._scheduled = keyed(BASE_SCHEDULE, inputs.given(BASE_SCHEDULE).to_dicts())
        self._scheduled_months = given_months(inputs, BASE_SCHEDULE)
        self._closed = given_months(inputs, UNIT_LIMITS) | given_months(inputs, LIMIT_HISTORY)
        self._changes = grouped(records.changes.values(), "unit")
        self._requests = grouped(records.requests.values(), "for_month", "unit")
        self._first = {unit: month for month, unit in sorted({*facts, *self.rows}, reverse=True)}
        groups = defaultdict(list)
        for row in facts.values():
            groups[judged_with(row)].append(row)
        for rows in groups.values():  # `facts` is sorted, so the months come in order
            self._register(rows)

    def _given(self) -> dict[Key, Row]:
        rows = {k: r for k, r in self.earlier.items() if r["given"] and not self.scope.holds(*k)}
        for table in (LIMIT_HISTORY, UNIT_LIMITS):
            for key, row in keyed(table, self.scope.inputs.given(table).to_dicts()).items():
                rows[key] = row | {"base_mw": None, "given": True, "revised_by": None}
                self.given_in[key] = table
        return rows

    def _entries(self, month: date, unit: str) -> Iterator[Entry]:
        last_year = add_months(month, -12)
        registered = self.rows.get((last_year, unit))
        if registered:
            yield Entry(
                Source.REGISTERED, last_year, registered["registered_mw"], row=(last_year, unit)
            )
        if given := self.records.bases.get((month, unit)):
            opening = add_months(min(month, self._first.get(unit, month)), -1)
            after = last_year if registered else opening
            yield Entry(Source.GIVEN, after, given["limit_mw"], row=(month, unit))
        for change in self._changes.get((unit,), ()):
            if change["month"] <= month <= change["last_month"]:
                key = tuple(change[name] for name in BASE_CHANGES.key)
                after = add_months(change["month"], -1)
                yield Entry(Source.CHANGE, after, change["limit_mw"], change["adds"], row=key)
        for request in self._requests.get((month, unit), ()):
            if entry := self._requested(request):
                yield entry

    def _requested(self, request: Row) -> Entry | None:
        month, unit = request["month"], request["unit"]
        key = (month, unit, request["for_month"])
        entry = Entry(Source.REQUEST, month, request["trial_limit_mw"], row=key)
        if request["refusal"] or month >= request["for_month"] or (month, unit) not in self.rows:
            return None
        if entry.limit_mw is not None:
            return entry
        registered, facts = self.rows[month, unit], self.facts.get((month, unit))
        confirmed = registered["basis"] == Basis.CONFIRMED or (
            registered["basis"] != Basis.BASE and facts is not None and is_confirmed(facts)
        )
        if L5.on(month).name == OLD and not confirmed:
            return None
        return replace(entry, limit_mw=registered["registered_mw"], may_lower=confirmed)

    def steps(self, month: date, unit: str) -> list[Step]:
        return base_steps(self._entries(month, unit))

    def base_mw(self, month: date, unit: str) -> Decimal | None:
        if month in self._scheduled_months:
            return self._scheduled.get((month, unit), {}).get("base_mw")
        steps = self.steps(month, unit)
        return steps[-1].base_mw if steps else None

    def _register(self, together: list[Row]) -> None:
        month = together[0]["month"]
        given = [row["unit"] for row in together if (month, row["unit"]) in self.rows]
        for unit in given:
            self.rows[month, unit] = self.rows[month, unit] | {"base_mw": self.base_mw(month, unit)}
        if given or month in self._closed:
            return
        held = self.scope.holds(month, together[0]["unit"])
        strict = held and month not in self.scope.unit_limits_given
        strict = strict and together[0]["zone"] != NON_PRICE_ZONE
        found = {row["unit"]: self.base_mw(month, row["unit"]) for row in together}
        bases = {unit: mw for unit, mw in found.items() if mw is not None}
        if len(bases) < len(found):
            lacking = [unit for unit in found if unit not in bases]
            if strict:
                self.scope.problems.add(*(self._no_base(month, unit) for unit in lacking))
            elif (month, lacking[0]) in self.earlier and not held:
                self.scope.notices.append(
                    f"L5: {listing(lacking)} no longer has a base for {month:%Y-%m}, so that "
                    "month's limit is withdrawn; run the month again"
                )
            return
        for row, basis, test in _judged(together, bases):
            key, base_mw = (month, row["unit"]), bases[row["unit"]]
            if strict and basis is Basis.BASE and not self._metered(month):
                self.scope.lacks(TELEMETRY, "the confirmation of a lower limit (L2)")
            made = {"month": month, "unit": row["unit"], "base_mw": base_mw, "basis": basis}
            made["registered_mw"] = UnitLimit(row["declared_mw"], base_mw).registered_mw(basis)
            self.rows[key] = made | {"given": False, "revised_by": self._revised_by(key, made)}
            self.decisions[key] = Decision(together, test)

    def _metered(self, month: date) -> bool:
        inputs = self.scope.inputs
        return inputs.has(TELEMETRY) or month in given_months(inputs, UNIT_MONTHS)

    def _revised_by(self, key: Key, made: Row) -> date | None:
        if self.scope.holds(*key) or key not in self.earlier:
            return None
        if any(self.earlier[key][name] != made[name] for name in _DECISION):
            return min(self.scope.asked, default=None)
        kept: date | None = self.earlier[key]["revised_by"]
        return kept

    def _no_base(self, month: date, unit: str) -> Problem:
        for step in reversed(self.steps(month, unit)):
            if step.entry.limit_mw is None:
                cell = cell_of(
                    UNIT_CHANGES, "max_available_mw", self.records.changes[step.entry.row]
                )
                return cell.problem(f"is needed for the base limit of {month:%Y-%m} (L5)")
        return BASE_LIMITS.cell("limit_mw", month=month, unit=unit).problem(
            f"the base limit is missing; give it, or run or give the unit's limit of "
            f"{add_months(month, -12):%Y-%m}"
        )

    def granted(self, key: Key) -> bool:
        steps = self.steps(key[2], key[1])
        return any(step.applied and step.entry.row == key for step in steps)

    def schedule(self) -> Iterator[Row]:
        keys = {(add_months(month, 12), unit) for month, unit in self.rows}
        keys |= {*self.records.bases, *self._requests}
        for change in self.records.changes.values():
            months = (add_months(change["month"], n) for n in range(24))
            keys |= {(month, change["unit"]) for month in months if month <= change["last_month"]}
        first = min(self.scope.asked, default=date.max)
        for month, unit in keys:
            if month >= first and (row := self.scheduled(month, unit)):
                yield row

    def is_revised(self, month: date, unit: str) -> bool:
        return self.rows[month, unit]["revised_by"] in self.scope.asked

    def scheduled(self, month: date, unit: str) -> Row | None:
        applied = [step for step in self.steps(month, unit) if step.applied]
        if not applied or applied[-1].base_mw is None:
            return None
        entry = applied[-1].entry
        row = {"month": month, "unit": unit, "base_mw": applied[-1].base_mw}
        return row | {"source": entry.source, "source_month": entry.row[0]}

    def _rests_on_unlisted_change(self, month: date, unit: str) -> bool:
        if (unit,) not in self._changes:
            return False
        applied = [step.entry for step in self.steps(month, unit) if step.applied]
        return any(
            entry.source is Source.CHANGE and entry.row not in self.records.fresh_changes
            for entry in applied[-1:]
        )

    def notices(self) -> Iterator[str]:
        found: dict[tuple[date, str], list[str]] = defaultdict(list)
        for month, unit in self.decisions:
            if self.is_revised(month, unit):
                found[month, "is registered again, as its base has changed"].append(unit)
            if (month, unit) in self.records.bases and self.scope.holds(month, unit):
                for text in _disagreements(self.steps(month, unit)):
                    found[month, text].append(unit)
            if self.scope.holds(month, unit) and self._rests_on_unlisted_change(month, unit):
                found[month, "has a base from a change that only an earlier case lists"].append(
                    unit
                )
        for (month, text), units in found.items():
            yield f"L5: {month:%Y-%m} {text}: {listing(units)}"
        refused = (key for key in self.records.fresh_requests if not self.granted(key))
        if names := [f"{unit} {month:%Y-%m} for {other:%Y-%m}" for month, unit, other in refused]:
            yield f"L5: these requests are not granted (see base_carryovers): {listing(names)}"


def _judged(together: list[Row], bases: dict[str, Decimal]) -> Iterator[tuple[Row, Basis, str]]:
    if together[0]["edition"] != OLD:
        limits = (UnitLimit(row["declared_mw"], bases[row["unit"]]) for row in together)
        basis = basis_of(limits, is_confirmed(together[0]))
        yield from ((row, basis, "group") for row in together)
        return
    plant = [
        OldUnit(
            row["declared_mw"],
            bases[row["unit"]],
            row["gtp"],
            row["group"],
            is_confirmed(row),
            bool(row["confirmed_alone"]),
        )
        for row in together
    ]
    for row, unit in zip(together, plant, strict=True):
        yield row, *old_basis(unit, plant)


def _disagreements(steps: list[Step]) -> Iterator[str]:
    place = next(n for n, step in enumerate(steps) if step.entry.source is Source.GIVEN)
    given_mw = steps[place].base_mw
    if steps[-1].base_mw != given_mw:
        yield "has a given base that a change of the unit or a request has altered"
    elif place and steps[place - 1].base_mw not in (None, given_mw):
        yield "has a given base, which stands, though L5 would make it another"
    if any(step.entry.limit_mw is None and not step.applied for step in steps):
        yield "keeps its given base, as the unit's change has no max_available_mw"
