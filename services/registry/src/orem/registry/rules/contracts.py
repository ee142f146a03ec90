"""R10: the register of contracts, and the editions of the catalogue of forms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from orem.common.periods import last_day
from orem.common.rulebook import Edition, Part, Rule, Standing

_OLD = Edition(
    "old",
    "Regulation 16, 9.2, Appendix 24",
    Standing.STATED,
    "each month each party is told of its contracts by kind, with amendments and terminations",
    end=date(2017, 7, 31),
    parts={
        "form": Part(
            "the form's entry in the catalogue",
            clause="Electronic Signature Agreement (Appendix Д 7), document rules, Appendix 2",
        )
    },
)
R10 = Rule(
    "R10",
    "Contracts and forms",
    _OLD,
    replace(_OLD, name="2017", start=date(2017, 8, 1), end=date(2018, 9, 30)),
    replace(_OLD, name="2018", start=date(2018, 10, 1), end=date(2024, 6, 30)),
    replace(_OLD, name="new", start=date(2024, 7, 1), end=date.max),
    differences=(
        "The catalogue holds only the forms that the amendments print. One that a single amendment "
        "prints is taken to be the same before and after it.",
        "The amendment of 2024 gives no date; its forms are dropped from July 2024, the month of "
        "the first auction under it.",
        "The 2018 amendment both changes and adds ASUD_PART_DVGRN_DEL_NOTICE; both are listed.",
        "Appendix 24 is not printed, so the register's columns are ours. The text of form 36 has "
        "lost its columns' order, and which half had the heading 'Сумма с НДС'.",
        "The register is published monthly in every edition; before October 2018 the clause asks "
        "for it after each contract campaign, with monthly notices of changes.",
    ),
)


@dataclass(frozen=True)
class Entry:
    status: str
    amendments: int
    amended_on: date | None


def register_entry(
    month: date, signed_on: date, ends_on: date | None, amended: Sequence[date] = ()
) -> Entry | None:
    """How a contract stands in a month's register. `ends_on` is its last day in force."""
    end = last_day(month)
    if signed_on > end or (ends_on and ends_on < month):
        return None
    made = [day for day in amended if day <= end]
    latest = max(made, default=None)
    if ends_on and ends_on <= end:
        status = "terminated"
    elif signed_on >= month:
        status = "new"
    else:
        status = "amended" if latest and latest >= month else "in_force"
    return Entry(status, len(made), latest)
