"""What the books hold for a month's bases: limits, given bases, changes and requests."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, cached_property

from orem.common.books.periods import span_of
from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.fleet import Fleet
from orem.common.periods import add_months, first_whole_month
from orem.common.tables.schema import Table
from orem.compliance.calculations.rows import Key, Row, by, grouped, key_of, keyed
from orem.compliance.calculations.scope import Scope
from orem.compliance.rules.base_limits import L5, last_month_set, request_refusal, reset_mw
from orem.compliance.rules.editions import OLD, ZERO_MW
from orem.compliance.rules.old_edition import APPLICATION_DAYS, base_change_mw, trial_limit_mw
from orem.compliance.rules.shortfalls import Method, method_of
from orem.compliance.tables.inputs import BASE_LIMITS, BASE_REQUESTS
from orem.compliance.tables.memory import (
    BASE_CARRYOVERS,
    BASE_CHANGES,
    GIVEN_BASES,
    LIMIT_HISTORY,
    UNIT_MONTHS,
)
from orem.compliance.tables.results import UNIT_LIMITS

REACH = 23  # months: a change or a request sets no base further on


class BaseRecords:
    """Another month is read only when it is asked for, since the run then depends on it."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.inputs, self.month = scope, scope.inputs, scope.month
        self.earlier, self.registered = cache(self._earlier), cache(self._registered)
        self.bases, self.carried = cache(self._bases), cache(self._carried)
        self._asking = cache(self._months_asking)

    def _earlier(self, table: Table, month: date) -> dict[str, Row]:
        return by("unit", self.inputs.between(table, month, month).to_dicts())

    def _registered(self, month: date) -> dict[str, Row]:
        """An earlier month's limits, each with the `table` that has it."""
        given = by("unit", self.inputs.at(month).given(UNIT_LIMITS).to_dicts())
        return {
            unit: row | {"table": table}
            for table, rows in (
                (LIMIT_HISTORY, self.earlier(LIMIT_HISTORY, month)),
                (UNIT_LIMITS, given),
            )
            for unit, row in rows.items()
        }

    def was_run(self, unit: str, until: date) -> bool:
        """Whether the unit has an earlier month, no later than `until`."""

        def has(month: date) -> bool:
            return unit in self.registered(month) or unit in self.earlier(UNIT_MONTHS, month)

        last = min(until, add_months(self.month, -1))
        if has(last):
            return True
        slices = (
            e for t in (LIMIT_HISTORY, UNIT_MONTHS) for e in self.inputs.slices(t, None, last)
        )
        periods = sorted({each.period for each in slices}, reverse=True)
        return any(has(span_of(period)[0]) for period in periods)

    def _bases(self, month: date) -> dict[str, Row]:
        inputs = self.inputs.at(month)
        return by("unit", inputs.given(GIVEN_BASES).to_dicts() or inputs.rows(BASE_LIMITS))

    def given_bases(self) -> Iterator[Row]:
        for row in self.inputs.rows(BASE_LIMITS):
            yield row | {"ahead": row["unit"] not in self.scope.units}

    @cached_property
    def _recorded(self) -> dict[Key, Row]:
        """The changes that earlier months recorded, and the given ones."""
        return keyed(BASE_CHANGES, self.inputs.rows(BASE_CHANGES))

    @cached_property
    def changes(self) -> dict[Key, Row]:
        """Those that count by next month, and still set a base."""
        listed = self.scope.fleet.listed
        rows = {key: row for key, row in self._recorded.items() if row["unit"] not in listed}
        rows |= keyed(BASE_CHANGES, self._listed_changes() if listed else ())
        rows |= keyed(BASE_CHANGES, self.inputs.given(BASE_CHANGES).to_dicts())
        return {key: rows[key] for key in sorted(rows) if rows[key]["last_month"] >= self.month}

    @cached_property
    def new_changes(self) -> dict[Key, Row]:
        """Those that this month is the first to record."""
        given = keyed(BASE_CHANGES, self.inputs.given(BASE_CHANGES).to_dicts())
        return {
            k: row for k, row in self.changes.items() if k in given or row != self._recorded.get(k)
        }

    def _listed_changes(self) -> Iterator[Row]:
        for change in self.inputs.rows(UNIT_CHANGES):
            unit, month = self.scope.fleet.listed[change["unit"]], first_whole_month(change["date"])
            is_due = month <= add_months(self.month, 1) and change["change"] != "move"
            if not is_due or method_of(unit["kind"]) is not Method.UNITS:
                continue
            edition = L5.on(month)
            row = {name: change.get(name, month) for name in BASE_CHANGES.key}
            row["adds"] = edition.name == OLD and change["change"] == "rerating"
            row["last_month"] = last_month_set(edition, add_months(month, -1))
            recorded = self._recorded.get(key_of(BASE_CHANGES, row))
            # Such a change rests on the unit as it was, which a later register need not show.
            if recorded and (row["adds"] or change["installed_mw"] is None):
                yield recorded
            else:
                yield row | {"limit_mw": self._changed_mw(change, edition.name == OLD)}

    def _changed_mw(self, change: Row, old: bool) -> Decimal | None:
        unit, day, most_mw = change["unit"], change["date"], change["max_available_mw"]
        if change["change"] == "retirement":
            return ZERO_MW
        installed_mw = self.scope.fleet.unit(unit, day)["installed_mw"]
        if not old:
            return None if most_mw is None else reset_mw(installed_mw, most_mw)
        before_mw = ZERO_MW
        if change["change"] == "rerating":
            before_mw = Fleet.with_past(self.inputs).unit(unit, day - timedelta(1))["installed_mw"]
        return base_change_mw(before_mw, installed_mw, most_mw, unit in self.scope.blocks)

    @cached_property
    def requests(self) -> dict[Key, Row]:
        """The month's own."""
        rows = self.inputs.rows(BASE_REQUESTS, month=self.month)
        held = (self._request(row) for row in rows if row["unit"] in self.scope.units)
        return keyed(BASE_CARRYOVERS, self.scope.given(BASE_CARRYOVERS) or held)

    def _request(self, row: Row) -> Row:
        unit, edition = self.scope.units[row["unit"]], L5.on(self.month)
        refusal = request_refusal(edition, self.month, row["for_month"], unit["zone"])
        limit_mw = None
        if row["trial_mw"] is not None and edition.name != OLD:
            refusal = refusal or "a trial counts only in the old edition"
        elif row["trial_mw"] is not None:
            limit_mw = trial_limit_mw(
                unit["installed_mw"], row["trial_mw"], row["trial_ended"], row["applied_on"]
            )
            if limit_mw is None:
                refusal = refusal or f"it came over {APPLICATION_DAYS} days after the trial"
        return row | {"refusal": refusal, "trial_limit_mw": limit_mw}

    def requests_for(self, month: date, unit: str, since: date) -> Iterator[Row]:
        """Those that the months from `since` to this one made for `month`."""
        for asking in (*self._asking(month, since), self.month):
            yield from self.carried(asking).get((month, unit), ())

    def _months_asking(self, month: date, since: date) -> list[date]:
        last = add_months(self.month, -1)
        if since > last:
            return []
        rows = (
            self.inputs.frame(BASE_REQUESTS)  # only the rows that bear on this month
            if month == self.month
            else self.inputs.between(BASE_REQUESTS, since, last)
        )
        both = (each.filter(for_month=month) for each in (rows, self.inputs.given(BASE_CARRYOVERS)))
        return sorted({asking for each in both for asking in each["month"] if asking <= last})

    def _carried(self, month: date) -> dict[Key, list[Row]]:
        if month == self.month:
            return grouped(self.requests.values(), "for_month", "unit")
        rows = self.inputs.between(BASE_CARRYOVERS, month, month)
        return grouped(rows.to_dicts(), "for_month", "unit")
