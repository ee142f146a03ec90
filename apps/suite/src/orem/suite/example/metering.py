"""Synthetic readings as an archive of 80020 files, one for each day."""

import zipfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

_SENDER = "0000000000"
_HALF_HOUR = timedelta(minutes=30)


def _periods(hour: datetime, kwh: int, commercial: bool) -> Iterator[str]:
    status = "" if commercial else ' status="1"'
    for start, value in ((hour, kwh // 2), (hour + _HALF_HOUR, kwh - kwh // 2)):
        span = f'start="{start:%H%M}" end="{start + _HALF_HOUR:%H%M}"'
        yield f"<period {span}><value{status}>{value}</value></period>"


def _lines(day: date, number: int, readings: pl.DataFrame) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="windows-1251"?>'
    yield f'<message class="80020" version="2" number="{number}">'
    stamp = f"<timestamp>{day + timedelta(1):%Y%m%d}080000</timestamp>"
    yield f"<datetime>{stamp}<day>{day:%Y%m%d}</day></datetime>"
    yield f"<sender><inn>{_SENDER}</inn><name>Условный участник</name></sender>"
    yield '<area timezone="1">'
    for (point, channel), hours in readings.group_by("point", "channel", maintain_order=True):
        yield f'<measuringpoint code="{point}"><measuringchannel code="{channel}">'
        for hour, kwh, commercial in hours.select("hour", "kwh", "commercial").rows():
            yield from _periods(hour, int(kwh), commercial)
        yield "</measuringchannel></measuringpoint>"
    yield "</area></message>"


def write_archive(readings: pl.DataFrame, folder: Path) -> None:
    """`readings` are rows of `meter_readings` in whole kWh."""
    days = readings.sort("hour", "point").group_by(pl.col("hour").dt.date(), maintain_order=True)
    with zipfile.ZipFile(folder / "80020.zip", "w") as archive:
        for number, ((day,), rows) in enumerate(days, 1):
            # A ZipInfo's default date is fixed, so the same readings give the same bytes.
            member = zipfile.ZipInfo(f"80020_{_SENDER}_{day:%Y%m%d}_{number}.xml")
            content = "\n".join(_lines(day, number, rows)).encode("cp1251")
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
