"""A deployment's secrets: made at random once, and written in the forms that its parts read."""

import secrets
import subprocess
from ipaddress import ip_address
from json import dumps
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter

from orem.common.contracts.base import SERVICES
from orem.suite.operations.access import INSIDERS, Outsider, accounts

STATE = "credentials.json"
OUTSIDERS = TypeAdapter(list[Outsider])
# Where a NATS server finds the folder `nats`, from its own; and where orem finds `public`.
_NATS_MOUNT, _PUBLIC_MOUNT = "secrets", "/etc/orem"
_ROUTE_PORT = 6222
_CERTIFICATE_DAYS = 825
_NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes")


class Credentials(BaseModel):
    passwords: dict[str, str] = {}
    outsiders: set[Outsider] = set()
    nodes: tuple[str, ...] = ("nats-1", "nats-2", "nats-3")
    database_host: str = "postgres"
    # Further names or addresses in the servers' certificate. None: no TLS.
    tls_hosts: tuple[str, ...] | None = None

    @classmethod
    def read(cls, folder: Path) -> "Credentials":
        state = folder / STATE
        return cls.model_validate_json(state.read_bytes()) if state.exists() else cls()

    def password(self, name: str) -> str:
        return self.passwords.setdefault(name, secrets.token_hex(24))

    def revoke(self, folder: Path, user: str) -> None:
        """An outsider is removed. One of the suite's own users gets a new password."""
        del self.passwords[user]
        self.outsiders = {each for each in self.outsiders if each.user != user}
        (folder / "outsiders" / f"{user}.env").unlink(missing_ok=True)

    def database_url(self, service: str) -> str:
        password = self.password(f"database {service}")
        return f"postgresql://{service}:{password}@{self.database_host}/{service}"

    def write(self, folder: Path, *, renew: bool = False) -> None:
        """Only its owner can enter `folder`. Containers of any user read the folders inside it."""
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
        for name, variables in self._environments().items():
            _write(folder / f"{name}.env", "".join(f"{n}={v}\n" for n, v in variables.items()))
        server, cluster = self._nats_settings()
        _write(folder / "nats" / "server.conf", _conf(server), shared=True)
        _write(folder / "nats" / "cluster.conf", _conf(cluster), shared=True)
        outsiders = OUTSIDERS.dump_json(sorted(self.outsiders), indent=2).decode()
        _write(folder / "public" / "outsiders.json", outsiders, shared=True)
        if self.tls_hosts is not None and (renew or not (folder / "nats/server.pem").exists()):
            _certify(folder, (*self.nodes, "localhost", "127.0.0.1", *self.tls_hosts))
        _write(folder / STATE, self.model_dump_json(indent=2))

    def _environments(self) -> dict[str, dict[str, str]]:
        def login(user: str) -> dict[str, str]:
            return {"OREM_NATS_USER": user, "OREM_NATS_PASSWORD": self.password(user)}

        files = {name: login(name) for name in INSIDERS}
        files |= {f"outsiders/{each.user}": login(each.user) for each in self.outsiders}
        urls = ",".join(f"nats://{node}:4222" for node in self.nodes)
        files["network"] = {"OREM_NATS_URL": urls}
        if self.tls_hosts is not None:
            files["network"]["OREM_NATS_CA"] = f"{_PUBLIC_MOUNT}/ca.pem"
        files["console"]["OREM_CONSOLE_PASSWORD"] = self.password("console sign-in")
        files["postgres"] = {"POSTGRES_PASSWORD": self.password("database postgres")}
        for name in SERVICES:
            files[name]["OREM_DATABASE_URL"] = self.database_url(name)
            files["admin"][f"OREM_DATABASE_URL_{name.upper()}"] = self.database_url(name)
            files["postgres"][f"{name.upper()}_PASSWORD"] = self.password(f"database {name}")
        return files

    def _nats_settings(self) -> tuple[dict[str, Any], dict[str, Any]]:
        password = self.password("nats routes")
        server: dict[str, Any] = {"accounts": accounts(self.passwords, self.outsiders)}
        cluster: dict[str, Any] = {
            "authorization": {"user": "route", "password": password},
            "routes": [f"nats://route:{password}@{node}:{_ROUTE_PORT}" for node in self.nodes],
        }
        if self.tls_hosts is not None:
            server["tls"] = {
                "cert_file": f"{_NATS_MOUNT}/server.pem",
                "key_file": f"{_NATS_MOUNT}/server.key",
            }
            cluster["tls"] = server["tls"] | {"ca_file": f"{_NATS_MOUNT}/ca.pem"}
        return server, cluster


def _conf(settings: dict[str, Any]) -> str:
    return "".join(f"{name}: {dumps(value, indent=1)}\n" for name, value in settings.items())


def _write(path: Path, text: str, *, shared: bool = False) -> None:
    path.parent.mkdir(exist_ok=True)
    if shared:
        path.parent.chmod(0o755)
    draft = path.with_name(f".{path.name}")
    draft.write_text(text, encoding="utf-8")
    draft.chmod(0o644 if shared else 0o600)
    draft.replace(path)


def _alternative_name(host: str) -> str:
    try:
        return f"IP:{ip_address(host)}"
    except ValueError:
        return f"DNS:{host}"


def _certify(folder: Path, hosts: tuple[str, ...]) -> None:
    """A private authority, which stays for the next certificate, and one for all the servers."""

    def issue(name: str, *options: str) -> None:
        files = ("-keyout", f"{name}.key", "-out", f"{name}.pem", "-days", str(_CERTIFICATE_DAYS))
        command = ["openssl", "req", "-x509", *_NEW_KEY, *files, *options]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"openssl could not make {name}.pem: {done.stderr.strip()}")

    if not (folder / "ca.pem").exists():
        signs = ("-addext", "keyUsage=critical,keyCertSign")
        issue("ca", "-subj", "/CN=orem authority", "-days", str(5 * _CERTIFICATE_DAYS), *signs)
    issue(
        "nats/server",
        *("-subj", "/CN=orem nats", "-CA", "ca.pem", "-CAkey", "ca.key"),
        *("-addext", "basicConstraints=critical,CA:FALSE"),
        *("-addext", "extendedKeyUsage=serverAuth,clientAuth"),
        *("-addext", f"subjectAltName={','.join(map(_alternative_name, hosts))}"),
    )
    for name in ("server.key", "server.pem"):
        (folder / "nats" / name).chmod(0o644)
    for place in ("nats", "public"):
        _write(folder / place / "ca.pem", (folder / "ca.pem").read_text(), shared=True)
