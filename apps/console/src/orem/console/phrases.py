"""Sentences that the services compose in English, matched whole against patterns with gaps.

In a pattern `{}` is copied as it stands, which keeps users' codes as they are; `{+}` is translated
in its turn; `{column}` is a column's name, and becomes its Russian heading. The translation takes
them as `{0}`, `{1}` and so on.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from orem.common.tables.schema import Table

_GAP = re.compile(r"\{(\+|column|)\}")
_ANY = "(.*?)"
# A pattern of few letters, such as "price of {}", must not swallow the rest of another sentence.
_SURE, _NO_SENTENCE = 24, "((?:(?! [a-z]).)*?)"
_LONGEST = 2000  # a longer text holds a user's long cell, and could be slow to match


class Phrasebook:
    def __init__(self, phrases: Mapping[str, str], tables: Iterable[Table]) -> None:
        headings: dict[str, Counter[str]] = defaultdict(Counter)
        for column in (column for table in tables for column in table.columns):
            headings[column.name][column.ru] += 1
        # A name that means different things in different tables is left as it is.
        self._headings = {n: next(iter(ru)) if len(ru) == 1 else n for n, ru in headings.items()}
        self._whole = {text: ru for text, ru in phrases.items() if not _GAP.search(text)}
        self._patterns = []
        # The pattern with the most words of its own is the surest.
        gapped = sorted(phrases.keys() - self._whole, key=lambda t: (-len(_GAP.sub("", t)), t))
        for text in gapped:
            parts = _GAP.split(text)
            literals, gaps = parts[::2], parts[1::2]
            copied = _ANY if len("".join(literals)) >= _SURE else _NO_SENTENCE
            groups = [{"column": "([a-z0-9_]+)", "+": _ANY}.get(gap, copied) for gap in gaps]
            pattern = "".join(
                re.escape(a) + b for a, b in zip(literals, [*groups, ""], strict=True)
            )
            self._patterns.append((literals, re.compile(pattern, re.S), gaps, phrases[text]))

    def translate(self, text: str) -> str:
        if text in self._whole or len(text) > _LONGEST:
            return self._whole.get(text, text)
        for literals, pattern, gaps, translation in self._patterns:
            found = all(each in text for each in literals) and pattern.fullmatch(text)
            if found:
                pairs = list(zip(gaps, found.groups(), strict=True))
                if all(value in self._headings for gap, value in pairs if gap == "column"):
                    return translation.format(*(self._filled(*pair) for pair in pairs))
        return text

    def _filled(self, gap: str, value: str) -> str:
        if gap == "column":
            return self._headings[value]
        return self.translate(value) if gap else value
