"""Coverage-guided fuzzing of the 80020 reader: it may refuse a file, and must not crash.

pip install atheris
python -m tests.fuzz.metering CORPUS_DIR -max_total_time=60 -rss_limit_mb=2048
"""

import io
import re
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from random import Random

import atheris

with atheris.instrument_imports(include=["orem.registry.metering"]):
    from orem.common.errors import InputError
    from orem.registry.metering.readings import read_readings

PERIODS = (
    '<period start="2300" end="2330"><value status="0">1,5</value></period>'
    '<period start="2330" end="0000"><value status="1">2</value></period>'
)
POINT = (
    f'<measuringpoint code="1"><measuringchannel code="02">{PERIODS}</measuringchannel>'
    "</measuringpoint>"
)
GROUPS = (
    f'<deliverygroup code="G">{PERIODS}</deliverygroup>'
    '<peretok codefrom="A" codeto="B"><period start="0000" end="0100"><value/></period></peretok>'
)
PIECES = [
    re.compile(pattern)
    for pattern in (rb'="([^"]*)"', rb">([^<]+)<", rb"(?=(<(\w+)\b.*?</\2>))", rb'( \w+="[^"]*")')
]
BOUNDS = ("-max_total_time=60", "-max_len=8192", "-timeout=10", "-rss_limit_mb=2048")


def seeds():
    for body in (POINT, POINT * 2, GROUPS):
        text = (
            '<?xml version="1.0" encoding="windows-1251"?><message class="80020" number="1">'
            "<datetime><timestamp>20240302080000</timestamp><day>20240301</day></datetime>"
            f'<sender><inn>1</inn></sender><area timezone="1">{body}</area></message>'
        )
        yield text.encode()
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", method) as archive:
            archive.writestr("a.xml", text)
            archive.writestr("папка/b.xml", text.replace("0302", "0303"))
        yield buffer.getvalue()


def mutate(content, largest, seed):
    """Most random bytes break the XML at once, so one value or element is changed at a time."""
    random = Random(seed)
    spans = [found.span(1) for found in random.choice(PIECES).finditer(content)]
    if not spans or content.startswith(b"PK") or random.random() < 0.2:
        return atheris.Mutate(content, largest)
    (start, end), other = random.choice(spans), content[slice(*random.choice(spans))]
    piece = content[start:end]
    new = random.choice((b"", other, piece + other, atheris.Mutate(piece or b"0", len(piece) + 4)))
    return (content[:start] + new + content[end:])[:largest]


def main():
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as name:

        def read(content):
            file = Path(name) / ("80020.zip" if content.startswith(b"PK") else "80020.xml")
            file.write_bytes(content)
            with suppress(InputError):
                hours = read_readings([file], [])
                assert hours.select("point", "channel", "hour").is_unique().all()
                assert not hours.filter("commercial")["kwh"].has_nulls()

        # The command line's own flags come later, and so win.
        atheris.Setup([sys.argv[0], *BOUNDS, *sys.argv[1:]], read, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
