"""Text files in the encodings that Russian users save."""

import codecs
import re

from orem.common.tables.grid import refuse

_SAMPLE_BYTES = 1 << 16
_COMMON_LETTERS = frozenset("оеаинтсрвлкмп")
_RUSSIAN_TEXT = re.compile(r"[\x00-\x7fА-яЁё№«»„“”’–—…°·×§\u00a0]")
_FEWEST_LETTERS = 20  # to tell one code page from another
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")


def as_utf8(content: bytes, file: str, notices: list[str]) -> bytes:
    """By the byte-order mark; without one UTF-16 by its zero bytes, UTF-8, then a code page."""
    head = content[:4096]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) // 20:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    elif content.isascii():
        return content
    else:
        try:
            content.decode()
        except UnicodeDecodeError as error:
            encoding = _code_page(content, error.start, file, notices)
        else:
            return content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode(encoding).encode()
    except UnicodeError:
        refuse(file, "is not text in UTF-8, UTF-16 or windows-1251")


def _code_page(content: bytes, first_bad: int, file: str, notices: list[str]) -> str:
    start = re.search(rb"[\x80-\xff]", content)
    assert start is not None
    words = _HIGH_BYTES.findall(content, start.start(), start.start() + _SAMPLE_BYTES)
    sample = b" ".join(words)
    size = len(sample) - len(words) + 1
    if 2 * len(sample.decode(errors="ignore").replace(" ", "").encode()) > size >= _FEWEST_LETTERS:
        row = content.count(b"\n", 0, first_bad) + 1
        refuse(file, "is UTF-8 except for some bytes here; was it joined from two files?", row)

    def likelihood(encoding: str) -> int:
        return sum(
            letter in _COMMON_LETTERS for letter in sample.decode(encoding, "replace").lower()
        )

    # "CSV (MS-DOS)" is cp866. Another page must fit clearly better than windows-1251 to be taken.
    rival = max(("cp866", "koi8-r"), key=likelihood)
    if size >= _FEWEST_LETTERS and likelihood(rival) > max(1.5 * likelihood("cp1251"), size / 2):
        notices.append(f"{file} is read as {rival}; check its Russian text")
        return rival
    if _RUSSIAN_TEXT.sub("", sample.decode("cp1251", "replace")):
        notices.append(f"{file} is read as windows-1251, but is not all Russian; save it as UTF-8")
    return "cp1251"
