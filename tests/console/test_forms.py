"""Forms that keep what was typed, pass a double click, and remember a mapping; and deleting."""

import json
import re
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

from orem.console.workbook import TASKS
from tests.console.running import console_at, finished
from tests.support import CASES, write_case

THEIRS = {"file": ("итоги.csv", "Зона;Цена КОМ, руб./кВт\n1;190,5\n2;270".encode("cp1251"))}


def awaited(client, answer):
    """The address of a form's job, once that is finished."""
    job = answer.headers["location"]
    while not client.get(f"/api{job}").json()["finished"]:
        time.sleep(0.3)
    return job


def twice(send):
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(lambda _: send(), range(2)))


def test_a_whatif_takes_russian_keys_and_a_percentage_and_is_deleted(small):
    client = small.client()
    form = {"name": "а/б", "target": "demand.price_1", "value": "+5%"}
    form |= {"where": "Год=2028 Ценовая зона=2"}
    first, second = twice(lambda: client.post("/whatif", data=form))
    assert first.headers["location"] == second.headers["location"]
    awaited(client, first)
    before, after = (small.rows("demand", scenario=name) for name in ("official", "а/б"))
    assert after[0] == before[0]
    assert float(after[1]["price_1"]) == float(before[1]["price_1"]) * 105 / 100
    assert "а/б" in client.get("/whatif").text
    assert [client.delete("/api/whatifs/а/б").status_code for _ in range(2)] == [204, 404]
    assert "а/б" not in client.get("/api/scenarios").json()
    assert client.post("/whatif/delete", data={"name": "а/б"}).status_code == 303
    assert client.post("/whatif/delete", data={"name": "official"}).status_code == 403


def test_the_whatif_form_is_kept_after_its_own_error_and_after_its_jobs(small):
    client = small.client()
    form = {"name": "мой", "gem": "Я", "price": "+5%", "target": "demand.price_1", "value": "1"}
    at_once = client.post("/whatif", data=form | {"where": "Гот=2028"})
    later = client.get(awaited(client, client.post("/whatif", data=form)), follow_redirects=True)
    assert (at_once.status_code, 'value="Гот=2028"' in at_once.text) == (422, True)
    assert "there is no GEM" in later.text
    for page in (at_once.text, later.text):
        for kept in ('value="мой"', 'value="Я"', 'value="+5%"', '"demand.price_1" selected'):
            assert kept in page


def test_a_double_click_uploads_once_but_another_upload_must_wait(small):
    client, case = small.client(), CASES / "auction-by-hand"
    files = [("files", (file.name, file.read_bytes())) for file in sorted(case.glob("*.csv"))]
    first, second = twice(lambda: client.post("/upload", files=files))
    assert first.headers["location"] == second.headers["location"]
    assert client.post("/upload", files=files[1:]).status_code == 409
    awaited(client, first)
    assert client.delete("/api/example").status_code == 409
    assert len(small.rows("auction_zones")) == 2


def test_the_upload_page_offers_each_tasks_template_before_the_full_one(small_console):
    client = small_console.client()
    offered = re.findall(r'href="(/api/files/template[^"]*)"', client.get("/upload").text)
    assert [address.partition("task=")[2] for address in offered] == [*TASKS, ""]
    assert client.get(offered[0]).content.startswith(b"PK")
    assert client.get("/api/files/template.xlsx?task=nothing").status_code == 422


def test_a_mapping_is_confirmed_once_and_outlives_a_restart(tmp_path):
    table = {"table": "auction_zones"}
    with console_at(tmp_path) as console:
        console.upload(CASES / "auction-by-hand")
        client = console.client()
        asked = client.post("/reconcile", data=table, files=THEIRS).text
        chosen = re.findall(
            r'<select name="([^"]+)"(?:(?!</select>).)*?"([^"]+)" selected', asked, re.S
        )
        form = dict(chosen) | dict(re.findall(r'name="(file|key.year)" value="([^"]+)"', asked))
        assert (form["heading.zone"], form["key.year"]) == ("Зона", "2028")
        refused = client.post("/reconcile/mapping", data=table | form | {"key.year": "скоро"})
        assert (refused.status_code, 'value="скоро"' in refused.text) == (422, True)
        assert "+500.00" in client.post("/reconcile/mapping", data=table | form).text
        another = console.client("OWNER-1")
        assert another.post("/reconcile/mapping", data=table | form).status_code == 410
    with console_at(tmp_path) as console:
        client, another = console.client(), console.client("OWNER-1")
        assert "+500.00" in client.post("/reconcile", data=table, files=THEIRS).text
        assert another.post("/api/reconciliations", data=table, files=THEIRS).status_code == 422
        guess = another.post("/api/mapping-guesses", data=table, files=THEIRS).json()
        for stated in ({"mapping": json.dumps(guess["mapping"])}, {}):
            found = another.post("/api/reconciliations", data=table | stated, files=THEIRS).json()
            assert [each["difference"] for each in found["discrepancies"]] == ["500.00"]
        another.delete("/api/mappings/auction_zones")
        remembered = [list(each.get("/api/mappings").json()) for each in (client, another)]
        assert remembered == [["auction_zones"], []]


def test_an_empty_console_offers_the_example_and_a_case_after_it_inherits_nothing(
    console, tmp_path
):
    client = console.client()
    assert "Load the synthetic example" in client.get("/").text
    for address in re.findall(r'<a [^>]*href="(/[^"]*)"', client.get("/").text):
        assert client.get(address).status_code == 200, address
    first, second = twice(lambda: client.post("/example"))
    assert first.headers["location"] == second.headers["location"]
    assert client.get(first.headers["location"]).status_code == 200
    awaited(client, first)
    assert "Clear the example away" in client.get("/").text

    debt = "month,kind,debtor,creditor,due,amount\n2028-03,other,A,B,2028-04-21,5\n"
    data = {"clear_example": "true"}
    bad = {"files": ("obligations.csv", debt.replace(",5", ",five"))}
    assert finished(client, client.post("/api/cases", data=data, files=bad))["stage"] == "refused"
    assert len(console.rows("auction_zones")) == 2
    good = {"files": ("obligations.csv", debt)}
    assert finished(client, client.post("/api/cases", data=data, files=good))["stage"] == "done"
    assert {row["month"] for row in console.rows("ledger")} == {"2028-03"}
    assert "Clear the example away" not in client.get("/").text


def test_the_example_that_orem_run_left_is_cleared_with_its_whatifs(example_run, tmp_path):
    shutil.copytree(example_run / "out", tmp_path / "out")
    with console_at(tmp_path / "out") as console:
        client = console.client()
        change = {"kind": "cells", "table": "obligations", "column": "amount", "value": "+1%"}
        assert console.whatif(change, name="more")["stage"] == "done"
        assert [client.post("/example/clear").status_code for _ in range(2)] == [303, 303]
        assert client.get("/api/scenarios").json() == {"official": []}
        assert "Load the synthetic example" in client.get("/").text
        debt = "month,kind,debtor,creditor,due,amount\n2028-03,other,A,B,2028-04-21,5\n"
        assert console.upload(write_case(tmp_path / "case", obligations=debt))["stage"] == "done"
        assert {row["month"] for row in console.rows("ledger")} == {"2028-03"}
