"""Entering one submission in the books."""

from collections.abc import Collection, Iterable

import polars as pl

from orem.common.books.filing import ASKING, FOR_PAYMENTS, LISTING, RECORDS, Dating, dating_of
from orem.common.books.index import Books, Entered
from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order, overlaps, span_of
from orem.common.books.slices import Slice, content_of, cut, slice_of
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import Mode, SubmitCase, Withdrawal
from orem.common.errors import InputError, Problem, Problems, did_you_mean
from orem.common.tables.blobs import Blobs, BlobSource, pack_rows, unpack_rows

_BIDS = "bids"
_LEAST_HOURS = 48  # fewer rows are no month of hours
_FAR_FEWER = 2  # times
_NO_ROWS = content_of(pl.DataFrame())


class _Given:
    """One table of a submission, cut into slices."""

    def __init__(self, name: str, ref: TableRef, source: BlobSource, entry: int) -> None:
        frame = unpack_rows(name, ref, source)
        ref = TableRef(digest=ref.digest, rows=frame.height, origin=ref.origin)
        self.name, self.ref, self.is_hourly = name, ref, "hour" in frame.columns
        self.dating: Dating | None = dating_of(name, frame.columns)
        try:
            parts = cut(frame, self.dating) if self.dating else {ALWAYS: frame}
        except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
            raise InputError(Problem(f"has rows that name no period: {error}", name)) from error
        self.slices = {
            period: slice_of(period, rows, ref, entry=entry) for period, rows in parts.items()
        }


class Entry:
    """`books` is the outcome, and `blobs` what must be stored with it. Raises InputError.

    A `released` case is one that a store of format 1 holds: nothing in it is refused.
    """

    def __init__(
        self,
        before: Books,
        command: SubmitCase,
        source: BlobSource,
        *,
        live_years: Collection[str] = (),
        released: bool = False,
    ) -> None:
        """`live_years` are those whose windows closed on bids that came as commands."""
        self._live_years = live_years
        self.before, self.command, self.released = before, command, released
        self.blobs: Blobs = {}
        self._source = lambda digest: self.blobs.get(digest) or source(digest)
        self._number, self._problems = before.entry + 1, Problems()
        self._tables = {n: {e.period: e for e in slices} for n, slices in before.tables.items()}
        self._layers = {name: list(layers) for name, layers in before.layers.items()}
        self._notices: list[str] = []
        self._given = {
            name: _Given(name, ref, source, self._number) for name, ref in command.inputs.items()
        }
        for given in self._given.values() if released else ():
            self._drop_stray_hours(given)
        for withdrawal in command.withdraw:
            self._withdraw(withdrawal)
        enter = {Mode.CASE: self._restate, Mode.ADD: self._add, Mode.AMEND: self._amend}
        periods = enter[command.mode]()
        if command.mode is not Mode.AMEND:
            periods |= {each.period for each in command.withdraw if each.period}
        closed = self._closed(periods)
        self._problems.raise_if_any()
        self._merge_records()
        self.books = Books(
            entry=self._number,
            tables={
                name: tuple(slices[period] for period in sorted(slices, key=in_order))
                for name, slices in sorted(self._tables.items())
                if slices
            },
            layers={name: tuple(each) for name, each in sorted(self._layers.items()) if each},
            shown_since=before.shown_since if command.mode is Mode.AMEND else self._number,
            closed=closed,
            mode=command.mode,
            periods=tuple(sorted(periods | set(command.close_months), key=in_order)),
            notices=tuple(self._notices),
            entered=(
                Entered(command=command, live_years=tuple(sorted(live_years)), released=released),
            ),
        )

    def _restate(self) -> set[str]:
        leads: dict[str, set[str]] = {}
        for given in (given for name, given in self._given.items() if name in ASKING):
            for period in given.slices:
                leads.setdefault(period, set()).add(given.name)
        asked = set(leads)
        kept = {period for period in asked if self._is_kept(period, leads)}
        restated = asked - kept
        lost = self._take_back(restated)
        for given in self._given.values():
            if given.name in RECORDS:
                layers = self._layers.get(given.name, []) if not asked else []
                layers[:] = filter(None, (_without(each, {ALWAYS}) for each in layers))
                self._add_layer(given, _bringers(given.name, restated or asked) or {ALWAYS})
            elif given.dating is None:
                holders = {p for p in restated if grain_of(p) in (Grain.YEAR, Grain.MONTH)}
                unheld = kept.difference(self._tables.get(given.name, ()))
                self._hold(given, holders | unheld or ({ALWAYS} if not kept else set()))
            else:
                self._file(given, asked, restated)
        self._tell_of(lost)
        return asked

    def _is_kept(self, period: str, leads: dict[str, set[str]]) -> bool:
        """Whether the case only adds to a period, though it has leading rows for it."""
        stored = {
            name
            for name in ASKING
            if (each := self._tables.get(name, {}).get(period))
            and each.rows
            and period in each.brought_by
        }
        lacking = stored - leads[period]
        if self.released and grain_of(period) is Grain.MONTH:  # its other debts stood
            return bool(lacking)
        if self.command.replace:
            return False
        if self._is_cleared(period) and _BIDS not in leads[period]:
            changed = [
                name
                for name, given in self._given.items()
                if name not in RECORDS
                and given.dating is None
                and (held := self._tables.get(name, {}).get(period))
                and held.content != given.slices[ALWAYS].content
            ]
            if changed:
                self._notices.append(
                    f"the auction for {period} has its bids, so it keeps its own "
                    f"{', '.join(changed)}; to correct them, give the bids too or use `orem add`"
                )
            return True
        # A late decision or amount for January in February's case does not undo January.
        is_aside = any(
            grain_of(other) is grain_of(period) is Grain.MONTH and leads[period] < leads[other]
            for other in leads
        )
        if is_aside and leads[period] <= LISTING:
            return True
        if is_aside and len(lacking) >= len(leads[period]) and not self._came_with(period, leads):
            self._notices.append(
                f"the case has only {', '.join(sorted(leads[period]))} for {period}, so the rest "
                "of that month stands; --replace would withdraw it"
            )
            return True
        return False

    def _came_with(self, period: str, leads: dict[str, set[str]]) -> bool:
        """Whether it was last submitted together with another of the case's months."""
        entries: dict[str, set[int]] = {}
        for name in ASKING:
            for each in self._tables.get(name, {}).values():
                if each.period in leads and grain_of(each.period) is Grain.MONTH:
                    entries.setdefault(each.period, set()).add(each.entry)
        own = entries.pop(period, set())
        return any(own <= others for others in entries.values())

    def _is_cleared(self, period: str) -> bool:
        bids = self.before.of(_BIDS)
        return period in self._live_years or any(e.period == period and e.rows for e in bids)

    def _take_back(self, periods: Collection[str]) -> list[tuple[str, Slice]]:
        """Withdraws what only these periods brought, and returns it."""
        lost = []
        for name, slices in self._tables.items():
            for period, each in list(slices.items()):
                if (left := _without(each, periods)) is None:
                    lost.append((name, slices.pop(period)))
                else:
                    slices[period] = left
        for name, layers in self._layers.items():
            self._layers[name] = list(filter(None, (_without(each, periods) for each in layers)))
        return lost

    def _tell_of(self, lost: list[tuple[str, Slice]]) -> None:
        gone: dict[str, list[str]] = {}
        for name, each in lost:
            now = self._tables[name].get(each.period)
            if each.rows and name in ASKING and not (now and now.rows):
                gone.setdefault(each.period, []).append(name)
        self._notices += (
            f"{period} is submitted again without {', '.join(names)}, so those are withdrawn"
            for period, names in sorted(gone.items())
        )

    def _file(self, given: _Given, asked: set[str], restated: set[str]) -> None:
        assert given.dating is not None
        slices = self._tables.setdefault(given.name, {})
        for period, each in given.slices.items():
            old = slices.get(period)
            if period not in asked and old and old.rows and self._is_cleared(period):
                if old.content != each.content:
                    self._notices.append(
                        f"the auction for {period} has its bids and is not in this case, so it "
                        f"keeps its own {given.name}; `orem add` replaces that"
                    )
                continue
            owners = _bringers(given.name, restated).union(old.brought_by if old else ())
            owners = {period} if period in asked else owners
            is_added = period not in asked and old and not old.brought_by  # and so it stays
            self._put(given, each.but(brought_by=() if is_added else tuple(sorted(owners))))
        for period in sorted(restated):
            grain = grain_of(period)
            fits = grain is given.dating.grain or {grain, given.dating.grain} == _OF_SUPPLY
            if fits and not any(overlaps(other, span_of(period)) for other in slices):
                blank = Slice(period=period, content=_NO_ROWS, rows=0, ref=given.ref)
                is_filler = given.ref.rows > 0 or grain is not given.dating.grain
                self._put(
                    given, blank.but(entry=self._number, brought_by=(period,), filler=is_filler)
                )

    def _fuller(self, given: _Given, each: Slice) -> Slice | None:
        """The stored month of hours, if `each` has far fewer."""
        least = max(_LEAST_HOURS, each.rows * _FAR_FEWER + 1)
        stored = self.before.of(given.name) if given.is_hourly else ()
        return next((e for e in stored if e.period == each.period and e.rows >= least), None)

    def _drop_stray_hours(self, given: _Given) -> None:
        """Format 1 let a few hours beside another month's erase their own month."""
        most = max((each.rows for each in given.slices.values()), default=0)
        for period, each in list(given.slices.items()):
            if each.rows * _FAR_FEWER < most and self._fuller(given, each):
                del given.slices[period]

    def _put(self, given: _Given, each: Slice) -> None:
        if not (self.command.replace or self.released) and (old := self._fuller(given, each)):
            message = (
                f"has {each.rows} rows for {each.period}, where {old.rows} are stored; remove "
                "those hours, give the whole month, or use --replace if it is meant"
            )
            self._problems.add(Problem(message, given.name, file=self._file_of(given)))
        self._tables.setdefault(given.name, {})[each.period] = each

    def _file_of(self, given: _Given) -> str | None:
        rows = unpack_rows(given.name, given.ref, self._source, places=True)
        return rows["_file"][0] if rows.height else None

    def _hold(self, given: _Given, periods: Iterable[str], *, added: bool = False) -> None:
        for period in periods:
            held = given.slices[ALWAYS].but(period=period, brought_by=() if added else (period,))
            self._tables.setdefault(given.name, {})[period] = held

    def _add_layer(self, given: _Given, periods: Collection[str]) -> None:
        """No periods make a layer that only `withdraw` takes away."""
        layer, layers = given.slices[ALWAYS], self._layers.setdefault(given.name, [])
        for same in [each for each in layers if each.content == layer.content]:
            layers.remove(same)
            periods = {*periods, *same.brought_by} if periods and same.brought_by else ()
        layers.append(layer.but(brought_by=tuple(sorted(periods))))

    def _add(self) -> set[str]:
        dated = {p for given in self._given.values() if given.dating for p in given.slices}
        holders = set(self.command.periods) or {
            period
            for name, given in self._given.items()
            for period in given.slices
            if name in ASKING and grain_of(period) in _OF_SUPPLY
        }
        for given in self._given.values():
            if given.name in RECORDS:
                self._add_layer(given, ())
            elif given.dating:
                for each in given.slices.values():
                    self._put(given, each)
            elif holders or not self.before.tables:
                self._hold(given, holders or {ALWAYS}, added=True)
            else:
                message = "has no dates, so name the month or year that it is for with --period"
                self._problems.add(Problem(message, given.name, file=self._file_of(given)))
        return dated | holders

    def _amend(self) -> set[str]:
        """A what-if's tables replace those that it was shown."""
        shown = set(self.command.periods) or set(self.before.periods)
        years = {period[:4] for period in shown if grain_of(period) is Grain.MONTH}
        holders = self._periods(_OF_SUPPLY) & (shown | years)
        if not any(grain_of(period) in _OF_SUPPLY for period in shown):
            holders = self._periods(_OF_SUPPLY)
        for given in self._given.values():
            if given.name in RECORDS:
                self._layers[given.name] = [given.slices[ALWAYS]]
            elif given.dating:
                amended = {period: each.but(amended=True) for period, each in given.slices.items()}
                self._tables.setdefault(given.name, {}).update(amended)
            else:
                edited = self.before.held_by(given.name, last_holder(shown))
                held = {p: self.before.held_by(given.name, p) for p in holders}
                alike = (p for p, e in held.items() if e and edited and e.content == edited.content)
                self._hold(given, set(alike) or holders or {ALWAYS})
        return shown

    def _periods(self, grains: Collection[Grain] = tuple(Grain)) -> set[str]:
        return {p for slices in self._tables.values() for p in slices if grain_of(p) in grains}

    def _withdraw(self, withdrawal: Withdrawal) -> None:
        name, period = withdrawal.table, withdrawal.period
        slices = self._tables.get(name or "", {})
        if name and name not in self._tables and self.command.mode is not Mode.AMEND:
            hint = did_you_mean(name, self._tables)
            self._problems.add(Problem(f"the books hold no table {name!r}{hint}"))
        elif name in RECORDS and name is not None:
            layers = self._layers.pop(name, [])
            if period and not any(period in each.brought_by for each in layers):
                message = f"its records did not come with {period}; withdraw the whole table"
                self._problems.add(Problem(message, name))
            elif period:
                self._layers[name] = list(filter(None, (_without(e, {period}) for e in layers)))
        elif name and not period:
            slices.clear()
        elif period and period in (slices if name else self._periods()):
            for each in [slices] if name else self._tables.values():
                each.pop(period, None)
            if not name:
                self._take_back({period})
        elif self.command.mode is not Mode.AMEND:
            known = ", ".join(sorted(filter(None, slices if name else self._periods()))) or "none"
            message = f"the books hold nothing for {period}; their periods are {known}"
            self._problems.add(Problem(message, name))

    def _closed(self, touched: set[str]) -> dict[str, int]:
        closed = dict(self.before.closed)
        for month in sorted(touched & closed.keys()) if self.command.mode is not Mode.AMEND else ():
            self._notices.append(f"{month} is closed, so this is the operator's correction of it")
        for month in self.command.close_months:
            if month not in self._periods({Grain.MONTH}):
                self._problems.add(Problem(f"the books hold no month {month} to close"))
            closed.setdefault(month, self._number)
        return closed

    def _merge_records(self) -> None:
        for name, key in RECORDS.items():
            layers = self._layers.get(name, [])
            if tuple(layers) == self.before.layers.get(name, ()) and name in self._tables:
                self._tables[name] = {each.period: each for each in self.before.of(name)}
            elif len(layers) < 2:
                self._tables[name] = {ALWAYS: layers[0].but(brought_by=())} if layers else {}
            else:
                frames = (unpack_rows(name, e.ref, self._source, places=True) for e in layers)
                rows = pl.concat(frames, how="diagonal_relaxed").unique(key, keep="last").sort(key)
                merged = slice_of(ALWAYS, rows, pack_rows(rows, self.blobs), entry=self._number)
                self._tables[name] = {ALWAYS: merged}


_OF_SUPPLY = {Grain.YEAR, Grain.MONTH}


def last_holder(periods: Iterable[str]) -> str:
    """The period whose undated tables are shown for all of these: the last month, or year."""
    holders = (period for period in periods if grain_of(period) in _OF_SUPPLY)
    return max(holders, key=lambda p: (grain_of(p) is Grain.MONTH, p), default=ALWAYS)


def _bringers(name: str, periods: set[str]) -> set[str]:
    """A month's re-rating must go with that month, though its case had balances too."""
    of_supply = {period for period in periods if grain_of(period) in _OF_SUPPLY}
    return periods if name in FOR_PAYMENTS else of_supply or periods


def _without(each: Slice, periods: Collection[str]) -> Slice | None:
    """None if no other period brought it."""
    if not any(period in periods for period in each.brought_by):
        return each
    left = tuple(period for period in each.brought_by if period not in periods)
    return each.but(brought_by=left) if left else None
