from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import Lang, Out, app, say, warn
from orem.common.errors import InputError

_SHOWN_DIFFERENCES, _SHOWN_PROBLEMS = 20, 10
_REFUSED = 2


@app.command()
def check(
    paths: Annotated[list[Path], typer.Argument(help="Reports, folders or zip archives.")],
    out: Out,
    lang: Lang = "en",
) -> None:
    """Check the operator's reports; write checks.csv, a page and a workbook."""
    from orem.common.reports.files import files_at, unzipped
    from orem.console.voices import voice_of
    from orem.suite.check.checking import check_reports
    from orem.suite.check.folder import PAGE, TABLE, WORKBOOK, write_folder
    from orem.suite.check.model import Verdict
    from orem.suite.check.page import FATES, VERDICTS, by_size

    t = voice_of(lang)
    try:
        checked = check_reports(unzipped(files_at(paths, without=out)))
        write_folder(checked, t, out)
    except InputError as error:
        warn(t("Refused, and nothing is written. Problems: {count}", count=error.count))
        warn("\n".join(map(t.problem, error.problems)))
        raise typer.Exit(_REFUSED) from None
    for receipt in checked.reading.receipts:
        for problem in receipt.problems[:_SHOWN_PROBLEMS]:
            warn(f"{t(FATES[receipt.fate])}: {t.problem(problem)}")
        if receipt.count > _SHOWN_PROBLEMS:
            warn(t("Problems in all: {count}", count=receipt.count))
    for notice in checked.notices:
        warn(f"{t('Notice')}: {t.problem(notice)}")
    counts = ", ".join(f"{t(VERDICTS[v]).lower()} {len(checked.having(v))}" for v in Verdict)
    say(
        t(
            "Reports read: {count}. Figures: {counts}.",
            count=len(checked.reading.reports),
            counts=counts,
        )
    )
    if any(month.role for month in checked.gtps):
        say(t("A GTP is taken as generation or consumption by its code's first letter, G or P."))
    differences = by_size(checked.having(Verdict.DIFFERS))
    for each in differences[:_SHOWN_DIFFERENCES]:
        told = t.show(each.reason)
        if each.difference is not None:
            figures = t("theirs {theirs}, ours {ours}", theirs=each.theirs, ours=each.ours)
            told = f"{figures}, {t('Difference').lower()} {t.show(each.difference)}; {told}"
        say(f"  {' '.join(filter(None, each.key.values()))}: {told}")
    if len(differences) > _SHOWN_DIFFERENCES:
        say(f"  {t('These are the largest.')}")
    say(t("Wrote {files}", files=", ".join(str(out / name) for name in (TABLE, PAGE, WORKBOOK))))
