"""From files to verdicts."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from orem.common.errors import InputError, Problem
from orem.common.money import C2
from orem.common.reports.files import Source
from orem.common.reports.hourly import HourlyReport
from orem.common.reports.message import Message
from orem.common.reports.reading import Reading, Receipt, read_reports
from orem.common.reports.registers import Register
from orem.suite.check.accounts import Account, settle
from orem.suite.check.analyses import check_analyses
from orem.suite.check.deviations import check_deviations
from orem.suite.check.hours import GtpMonth
from orem.suite.check.model import Check, Findings, Step, Subject, Verdict
from orem.suite.check.registers import check_registers


@dataclass(frozen=True)
class Checked:
    """`checks` are in the order of their keys, which are all different."""

    reading: Reading
    checks: list[Check]
    notices: list[Problem]
    accounts: list[Account]
    gtps: list[GtpMonth]

    def having(self, verdict: Verdict) -> list[Check]:
        return [check for check in self.checks if check.verdict is verdict]


def check_reports(sources: Iterable[Source]) -> Checked:
    """Refuses only if no report can be read. Otherwise a refused one is a row `not_checked`."""
    reading = read_reports(sources)
    if not reading.reports:
        receipts = sorted(reading.receipts, key=lambda each: each.fate != "refused")
        problems = [problem for receipt in receipts for problem in receipt.problems]
        count = sum(receipt.count for receipt in receipts)
        raise InputError(problems or [Problem(Message("there are no files to check"))], count)
    found = Findings()
    gtps = check_deviations([r for r in reading.reports if isinstance(r, HourlyReport)], found)
    registers = [each for each in reading.reports if isinstance(each, Register)]
    check_analyses([each for each in registers if each.layout.stage == "analysis"], gtps, found)
    families: dict[tuple[date, str], list[Register]] = defaultdict(list)
    for register in (each for each in registers if each.layout.stage != "analysis"):
        families[register.month, register.layout.family].append(register)
    accounts = []
    for family in families.values():
        family.sort(key=lambda each: each.half or 0)
        accounts += settle(family, check_registers(family, found), found)
    for receipt in reading.receipts:
        if receipt.fate == "refused":
            _add_refusal(receipt, found)
    return Checked(reading, _keyed(found.checks), found.notices, accounts, gtps)


def _add_refusal(receipt: Receipt, found: Findings) -> None:
    name, label = (receipt.layout.name, receipt.layout.label) if receipt.layout else ("", "")
    why = Message(
        "the report {file} is refused: {why}", file=receipt.place, why=receipt.problems[0]
    )
    trace = Step(Message("our figure"), None, C2.on(date.max), formula=why)
    found.add(Subject(receipt.month, name, label), "report", None, trace, why, Verdict.NOT_CHECKED)


def _keyed(checks: list[Check]) -> list[Check]:
    """Where rows would share a key, the contract gains the seller's GTP, or at last a number."""

    def key(check: Check) -> tuple[str, ...]:
        return tuple(check.key.values())

    def marked(check: Check, mark: str) -> Check:
        contract = f"{check.subject.contract} {mark}".strip()
        return replace(check, subject=replace(check.subject, contract=contract))

    counts = Counter(map(key, checks))
    checks = [marked(c, c.subject.detail) if counts[key(c)] > 1 else c for c in checks]
    counts, seen = Counter(map(key, checks)), Counter[tuple[str, ...]]()
    for at, check in enumerate(checks):
        if counts[key(check)] > 1:
            seen[key(check)] += 1
            checks[at] = marked(check, f"#{seen[key(check)]}")
    return sorted(checks, key=key)
