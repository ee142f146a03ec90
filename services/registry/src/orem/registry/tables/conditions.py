"""The terms on which GEMs and units take part in an auction."""

from orem.common.contracts.registry import (
    BID_PRICE,
    GEM_COLUMN,
    PARTICIPANT_COLUMN,
    UNIT_COLUMN,
    UNITS,
    YEAR_COLUMN,
)
from orem.common.tables.dates import DATE
from orem.common.tables.kinds import FLAG
from orem.common.tables.schema import Column, Table

GEM_CONDITIONS = Table(
    "gem_conditions",
    "Условия участия ГЕМ",
    "Conditions on a GEM's bids. A GEM without a row has none, and has the right to trade.",
    key=("year", "gem"),
    columns=(
        YEAR_COLUMN,
        GEM_COLUMN,
        Column(
            "price_taker_only",
            FLAG,
            "Только ценопринимание",
            "the antimonopoly cases",
            optional=True,
            default=False,
        ),
        Column("price_cap", BID_PRICE, "Предельная цена", optional=True),
        Column("trading_from", DATE, "Право торговли с", "blank: held already", optional=True),
        Column(
            "listed_plant_from",
            DATE,
            "Ввод по перечню",
            "commissioning date in Government order 2699-r",
            optional=True,
        ),
        Column(
            "under_modernisation",
            FLAG,
            "Модернизация в декабре",
            "the works include December of the delivery year",
            optional=True,
            default=False,
        ),
        Column(
            "must_run_refused", FLAG, "Отказ от вынужденного режима", optional=True, default=False
        ),
        Column(
            "renewables_all_year",
            FLAG,
            "ДПМ ВИЭ весь год",
            "for a contract that no other table shows",
            optional=True,
            default=False,
        ),
        Column(
            "unbuilt",
            FLAG,
            "Невведённое оборудование",
            "blank: true if a unit is commissioned after bids close",
            optional=True,
        ),
    ),
)

SUPPLIER_CONDITIONS = Table(
    "supplier_conditions",
    "Условия поставщиков",
    "Conditions on a supplier as a whole. A supplier without a row has none.",
    key=("year", "participant"),
    columns=(
        YEAR_COLUMN,
        PARTICIPANT_COLUMN,
        Column(
            "declined_dpm",
            FLAG,
            "Не заключил ДПМ",
            "old edition: it may only take the price",
            optional=True,
            default=False,
        ),
        Column(
            "petition_missing",
            FLAG,
            "Нет ходатайства в ФАС",
            "it owed the antimonopoly service a petition and sent none",
            optional=True,
            default=False,
        ),
        Column(
            "winding_up",
            FLAG,
            "Реорганизация или банкротство",
            "in reorganisation, liquidation or bankruptcy, so no guarantor",
            optional=True,
            default=False,
        ),
    ),
)


TURBINE_REPLACEMENTS = Table(
    "turbine_replacements",
    "Замена турбин",
    "Proof that a turbine's main parts were replaced, which changes its year (R6).",
    key=("unit", "received_on"),
    columns=(
        UNIT_COLUMN,
        Column("received_on", DATE, "Дата получения", "of the documents"),
        Column("turbine_year", UNITS.column("turbine_year").kind, "Год выпуска турбины"),
    ),
)
