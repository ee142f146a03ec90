"""Detached CMS signatures, made and checked by the `openssl` command."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from orem.common.errors import InputError

SUFFIX = ".sig"
PASSWORD_VARIABLE = "OREM_KEY_PASSWORD"


class OpenSslMissing(Exception):
    pass


def signature_of(file: Path) -> Path:
    return file.with_name(file.name + SUFFIX)


def _openssl(
    tool: str, engine: str | None, *arguments: str | Path
) -> subprocess.CompletedProcess[str]:
    program = shutil.which("openssl")
    if program is None:
        raise OpenSslMissing("signatures need the `openssl` command")
    # Absolute paths cannot be taken for options.
    words = [str(word.absolute()) if isinstance(word, Path) else word for word in arguments]
    command = [program, tool, *(["-engine", engine] if engine else []), *words]
    return subprocess.run(
        command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL
    )


def _cause(done: subprocess.CompletedProcess[str]) -> str:
    return " ".join(line for line in done.stderr.splitlines() if not line.startswith("Engine"))[
        :400
    ]


@dataclass(frozen=True)
class Signer:
    """`engine` is "gost" for GOST R 34.10-2012 keys. OREM_KEY_PASSWORD opens a locked key."""

    certificate: Path
    key: Path
    engine: str | None = None

    def sign(self, file: Path) -> Path:
        password = f"env:{PASSWORD_VARIABLE}" if PASSWORD_VARIABLE in os.environ else "pass:"
        signing = (
            "-sign",
            "-binary",
            "-signer",
            self.certificate,
            "-inkey",
            self.key,
            "-passin",
            password,
        )
        target = signature_of(file)
        done = _openssl(
            "cms", self.engine, *signing, "-in", file, "-outform", "DER", "-out", target
        )
        if done.returncode:
            target.unlink(missing_ok=True)
            raise InputError(f"{file.name} could not be signed: {_cause(done)}")
        return target


def verify_signature(file: Path, trusted: Path, engine: str | None = None) -> str:
    """The signer's name, if the signature beside `file` is good and `trusted` vouches for it."""
    signature = signature_of(file)
    for path in (file, signature, trusted):
        if not path.is_file():
            raise InputError(f"{path} is missing")
    with TemporaryDirectory() as folder:
        signer = Path(folder) / "signer.pem"
        trust = ("-CAfile", trusted, "-no-CApath", "-no-CAstore", "-purpose", "any")
        content = ("-binary", "-inform", "DER", "-in", signature, "-content", file)
        done = _openssl(
            "cms",
            engine,
            "-verify",
            *content,
            *trust,
            "-signer",
            signer,
            "-out",
            Path(folder) / "out",
        )
        if done.returncode:
            raise InputError(f"the signature of {file.name} does not hold: {_cause(done)}")
        subject = _openssl(
            "x509", None, "-in", signer, "-noout", "-subject", "-nameopt", "oneline,-esc_msb"
        )
    return subject.stdout.strip().removeprefix("subject=")
