"""Base limits over 14 months, and telemetry as commands, on a real NATS server."""

import asyncio
from datetime import date, datetime

import pytest
from polars.testing import assert_frame_equal

from orem.common.contracts.cases import Mode, SubmitCase
from orem.common.contracts.compliance import (
    LimitsRegistered,
    Reading,
    SubmitTelemetry,
    TelemetryAccepted,
    TelemetryRefused,
)
from orem.common.periods import add_months
from orem.compliance import store
from orem.compliance.tables.inputs import TELEMETRY
from orem.compliance.tables.memory import LIMIT_HISTORY, UNIT_MONTHS
from orem.compliance.tables.results import CONFIRMATIONS, UNIT_LIMITS
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.explain import Explainer, walk
from orem.suite.local import local_suite
from orem.suite.results import Results
from orem.suite.run import run_case
from tests.rules.compliance.months import Case, Run, hour
from tests.support import (
    assert_explainable,
    explain,
    orem,
    read_rows,
    rules_in,
    sources_in,
    write_case,
)

MONTHS = [f"{add_months(date(2028, 1, 1), n):%Y-%m}" for n in range(14)]
# A 100 MW unit whose opening bases are 10 MW. In January it confirms 5 MW, and has that carried to
# February; in June it is re-rated to 110 MW with 107 available. Otherwise it declares 2 MW in vain.
STORY = ["5.000", "5.000", *["10.000"] * 3, *["3.000"] * 7, "3.000", "3.000"]


def month_case(month, january_hours=8, rerated=True):
    case = Case().unit("A").ask(month, "A").limits(month, "A", 5 if month == MONTHS[0] else 2)
    if rerated:
        sizes = {"installed_mw": 110, "max_available_mw": 107}
        case.add("unit_changes", date="2028-06-01", unit="A", change="rerating", **sizes)
    if month == MONTHS[0]:
        case.output(month, "A", 95, range(january_hours))
        case.add("base_requests", month=month, unit="A", for_month=MONTHS[1])
        for opening in MONTHS[:12]:
            case.limits(opening, "A", base=10)
    return case


def history(frame):
    return [str(mw) for mw in frame["registered_mw"]]


def on_suite(folder, scenario, **options):
    async def main():
        async with asyncio.timeout(500), local_suite(folder, **options) as suite:
            await scenario(suite, suite.client)

    asyncio.run(main())


@pytest.mark.parametrize(
    ("rerated", "story", "corrected"),
    [
        (True, STORY, ["10.000"] * 5 + ["3.000"] * 9),
        (False, ["5.000"] * 2 + ["10.000"] * 10 + ["5.000"] * 2, ["10.000"] * 14),
    ],
)
def test_l5_fourteen_runs_equal_one_case_before_and_after_a_correction(rerated, story, corrected):
    run = None
    for month in MONTHS:
        run = Run(month_case(month, rerated=rerated), run, explain=False)
    for hours, expected in ((8, story), (7, corrected)):
        run = Run(month_case(MONTHS[0], hours, rerated), run, explain=False)
        whole = Run(Case(*(month_case(month, hours, rerated) for month in MONTHS)), explain=False)
        assert history(run.tables["limit_history"]) == expected
        for name in whole.tables:
            assert_frame_equal(run.market.table(name), whole.market.table(name))


def test_l5_a_unit_through_fourteen_months_and_one_correction(tmp_path):
    async def scenario(suite, client):
        async def submit(case):
            await suite.submit(*submission(case.frames()))
            results = Results(suite.views)
            results.raise_for_status()
            return results

        for month in MONTHS:
            results = await submit(month_case(month, rerated=False))
        assert (
            history(results.frame(LIMIT_HISTORY)) == ["5.000"] * 2 + ["10.000"] * 10 + ["5.000"] * 2
        )
        # February 2029 rests on February 2028, and that on January's hours.
        tree = Explainer(results).explain("unit_limits", "registered_mw", {"unit": "A"})
        hours = {s["source"]["key"].get("hour") for s in walk(tree) if "rule" not in s}
        assert hours >= {hour(MONTHS[0], n) for n in range(8)}

        # A case that only gives a result does not wipe the history.
        given = {"month": "2030-01", "gtp": "A", "shortfall_1_mw": 0, "shortfall_2_mw": 0}
        await submit(Case().unit("A").add("gtp_limits", **given))

        async with client.events([LimitsRegistered]) as events:
            results = await submit(month_case(MONTHS[0], january_hours=7, rerated=False))
            revised = [(await anext(events)).message for _ in range(4)]
        # Δ¹ is 100 − 90: the auction was told 90.
        assert [(f"{e.month:%Y-%m}", e.revision, e.shortfall_1_mw) for e in revised] == [
            (month, 2, 10) for month in (*MONTHS[:2], *MONTHS[12:])
        ]
        assert history(results.frame(UNIT_LIMITS)) == ["10.000"] * 4
        assert history(results.frame(LIMIT_HISTORY)) == ["10.000"] * 14

    on_suite(tmp_path, scenario)


def test_a_month_under_way_is_run_into_the_folder_of_earlier_ones(tmp_path):
    out = tmp_path / "out"
    run_case(Case(*map(month_case, MONTHS[:12])).write(tmp_path / "year"), out)
    case = month_case(MONTHS[12]).output(MONTHS[12], "A", 108, [0, 97, 98, 99])
    run_case(case.write(tmp_path / "january"), out)
    assert [list(row.values()) for row in read_rows(out / "unit_limits.csv")] == [
        ["2029-01", "A", "3.000", "base"]
    ]
    assert orem("pending", "--out", out, "--participant", "P").stdout == (
        "2029-01 pending unit A, threshold 108.000 MW: 4 hours; longest run 3; "
        "needs 20 more, or 5 in a row; 644 left\n"
    )
    assert orem("pending", "--out", out, "--month", "2029-02").returncode == 2
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "Output of unit A against its threshold" in report
    assert "Shortfalls by GTP, 2029-01" in report
    assert_explainable(out)


def test_l6_an_auctions_result_reaches_the_shortfalls(tmp_path):
    case = write_case(
        tmp_path / "case",
        "auction-by-hand",
        gtp_months="month,gtp,max_supply_mw\n2028-01,GTP-A,1000",
        declared_limits="month,unit,limit_mw\n2028-01,A-1,20",
        base_limits="month,unit,limit_mw\n2028-01,A-1,20",
    )
    run_case(case, tmp_path / "out")
    (row,) = read_rows(tmp_path / "out" / "gtp_limits.csv")
    assert row["shortfall_2_mw"] == "20.000"  # 60 MW were bid, and 60 − 20 are available
    tree = explain(tmp_path / "out", "gtp_limits", "shortfall_2_mw", gtp="GTP-A")
    assert {"L6", "L2", "A1"} <= rules_in(tree)
    assert "bids" in {table for table, _ in sources_in(tree)}


def batch(day, mw, hours, scenario, participant="P", valid=True):
    readings = [Reading(unit="A", hour=hour("2028-02", n), mw=mw, valid=valid) for n in hours]
    return SubmitTelemetry(
        scenario=scenario,
        participant=participant,
        issued_at=datetime(2028, 2, day),
        readings=readings,
    )


def test_late_repeated_and_corrected_batches_give_one_result_in_any_order(tmp_path):
    case = Case().unit("A").ask("2028-02", "A").limits("2028-02", "A", 5, 10)
    case.add("unit_changes", date="2028-02-20", unit="A", change="move", gtp="N", participant="Q")
    folder = case.output("2028-02", "A", 50, range(2)).write(tmp_path / "case")
    command, blobs = submission(load_case(folder).frames)

    async def deliver(suite, client, name, order):
        batches = [
            batch(2, 95, range(5), name),  # replaces the file's two hours
            batch(3, 95, range(5, 9), name, valid=False),
            batch(4, 95, range(5, 8), name),  # mends three of those
            batch(4, 95, [20], name),
            batch(4, 10, [20], name),  # the same time and hour, with another figure
        ]
        async with client.events([TelemetryAccepted]) as receipts:
            await client.send(batches[order[0]])  # before the case
            await suite.submit(command.model_copy(update={"scenario": name}), blobs)
            for number in order[1:]:
                await client.send(batches[number])
            for _ in order:
                await anext(receipts)
        reports = await client.settled(name, catalogue.calculations(), {"telemetry": 5})
        assert reports["limits"].clock["telemetry"] == 5  # a repeat is no new batch
        return Results(suite.views, name)

    async def scenario(suite, client):
        one = await deliver(suite, client, "official", [0, 1, 2, 3, 4])
        other = await deliver(suite, client, "shuffled", [4, 2, 3, 0, 1, 2, 1])
        assert one.frame(CONFIRMATIONS).select("status", "longest_run").rows() == [("confirmed", 8)]
        # 696 − hours 0 to 8 − hour 20; hour 8 stays invalid.
        assert one.frame(UNIT_MONTHS).select("missing_hours", "invalid_hours").rows() == [(686, 1)]
        assert other.frame(UNIT_MONTHS).equals(one.frame(UNIT_MONTHS))
        tree = Explainer(one).explain("unit_limits", "basis", {"unit": "A"})
        files = {s["source"]["file"] for s in walk(tree) if s["name"].startswith("telemetry.")}
        assert {file.split()[0] for file in files} == {"SubmitTelemetry"}

        async with client.events([TelemetryRefused, LimitsRegistered]) as events:
            await client.send(batch(5, 0, [3], "official", participant="Q"))
            refusal = (await anext(events)).message
            assert refusal.reason == "unit A is not registered to this participant"
            await client.send(batch(5, 0, [3], "official"))
            assert (await anext(events)).message.limit_mw == 10

        # The unit is sold on the 20th, which starts with hour 456.
        async with client.events([TelemetryAccepted, TelemetryRefused]) as receipts:
            for who, number, taken in (("P", 455, True), ("P", 456, False), ("Q", 456, True)):
                await client.send(batch(21, 0, [number], "official", participant=who))
                assert isinstance((await anext(receipts)).message, TelemetryAccepted) is taken

    on_suite(tmp_path, scenario, retry_delays_s=(0.5,) * 300)


class Feeder:
    """Sends batches of unit A, and waits for what they change."""

    def __init__(self, suite, client):
        self.suite, self.client, self.taken = suite, client, 0

    async def send(self, day, mw, hours, participant="P"):
        """`hours` are pairs of a month and an hour's number. Returns a refusal's reason."""
        readings = [Reading(unit="A", hour=hour(*each), mw=mw) for each in hours]
        command = SubmitTelemetry(
            participant=participant, issued_at=datetime(2028, 3, day), readings=readings
        )
        async with self.client.events([TelemetryAccepted, TelemetryRefused]) as receipts:
            await self.client.send(command)
            receipt = (await anext(receipts)).message
        if isinstance(receipt, TelemetryRefused):
            return receipt.reason
        self.taken += 1
        await self.client.settled("official", catalogue.calculations(), {"telemetry": self.taken})
        return None

    def results(self, *months):
        return Results(self.suite.views).within(*months)

    def limits(self):
        return history(self.results("2028").frame(UNIT_LIMITS))


def lowered(month, **unit):
    case = Case().unit("A", **unit).ask(month, "A").limits(month, "A", 5, 10)
    return case.output(month, "A", 50)


def test_a_batch_counts_for_any_month_until_the_operator_closes_it(tmp_path):
    january, february = MONTHS[:2]
    hours = [(january, n) for n in range(8)]

    async def scenario(suite, client):
        feeder = Feeder(suite, client)
        await suite.submit(*submission(lowered(january).frames()))
        await suite.submit(*submission(lowered(february, participant="Q").frames()))
        assert "not registered to this" in await feeder.send(1, 95, hours, "Q")
        assert await feeder.send(1, 95, hours) is None
        assert feeder.limits() == ["5.000", "10.000"]

        await suite.submit(SubmitCase(inputs={}, mode=Mode.ADD, close_months=(january,)), {})
        mixed = [hours[0], *((february, n) for n in range(8))]
        assert await feeder.send(2, 95, mixed, "Q") == (
            "2028-01 is closed, so only the operator can correct its telemetry"
        )
        assert "is closed" in await feeder.send(2, 0, hours)
        assert feeder.limits() == ["5.000", "10.000"]
        assert await feeder.send(2, 95, mixed[1:], "Q") is None
        assert feeder.limits() == ["5.000", "5.000"]

        await suite.submit(*submission(lowered(january).frames()))  # its 50 MW now stand
        assert feeder.limits() == ["10.000", "5.000"]

    on_suite(tmp_path, scenario)


def test_a_batch_stores_and_reads_only_its_own_rows(tmp_path, monkeypatch):
    read, rows = [], store._rows

    def counted(batches):
        batches = list(batches)
        read.extend(each.issued_at[8:10] for each in batches)
        return rows(batches)

    monkeypatch.setattr(store, "_rows", counted)

    async def scenario(suite, client):
        feeder, month = Feeder(suite, client), MONTHS[1]
        await suite.submit(*submission(Case(*map(lowered, MONTHS[:2])).frames()))
        await feeder.send(9, 1, [(MONTHS[0], n) for n in range(744)])
        await feeder.send(2, "0.001", [(month, n) for n in range(696)])
        await feeder.send(8, 8, [(month, 0)])
        read.clear()
        await feeder.send(5, 5, [(month, 0), (month, 1)])  # late: the batch of the 8th stands
        assert set(read) == {"05", "08"}
        results = feeder.results(month)
        assert list(map(float, results.frame(TELEMETRY)["mw"][:3])) == [8, 5, 0.001]
        *_, whole, _, last = results.runs_of(results.reports["limits"]).fed["telemetry"]
        size = [len(suite.views["compliance"].blob(each.ref.digest)) for each in (whole, last)]
        assert (whole.ref.rows, last.ref.rows) == (696, 1)
        assert size[1] < size[0]

    on_suite(tmp_path, scenario)
