"""Problems with the input, each tied to the place that a user must mend."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

SHOWN_PROBLEMS = 50
_LONGEST_VALUE = 80
_CYRILLIC_TO_LATIN = str.maketrans("АВЕКМНОРСТУХаеорсух", "ABEKMHOPCTYXaeopcyx")


@dataclass(frozen=True)
class Problem:
    message: str
    table: str | None = None
    column: str | None = None
    key: tuple[tuple[str, str], ...] = ()
    file: str | None = None
    row: int | None = None
    value: str | None = None
    label: str | None = None  # what the user's sheets call the column, or the thing that is missing
    missing: str | None = None  # the table, `table.column` or parameter that the case lacks

    def __str__(self) -> str:
        place = [self.file or self.table]
        if self.row is not None:
            place.append(f"row {self.row}")
        else:
            place.append(" ".join(f"{name}={value}" for name, value in self.key))
        label = f"«{self.label}»" if self.label else ""
        place.append(f"column {self.column} {label}".rstrip() if self.column else label)
        if self.value is not None:
            cut = "…" if len(self.value) > _LONGEST_VALUE else ""
            place.append(f"value {self.value[:_LONGEST_VALUE] + cut!r}")
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(Exception):
    """The input is refused or incomplete. `count` includes the problems that are not listed."""

    def __init__(self, problems: Iterable[Problem] | Problem | str, count: int = 0) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        found = [problems] if isinstance(problems, Problem) else list(problems)
        self.problems = tuple(found[:SHOWN_PROBLEMS])
        self.count = max(count, len(found))
        lines = [str(problem) for problem in self.problems]
        if self.count > len(lines):
            lines.append(f"… and {self.count - len(lines)} more, {self.count} problems in all")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[object, ...]:
        return InputError, (self.problems, self.count)


class StoreError(Exception):
    """A store cannot be used as it is."""


class Problems:
    """Collects problems, so that one refusal can list them all."""

    def __init__(self) -> None:
        self.found: list[Problem] = []
        self.count = 0

    def add(self, *problems: Problem, count: int = 0) -> None:
        self.found.extend(problems)
        self.count += max(count, len(problems))

    def absorb(self, error: InputError) -> None:
        self.add(*error.problems, count=error.count)

    def raise_if_any(self) -> None:
        if self.count:
            raise InputError(self.found, self.count)


def each_once(problems: Iterable[Problem]) -> list[Problem]:
    """Without repeats. A thing that is missing for several purposes is named for the first."""
    first: dict[object, Problem] = {}
    for problem in problems:
        first.setdefault(problem.missing or problem, problem)
    return list(first.values())


def look_of(code: str) -> str:
    """The same for codes that differ only in case, alphabet, spaces or leading zeros."""
    return "".join(code.upper().translate(_CYRILLIC_TO_LATIN).split()).lstrip("0")


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A message's tail that names the nearest known word, or nothing."""
    folded = {name.translate(_CYRILLIC_TO_LATIN).casefold(): name for name in sorted(known)}
    wanted = word.translate(_CYRILLIC_TO_LATIN).casefold()
    if wanted in folded and folded[wanted].casefold() != word.casefold():
        return f"; did you mean {folded[wanted]!r}? Cyrillic and Latin letters are mixed up"
    if padded := [
        name for key, name in folded.items() if key.lstrip("0") == wanted.lstrip("0") != ""
    ]:
        zeros = (
            "" if padded[0].casefold() == word.casefold() else " A spreadsheet drops leading zeros"
        )
        return f"; did you mean {padded[0]!r}?{zeros}"
    nearest = get_close_matches(wanted[:_LONGEST_VALUE], folded, n=1, cutoff=cutoff)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""
