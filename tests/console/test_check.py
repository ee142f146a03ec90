"""Checks of the operator's reports belong to the user who made them."""

from tests.reports.samples import register, xls


def test_a_check_is_seen_downloaded_and_deleted_by_its_own_user_alone(small_console):
    own = small_console.client("OWNER-1")
    files = [("files", ("итог.xls", xls(register().change(2, amount=250))))]
    made = own.post("/api/checks", files=files).json()
    assert (made["months"], made["verdicts"]["differs"]) == (["2024-03"], 1)
    assert own.post("/api/checks", files=files).json()["id"] == made["id"]
    assert [each["id"] for each in own.get("/api/checks").json()] == [made["id"]]
    page, api = f"/check/{made['id']}", f"/api/checks/{made['id']}"
    addresses = [page, f"{page}/rows/2", f"{api}/rows/2"]
    addresses += [f"{api}/checks.{kind}" for kind in ("csv", "xlsx", "html")]
    assert {own.get(address).status_code for address in addresses} == {200}
    assert ",250.00,differs," in own.get(f"{api}/checks.csv").text
    for other in (small_console.client(), small_console.client("OWNER-2")):
        assert {other.get(address).status_code for address in addresses} == {404}
        assert other.delete(api).status_code == 404
        assert made["id"] not in other.get("/check").text
    assert own.delete(api).status_code == 204
    assert own.get(page).status_code == 404


def test_a_refusal_names_its_cause_in_russian_beside_the_form(small_console):
    rows = register()
    rows[4][12] = "Коэффициент"
    answer = small_console.client().post("/check?lang=ru", files=[("files", ("a.xls", xls(rows)))])
    assert answer.status_code == 422
    assert "нет столбца с заголовком «Цена мощности»" in answer.text
    assert 'name="files"' in answer.text
    small_console.client().cookies.clear()
