"""Finds declarations by walking a package, so that adding one edits no list."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TypeVar

Declared = TypeVar("Declared")


@cache
def modules_in(package: str) -> tuple[ModuleType, ...]:
    root = import_module(package)
    found = pkgutil.walk_packages(root.__path__, f"{package}.")
    return tuple(map(import_module, sorted(module.name for module in found)))


def declared_in(package: str, kind: type[Declared]) -> tuple[Declared, ...]:
    """Every module-level instance of `kind`, once."""
    values = (value for module in modules_in(package) for value in vars(module).values())
    return tuple({id(value): value for value in values if isinstance(value, kind)}.values())
