"""Advances (S4): one price for a seller's GTP, one share of the final price, and two halves."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from orem.common.money import exact, round_money
from orem.common.reports.message import Message
from orem.common.reports.registers import Register
from orem.settlement.rules.capacity.dpm import S4, advance_cost, halves
from orem.settlement.rules.payments.vat import vat
from orem.suite.check.fitting import HALF_KOPECK, Claim, Fit, Standing, fit, judged, undecided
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

_KOPECK = Fraction(1, 100)
_HALF_PRINTED_MW = Fraction(1, 2000)
_DECIDED = (Standing.FITS, Standing.OFF)


def check_advances(
    registers: list[Register], prices: dict[str, Entry], found: Findings
) -> dict[Entry, Check]:
    """One month's advances under one kind of contract. `prices` are final rows, by seller's GTP."""
    return _Advances(registers, prices, found).check() if registers else {}


def _claim(row: Entry, price: Entry | None = None) -> Claim[Entry]:
    """The advance is twice its first half, or a kopeck more."""
    least = 2 * exact(row["amount"]) - (_KOPECK if row.register.half == 2 else 0)
    weight = advance_cost(row["volume"], price["price"] if price else 1)
    witness = row.line.text("seller_gtp") if price else row.line.key
    return Claim(row, witness, weight, least, least + _KOPECK)


def _fits_if_volumes_are_rounded(rows: list[Entry]) -> bool:
    claims = [_claim(row) for row in rows]
    wide = [
        replace(c, slack=HALF_KOPECK + 2 * abs(c.most) * _HALF_PRINTED_MW / c.weight)
        for c in claims
    ]
    enough = len({claim.witness for claim in claims}) >= ENOUGH_FOR_A_PATTERN
    return enough and len(fit(wide).basis) == len(rows)


class _Advances:
    def __init__(
        self, registers: list[Register], prices: dict[str, Entry], found: Findings
    ) -> None:
        self.rows, self.prices, self.found = entries(*registers), prices, found
        self.month, self.edition = registers[0].month, S4.on(registers[0].month)
        by_key: dict[object, list[Entry]] = defaultdict(list)
        for row in self.rows:
            by_key[row.register.zone, row.line.key].append(row)
        self.pairs = [
            sorted(pair, key=lambda row: row.register.half or 0)
            for pair in by_key.values()
            if len(pair) == 2 and pair[0].register.half != pair[1].register.half
        ]
        self.are_halves = len(self.pairs) < ENOUGH_FOR_A_PATTERN or any(
            abs(first["amount"] - second["amount"]) <= _KOPECK for first, second in self.pairs
        )
        self.checks: dict[Entry, Check] = {}

    def check(self) -> dict[Entry, Check]:
        groups: dict[tuple[str, int | None], list[Entry]] = defaultdict(list)
        for row in self.rows:
            if row["volume"] > 0 and (seller_gtp := row.line.text("seller_gtp")):
                groups[seller_gtp, None if self.are_halves else row.register.half].append(row)
            else:
                self.checks[row] = self.unpriced(row)
        priced = [(row, self.prices.get(gtp)) for (gtp, _), rows in groups.items() for row in rows]
        share = fit([_claim(row, price) for row, price in priced if price and self.are_halves])
        for rows in groups.values():
            self.check_group(rows, share)
        if share.rate is not None:
            count = len({row.line.text("seller_gtp") for row in share.basis})
            reason = Message("inferred from the final prices of {count} sellers' GTPs", count=count)
            about, trace = subject_of(share.basis[0].register), self.share(share)
            self.found.add(about, "advance_share", None, trace, reason, Verdict.CONSISTENT)
        self.check_halves()
        return self.checks

    def unpriced(self, row: Entry) -> Check:
        if row.get("volume") == 0:
            reason = Message("the volume is 0, so there is no advance")
            trace = Step(Message("advance"), ZERO, self.edition, row.cells("volume"), "advance")
            return self.found.add(row.subject, "advance", row.cell("amount"), trace, reason)
        if row["volume"] > 0:
            return self.skip(row, Message("the row names no seller's GTP to infer a price for"))
        return self.skip(row, Message("the register prints neither its volume nor its price"))

    def skip(self, row: Entry, why: Message) -> Check:
        """The VAT and the total may still agree with each other on another amount."""
        amount, tax = row["total"] - row["vat"], row.get("vat")
        if tax and tax != vat(row["amount"], self.month) and tax == vat(amount, self.month):
            reason = Message("its VAT and its total both follow from another amount")
            formula = Message("the total − the VAT")
            terms = row.cells("total", "vat")
            trace = Step(
                Message("advance"), amount, self.edition, terms, "advance", formula, reason
            )
            return self.found.add(row.subject, "advance", row.cell("amount"), trace, reason)
        return self.found.skip(row.subject, "advance", row.cell("amount"), self.edition, why)

    def check_group(self, rows: list[Entry], share: Fit[Entry]) -> None:
        """The rows of one seller's GTP. Where they cannot decide, the common share may."""
        own, seller_gtp = fit([_claim(row) for row in rows]), rows[0].line.text("seller_gtp")
        disputed = [row for row in rows if own.standings[row] is Standing.DISPUTED]
        is_coarse = own.rate is None and bool(disputed) and _fits_if_volumes_are_rounded(rows)
        price = self.price(own.basis, own.rate)
        for row in rows:
            if own.rate is not None and own.standings[row] in _DECIDED:
                basis = Message(
                    "the price that {count} rows of {gtp} share",
                    count=len(own.basis),
                    gtp=seller_gtp,
                )
                whole = advance_cost(row["volume"], own.rate)
                self.judge(row, own.standings[row], basis, whole, price)
            elif is_coarse:
                why = Message("the rows fit one price only if their volumes are printed rounded")
                self.checks[row] = self.skip(row, why)
            elif share.rate is not None and share.standings.get(row) in _DECIDED:
                final = self.prices[seller_gtp]
                basis = Message("the final price, at the common share {share}", share=share.rate)
                whole = advance_cost(row["volume"], final["price"], share.rate)
                terms = (final.cell("price"), self.share(share))
                self.judge(row, share.standings[row], basis, whole, *terms)
            else:
                self.checks[row] = self.skip(row, undecided(own.standings[row]))
        about = subject_of(rows[0].register, seller=rows[0].line.seller, detail=seller_gtp)
        is_explained = any(self.checks[row].verdict is not Verdict.NOT_CHECKED for row in disputed)
        if disputed and not (is_explained or is_coarse):
            reason = Message(
                "the advances of {gtp} fit no one price, and no majority shows which is wrong",
                gtp=seller_gtp,
            )
            trace = replace(self.price(disputed, None), decided=reason)
            self.found.add(about, "rate", None, trace, reason, Verdict.DIFFERS)
        elif own.rate and all(share.standings.get(row) is Standing.OFF for row in own.basis):
            final = self.prices[seller_gtp]
            reason = Message(
                "the advances of {gtp} are another share of its final price than the others'",
                gtp=seller_gtp,
            )
            theirs = round(own.rate / final["price"], 6)
            trace = self.share(share)
            trace = replace(trace, inputs=(price, final.cell("price"), trace), decided=reason)
            self.found.add(about, "advance_share", None, trace, reason, Verdict.DIFFERS, theirs)

    def judge(
        self,
        row: Entry,
        standing: Standing,
        basis: Message,
        whole: Fraction,
        *terms: Step | Printed,
    ) -> None:
        name, cells = Message("both advances"), (row.cell("volume"), *terms)
        both = Step(name, round_money(whole), self.edition, cells, "advance", unrounded=whole)
        is_second = row.register.half == 2
        part = "second_half" if is_second else "first_half"
        ours = halves(round_money(whole))[is_second]
        trace = Step(Message("advance"), ours, self.edition, (both,), part)
        reason, verdict = judged(standing, basis)
        cell = row.cell("amount")
        self.checks[row] = self.found.add(row.subject, "advance", cell, trace, reason, verdict)

    def price(self, rows: list[Entry], rate: Decimal | None) -> Step:
        name = Message("advance_share × the price, roubles a MW")
        formula = Message(
            "inferred: the one figure that gives these rows' advances, within a kopeck"
        )
        cells = tuple(cell for row in rows for cell in row.cells("volume", "amount"))
        return Step(name, rate, self.edition, cells, "advance", formula)

    def share(self, share: Fit[Entry]) -> Step:
        def cells() -> Iterator[Printed]:
            for row in share.basis:
                yield from row.cells("volume", "amount")
                yield self.prices[row.line.text("seller_gtp")].cell("price")

        formula = Message(
            "inferred: the one share of volume × final price that gives these advances"
        )
        return Step(
            Message("share paid in advance"), share.rate, self.edition, cells, "advance", formula
        )

    def check_halves(self) -> None:
        for first, second in self.pairs:
            if self.checks[first].differs or self.checks[second].differs:
                continue
            paid, name = second["amount"], Message("second advance")
            is_half = halves(first["amount"] + paid)[1] == paid
            formula = Message("the first advance, or a kopeck more")
            ours, cells = paid if is_half else first["amount"], (first.cell("amount"),)
            trace = Step(name, ours, self.edition, cells, "second_half", formula)
            about, cell = second.subject, second.cell("amount")
            if is_half:
                reason = Message("the two advances are halves of one sum")
                self.found.add(about, "halves", cell, trace, reason, Verdict.CONSISTENT)
            elif not self.are_halves:
                reason = Message(
                    "no contract's two advances are halves of one sum; this is the first"
                )
                self.found.add(about, "halves", cell, trace, reason)
                return
            elif first.get("volume") != second.get("volume"):
                why = Message("the two advances are for different volumes")
                self.found.skip(about, "halves", cell, self.edition, why, *cells)
            else:
                reason = Message("the two advances are not halves of one sum; either may be wrong")
                self.found.add(about, "halves", cell, trace, reason)
