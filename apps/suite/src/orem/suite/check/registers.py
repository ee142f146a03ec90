"""The capacity registers of one month and one kind of contract: cost, price, VAT and dates."""

from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal

from orem.common.calendar import Calendar
from orem.common.money import round_money
from orem.common.reports.message import Message, Month
from orem.common.reports.registers import Register
from orem.settlement.rules.capacity.auction_payment import S6
from orem.settlement.rules.capacity.dpm import S4, cost
from orem.settlement.rules.payments.dates import Due, advance_dates, final_date
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.vat import vat, vat_percent
from orem.suite.check.advances import check_advances
from orem.suite.check.model import (
    ENOUGH_FOR_A_PATTERN,
    ZERO,
    Check,
    Entry,
    Findings,
    Printed,
    Step,
    Verdict,
    entries,
    subject_of,
)
from orem.suite.check.sums import check_sums

_HALF_MW, _HALF_KOPECK = Decimal("0.0005"), Decimal("0.005")


def check_registers(registers: list[Register], found: Findings) -> dict[Entry, Check]:
    """Returns the check of each row's amount."""
    finals = entries(*(each for each in registers if each.layout.stage == "final"))
    coarse = {each for each in registers if each.half is None and _is_printed_rounded(each)}
    amounts = {row: _check_cost(row, row.register in coarse, found) for row in finals}
    sound = [row for row in finals if amounts[row].verdict is Verdict.AGREES and row["volume"]]
    advances = [each for each in registers if each.layout.stage == "advance"]
    amounts |= check_advances(advances, _check_prices(sound, found), found)
    taxed = {row.line.seller for row in amounts if row["vat"]} - {""}
    for row, amount in amounts.items():
        _check_tax(row, amount, row.line.seller in taxed, found)
        if row["penalty"]:
            why = Message("a penalty's volume and factor are not in the register")
            found.skip(row.subject, "penalty", row.cell("penalty"), S4.on(row.register.month), why)
    for register in registers:
        _check_dates(register, found)
        check_sums(register, found)
    return amounts


def due_of(register: Register) -> Due:
    if register.half:
        return advance_dates(register.month, Calendar())[register.half - 1]
    return final_date(register.month, Calendar())


def _is_off_by_rounding(row: Entry) -> bool:
    """Whether the cost is off by no more than the terms' last printed places can hide."""
    gap = abs(round_money(cost(row["volume"], row["price"])) - row["amount"])
    return 0 < gap <= abs(row["price"]) * _HALF_MW + (abs(row["volume"]) + 1) * _HALF_KOPECK


def _is_printed_rounded(register: Register) -> bool:
    """A fault is seldom so small in most rows."""
    count = sum(map(_is_off_by_rounding, entries(register)))
    return count >= ENOUGH_FOR_A_PATTERN and 2 * count > len(register.lines)


def _check_cost(row: Entry, is_coarse: bool, found: Findings) -> Check:
    is_auction = row.register.layout.family == "auction"
    edition, cell = (S6 if is_auction else S4).on(row.register.month), row.cell("amount")
    volume, price = row.get("volume"), row.get("price")
    if volume is None or (price is None and volume):
        why = Message("its volume or its price is blank")
        return found.skip(row.subject, "cost", cell, edition, why, *row.cells("volume", "price"))
    unrounded, terms = cost(volume, price or 0), row.cells("volume", "price")
    part = None if is_auction else "cost"
    trace = Step(Message("cost"), round_money(unrounded), edition, terms, part, unrounded=unrounded)
    if is_coarse and _is_off_by_rounding(row):
        why = Message("most rows' costs fit only if their volumes or prices are printed rounded")
        return found.add(row.subject, "cost", cell, trace, why, Verdict.NOT_CHECKED)
    reason = Message("{volume} MW × {price} roubles", volume=volume, price=price or ZERO)
    return found.add(row.subject, "cost", cell, trace, reason)


def _check_prices(rows: list[Entry], found: Findings) -> dict[str, Entry]:
    """A row at the price that most rows of each seller's GTP have."""
    groups: dict[str, list[Entry]] = defaultdict(list)
    for row in rows:
        groups[row.line.text("seller_gtp")].append(row)
    groups.pop("", None)
    usual = {}
    for gtp, group in groups.items():
        ((price, count),) = Counter(row["price"] for row in group).most_common(1)
        edition, same = S4.on(group[0].register.month), [r for r in group if r["price"] == price]
        if 2 * count <= len(group):
            why = Message("the rows of {gtp} have different prices, and no usual one", gtp=gtp)
            for row in group:
                found.skip(row.subject, "price", row.cell("price"), edition, why)
            continue
        if price > 0:
            usual[gtp] = same[0]
        formula = Message("the price that most rows of the seller's GTP have")
        cells = tuple(row.cell("price") for row in same)
        trace = Step(Message("price"), price, edition, cells, "price", formula)
        reason = Message("{count} other rows of {gtp} have another price", count=count, gtp=gtp)
        for row in group:
            if row["price"] != price:
                found.add(row.subject, "price", row.cell("price"), trace, reason)
    return usual


def _check_tax(row: Entry, amount: Check, is_taxed: bool, found: Findings) -> None:
    """Each against its printed terms; or against ours, if a term differs and explains it."""
    month, subject, total = row.register.month, row.subject, row.cell("total")
    edition = S15.on(month)
    bases: list[Step | Printed] = [row.cell("amount"), *[amount.trace] * amount.differs]
    rate = Message(
        "{percent}%, the rate for {month}", percent=vat_percent(month), month=Month(month)
    )
    taxes = [
        Step(Message("VAT"), vat(_value(base), month), edition, (base,), "vat", decided=rate)
        for base in bases
        if base.value is not None
    ]
    is_untaxed = (
        row.get("vat") is None and row["amount"] and total.value in [b.value for b in bases]
    )
    bankrupt = Message("no VAT is charged, which is right only if the seller is bankrupt")
    parts: list[Step | Printed] = [*taxes]
    if row.register.has("vat"):
        cell = row.cell("vat")
        tax = next((each for each in taxes if each.value == row["vat"]), taxes[0])
        if is_untaxed and not is_taxed:
            found.skip(subject, "vat", cell, edition, bankrupt)
        elif is_untaxed:
            reason = Message("is blank as for a bankrupt, but this seller's other rows have VAT")
            found.add(subject, "vat", cell, tax, reason, theirs=ZERO)
        else:
            reason = _unless_ours(rate, tax is not taxes[0])
            found.add(subject, "vat", cell, tax, reason, theirs=row["vat"])
        parts = [cell, *[tax] * found.checks[-1].differs]
    elif is_untaxed and not is_taxed:
        found.skip(subject, "total", total, edition, bankrupt)
        return
    formula = Message("the amount without VAT + its VAT")
    sums = [
        Step(Message("total"), _value(base) + _value(part), edition, (base, part), "vat", formula)
        for base in bases
        for part in parts
    ]
    ours = next((each for each in sums if each.value == row["total"]), sums[0])
    reason = _unless_ours(formula, ours is not sums[0])
    found.add(subject, "total", total, ours, reason, theirs=row["total"])


def _value(term: Step | Printed) -> Decimal:
    return term.value if isinstance(term.value, Decimal) else ZERO


def _unless_ours(reason: Message, is_from_ours: bool) -> Message:
    return Message("follows from our figure for the term that differs") if is_from_ours else reason


def _check_dates(register: Register, found: Findings) -> None:
    """A register prints the day that the clause names, even a day off; the next working day is
    right too. Days count from the start of the month in which the payment is due."""
    by_date = defaultdict(list)
    for row in entries(register):
        if row.line.due:
            by_date[row.line.due].append(row)
    for printed, rows in by_date.items():
        due = due_of(register)
        right = due.day if printed == due.day else due.named
        theirs, ours = (Decimal((day - due.named).days + due.named.day) for day in (printed, right))
        reason = Message(
            "the date printed is {printed}, and the rule's is {right}; rows: {count}",
            printed=printed,
            right=right,
            count=len(rows),
        )
        cell = rows[0].cell("due")
        trace = Step(Message("day of payment"), ours, due.edition, (cell,), decided=reason)
        about = rows[0].subject if len(rows) == 1 < len(register.lines) else subject_of(register)
        detail = about.detail if printed == right else f"{about.detail} {printed}"
        found.add(replace(about, detail=detail), "payment_day", cell, trace, reason, theirs=theirs)
