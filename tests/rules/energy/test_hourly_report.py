"""S7 with up and down apart, and the hourly report as a case. All figures are made up."""

import io

import pytest
import xlsxwriter

from orem.common.errors import InputError
from orem.settlement import hourly_report
from orem.settlement.calculations.energy.balancing import BALANCING
from orem.settlement.calculations.energy.preliminary import PRELIMINARY
from orem.settlement.calculations.energy.totals import TOTALS
from orem.settlement.rules.energy.model import FIGURES
from orem.suite.cases import load_case
from tests.rules.energy.support import Run
from tests.support import shared

TABLE = "balancing_preliminary"
SPLIT = (
    "gtp,hour,planned_mwh,own_up_mwh,own_up_cost,own_down_mwh,own_down_cost,external_up_mwh,"
    "external_up_cost,external_down_mwh,external_down_cost,bilateral_mwh,bilateral_cost\n"
)
HEADINGS = [
    *("Код участника", "ГТП", "Дата", "Час", "План", "Фактический объем", "Отклонение всего"),
    *(f"{way} {what}" for way in ("ИВ+", "ИВ-", "ИС+", "ИС-") for what in ("Объем", "Стоимость")),
    *(
        f"{what} БР по договору {kind}"
        for what in ("Объем", "Стоимость")
        for kind in ("купли-продажи", "комиссии")
    ),
    *("Предварительная стоимость отклонений", "Величина распределенного небаланса"),
]
# ИВ+ 1000 kWh for 10, ИВ− 2000 for 30, ИС+ 500 for 7; 250 kWh for 2 under the purchase contract.
HOUR = (9000, 8500, -500, 1000, 10, 2000, 30, 500, 7, 0, 0, 250, 0, 2, 0)


def split(hour, role="generation", **tables):
    gtps = f"gtp,participant,zone,role\nA,P,1,{role}"
    rows = f"{SPLIT}A,2025-09-01T00:00,{hour}"
    return Run(PRELIMINARY, balancing_gtps=gtps, split_deviations=rows, **tables)


def report(*gtps, year=2023, place="НЦЗ Дальний Восток", hour=HOUR, days=2, totals=True):
    """February's first `days`, of which only the first hour deviates."""
    title = (
        "Итоговый почасовой отчет по определению обязательств/требований по оплате отклонений "
        f'для АО "Пример" в {place} (за февраль {year} года)'
    )
    quiet = (9000, 9000, *[0] * 13)
    rows = [[title], [], HEADINGS] + [
        ["PRIMERAO", gtp, f"{day:02}.02.{year}", number, *(hour if day == number == 1 else quiet)]
        for day in range(1, days + 1)
        for number in range(1, 25)
        for gtp in gtps
    ]
    rows += [["PRIMERAO", g, "Итого по ГТП за месяц", *[""] * 16, 0, 0] for g in gtps if totals]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Лист1")
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    return content.getvalue()


def run(files, **tables):
    return Run(PRELIMINARY, BALANCING, TOTALS, files=files, **tables)


def told(done, words):
    return [text for text in (*done.read_notices, *done.notices) if words in text]


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        # Up: 1 + 4 for 10 + 40. Down: 2 + 8 for 20 + 80. The bilateral 0.5 for 3 is always sold.
        ("generation", "10.000 5.500 100.00 53.00"),
        ("consumption", "5.000 10.500 50.00 103.00"),
    ],
)
def test_s7_an_hour_may_deviate_both_ways_and_nothing_is_netted(role, expected):
    done = split("100,1,10,2,20,4,40,8,80,0.5,3", role)
    assert done.rows(TABLE, *FIGURES) == [expected]
    assert done.rows(TABLE, "own_mwh", "external_mwh") == ["3.000 12.000"]


@pytest.mark.parametrize(
    ("hour", "expected"),
    [("100,1,0,0.999,0,9,0,,", "1 1"), ("100,1,0,1,0,,,,", "1 0"), ("0,1,0,,,,,1,0", "0 0")],
)
def test_s8_an_hour_is_tested_by_both_of_its_own_deviations(hour, expected):
    assert split(f"{hour},,").rows(TABLE, "active_hours", "disciplined_hours") == [expected]


def test_s7_a_gtps_month_is_in_one_table_of_hours():
    head = "gtp,hour,planned_mwh,own_mwh,external_mwh,own_cost,external_cost\n"
    done = split("9,1,10,,,,,,,,", deviations=head + "A,2025-10-01T00:00,9,2,0,30,0")
    assert done.rows(TABLE, "claim") == ["10.00", "30.00"]
    with pytest.raises(InputError, match=r"row 2, column gtp.*has this month in deviations too"):
        split("9,1,10,,,,,,,,", deviations=head + "A,2025-09-30T00:00,9,2,0,30,0")


def test_s7_the_sample_report_alone_gives_its_preliminary_costs():
    case = load_case(next(shared("cases/reports/deviations/case").iterdir()))
    rows = PRELIMINARY.outcome(PRELIMINARY.read(lambda table: case.frames.get(table.name))).tables
    (table,) = rows.values()
    nets = [str(each) for each in table["obligation"] - table["claim"]]
    assert nets == ["-71635.11", "-2563.69", "-117687.29", "70503.30"]
    (wrong,) = [text for text in case.notices if "prints" in text]
    assert "-1563.69 as the preliminary cost of PPRIMER1, but its hours come to -2563.69" in wrong


@pytest.mark.parametrize("name", ["отчёт.xlsx", "deviations.xlsx", "renamed.xls"])
def test_s7_a_report_under_any_name_gives_the_hours_and_the_gtps(name):
    done = run({name: report("GONE0001", "PONE0001")})
    assert done.rows("balancing_results", "gtp", *FIGURES) == [
        "GONE0001 2.000 1.750 30.00 19.00",
        "PONE0001 1.500 2.250 17.00 32.00",
    ]
    assert done.rows("energy_totals", "territory", "participant") == ["second_non_price PRIMERAO"]
    assert done.rows("balancing_zones", "zone") == []
    assert told(done, "starts with G is taken as generation")
    assert told(done, "preliminary, without their shares of it, until market_totals")
    for table in ("split_deviations", "balancing_gtps"):
        first = done.placed[table].filter(gtp="PONE0001").row(0, named=True)
        assert (first["_file"], first["_row"]) == (f"{name}[Лист1]", 5)


def test_s9_a_report_with_totals_gives_the_share():
    totals = "month,zone,imbalance,own_mwh\n2023-02,non_price,-900,30"
    done = run({"a.xlsx": report("PONE0001")}, market_totals=totals)
    # 900 × 0.5 ÷ 30 = 15, of which 1.5 ÷ 3.75 raises the obligation.
    assert done.rows("balancing_results", "obligation", "claim") == ["23.00 23.00"]
    assert not told(done, "market_totals")


def test_s9_one_row_of_totals_cannot_serve_two_territories():
    files = {"a.xlsx": report("P1"), "b.xlsx": report("P2", place="НЦЗ Республики Коми")}
    assert run(files).rows("energy_totals", "territory") == ["komi", "second_non_price"]
    with pytest.raises(InputError, match="is one territory's"):
        run(files, market_totals="month,zone,imbalance,own_mwh\n2023-02,non_price,-900,30")


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("первой ценовой зоне", "1 -"),
        ("ценовой зоне Сибири", "2 -"),
        ("второй неценовой зоне", "0 second_non_price"),
        ("НЦЗ Архангельской области", "0 arkhangelsk"),
        ("НЦЗ Сахалин", "0 -"),
    ],
)
def test_the_title_gives_the_zone(place, expected):
    done = Run(files={"a.xlsx": report("P1", place=place)})
    assert done.rows("balancing_gtps", "zone", "territory") == [expected]


def test_given_gtps_stand_and_the_others_are_added():
    gtps = "gtp,participant,zone,role\nIMP1,OWN,2,import"
    done = Run(files={"a.xlsx": report("IMP1", "P1")}, balancing_gtps=gtps)
    assert done.rows("balancing_gtps", "gtp", "participant", "zone", "role", "from_report") == [
        "IMP1 OWN 2 import true",
        "P1 PRIMERAO 0 consumption true",
    ]
    assert told(done, "the report defines P1:") and told(done, "another zone for IMP1")


def test_several_reports_add_up_and_a_copy_counts_once():
    done = run({"a.xlsx": report("P1"), "b.xlsx": report("P1"), "c.xlsx": report("P1", year=2025)})
    assert done.rows(TABLE, "month", "obligation") == ["2023-02-01 17.00", "2025-02-01 17.00"]
    assert told(done, "b.xlsx[Лист1] repeats a.xlsx[Лист1]")


def test_the_commission_contracts_amounts_are_not_dropped_in_silence():
    done = run({"a.xlsx": report("P1", hour=(*HOUR[:-1], 5))})
    assert done.rows(TABLE, "obligation", "claim") == ["17.00 32.00"]
    assert told(done, "commission contract, first in row 4")


def test_a_large_workbook_is_parsed_only_if_it_may_be_a_report(monkeypatch, tmp_path):
    monkeypatch.setattr(hourly_report, "_SMALL_BYTES", 4000)
    (tmp_path / "a.xlsx").write_bytes(content := report("P1"))
    assert len(content) > 4000 and hourly_report.is_report(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("second", "problem"),
    [
        ({"hour": (9001, *HOUR[1:])}, "a.xlsx.* has other figures for P1 in 2023-02"),
        ({"year": 2025, "totals": False}, "truncated: P1 has 48 of the month's 672 hours"),
        ({"year": 2025, "place": "ЦЗ 2"}, "another report gives it another participant or terr"),
        ({"year": 2025, "place": "Крыму"}, "the title names no zone"),
        ({"year": 2025, "hour": (*HOUR[:-2], -2, 0)}, "row 4.*must not be negative"),
    ],
)
def test_a_report_that_cannot_be_trusted_is_refused(second, problem):
    with pytest.raises(InputError, match=f"b.xlsx.*{problem}"):
        run({"a.xlsx": report("P1"), "b.xlsx": report("P1", **second)})


def test_a_code_that_shows_no_role_must_be_listed():
    with pytest.raises(InputError, match=r"row 4: list X1 in balancing_gtps.*neither G nor P"):
        run({"a.xlsx": report("X1")})
