"""Each month's money by payment date, by seller and by contract, for the page and the workbook."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from orem.common.calendar import Calendar
from orem.common.reports.message import Message, Month
from orem.common.reports.registers import Register
from orem.settlement.rules.payments.dates import advance_dates, final_date
from orem.suite.check.accounts import FINAL, FIRST, SECOND, Account, Money
from orem.suite.check.checking import Checked
from orem.suite.check.model import ZERO, entries

FAMILIES = {
    "dpm": Message("DPM"),
    "nuclear_hydro": Message("Nuclear and hydro"),
    "renewables": Message("Renewables"),
    "auction": Message("Auction (КОМ)"),
    "must_run": Message("Must-run"),
}
_AMOUNTS = (
    Message("First advance"),
    Message("Second advance"),
    Message("The month's cost"),
    Message("Due on the 21st"),
    Message("Due on the 21st, with VAT"),
    Message("Cost above ours"),
)
_REFUSED = Message("A report was refused, and its figures are not here.")
_INCOMPLETE = Message("— is not known, and * is incomplete: a register or a row is missing.")


@dataclass(frozen=True)
class Incomplete:
    """A sum of only those terms that are known."""

    value: Decimal


Figure = Decimal | Incomplete | None
Value = Figure | str | date


@dataclass(frozen=True)
class Grid:
    """The columns from `figures_from` on hold figures. `strong` has the rows that are sums."""

    title: Message
    scope: Message
    note: Message
    headings: tuple[Message, ...]
    figures_from: int
    rows: list[tuple[Value, ...]]
    strong: tuple[int, ...] = ()
    is_short: bool = False  # a report that may belong here was refused

    @property
    def notes(self) -> list[Message]:
        figures = (value for row in self.rows for value in row[self.figures_from :])
        has_gaps = not all(isinstance(value, Decimal) for value in figures)
        return [*[_REFUSED] * self.is_short, self.note, *[_INCOMPLETE] * has_gaps]


def totals_of(checked: Checked) -> list[Grid]:
    accounts: dict[tuple[date, str], list[Account]] = defaultdict(list)
    codes = {report.participant for report in checked.reading.reports} - {""}
    for account in checked.accounts:
        # The auction's registers name the buyer only in their contracts' numbers, if at all.
        named = [code for code in codes if code in account.contract and code != account.seller]
        buyer = account.participant or (named[0] if len(named) == 1 else "")
        accounts[account.month, buyer].append(account)
    grids: list[Grid] = []
    for (month, buyer), listed in sorted(accounts.items()):
        scope = _scope(month, buyer)
        grids += [_by_date(month, scope, listed), *_by_party(scope, listed)]
    is_short = any(receipt.fate == "refused" for receipt in checked.reading.receipts)
    return [replace(grid, is_short=is_short) for grid in (*grids, *_energy(checked))]


def _scope(month: date, participant: str) -> Message:
    if participant:
        return Message("{month}, {participant}", month=Month(month), participant=participant)
    return Message("{month}", month=Month(month))


def _sum(values: Iterable[Decimal | None]) -> Figure:
    listed = list(values)
    known = [value for value in listed if value is not None]
    total = sum(known, ZERO)
    return total if len(known) == len(listed) else Incomplete(total) if known else None


def _money(sums: list[Money | None]) -> tuple[Figure, ...]:
    return tuple(
        _sum(getattr(each, name) if each else None for each in sums)
        for name in ("amount", "vat", "total")
    )


def _by_date(month: date, scope: Message, accounts: list[Account]) -> Grid:
    calendar = Calendar()
    dues = (*advance_dates(month, calendar), final_date(month, calendar))
    kinds = (Message("First advance"), Message("Second advance"), Message("Final payment"))
    families = sorted({account.family for account in accounts})
    rows: list[tuple[Value, ...]] = []
    strong = []
    for due, kind, stage in zip(dues, kinds, (FIRST, SECOND, FINAL), strict=True):
        paid = [(a.family, a.paid.get(stage) if stage else a.true_up) for a in accounts]
        for family in families:
            sums = _money([money for each, money in paid if each == family])
            rows.append((due.day, kind, FAMILIES.get(family, family), *sums))
        if len(families) > 1:
            strong.append(len(rows))
            rows.append((due.day, kind, Message("In all"), *_money([m for _, m in paid])))
    headings = (
        *(Message("Payment date"), Message("Payment"), Message("Contracts")),
        *(Message("Without VAT"), Message("VAT"), Message("With VAT")),
    )
    note = Message(
        "Roubles, as printed. The final payment is the month's cost less both advances; a negative "
        "one is a refund. A date on a day off is moved to the next working day."
    )
    return Grid(Message("By payment date"), scope, note, headings, 3, rows, tuple(strong))


def _amounts(accounts: list[Account]) -> tuple[Figure, ...]:
    paid = (_money([a.paid.get(stage) for a in accounts])[0] for stage in (FIRST, SECOND, FINAL))
    due, _, with_vat = _money([account.true_up for account in accounts])
    return (*paid, due, with_vat, _sum(account.difference for account in accounts))


def _by_party(scope: Message, accounts: list[Account]) -> Iterator[Grid]:
    note = Message("Roubles, as printed; without VAT unless it is named.")
    names = {account.seller: account.seller_name for account in accounts if account.seller_name}

    def grid(title: Message, key: Callable[[Account], tuple[str, str]], *headings: Message) -> Grid:
        groups = defaultdict(list)
        for account in accounts:
            groups[key(account)].append(account)
        rows: list[tuple[Value, ...]] = [(*k, *_amounts(groups[k])) for k in sorted(groups)]
        rows.append((Message("In all"), "", *_amounts(accounts)))
        return Grid(title, scope, note, (*headings, *_AMOUNTS), 2, rows, (len(rows) - 1,))

    yield grid(
        Message("By seller"),
        lambda account: (account.seller, names.get(account.seller, "")),
        *(Message("Seller"), Message("Name")),
    )
    yield grid(
        Message("By contract"),
        lambda account: (account.contract, account.seller),
        *(Message("Contract"), Message("Seller")),
    )


def _energy(checked: Checked) -> Iterator[Grid]:
    """An obligation is positive, and a claim negative."""
    rows: dict[tuple[date, str], list[tuple[Value, ...]]] = defaultdict(list)
    for month in checked.gtps:
        cells = (month.printed(name) for name in ("preliminary", "imbalance_share"))
        cost, share = (c.value if c and isinstance(c.value, Decimal) else None for c in cells)
        raised = None if share is None else ZERO - share
        whole = None if cost is None or raised is None else cost + raised
        report = month.report
        label = Message(report.header.layout.label)
        rows[report.month, report.participant].append((label, month.gtp, cost, raised, whole))
    for register in checked.reading.reports:
        if isinstance(register, Register) and register.layout.stage == "analysis":
            sign = -1 if register.layout.name.endswith("claims") else 1
            for row in entries(register) if not register.days else ():
                figures = [ZERO + sign * row[n] for n in ("preliminary", "correction", "amount")]
                named: tuple[Value, ...] = (
                    Message(register.layout.label),
                    row.line.text("gtp"),
                    *figures,
                )
                rows[register.month, register.participant].append(named)
    headings = (
        *(Message("Report"), Message("GTP")),
        *(Message("Preliminary cost"), Message("Correction"), Message("Cost")),
    )
    note = Message(
        "Roubles without VAT. An obligation is positive and a claim negative; a deficit's share, "
        "printed negative, raises the cost. The hourly and balancing reports tell of the "
        "same money."
    )
    for key, listed in sorted(rows.items()):
        yield Grid(Message("Energy by GTP"), _scope(*key), note, headings, 2, listed)
