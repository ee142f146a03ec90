"""The entry point. Exit status: 0 done, 2 input refused or incomplete, 1 anything else."""

import gc
import io
import os
import signal
import sys
from importlib import import_module
from importlib.util import find_spec

from orem.cli.language import refusal, take_language
from orem.common.discovery import modules_in
from orem.common.errors import InputError

_COMMANDS = "orem.cli.commands"
_YOUNG_OBJECTS = 700_000
_INTERRUPTED = 130  # Typer's status after Ctrl-C


def _load_commands(asked: list[str]) -> None:
    """A command that has a module of its own name needs no other."""
    own = [name for name in asked if name.isidentifier() and find_spec(f"{_COMMANDS}.{name}")]
    if own:
        import_module(f"{_COMMANDS}.{own[0]}")
    else:
        modules_in(_COMMANDS)


def _runs_the_services(arguments: list[str]) -> bool:
    is_entry = arguments[:1] in (["run"], ["add"], ["withdraw"], ["close"])
    return is_entry and any(argument.startswith("--out") for argument in arguments)


def main() -> None:
    # The default threshold spends a fifth of start-up collecting what the imports allocate.
    gc.set_threshold(_YOUNG_OBJECTS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    if _runs_the_services(sys.argv[1:]):
        from orem.suite.worker import Worker

        with Worker() as worker:  # before anything else, so that it loads the services meanwhile
            _dispatch(worker)
    else:
        _dispatch(None)


def _dispatch(worker: object) -> None:
    from orem.cli.app import app, warn

    try:
        take_language(sys.argv)
        _load_commands(sys.argv[1:2])
        app(prog_name="orem", obj=worker)
    except SystemExit as stop:
        if stop.code != _INTERRUPTED:
            raise
        warn("Stopped.")
        sys.exit(1)
    except InputError as error:
        warn(refusal(error))
        sys.exit(2)
    except Exception as error:
        if os.environ.get("OREM_DEBUG"):
            raise
        warn(f"orem: {type(error).__name__}: {error}")
        sys.exit(1)
    finally:
        gc.freeze()  # spares the interpreter a last collection of everything imported
