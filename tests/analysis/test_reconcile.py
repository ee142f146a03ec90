import json

import pytest

from orem.suite.run import run_case
from tests.support import CASES, orem


@pytest.fixture(scope="module")
def reconciled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reconcile")
    run_case(CASES / "auction-by-hand", folder / "out")

    def run(table, text, *options):
        (folder / "theirs.csv").write_bytes(text.encode("cp1251"))
        return orem(
            "reconcile", "--out", folder / "out", table, folder / "theirs.csv", "--json", *options
        )

    return run


def test_discrepancies_come_largest_first_with_the_reconstructed_rules(reconciled):
    text = "Год;Ценовая зона;Цена;supply_mw\n2028;1;190 000,01;1060\n2028;2;269 000;\n2029;1;5;0"
    found = json.loads(reconciled("auction_zones", text).stdout)
    rows = [(d["key"]["year"], d["key"]["zone"], d["difference"]) for d in found["discrepancies"]]
    assert rows == [("2028", "2", "-1000.00"), ("2029", "1", "5.00"), ("2028", "1", "0.01")]
    first, absent, last = found["discrepancies"]
    assert "the demand line sets the price" in first["explanation"]
    assert first["reconstructed"] == last["reconstructed"] == ["A5", "A6"]
    assert absent["explanation"] == "we have no such row"


def test_rows_that_the_file_lacks_count_only_if_it_is_complete(reconciled):
    text = "year,gem,offered_mw\n2028,A,61"
    found = json.loads(reconciled("auction_gems", text).stdout)
    assert ([d["reconstructed"] for d in found["discrepancies"]], found["rows_only_ours"]) == (
        [[]],
        7,
    )
    assert (
        len(json.loads(reconciled("auction_gems", text, "--complete").stdout)["discrepancies"]) == 8
    )


def test_a_file_with_no_figure_is_refused_rather_than_found_to_agree(reconciled):
    done = reconciled("auction_zones", "year,zone,prise\n2028,1,5")
    assert (done.returncode, "did you mean 'price'" in done.stderr) == (2, True)


def test_the_operators_headings_are_guessed_then_mapped_and_remembered_in_the_folder(reconciled):
    text = "Зона;Цена КОМ, руб./кВт\n1;190,5\n2;270"
    refused = reconciled("auction_zones", text)
    assert refused.returncode == 2
    assert "--map 'zone=Зона' --map 'price=Цена КОМ, руб./кВт'" in refused.stderr
    for options in (("--map", "Ценовая зона=Зона", "--map", "price=Цена КОМ, руб./кВт"), ()):
        done = reconciled("auction_zones", text, *options)
        assert [d["difference"] for d in json.loads(done.stdout)["discrepancies"]] == ["500.00"]
        assert "every row is taken as 2028" in done.stderr
