"""The payment cycle's tables and events, as other services and systems see them."""

from datetime import date
from decimal import Decimal

from orem.common.contracts.base import Fact
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import CODE, TEXT, Choice
from orem.common.tables.numbers import COUNT
from orem.common.tables.schema import Column, Table

CONTRACT_KIND = Choice(
    {
        "auction_capacity": ("КОМ",),
        "auction_grid_loss": ("КОМ, потери",),
        "auction_inter_zone": ("КОМ, между ценовыми зонами",),
        "new_generation": ("КОМ НГО",),
        "must_run": ("вынужденный режим",),
        "dpm": ("ДПМ",),
        "new_nuclear_hydro": ("новые АЭС/ГЭС",),
        "renewable": ("ДПМ ВИЭ",),
        "waste": ("ДПМ ТБО",),
        "regulated": ("РД",),
        "day_ahead_direct": ("РСВ, договор с банкротом",),
        "balancing_direct": ("БР, договор с банкротом",),
        "surety": ("поручительство",),
    }
)
CONTRACT_COLUMNS = (
    Column("contract", CODE, "Номер договора"),
    Column("kind", CONTRACT_KIND, "Вид договора"),
    Column("seller", CODE, "Продавец", "or the guarantor", refers="participants.participant"),
    Column("buyer", CODE, "Покупатель", refers="participants.participant"),
    Column("signed_on", DATE, "Дата договора"),
)
_MONTH = Column("month", MONTH, "Месяц")

SETTLEMENT_MONTHS = Table(
    "settlement_months",
    "Расчётные месяцы",
    "The months of supply for which to list deadlines, forms and contracts.",
    key=("month",),
    columns=(_MONTH,),
)

CONTRACT_REGISTER = Table(
    "contract_register",
    "Реестр договоров",
    "The contracts in force in a month, as each party is told of them (R10).",
    key=("month", "contract"),
    columns=(
        _MONTH,
        *CONTRACT_COLUMNS,
        Column(
            "status",
            Choice(
                {
                    "new": ("заключён",),
                    "in_force": ("действует",),
                    "amended": ("изменён",),
                    "terminated": ("расторгнут",),
                }
            ),
            "Состояние",
            "what happened to it in the month",
        ),
        Column("amendments", COUNT, "Число изменений", optional=True, default=0),
        Column("amended_on", DATE, "Последнее изменение", optional=True),
    ),
    result=True,
    source="market_contracts and settlement_months",
)

FORM_CATALOGUE = Table(
    "form_catalogue",
    "Каталог форм",
    "The electronic forms in force on a month's first day (R10).",
    key=("month", "code", "title"),
    columns=(
        _MONTH,
        Column("code", CODE, "Код формы"),
        Column("title", TEXT, "Наименование формы"),
        Column("basis", TEXT, "Основание предоставления"),
        Column("format", CODE, "Формат"),
        Column("sender", TEXT, "Отправитель"),
        Column("receiver", TEXT, "Получатель"),
        Column("signature_oid", CODE, "Область применения ЭП", "blank: unsigned", optional=True),
        Column("retention", TEXT, "Срок хранения"),
    ),
    result=True,
    source="settlement_months",
)


class BankruptsRegisterPublished(Fact):
    """How many participants are bankrupt for a month of supply."""

    owner = "registry"
    identity = ("month",)

    month: date
    bankrupts: int


class ContractRegisterPublished(Fact):
    """One party's contracts in a month, and what happened to them in it."""

    owner = "registry"
    identity = ("month", "participant")
    private = True

    month: date
    participant: str
    contracts: int
    new: int
    amended: int
    terminated: int


class FormCataloguePublished(Fact):
    """The electronic forms of a month."""

    owner = "registry"
    identity = ("month",)

    month: date
    forms: int


class PaymentRegisterFormed(Fact):
    """One working day's payments."""

    owner = "settlement"
    identity = ("day",)

    day: date
    payments: int
    paid: Decimal


class LedgerPosted(Fact):
    """Entries were added for a month of supply. Their credits equal their debits."""

    owner = "settlement"
    identity = ("month", "posting")

    month: date
    posting: int
    entries: int
    corrections: int
    debits: Decimal


class StatementIssued(Fact):
    """How one participant stands for a month of supply, VAT included."""

    owner = "settlement"
    identity = ("month", "participant")
    private = True

    month: date
    participant: str
    owed: Decimal
    paid: Decimal
    outstanding: Decimal
    claimed: Decimal
    received: Decimal
    awaited: Decimal
    interest_owed: Decimal
    interest_claimed: Decimal
    # Of all earlier months of supply, and then with this one's. Absent from events of format 1.
    opening_outstanding: Decimal | None = None
    closing_outstanding: Decimal | None = None
    opening_awaited: Decimal | None = None
    closing_awaited: Decimal | None = None
