"""Text files in the encodings that Russian users save."""

import codecs
import re

from orem.common.tables.grid import refuse

_SAMPLE_BYTES = 1 << 16
_COMMON_LETTERS = frozenset("оеаинтсрвлкмп")
_RUSSIAN_TEXT = re.compile(r"[\x00-\x7fА-яЁё№«»„“”’–—…°·×§\u00a0]")
_CASE_TURNED = re.compile("^[а-я][А-Я]{2}")  # as KOI8-R and windows-1251 show each other's words
_FEWEST_LETTERS = 20  # to tell one code page from another
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_PAGES = ("cp1251", "cp866", "koi8-r")  # "CSV (MS-DOS)" is cp866
_WINDOWS_1251 = bytes(range(256)).decode("cp1251", "replace").replace("\ufffd", "\x98")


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
        return decoded(content, encoding).encode()
    except UnicodeError:
        refuse(file, "is not text in UTF-8, UTF-16 or windows-1251")


def decoded(content: bytes, page: str) -> str:
    """Windows keeps 0x98, the one byte that windows-1251 leaves undefined."""
    if codecs.lookup(page).name == "cp1251":
        return codecs.charmap_decode(content, "strict", _WINDOWS_1251)[0]
    return content.decode(page)


def likeliest_page(sample: bytes, usual: str = "cp1251") -> str:
    """Another code page must fit clearly better than the usual one to be taken.

    Only words count, and each once: one page's no-break space or dash is another's letter, and a
    table repeats it in every row.
    """
    words = {word for word in _HIGH_BYTES.findall(sample) if len(set(word)) > 1}
    letters = b"".join(words)

    def likelihood(page: str) -> int:
        texts = (decoded(word, page) for word in words)
        likely = "".join(text for text in texts if not _CASE_TURNED.search(text))
        return sum(letter in _COMMON_LETTERS for letter in likely.lower())

    def is_russian(page: str) -> bool:
        return not _RUSSIAN_TEXT.sub("", decoded(letters, page))

    rival = max((page for page in _PAGES if page != usual), key=likelihood)
    if len(letters) < _FEWEST_LETTERS and (is_russian(usual) or not is_russian(rival)):
        return usual
    return rival if likelihood(rival) > max(1.5 * likelihood(usual), len(letters) / 2) else usual


def _code_page(content: bytes, first_bad: int, file: str, notices: list[str]) -> str:
    start = re.search(rb"[\x80-\xff]", content)
    assert start is not None
    words = _HIGH_BYTES.findall(content, start.start(), start.start() + _SAMPLE_BYTES)
    sample = b" ".join(words)
    size = len(sample) - len(words) + 1
    if 2 * len(sample.decode(errors="ignore").replace(" ", "").encode()) > size >= _FEWEST_LETTERS:
        row = content.count(b"\n", 0, first_bad) + 1
        refuse(file, "is UTF-8 except for some bytes here; was it joined from two files?", row)
    page = likeliest_page(sample)
    if page != "cp1251":
        notices.append(f"{file} is read as {page}; check its Russian text")
    elif _RUSSIAN_TEXT.sub("", decoded(sample, page)):
        notices.append(f"{file} is read as windows-1251, but is not all Russian; save it as UTF-8")
    return page
