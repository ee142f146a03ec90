from orem.suite.analysis.changes import SetCells
from orem.suite.analysis.local import run_whatif
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.workspace import stored_views
from tests.support import write_case


def test_a_stray_row_reaches_the_run_and_its_report_and_a_whatif_names_its_own_edit(tmp_path):
    case = write_case(tmp_path / "case", "auction-by-hand", gem_conditions="year,gem\n2025,A")
    out, notices = tmp_path / "out", []
    run_case(case, out, notices)
    (stray,) = notices
    assert stray.startswith("gem_conditions.csv, row 2 (2025) is not used")
    assert stray in (out / "report.html").read_text(encoding="utf-8")

    run_whatif(out, "slip", [SetCells("transfer_limits", "limit_mw", "200000")])
    with stored_views(out) as views:
        (added,) = set(Results(views, "slip").notices) - {stray}
    assert added.startswith("transfer_limits.csv (")
    assert "look wrong, as limit_mw is 200000" in added
