"""The HTTP API, on the case auction-by-hand, whose prices are 190,000 and 270,000."""

import csv
import io
import re
import time
import zipfile

import pytest
from python_calamine import CalamineWorkbook

from orem.console.words import russian
from orem.suite.registers.bundle import verify_bundle
from tests.console import texts
from tests.console.running import console_at, finished
from tests.support import CASES, edit, write_case

MARKUP = "<img src=x onerror=alert(1)>"


def prices(console, **query):
    return [row["price"] for row in console.rows("auction_zones", **query)]


def test_a_refused_upload_lists_each_cell_and_changes_nothing(small, tmp_path):
    case = write_case(tmp_path / "case", "auction-by-hand")
    edit(case / "units.csv", "thermal,60\n", "thermal,sixty\n")
    edit(case / "bids.csv", "2028,B-1", "2028,B-2")
    job = small.upload(case)
    places = [(p["file"], p["row"], p["column"], p["value"]) for p in job["problems"]]
    assert places == [("bids.csv", 5, "unit", "B-2"), ("units.csv", 4, "installed_mw", "sixty")]
    assert (job["stage"], prices(small)) == ("refused", ["190000.00", "270000.00"])
    in_russian = small.client().get(f"/api/jobs/{job['id']}", params={"lang": "ru"}).json()
    small.client().cookies.clear()
    assert in_russian["problems"][1]["message"] == "не число"


def test_a_missing_parameter_is_named_with_the_calculations_that_wait(small, tmp_path):
    job = small.upload(write_case(tmp_path / "case", "payment-cycle", parameters=None))
    ledger = next(each for each in job["calculations"] if each["calculation"] == "ledger")
    assert (job["stage"], ledger["status"]) == ("refused", "waiting")
    assert "late_interest" in ledger["waiting_for"]
    assert "parameter" in job["problems"][0]["message"]
    assert prices(small) == ["190000.00", "270000.00"]
    standing = {
        each["calculation"]: each for each in small.client().get("/api/calculations").json()
    }
    assert standing["clearing"]["status"] in ("calculated", "unchanged")
    assert standing["deadlines"]["waiting_for"] == ["settlement_months"]


def test_two_revisions_are_compared_with_their_cause(small, tmp_path):
    case = write_case(tmp_path / "case", "auction-by-hand")
    edit(case / "bids.csv", ",190000,", ",191000,")
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        for file in case.iterdir():
            archive.write(file, f"набор/{file.name}")
    assert small.upload(tmp_path / "case.zip")["stage"] == "done"
    last = small.client().get("/api/scenarios").json()["official"][-1]
    query = {"before": f"official@{last['revision'] - 1}", "after": "official"}
    found = small.client().get("/api/comparison", params=query).json()
    assert last["changed_inputs"] == [each["table"] for each in found["inputs"]] == ["bids"]
    # C sets zone 1's price. OWNER-1 sells 760 MW there for 12 months: 1,000 × 760 × 12.
    assert [(g["participant"], g["gain"]) for g in found["gains"]] == [("OWNER-1", "9120000.00")]
    assert prices(small, scenario=query["before"])[0] == "190000.00"


def test_each_kind_of_whatif_leaves_the_official_case_alone(small):
    small.whatif({"kind": "bid", "gem": "C", "price": "191 000,00"}, name="dearer")
    job = small.whatif(
        {"kind": "retire", "unit": "E-1"}, {"kind": "edition", "edition": "old", "rules": "R6"}
    )
    assert job["problems"] == []
    assert prices(small, scenario="dearer")[0] == "191000.00"
    assert "E" not in [row["gem"] for row in small.rows("auction_gems", scenario="whatif")]
    assert small.rows("editions", scenario="whatif") == [{"rule": "R6", "edition": "old"}]
    assert prices(small) == ["190000.00", "270000.00"]
    body = {"name": "official", "changes": [{"kind": "retire", "unit": "E-1"}]}
    assert small.client().post("/api/whatifs", json=body).status_code == 422
    refused = small.whatif({"kind": "parameter", "name": "no_such", "value": "1"})
    assert (refused["stage"], "no parameter" in refused["problems"][0]["message"]) == (
        "refused",
        True,
    )


def test_the_operator_may_let_participants_try_their_own_bids(tmp_path):
    with console_at(tmp_path, "--auction-whatifs") as console:
        console.upload(CASES / "auction-by-hand")
        client = console.client("OWNER-2")
        # Without E the demand price in zone 2 is 270,000, and a bid must be below it.
        assert client.get("/api/breakeven?gem=E").json()["price"] == "269999.99"
        job = console.whatif({"kind": "bid", "gem": "E", "price": "1000"}, participant="OWNER-2")
        found = client.get("/api/comparison", params={"after": job["scenario"]}).json()
        (gems,) = (each for each in found["results"] if each["table"] == "auction_gems")
        assert {cell["key"]["gem"] for cell in gems["cells"]} == {"E"}
        assert {each["participant"] for each in found["gains"]} == {"OWNER-2"}
        other = console.client("OWNER-1").get("/api/comparison", params={"after": job["scenario"]})
        assert other.status_code == 404


@pytest.mark.parametrize(
    ("query", "gems"),
    [
        ({"f.gem": "d"}, "D DPM HYDRO"),
        ({"f.gem": "=D"}, "D"),
        ({"f.gem": ".*"}, ""),
        ({"f.price": ">=170 000,00", "sort": "-price"}, "E C B"),
        ({"f.price": "100000..150000", "f.zone": "1"}, "A"),
        ({"f.status": "not selected"}, "E"),
        ({"size": 3, "page": 2}, "D DPM E"),
        ({"size": 3, "page": 99}, "HYDRO TAKER"),
    ],
)
def test_tables_filter_sort_and_page(small, query, gems):
    assert [row["gem"] for row in small.rows("auction_gems", **query)] == gems.split()


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("/api/tables/auction_gems?f.price=much", 422),
        ("/api/tables/auction_gems?f.prise=1", 422),
        ("/api/tables/auction_gems?sort=nothing", 422),
        ("/api/tables/auction_gems?size=10001", 422),
        ("/api/tables/nothing", 404),
        ("/api/tables/units?scenario=official@0", 404),
        ("/api/explanations/auction_zones/price", 422),
        ("/api/explanations/auction_zones/price?k.zone=1&run=999@official", 422),
        ("/api/deadlines?month=2028-13", 422),
        ("/api/deadlines?month=1901-01", 422),
        ("/api/files/registers/NOTHING", 422),
        ("/tables/auction_gems?f.price=much&page=-1", 200),
    ],
)
def test_a_bad_question_gets_a_clear_refusal(small, address, status):
    assert small.client().get(address).status_code == status


def test_a_wide_step_is_cut_and_says_so(small):
    def supply(**query):
        address = "/api/explanations/auction_zones/supply_mw"
        tree = small.client().get(address, params={"k.zone": 1} | query).json()
        return len(tree["inputs"]), tree.get("cut", False)

    # The supply at 1 rouble, then A, B and C.
    assert [supply(width=width) for width in (3, 4)] == [(3, True), (4, False)]


def test_the_audit_bundle_runs_again_to_the_same_bytes(small, tmp_path):
    (tmp_path / "bundle.zip").write_bytes(small.client().get("/api/files/bundle.zip").content)
    assert "auction_zones" in verify_bundle(tmp_path / "bundle.zip").results


def test_users_text_stays_text_in_pages_and_files(small, tmp_path):
    case = write_case(tmp_path / "case", "auction-by-hand")
    edit(case / "units.csv", "C-1,C,GTP-C,PLANT-C,OWNER-1", f"C-1,{MARKUP},=1+1,PLANT-C,{MARKUP}")
    (case / f"{MARKUP}.csv").write_text("a")
    job, client = small.upload(case), small.client()
    whatif = small.whatif({"kind": "bid", "gem": MARKUP, "price": "191000"}, name=MARKUP)
    assert job["stage"] == whatif["stage"] == "done"
    for address in (
        *(
            "/",
            "/auction",
            "/tables/units",
            "/month",
            "/whatif",
            "/downloads",
            f"/jobs/{job['id']}",
        ),
        *("/explain/auction_zones/price?k.zone=1", f"/compare?after={MARKUP}"),
        *(f"/tables/units?f.zone={MARKUP}", "/api/files/report.html"),
    ):
        page = client.get(address, follow_redirects=True).text
        assert ("<img" in page, "&lt;img" in page) == (False, True), address
    assert "'=1+1" in client.get("/api/files/tables/auction_volumes").text
    book = client.get("/api/files/tables/auction_volumes?format=xlsx").content
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml")
    rows = CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_index(0).to_python()
    assert "=1+1" in [row[1] for row in rows]
    figures = {"file": ("a.csv", "month,gtp,selected_mw\n2028-01,=1+1,49")}
    form = {"table": "auction_volumes", "as_file": "true"}
    (row,) = csv.DictReader(io.StringIO(client.post("/reconcile", data=form, files=figures).text))
    assert (row["gtp"], row["difference"]) == ("'=1+1", "-1.000")


def test_the_example_loads_only_into_an_empty_console(small):
    assert small.client().post("/example").status_code == 409


def test_a_case_that_asks_for_nothing_does_not_empty_the_official_one(small):
    files = {"files": ("calendar.csv", "date,working\n2028-01-01,true")}
    job = finished(small.client(), small.client().post("/api/cases", files=files))
    assert (job["stage"], len(prices(small))) == ("refused", 2)


def test_openapi_and_the_whole_interface_have_their_russian(small):
    client, _ = small.with_cookie()
    english, translated = (client.get(f"/api/openapi.json?lang={n}").json() for n in ("en", "ru"))
    used = {*texts.in_templates(), *texts.in_refusals(), *texts.in_openapi(english)}
    words = russian()["interface"]
    assert len(used) > 200 and used - words.keys() == set()
    for text in used:
        assert set(re.findall(r"{\w+}", text)) == set(re.findall(r"{\w+}", words[text]))
    operation = translated["paths"]["/api/tables/{table}"]["get"]
    assert (operation["summary"], operation["security"]) == ("Страница таблицы", [{"token": []}])


def test_the_whatif_form_applies_all_of_its_parts_together(small):
    form = {"name": "form", "parameter": "season_factor", "parameter_value": "1,1"}
    form |= {"valid_from": "2028-01-01", "edition": "R6=old", "unit": "E-1"}
    form |= {"target": "demand.price_1", "value": "500000", "where": "year=2028 zone=2"}
    client = small.client()
    job = client.post("/whatif", data=form).headers["location"]
    while not client.get(f"/api{job}").json()["finished"]:
        time.sleep(0.3)
    assert client.get(job).headers["location"] == "/compare?after=form"
    changed = {each["table"] for each in client.get("/api/comparison?after=form").json()["inputs"]}
    assert changed == {"bids", "demand", "editions", "parameters", "units"}


def test_an_upload_may_leave_the_bid_window_open(tmp_path):
    files = [("files", (f.name, f.read_bytes())) for f in (CASES / "auction-by-hand").glob("*.csv")]
    with console_at(tmp_path) as console:
        client = console.client()
        job = finished(client, client.post("/api/cases", files=files, data={"close_windows": "0"}))
        assert (job["stage"], prices(console)) == ("done", [])
        assert any("waits for its window to close" in notice for notice in job["notices"])
