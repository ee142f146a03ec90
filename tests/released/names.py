"""What a program may rely on. `python -m tests.released.names` prints it for the installed code."""

import ast
import dataclasses
import inspect
import json
import pkgutil
from importlib import import_module

import typer.main
from pydantic import BaseModel

from orem.cli.app import app
from orem.common.contracts.base import SERVICES
from orem.common.discovery import modules_in
from orem.console.app import routers
from orem.suite import catalogue

_INSIDES = ("orem.common.engine", "orem.common.store", "orem.common.messaging")
_PACKAGES = (
    "orem.common",
    "orem.suite",
    *(f"orem.{service}.{part}" for service in SERVICES for part in ("rules", "tables")),
)


def _modules():
    for name in _PACKAGES:
        yield (package := import_module(name))
        for found in pkgutil.walk_packages(getattr(package, "__path__", ()), f"{name}."):
            if not found.name.startswith(_INSIDES):
                yield import_module(found.name)


def _own_names(module):
    """Those that the module defines, or imports for others with `as`."""
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.ImportFrom):
            yield from (each.name for each in node.names if each.asname == each.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = getattr(node, "targets", None) or [node.target]
            yield from (n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name))


def arguments(value):
    """Such as "a b= *c=": `=` has a default, and `*` goes only by name."""
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return None
    if inspect.isclass(value) and issubclass(
        value, BaseModel
    ):  # its signature is made on first use
        fields = value.model_fields.items()
        return " ".join(f"*{name}{'' if field.is_required() else '='}" for name, field in fields)
    if inspect.isclass(value) and not inspect.isfunction(value.__init__):
        return None
    found = inspect.signature(value).parameters.values()
    return " ".join(
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in found
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    )


def members(value):
    if not inspect.isclass(value) or not value.__module__.startswith("orem."):
        return []
    fields = (
        [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    )
    own = (name for name in (*vars(value), *fields) if not name.startswith(("_", "model_")))
    return sorted(set(own))


def library():
    found = {}
    for module in _modules():
        for name in (name for name in _own_names(module) if not name.startswith("_")):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = arguments(value)
            found |= {f"{path}.{m}": arguments(getattr(value, m, None)) for m in members(value)}
    return found


def _flags(command, words):
    yield " ".join(words)
    yield from (" ".join([*words, flag]) for each in command.params for flag in each.opts)
    for name, below in getattr(command, "commands", {}).items():
        yield from _flags(below, [*words, name])


def surface():
    """Commands with their flags, routes, tables with their keys and columns, and parameters."""
    modules_in("orem.cli.commands")
    routes = (route for kind in ("api", "pages") for each in routers(kind) for route in each.routes)
    tables = catalogue.tables().values()
    return sorted(
        {
            *_flags(typer.main.get_command(app), ["orem"]),
            *(f"{method} {route.path}" for route in routes for method in route.methods),
            *(f"table {t.name} by {' '.join(t.key)}" for t in tables),
            *(f"column {t.name}.{c.name}" for t in tables for c in t.columns),
            *(
                f"parameter {p.name}"
                for rule in catalogue.rules().values()
                for p in rule.parameters
            ),
        }
    )


if __name__ == "__main__":
    print(json.dumps({"library": library(), "surface": surface()}, indent=0, sort_keys=True))
