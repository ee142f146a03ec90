"""Everything that the services declare, in one place."""

from collections.abc import Collection
from functools import cache
from importlib import import_module

from orem.common.calculation import Calculation
from orem.common.calendar import C1
from orem.common.contracts.base import SERVICES
from orem.common.contracts.shared import CALENDAR, PARAMETERS
from orem.common.errors import InputError, did_you_mean
from orem.common.money import C2, C3
from orem.common.rulebook import Parameter, Rule
from orem.common.service import Service
from orem.common.tables.schema import Table

_RULE_FAMILIES = "CRDALS"


@cache
def services() -> dict[str, Service]:
    return {name: import_module(f"orem.{name}.app").SERVICE for name in SERVICES}


@cache
def declarations() -> dict[str, Service]:
    """The services without their handlers and feeds, which are slow to import."""
    return {name: Service(name) for name in SERVICES}


@cache
def calculations() -> dict[str, Calculation]:
    return {each.name: each for service in declarations().values() for each in service.calculations}


@cache
def tables() -> dict[str, Table]:
    declared = {name: t for each in calculations().values() for name, t in each.tables.items()}
    return dict(sorted((declared | {t.name: t for t in (PARAMETERS, CALENDAR)}).items()))


def table(name: str) -> Table:
    if name not in tables():
        raise InputError(f"there is no table {name!r}{did_you_mean(name, tables())}")
    return tables()[name]


@cache
def makers() -> dict[str, Calculation]:
    """The calculation behind each result table."""
    return {output.name: each for each in calculations().values() for output in each.outputs}


def nothing_asked(given: Collection[str]) -> str:
    """What to tell of a case with no leading table, and the way on if its tables point to one."""
    told = "the case asks for no calculation: it has no leading table"
    read = {each: len(each.inputs.keys() & given) for each in calculations().values()}
    most = max(read.values())
    nearest = [each for each, count in read.items() if count == most]
    if len(nearest) > 1:
        return told
    return f"{told}; for the {nearest[0].name} calculation, give {nearest[0].lead[0].name}"


@cache
def rules() -> dict[str, Rule]:
    found = [C1, C2, C3, *(rule for service in declarations().values() for rule in service.rules)]
    found.sort(key=lambda rule: (_RULE_FAMILIES.index(rule.id[0]), int(rule.id[1:])))
    return {rule.id: rule for rule in found}


@cache
def parameters() -> dict[str, Parameter]:
    return {each.name: each for rule in rules().values() for each in rule.parameters}


def upstream_of(service: Service) -> list[str]:
    """The other services whose results it reads."""
    return [
        other.name
        for other in services().values()
        if other is not service
        and any(
            table.name in service.tables for each in other.calculations for table in each.outputs
        )
    ]
