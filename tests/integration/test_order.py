"""The order of rows and of events, and repeated delivery, change nothing.

A broker cannot be told in which order to deliver, so here the test carries the outboxes itself.
"""

from contextlib import ExitStack, closing
from datetime import datetime
from random import Random

import pytest
from sqlmodel import select

from orem.common.books.periods import ALWAYS
from orem.common.contracts.cases import CASE, CalculationReported, CaseRegistered
from orem.common.engine.inbox import Delivery, Inbox
from orem.common.engine.scheduler import Scheduler
from orem.common.engine.view import StoreView
from orem.common.envelope import Envelope
from orem.common.store.database import Store, sqlite_url
from orem.common.store.models import OutboxEntry
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.results import Results
from tests.support import CASES, edit, write_case

CARRIED = {"case_registered": CaseRegistered, "calculation_reported": CalculationReported}


def outcome(folder, cases, random=None):
    """The results once all is delivered; with `random`, in any order and often twice."""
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
                delivery = Delivery(Envelope(id, message, id, datetime(2025, 3, 1)))
                while wanted := inbox.blobs_wanted(delivery):
                    delivery.blobs |= {digest: objects[digest] for digest in wanted}
                assert inbox.record([delivery]) == [None]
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
        for name, report in Results(views).reports.items():
            history = views[report.service].history("official", name)
            assert list(dict.fromkeys(r.clock[CASE] for r in history)) == [
                *range(1, len(cases) + 1)
            ]
        results = Results(views).within(ALWAYS)
        return {table.name: results.frame(table).write_csv() for table in results.tables}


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


@pytest.mark.parametrize("seed", range(2))
def test_no_month_or_correction_is_skipped_so_the_ledger_is_the_same_in_any_order(seed, tmp_path):
    months = CASES.parent / "expect" / "months" / "revised-limit-not-billed"
    cases = [months / step for step in ("1-jan", "2-feb", "3-jan-corrected")]
    calm = outcome(tmp_path / "calm", cases)
    assert ",true" in calm["ledger"]
    assert outcome(tmp_path / "shuffled", cases, Random(seed)) == calm
