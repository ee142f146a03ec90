"""`--lang`, which every command takes, and notices and refusals in that language."""

import os

from orem.common.errors import InputError

_OPTION, _VARIABLE = "--lang", "OREM_LANG"


def take_language(arguments: list[str]) -> None:
    """Moves the option from the arguments to the environment, where commands look for it."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    for place, argument in enumerate(arguments[:end]):
        name, is_joined, language = argument.partition("=")
        if name == _OPTION:
            taken = 1 if is_joined else 2
            language = language if is_joined else "".join(arguments[place + 1 : place + taken])
            if language not in ("ru", "en"):
                raise InputError(f"{_OPTION} must be ru or en")
            os.environ[_VARIABLE] = language
            del arguments[place : place + taken]
            return


def _is_russian() -> bool:
    return os.environ.get(_VARIABLE) == "ru"


def notice(text: str) -> str:
    if not _is_russian():
        return f"Notice: {text}"
    from orem.console.words import Words

    return f"Замечание: {Words('ru').message(text)}"


def refusal(error: InputError) -> str:
    if not _is_russian():
        return f"Refused, {error.count} problem{'s' * (error.count != 1)}:\n{error}"
    from orem.console.words import Words

    lines = [f"Отказ, ошибок: {error.count}"]
    for problem in map(Words("ru").problem, error.problems):
        label = (
            f"«{problem.label}»" if problem.label and problem.label not in problem.message else ""
        )
        place = (
            problem.file,
            f"строка {problem.row}" if problem.row else " ".join(map("=".join, problem.key)),
            f"столбец {label or problem.column}" if problem.column else label,
            problem.value and f"значение {problem.value[:80]!r}",
        )
        lines.append(": ".join(filter(None, (", ".join(filter(None, place)), problem.message))))
    return "\n".join(lines)
