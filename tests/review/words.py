import re

from orem.console.words import Words

RU = Words("ru")
_ENGLISH = re.compile(r"\b(is|are|as|the|that|has|no|of|rows?)\b")


def assert_russian(notices):
    for notice in notices:
        assert not _ENGLISH.search(RU.phrase(notice)), RU.phrase(notice)
