"""The Docker engine, and the images to run on it."""

import os
import subprocess
import sys
import tempfile
from fcntl import LOCK_EX, flock
from functools import cache
from pathlib import Path

import docker

from tests.support import ROOT

DEPLOY = ROOT / "deploy"
OFFICIAL = {"OREM_NATS_IMAGE": "nats:2.15.1", "OREM_POSTGRES_IMAGE": "postgres:15-bookworm"}
STANDINS = {
    "OREM_IMAGE": "orem-standin/orem",
    "OREM_NATS_IMAGE": "orem-standin/nats",
    "OREM_POSTGRES_IMAGE": "orem-standin/postgres",
}


@cache
def client():
    return docker.from_env(timeout=300)


def _has(image):
    return bool(client().images.list(image))


@cache
def uses_standins():
    """As OREM_STANDINS says, or else if they have been built here before."""
    asked = os.environ.get("OREM_STANDINS")
    return asked == "1" if asked else _has("orem-standin/python")


def absence():
    """Why containers cannot be run here, if they cannot."""
    try:
        client().ping()
    except Exception as error:
        return f"no Docker engine answers ({type(error).__name__})"
    for name, default in () if uses_standins() else OFFICIAL.items():
        try:
            if not _has(image := os.environ.get(name) or default):
                client().images.pull(image)
        except docker.errors.APIError:
            return f"{image} cannot be pulled; OREM_STANDINS=1 builds stand-ins"
    return None


@cache
def images():
    """By the Compose file's variables. Unless OREM_IMAGE names one, orem's is built afresh."""
    if uses_standins():
        os.environ["TESTCONTAINERS_RYUK_DISABLED"] = "true"  # its image cannot be pulled either
        defaults, build = STANDINS, [DEPLOY / "standins" / "build.sh", sys.executable]
    else:
        defaults = OFFICIAL | {"OREM_IMAGE": "orem:tested"}
        build = ["docker", "build", "-q", "-f", DEPLOY / "Dockerfile", "-t", "orem:tested", ROOT]
    if not os.environ.get("OREM_IMAGE"):
        with Path(tempfile.gettempdir(), "orem-images.lock").open("w") as lock:
            flock(lock, LOCK_EX)
            subprocess.run(build, check=True, timeout=3000)
    return {name: os.environ.get(name) or default for name, default in defaults.items()}
