"""Tables, columns and parameters by either language's name, and `KEY=VALUE` text that uses them."""

import shlex
from collections.abc import Mapping
from typing import TypeVar

from orem.common.errors import InputError, did_you_mean
from orem.common.tables.kinds import fold
from orem.common.tables.schema import Table
from orem.suite import catalogue

Named = TypeVar("Named")


def _find(text: str, names: Mapping[str, Named]) -> Named | None:
    return {fold(name): each for name, each in names.items()}.get(fold(text))


def _named(text: str, names: Mapping[str, Named], absent: str) -> Named:
    if (found := _find(text, names)) is None:
        raise InputError(f"{absent} {text!r}{did_you_mean(text, names)}")
    return found


def _columns(table: Table) -> dict[str, str]:
    """As in a file's header, "Мощность, МВт" is "Мощность" too if no other column is."""
    stems = [column.ru.partition(",")[0] for column in table.columns]
    short = {s: name for s, name in zip(stems, table.schema, strict=True) if stems.count(s) == 1}
    return short | {name: c.name for c in table.columns for name in (c.ru, c.name)}


def table_named(text: str) -> Table:
    tables = {name: t for t in catalogue.tables().values() for name in (t.ru, t.name)}
    return _named(text, tables, "there is no table")


def column_named(table: Table, text: str) -> str:
    return _named(text, _columns(table), f"{table.name} has no column")


def parameter_named(text: str) -> str:
    declared = (each for rule in catalogue.rules().values() for each in rule.parameters)
    names = {name: p.name for p in declared for name in (p.ru, p.name) if name}
    return _named(text, names, "there is no parameter")


def column_values(table: Table, text: str) -> list[tuple[str, str]]:
    """The pairs of "Ценовая зона=1 Месяц=март 2028". Spaces need no quotes."""
    malformed = InputError("the rows are picked as COLUMN=VALUE, with spaces between")
    try:
        tokens = shlex.split(text)
    except ValueError:
        raise malformed from None
    headings, pairs = _columns(table), list[tuple[str, str]]()
    begun, words = "", list[str]()  # since the last "=": the rest of its token, and further ones
    column = None
    for token in tokens:
        head, sign, tail = token.partition("=")
        words += [head] if head else []
        if not sign:
            continue
        # The longest run of words that is a heading; those before it end the last value.
        runs = (n for n in range(len(words)) if _find(" ".join(words[n:]), headings))
        start = next(runs, 0) if column else 0
        if column:
            pairs.append((column, " ".join([begun, *words[:start]]).strip().rstrip(",;")))
        column, begun, words = column_named(table, " ".join(words[start:])), tail, []
    if words and not column:
        raise malformed
    return [*pairs, (column, " ".join([begun, *words]).strip())] if column else []
