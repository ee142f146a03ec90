"""Registering a month's limits, on the base limits that the earlier months left."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache

from orem.common.contracts.compliance import GTP_MONTHS
from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.errors import Problem
from orem.common.periods import add_months
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.compliance.calculations.base_records import REACH, BaseRecords
from orem.compliance.calculations.rows import Key, Row, by, cell_of, grouped, key_of, listing
from orem.compliance.calculations.scope import judged_with
from orem.compliance.rules.base_limits import L5, Entry, Source, Step, base_steps
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.old_edition import OldUnit, old_basis
from orem.compliance.rules.registration import Basis, UnitLimit, basis_of, confirms
from orem.compliance.tables.inputs import BASE_LIMITS, TELEMETRY
from orem.compliance.tables.memory import BASE_CARRYOVERS, BASE_CHANGES, LIMIT_HISTORY, UNIT_MONTHS
from orem.compliance.tables.results import BASE_SCHEDULE, UNIT_LIMITS


@dataclass(frozen=True)
class Decision:
    together: list[Row]  # the rows of `unit_months` that were judged as one
    test: str  # "plant", "group" or "block"


def is_confirmed(facts: Row) -> bool:
    return confirms(facts["hours_reached"], facts["longest_run"])


class History:
    """`rows` is the month's `limit_history`, from the `facts` of `unit_months`, both by unit."""

    def __init__(self, records: BaseRecords, facts: dict[str, Row]) -> None:
        self.records, self.scope, self.facts = records, records.scope, facts
        self.month, self.decisions = records.month, dict[str, Decision]()
        self.rows = {
            row["unit"]: row | {"base_mw": None, "given": True, "revised_by": None, "table": table}
            for table in (LIMIT_HISTORY, UNIT_LIMITS)
            for row in self.scope.given(table)
        }
        self.stated_bases = by("unit", self.scope.given(BASE_SCHEDULE))
        self._changes = grouped(records.changes.values(), "unit")
        self._is_shown = cache(self._follows_a_month_asked)
        if self.rows:
            for unit in self.rows.keys() & facts.keys():
                self.rows[unit]["base_mw"] = self.base_mw(unit)
            return
        groups = defaultdict(list)
        for row in facts.values():
            groups[judged_with(row)].append(row)
        for together in groups.values():
            self._register(together)

    def registered(self, month: date, unit: str) -> Row | None:
        if month < self.month:
            return self.records.registered(month).get(unit)
        return self.rows.get(unit) if month == self.month else None

    def _entries(self, month: date, unit: str) -> list[Entry]:
        """All that sets a month's base, as far as this month knows."""
        changes = [
            Entry(
                Source.CHANGE,
                add_months(change["month"], -1),
                change["limit_mw"],
                change["adds"],
                row=key_of(BASE_CHANGES, change),
            )
            for change in self._changes.get((unit,), ())
            if change["month"] <= month <= change["last_month"]
        ]
        last_year, since = add_months(month, -12), add_months(month, -REACH)
        # Of a later month, what is overridden is left unread. Its own run adds a given base.
        is_whole = month <= self.month or (self.month, unit, month) in self.records.requests
        resets = [each.after for each in changes if each.limit_mw is not None and not each.adds]
        if not is_whole:
            since = max(since, *resets, last_year if last_year == self.month else since)
        requests = self.records.requests_for(month, unit, since)
        entries = [*changes, *filter(None, map(self._requested, requests))]
        is_overridden = not is_whole and any(after >= last_year for after in resets)
        if registered := None if is_overridden else self.registered(last_year, unit):
            limit_mw = registered["registered_mw"]
            entries.append(Entry(Source.REGISTERED, last_year, limit_mw, row=(last_year, unit)))
        if given := self.records.bases(month).get(unit) if is_whole else None:
            after = last_year if registered else self._opening(month, unit, entries)
            entries.append(Entry(Source.GIVEN, after, given["limit_mw"], row=(month, unit)))
        return entries

    def _opening(self, month: date, unit: str, entries: list[Entry]) -> date:
        """A given base comes before all that counts from the unit's first month on."""

        def has_begun(by_month: date) -> bool:
            is_here = by_month >= self.month and (unit in self.facts or unit in self.rows)
            return is_here or by_month == month or self.records.was_run(unit, by_month)

        starts = ((add_months(each.after, 1), each) for each in entries)
        begun = (
            each.after if each.source is Source.REQUEST else start
            for start, each in starts
            if each.source is Source.REQUEST or has_begun(start)
        )
        return add_months(min(begun, default=month), -1)

    def _requested(self, request: Row) -> Entry | None:
        month, unit = request["month"], request["unit"]
        if request["refusal"] or month >= request["for_month"]:
            return None
        entry = Entry(
            Source.REQUEST, month, request["trial_limit_mw"], row=key_of(BASE_CARRYOVERS, request)
        )
        if (registered := self.registered(month, unit)) is None:
            return None
        if entry.limit_mw is not None:
            return entry
        confirmed = registered["basis"] == Basis.CONFIRMED
        if not confirmed and registered["basis"] != Basis.BASE:
            facts = self.facts if month == self.month else self.records.earlier(UNIT_MONTHS, month)
            confirmed = unit in facts and is_confirmed(facts[unit])
        if L5.on(month).name == OLD and not confirmed:
            return None
        return replace(entry, limit_mw=registered["registered_mw"], may_lower=confirmed)

    def steps(self, month: date, unit: str) -> list[Step]:
        return base_steps(self._entries(month, unit))

    def base_mw(self, unit: str) -> Decimal | None:
        if unit in self.stated_bases:
            stated: Decimal | None = self.stated_bases[unit]["base_mw"]
            return stated
        steps = self.steps(self.month, unit)
        return steps[-1].base_mw if steps else None

    def _register(self, together: list[Row]) -> None:
        scope = self.scope
        strict = together[0]["unit"] in scope.units and not scope.unit_limits_given
        strict = strict and together[0]["zone"] != NON_PRICE_ZONE
        found = {row["unit"]: self.base_mw(row["unit"]) for row in together}
        bases = {unit: mw for unit, mw in found.items() if mw is not None}
        if len(bases) < len(found):
            if strict:
                scope.problems.add(*(self._no_base(unit) for unit in found if unit not in bases))
            return
        is_metered = scope.inputs.has(TELEMETRY) or not scope.inputs.given(UNIT_MONTHS).is_empty()
        for row, basis, test in _judged(together, bases):
            unit, base_mw = row["unit"], bases[row["unit"]]
            if strict and basis is Basis.BASE and not is_metered:
                scope.lacks(TELEMETRY, "the confirmation of a lower limit (L2)")
            made = {"month": self.month, "unit": unit, "base_mw": base_mw, "basis": basis}
            made["registered_mw"] = UnitLimit(row["declared_mw"], base_mw).registered_mw(basis)
            self.rows[unit] = made | {"given": False, "revised_by": None, "table": LIMIT_HISTORY}
            self.decisions[unit] = Decision(together, test)

    def _no_base(self, unit: str) -> Problem:
        for step in reversed(self.steps(self.month, unit)):
            if step.entry.limit_mw is None:
                cell = cell_of(
                    UNIT_CHANGES, "max_available_mw", self.records.changes[step.entry.row]
                )
                return cell.problem(f"is needed for the base limit of {self.month:%Y-%m} (L5)")
        return BASE_LIMITS.cell("limit_mw", month=self.month, unit=unit).problem(
            f"the base limit is missing; give it, or run or give the unit's limit of "
            f"{add_months(self.month, -12):%Y-%m}"
        )

    def granted(self, key: Key) -> bool:
        steps = self.steps(key[2], key[1])
        return any(step.applied and step.entry.row == key for step in steps)

    def schedule(self) -> Iterator[Row]:
        """The bases on which this month has a say. A later month's row replaces its own."""
        records, next_year = self.records, add_months(self.month, 12)
        keys = {(next_year, unit) for unit in self.rows}
        keys |= {(self.month, unit) for unit in records.bases(self.month)}
        keys |= {(month, unit) for _, unit, month in records.requests if month > self.month}
        for change in records.new_changes.values():
            months = (add_months(change["month"], n) for n in range(REACH + 1))
            keys |= {(month, change["unit"]) for month in months if month <= change["last_month"]}
        rows = (self.scheduled(month, unit) for month, unit in keys if self._is_shown(month))
        return filter(None, rows)

    def _follows_a_month_asked(self, month: date) -> bool:
        if self.scope.gtps and month >= self.month:
            return True
        return any(each.rows for each in self.scope.inputs.slices(GTP_MONTHS, None, month))

    def scheduled(self, month: date, unit: str) -> Row | None:
        """A base that a change has made unknown is blank, so that it replaces the known one."""
        applied = [step for step in self.steps(month, unit) if step.applied]
        if all(step.base_mw is None for step in applied):
            return None
        entry = applied[-1].entry
        row = {"month": month, "unit": unit, "base_mw": applied[-1].base_mw}
        return row | {"source": entry.source, "source_month": entry.row[0]}

    def notices(self) -> Iterator[str]:
        found: dict[str, list[str]] = defaultdict(list)
        for unit in self.decisions:
            if unit in self.records.bases(self.month) and unit in self.scope.units:
                for text in _disagreements(self.steps(self.month, unit)):
                    found[text].append(unit)
        for text, units in found.items():
            yield f"L5: {self.month:%Y-%m} {text}: {listing(units)}"
        refused = (key for key in self.records.requests if not self.granted(key))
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
