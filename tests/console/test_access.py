"""Sign-in, accounts, protection from other sites, and limits on what is sent."""

import io
import re
import signal
import socket
import zipfile

import pytest

from orem.common.errors import InputError
from orem.console.accounts import Accounts, User
from orem.console.app import routers
from orem.console.files import Folder
from orem.console.gate import OPEN_PATHS
from tests.console.running import PASSWORD, console_at
from tests.support import orem

CHANGING = sorted(
    (method, route.path)
    for package in ("api", "pages")
    for router in routers(package)
    for route in router.routes
    for method in route.methods - {"GET"}
    if route.path not in OPEN_PATHS
)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_up_makes_a_password_once_listens_on_loopback_and_stops_on_ctrl_c(tmp_path):
    with console_at(tmp_path, OREM_CONSOLE_PASSWORD="") as first, first.stranger() as client:
        password = re.search(r"with password (\S+)", first.printed)[1]
        assert first.url.startswith("http://127.0.0.1:")
        assert client.post(
            "/api/sessions", json={"name": "operator", "password": password}
        ).is_success
        first.process.send_signal(signal.SIGINT)
        assert first.process.wait(60) == 0
    assert password.encode() not in (tmp_path / "console.sqlite").read_bytes()
    with console_at(tmp_path) as second, second.stranger() as client:
        assert "password" not in second.printed
        assert client.post(
            "/api/sessions", json={"name": "operator", "password": password}
        ).is_success


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = orem("up", "--out", tmp_path, "--port", taken.getsockname()[1])
    assert (done.returncode, "try --port" in done.stderr) == (1, True)


def test_user_commands_change_who_may_sign_in(small_console):
    def user(*arguments, password=PASSWORD):
        return orem("user", *arguments, "--out", small_console.folder, input=f"{password}\n")

    with small_console.stranger() as client:
        assert user("add", "анна", "--participant", "OWNER-2").returncode == 0
        assert "анна: participant OWNER-2" in user("list").stdout
        token = client.post("/api/sessions", json={"name": "анна", "password": PASSWORD}).json()
        client.headers["Authorization"] = f"Bearer {token['token']}"
        assert client.get("/api/session").json() == {"name": "анна", "participant": "OWNER-2"}
        assert user("password", "анна", password="another password").returncode == 0
        assert client.get("/api/session").status_code == 401
    assert user("add", "nobody").returncode == 2  # a role is never assumed
    assert [user("remove", "анна").returncode for _ in range(2)] == [0, 2]


def test_a_session_expires_and_a_short_password_is_refused(tmp_path):
    accounts = Accounts(tmp_path)
    with pytest.raises(InputError, match="at least 10"):
        accounts.add(User("a", None), "123456789")
    accounts.add(User("a", None), "1234567890")
    assert accounts.user_of(accounts.sign_in("a", "1234567890", hours=1)) == User("a", None)
    assert accounts.user_of(accounts.sign_in("a", "1234567890", hours=-1)) is None


def test_an_operator_adds_a_user_who_then_changes_the_password(small_console):
    client, csrf = small_console.with_cookie()
    form = {"csrf": csrf, "name": "пётр", "password": PASSWORD, "role": "participant"}
    assert client.post("/account/add", data=form).status_code == 422  # no code is no operator
    assert client.post("/account/add", data=form | {"participant": "P"}).status_code == 303
    client.post("/signin", data={"name": "пётр", "password": PASSWORD})
    csrf = re.search(r'name="csrf" value="(\w+)"', client.get("/account").text)[1]
    client.post("/account/password", data={"csrf": csrf, "old": PASSWORD, "new": "a new password"})
    tries = ({"name": "пётр", "password": each} for each in (PASSWORD, "a new password"))
    assert [client.post("/signin", data=each).status_code for each in tries] == [401, 303]


def test_signing_out_ends_the_session_on_the_server(small_console):
    for method, path in (("POST", "/signout"), ("DELETE", "/api/session")):
        client, csrf = small_console.with_cookie()
        token = client.cookies["orem_session"]
        client.request(method, path, headers={"X-CSRF-Token": csrf})
        answer = client.get("/api/session", headers={"Authorization": f"Bearer {token}"})
        assert answer.status_code == 401


def test_the_eleventh_wrong_password_in_a_row_must_wait(small_console):
    with small_console.stranger() as client:
        wrong = {"name": "forgetful", "password": "wrong"}
        statuses = [client.post("/api/sessions", json=wrong).status_code for _ in range(11)]
    assert statuses == [401] * 10 + [429]


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/tables?page=2", "/tables?page=2"),
        ("//a.invalid", "/"),
        ("/\\a.invalid", "/"),
        ("x:", "/"),
    ],
)
def test_signing_in_leads_only_to_the_consoles_own_pages(small_console, wanted, reached):
    with small_console.stranger() as client:
        form = {"name": "operator", "password": PASSWORD, "wanted": wanted}
        answer = client.post("/signin", data=form)
    assert answer.headers["location"] == reached
    assert {"HttpOnly", "SameSite=lax"} <= set(answer.headers["set-cookie"].split("; "))


def test_every_change_by_cookie_needs_the_forms_token_and_our_own_origin(small_console):
    client, csrf = small_console.with_cookie()
    anothers = small_console.with_cookie("OWNER-1")[1]
    assert len(CHANGING) > 10
    for method, path in CHANGING:
        for options in (
            {},
            {"data": {"csrf": anothers}},
            {"data": {"csrf": csrf}, "headers": {"Origin": "http://a.invalid"}},
            {"data": {"csrf": csrf}, "headers": {"Sec-Fetch-Site": "same-site"}},
        ):
            assert client.request(method, path, **options).status_code == 403, (path, options)


def test_bodies_over_the_limits_are_refused(small_console):
    client, large = small_console.client(), b"1" * (2 * 2**20 + 1)
    assert client.post("/api/cases", files={"files": ("units.csv", large)}).status_code == 413
    request = client.build_request("POST", "/api/cases", files={"files": ("units.csv", large)})
    kind = {"Content-Type": request.headers["Content-Type"]}
    chunked = client.post("/api/cases", content=iter([request.read()]), headers=kind)
    assert chunked.status_code == 413
    assert client.post("/signin", data={"name": "n" * 300_000}).status_code == 413
    swollen = zipped(**{"units.csv": "1" * (8 * 2**20 + 1)})
    for name in ("case.zip", "case.xlsx"):
        answer = client.post("/api/cases", files={"files": (name, swollen)})
        assert "unpacks to more than" in answer.json()["problems"][0]["message"]


def test_an_uploaded_file_lands_in_its_folder_whatever_its_name(tmp_path):
    (inside := tmp_path / "case").mkdir()
    folder = Folder(inside, 10**6)
    folder.add_upload("..\\units.csv", io.BytesIO(b"a"))
    with pytest.raises(InputError, match="cannot be a file's name"):
        folder.add_upload("a.zip", io.BytesIO(zipped(**{"bids.csv": "b", "../c.csv": "c"})))
    assert sorted(tmp_path.rglob("*.csv")) == [inside / "bids.csv", inside / "units.csv"]
    with pytest.raises(InputError, match="given twice"):
        folder.add_upload("units.csv", io.BytesIO(b"a"))


def test_metering_files_keep_their_folder_or_their_archive(tmp_path):
    folder = Folder(tmp_path, 10**6)
    folder.add_upload("a.zip", io.BytesIO(zipped(**{"x/units.csv": "", "x/80020/12/a.xml": ""})))
    folder.add_upload("80020_december.zip", io.BytesIO(zipped(**{"b.xml": ""})))
    kept = sorted(p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*.*"))
    assert kept == ["80020/12/a.xml", "80020_december.zip", "units.csv"]
