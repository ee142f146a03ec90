"""From dropped reports to the explanation of a difference, in headless Chromium."""

from tests.console import test_browser
from tests.reports.samples import month_of, xls

expect, pytestmark = test_browser.expect, test_browser.pytestmark
browser, signed_in = test_browser.browser, test_browser.signed_in


def test_from_dropped_reports_to_the_explanation_of_a_difference(
    signed_in, small_console, tmp_path
):
    reports = month_of()
    reports[2].change(2, amount=250)
    for number, rows in enumerate(reports, 1):
        (tmp_path / f"отчёт {number}.xls").write_bytes(xls(rows))
    page = signed_in(small_console, "OWNER-3", "ru-RU")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/check")
    # The browser's own drag and drop, on to the field.
    box = page.locator("[name=files]").bounding_box()
    point = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    files = {"items": [], "files": sorted(map(str, tmp_path.iterdir())), "dragOperationsMask": 1}
    tools = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        tools.send("Input.dispatchDragEvent", {"type": kind, "data": files, **point})
    page.get_by_role("button", name="Проверить отчёты").click()

    difference = page.locator(".difference")
    expect(difference).to_have_count(1)
    expect(difference.locator(".gap")).to_have_text("+250,00")
    difference.locator("summary").first.click()
    expect(difference.get_by_text("отчёт 3.xls[Лист1], ячейка M8")).to_be_visible()
    expect(difference).to_contain_text("Регламент")
    expect(page.locator(".totals").first).to_contain_text("22.04.2024")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    with page.expect_download() as download:
        page.get_by_role("link", name="Книга Excel для печати").click()
    assert download.value.suggested_filename == "checks.xlsx"

    page.locator(".group summary").first.click()
    page.locator(".group a.figure").first.click()
    expect(page.locator("#panel")).to_contain_text("ячейка L7")
