"""The order of rows and of events, and repeated delivery, change nothing.

A broker cannot be told in which order to deliver, so here the test carries the outboxes itself.
"""

from contextlib import ExitStack, closing
from datetime import datetime
from random import Random

import pytest
from sqlmodel import select

from orem.common.contracts.cases import CalculationReported, CaseRegistered
from orem.common.engine.inbox import Delivery, Inbox
from orem.common.engine.scheduler import Scheduler
from orem.common.engine.view import StoreView
from orem.common.envelope import Envelope
from orem.common.store.database import Store, sqlite_url
from orem.common.store.models import OutboxEntry
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.results import Results
from tests.support import edit, write_case

CARRIED = {"case_registered": CaseRegistered, "calculation_reported": CalculationReported}


def outcome(folder, cases, random=None):
    """The results' digests once all is delivered; with `random`, in any order and often twice."""
    folder.mkdir()
    services = catalogue.services()
    with ExitStack() as stack:
        stores = {
            n: stack.enter_context(closing(Store(n, sqlite_url(folder, n)))) for n in services
        }
        objects, pending, carried = {}, [], set()

        def deliver(name, id, message):
            inbox = Inbox(services[name], stores[name])
            if inbox.concerns(message):
                blobs = {digest: objects[digest] for digest in inbox.blobs_wanted(message)}
                envelope = Envelope(id, message, id, datetime(2025, 3, 1))
                assert inbox.record([Delivery(envelope, blobs)]) == [None]
                Scheduler(services[name], stores[name]).advance()
                collect(stores[name])

        def collect(store):
            with store.read() as transaction:
                for entry in transaction.session.exec(select(OutboxEntry)).all():
                    kind = CARRIED.get(entry.subject.split(".")[2])
                    if kind and entry.id not in carried:
                        carried.add(entry.id)
                        objects.update({d: transaction.blob(d) for d in entry.blobs.split()})
                        message = kind.model_validate_json(entry.body)
                        copies = random.choice((1, 2)) if random else 1
                        pending.extend([(name, entry.id, message) for name in services] * copies)

        for number, case in enumerate(cases):
            command, blobs = submission(load_case(case).frames)
            objects.update(blobs)
            deliver("registry", f"case {number}", command)
        while pending:
            deliver(*pending.pop(random.randrange(len(pending)) if random else 0))
        views = {name: StoreView(services[name], store) for name, store in stores.items()}
        assert not any(view.awaited("official") for view in views.values())
        results = Results(views)
        return {table.name: results.locate(table)[1].digest for table in results.tables}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return outcome(folder / "stores", [write_case(folder / "case", "auction-ties")])


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_rows_and_shuffled_repeated_events_give_the_same_results(
    seed, tmp_path, undisturbed
):
    random = Random(seed)
    earlier, case = (write_case(tmp_path / name, "auction-ties") for name in ("earlier", "case"))
    edit(earlier / "demand.csv", "10158.244", "9000")
    edit(earlier / "units.csv", "0.08,", "0.5,")
    for file in case.glob("*.csv"):
        header, *rows = file.read_text().splitlines()
        file.write_text("\n".join([header, *random.sample(rows, len(rows))]))
    assert "auction_zones" in undisturbed
    assert outcome(tmp_path / "stores", [earlier, case], random) == undisturbed


@pytest.mark.parametrize(("numbers", "told"), [((1, 2), False), ((1, 3), True), ((2,), True)])
def test_a_calculation_that_remembers_says_when_it_missed_a_case(tmp_path, numbers, told):
    service = catalogue.services()["settlement"]
    case = write_case(tmp_path / "case", dpm_penalty_prices="object,price\nA,100")
    command, blobs = submission(load_case(case).frames)
    with closing(Store("settlement", sqlite_url(tmp_path, "settlement"))) as store:
        for number in numbers:
            registered = CaseRegistered(
                scenario="official", number=number, request="test", inputs=command.inputs
            )
            envelope = Envelope(str(number), registered, str(number), datetime(2025, 3, 1))
            Inbox(service, store).record([Delivery(envelope, blobs)])
            Scheduler(service, store).advance()
        with store.read() as transaction:
            report = transaction.latest_reports("official")["dpm_penalty_prices"]
    assert any("overtaken" in notice for notice in report.notices) == told
