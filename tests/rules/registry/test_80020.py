import io
import os
import zipfile
from collections import Counter

import pytest
from lxml import etree

from orem.common.errors import InputError
from orem.common.tables import limits
from orem.registry.metering.message import read_message
from orem.registry.metering.text import CHUNK_BYTES
from tests.rules.registry.support import Derived, message, point
from tests.support import shared

GOOD = message(point(1, 2))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def read(files, **tables):
    return Derived(files, **{"auctions": None, "units": None} | tables)


def total(files):
    return read(files).one("meter_days", "kwh", "commercial_hours")


@pytest.fixture(scope="module")
def real():
    return {file.name: file.read_bytes() for file in sorted(shared("data/80020").iterdir())}


def test_all_four_real_files_are_read_and_nothing_counts_twice(real):
    case = read({f"80020/{name}": content for name, content in real.items()})
    days = case.rows("meter_days", "date", "point", "channel", "kwh")
    # The third has 46 channels, of which 12 stand in both of its areas.
    channels = {"2008-02-29": 2, "2013-03-10": 34, "2013-04-14": 71, "2021-10-31": 4}
    assert Counter(day for day, *_ in days) == channels
    assert case.told("12 repeats")
    assert case.rows("meter_days", "commercial_hours", channel="group") == ["0"]
    assert case.rows("meter_days", "point", channel="flow") == ["PMORDOVE>PMORDOV1"]
    expected = {
        (root.findtext("*/day"), channel.getparent().get("code"), channel.get("code")): sum(
            int(value.text) for value in channel.iter("value")
        )
        for root in map(etree.fromstring, real.values())
        for channel in root.iter("measuringchannel")
    }
    got = {(d.replace("-", ""), p, c): kwh for d, p, c, kwh in days if not d.startswith("2008")}
    assert got == {key: f"{kwh}.000" for key, kwh in expected.items()}


def test_real_files_give_the_same_loose_zipped_or_both(real):
    loose, packed = read(real), read({"80020/a/b.zip": zipped(real)})
    both = read(real | {"80020 март.ZIP": zipped(real)})
    assert loose.frames["meter_days"].equals(packed.frames["meter_days"])
    assert loose.frames["meter_days"].equals(both.frames["meter_days"])


def test_r5_a_real_turbines_load_factor(real):
    case = Derived(
        real,
        auctions="year,bids_open,bids_close\n2017,2014-09-01T09:00,2014-09-15T18:00",
        editions="rule,edition\nR5,new",  # Z−1 is 2013
        units="unit,gem,gtp,plant,participant,zone,kind,installed_mw\nTG5,M,G,S,P,1,thermal,110",
        meter_points="point,unit\n131150001113004,TG5",
    )
    # 2,410,176 kWh ÷ (110 MW × 24 h) = 0.912945454…
    assert case.one("load_factors", "load_factor", "hours") == ("0.912945454545454545", "24")


def test_an_hour_keeps_its_file_and_line_and_fractions_are_exact():
    case = read({"80020.zip": zipped({"d/a.xml": message(point("0,1", "0.25", 3, 4))})})
    assert case.rows("meter_readings", "kwh") == ["0.350", "7.000"]
    places = case.frames["meter_readings"].select("_file", "_row").rows()
    assert places == [("80020.zip/d/a.xml", 4), ("80020.zip/d/a.xml", 6)]


def test_the_last_period_ends_at_midnight():
    assert total({"80020/a.xml": message(point(*[1] * 48))}) == ("48.000", "24")


def test_a_senders_later_message_replaces_its_earlier_one_whatever_the_names():
    later = message(point(5, 5), stamp="20240303080000")
    assert total({"80020/a.xml": later, "80020/b.xml": GOOD}) == ("10.000", "1")
    assert read({"80020/a.xml": GOOD, "80020/b.xml": later}).told("replaces 1 days")


@pytest.mark.parametrize(
    "files",
    [
        {"80020/a.xml": message(point(1, 2) + point(1, 3))},
        {"80020/a.xml": GOOD, "80020/b.xml": message(point(1, 3), inn="2", stamp="20250101")},
    ],
)
def test_any_other_disagreement_is_refused(files):
    with pytest.raises(InputError, match=r"other readings for 2024-03-01 in 80020/a.xml, row 3"):
        read(files)


def test_other_files_get_a_notice_only_among_the_metering():
    other = GOOD.replace(b'"80020"', b'"80030"')
    files = {"80020/a.xml": GOOD, "80020/b.xml": other, "80020/c.p7s": b"", "old/a.xml": b"<"}
    case = read(files | {"80020/__MACOSX/._a.xml": b"\0", "80020/README.txt": b""})
    assert case.one("meter_days", "kwh") == "3.000"
    assert case.told("b.xml is a message of class 80030 and is passed over, as are 1 more")


APRIL = message(point(4, 5), day="20240401")


@pytest.mark.parametrize(
    "files",
    [
        {"80020_апрель/a.xml": APRIL},
        {"учёт/2024/04/выгрузка.XML": APRIL, "учёт/акт.pdf": b"", "учёт/other.xml": b"<a/>"},
        {"учёт/80020/a.xml": APRIL, "учёт/80020/desktop.ini": b""},
        {"учёт/апрель.zip": zipped({"1/a.xml": APRIL})},
        {"апрель.zip": zipped({"a.xml": APRIL})},
        {"renamed.xml": APRIL},
        {"a/b.xml": APRIL.decode("cp1251").encode("utf-16")},
    ],
    ids=lambda files: next(iter(files)),
)
def test_messages_are_found_in_any_folder_and_under_any_name(files):
    case = read({"80020/a.xml": GOOD} | files)
    assert case.rows("meter_days", "kwh") == ["3.000", "9.000"]
    assert not case.notices


def test_a_file_named_as_metering_is_not_passed_over_in_silence():
    assert read({"a.xml": GOOD, "old/80020_2.rar": b""}).told("old/80020_2.rar is not XML")
    with pytest.raises(InputError, match=r"old/80020_2.xml.*not well-formed"):
        read({"a.xml": GOOD, "old/80020_2.xml": b"<"})


@pytest.mark.parametrize("declared", ["windows-1251", "UTF-8", "utf-16", None])
@pytest.mark.parametrize("saved", ["cp1251", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_the_bytes_decide_the_encoding_whatever_is_declared(saved, declared):
    text = message(point(1, 2, code="Источник")).decode("cp1251")
    text = text.replace(' encoding="windows-1251"', f' encoding="{declared}"' if declared else "")
    (series,) = read_message(io.BytesIO(text.encode(saved)), "a.xml").series
    assert (series.point, series.wh[0]) == ("Источник", 3000)


@pytest.mark.parametrize("saved", ["cp1251", "utf-8"])
@pytest.mark.parametrize("shift", range(-2, 2))
def test_the_first_russian_letter_may_lie_on_the_edge_of_a_chunk(saved, shift):
    text = message(point(1, 2, code="Ввод")).decode("cp1251").replace("Завод", "")
    padding = " " * (CHUNK_BYTES + shift - text.index("Ввод"))
    content = text.replace("<area", f"{padding}<area").encode(saved)
    assert read_message(io.BytesIO(content), "a.xml").series[0].point == "Ввод"


def test_a_value_may_have_any_zeros_after_it_but_no_fourth_place():
    values = ("100.0000", "0,250000000", "+7.", "-0.0", "010", "1.1")
    assert read({"a.xml": message(point(*values))}).rows("meter_readings", "kwh") == [
        "100.250",
        "7.000",
        "11.100",
    ]
    with pytest.raises(InputError, match="at most 3 places"):
        read({"a.xml": message(point("1.0001"))})


def test_channels_11_to_14_are_read_and_cannot_measure_a_unit():
    files = {"a.xml": message("".join(point(c, -1, channel=c) for c in (11, 12, 13, 14)))}
    case = read(files)
    assert case.rows("meter_days", "channel", "kwh")[::3] == [("11", "10.000"), ("14", "13.000")]
    assert case.told("channels 11–14 are read, first in a.xml")
    with pytest.raises(InputError, match="must be one of 01, 02, group"):
        read(files, meter_points="point,unit,channel\nP1,U,12")


def as_80040(content, timezone=b"1"):
    return content.replace(b'"80020"', b'"80040"').replace(b'zone="1"', b'zone="%s"' % timezone)


def test_80040_keeps_its_status_and_the_hours_of_timezone_3():
    case = read({"a/b.xml": as_80040(message(point(1, 2, 3, "4!")), b"3")})
    assert case.one("meter_days", "kwh", "commercial_hours") == ("3.000", "1")
    assert case.told("the hours of timezone 3 are kept as written, first in a/b.xml")
    with pytest.raises(InputError, match="column timezone, value '2'"):
        read({"80040_1.xml": as_80040(GOOD, b"2")})


def test_r5_counts_no_80040_hour_and_80020_replaces_its_day():
    other = as_80040(message(point(900, 900), stamp="20250101000000"))
    case = Derived(
        {"a.xml": message(point(100, 150)), "b.xml": other, "c.xml": as_80040(APRIL)},
        auctions="year,bids_open,bids_close\n2028,2025-09-01T09:00,2025-09-15T18:00",
        units="unit,gem,gtp,plant,participant,zone,kind,installed_mw\nU,M,G,S,P,1,thermal,1",
        meter_points="point,unit\nP1,U",
    )
    assert case.rows("meter_days", "kwh") == ["250.000", "9.000"]
    assert case.one("load_factors", "output_kwh", "hours") == ("250.000", "1")
    assert case.told("1 days of a channel give way to those in 80020 files, first in b.xml")
    assert case.told("first in c.xml; no load factor counts them")


def test_the_table_may_come_as_csv_but_not_both_ways():
    text = "point,channel,hour,kwh\nP1,2,2024-03-01T00:00,3"
    assert read({}, meter_readings=text).one("meter_days", "channel", "kwh") == ("02", "3.000")
    with pytest.raises(InputError, match="holds this table too"):
        read({"80020/a.xml": GOOD}, meter_readings=text)


def test_an_empty_archive_gives_an_empty_table_and_a_notice():
    assert read({"80020.zip": zipped({})}).told("holds no 80020 readings")


def test_a_file_name_in_another_encoding_is_no_fault():
    assert total({os.fsdecode("80020/март.xml".encode("cp866")): GOOD}) == ("3.000", "1")


def test_a_member_without_a_name_is_passed_over():
    archive = zipped({"a.xml": GOOD, "@@@": b""}).replace(b"@@@", b"\0@@")
    assert total({"80020.zip": archive}) == ("3.000", "1")


def test_a_file_of_too_many_channels_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "METERING_FILE_CHANNELS", 2)
    assert total({"80020/a.xml": message(point(1, 2) * 2)}) == ("3.000", "1")
    with pytest.raises(InputError, match="more than 2 channels"):
        read({"80020/a.xml": message(point(1, 2) * 3)})


def changed(old, new):
    assert old in GOOD
    return GOOD.replace(old, new, 1)


XINCLUDE = '<i:include xmlns:i="http://www.w3.org/2001/XInclude" href="b.xml"/>'
BAD_FILES = {
    "entities and DTDs": message("&a;", head='<!DOCTYPE m [<!ENTITY a "b">]>'),
    "has a DTD": message("&a;", head='<!DOCTYPE m [<!ENTITY a SYSTEM "b.xml">]>'),
    "DTDs are refused": message("", head='<!DOCTYPE m SYSTEM "b.dtd">'),
    "undefined entity": message("&a;"),
    "XInclude.*external references": message(XINCLUDE),
    "stylesheet.*external references": message("", head='<?xml-stylesheet href="b.xsl"?>'),
    "schemaLocation.*external references": message('<a xsi:schemaLocation="b.xsd"/>'),
    "nested more than 64": message("<a>" * 100_000),
    "a tag of more than": message(f'<a b="{"c" * 2**21}"/>'),
    "more than 1000 characters": message(point("1" * 2000)),
    "not well-formed": GOOD[:-20],
    "no element found": b"",
    "not an 80020 message": b"<html/>",
    "encoding": changed(b"windows-1251", b"no-such"),
    "names an encoding": changed(b"windows-1251", b"shift_jis"),
    "needs a day": message("", day="20240230"),
    "row 4, column value, value '1e3'": message(point("1e3")),
    "cannot be negative": message(point(-1)),
    "one value": changed(b"</value>", b"</value><value>1</value>"),
    "text alone": changed(b"</value>", b"<b/></value>"),
    "0 for commercial": changed(b"<value>", b'<value status="2">'),
    "overlaps": changed(b'start="0030"', b'start="0015"'),
    "within one hour": changed(b'end="0100"', b'end="0130"'),
    "Moscow time": changed(b'timezone="1"', b'timezone="3"'),
    "a channel is one of": changed(b'code="02"', b'code="07"'),
    "measuringpoint needs it": changed(b'code="P1"', b""),
    "message.*does not belong in period": changed(b"<value>", b"<message/><value>"),
    "does not belong": message('<period start="0000" end="0030"/>'),
}


@pytest.mark.parametrize("words", BAD_FILES)
def test_a_bad_file_is_refused_by_name(words):
    with pytest.raises(InputError, match=f"80020/bad.xml.*{words}"):
        read({"80020/bad.xml": BAD_FILES[words], "80020/good.xml": GOOD})


BAD_ARCHIVES = {
    "expands to 20,000,000 bytes": lambda: zipped({"a.xml": b" " * 20_000_000}),
    "inside an archive": lambda: zipped({"b.zip": zipped({"a.xml": GOOD})}),
    "unusual way": lambda: zipped({"a.xml": GOOD}, zipfile.ZIP_BZIP2),
    "damaged archive": lambda: zipped({"a.xml": GOOD})[:-30],
    "CRC": lambda: zipped({"a.xml": GOOD}, zipfile.ZIP_STORED).replace(b">2<", b">3<"),
}


@pytest.mark.parametrize("words", BAD_ARCHIVES)
def test_a_bad_archive_is_refused_by_name(words):
    with pytest.raises(InputError, match=f"80020.zip.*{words}"):
        read({"80020.zip": BAD_ARCHIVES[words]()})


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("limit", "enough"),
    [
        ("METERING_FILE_BYTES", len(GOOD)),
        ("METERING_BYTES", 2 * len(GOOD)),
        ("METERING_FILES", 2),
        ("METERING_HOURS", 48),
    ],
)
def test_each_limit_holds_exactly(monkeypatch, limit, enough, packed):
    files = {"80020/a.xml": GOOD, "80020/b.xml": GOOD}
    files = {"80020.zip": zipped(files)} if packed else files
    monkeypatch.setattr(limits, limit, enough)
    assert total(files) == ("3.000", "1")
    monkeypatch.setattr(limits, limit, enough - 1)
    with pytest.raises(InputError, match=f"{enough - 1:,}"):
        read(files)
