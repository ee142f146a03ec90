import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest
from lxml import etree
from python_calamine import CalamineWorkbook

from orem.suite.registers import xlsx
from orem.suite.registers.document import Document
from orem.suite.registers.export import file_name, write
from tests.support import CASES, orem, read_rows

ROWS = pl.DataFrame(
    {
        "month": [date(2028, 1, 1)] * 2,
        "buyer": ["=1+1", "007 <b>&"],
        "due": [date(2028, 1, 14), None],
        "amount": [Decimal("1234567.89"), Decimal("12345678901234567.89")],
        "paid": [True, False],
    }
)
HEADINGS = dict(
    zip(ROWS.columns, ["Месяц", "Покупатель", "Срок", "Сумма", "Оплачено"], strict=True)
)
DOCUMENT = Document("FORM", "Реестр", ROWS, HEADINGS, date(2028, 1, 1))


def written(document, file_format):
    target = io.BytesIO()
    write(document, file_format, target)
    return target.getvalue()


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [book.get_sheet_by_name(name).to_python()[3:] for name in book.sheet_names]


@pytest.fixture(scope="module")
def auction(tmp_path_factory):
    out = tmp_path_factory.mktemp("auction")
    assert orem("run", CASES / "auction-by-hand", "--out", out).returncode == 0
    return out


def test_a_workbook_has_number_and_date_cells_and_text_stays_text():
    content = written(DOCUMENT, "xlsx")
    [[header, first, second]] = sheets(content)
    assert header == list(HEADINGS.values())
    assert first == [date(2028, 1, 1), "=1+1", date(2028, 1, 14), 1234567.89, True]
    # Excel keeps 15 digits, so a longer number is written whole, as text.
    assert second[1:4] == ["007 <b>&", "", "12345678901234567.89"]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_rows_past_a_sheets_end_go_to_the_next_sheet(monkeypatch):
    monkeypatch.setattr(xlsx, "_SHEET_ROWS", 1)
    assert [rows[1][1] for rows in sheets(written(DOCUMENT, "xlsx"))] == ["=1+1", "007 <b>&"]


def test_xml_holds_exact_figures_and_leaves_blanks_out():
    root = etree.fromstring(written(DOCUMENT, "xml"))
    assert (root.get("code"), root.get("month")) == ("FORM", "2028-01")
    assert {cell.tag: cell.text for cell in root.findall("row")[1]} == {
        "month": "2028-01",
        "buyer": "007 <b>&",
        "amount": "12345678901234567.89",
        "paid": "false",
    }


def test_a_time_keeps_its_seconds():
    rows = pl.DataFrame({"at": [datetime(2024, 7, 30, 10, 5, 7)]})
    document = Document("T", "т", rows, {"at": "Время"})
    assert sheets(written(document, "xlsx"))[0][1] == [datetime(2024, 7, 30, 10, 5, 7)]


def test_a_participants_code_names_no_folder():
    document = Document("FORM", "т", ROWS, HEADINGS, participant="../ТГК 1")
    assert file_name(document, "xml") == "FORM_..%2FТГК%201.xml"


def test_an_exported_table_reconciles_with_its_run(auction, tmp_path):
    assert orem("export", "auction_volumes", "--out", auction, "--to", tmp_path).returncode == 0
    file = tmp_path / "auction_volumes.xlsx"
    assert len(sheets(file.read_bytes())[0]) == 1 + len(read_rows(auction / "auction_volumes.csv"))
    checked = orem("reconcile", "--out", auction, "auction_volumes", file)
    assert (checked.returncode, checked.stdout) == (0, "0 discrepancies in 480 figures.\n")


def test_a_participant_gets_only_its_own_rows(auction, tmp_path):
    units = read_rows(CASES / "auction-by-hand" / "units.csv")
    owner = units[0]["participant"]
    options = ("--out", auction, "--to", tmp_path, "--participant", owner, "--format", "xml")
    assert orem("export", "auction_gems", *options).returncode == 0
    gems = etree.parse(tmp_path / f"auction_gems_{owner}.xml").xpath("row/gem/text()")
    assert set(gems) == {unit["gem"] for unit in units if unit["participant"] == owner}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["auction_zone"], "did you mean 'auction_zones'"),
        (["DPMH_REESTR_AVANS_LIAB_PART_GEN"], "name the participant"),
        (["REESTR_DOG"], "no such rows"),
        (["--month", "13.2028"], "no such date"),
    ],
)
def test_a_register_that_cannot_be_made_is_refused(auction, tmp_path, arguments, message):
    refused = orem("export", *arguments, "--out", auction, "--to", tmp_path / "new")
    assert (refused.returncode, message in refused.stderr) == (2, True), refused
    assert not (tmp_path / "new").exists()


def test_every_form_of_the_example_is_written_under_its_code(example_run, tmp_path):
    done = orem("export", "--out", example_run / "out", "--to", tmp_path, "--format", "xml")
    assert done.returncode == 0, done.stderr
    assert sorted(file.name.removesuffix("_2028-01.xml") for file in tmp_path.iterdir()) == [
        *("11.4", "36-purchases", "36-sales", "36.5"),
        "DPMH_REESTR_AVANS_LIAB_XML",
        "DPMH_REESTR_FACT_LIAB_XML",
        "DPMH_REESTR_FINE_LIAB_XML",
        "DPMH_REESTR_FINE_LIMIT",
        "FRSTF_ATS_REPORT_PUBLIC_FSK",
        "REESTR_DOG",
    ]
    advances = etree.parse(tmp_path / "DPMH_REESTR_AVANS_LIAB_XML_2028-01.xml")
    assert advances.getroot().get("signature_oid") == "1.3.6.1.4.1.18545.1.2.1.7"
    objects = read_rows(example_run / "example" / "dpm_objects.csv")
    under_dpm = {row["object"] for row in objects if row["contract"] == "dpm"}
    assert advances.xpath("row/amount/text()") == [
        row["amount"]
        for row in read_rows(example_run / "out" / "dpm_payments.csv")
        if row["kind"] == "advance" and row["object"] in under_dpm
    ]


def test_form_36_5_has_its_printed_columns_and_a_buyer_gets_its_own_line(example_run, tmp_path):
    contract = read_rows(example_run / "out" / "direct_contracts.csv")[0]
    options = ("--out", example_run / "out", "--to", tmp_path, "--participant", contract["buyer"])
    assert orem("export", *options).returncode == 0
    [[header, line]] = sheets((tmp_path / f"36.5_2028-01_{contract['buyer']}.xlsx").read_bytes())
    assert (len(header), header[0], header[-1]) == (12, "№ п/п", "Стоимость (без НДС), руб.")
    assert (line[0], line[7], line[-1]) == (1, contract["buyer"], float(contract["amount"]))
    assert not list(tmp_path.glob("*_LIAB_XLS_*"))
    assert list(tmp_path.glob("DPMH_REESTR_AVANS_LIAB_PART_CON_*"))


def test_a_register_prints_one_page_wide_with_its_headings_and_caveats():
    rows = pl.DataFrame({f"c{n}": ["SELLER-0001"] for n in range(12)})
    document = Document(
        "X", "Реестр " * 60, rows, {n: n for n in rows.columns}, caveats=("Внимание",)
    )
    xlsx.write_xlsx(document, content := io.BytesIO())
    with zipfile.ZipFile(content) as book:
        sheet, names = (
            book.read(f"xl/{n}.xml").decode() for n in ("worksheets/sheet1", "workbook")
        )
    assert 'fitToPage="1"' in sheet and "Внимание" in sheet
    assert '<pageSetup paperSize="9" fitToHeight="0" orientation="landscape"/>' in sheet
    assert "Print_Titles" in names and "$4:$4" in names
