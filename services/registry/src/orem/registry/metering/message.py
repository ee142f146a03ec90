"""One 80020 or 80040 message, streamed into the hourly sums of its channels."""

import re
from array import array
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import IO, NoReturn
from xml.parsers import expat

from orem.common.errors import InputError, Problem
from orem.common.tables import limits
from orem.common.tables.dates import DATE
from orem.common.tables.kinds import CODE
from orem.registry.metering.text import utf8_chunks

HOURS = 24
METER_CHANNELS = ("01", "02", "03", "04")
# АльфаЦЕНТР writes these beside the others. What they hold is not known, so no rule uses them.
UNKNOWN_CHANNELS = ("11", "12", "13", "14")
COMMERCIAL_LAYOUT, OTHER_LAYOUT = LAYOUTS = ("80020", "80040")
MOSCOW_TIME = "1"
GROUP, FLOW = "group", "flow"  # a delivery group's total, and a flow between two groups

_WHOLE_HOUR = (1 << 60) - 1  # a bit for each minute
_TIMEZONES = {COMMERCIAL_LAYOUT: (MOSCOW_TIME,), OTHER_LAYOUT: (MOSCOW_TIME, "3")}
_LONGEST_TEXT = 1000
_WHOLE_DIGITS = 12
_VALUE = re.compile(rf"(?:(-)|\+)?([0-9]{{1,{_WHOLE_DIGITS}}})(?:[.,]([0-9]{{0,3}})0*)?")
_CLOCK = re.compile(r"([01][0-9]|2[0-3])([0-5][0-9])")
_PARENTS = {
    "message": "",
    "area": "message",
    "measuringpoint": "area",
    "measuringchannel": "measuringpoint",
    "deliverygroup": "area",
    "peretok": "area",
    "value": "period",
}
_SERIES = ("measuringchannel", "deliverygroup", "peretok")
_HEADER = {("datetime", "day"), ("datetime", "timestamp"), ("sender", "inn")}
_EXTERNAL = ("schemaLocation", "noNamespaceSchemaLocation")
_XINCLUDE = "/XInclude"


@dataclass(slots=True)
class Series:
    """A day of one channel. An hour that has no period has line 0."""

    point: str
    channel: str
    line: int
    wh: "array[int]" = field(default_factory=lambda: array("q", bytes(8 * HOURS)))
    lines: "array[int]" = field(default_factory=lambda: array("I", [0]) * HOURS)
    # The hours that lack a period or a value, and those that are not commercial: a bit for each.
    incomplete: int = 0
    noncommercial: int = 0
    timezone: str = MOSCOW_TIME

    def agrees_with(self, other: "Series") -> bool:
        mine = (self.wh, self.incomplete, self.noncommercial)
        return mine == (other.wh, other.incomplete, other.noncommercial)


@dataclass(frozen=True, slots=True)
class Message:
    file: str
    day: date
    sender: str
    issue: tuple[str, int]  # its timestamp and number: the greater is the later
    series: list[Series]
    layout: str = COMMERCIAL_LAYOUT


class OtherLayout(Exception):
    """The message is of another class than 80020 or 80040, which it names."""


def read_message(stream: IO[bytes], file: str) -> Message:
    """Raises InputError at the first fault, naming its line."""
    return _Reader(file).read(stream)


@lru_cache(maxsize=1024)
def _minutes(start: str, end: str) -> tuple[int, int] | None:
    """The hour that a period lies in, and a bit for each of its minutes."""
    opens, closes = _CLOCK.fullmatch(start), _CLOCK.fullmatch("0000" if end == "2400" else end)
    if not (opens and closes):
        return None
    hour, first = int(opens[1]), int(opens[2])
    last = (int(closes[1]) * 60 + int(closes[2]) or HOURS * 60) - hour * 60
    return (hour, (1 << last) - (1 << first)) if first < last <= 60 else None


class _Reader:
    def __init__(self, file: str) -> None:
        self.file = file
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.ProcessingInstructionHandler = self._instruction
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.path = [""]
        self.header: dict[str, str] = {}
        self.found: list[Series] = []
        self.point, self.layout, self.timezone = "", COMMERCIAL_LAYOUT, MOSCOW_TIME
        self.text: str | None = None  # None outside the elements whose text is wanted
        self.number = self.hour = self.values = 0
        self.covered = [0] * HOURS

    def refuse(self, message: str, name: str | None = None, value: str | None = None) -> NoReturn:
        line = self.parser.CurrentLineNumber
        raise InputError(Problem(message, column=name, file=self.file, row=line, value=value))

    def read(self, stream: IO[bytes]) -> Message:
        size = 0
        try:
            for chunk in utf8_chunks(stream):
                size += len(chunk)
                if stream.tell() > limits.METERING_FILE_BYTES:
                    self.refuse(f"has more than {limits.METERING_FILE_BYTES:,} bytes")
                self.parser.Parse(chunk)
                # An unfinished tag is scanned again with every chunk, so its cost is quadratic.
                if size - self.parser.CurrentByteIndex > limits.XML_TOKEN_BYTES:
                    self.refuse(f"has a tag of more than {limits.XML_TOKEN_BYTES:,} bytes")
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            self.refuse(f"is not well-formed XML: {expat.ErrorString(error.code)}")
        except UnicodeError:
            self.refuse("has bytes that its encoding lacks; save it as windows-1251 or UTF-8")
        except (LookupError, ValueError):  # from the codec that the XML declaration names
            if len(self.path) > 1:
                raise
            self.refuse("names an encoding that cannot be read; use windows-1251 or UTF-8")
        issue = (self.header.get("timestamp", ""), self.number)
        sender = self.header.get("inn", "")
        return Message(self.file, self._day(), sender, issue, self.found, self.layout)

    def _day(self) -> date:
        text = self.header.get("day", "")
        if re.fullmatch(r"[0-9]{8}", text):
            with suppress(ValueError):
                return DATE.parse(f"{text[:4]}-{text[4:6]}-{text[6:]}")
        message = "datetime needs a day such as 20280131"
        raise InputError(Problem(message, column="day", file=self.file, value=text))

    def _doctype(self, *_: object) -> None:
        self.refuse("has a DTD; entities and DTDs are refused")

    def _instruction(self, target: str, _data: str) -> None:
        if target in ("xml-stylesheet", "xml-model"):
            self.refuse("refers to another file; external references are refused", target)

    def _characters(self, text: str) -> None:
        if self.text is not None:
            self.text += text
            if len(self.text) > _LONGEST_TEXT:
                self.refuse(f"holds more than {_LONGEST_TEXT} characters", self.path[-1])

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parent = self.path[-1]
        self.path.append(name)
        if self.text is not None:
            self.refuse(f"holds the element {name}, and must hold text alone", parent)
        if len(self.path) > limits.XML_DEPTH + 1:
            self.refuse(f"is nested more than {limits.XML_DEPTH} deep")
        for key in attributes:
            if ":" in key or key == "xmlns":
                self._check_reference(key, attributes[key])
        if name == "period" and parent in _SERIES:
            self._period(attributes)
        elif name == "value" and parent == "period":
            self._status(attributes.get("status", "0"))
            self.text = ""
        elif (parent, name) in _HEADER:
            self.text = ""
        elif not parent:
            self._root(name, attributes)
        elif name == "period" or _PARENTS.get(name, parent) != parent:
            self.refuse(f"does not belong in {parent}", name)
        else:
            self._group(name, attributes)

    def _check_reference(self, key: str, value: str) -> None:
        if key.rpartition(":")[2] in _EXTERNAL or value.endswith(_XINCLUDE):
            self.refuse("refers to another file; external references are refused", key, value)

    def _root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "message" or "class" not in attributes:
            self.refuse("is not an 80020 message: its root must be a message with a class")
        if attributes["class"] not in LAYOUTS:
            raise OtherLayout(attributes["class"][:20])
        self.layout = attributes["class"]
        number = attributes.get("number", "")
        self.number = int(number) if re.fullmatch(r"[0-9]{1,18}", number) else 0

    def _code(self, attributes: dict[str, str], name: str) -> str:
        text = attributes.get(name, "").strip()
        try:
            return CODE.parse(text) if text else self.refuse(f"{self.path[-1]} needs it", name)
        except ValueError as error:
            self.refuse(str(error), name, text)

    def _group(self, name: str, attributes: dict[str, str]) -> None:
        if name == "area":
            self.timezone = attributes.get("timezone", MOSCOW_TIME).strip()
            if self.timezone not in _TIMEZONES[self.layout]:
                message = "only 1, which is Moscow time, can be read; in format 80040, 3 too"
                self.refuse(message, "timezone", self.timezone)
        elif name == "measuringpoint":
            self.point = self._code(attributes, "code")
        elif name == "measuringchannel":
            channel = self._code(attributes, "code").zfill(2)
            if channel not in (known := (*METER_CHANNELS, *UNKNOWN_CHANNELS)):
                self.refuse(f"a channel is one of {', '.join(known)}", "code", channel)
            self._open(self.point, channel)
        elif name == "deliverygroup":
            self._open(self._code(attributes, "code"), GROUP)
        elif name == "peretok":
            ends = [self._code(attributes, end) for end in ("codefrom", "codeto")]
            self._open(self._code({"codeto": ">".join(ends)}, "codeto"), FLOW)

    def _open(self, point: str, channel: str) -> None:
        if len(self.found) >= limits.METERING_FILE_CHANNELS:
            self.refuse(f"has more than {limits.METERING_FILE_CHANNELS:,} channels")
        line = self.parser.CurrentLineNumber
        self.found.append(Series(point, channel, line, timezone=self.timezone))
        self.covered = [0] * HOURS

    def _period(self, attributes: dict[str, str]) -> None:
        start, end = attributes.get("start", ""), attributes.get("end", "")
        span = _minutes(start, end) if len(start) + len(end) == 8 else None
        if span is None:
            self.refuse("must run from hhmm to hhmm within one hour", "period", f"{start}–{end}")
        self.hour, minutes = span
        if self.covered[self.hour] & minutes:
            self.refuse("overlaps an earlier period of its channel", "period", f"{start}–{end}")
        if not self.covered[self.hour]:
            self.found[-1].lines[self.hour] = self.parser.CurrentLineNumber
        self.covered[self.hour] |= minutes
        self.values = 0

    def _status(self, status: str) -> None:
        self.values += 1
        if self.values > 1:
            self.refuse("a period has one value", "value")
        if status == "1":
            self.found[-1].noncommercial |= 1 << self.hour
        elif status != "0":
            self.refuse("must be 0 for commercial data or 1 for other", "status", status)

    def _value(self, text: str) -> None:
        series = self.found[-1]
        if text.isdigit() and text.isascii() and len(text) <= _WHOLE_DIGITS:  # nearly all are
            series.wh[self.hour] += int(text) * 1000
        elif not text:
            series.incomplete |= 1 << self.hour
        elif (number := _VALUE.fullmatch(text)) is None:
            self.refuse("is not a number of kWh with at most 3 places", "value", text)
        else:
            wh = int(f"{number[1] or ''}{number[2]}{number[3] or '':0<3}")
            if wh < 0 and series.channel in METER_CHANNELS:
                self.refuse("a meter's channel cannot be negative", "value", text)
            series.wh[self.hour] += wh

    def _end(self, name: str) -> None:
        if self.text is not None:
            text, self.text = self.text.strip(), None
            if name == "value":
                self._value(text)
            elif self.header.setdefault(name, text) != text:
                self.refuse("is given twice", name, text)
        elif name == "period" and not self.values:
            self._value("")
        elif name in _SERIES:
            for hour, minutes in enumerate(self.covered):
                if minutes != _WHOLE_HOUR:
                    self.found[-1].incomplete |= 1 << hour
        self.path.pop()
