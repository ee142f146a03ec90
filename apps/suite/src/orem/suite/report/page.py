"""Sections of the report, and the templates that draw them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from orem.common.tables.schema import Table
from orem.suite.results import Results


@dataclass(frozen=True)
class Section:
    """Shown if the results have any of `tables`. `headlines` are the run's printed summary."""

    title: str
    order: int
    tables: tuple[Table, ...]
    html: Callable[[Results], Markup]
    headlines: Callable[[Results], Iterable[str]] = lambda _: ()


def grouped(value: Decimal | int | None) -> str:
    """A number with its thousands set apart."""
    return "" if value is None else f"{value:,}".replace(",", "\u202f")


def figures_grouped(text: str) -> str:
    """A sentence with the thousands of its decimal numbers set apart."""
    return re.sub(r"(?<![\w.-])[1-9]\d{3,}\.\d+\b", lambda found: grouped(Decimal(found[0])), text)


def templates_of(package: str) -> Environment:
    """Users' text is escaped, and a missing value is an error."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@cache
def _environment() -> Environment:
    environment = templates_of("orem.suite.report")
    environment.filters |= {"grouped": grouped, "figures_grouped": figures_grouped}
    return environment


def compile_templates() -> None:
    for name in _environment().list_templates():
        _environment().get_template(name)


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))
