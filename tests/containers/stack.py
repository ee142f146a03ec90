"""deploy/compose.yaml, brought up under a name of its own and removed afterwards."""

import json
import os
import secrets
import shutil
import subprocess
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psycopg

from orem.common.contracts.base import SERVICES
from orem.suite.operations.credentials import Credentials
from tests.containers import engine
from tests.operations.deployment import Access, eventually, free_ports

NODES = ("nats-1", "nats-2", "nats-3")
_OTHERS = ("postgres", "provision", "console", "traces")


@cache
def _compose():
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True)
    return ["docker-compose"] if plugin.returncode else ["docker", "compose"]


class Stack:
    def __init__(self, folder, outsiders, *, tls=False, traces=False, probes=True):
        self.project, self.folder = f"orem-test-{secrets.token_hex(4)}", folder
        self.credentials = Credentials(outsiders=set(outsiders), tls_hosts=() if tls else None)
        self.credentials.write(folder / "secrets")
        *nats_ports, self.console_port, self.postgres_port, traces_port = free_ports(6)
        url = ",".join(f"nats://127.0.0.1:{port}" for port in nats_ports)
        self.access = Access(folder / "secrets", url)
        self._environment = os.environ | engine.images()
        self._environment |= {f"OREM_NATS_PORT_{n}": str(p) for n, p in enumerate(nats_ports, 1)}
        self._environment |= {
            "OREM_SECRETS": str(folder / "secrets"),
            "OREM_CONSOLE_PORT": str(self.console_port),
            "OREM_TRACES_PORT": str(traces_port),
            "OREM_TRACES_IMAGE": engine.images()["OREM_IMAGE"],
            "OREM_OTLP_ENDPOINT": "http://traces:4318" if traces else "",
            "COMPOSE_HTTP_TIMEOUT": "300",
        }
        for name in ("compose.yaml", "nats.conf", "databases.sql"):  # safe from a checkout
            shutil.copy(engine.DEPLOY / name, folder)
        (folder / "overlay.json").write_text(json.dumps({"services": self._overlay(probes)}))

    def _overlay(self, probes):
        # With no name server beyond the engine's, a stopped container's name is asked nowhere else.
        overlay = {
            name: {"dns": ["127.0.0.1"], "mem_limit": "1g"}
            for name in (*NODES, *SERVICES, *_OTHERS)
        }
        for name in () if probes else (*SERVICES, "postgres"):
            overlay[name]["healthcheck"] = {"interval": "1h"}
        overlay["postgres"]["ports"] = [f"127.0.0.1:{self.postgres_port}:5432"]
        overlay["traces"]["entrypoint"] = ["python", "/collector.py"]
        overlay["traces"]["volumes"] = [f"{Path(__file__).with_name('collector.py')}:/collector.py"]
        return overlay

    def compose(self, *arguments, status=0):
        files = ("-f", self.folder / "compose.yaml", "-f", self.folder / "overlay.json")
        done = subprocess.run(
            [*_compose(), "-p", self.project, *files, "--profile", "traces", *map(str, arguments)],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def containers(self, service=None):
        """This stack's own, and no other's."""
        labels = [f"com.docker.compose.project={self.project}", "com.docker.compose.oneoff=False"]
        labels += [f"com.docker.compose.service={service}"] if service else []
        found = engine.client().containers.list(all=True, filters={"label": labels})
        return sorted(found, key=lambda container: container.name)

    def container(self, service):
        return self.containers(service)[0]

    def network(self):
        return engine.client().networks.get(f"{self.project}_default")

    def log(self, container):
        """The JSON lines of its whole life."""
        return [json.loads(line) for line in container.logs().splitlines() if line[:1] == b"{"]

    def await_started(self, container):
        """Until its present process has said that it is ready."""

        def started():
            said = [line["message"] for line in self.log(container)]
            marks = [text for text in said if text in ("starting", "ready", "stopped")]
            return marks[-1:] == ["ready"]

        eventually(started, 600, every_s=1)

    def is_healthy(self, service):
        return self.container(service).attrs["State"]["Health"]["Status"] == "healthy"

    def database(self, name, user="postgres"):
        password = self.credentials.password(f"database {user}")
        return psycopg.connect(
            host="127.0.0.1",
            port=self.postgres_port,
            dbname=name,
            user=user,
            password=password,
            autocommit=True,
            connect_timeout=20,
        )

    def provision(self):
        """Runs the Compose file's own one-off container again."""
        container = self.container("provision")
        container.start()
        assert container.wait(timeout=600)["StatusCode"] == 0, container.logs().decode()


@contextmanager
def compose_up(folder, outsiders, *, only=(), replicas=(), **options):
    """The containers' logs are left in `folder`."""
    stack = Stack(folder, outsiders, **options)
    try:
        stack.compose("up", "--detach", *(f"--scale={name}=2" for name in replicas), *only)
        provision = stack.container("provision")
        assert provision.wait(timeout=600)["StatusCode"] == 0, provision.logs().decode()
        for name in SERVICES:
            for container in stack.containers(name):
                stack.await_started(container)
        yield stack
    finally:
        try:
            for container in stack.containers():
                (folder / f"{container.name}.log").write_bytes(container.logs())
        finally:
            stack.compose("down", "--volumes", "--timeout", 0)
