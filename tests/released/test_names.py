"""A program that was written against a release keeps working."""

import json
from importlib import import_module
from pathlib import Path

from orem.suite import catalogue
from tests.released import names

RELEASED = json.loads((Path(__file__).parent / "names.json").read_text(encoding="utf-8"))


def takes_old_calls(old, new):
    old, new = old.split(), new.split()
    by_place = [[each.strip("=") for each in side if each[0] != "*"] for side in (old, new)]
    needed = [{each.strip("*") for each in side if each[-1] != "="} for side in (old, new)]
    return (
        by_place[1][: len(by_place[0])] == by_place[0]
        and needed[1] <= needed[0]
        and {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}
    )


def fault(path, old):
    module, _, dotted = path.partition(":")
    name, _, member = dotted.partition(".")
    try:
        value = getattr(import_module(module), name)
    except (ImportError, AttributeError):
        return "is gone"
    if member and not hasattr(value, member):
        return None if member in names.members(value) else "is gone"
    new = names.arguments(getattr(value, member) if member else value)
    return None if None in (old, new) or takes_old_calls(old, new) else f"took {old}; takes {new}"


def test_every_released_name_imports_and_takes_its_arguments():
    faults = {path: fault(path, old) for path, old in RELEASED["library"].items()}
    assert {path: told for path, told in faults.items() if told} == {}


def test_every_released_command_flag_route_table_and_parameter_is_there():
    assert set(RELEASED["surface"]) - set(names.surface()) == set()


def test_a_new_column_of_a_released_table_is_optional():
    known = set(RELEASED["surface"])
    released = (t for t in catalogue.tables().values() if f"column {t.name}.{t.key[0]}" in known)
    added = (
        (t, c) for t in released for c in t.columns if f"column {t.name}.{c.name}" not in known
    )
    assert [f"{table.name}.{column.name}" for table, column in added if not column.optional] == []
