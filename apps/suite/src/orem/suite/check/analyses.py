"""The analytical reports on balancing and day-ahead energy (S10), and the hours behind them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.money import exact, round_money, rounded
from orem.common.reports.headings import PART
from orem.common.reports.message import Message
from orem.common.reports.registers import Register
from orem.settlement.rules.energy.direct import S10
from orem.settlement.rules.energy.imbalance import S9
from orem.settlement.rules.energy.preliminary import S7, with_roubles
from orem.suite.check.hours import GtpMonth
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
)
from orem.suite.check.sums import check_sums

_LEAST_PRICE_PLACES, _MOST_PRICE_PLACES = 2, 9
_CONTRACTED = ("purchase_kwh", "commission_kwh", "purchase_cost", "commission_cost")

# A row's checks, by the field whose cell they are about.
Checked = dict[str, Check]


def check_analyses(registers: list[Register], months: list[GtpMonth], found: Findings) -> None:
    hourly = {(month.report.month, month.gtp): month for month in months}
    checked: dict[Entry, Checked] = {row: {} for row in entries(*registers)}
    sides: dict[GtpMonth, list[Entry]] = {}
    for row, own in checked.items():
        month = _hours_of(row, hourly)
        own |= _against_hours(row, month, found)
        if month and not month.flaw:
            sides.setdefault(month, []).append(row)
        elif row.register.layout.family == "balancing" or not _parts(row):
            _skip_correction(row, found)
        if _parts(row):
            own["correction"] = _check_parts(row, found)
    for month, rows in sides.items():
        _against_share(month, {row: checked[row] for row in rows}, found)
    for register in registers:
        own_rows = {row: own for row, own in checked.items() if row.register is register}
        places = _price_places(register)
        for row, own in own_rows.items():
            own["amount"] = _check_cost(row, own, found)
            _check_price(row, own, places, found)
        for name in ("correction", "amount", "price"):
            _doubt_our_reading([own[name] for own in own_rows.values() if name in own], found)
        check_sums(register, found)


def _price_places(register: Register) -> int:
    prices = (line.figures.get("price", ZERO) for line in register.lines)
    places = max(-int(price.as_tuple().exponent) for price in prices)
    return min(max(places, _LEAST_PRICE_PLACES), _MOST_PRICE_PLACES)


def _doubt_our_reading(checks: list[Check], found: Findings) -> None:
    """No real file has confirmed what these columns mean, and a fault is seldom in every row."""
    if len(checks) < ENOUGH_FOR_A_PATTERN or not all(check.differs for check in checks):
        return
    assert checks[0].cell
    why = Message(
        "no row of «{heading}» is as we work it out; the column may mean something else",
        heading=checks[0].cell.heading,
    )
    found.notice(checks[0].cell.report, why)
    doubted = set(map(id, checks))
    found.checks[:] = (
        replace(check, verdict=Verdict.NOT_CHECKED, reason=why) if id(check) in doubted else check
        for check in found.checks
    )


def _is_claim(row: Entry) -> bool:
    return row.register.layout.name.endswith("claims")


def _parts(row: Entry) -> list[str]:
    return [name for name in row.register.header.columns if name.startswith(PART)]


def _hours_of(row: Entry, hourly: Mapping[tuple[date, str], GtpMonth]) -> GtpMonth | None:
    register = row.register
    if register.layout.family != "balancing" or register.days:
        return None
    return hourly.get((register.month, row.line.text("gtp")))


def _against_hours(row: Entry, month: GtpMonth | None, found: Findings) -> Checked:
    edition, cell = S7.on(row.register.month), row.cell("preliminary")
    if month is None or month.flaw or month.role is None:
        why = Message("the hourly volumes and costs behind it are not among these reports")
        why = (month.flaw or month.by_letter) if month else why
        found.skip(row.subject, "preliminary", cell, edition, why)
        return {}
    sold, position = _is_claim(row), with_roubles(month.position)
    amount = round_money(position.claim if sold else position.obligation)
    hours = month.traced("claim" if sold else "obligation")
    traces = {
        "volume": replace(
            month.traced("sold_mwh" if sold else "bought_mwh"), decided=month.by_letter
        ),
        "preliminary": Step(
            Message("preliminary cost"), amount, edition, (hours,), decided=month.by_letter
        ),
    }
    has_differed = any(c.differs for c in found.checks if c.subject == month.subject)
    checks = {}
    for name, trace in traces.items():
        reason, verdict = Message("worked out from the hours; {role}", role=month.by_letter), None
        if trace.value != row[name] and any(month.sums[each] for each in _CONTRACTED):
            reason = Message("it is not known how the hourly report's contracts enter it")
            verdict = Verdict.NOT_CHECKED
        elif trace.value != row[name] and has_differed:
            reason = Message("the hourly report differs for this GTP, and may be the cause")
            verdict = Verdict.NOT_CHECKED
        checks[name] = found.add(row.subject, name, row.cell(name), trace, reason, verdict)
    return checks


def _skip_correction(row: Entry, found: Findings) -> None:
    why = Message("it rests on the whole market's figures")
    found.skip(row.subject, "correction", row.cell("correction"), S9.on(row.register.month), why)


def _against_share(month: GtpMonth, rows: dict[Entry, Checked], found: Findings) -> None:
    """What the claim gains less what the obligation gains is the share of the imbalance."""
    share, position = month.printed("imbalance_share"), month.position
    traded = {False: position.bought_mwh, True: position.sold_mwh}
    is_whole = {sold for sold in traded if traded[sold]} <= {_is_claim(row) for row in rows}
    is_doubted = any(
        check.differs and check.subject == month.subject and check.figure == "imbalance_share"
        for check in found.checks
    )
    if not (share and isinstance(share.value, Decimal) and month.role and is_whole) or is_doubted:
        for row in rows:
            _skip_correction(row, found)
        return
    # A row whose own sum fails is the likelier to hold the fault.
    row, *others = sorted(rows, key=lambda r: r["preliminary"] + r["correction"] == r["amount"])
    rest = sum((o["correction"] * (1 if _is_claim(o) else -1) for o in others), ZERO)
    ours = (share.value - rest) * (1 if _is_claim(row) else -1) + 0
    formula = Message(
        "the claim's correction − the obligation's = the hourly report's share of the imbalance"
    )
    terms = (share, *(other.cell("correction") for other in others))
    trace = Step(Message("correction"), ours, S9.on(month.report.month), terms, "place", formula)
    cell, theirs = row.cell("correction"), row["correction"]
    rows[row]["correction"] = found.add(
        row.subject, "correction", cell, trace, formula, None, theirs
    )


def _check_parts(row: Entry, found: Findings) -> Check:
    formula, parts = Message("the sum of its parts"), _parts(row)
    ours = round_money(sum(row.line.figures.get(name, ZERO) for name in parts))
    edition, cell = S10.on(row.register.month), row.cell("correction")
    trace = Step(Message("correction"), ours, edition, row.cells(*parts), formula=formula)
    return found.add(row.subject, "correction", cell, trace, formula, theirs=row["correction"])


def _terms(row: Entry, own: Checked, name: str) -> list[tuple[Decimal, Step | Printed]]:
    """The printed figure, and ours if that differs."""
    terms: list[tuple[Decimal, Step | Printed]] = [(row[name], row.cell(name))]
    if (check := own.get(name)) and check.differs and check.ours is not None:
        terms.append((check.ours, check.trace))
    return terms


def _check_cost(row: Entry, own: Checked, found: Findings) -> Check:
    formula, edition = Message("the preliminary cost + the correction"), S10.on(row.register.month)
    traces = [
        Step(Message("cost"), first + second, edition, (one, other), formula=formula)
        for first, one in _terms(row, own, "preliminary")
        for second, other in _terms(row, own, "correction")
    ]
    trace = next((each for each in traces if each.value == row["amount"]), traces[0])
    return found.add(row.subject, "cost", row.cell("amount"), trace, formula)


def _check_price(row: Entry, own: Checked, places: int, found: Findings) -> None:
    """To as many places as its column has. Without a unit it may be for a kWh or a MWh."""
    edition, price = S10.on(row.register.month), row.get("price")
    if price is None or not row["volume"]:
        return
    heading = row.register.header.headings["price"].whole
    scales = [1000] if "мвт" in heading else [1] if "квт" in heading else [1, 1000]
    amounts = [*_terms(row, own, "amount"), *_terms(row, own, "preliminary")]
    quotients: list[tuple[Fraction, tuple[Step | Printed, ...]]] = [
        (exact(amount) * scale / exact(volume), (above, below))
        for amount, above in amounts
        for volume, below in _terms(row, own, "volume")
        for scale in scales
        if volume
    ]
    theirs = rounded(price, places)
    fitting = [each for each in quotients if rounded(each[0], places) == theirs]
    nearest = min(quotients[: len(scales)], key=lambda each: abs(each[0] - exact(price)))
    unrounded, terms = fitting[0] if fitting else nearest
    ours = rounded(unrounded, places)
    trace = Step(Message("price"), ours, edition, terms, "price", unrounded=unrounded)
    reason = Message("the cost ÷ the volume")
    own["price"] = found.add(row.subject, "price", row.cell("price"), trace, reason, theirs=theirs)
