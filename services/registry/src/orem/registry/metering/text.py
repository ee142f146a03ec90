"""An XML file as UTF-8, whatever it was saved in: editors leave the declaration as it was."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

CHUNK_BYTES = 1 << 16
_USUAL = "cp1251"
_WIDE_STARTS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml\s[^>]*>)")
_DECLARED = re.compile(rb"""<\?xml[^>]*?\sencoding\s*=\s*["']([A-Za-z][\w.-]*)["']""")


def wide_encoding(head: bytes) -> str | None:
    return next((name for start, name in _WIDE_STARTS.items() if head.startswith(start)), None)


def utf8_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """Raises LookupError for an unknown code page, and UnicodeError for bytes that fit none."""
    chunks = iter(lambda: stream.read(CHUNK_BYTES), b"")
    head = next(chunks, b"")
    if wide := wide_encoding(head):
        yield from _recoded(chain([head], chunks), wide)
        return
    # Blank lines may not come first. Moved, not dropped, they keep the rows' numbers.
    head = _LATE_DECLARATION.sub(rb"\2\1", head.removeprefix(codecs.BOM_UTF8))
    page = _code_page(head)
    for chunk in chain([head], chunks):
        if chunk.isascii():
            yield chunk
            continue
        # Russian text in a code page is never valid UTF-8, but one letter at a chunk's end may be.
        sample = chunk + next(chunks, b"")
        if _is_utf8(sample):
            yield from chain([sample], chunks)
        else:
            yield from _recoded(chain([sample], chunks), page)


def _code_page(head: bytes) -> str:
    """The one to use if the bytes prove not to be UTF-8."""
    declared = _DECLARED.match(head)
    name = codecs.lookup(declared[1].decode()).name if declared else _USUAL
    if name.startswith(("utf-8", "utf-16", "utf-32")):
        return _USUAL
    if len(bytes(range(256)).decode(name, "replace")) != 256:
        raise LookupError(name)
    return name


def _is_utf8(sample: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return False
    return True


def _recoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    return (text.encode() for text in codecs.iterdecode(chunks, encoding))
