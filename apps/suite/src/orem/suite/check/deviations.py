"""The hourly report: each hour's sums, the preliminary cost (S7) and the imbalance (S9)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import product

import polars as pl

from orem.common.money import C2, exact, round_money, rounded
from orem.common.reports.cells import words
from orem.common.reports.hourly import FIGURES, MONTHLY, HourlyReport
from orem.common.reports.message import Message
from orem.settlement.rules.energy.imbalance import EVERYONE, S8, S9
from orem.settlement.rules.energy.preliminary import S7
from orem.suite.check.fitting import Claim, Fit, Standing, fit, judged, undecided
from orem.suite.check.hours import GtpMonth, short
from orem.suite.check.model import ZERO, Findings, Printed, Step, Subject, Verdict

_KWH_PLACES = 3
_PARTS = {"external_up_kwh": 1, "external_down_kwh": -1, "own_up_kwh": 1, "own_down_kwh": -1}
_BY_METER = pl.col("actual_kwh") - pl.col("plan_kwh")
_BY_PARTS = pl.sum_horizontal(pl.col(name) * sign for name, sign in _PARTS.items())


def _apart(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return (one - other).abs().mul(2 * 10**_KWH_PLACES).ge(1)


def check_deviations(reports: list[HourlyReport], found: Findings) -> list[GtpMonth]:
    months = [month for report in reports for month in _gtps(report, found)]
    territories: dict[tuple[date, str], list[GtpMonth]] = defaultdict(list)
    for month in months:
        _check_hours(month, found)
        _check_preliminary(month, found)
        report = month.report
        territory = words(report.territory) or f"{report.file} {report.sheet}"
        territories[report.month, territory].append(month)
    for members in territories.values():
        _check_shares(members, found)
    for report in reports:
        _check_grand_total([month for month in months if month.report is report], found)
    return months


def _gtps(report: HourlyReport, found: Findings) -> Iterator[GtpMonth]:
    gaps, hours = report.gaps(), report.hours
    for gap in gaps.values():
        found.notice(report, gap)
    if missing := report.without_totals():
        template = "the report is truncated: it has no total row «Итого по ГТП за месяц» for {gtps}"
        found.notice(report, Message(template, gtps=", ".join(missing)))
    sums = hours.group_by("gtp").agg(pl.sum(*FIGURES)).rows_by_key("gtp", named=True, unique=True)
    stated = pl.col("deviation_kwh")
    bad = hours.with_columns(by_meter=_BY_METER, by_parts=_BY_PARTS).filter(
        _apart(stated, _BY_METER) | _apart(stated, _BY_PARTS)
    )
    totals = {total.gtp: total for total in report.totals if total.gtp}
    for gtp in sorted({*sums, *totals}):
        summed = sums.get(gtp, dict.fromkeys(FIGURES, ZERO))
        own = bad.filter(pl.col("gtp") == gtp) if bad.height else bad
        yield GtpMonth(report, gtp, summed, totals.get(gtp), gaps.get(gtp), own)


def _check_hours(month: GtpMonth, found: Findings) -> None:
    edition, name = S7.on(month.report.month), Message("deviation, kWh")
    formula = Message("in each hour, the deviation = actual − plan = ИВ+ − ИВ− + ИС+ − ИС−")
    if month.bad_hours.height:
        hour = month.bad_hours.row(0, named=True)
        cells = {c: Printed(month.report, c, hour["row"], short(hour[c], c)) for c in FIGURES}
        stated = rounded(hour["deviation_kwh"], _KWH_PLACES)
        by_meter = rounded(hour["by_meter"], _KWH_PLACES) != stated
        ours = short(hour["by_meter" if by_meter else "by_parts"], "kwh")
        terms = tuple(cells[c] for c in ("actual_kwh", "plan_kwh", *_PARTS))
        reason = Message(
            "in row {row} the deviation is not {what}; such hours in all: {count}",
            row=hour["row"],
            what=Message("actual − plan") if by_meter else Message("the sum of its four parts"),
            count=month.bad_hours.height,
        )
        trace = Step(name, ours, edition, terms, "hours", formula, reason)
        found.add(
            month.subject, "deviation", cells["deviation_kwh"], trace, reason, Verdict.DIFFERS
        )
    elif month.total and not month.flaw:
        actual, plan = month.summed("actual_kwh"), month.summed("plan_kwh")
        ours = short(rounded(month.sums["actual_kwh"] - month.sums["plan_kwh"], _KWH_PLACES), "kwh")
        theirs = short(rounded(month.sums["deviation_kwh"], _KWH_PLACES), "kwh")
        trace = Step(name, ours, edition, (actual, plan), "hours", formula)
        found.add(month.subject, "deviation", None, trace, formula, Verdict.AGREES, theirs)
        for column in FIGURES:
            if (cell := month.printed(column)) and cell.value:
                total = month.summed(column)
                value = rounded(month.sums[column], _KWH_PLACES if "kwh" in column else 2)
                trace = Step(Message("total"), value, C2.on(month.report.month), (total,))
                found.add(month.subject, f"sum_{column}", cell, trace, total.name)


def _check_grand_total(months: list[GtpMonth], found: Findings) -> None:
    """A last row that adds up the GTPs' total rows."""
    report, about = months[0].report, replace(months[0].subject, gtp="", detail=months[0].gtp)
    for total, name in product(report.totals, MONTHLY):
        cells = [cell for month in months if (cell := month.printed(name))]
        if total.gtp or name not in total.figures or len(cells) < len(months):
            continue
        ours = sum((cell.value for cell in cells if isinstance(cell.value, Decimal)), ZERO)
        cell = Printed(report, name, total.row, round_money(total.figures[name]))
        reason, verdict = Message("the sum of {count} rows", count=len(cells)), None
        trace = Step(Message("total"), ours, C2.on(report.month), tuple(cells), formula=reason)
        if cell.value != ours and any(c.differs and c.cell in cells for c in found.checks):
            reason = Message("a row under this total differs, and may be the cause")
            verdict = Verdict.NOT_CHECKED
        found.add(about, f"sum_{name}", cell, trace, reason, verdict)


def _no_total(month: GtpMonth) -> Message:
    if month.total:
        return Message("the total row does not print this figure")
    return Message("the report is truncated: this GTP has no total row")


def _check_preliminary(month: GtpMonth, found: Findings) -> None:
    cell, edition = month.printed("preliminary"), S7.on(month.report.month)
    if month.flaw or month.role is None:
        found.skip(month.subject, "preliminary", cell, edition, month.flaw or month.by_letter)
        return
    unrounded, terms = month.position.net, (month.traced("obligation"), month.traced("claim"))
    formula = Message(
        "the cost of what was bought − that of what was sold; the cost under the purchase "
        "contract counts as sold"
    )
    ours, name = round_money(unrounded), Message("preliminary cost")
    trace = Step(
        name, ours, edition, terms, None, formula, month.by_letter, short(unrounded, "cost")
    )
    reason, verdict = Message("worked out from the hours; {role}", role=month.by_letter), None
    if cell is None:
        reason, verdict = _no_total(month), Verdict.NOT_CHECKED
    elif cell.value != ours and month.sums["commission_cost"]:
        reason = Message("it is not known how a cost under the commission contract enters it")
        verdict = Verdict.NOT_CHECKED
    found.add(month.subject, "preliminary", cell, trace, reason, verdict)


def _check_shares(months: list[GtpMonth], found: Findings) -> None:
    """One territory's GTPs, of any participants."""
    edition = S9.on(months[0].report.month)
    shares: dict[GtpMonth, Decimal] = {}
    for month in months:
        cell = month.printed("imbalance_share")
        if month.flaw or not (cell and isinstance(cell.value, Decimal)):
            why = month.flaw or _no_total(month)
            found.skip(month.subject, "imbalance_share", cell, edition, why)
        else:
            shares[month] = cell.value
    fitted = fit(
        [
            Claim(month, month.gtp, exact(month.own_kwh), -exact(share), -exact(share))
            for month, share in shares.items()
            if month.own_kwh
        ]
    )
    is_surplus = sum(s > 0 for s in shares.values()) > sum(s < 0 for s in shares.values())
    if is_surplus and not fitted.rate:
        why = Message("a surplus is shared by weights and factors that the report does not hold")
        for month in shares:
            cell = month.printed("imbalance_share")
            found.skip(month.subject, "imbalance_share", cell, S8.on(month.report.month), why)
        return
    for month in shares:
        _check_share(month, fitted, found)
    disputed = [m for m, standing in fitted.standings.items() if standing is Standing.DISPUTED]
    if disputed and not any(month.bad_hours.height for month in disputed):
        reason = Message(
            "the shares of {gtps} fit no one rate, and no majority shows which is wrong",
            gtps=", ".join(month.gtp for month in disputed),
        )
        subject = disputed[0].subject
        about = Subject(subject.month, subject.report, subject.label, detail=disputed[0].gtp)
        found.add(about, "rate", None, _rate(disputed, None, reason), reason, Verdict.DIFFERS)


def _rate(months: list[GtpMonth], rate: Decimal | None, decided: Message) -> Step:
    def terms() -> Iterator[Step | Printed]:
        for month in months:
            yield from filter(None, (month.printed("imbalance_share"), month.weight))

    name = Message("rate of the imbalance, roubles a kWh")
    formula = Message("inferred: the one rate that gives these GTPs' shares, within a kopeck")
    return Step(name, rate, S9.on(months[0].report.month), terms, EVERYONE, formula, decided)


def _check_share(month: GtpMonth, fitted: Fit[GtpMonth], found: Findings) -> None:
    cell, edition = month.printed("imbalance_share"), S9.on(month.report.month)
    name = Message("share of the imbalance")
    formula = Message("−(the territory's rate) × Σ|own deviation|")
    standing = fitted.standings.get(month)
    if standing is None:
        reason = Message("the GTP has no own deviations, so it bears no share")
        trace = Step(name, ZERO, edition, (month.weight,), "share", formula)
        found.add(month.subject, "imbalance_share", cell, trace, reason)
    elif standing is Standing.OFF and month.bad_hours.height:
        why = Message("its hours do not add up, so its own deviations are in doubt")
        found.skip(month.subject, "imbalance_share", cell, edition, why, month.weight)
    elif fitted.rate is None or standing not in (Standing.FITS, Standing.OFF):
        why = undecided(standing)
        found.skip(month.subject, "imbalance_share", cell, edition, why, month.weight)
    else:
        shared = Message("{count} GTPs share it", count=len(fitted.basis))
        unrounded = -exact(fitted.rate) * exact(month.own_kwh)
        terms = (month.weight, _rate(fitted.basis, fitted.rate, shared))
        trace = Step(
            name, round_money(unrounded), edition, terms, "share", formula, None, unrounded
        )
        basis = Message(
            "the rate {rate} that {count} GTPs share", rate=fitted.rate, count=len(fitted.basis)
        )
        reason, verdict = judged(standing, basis)
        found.add(month.subject, "imbalance_share", cell, trace, reason, verdict)
