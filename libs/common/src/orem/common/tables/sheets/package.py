"""The XML and the zip archives that workbooks are made of, read without entities."""

import io
import zipfile
from collections.abc import Collection, Iterator
from posixpath import join, normpath, split
from typing import IO
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from orem.common.tables import limits
from orem.common.tables.archives import METHODS
from orem.common.tables.grid import refuse

_CHUNK_BYTES = 1 << 16


def is_true(value: str | None) -> bool:
    return value in ("1", "true")


def xml_parser(place: str) -> expat.XMLParserType:
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = lambda *_: refuse(place, "declares XML entities")
    parser.buffer_text = True
    return parser


def check_depth(place: str, depth: int) -> None:
    if depth > limits.XML_DEPTH:
        refuse(place, f"nests XML deeper than {limits.XML_DEPTH}")


def elements(xml: IO[bytes], place: str, whole: Collection[str] = ()) -> Iterator[Element]:
    """Elements in their order, without prefixes. Only those named in `whole` have content."""
    ready: list[Element] = []
    tree: TreeBuilder | None = None
    depth = tree_depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, tree, tree_depth
        depth += 1
        check_depth(place, depth)
        tag = name.rpartition(":")[2]
        plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if tree is None and tag in whole:
            tree, tree_depth = TreeBuilder(), depth
        if tree is None:
            ready.append(Element(tag, plain))
        else:
            tree.start(tag, plain)

    def end(name: str) -> None:
        nonlocal depth, tree
        if tree is not None:
            element = tree.end(name.rpartition(":")[2])
            if depth == tree_depth:
                ready.append(element)
                tree = None
        depth -= 1

    def text(data: str) -> None:
        if tree is not None:
            tree.data(data)

    parser = xml_parser(place)
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    while True:
        chunk = xml.read(_CHUNK_BYTES)
        parser.Parse(chunk, not chunk)
        yield from ready
        ready.clear()
        if not chunk:
            return


def _plain(path: str) -> str:
    return normpath("/" + unquote(path).replace("\\", "/")).lstrip("/").casefold()


class Package:
    """Programs write paths with backslashes and in any letter case, and Excel takes them all."""

    def __init__(self, content: bytes, file: str) -> None:
        self.file, self._archive = file, zipfile.ZipFile(io.BytesIO(content))
        members = self._archive.infolist()
        if (expanded := sum(member.file_size for member in members)) > limits.EXPANDED_BYTES:
            refuse(file, f"expands to {expanded:,} bytes; the limit is {limits.EXPANDED_BYTES:,}")
        if any(member.compress_type not in METHODS for member in members):
            refuse(file, "is packed in an unusual way; pack it as a plain zip")
        self._members = {_plain(member.filename): member for member in members}

    def __contains__(self, path: str) -> bool:
        return _plain(path) in self._members

    def open(self, path: str) -> IO[bytes]:
        if path not in self:
            raise ValueError(f"it lacks {path}")
        return self._archive.open(self._members[_plain(path)])

    def elements(self, path: str, whole: Collection[str] = ()) -> Iterator[Element]:
        with self.open(path) as xml:
            yield from elements(xml, self.file, whole)

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that `part` refers to, by the link's id."""
        folder, name = split(part)
        listing = join(folder, "_rels", f"{name}.rels")
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2].casefold(),
                _plain(join(folder, link.attrib["Target"].replace("\\", "/"))),
            )
            for link in (self.elements(listing) if listing in self else ())
            if link.tag == "Relationship"
        }

    def linked(self, part: str, kind: str, usual: str) -> str | None:
        """A part of which there is one at most; where no link leads to it, its usual path."""
        paths = [path for each, path in self.links(part).values() if each == kind.casefold()]
        return next((path for path in (*paths, usual) if path in self), None)
