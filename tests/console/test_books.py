"""Three months in the console: the unit is S's in January and February, and T's in March."""

import re

import pytest

from tests.console.running import console_at, finished
from tests.surfaces.months import month, telemetry


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    with console_at(folder / "data") as console:
        for number, seller in enumerate("SST", 1):
            job = console.upload(month(folder / str(number), number, seller=seller))
            assert (job["stage"], job["corrections"]) == ("done", []), job["problems"]
        yield console


def add(console, name, text, **form):
    client, files = console.client(), [("files", (name, text))]
    return finished(client, client.post("/api/additions", files=files, data=form))


def send(console, path, **body):
    return finished(console.client(), console.client().post(path, json=body))


def periods(console, participant=None):
    return {each["period"]: each for each in console.client(participant).get("/api/periods").json()}


def months_of(rows):
    return sorted({row["month"] for row in rows})


def test_a_participant_sees_its_own_rows_of_any_period_and_no_others(books):
    assert months_of(books.rows("gtp_limits")) == ["2025-03"]
    assert months_of(books.rows("gtp_limits", period="январь 2025")) == ["2025-01"]
    assert months_of(books.rows("gtp_limits", "S", period="all")) == ["2025-01", "2025-02"]
    assert months_of(books.rows("gtp_terms", "T")) == ["2025-03"]
    assert books.rows("telemetry", "T", period="2025-01") == []
    assert set(periods(books, "S")["2025-01"]["tables"].values()) == {None}
    assert books.client().get("/api/tables/units?period=2031-01").status_code == 422


def test_the_chosen_period_holds_across_pages(books):
    client = books.client()
    for path in (
        "/",
        "/auction",
        "/limits",
        "/month",
        "/tables",
        "/downloads",
        "/whatif",
        "/books",
    ):
        page = client.get(path, params={"period": "2025-01", "lang": "ru"})
        assert page.status_code == 200, path
        assert '<option value="2025-01" selected>01.2025' in page.text
        assert 'href="/limits?period=2025-01"' in page.text
    assert "k.month=2025-02" in client.get("/limits?month=2025-02").text
    assert "Statements 2025-01" in client.get("/api/files/report.html?period=2025-01").text
    across = {"after": "official", "period": "2025-03", "against": "2025-02"}
    gains = books.client("S").get("/api/comparison", params=across).json()["gains"]
    assert {each["participant"] for each in gains} == {"S"}
    assert "2025-02 → 2025-03" in client.get("/compare", params=across).text


def test_a_participants_whatif_on_its_old_month_shows_the_months_that_it_reaches(books):
    change = {"kind": "cells", "table": "telemetry", "column": "mw", "value": "96"}
    body, client = {"changes": [change], "period": "2025-01"}, books.client("S")
    job = finished(client, client.post("/api/whatifs", json=body))
    found = client.get("/api/comparison", params={"after": job["scenario"]}).json()
    (limits,) = (each for each in found["results"] if each["table"] == "gtp_limits")
    assert months_of(cell["key"] for cell in limits["cells"]) == ["2025-01", "2025-02"]
    assert books.client("T").post("/api/whatifs", json=body).status_code == 422


def test_a_refused_entry_leaves_the_books_as_they_were(books):
    before = periods(books)
    assert (
        add(books, "declared_limits.csv", "month,unit,limit_mw\n2025-01,X,5")["stage"] == "refused"
    )
    job = add(books, "telemetry.csv", "unit,hour,mw\nU,2025-01-31T23:00,0")
    (problem,) = books.client().get(f"/api/jobs/{job['id']}?lang=ru").json()["problems"]
    assert "поставьте отметку «Заменить»" in problem["message"]
    assert periods(books) == before


def test_a_correction_is_added_and_its_page_says_what_it_changed(books):
    job = add(books, "январь.csv", telemetry(1, 96), table="telemetry")
    told = [(each["period"], each["follows"], each["amount"]) for each in job["corrections"]]
    assert told == [("2025-01", False, "3600000.00"), ("2025-02", True, "3600000.00")]
    page = books.client().get(f"/jobs/{job['id']}", follow_redirects=True).text
    assert re.search(r'id="corrections".*2025-02.*3\u202f600\u202f000.00', page, re.S)


def test_a_period_waits_is_withdrawn_and_a_month_is_closed(books):
    job = add(books, "capacity_months.csv", "month,zone\n2025-04,1")
    assert (job["stage"], list(job["waiting"])) == ("done", ["2025-04"])
    assert periods(books, "S")["2025-04"]["is_waiting"]
    assert 'id="waiting"' in books.client().get(f"/books?job={job['id']}").text
    assert send(books, "/api/withdrawals", period="04.2025")["stage"] == "done"
    assert send(books, "/api/closings", month="2025-01")["stage"] == "done"
    found = periods(books)
    assert "2025-04" not in found and found["2025-01"]["closed"]
