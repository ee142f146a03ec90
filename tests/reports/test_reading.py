"""Reports are known by their titles and headings, however they are saved."""

import io
import random
import zipfile

import pytest

from orem.common.errors import InputError
from orem.common.reports.cells import month_in, words
from orem.common.reports.files import Source, files_at, unzipped
from orem.common.reports.hourly import hourly_reports
from orem.common.reports.layouts import LAYOUTS
from tests.reports import samples
from tests.reports.samples import D, check, faults, hourly, register, rows_of, told, xls, xlsx

ENERGY = [("PPRIMER1", 1000, "1500.00", "10.00", "2.50"), ("PPRIMER2", 3000, "4000.00", "7", "-1")]


def outcome(checked):
    return [(c.key, c.theirs, c.ours, c.verdict) for c in checked.checks]


def zipped(members):
    with zipfile.ZipFile(target := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return target.getvalue()


def test_a_sound_report_of_every_layout_is_read_with_no_difference_and_no_notice():
    reports = [hourly(), *samples.balancing_of(hourly())]
    reports += [samples.analysis("РСВ", side, ENERGY) for side in ("обязательствам", "требованиям")]
    reports += [each for family in samples.TITLES for each in samples.month_of(family)]
    checked = check(*reports)
    assert {r.header.layout.name for r in checked.reading.reports} == {x.name for x in LAYOUTS}
    assert (faults(checked), told(checked)) == ([], "")
    assert len({tuple(each.key.values()) for each in checked.checks}) == len(checked.checks)
    assert {account.seller for account in checked.accounts} == {"SELLER01", "SELLER02", "SELLER03"}
    assert all(account.true_up for account in checked.accounts)


def test_the_hourly_report_names_its_participant_territory_month_and_rows():
    (report,) = hourly_reports(xls(hourly()), "a.xls")
    assert (report.participant, report.name) == ("PRIMERAO", 'АО "Пример в лесу"')
    assert (report.territory, str(report.month)) == ("НЦЗ Коми", "2023-02-01")
    assert report.hours.select("row", "gtp").row(1) == (7, "PPRIMER1")
    assert str(report.hours["hour"][-1]) == "2023-02-28 23:00:00"
    assert [total.row for total in report.totals] == [2022, 2023, 2024]


def shuffled(rows, top):
    width = max(map(len, rows))
    order = random.Random(1).sample(range(width), width)
    return [*rows[:top], *([[*row, *[""] * width][at] for at in order] for row in rows[top:])]


def as_text(rows, _top):
    def text(value):
        return (
            f"{value:,}".replace(",", "\xa0").replace(".", ",") if isinstance(value, D) else value
        )

    return [[text(value) for value in row] for row in rows]


CHANGES = {
    "shifted": lambda rows, top: [[], [], *(["", "", *row] for row in rows)],
    "shuffled": shuffled,
    "numbers as text": as_text,
    "extra column": lambda rows, top: [
        [{top: "Примечание"}.get(at, ""), *row] for at, row in enumerate(rows)
    ],
    "capitals and Latin letters": lambda rows, top: [
        [c.upper().replace("С", "C").replace(" ", " \n") for c in row] if at <= top else row
        for at, row in enumerate(rows)
    ],
    "signed": lambda rows, top: [*rows, [], ["", "Директор", "", "Иванов И. И.", "01.04.2024"]],
    "xlsx": lambda rows, top: xlsx(rows),
    "second sheet": lambda rows, top: xls([["Заметки"]], rows),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("rows", "top"), [(register(half=1), 3), (hourly(["PPRIMER1"]), 2)])
def test_a_report_reads_the_same_however_it_is_laid_out(change, rows, top):
    assert outcome(check(CHANGES[change](rows, top))) == outcome(check(rows))


def test_a_title_may_run_over_lines_and_a_seller_may_be_merged_down():
    rows = register(sellers=1)
    expected = outcome(check(rows))
    rows[0], rows[1] = ["Итоговый реестр финансовых обязательств"], [rows[1][0][40:]]
    rows.put(2, seller="", contract="")
    merged = [(rows.top, column, rows.top + 1, column) for column in (1, 7)]
    assert outcome(check(xlsx(rows, merged))) == expected


@pytest.mark.parametrize(
    ("title", "month"),
    [
        ("от 7 апреля 2024 г. за март 2024 года", "2024-03-01"),
        ("(с 01 по 31 января 2020)", "2020-01-01"),
        ("Расчетный период: Май 2021", "2021-05-01"),
        ("за период с 01.02.2021 по 28.02.2021", "2021-02-01"),
        ("Месяц: 2024-03-01T00:00:00", "2024-03-01"),
        ("за 12.2025", "2025-12-01"),
        ("на дату платежа 14 марта 2024", "None"),
    ],
)
def test_the_month_is_the_period_and_never_a_documents_date(title, month):
    assert str(month_in(words(title))) == month


@pytest.mark.parametrize(
    ("row", "column", "text", "cause"),
    [
        (4, 12, "Коэффициент", "no column is headed «Цена мощности»"),
        (4, 9, "Цена мощности", "could both be «Цена мощности»"),
        (5, 11, "кВт", "is in other units"),
        (5, 13, "тыс. руб.", "is in other units"),
        (6, 13, "много", "row 7, column Стоимость мощности (без НДС)"),
        (6, 13, "", "is blank; is the report truncated?"),
        (2, 0, "", "no month is named"),
    ],
)
def test_a_report_that_does_not_fit_is_refused_by_name(row, column, text, cause):
    rows = register()
    rows[row][column] = text
    if column == 9:
        rows[5][9] = "руб./МВт"
    with pytest.raises(InputError, match=r"1\.xls\[Лист1\]") as refusal:
        check(rows)
    assert cause in str(refusal.value)


def test_a_refused_report_and_an_unknown_file_leave_the_others_checked():
    broken = hourly(["PPRIMER1"])
    broken[2][12] = "Прочее"
    sellers = register()
    sellers[1] = [sellers[1][0].replace("покупатели", "продавцы")]
    checked = check(register(), broken, sellers, b"%PDF", xls(register())[:900])
    fates = [each.fate for each in checked.reading.receipts]
    assert fates == ["read", "refused", "not_read", "not_read", "refused"]
    (row,) = rows_of(checked, report="hourly_deviations")
    assert (row.verdict, row.figure) == ("not_checked", "report")
    assert "no column is headed «ИС+ Стоимость»" in row.reason


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        (2, "01.03.2023", "outside the report's month"),
        (2, "", "neither an hour nor a total"),
        (3, 25, "from 1 to 24"),
        (3, 1, "in an earlier row too"),
        (4, "", "is not a number"),
        (8, -1, "must not be negative"),
    ],
)
def test_a_bad_hour_is_refused_with_its_row(column, value, cause):
    rows = hourly(["PPRIMER1"])
    rows[6][column] = value
    with pytest.raises(InputError, match=f"row 7, .*{cause}"):
        check(rows)


@pytest.mark.parametrize("rows", [register(), hourly(["PPRIMER1"])])
def test_a_copy_is_counted_once_even_in_another_format_or_cut_short(rows):
    checked = check(rows[:-1], rows, xlsx(rows))
    assert outcome(checked) == outcome(check(rows))
    assert "is a copy of 2.xls" in told(checked)
    assert "is a truncated copy of 2.xls" in told(checked)


def test_two_reports_for_a_month_with_other_figures_are_both_refused():
    with pytest.raises(
        InputError, match=r"same month, 2024-03, with other figures: this and 2\.xls"
    ):
        check(register(), register().change(1, amount=1))
    other = hourly(["PPRIMER1"])
    other[5][8] += 1
    checked = check(hourly(["PPRIMER1"]), other, register())
    assert [row.verdict for row in rows_of(checked, month="2023-02")] == ["not_checked"] * 2


def test_other_months_buyers_and_zones_are_no_rivals():
    reports = [register(), register(month=(2024, 2)), register(who="DRUGOYAO")]
    checked = check(*reports, register("auction"), register("auction", zone=2))
    assert [each.fate for each in checked.reading.receipts] == ["read"] * 5


def test_one_sheet_may_list_both_advances():
    first, second = register(half=1), register(half=2)
    assert outcome(check([*first, *second[second.top :]])) == outcome(check(first, second))


def test_folders_and_nested_archives_with_dos_names_are_opened(tmp_path):
    inner = zipped({"XXXX.xls": b"one"}).replace(b"XXXX", "Свод".encode("cp866"))
    (tmp_path / "март").mkdir()
    (tmp_path / "март" / "a.zip").write_bytes(zipped({"inner.dat": inner, "b.xlsx": xlsx([["a"]])}))
    (tmp_path / "bad.zip").write_bytes(b"PK broken")
    (tmp_path / "~$lock.xls").write_bytes(b"")
    (tmp_path / "checks.csv").write_bytes(b"")
    found = list(unzipped(files_at([tmp_path], without=tmp_path)))
    names = ["bad.zip", "март/a.zip/b.xlsx", "март/a.zip/inner.dat/Свод.xls"]
    assert [each.name for each in found] == names
    assert "cannot be read as a zip" in found[0].fault
    assert found[2].content == b"one"


def test_archives_share_one_limit_on_what_they_unpack_to():
    archive = Source("a.zip", zipped({"a.xls": b"0" * 600}))
    first, second = unzipped([archive, archive], 1000)
    assert (first.fault, "more than the limit" in second.fault) == (None, True)
