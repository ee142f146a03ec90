"""Finding all that a calculation lacks, so that one refusal can list it."""

import re
from collections.abc import Callable

import polars as pl

from orem.common.calculation import Calculation, Inputs, Loader
from orem.common.engine.inbox import OUTAGES
from orem.common.errors import InputError, Problem
from orem.common.tables.schema import Table

_STAND_INS = {pl.Decimal: 1, pl.Int64: 1, pl.String: "?", pl.Boolean: False}


class GivenColumns:
    """Loads a given result without the columns that it came without.

    A calculation that reads one then fails, where nulls would have been summed as zeros.
    """

    def __init__(self) -> None:
        self._dropped: dict[tuple[Table, str], bool] = {}  # whether it was found to be read

    def over(self, load: Loader) -> Loader:
        return lambda table: self._trimmed(table, load(table))

    def _trimmed(self, table: Table, frame: pl.DataFrame | None) -> pl.DataFrame | None:
        if frame is None:
            return None
        for name in table.left_out(frame):
            dtype = table.schema[name]
            if self._dropped.setdefault((table, name), False):
                frame = frame.with_columns(pl.lit(_STAND_INS.get(type(dtype)), dtype).alias(name))
            else:
                frame = frame.drop(name)
        return frame

    def blamed(self, error: BaseException, calculation: Calculation) -> list[Problem]:
        """The columns whose absence caused `error`. From now on they are loaded as stand-ins."""
        if not isinstance(error, KeyError | pl.exceptions.PolarsError):
            return []
        unread = [each for each, read in self._dropped.items() if not read]
        first = re.search(r"""["'](\w+)["']""", str(error))
        named = [each for each in unread if first and each[1] == first[1]]
        problems = []
        for table, name in named or (() if isinstance(error, KeyError) else unread):
            self._dropped[table, name] = True
            message = f"the {calculation.name} calculation reads this column, so it must be given"
            label, missing = table.column(name).ru, f"{table.name}.{name}"
            problems.append(Problem(message, table.name, name, label=label, missing=missing))
        return problems


def all_lacking(
    calculation: Calculation, inputs: Callable[[list[Problem], GivenColumns], Inputs]
) -> list[Problem]:
    """Runs the calculation past each thing that is missing, and throws its result away."""
    found: list[Problem] = []
    columns = GivenColumns()
    while True:
        try:
            calculation.outcome(inputs(found, columns))
        except InputError as error:
            found += (problem for problem in error.problems if problem.missing)
        except OUTAGES:
            raise
        except (Exception, pl.exceptions.PanicException) as error:  # stand-ins need not fit
            if blamed := columns.blamed(error, calculation):
                found += blamed
                continue
        return found
