"""What-ifs on a fleet whose units move, are re-rated and retire."""

import random
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest

from orem.common.books.periods import ALWAYS
from orem.common.contracts.auction import AUCTION_GEMS
from orem.common.fleet import Fleet
from orem.common.tables.case import read_case
from orem.suite import catalogue
from orem.suite.analysis.breakeven import highest_selected_price
from orem.suite.analysis.changes import RetireUnit, SetBid, SetCells, changed_case
from orem.suite.analysis.diff import diff
from orem.suite.analysis.local import run_whatif
from orem.suite.pending import unconfirmed
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.visibility import Sight
from orem.suite.workspace import stored_views
from tests.in_memory import Market
from tests.support import write_case

DECEMBER = date(2028, 12, 1)
PLACE = ("gem", "gtp", "plant", "participant")
MARKET = {
    "auctions": "year,bids_open,bids_close\n2028,2025-02-06T09:00,2025-02-14T18:00",
    "demand": "year,zone,volume_mw,price_1,price_2,demand_response_mw,hydro_cap_mw,renewables_mw\n"
    "2028,1,1000,200000,140000,0,1000,0",
}


def bids(*rows):
    months = ",".join(f"available_{month:02}" for month in range(1, 13))
    lines = (
        f"2028,{u},2025-02-10T12:00,{price},true,200,100{f',{mw}' * 12}" for u, price, mw in rows
    )
    header = f"year,unit,submitted_at,price,consent,service_life_h,hours_run,{months}"
    return "\n".join([header, *lines])


def test_a_what_if_finds_a_gems_units_and_a_gtps_owner_after_their_moves(tmp_path):
    case = write_case(
        tmp_path / "case",
        **MARKET,
        units="""unit,gem,gtp,plant,participant,zone,kind,installed_mw
            T-1,T,GT,ST,P1,1,thermal,900
            A-1,A,G,S,P2,1,thermal,60
            B-1,B,G,S,P2,1,thermal,60
            C-1,C,GC,SC,P3,1,thermal,30""",
        unit_changes="""date,unit,change,gem,gtp
            2027-01-01,A-1,move,B,
            2027-01-01,B-1,move,N,
            2027-01-01,C-1,move,,GC2""",
        bids=bids(("T-1", "", 900), ("A-1", 100000, 60), ("B-1", 150000, 60), ("C-1", 120000, 30)),
    )
    run_case(case, tmp_path / "out")
    run_whatif(tmp_path / "out", "dear", [SetBid("B", "400000")])
    with stored_views(tmp_path / "out") as views:
        official, changed = Results(views), Results(views, "dear")
        statuses = dict(changed.frame(AUCTION_GEMS)["gem", "status"].rows())
        gains = {each.participant: each.gain for each in diff(official, changed).gains}
        # Last in the ranking, B has 990 MW before it, where demand pays 205,000.
        assert highest_selected_price(official, "B").price == Decimal("204999.99")
    assert (statuses["B"], statuses["N"]) == ("not_selected", "selected")
    assert gains["P3"] == 30 * 12 * (205_000 - 175_000)


class Story:
    """A random fleet, followed step by step without `Fleet`."""

    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        self.listed = {
            f"U{n}": {"gem": f"M{n * 2 // 3}", "gtp": f"G{n // 3}", "plant": f"S{n // 3}"}
            | {"participant": f"P{n // 3}", "installed_mw": 120}
            for n in range(9)
        }
        self.owners = {row["gtp"]: row["participant"] for row in self.listed.values()}
        self.changes, self.states = [], {}
        now, day = dict(self.listed), date(2027, 6, 1)
        for step in range(10):
            day += timedelta(chance.randint(1, 110))
            unit = chance.choice(sorted(now))
            change, stated, place = self._change(now, unit, step)
            now[unit] = now[unit] | place
            self.changes.append((day, unit, change, stated, now[unit]))
            if change == "retirement":
                del now[unit]
            self.states[day] = dict(now)
        self.december = self.listed | {u: row for d, u, *_, row in self.changes if d <= DECEMBER}
        gems = sorted({row["gem"] for row in self.december.values()})
        self.prices = {gem: Decimal(chance.randint(10**7, 25 * 10**6)) / 100 for gem in gems}

    def _change(self, now, unit, step):
        host = now[self.random.choice(sorted(now.keys() - {unit}))]
        kind = self.random.choice(["rerating", "retirement", "gem", "gem", "gtp", "new"])
        if kind in ("rerating", "retirement"):
            size = {"installed_mw": self.random.randint(120, 150)} if kind == "rerating" else {}
            return kind, size, size
        if kind == "gem":
            return "move", {"gem": host["gem"]}, {name: host[name] for name in PLACE}
        stated = {"gem": f"N{step}", "gtp": host["gtp"] if kind == "gtp" else f"H{step}"}
        owner = self.owners.setdefault(stated["gtp"], now[unit]["participant"])
        return "move", stated, stated | {"participant": owner}

    def case(self, folder, *, prices=(), without=None, retired=None, sizes=()):
        """A move states its whole place where the unit that it would take it from may be gone."""
        whole = without or retired
        columns, kept = (*PLACE, "installed_mw"), [u for u in self.listed if u != without]
        listed = {
            u: self.listed[u] | ({"installed_mw": sizes[u]} if u in sizes else {}) for u in kept
        }
        changes = [
            (day, u, change, {n: place[n] for n in PLACE} if whole and change == "move" else said)
            for day, u, change, said, place in self.changes
            if u != without and not (retired and u == retired[1] and day >= retired[0])
        ] + ([(*retired, "retirement", {})] if retired else [])
        prices = self.prices | dict(prices)

        def text(header, rows):
            lines = ((*key, *(row.get(name, "") for name in columns)) for *key, row in rows)
            return "\n".join(",".join(map(str, line)) for line in [(header, *columns), *lines])

        write_case(
            folder,
            **MARKET,
            closed_windows="year\n2028",
            units=text("unit,zone,kind", [(u, 1, "thermal", row) for u, row in listed.items()]),
            unit_changes=text("date,unit,change", changes),
            bids=bids(*((u, prices[self.december[u]["gem"]], 120) for u in kept)),
        )
        return read_case(folder, catalogue.tables()).frames


def calculated(frames):
    """Every result table, made in this process."""
    results = Market().run(frames).within(ALWAYS)
    return {table.name: results.frame(table).rows() for table in results.tables}


@pytest.mark.parametrize("seed", range(30))
def test_the_fleet_on_a_day_is_what_its_changes_leave(seed, tmp_path):
    story = Story(seed)
    fleet, before = Fleet.of_frames(story.case(tmp_path)), story.listed
    for day, state in story.states.items():
        for when, expected in ((day - timedelta(1), before), (day, state)):
            found = {u: {n: row[n] for n in story.listed[u]} for u, row in fleet.on(when).items()}
            assert found == expected
        before = state
    assert dict(fleet.owners()["gtp", "participant"].rows()) == story.owners


@pytest.mark.parametrize("seed", range(8))
def test_a_what_if_equals_the_same_edit_made_in_the_files(seed, tmp_path):
    story = Story(seed)
    frames, chance = story.case(tmp_path), story.random
    gem, unit = chance.choice(sorted(story.prices)), chance.choice(sorted(story.listed))
    dearer = (story.prices[gem] * Decimal("1.075")).quantize(Decimal("0.01"), ROUND_HALF_UP)
    day = chance.choice(sorted(story.states))
    leaving, day = chance.choice(sorted(story.states[day])), day + timedelta(1)
    edits = [
        (SetBid(gem, "+7,5%"), {"prices": {gem: dearer}}),
        (RetireUnit(unit), {"without": unit}),
        (RetireUnit(leaving, day), {"retired": (day, leaving)}),
        (SetCells("units", "installed_mw", "+10%", {"ЕГО": unit}), {"sizes": {unit: 132}}),
    ]
    for change, edit in edits:
        results = calculated(changed_case(frames, [change]))
        assert results["auction_gems"]
        assert results == calculated(story.case(tmp_path, **edit)), change


def test_a_sold_unit_is_seen_and_bid_by_its_owner_of_the_time(tmp_path):
    case = write_case(
        tmp_path / "case",
        **MARKET,
        units="""unit,gem,gtp,plant,participant,zone,kind,installed_mw
            T-1,T,GT,ST,BUYER,1,thermal,900
            A-1,A,GA,SA,SELLER,1,thermal,60
            B-1,B,GB,SB,SELLER,1,thermal,60""",
        unit_changes="""date,unit,change,gtp,installed_mw
            2027-01-01,B-1,move,GB2,
            2027-06-01,A-1,move,GT,
            2027-09-01,A-1,rerating,,70""",
        bids=bids(("T-1", "", 900), ("A-1", 100000, 60), ("B-1", 150000, 60)),
        gtp_months="month,gtp,max_supply_mw,auction_mw\n2027-05,GA,60,60\n2027-06,GT,960,960",
        declared_limits="month,unit,limit_mw\n2027-05,A-1,1\n2027-06,A-1,1\n2027-06,T-1,9",
        telemetry="unit,hour,mw\nA-1,2027-05-01T00:00,59\nA-1,2027-06-01T00:00,59",
        base_limits="month,unit,limit_mw\n2027-05,A-1,5\n2027-06,A-1,5\n2027-06,T-1,5",
    )
    run_case(case, tmp_path / "out")
    with stored_views(tmp_path / "out") as views:
        seller, buyer = (Sight(Results(views), who) for who in ("SELLER", "BUYER"))

        def seen(table, column):
            frames = (each.frame(catalogue.table(table)) for each in (seller, buyer))
            return [sorted(set(map(str, frame[column]))) for frame in frames]

        assert seen("auction_gems", "gem") == [["B"], ["A", "T"]]
        assert seen("auction_volumes", "gtp") == [["GB2"], ["GT"]]
        assert seen("bids", "unit") == [["B-1"], ["A-1", "T-1"]]
        assert seen("unit_limits", "month") == [["2027-05-01"], ["2027-06-01"]]
        waiting = unconfirmed(buyer.results)["month", "participant"].rows()
        assert waiting == [(date(2027, 5, 1), "SELLER"), (date(2027, 6, 1), "BUYER")]
        assert seen("unit_changes", "change") == [["move"], ["move", "rerating"]]
        own = {n: buyer.rows(catalogue.table(n), f) for n, f in buyer.results.inputs().items()}
    SetBid("A", "+5%").apply(own)
    assert own["bids"].filter(unit="A-1")["price"].item() == 105_000
