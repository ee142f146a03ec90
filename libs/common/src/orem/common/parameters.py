"""Dated values that users supply because the regulations do not give them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import InputError, Problem
from orem.common.rulebook import Parameter
from orem.common.trace import Cell

_STAND_IN = Decimal("0.5")  # lets a search for what else is missing go on; no result keeps it


@dataclass(frozen=True)
class Supplied:
    value: Decimal
    cell: Cell  # for the trace


class Parameters:
    """The rows of the `parameters` table. `used` records what a calculation has read."""

    def __init__(
        self, rows: Iterable[Mapping[str, Any]] = (), lacking: list[Problem] | None = None
    ) -> None:
        """With `lacking`, a missing parameter is noted there, and a stand-in is given for it."""
        self._lacking = lacking
        self._values: dict[str, dict[date, Decimal]] = {}
        for row in (row for row in rows if row["value"] is not None):
            self._values.setdefault(row["name"], {})[row["valid_from"]] = row["value"]
        self.used: dict[str, str] = {}

    def find(self, parameter: Parameter, day: date) -> Supplied | None:
        values = self._values.get(parameter.name, {})
        since = max((start for start in values if start <= day), default=None)
        if since is None:
            return None
        text = PARAMETERS.column("value").kind.show(values[since])
        value = Decimal(text)
        cell = PARAMETERS.cell("value", name=parameter.name, valid_from=since)
        if parameter.minimum is not None and value < parameter.minimum:
            raise InputError(cell.problem(f"{parameter.name} must be at least {parameter.minimum}"))
        if parameter.maximum is not None and value > parameter.maximum:
            raise InputError(cell.problem(f"{parameter.name} must be at most {parameter.maximum}"))
        self.used[f"{parameter.name} from {since}"] = text
        return Supplied(value, cell)

    def get(self, parameter: Parameter, day: date) -> Supplied:
        supplied = self.find(parameter, day)
        if supplied is not None:
            return supplied
        message = f"parameter {parameter.name} ({parameter.meaning}) has no value for {day}"
        label = parameter.ru or None
        problem = Problem(message, PARAMETERS.name, label=label, missing=parameter.name)
        if self._lacking is None:
            raise InputError(problem)
        self._lacking.append(problem)
        return Supplied(_STAND_IN, PARAMETERS.cell("value", name=parameter.name, valid_from=day))
