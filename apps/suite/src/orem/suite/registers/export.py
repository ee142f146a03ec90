"""Which registers a run has, and their files.

A register is named by its form's code in the catalogue of R10, by its appendix of Regulation 16
where the form has no code, or by the name of any result table.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import IO
from urllib.parse import quote

import polars as pl

from orem.common.books.periods import Grain
from orem.common.caveats import Doubt
from orem.common.contracts.payments import CONTRACT_REGISTER
from orem.common.errors import InputError, did_you_mean
from orem.common.tables.kinds import Zone
from orem.common.tables.schema import Table
from orem.registry.rules.forms import forms_on
from orem.settlement.tables.dpm import DPM_OBJECTS, DPM_PAYMENTS, DPM_PENALTIES, DPM_PENALTY_SHARES
from orem.settlement.tables.grid_losses import LOSS_TARIFFS
from orem.suite import catalogue
from orem.suite.registers import printed
from orem.suite.registers.document import Document
from orem.suite.registers.xlsx import write_xlsx
from orem.suite.registers.xml import write_xml
from orem.suite.visibility import Sight

WRITERS = {"xlsx": write_xlsx, "xml": write_xml}
_PARTIAL = (
    "Внимание: данные похожи на часть зоны, а итоги рынка или прочее предложение не заданы; "
    "цифры могут быть далеки от настоящих."
)
_OUTSIDE = "Расчёт опирается на правила, которых нет в исходных регламентах: {rules}."


@dataclass(frozen=True)
class Source:
    table: Table
    rows: pl.Expr | bool = True
    side: str | None = None  # the form is for one participant, who stands in this column


def _family(stem: str, table: Table, rows: pl.Expr, *whole: str) -> dict[str, Source]:
    return {f"{stem}_{end}": Source(table, rows) for end in whole} | {
        f"{stem}_PART_CON": Source(table, rows, "buyer"),
        f"{stem}_PART_GEN": Source(table, rows, "seller"),
    }


_ADVANCES, _TRUE_UPS = pl.col("kind") == "advance", pl.col("kind") == "true_up"
_FINES = pl.col("ground") != "agency"  # those are owed under another contract
CODED_FORMS = {
    **_family("DPMH_REESTR_AVANS_LIAB", DPM_PAYMENTS, _ADVANCES, "XLS", "XML"),
    **_family("DPMH_REESTR_FACT_LIAB", DPM_PAYMENTS, _TRUE_UPS, "CON", "GEN", "XML"),
    **_family("DPMH_REESTR_FINE_LIAB", DPM_PENALTY_SHARES, _FINES, "CON", "GEN", "XML"),
    "DPMH_REESTR_FINE_LIMIT": Source(DPM_PENALTIES),
    "DPMH_REESTR_FINE_LIMIT_PART": Source(DPM_PENALTIES, side="seller"),
    "FRSTF_ATS_REPORT_PUBLIC_FSK": Source(LOSS_TARIFFS, pl.col("tariff").is_not_null()),
    "REESTR_DOG": Source(CONTRACT_REGISTER),
}
PRINTED_FORMS = {form.replace(" ", "-"): form for form in printed.FILLINGS}


def _of_month(sight: Sight, month: date | None) -> Sight:
    """It need not be one of the last case's."""
    return sight.within(Grain.MONTH.period_of(month)) if month else sight


def documents(sight: Sight, code: str, month: date | None = None) -> list[Document]:
    """A form for each month that has rows, or for `month` alone; or a table as one document."""
    sight = _of_month(sight, month)
    if code in PRINTED_FORMS:
        return list(_printed(sight, code, month))
    if code in CODED_FORMS:
        if CODED_FORMS[code].side and not sight.participant:
            raise InputError(f"{code} is one participant's form; name the participant")
        return list(_coded(sight, code, month))
    if code not in catalogue.makers():
        hint = did_you_mean(code, [*PRINTED_FORMS, *CODED_FORMS, *catalogue.makers()])
        raise InputError(f"there is no form or result table {code!r}{hint}")
    table = catalogue.table(code)
    if not sight.results.has(table) or not sight.may_open(table):
        return []
    rows = sight.frame(table)
    if month and "month" in table.schema:
        return [replace(of_table(sight, table, rows.filter(month=month)), month=month)]
    return [of_table(sight, table, rows)]


def official_documents(
    sight: Sight, month: date | None = None, file_format: str | None = None
) -> Iterator[Document]:
    """Every form that has rows. A participant gets its own halves in place of the whole forms.

    Where the same rows have a code for XML and others for Excel, `file_format` picks among them.
    """
    sight = _of_month(sight, month)
    split = {source.table for source in CODED_FORMS.values() if source.side}
    twinned = {source.table for code, source in CODED_FORMS.items() if code.endswith("_XML")}
    for code, source in CODED_FORMS.items():
        if source.table in split and bool(source.side) != bool(sight.participant):
            continue
        chooses = file_format and source.table in twinned and not source.side
        if not chooses or code.endswith("_XML") == (file_format == "xml"):
            yield from _coded(sight, code, month)
    for code in PRINTED_FORMS:
        yield from _printed(sight, code, month)


def file_name(document: Document, file_format: str) -> str:
    """A participant's code is escaped, so that it names no folder."""
    month = document.month and f"{document.month:%Y-%m}"
    participant = "".join(c if c.isalnum() else quote(c, "") for c in document.participant or "")
    stem = "_".join(part for part in (document.code, month, participant[:60]) if part)
    return f"{stem}.{file_format}"


def write(document: Document, file_format: str, target: IO[bytes]) -> None:
    if file_format not in WRITERS:
        raise InputError(f"the format must be {' or '.join(WRITERS)}")
    WRITERS[file_format](document, target)


def of_table(sight: Sight, table: Table, rows: pl.DataFrame) -> Document:
    # A zone of 0 stands for "non_price", which is a word.
    zones = [c for c in table.columns if isinstance(c.kind, Zone) and (rows[c.name] == 0).any()]
    rows, caveats = rows.sort(table.key), _caveats(sight, table, rows)
    rows = rows.with_columns(c.kind.show_column(rows[c.name]) for c in zones)
    headings = {column.name: column.ru for column in table.columns}
    return Document(table.name, table.ru, rows, headings, None, sight.participant, caveats=caveats)


def _caveats(sight: Sight, table: Table, rows: pl.DataFrame) -> tuple[str, ...]:
    """In Russian, as the registers are."""
    found = [c for c in sight.results.caveats(table) if rows.filter(c.rows(table)).height]
    rules = ", ".join(sorted({each.rule for each in found if each.rule}))
    partial = (_PARTIAL,) if any(each.doubt is Doubt.PARTIAL for each in found) else ()
    return (*partial, _OUTSIDE.format(rules=rules)) if rules else partial


def _printed(sight: Sight, code: str, only: date | None) -> Iterator[Document]:
    form = PRINTED_FORMS[code]
    for month in printed.months(sight.results, form, sight):
        if only in (None, month):
            layout = printed.layout(form, month)
            details = {
                "basis": f"Регламент № 16, приложение {layout.appendix}",
                "sender": layout.sender,
                "receiver": layout.receiver,
            }
            rows = printed.form_rows(sight.results, form, month, sight)
            table = printed.FILLINGS[form].table
            caveats = _caveats(sight, table, sight.frame(table).filter(month=month))
            yield Document(
                code, layout.title, rows, layout.columns, month, sight.participant, details, caveats
            )


def _coded(sight: Sight, code: str, only: date | None) -> Iterator[Document]:
    source = CODED_FORMS[code]
    table = source.table
    wanted = {"month": only, source.side or "": sight.participant}
    rows = sight.frame(table).filter(source.rows, **{n: v for n, v in wanted.items() if n and v})
    if "object" in table.schema:
        # The same tables hold the like contracts, whose forms the catalogue lacks.
        others = sight.results.frame(DPM_OBJECTS).filter(pl.col("contract") != "dpm")
        rows = rows.join(others, on="object", how="anti")
    for month in rows["month"].unique().sort():
        form = next((form for form in forms_on(month) if form.code == code), None)
        if form:
            yield replace(
                of_table(sight, table, rows.filter(month=month)),
                code=code,
                title=form.title,
                month=month,
                details={
                    name: getattr(form, name)
                    for name in ("basis", "sender", "receiver", "signature_oid", "retention")
                },
            )
