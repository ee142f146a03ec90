"""Confirmed mappings, kept in a folder by user and table.

The value of a key that a file lacks is never kept: next month's file would pass for this month's.
"""

import json
from dataclasses import asdict
from pathlib import Path
from threading import Lock

from pydantic import TypeAdapter, ValidationError

from orem.common.errors import InputError, Problem
from orem.suite.analysis.mapping.column_map import ColumnMap

COMMAND_LINE = ""  # no user of the console has this name
_FILE = "column-maps.json"
_CONTENT = TypeAdapter(dict[str, dict[str, ColumnMap]])
_WRITING = Lock()


class RememberedMaps:
    def __init__(self, folder: Path, user: str = COMMAND_LINE) -> None:
        self._path, self._user = folder / _FILE, user

    def _everyones(self) -> dict[str, dict[str, ColumnMap]]:
        try:
            return _CONTENT.validate_json(self._path.read_bytes()) if self._path.exists() else {}
        except ValidationError:
            raise InputError(Problem("is damaged; mend it or delete it", file=_FILE)) from None

    def by_table(self) -> dict[str, ColumnMap]:
        return self._everyones().get(self._user, {})

    def keep(self, table: str, mapping: ColumnMap | None) -> None:
        """None forgets the table's mapping."""
        with _WRITING:
            content = self._everyones()
            own = content.setdefault(self._user, {})
            own.pop(table, None)
            if mapping:
                own[table] = mapping
            text = json.dumps(content, default=asdict, ensure_ascii=False, indent=1)
            draft = self._path.with_suffix(".draft")
            draft.write_text(text, encoding="utf-8")
            draft.replace(self._path)
