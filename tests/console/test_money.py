"""The first page, and caveats beside figures."""

import re

import pytest

from orem.common.errors import Problem
from orem.console.words import Words
from orem.suite.catalogue import table
from tests.support import write_case

NAMES = "participant,name\nZAVOD,ООО «Завод»\nTGK,ПАО ТГК\nSBYT,АО Сбыт\n"
OBLIGATIONS = """month,kind,debtor,creditor,due,amount,vat
2028-01,regulated,ZAVOD,TGK,2028-02-21,7,1.40
2028-02,regulated,ZAVOD,TGK,2028-02-14,1000,200
2028-02,regulated,ZAVOD,SBYT,2028-02-14,500,100
2028-02,dpm,ZAVOD,TGK,2028-03-21,-100,-20
2028-02,dpm_penalty,TGK,ZAVOD,2028-03-27,30,
2028-02,regulated,SBYT,TGK,2028-02-14,4000,800
"""
PEAKS = "month,gtp,participant,zone,free_flow_zone,region,peak_mw\n2028-01,P1,ZAVOD,1,Z,R,50\n"
TOTALS = "month,zone,peak_mw,capacity_amount\n2028-01,1,100000,26000000000\n"
SALES = """month,gtp,seller,zone,selected_mw,reductions_mw,delivered_mw,price,amount,penalty
2028-01,G1,TGK,1,100000,0,100000,260000,26000000000,0
"""


def text_of(html):
    return " ".join(re.sub(r"<[^>]*>", " ", html.replace("\u202f", "")).split())


def part(html, id, tag="table"):
    return re.search(rf'<{tag}[^>]* id="{id}".*?</{tag}>', html, re.S)[0]


def page(console, address, participant=None):
    answer = console.client(participant).get(address, headers={"Accept-Language": "ru"})
    assert answer.status_code == 200, answer.text[-900:]
    return answer.text


def load(console, folder, **tables):
    job = console.upload(write_case(folder, participants=NAMES, **tables))
    assert job["stage"] == "done", job["problems"]


def test_money_is_added_up_by_name_date_kind_and_month(console, tmp_path):
    load(console, tmp_path / "case", obligations=OBLIGATIONS)
    assert text_of(part(page(console, "/"), "parties")).endswith(
        "АО Сбыт SBYT 4800,00 600,00 ПАО ТГК TGK 30,00 5880,00 ООО «Завод» ZAVOD 1680,00 30,00"
    )
    own = page(console, "/", "ZAVOD")
    assert "Деньги: ООО «Завод»" in own and "4800" not in text_of(own)
    assert part(own, "owing") == part(page(console, "/?participant=ZAVOD"), "owing")
    assert text_of(part(own, "owing")).endswith(
        "14.02.2028 1800,00 1500,00 300,00 РД контрагентов: 2 1800,00 1500,00 300,00 "
        "21.03.2028 −120,00 −100,00 −20,00 ДПМ ПАО ТГК −120,00 −100,00 −20,00"
    )
    assert text_of(part(own, "months")).endswith("02.2028 1680,00 30,00 01.2028 8,40 —")
    # Each sum leads to rows that add up to it, and a single row's figure to its explanation.
    links = re.findall(r'<a class="(sum|figure)" href="([^"]+)">([^<]+)', part(own, "owing"))
    assert {kind for kind, _, _ in links} == {"sum", "figure"}
    for kind, address, figure in links:
        reached = page(console, address.replace("&amp;", "&"), "ZAVOD")
        assert figure in (part(reached, "sums", "p") if kind == "sum" else reached)
    answer = console.client("ZAVOD").get("/api/money?month=2028-02").json()
    assert [(p["side"], p["due"], p["total"]) for p in answer["payments"]] == [
        ("debtor", "2028-02-14", "1800.00"),
        ("debtor", "2028-03-21", "-120.00"),
        ("creditor", "2028-03-27", "30.00"),
    ]


def test_one_companys_case_opens_on_its_money_and_without_totals_every_surface_warns(
    console, tmp_path
):
    load(console, tmp_path / "own", peaks=PEAKS, market_totals=TOTALS)
    first = page(console, "/")
    assert "Деньги: ООО «Завод»" in first and "caveat partial" not in first
    # 26,000,000,000 × 50 ÷ 100,000.
    assert re.search(r"КОМ Остальной рынок \S+ 13000000,00", text_of(part(first, "owing")))

    load(console, tmp_path / "part", peaks=PEAKS, capacity_sales=SALES)
    for address in (
        *("/", "/?participant=ZAVOD", "/month?participant=ZAVOD", "/tables/debts"),
        *("/explain/debts/amount?k.creditor=TGK", "/compare?before=official@1&after=official"),
    ):
        warning = re.search(r'<p class="caveat partial".*?</p>', page(console, address))
        assert warning and not re.search("[a-z]{4}", text_of(warning[0])), address
    client = console.client("ZAVOD")
    assert 'class="mark"' in part(page(console, "/", "ZAVOD"), "totals", "dl")
    for answer in (
        client.get("/api/tables/debts").json(),
        client.get("/api/money").json()["payments"][0],
        client.get("/api/explanations/debts/amount?k.creditor=TGK").json(),
        client.get("/api/comparison?before=official@1&after=official").json(),
    ):
        assert answer["caveats"][0]["doubt"] == "partial"


def test_a_bill_that_rests_on_an_outside_rule_says_so_quietly(example):
    html = page(example, "/")
    assert '<p class="caveat">Примечание' in html and "caveat partial" not in html


def test_a_bids_income_is_shown(small):
    # OWNER-1 sells 760 MW in zone 1 at 190,000, for 12 months.
    assert "1732800000,00" in text_of(part(page(small, "/", "OWNER-1"), "auction", "dl"))
    assert "OWNER-1 1732800000,00" in text_of(part(page(small, "/"), "incomes"))


def test_a_case_with_no_money_lists_its_results(console, tmp_path):
    load(console, tmp_path / "case", settlement_months="month\n2028-01\n")
    assert "/tables/deadlines" in part(page(console, "/"), "results", "ul")
    assert "Сроки расчётов" in page(console, "/calculations")


@pytest.mark.parametrize(
    ("message", "told"),
    [
        ("is not defined in units", "такого кода нет в «{units}»"),
        ("there is no GEM 'units'", "нет ГЕМ 'units'"),
        ("units.csv holds this table too", "эта таблица есть и в units.csv"),
        (
            "repeats the key of row 2 (year=2028, unit=bids)",
            "повторяет ключ строки 2 («Год»=2028, «{unit}»=bids)",
        ),
    ],
)
def test_a_refusal_names_tables_and_columns_as_the_sheets_do(message, told):
    told = told.format(units=table("units").ru, unit=table("bids").column("unit").ru)
    assert Words("ru").problem(Problem(message, "bids")).message == told
