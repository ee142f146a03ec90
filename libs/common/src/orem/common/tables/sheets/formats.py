"""What a number format adds to a stored number: a date, a percent sign, leading zeros."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

_DAY = 86_400
_EPOCH = datetime(1899, 12, 30)
DAYS_TO_1904 = 1462
_LONGEST_CLOCK = 1000 * _DAY  # a larger time of day is a date that shows only its time
_LONGEST_CODE = 255
# A quoted or escaped literal, a gap, a bracket, or one character.
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|.', re.S)
_BUILT_IN = {
    2: "0.00",
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    17: "mmm-yy",
    22: "dd.mm.yyyy h:mm",
    46: "[h]:mm:ss",
    **dict.fromkeys((14, 15, 16, *range(27, 32), 36, *range(50, 59)), "dd.mm.yyyy"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 34, 35, 45, 47), "h:mm:ss"),
}


@dataclass(frozen=True)
class Format:
    # What a date cell shows, of "y", "m", "d" and "t" for the time; "[t]" counts hours past 24.
    date: str = ""
    percent: int = 0  # times what the number is shown before a percent sign: 100, or 1
    scaled: bool = False  # it shows thousands or millions
    mask: tuple[str, ...] = ()  # a whole number's digits, each "0" or "#", and quoted literals
    places: int = 0  # that it always shows
    is_converted: bool = False  # it shows a power or a fraction, as for a typed 1E5 or 1/2
    words: str = ""  # its literals, such as a unit

    def as_code(self, stored: str) -> str:
        """7 in the format 000 is 007, and 1.1 in the format 0.00 is 1.10."""
        if "." in stored:
            return stored.ljust(stored.index(".") + 1 + self.places, "0")
        if not self.mask or not stored.isdigit():
            return stored
        digits, shown = list(stored), []
        first = next(place for place, part in enumerate(self.mask) if part in ("0", "#"))
        for place, part in reversed(list(enumerate(self.mask))):
            if part not in ("0", "#"):
                shown.append(part[1:])
            elif digits:
                shown.append("".join(digits) if place == first else digits.pop())
            elif part == "0":
                shown.append("0")
        return "".join(reversed(shown)).strip()

    def as_percent(self, stored: str) -> str:
        return f"{Decimal(stored).scaleb(2) if self.percent == 100 else Decimal(stored):f}%"


GENERAL = Format()
DATE_AND_TIME = Format("ymdt")


def numbered_format(number: int, codes: dict[int, str]) -> Format:
    """Workbooks spell out only the formats that Excel does not know by number."""
    return format_of(codes.get(number) or _BUILT_IN.get(number, ""))


@lru_cache(maxsize=1024)
def format_of(code: str) -> Format:
    """By the section for positive numbers."""
    tokens = _TOKEN.findall(re.sub("(?i)general|основной", "#", code[:_LONGEST_CODE]))
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    signs = "".join(token for token in tokens if len(token) == 1).lower()
    elapsed = any(re.fullmatch(r"(?i)\[(h+|m+|s+)\]", token) for token in tokens)
    if elapsed or (re.search("[ymdhs]|гг|дд|чч", signs) and not re.search("#|(?<![.,0])0", signs)):
        return Format("[t]" if elapsed else _date_parts(signs))
    parts = [
        token if token in ("0", "#") else '"' + (token.strip('"') if token[0] == '"' else token[-1])
        for token in tokens
        if token[0] not in "[_*@"
    ]
    words = "".join(part[1:] for part in parts if part[0] == '"')
    whole = re.search("[0#]", signs) and not re.search(r"[.,?/%]|e[+-]", signs)
    return Format(
        percent=100 if "%" in signs else int("%" in words),
        scaled=bool(re.search(r"[0#?],+(?![,0#?])", signs)),
        mask=tuple(parts) if whole and parts not in (["0"], ["#"]) else (),
        places=len(re.findall(r"\.(0*)", signs + ".")[0]),
        is_converted=bool(re.search(r"e[+-]|\?/", signs)),
        words=words.strip(" .,%") if re.search(r"[^\W\d]{2}", words) else "",
    )


def _date_parts(signs: str) -> str:
    signs = signs.replace("am/pm", "").translate(str.maketrans("гдмчс", "ydmhs"))
    timed = "h" in signs or "s" in signs
    month = "m" in signs and (not timed or "y" in signs or "d" in signs)
    return "y" * ("y" in signs) + "m" * month + "d" * ("d" in signs) + "t" * timed


def format_showing(value: float, shown: str) -> Format:
    """For files that hold a number's text beside it, and not Excel's code of its format."""
    digits = re.sub(r"\D", "", shown)
    if shown.endswith("%"):
        figure = re.sub(r"[^\d.]", "", shown.replace(",", "."))
        if not re.fullmatch(r"\d+\.?\d*", figure):
            return Format(percent=100)
        as_stored = abs(float(figure) - abs(value)) < abs(float(figure) - abs(value) * 100)
        return Format(percent=1 if as_stored else 100)
    if digits and float(digits) == value and not re.search(r"\d[\s,.']\d{3}(?!\d)", shown):
        parts = ("0" if sign.isdigit() else f"\\{sign}" for sign in shown)
        return GENERAL if shown == f"{value:.0f}" else format_of("".join(parts))
    return GENERAL


def number_text(value: float) -> str:
    """Excel keeps 15 digits; the rest is binary noise. A longer code has lost its end."""
    text = f"{value:.15g}"
    return f"{Decimal(text):f}" if "e-" in text else text


def date_text(days: float, shown: Format, days_to_epoch: int = 0) -> str:
    """A time is taken to the second, since a day's fractions are never exact in binary."""
    try:
        seconds = round(days * _DAY)
        if seconds < 0:
            return "#NUM!"
        if seconds <= _DAY or (shown.date in ("t", "[t]") and seconds < _LONGEST_CLOCK):
            if shown.date == "t" and seconds:
                seconds = (seconds - 1) % _DAY + 1  # midnight after 23:00 is 24:00
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return (_EPOCH + timedelta(days_to_epoch, seconds)).isoformat()
    except (OverflowError, ValueError):
        return "#NUM!"


def days_of(text: str) -> float:
    """The serial number of a date or a time in ISO form."""
    if not re.match(r"\d{4}-", text):
        text = f"1899-12-31T{text.removeprefix('T')}"
    days = (datetime.fromisoformat(text).replace(tzinfo=None) - _EPOCH) / timedelta(1)
    # Excel counts a 29 February 1900, so before it day 0 is 31 December.
    return days - 1 if 1 <= days < 61 else days
