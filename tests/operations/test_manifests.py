"""What can be checked of deploy/ with no engine and no cluster."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from orem.common.contracts.base import SERVICES
from orem.suite.operations.credentials import Credentials
from tests.support import ROOT

DEPLOY = ROOT / "deploy"
MANIFESTS = sorted(DEPLOY.glob("kubernetes/*.yaml"))


def validate(*files):
    command = [Path(sys.executable).with_name("kubernetes-validate"), "--strict", *files]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_the_manifests_pass_strict_validation_which_a_misspelt_field_fails(tmp_path):
    done = validate(*MANIFESTS)
    assert (done.returncode, "WARN" in done.stdout) == (0, False), done.stdout + done.stderr
    misspelt = (DEPLOY / "kubernetes/provision.yaml").read_text().replace("envFrom", "envForm")
    (tmp_path / "job.yaml").write_text(misspelt)
    assert validate(tmp_path / "job.yaml").returncode != 0


def test_every_pod_is_unprivileged_and_finds_the_secrets_that_orem_writes(tmp_path):
    Credentials().write(tmp_path / "secrets")
    plan = yaml.safe_load((DEPLOY / "kustomization.yaml").read_text())
    assert sorted(DEPLOY / name for name in plan["resources"]) == MANIFESTS
    generators = [*plan["configMapGenerator"], *plan["secretGenerator"]]
    for file in (name for each in generators for name in each.get("files") or each["envs"]):
        assert ((tmp_path if file.startswith("secrets/") else DEPLOY) / file).is_file()
    texts = [file.read_text() for file in MANIFESTS]
    used = {name for text in texts for name in re.findall(r"ame: (orem-[a-z]+)", text)}
    assert used == {each["name"] for each in generators}
    specs = [each["spec"] for text in texts for each in yaml.safe_load_all(text)]
    pods = [spec["template"]["spec"] for spec in specs if "template" in spec]
    assert {pod["containers"][0]["name"] for pod in pods} >= set(SERVICES)
    assert all(pod["securityContext"]["runAsNonRoot"] for pod in pods)


def test_compose_publishes_on_loopback_only_and_holds_no_password():
    text = (DEPLOY / "compose.yaml").read_text()
    services = yaml.safe_load(text)["services"].values()
    ports = [port for service in services for port in service.get("ports", ())]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
    assert "password" not in text.lower()


def test_the_image_has_the_projects_pins():
    def pins(text):
        return set(re.findall(r"^[\w.-]+==[\w.]+", text, re.MULTILINE))

    image = pins((DEPLOY / "requirements.txt").read_text())
    wanted = (ROOT / "pyproject.toml").read_text().partition("[project.scripts]")[0]
    assert pins(re.sub(r"\[\w+\]==", "==", wanted).replace('  "', "")) <= image, "run `make pins`"
    assert image <= pins((ROOT / "requirements.txt").read_text()), "run `make pins`"
