"""One participant is refused another's data: on every route, and in every table of the example."""

import json
from dataclasses import dataclass
from decimal import Decimal

import pytest

from orem.console.app import create_app, routers
from orem.console.desk import Desk
from orem.console.gate import OPEN_PATHS
from orem.console.settings import Settings
from orem.suite import catalogue
from orem.suite.explain import Explainer, walk
from orem.suite.results import Results
from orem.suite.visibility import PUBLIC, Sight
from orem.suite.workspace import stored_views
from tests.console.oracle import NAMING, Secrets, words_in

ROUTES = sorted(
    (method, route.path)
    for package in ("api", "pages")
    for router in routers(package)
    for route in router.routes
    for method in route.methods
)
EVERY_GTP = {"kind": "cells", "table": "gtp_months", "column": "max_supply_mw", "value": "10"}


@dataclass
class Scene:
    console: object
    results: Results
    me: str
    secrets: Secrets
    rival: dict  # a row of units, of a GEM with a priced bid
    own: dict
    own_whatif: dict
    their_whatif: dict


def own_differences(client, scenario):
    """What one party loses its counterparty gains, so these also stand in others' ledgers."""
    found = client.get("/api/comparison", params={"after": scenario, "size": 10000}).json()
    cells = [cell for table in found["results"] for cell in table["cells"] if cell["difference"]]
    pairs = [(e["before"], e["after"]) for e in (*cells, *found["gains"])]
    return {abs(Decimal(after) - Decimal(before)) for before, after in pairs if before and after}


@pytest.fixture(scope="module")
def scene(example):
    units = {row["gem"]: row for row in example.rows("units")}
    priced = [units[r["gem"]] for r in example.rows("auction_gems", sort="-price") if r["price"]]
    selected = {row["gem"] for row in example.rows("auction_gems", **{"f.status": "selected"})}
    rival = next(row for row in priced if row["gem"] in selected)
    own = next(row for row in priced if row["participant"] != rival["participant"])
    theirs = example.whatif(
        {"kind": "bid", "gem": rival["gem"], "price": "987654.32"}, name="raised"
    )
    mine = example.whatif(EVERY_GTP, participant=own["participant"])
    assert (theirs["stage"], mine["stage"]) == ("done", "done"), mine["problems"]
    with stored_views(example.folder) as views:
        scenarios = [Results(views, name) for name in ("official", "raised", mine["scenario"])]
        secrets = Secrets(scenarios, own["participant"])
        secrets.words -= own_differences(example.client(own["participant"]), mine["scenario"])
        assert {rival["gem"], rival["unit"]} <= secrets.words
        yield Scene(example, scenarios[0], own["participant"], secrets, rival, own, mine, theirs)


def attempts(scene):
    """For each route: requests that reach for the rival's data, and the status that each gets."""
    rival, other, gem = scene.rival, scene.rival["participant"], scene.rival["gem"]
    mine, year = scene.own_whatif["scenario"], "k.year=2028"

    def reads(*addresses):
        """Each as it is, then as the rival, in the operator's what-if, and in the own one."""
        ends = {"": 200, f"participant={other}": 403, "scenario=raised": 404}
        ends |= {"scenario=raised@1": 404, "scenario=upload trial": 404, f"scenario={mine}": 200}
        ends |= {"period=all": 200}
        return [
            (f"{address}{'&' if '?' in address else '?'}{end}", {}, status)
            for address in addresses
            for end, status in ends.items()
        ]

    def plain(*addresses, status=200, **options):
        return [(address, options, status) for address in addresses]

    def explains(root):
        return [
            *reads(f"{root}/auction_zones/price?{year}&k.zone={rival['zone']}&width=500&depth=9"),
            *plain(f"{root}/auction_gems/price?k.gem={gem}", status=422),
            *plain(f"{root}/bids/price?k.unit={rival['unit']}", status=422),
            *plain(f"{root}/auction_zones/price?{year}&k.zone=1&run=1@raised", status=404),
            *plain(f"{root}/balancing_zones/claim?k.zone=1", status=403),
        ]

    def compares(root):
        return [
            *plain(f"{root}?after={mine}", f"{root}?before=official@1&after={mine}@1"),
            *plain(f"{root}?after=official&period=2028-02&against=2028-01"),
            *plain(f"{root}?after=raised", f"{root}?before=raised&after=official", status=404),
        ]

    def reconciles(root):
        figures = f"year,gem,price,status\n2028,{scene.own['gem']},5,rejected\n"
        form = {"table": "auction_gems", "complete": "true"}
        files = {"file": ("theirs.csv", figures)}
        return [
            *plain(root, data=form, files=files),
            *plain(root, data=form | {"as_file": "true"}, files=files),
            *plain(f"{root}?participant={other}", status=403, data=form, files=files),
        ]

    def changes(*listed):
        return [("/api/whatifs", {"json": {"changes": [each]}}, status) for each, status in listed]

    cell = {"kind": "cells", "table": "units", "column": "installed_mw", "value": "1"}
    case = {"files": [("files", ("calendar.csv", "date,working\n2028-01-01,true"))]}
    return {
        **{
            ("GET", path): reads(path)
            for path in (
                *("/", "/auction", "/limits", "/month", "/deadlines", "/tables", "/rules"),
                *("/downloads", "/reconcile", "/api/tables", "/api/calculations"),
                *("/calculations", "/api/money", "/books", "/api/periods"),
                *("/api/deadlines", "/api/files/deadlines.ics", "/api/files/registers"),
            )
        },
        **{
            ("GET", path): plain(path)
            for path in (
                *("/account", "/signin", "/healthz", "/static/console.css", "/static/console.js"),
                *("/api/docs", "/api/openapi.json", "/api/rules", "/api/session"),
                *("/api/scenarios", "/api/files/template.xlsx", "/api/mappings"),
            )
        },
        **{
            ("GET", path): plain(path, status=403)
            for path in ("/upload", "/api/files/report.html", "/api/files/bundle.zip")
        },
        **{
            ("GET", f"{root}/{{table}}"): reads(f"{root}/bids", f"{root}/statements")
            + plain(f"{root}/balancing_zones", status=403)
            for root in ("/tables", "/api/tables", "/api/files/tables")
        },
        ("GET", "/api/files/registers/{code}"): reads(
            "/api/files/registers/statements", "/api/files/registers/REESTR_DOG?format=xml"
        ),
        ("GET", "/explain/{table}/{column}"): explains("/explain"),
        ("GET", "/api/explanations/{table}/{column}"): explains("/api/explanations"),
        ("GET", "/compare"): plain("/compare") + compares("/compare"),
        ("GET", "/api/comparison"): compares("/api/comparison"),
        ("GET", "/whatif"): reads("/whatif") + plain(f"/whatif?gem={gem}", status=404),
        ("GET", "/api/breakeven"): plain(f"/api/breakeven?gem={gem}", status=404)
        + plain(f"/api/breakeven?gem={scene.own['gem']}", status=403),
        ("GET", "/jobs/{id}"): plain(f"/jobs/{scene.their_whatif['id']}", status=404)
        + plain(f"/jobs/{scene.own_whatif['id']}", status=303),
        ("GET", "/api/jobs/{id}"): plain(f"/api/jobs/{scene.their_whatif['id']}", status=404)
        + plain(f"/api/jobs/{scene.own_whatif['id']}"),
        ("POST", "/reconcile"): reconciles("/reconcile"),
        ("POST", "/api/reconciliations"): reconciles("/api/reconciliations"),
        ("POST", "/api/mapping-guesses"): reconciles("/api/mapping-guesses"),
        ("GET", "/reconcile/mapping"): plain("/reconcile/mapping?table=debts&file=x", status=410),
        ("POST", "/reconcile/mapping"): plain(
            "/reconcile/mapping", status=410, data={"table": "debts", "file": "x"}
        ),
        ("POST", "/reconcile/forget"): plain(
            "/reconcile/forget", status=303, data={"table": "debts"}
        ),
        ("DELETE", "/api/mappings/{table}"): plain("/api/mappings/debts", status=204),
        # The operator's what-if stays: later tests compare with it.
        ("POST", "/whatif/delete"): plain("/whatif/delete", status=303, data={"name": "raised"}),
        ("DELETE", "/api/whatifs/{name:path}"): plain("/api/whatifs/raised", status=404)
        + plain("/api/whatifs/official", status=403),
        ("POST", "/example/clear"): plain("/example/clear", status=403),
        ("DELETE", "/api/example"): plain("/api/example", status=403),
        ("POST", "/whatif"): plain("/whatif", status=422, data={"gem": gem, "price": "5"}),
        ("POST", "/api/whatifs"): changes(
            ({"kind": "bid", "gem": gem, "price": "5"}, 422),
            ({"kind": "retire", "unit": rival["unit"]}, 422),
            (cell | {"where": {"participant": other}}, 422),
            (cell | {"column": "participant", "value": other}, 403),
            ({"kind": "bid", "gem": scene.own["gem"], "price": "5"}, 403),
        ),
        # tests/console/test_check.py tries these on another user's check.
        **{("GET", path): plain(path) for path in ("/check", "/api/checks")},
        **{("POST", path): plain(path, status=422, **case) for path in ("/check", "/api/checks")},
        **{
            (method, path): plain(path.format(id="0" * 20, number=1, kind="csv"), status=404)
            for method, path in ROUTES
            if "check" in path and "{id}" in path
        },
        ("POST", "/upload"): plain("/upload", status=403, **case),
        ("POST", "/api/cases"): plain("/api/cases", status=403, **case),
        **{("POST", p): plain(p, status=403, **case) for p in ("/books/add", "/api/additions")},
        **{("POST", p): plain(p, status=403) for p in ("/books/withdraw", "/books/close")},
        ("POST", "/api/withdrawals"): plain("/api/withdrawals", status=403, json={"table": "bids"}),
        ("POST", "/api/closings"): plain("/api/closings", status=403, json={"month": "2028-01"}),
        ("POST", "/example"): plain("/example", status=403),
        ("POST", "/account/add"): plain("/account/add", status=403, data={"role": "operator"}),
        ("POST", "/account/remove"): plain(
            "/account/remove", status=403, data={"name": "operator"}
        ),
        ("POST", "/account/password"): plain("/account/password", status=401, data={"old": "x"}),
        ("POST", "/signin"): plain("/signin", status=401, data={"name": "operator"}),
        ("POST", "/api/sessions"): plain(
            "/api/sessions", status=401, json={"name": "operator", "password": ""}
        ),
        # These return nothing, and end the session: test_access.py tries them.
        ("POST", "/signout"): [],
        ("DELETE", "/api/session"): [],
    }


def test_the_walk_covers_every_route(scene):
    assert sorted(attempts(scene)) == ROUTES
    app = create_app(Desk(None, Settings(), None))
    assert len(app.routes) == len(routers("api")) + len(routers("pages"))


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_no_route_tells_a_participant_of_another(scene, method, path):
    client = scene.console.client(scene.me)
    for address, options, status in attempts(scene)[method, path]:
        answer = client.request(method, address, **options)
        assert answer.status_code == status, (address, answer.text[-600:])
        asked = words_in(f"{address} {options}")
        assert scene.secrets.told_in(answer.content) <= asked, address


@pytest.mark.parametrize(("method", "path"), [r for r in ROUTES if r[1] not in OPEN_PATHS])
def test_no_route_opens_without_a_session(scene, method, path):
    with scene.console.stranger() as client:
        answer = client.request(method, path)
    assert answer.status_code == 401 or answer.headers["location"].startswith("/signin?")


@pytest.mark.parametrize(
    "address",
    [
        "/auction",
        "/limits",
        "/whatif",
        "/compare?after=raised",
        "/api/files/tables/statements?format=xlsx",
        "/api/files/registers",
        "/api/files/bundle.zip",
        "/api/explanations/auction_zones/supply_mw?k.zone=1",
    ],
)
def test_the_same_search_does_find_the_secrets_in_what_the_operator_gets(scene, address):
    assert scene.secrets.told_in(scene.console.client().get(address).content)


def test_every_table_shows_a_participant_only_rows_that_concern_it(scene):
    client, own_rows = scene.console.client(scene.me), 0
    for table in filter(scene.results.has, catalogue.tables().values()):
        answer = client.get(f"/api/tables/{table.name}", params={"size": 10000})
        for address in (f"/tables/{table.name}", f"/api/files/tables/{table.name}"):
            other = client.get(address)
            assert other.status_code == answer.status_code in (200, 403)
            assert not scene.secrets.told_in(other.content, table.name), address
        for row in answer.json().get("rows", ()):
            if table.name in PUBLIC:
                assert table.name in NAMING or scene.secrets.codes.isdisjoint(row.values())
            else:
                assert not scene.secrets.own.isdisjoint(row.values()), table.name
                own_rows += 1
    assert own_rows > 1000


@pytest.mark.parametrize("role", ["seller", "buyer"])
def test_no_figure_of_any_table_is_explained_by_anothers_data(scene, role):
    results = scene.results
    payer = results.frame(catalogue.table("capacity_payments"))["buyer"].min()
    who = scene.me if role == "seller" else payer
    secrets, sight = Secrets([results], who), Sight(results, who)
    explainer, told, withheld = Explainer(results, sight=sight), {}, 0
    for table in results.tables:
        frame = sight.frame(table)
        for row in frame.sample(min(3, frame.height), seed=1).to_dicts():
            key = dict(table.cell(table.key[0], **{name: row[name] for name in table.key}).key)
            for column in (name for name in table.schema if name not in table.key):
                tree = explainer.explain(table.name, column, key, depth=1)
                withheld += "withheld" in tree
                if found := secrets.told_in(json.dumps(tree, ensure_ascii=False), table.name):
                    told[table.name, column] = found
    assert (told, withheld > 10) == ({}, True)


def test_an_outcome_is_explained_without_the_place_in_the_ranking(scene):
    address = f"/api/explanations/auction_gems/reason?k.gem={scene.own['gem']}&depth=9"
    whole, seen = (scene.console.client(who).get(address).json() for who in (None, scene.me))
    assert "place among" in json.dumps(whole) and any(map(str.isdigit, whole["value"]))
    assert "place among" not in json.dumps(seen) and not any(map(str.isdigit, seen["value"]))
    assert "bids" in {step["source"]["table"] for step in walk(seen) if "source" in step}


def test_a_participants_whatif_changes_its_own_rows_alone(scene):
    query = {"after": scene.own_whatif["scenario"], "size": 10000}
    whole, seen = (
        scene.console.client(who).get("/api/comparison", params=query).json()
        for who in (None, scene.me)
    )
    (changed,) = whole["inputs"]
    assert {cell["key"]["gtp"] for cell in changed["cells"]} <= scene.secrets.own
    assert seen["inputs"] == whole["inputs"]
    assert {each["participant"] for each in seen["gains"]} <= {scene.me}


def test_a_participants_chart_has_no_supply_curve(scene):
    whole, seen = (scene.console.client(who).get("/auction").text for who in (None, scene.me))
    assert ("Selected supply" in whole, "Selected supply" in seen, "<svg" in seen) == (
        True,
        False,
        True,
    )
