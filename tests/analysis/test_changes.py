"""What a change does to a case's tables."""

from datetime import date

import pytest

from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.errors import InputError
from orem.common.tables.case import read_case
from orem.suite import catalogue
from orem.suite.analysis.changes import (
    RetireUnit,
    SetBid,
    SetCells,
    SetParameter,
    UseEdition,
    changed_case,
)
from orem.suite.analysis.compare import compare
from tests.support import write_case


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    case = write_case(
        tmp_path_factory.mktemp("changes") / "case",
        "auction-by-hand",
        parameters="name,valid_from,value\nrefusal_factor,2019-01-01,0.2\nrefusal_factor,2026-01-01,0.4",
        key_rates="valid_from,percent\n2025-01-01,16",
        participants="participant,name\nOWNER-1,ПАО Свет\nOWNER-2,АО Тепло",
        gem_features="year,gem,importer,successor\n2028,A,true,B",
    )
    return read_case(case, catalogue.tables()).frames


def after(frames, change, table, column, **match):
    values = changed_case(frames, [change])[table].filter(True, **match)[column]
    kind = catalogue.table(table).column(column).kind
    return [None if value is None else kind.show(value) for value in values]


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        ("demand.price_1=250000 zone=1", ["250000.00", "300000.00"]),
        ("Спрос.Цена в точке 1=250 000,5 Ценовая зона=первая", ["250000.50", "300000.00"]),
        ("спрос.цена в точке 1 = +5 % год = 2028, ценовая зона = 2", ["200000.00", "315000.00"]),
        ("Спрос.price_1='−2,5 %' 'Объём спроса'=500", ["200000.00", "292500.00"]),
        # 200,000 × 1.000000025 = 200,000.005, and 300,000.0075: half goes away from zero.
        ("demand.price_1=+0.0000025%", ["200000.01", "300000.01"]),
        ("demand.price_1=+0.0000024%", ["200000.00", "300000.01"]),
    ],
)
def test_cells_are_named_in_either_language_and_changed_by_a_percentage(frames, text, prices):
    assert after(frames, SetCells.from_text(text), "demand", "price_1") == prices


def test_a_forms_parts_name_a_choice_and_a_participant_in_russian(frames):
    change = SetCells.from_parts("Единицы оборудования.КИУМ", "5%", "Участник=АО Тепло Тип=ГЭС")
    assert (change.table, change.column) == ("units", "load_factor")
    assert after(frames, change, "units", "load_factor", kind="hydro") == ["0.05"]
    assert set(after(frames, change, "units", "load_factor", kind="thermal")) == {None}


@pytest.mark.parametrize(
    ("text", "share", "rate"),
    [
        ("5%", "0.05", "5"),
        ("+5%", "0.21", "16.8"),
        ("+5 п.п.", "0.25", "21"),
        ("-5pp", "0.15", "11"),
    ],
)
def test_a_sign_tells_a_change_from_a_value_that_is_a_percentage(frames, text, share, rate):
    assert after(frames, SetParameter("refusal_factor", text), "parameters", "value")[0] == share
    (percent,) = changed_case(frames, [SetCells("key_rates", "percent", text)])["key_rates"][
        "percent"
    ]
    assert f"{percent.normalize():f}" == rate


def test_a_parameter_changes_from_a_date_on_by_its_russian_name(frames):
    (named,) = {p.ru for p in catalogue.rules()["S1"].parameters if p.name == "refusal_factor"}
    changed = changed_case(frames, [SetParameter(named, "+50%", date(2025, 3, 1))])["parameters"]
    values = {f"{day}": f"{value:.1f}" for day, value in changed["valid_from", "value"].rows()}
    assert values == {"2019-01-01": "0.2", "2025-03-01": "0.3", "2026-01-01": "0.6"}


def test_a_percentage_leaves_price_taking_bids_alone(frames):
    assert after(frames, SetBid("C", "+5%"), "bids", "price", unit="C-1") == ["199500.00"]
    every = SetCells("bids", "price", "-10%")
    assert after(frames, every, "bids", "price", unit="C-1") == ["171000.00"]
    assert changed_case(frames, [every])["bids"]["price"].null_count() > 0
    with pytest.raises(InputError, match="the bid takes the price"):
        changed_case(frames, [SetBid("C", "1"), SetBid("C", "+5%")])


def test_an_edition_goes_by_its_russian_name(frames):
    assert after(frames, UseEdition("прежняя", "А3"), "editions", "edition", rule="A3") == ["old"]


def test_a_retirement_on_a_day_shows_among_the_changed_inputs(frames):
    changed = changed_case(frames, [RetireUnit("B-1", date(2028, 7, 1))])["unit_changes"]
    (cell,) = compare(UNIT_CHANGES, UNIT_CHANGES.frame(), changed).listed()
    assert (cell.key["unit"], cell.after, cell.row) == ("B-1", "retirement", "added")
    with pytest.raises(InputError, match="not in service on 2028-07-02"):
        changed_case(frames, [RetireUnit("B-1", date(2028, 7, day)) for day in (1, 2)])


def test_a_removed_successor_leaves_its_forerunners_other_features(frames):
    features = changed_case(frames, [RetireUnit("B-1")])["gem_features"]
    assert features["gem", "importer", "successor"].rows() == [("A", True, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("demand.price_1=5%", "needs its sign"),
        ("demand.price_1=+5 п.п.", "only a share or a rate"),
        ("demand.price_1=-100%", "must be above 0"),
        ("demand.price_1=+много%", "is not a number"),
        ("demand.reserve_factor=+5%", "the cells are blank"),
        ("Спрос.Цена в точке=1", "did you mean 'Цена в точке"),
        ("Спрос.Цена в точке 1=1 Ценовая зна=1", "did you mean 'Ценовая зона'"),
        ("Спросы.Цена=1", "did you mean 'Спрос'"),
        ("demand.price_1=250000 zone=1 Ценовая зона=2", "only once"),
        ("demand=1", "must be 'TABLE.COLUMN"),
    ],
)
def test_a_change_that_cannot_be_read_is_refused(frames, text, message):
    with pytest.raises(InputError, match=message):
        changed_case(frames, [SetCells.from_text(text)])
