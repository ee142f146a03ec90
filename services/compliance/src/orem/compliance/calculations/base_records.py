"""The given base limits, unit changes and requests that a case adds to those remembered."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.periods import add_months, first_whole_month
from orem.compliance.calculations.memory import Key, keyed, merged
from orem.compliance.calculations.scope import Row, Scope
from orem.compliance.rules.base_limits import L5, last_month_set, request_refusal, reset_mw
from orem.compliance.rules.editions import OLD, ZERO_MW
from orem.compliance.rules.old_edition import APPLICATION_DAYS, base_change_mw, trial_limit_mw
from orem.compliance.rules.shortfalls import Method, method_of
from orem.compliance.tables.inputs import BASE_LIMITS, BASE_REQUESTS
from orem.compliance.tables.memory import BASE_CARRYOVERS, BASE_CHANGES, GIVEN_BASES, UNIT_MONTHS


class BaseRecords:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.inputs, self.fleet = scope, scope.inputs, scope.fleet

    def _held(self, row: Row) -> bool:
        return self.scope.holds(row["month"], row["unit"])

    @cached_property
    def fresh_bases(self) -> dict[Key, Row]:
        rows = self.inputs.rows(BASE_LIMITS)
        return keyed(GIVEN_BASES, (row | {"ahead": not self._held(row)} for row in rows))

    @cached_property
    def bases(self) -> dict[Key, Row]:
        """A base that came with its own month goes when that month is run without it."""
        return merged(
            self.inputs, GIVEN_BASES, self.fresh_bases, lambda r: not r["ahead"] and self._held(r)
        )

    @cached_property
    def fresh_changes(self) -> dict[Key, Row]:
        return keyed(BASE_CHANGES, self._case_changes() if self.scope.asked else ())

    def _case_changes(self) -> Iterator[Row]:
        first, after_last = min(self.scope.asked), add_months(max(self.scope.asked), 1)
        for change in self.inputs.rows(UNIT_CHANGES):
            unit, month = self.fleet.listed.get(change["unit"]), first_whole_month(change["date"])
            if (
                not unit
                or method_of(unit["kind"]) is not Method.UNITS
                or change["change"] == "move"
            ):
                continue
            edition = L5.on(month)
            last = last_month_set(edition, add_months(month, -1))
            if month <= after_last and last >= first:
                old = edition.name == OLD
                yield change | {
                    "month": month,
                    "last_month": last,
                    "adds": old and change["change"] == "rerating",
                    "limit_mw": self._changed_mw(change, old),
                }

    def _changed_mw(self, change: Row, old: bool) -> Decimal | None:
        unit, day, most_mw = change["unit"], change["date"], change["max_available_mw"]
        if change["change"] == "retirement":
            return ZERO_MW
        installed_mw = self.fleet.unit(unit, day)["installed_mw"]
        if not old:
            return None if most_mw is None else reset_mw(installed_mw, most_mw)
        before_mw = ZERO_MW
        if change["change"] == "rerating":
            before_mw = self.fleet.unit(unit, day - timedelta(1))["installed_mw"]
        return base_change_mw(before_mw, installed_mw, most_mw, unit in self.scope.blocks)

    @cached_property
    def changes(self) -> dict[Key, Row]:
        """A case speaks for the changes since the month that was run before each of its own."""
        months = sorted({*self.inputs.previous(UNIT_MONTHS)["month"], *self.scope.asked})

        def superseded(change: Row) -> bool:
            owner = months[min(bisect_left(months, change["month"]), len(months) - 1)]
            unit = change["unit"]
            listed = owner in self.scope.asked and bool(self.fleet.changes(unit))
            return listed or self.scope.holds(owner, unit)

        return merged(
            self.inputs, BASE_CHANGES, self.fresh_changes, lambda r: bool(months) and superseded(r)
        )

    @cached_property
    def fresh_requests(self) -> dict[Key, Row]:
        rows = self.inputs.rows(BASE_REQUESTS)
        return keyed(BASE_CARRYOVERS, (self._request(row) for row in rows if self._held(row)))

    def _request(self, row: Row) -> Row:
        month = row["month"]
        unit, edition = self.scope.months[month].units[row["unit"]], L5.on(month)
        refusal = request_refusal(edition, month, row["for_month"], unit["zone"])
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

    @cached_property
    def requests(self) -> dict[Key, Row]:
        return merged(self.inputs, BASE_CARRYOVERS, self.fresh_requests, self._held)
