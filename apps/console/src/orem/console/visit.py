"""One request: who asks, in which language, and what they may see."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from typing import Annotated, Any
from urllib.parse import urlencode

import polars as pl
from fastapi import Depends, HTTPException, Query, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment
from markupsafe import Markup

from orem.common.books.periods import ALWAYS, Grain, grain_of, span_of
from orem.common.caveats import Doubt
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.errors import InputError, Problem
from orem.common.tables.dates import MONTH
from orem.common.tables.schema import Table
from orem.console.accounts import User
from orem.console.desk import Desk
from orem.console.frames import CachedResults
from orem.console.gate import Session, is_api
from orem.console.listing import Listing, filtered, listing
from orem.console.remarks import WHOLE_TABLE, Remark, SomeRows, remarks_on
from orem.console.whatifs import OWN_PREFIX, own_scenario
from orem.console.words import LANGUAGE_COOKIE, LANGUAGES, Words, is_figure
from orem.suite import catalogue
from orem.suite.analysis.revisions import Revision, revisions
from orem.suite.books.naming import ALL, held_periods, periods_named, scoped
from orem.suite.books.trial import TRIAL
from orem.suite.report.charts import translated
from orem.suite.report.page import templates_of
from orem.suite.results import Results
from orem.suite.visibility import Sight

OPERATORS_ONLY = "This is for operators only."
PERIOD = "A stored period, such as 2028-01, 2028 or all. By default, those of the last entry."


@cache
def templates() -> Environment:
    environment = templates_of("orem.console")
    environment.globals |= {"catalogue": catalogue, "is_figure": is_figure, "OFFICIAL": OFFICIAL}
    environment.filters |= {"zip": zip, "table": catalogue.table}
    return environment


def _language(request: Request) -> str:
    accepted = (part.strip()[:2] for part in request.headers.get("accept-language", "").split(","))
    wishes = (request.query_params.get("lang"), request.cookies.get(LANGUAGE_COOKIE), *accepted)
    return next((wish for wish in wishes if wish and wish in LANGUAGES), "en")


class Visit:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.desk: Desk = request.app.state.desk
        self.session: Session | None = getattr(request.state, "session", None)
        self.words = Words(_language(request))
        self.scenario = request.query_params.get("scenario") or OFFICIAL
        self.period = request.query_params.get("period", "").strip()  # blank: the last entry's
        self._opened = False
        self._results: dict[str, Results] = {}

    @property
    def user(self) -> User:
        if self.session is None:
            raise HTTPException(401, "Sign in first.")
        return self.session.user

    def require_operator(self) -> None:
        if not self.user.is_operator:
            raise HTTPException(403, OPERATORS_ONLY)

    def may_open(self, scenario: str) -> bool:
        participant = self.user.participant
        return participant is None or scenario in (OFFICIAL, own_scenario(participant))

    @cached_property
    def scenarios(self) -> list[str]:
        known = self.desk.suite.views["registry"].scenarios()
        others = (name for name in known if name != OFFICIAL and not name.startswith(TRIAL))
        return [OFFICIAL, *sorted(filter(self.may_open, others))]

    def whatifs(self) -> list[str]:
        """A scenario that was submitted whole, with no base, is no what-if."""
        cases = {name: self.desk.suite.views["registry"].case(name) for name in self.scenarios}
        return [name for name, case in cases.items() if case and case.based_on]

    @property
    def choices(self) -> list[str]:
        """For the menu, which is drawn even while a service is away."""
        try:
            return list(dict.fromkeys([*self.scenarios, *([self.scenario] * self._opened)]))
        except ConnectionError:
            return []

    def sight(self, name: str, participant: str | None = None) -> Sight:
        """`name` is a scenario, or `SCENARIO@REVISION`. An operator may look as a participant."""
        scenario = name.rpartition("@")[0] if "@" in name else name
        if scenario not in self.scenarios:
            raise HTTPException(404, "There is no such scenario.")
        if participant and self.user.participant not in (None, participant):
            raise HTTPException(403, "A participant sees only its own figures.")
        if name not in self._results:
            self._results[name] = CachedResults(self._stored(name, scenario), self.desk.frames)
        self._opened |= name == self.scenario
        results = self._results[name]
        return Sight(
            results.within(*periods_named(self.period)) if self.period else results,
            self.user.participant or participant or None,
        )

    def turn_to(self, sight: Sight, table: Table, period: str | None = None) -> Sight:
        """Makes `period` the one that is looked at, if the table's rows for it are not shown.

        With none, that is the table's last period, if no rows are shown and none was chosen.
        """
        shown = [each.period for each in sight.results.brief().slices(table) if each.rows]
        if period is None and not (shown or self.period):
            period = next(reversed(stored_periods(sight, table)), None)
        if period is None or period in shown or not sight.results.books:
            return sight
        self.period = period
        self.__dict__.pop("_current", None)
        return sight.within(period)

    @cached_property
    def periods(self) -> list[tuple[str, str]]:
        """For the menu: the books' years and months, with titles, if there is a choice."""
        try:
            held = held_periods(self._current) if self.scenario in self.choices else []
            chosen = [each or ALL for each in periods_named(self.period)] if self.period else []
        except (ConnectionError, HTTPException, InputError):
            return []
        wholes = (p if grain_of(p) is Grain.YEAR else f"{span_of(p)[0]:%Y-%m}" for p in held)
        names = sorted({*wholes, *chosen} - {ALL}, reverse=True)
        if len(names) < 2 and not chosen:
            return []
        return [(name, self.words.period(name)) for name in ("", *names, ALL)]

    def _stored(self, name: str, scenario: str) -> Results:
        views, number = self.desk.suite.views, name.removeprefix(scenario)[1:]
        if name == scenario:
            return Results(views, scenario)
        # `results_named` would hint at other scenarios' names.
        found = {str(each.number): each.results for each in revisions(views, scenario)}
        if number not in found:
            raise HTTPException(404, "There is no such scenario.")
        return found[number]

    @cached_property
    def _current(self) -> Results:
        return self.sight(self.scenario).results

    def caveats(self, table: Table, rows: SomeRows = WHOLE_TABLE) -> list[Remark]:
        return remarks_on(self._current, table, self.words, rows)

    def is_doubtful(self, table: Table, row: Mapping[str, Any]) -> bool:
        """Whether the row's figures may be far off."""
        caveats = self._current.caveats(table)
        return any(each.doubt is Doubt.PARTIAL and each.covers(table, row) for each in caveats)

    @cached_property
    def _names(self) -> dict[str, str]:
        # A counterparty's name is no secret: the operator's registers print it.
        return dict(self._current.frame(PARTICIPANTS).select("participant", "name").rows())

    def name(self, participant: str) -> str:
        return self._names.get(participant) or self.words.party(participant)

    def revisions(self) -> dict[str, list[Revision]]:
        return {name: revisions(self.desk.suite.views, name) for name in self.scenarios}

    def prefixed(self, prefix: str) -> dict[str, str]:
        """The query's `PREFIX.column=text` pairs."""
        pairs = self.request.query_params.items()
        return {n.removeprefix(prefix): text for n, text in pairs if n.startswith(prefix)}

    def link(self, path: str, query: Mapping[str, Any] | None = None, /, **more: Any) -> str:
        """An address within the scenario and the period that are being looked at."""
        values = {"scenario": self.scenario, "period": self.period, **(query or {}), **more}
        if values["scenario"] == OFFICIAL:
            del values["scenario"]
        encoded = urlencode({name: v for name, v in values.items() if v not in (None, "")})
        return f"{path}?{encoded}" if encoded else path

    def here(self, **changed: Any) -> str:
        return self.link(self.request.url.path, self.request.query_params, **changed)

    def explanation(self, table: str, column: str, key: Mapping[str, str], **more: Any) -> str:
        return self.link(f"/explain/{table}/{column}", {f"k.{n}": key[n] for n in key}, **more)

    def figure(self, table: Table, column: str, row: Mapping[str, Any]) -> str:
        """The address of a cell's explanation."""
        key = {name: table.column(name).kind.show(row[name]) for name in table.key}
        return self.explanation(table.name, column, key)

    def rows(self, table: str, match: Mapping[str, str], **more: Any) -> str:
        """The address of a table's rows that have exactly these values."""
        return self.link(f"/tables/{table}", {f"f.{n}": f"={match[n]}" for n in match}, **more)

    def matching(self, table: Table, match: Mapping[str, Any]) -> str:
        """`rows`, from values."""
        return self.rows(table.name, {n: table.column(n).kind.show(match[n]) for n in match})

    def browse(self, table: Table, frame: pl.DataFrame) -> Listing:
        """The rows that the address's filters, order and page ask for."""
        query = self.request.query_params
        page = int(text) if re.fullmatch("[1-9][0-9]{0,8}", text := query.get("page", "")) else 1
        try:
            return listing(
                table, filtered(table, frame, self.prefixed("f.")), query.get("sort", ""), page
            )
        except InputError as error:
            return replace(listing(table, frame.clear()), problems=error.problems)

    def chart(self, draw: Callable[[], Markup]) -> Markup:
        """One of the report's charts, in the visitor's language."""
        with translated(self.words):
            return draw()

    def scenario_title(self, name: str) -> str:
        scenario, _, number = name.partition("@")
        if scenario == OFFICIAL:
            scenario = self.words("Official")
        elif scenario.startswith(OWN_PREFIX):
            scenario = self.words("What-if of {who}", who=scenario.removeprefix(OWN_PREFIX))
        return f"{scenario}, {self.words('revision')} {number}" if number else scenario

    def page(self, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        html = templates().get_template(template).render(values, visit=self, _=self.words)
        return HTMLResponse(html, status)


Visitor = Annotated[Visit, Depends()]


def _sight(
    visit: Visitor,
    scenario: Annotated[str, Query(description="A scenario, or SCENARIO@REVISION.")] = OFFICIAL,
    participant: Annotated[str, Query(description="Only what this participant sees.")] = "",
    period: Annotated[str, Query(description=PERIOD)] = "",
) -> Sight:
    sight = visit.sight(scenario or OFFICIAL, participant)
    if is_api(visit.request):  # a page keeps its period even in a scenario that lacks it
        scoped(sight.results, period)
    return sight


Seen = Annotated[Sight, Depends(_sight)]


def _month(
    month: Annotated[str, Query(description="A month of supply, such as 2028-01.")] = "",
) -> date | None:
    try:
        return MONTH.parse(month.strip()) if month.strip() else None
    except ValueError as error:
        raise InputError(Problem(str(error), column="month", value=month)) from None


Month = Annotated[date | None, Depends(_month)]


def stored_periods(sight: Sight, table: Table) -> list[str]:
    """All in which a dated table has rows."""
    slices = sight.results.within(ALWAYS).slices(table)
    return sorted({each.period for each in slices if each.rows} - {ALWAYS})


def stored_months(sight: Sight, *tables: Table) -> list[date]:
    return sorted({span_of(each)[0] for table in tables for each in stored_periods(sight, table)})


def month_name(month: date | None) -> str | None:
    return None if month is None else Grain.MONTH.period_of(month)


def opened(sight: Sight, name: str) -> Table:
    table = catalogue.tables().get(name)
    if table is None:
        raise HTTPException(404, "There is no such table.")
    if not sight.may_open(table):
        raise HTTPException(403, OPERATORS_ONLY)
    return table


def open_tables(sight: Sight) -> list[Table]:
    """The tables that the scenario has and the user may open."""
    return [t for t in catalogue.tables().values() if sight.may_open(t) and sight.results.has(t)]
