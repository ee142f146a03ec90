"""`report.html`: one self-contained page, with a section from each module in `sections`."""

from collections.abc import Iterable

from orem.common.caveats import sentences
from orem.common.discovery import declared_in
from orem.suite.books.corrections import corrections
from orem.suite.books.naming import spoken
from orem.suite.books.waiting import waiting_lines
from orem.suite.report.charts import new_chart
from orem.suite.report.page import Section, compile_templates, render
from orem.suite.results import Results


def _sections() -> list[Section]:
    return sorted(declared_in("orem.suite.report.sections", Section), key=lambda s: s.order)


def prepare_report() -> None:
    """Loads ahead of time all that `render_report` needs but the results."""
    _sections()
    new_chart("XY")
    compile_templates()


def shown_sections(results: Results) -> list[Section]:
    """The sections that have something to show."""
    return [section for section in _sections() if any(map(results.has, section.tables))]


def _caveats(section: Section, results: Results) -> list[str]:
    found = (caveat for table in section.tables for caveat in results.caveats(table))
    return sentences(found)


def headlines(results: Results) -> list[str]:
    """Each section's figures, with what must be known of them right below."""
    lines, results = [], results.brief()
    for section in shown_sections(results):
        if figures := list(section.headlines(results)):
            lines += [*figures, *(f"  {told}" for told in _caveats(section, results))]
    return lines


def render_report(results: Results, notices: Iterable[str] = ()) -> str:
    results = results.brief()
    return render(
        "report.html",
        sections=[(section, section.html(results)) for section in shown_sections(results)],
        caveats={each.title: _caveats(each, results) for each in shown_sections(results)},
        headlines=headlines(results),
        corrections=list(map(str, corrections(results))),
        waiting=waiting_lines(results),
        periods=spoken(results.periods) or "all periods" if results.periods else "",
        scenario=results.scenario,
        notices=list(dict.fromkeys([*notices, *results.notices])),
        reports=[report for report in results.reports.values() if report.revision],
    )
