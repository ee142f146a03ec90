"""Advances against finals: what each contract leaves due on the 21st (S4)."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from orem.common.reports.message import Message, Month
from orem.common.reports.registers import Register
from orem.settlement.rules.capacity.dpm import S4
from orem.suite.check.model import ZERO, Check, Entry, Findings, Step, Verdict

FIRST, SECOND, FINAL = 1, 2, None
Stage = int | None


@dataclass(frozen=True)
class Money:
    amount: Decimal = ZERO
    vat: Decimal = ZERO
    total: Decimal = ZERO

    def __add__(self, other: "Money") -> "Money":
        return Money(self.amount + other.amount, self.vat + other.vat, self.total + other.total)

    def __neg__(self) -> "Money":
        return Money(-self.amount, -self.vat, -self.total)


@dataclass(frozen=True)
class Account:
    """A contract's month at one GTP, as printed. A stage that is not known is not in `paid`."""

    month: date
    participant: str
    family: str
    contract: str
    seller: str
    seller_name: str
    paid: dict[Stage, Money]
    true_up: Money | None
    difference: Decimal | None  # of the month's cost, theirs − ours


def settle(
    registers: list[Register], amounts: dict[Entry, Check], found: Findings
) -> list[Account]:
    """One month's registers under one kind of contract."""
    rows: dict[tuple[str, ...], dict[Stage, list[Entry]]] = defaultdict(dict)
    for row in amounts:
        rows[_key(row, registers)].setdefault(row.register.half, []).append(row)
    # Registers that share a contract are one buyer's, whether or not they name it.
    beside: dict[Register, set[Register]] = defaultdict(set)
    for stages in rows.values():
        linked = {row.register for listed in stages.values() for row in listed}
        for register in linked:
            beside[register] |= linked
    causes: dict[tuple[Register, Message], list[Entry]] = defaultdict(list)
    accounts = []
    for stages in rows.values():
        lead = stages.get(FINAL, next(iter(stages.values())))[0]
        present = {register.half for register in beside[lead.register]}
        paid = {stage: sum(map(_money, listed), Money()) for stage, listed in stages.items()}
        # A register lists only advances that are not 0.
        if FIRST not in paid and FIRST in present and paid.get(SECOND, Money()).amount * 100 <= 1:
            paid[FIRST] = Money()
        if SECOND not in paid and SECOND in present and not paid.get(FIRST, Money()).amount:
            paid[SECOND] = Money()
        true_up = None
        if why := _lacking(paid, present, lead.register.month):
            causes[lead.register, why].append(lead)
            if FINAL in present:
                found.skip(lead.subject, "true_up", None, S4.on(lead.register.month), why)
        else:
            true_up = paid[FINAL] + -paid[FIRST] + -paid[SECOND]
            _add_true_up(lead, stages, true_up, found)
        differences = [amounts[row].difference for row in stages.get(FINAL, ())]
        known = [each for each in differences if each is not None]
        named = (each.participant for each in (lead.register, *beside[lead.register]))
        accounts.append(
            Account(
                lead.register.month,
                lead.line.text("participant") or max(named),
                lead.register.layout.family,
                lead.line.text("contract"),
                lead.line.seller,
                lead.line.text("seller_name"),
                paid,
                true_up,
                sum(known, ZERO) if known and known == differences else None,
            )
        )
    for (register, why), leads in causes.items():
        # Advances alone are the usual state of a month that is not over.
        if any(each.half is FINAL for each in beside[register]) or len(leads) < len(register.lines):
            template = "{why}; rows: {count}"
            found.notice(register, Message(template, why=why, count=len(leads)), leads[0].line.row)
    return accounts


def _key(row: Entry, registers: list[Register]) -> tuple[str, ...]:
    """By the columns that all the registers have."""
    shared = (n for n in ("contract", "gtp", "seller_gtp") if all(r.has(n) for r in registers))
    zone = row.register.zone if all(each.zone for each in registers) else ""
    return (zone, *map(row.line.text, shared))


def _money(row: Entry) -> Money:
    tax = row["vat"] if row.register.has("vat") else row["total"] - row["amount"]
    return Money(row["amount"], tax, row["total"])


def _lacking(paid: dict[Stage, Money], present: set[Stage], month: date) -> Message | None:
    names = {
        FIRST: Message("the register of the first advance"),
        SECOND: Message("the register of the second advance"),
        FINAL: Message("the final register"),
    }
    lacking = [stage for stage in names if stage not in paid]
    if cut := [stage for stage in lacking if stage in present]:
        template = "{register} has no row for this contract; is it truncated?"
        return Message(template, register=names[cut[0]])
    if not lacking:
        return None
    both = Message("every advance register")
    return Message(
        "what is due on the 21st is not known: {register} for {month} is missing",
        register=both if lacking == [FIRST, SECOND] else names[lacking[0]],
        month=Month(month),
    )


def _add_true_up(
    lead: Entry, stages: dict[Stage, list[Entry]], due: Money, found: Findings
) -> None:
    listed = (row for stage in (FINAL, FIRST, SECOND) for row in stages.get(stage, ()))
    cells = tuple(row.cell("amount") for row in listed)
    trace = Step(
        Message("due on the 21st"), due.amount, S4.on(lead.register.month), cells, "true_up"
    )
    reason = Message(
        "worked out from the printed cost and advances; no report prints it to compare"
    )
    found.add(lead.subject, "true_up", None, trace, reason, Verdict.NOT_CHECKED)
