from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import Out, app, say, warn
from orem.common.errors import InputError

Certificate = Annotated[Path | None, typer.Option(help="Sign with this PEM certificate.")]
Key = Annotated[Path | None, typer.Option(help="Its PEM key; OREM_KEY_PASSWORD opens it.")]
Engine = Annotated[str | None, typer.Option(help="An OpenSSL engine, such as gost.")]


def sign_if_asked(
    files: list[Path], certificate: Path | None, key: Path | None, engine: str | None
) -> None:
    from orem.suite.registers.signatures import Signer

    if (certificate is None) != (key is None):
        raise InputError("signing needs both --certificate and --key")
    for file in files:
        say(f"Wrote {file}")
        if certificate and key:
            say(f"Wrote {Signer(certificate, key, engine).sign(file)}")


@app.command()
def bundle(
    out: Out,
    file: Annotated[Path, typer.Argument(help="The zip to write.")],
    certificate: Certificate = None,
    key: Key = None,
    engine: Engine = None,
) -> None:
    """Write an audit bundle: inputs, parameters, version, results and hashes."""
    import io

    from orem.suite.registers.bundle import write_bundle
    from orem.suite.workspace import stored_views

    content = io.BytesIO()
    with stored_views(out) as views:
        write_bundle(views, content)
    file.write_bytes(content.getvalue())
    sign_if_asked([file], certificate, key, engine)


@app.command()
def verify(
    file: Annotated[Path, typer.Argument(help="A signed register, or an audit bundle (.zip).")],
    trusted: Annotated[Path | None, typer.Option(help="The PEM certificates to trust.")] = None,
    engine: Engine = None,
    differences: Annotated[
        Path | None, typer.Option(help="List every figure that differs in this text file.")
    ] = None,
) -> None:
    """Check a file's detached signature; re-run an audit bundle to the same bytes."""
    from orem.suite.registers.signatures import signature_of, verify_signature

    is_bundle = file.suffix.lower() == ".zip"
    if trusted:
        say(f"The signature holds. Signed by {verify_signature(file, trusted, engine)}")
    elif not is_bundle:
        raise InputError("name the certificates to trust with --trusted")
    elif signature_of(file).exists():
        say("The signature is not checked: name the certificates to trust with --trusted.")
    if is_bundle:
        _run_again(file, differences)


def _run_again(file: Path, differences: Path | None) -> None:
    from orem.suite.registers.verifying import FiguresDiffer, verify_bundle

    try:
        manifest = verify_bundle(file)
    except FiguresDiffer as error:
        if differences:
            differences.write_text("".join(f"{d}\n" for d in error.differences), encoding="utf-8")
        elif error.count > len(error.problems):
            warn("Notice: --differences FILE lists them all")
        raise
    held = ", in the columns and periods that the bundle holds" if manifest.format == 1 else ""
    say(f"The re-run gives the same bytes for all {len(manifest.results)} tables{held}.")
    if taken := sorted(name for each in manifest.opening.values() for name in each.tables):
        say(f"It starts from what an earlier release left of {', '.join(taken)}.")
