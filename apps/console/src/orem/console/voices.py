"""The catalogue as `orem check` speaks from it, on the command line and in the console."""

from orem.console.words import Words, russian
from orem.suite.check.voice import Voice


def voice_of(language: str) -> Voice:
    words = Words(language)
    return Voice(words, russian()["check"] if words.is_russian else {})
