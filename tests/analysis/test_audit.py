"""Signatures, with keys that the tests make, and the audit bundle."""

import hashlib
import json
import shutil
import subprocess
import zipfile

import pytest

from orem.common.errors import InputError
from orem.suite.registers.bundle import verify_bundle, write_bundle
from orem.suite.registers.signatures import Signer, verify_signature
from orem.suite.run import run_case
from orem.suite.workspace import stored_views
from tests.support import edit, orem, write_case

KEYS = {
    None: ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
    "gost": ["-engine", "gost", "-newkey", "gost2012_256", "-pkeyopt", "paramset:A"],
}


def new_signer(folder, name, engine):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    if engine and subprocess.run(["openssl", "engine", engine], capture_output=True).returncode:
        pytest.skip("OpenSSL's GOST engine is not installed (Debian: libengine-gost-openssl)")
    signer = Signer(folder / f"{name}.pem", folder / f"{name}.key", engine)
    files = ["-keyout", signer.key, "-out", signer.certificate]
    request = ["openssl", "req", "-x509", "-nodes", *KEYS[engine], "-subj", f"/CN={name}", *files]
    subprocess.run(request, check=True, capture_output=True)
    return signer


@pytest.mark.parametrize("engine", KEYS)
def test_a_signature_holds_only_for_its_content_and_a_trusted_signer(tmp_path, engine):
    ours, other = (new_signer(tmp_path, name, engine) for name in ("test-signer", "test-other"))
    file = tmp_path / "register.xml"
    file.write_bytes(b"<a>1.00</a>\n")
    ours.sign(file)
    done = orem(
        "verify", file, "--trusted", ours.certificate, *(["--engine", engine] if engine else [])
    )
    assert (done.returncode, "test-signer" in done.stdout) == (0, True)
    with pytest.raises(InputError, match="does not hold"):
        verify_signature(file, other.certificate, engine)
    file.write_bytes(b"<a>1.01</a>\n")
    with pytest.raises(InputError, match="does not hold"):
        verify_signature(file, ours.certificate, engine)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """Of the example, corrected once, so that the ledger holds difference entries."""
    folder = tmp_path_factory.mktemp("bundle")
    orem("example", folder / "case")
    run_case(folder / "case", folder / "out")
    edit(folder / "case" / "demand.csv", "225000.00", "226000.00")
    run_case(folder / "case", folder / "out")
    with stored_views(folder / "out") as views:
        write_bundle(views, folder / "audit.zip")
    return folder / "audit.zip"


def test_a_bundle_holds_the_written_results_and_re_runs_to_the_same_bytes(bundle):
    manifest = verify_bundle(bundle)
    assert len(manifest.cases) == 2
    for table, member in manifest.results.items():
        written = (bundle.parent / "out" / f"{table}.csv").read_bytes()
        assert hashlib.sha256(written).hexdigest() == manifest.sha256[member]


@pytest.mark.parametrize(
    ("rehash", "message"), [(False, "does not have the hash"), (True, "differs from the re-run")]
)
def test_a_bundle_with_an_altered_result_is_refused(tmp_path, rehash, message):
    run_case(write_case(tmp_path / "case", "auction-by-hand"), tmp_path / "out")
    assert orem("bundle", "--out", tmp_path / "out", tmp_path / "a.zip").returncode == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name, manifest = "results/auction_zones.csv", json.loads(members["manifest.json"])
    members[name] = members[name].replace(b"190000", b"190001")
    if rehash:
        manifest["sha256"][name] = hashlib.sha256(members[name]).hexdigest()
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for each, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(each, content)
    with pytest.raises(InputError, match=message):
        verify_bundle(tmp_path / "b.zip")
