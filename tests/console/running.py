"""A real `orem up` on a free loopback port, and clients of it."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from orem.console.accounts import Accounts, User
from tests.support import OREM

PASSWORD = "a password for tests"


def finished(client, response):
    assert response.status_code == 202, response.text
    job = response.json()
    while not job["finished"]:
        time.sleep(0.3)
        job = client.get(f"/api/jobs/{job['id']}").json()
    return job


@dataclass
class Console:
    url: str
    folder: Path
    printed: str
    process: subprocess.Popen
    case: Path | None = None
    _clients: dict = field(default_factory=dict)

    def stranger(self):
        return httpx.Client(base_url=self.url, timeout=300, trust_env=False)

    def user(self, participant):
        """The name of a user of this participant, or with None the operator's."""
        name = f"user of {participant}" if participant else "operator"
        accounts = Accounts(self.folder)
        if name not in [user.name for user in accounts.users()]:
            accounts.add(User(name, participant), PASSWORD)
        return name

    def client(self, participant=None):
        """With a token, as a program is."""
        if participant not in self._clients:
            client = self.stranger()
            credentials = {"name": self.user(participant), "password": PASSWORD}
            token = client.post("/api/sessions", json=credentials).json()["token"]
            client.headers["Authorization"] = f"Bearer {token}"
            self._clients[participant] = client
        return self._clients[participant]

    def with_cookie(self, participant=None):
        """As a browser is. Also returns the token that its forms carry."""
        client = self.stranger()
        client.post("/signin", data={"name": self.user(participant), "password": PASSWORD})
        return client, re.search(r'name="csrf" value="(\w+)"', client.get("/account").text)[1]

    def upload(self, case):
        paths = [case] if case.is_file() else [p for p in case.iterdir() if p.is_file()]
        files = [("files", (path.name, path.read_bytes())) for path in paths]
        job = finished(self.client(), self.client().post("/api/cases", files=files))
        self.case = case if job["stage"] == "done" else self.case
        return job

    def whatif(self, *changes, participant=None, name=""):
        client = self.client(participant)
        return finished(
            client, client.post("/api/whatifs", json={"name": name, "changes": changes})
        )

    def rows(self, table, participant=None, **query):
        answer = self.client(participant).get(
            f"/api/tables/{table}", params={"size": 10000} | query
        )
        assert answer.status_code == 200, answer.text
        return answer.json()["rows"]


@contextmanager
def console_at(folder, *arguments, command="up", **environment):
    variables = os.environ | {"OREM_CONSOLE_PASSWORD": PASSWORD} | environment
    line = [*OREM, command, "--out", str(folder), "--port", "0", *arguments]
    with subprocess.Popen(line, env=variables, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = ""
            while not (address := re.search(r"http://\S+/", printed)):
                printed += (more := process.stdout.readline())
                assert more, f"the console did not start: {printed}"
            yield Console(address[0], folder, printed, process)
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()
