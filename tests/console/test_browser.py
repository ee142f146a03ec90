"""The console in the system's headless Chromium."""

import os
import shutil

import pytest
from python_calamine import CalamineWorkbook

from tests.console.running import PASSWORD
from tests.support import CASES, edit, write_case

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
NAMES = (os.environ.get("OREM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium is installed (see OREM_CHROMIUM)")
PATIENCE_MS = 240_000


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def signed_in(browser):
    """Opens a page, and fails the test if it has an error or asks for anything from elsewhere."""
    faults, contexts = [], []

    def open_page(console, participant=None, locale="en-GB"):
        contexts.append(browser.new_context(base_url=console.url, locale=locale))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda r: r.url.startswith(console.url) or faults.append(r.url))
        page.goto("/")
        page.fill("[name=name]", console.user(participant))
        page.fill("[name=password]", PASSWORD)
        page.click("main button")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def follow(page, name):
    page.locator("nav").get_by_role("link", name=name, exact=True).click()


def upload(page, case):
    follow(page, "Upload a case")
    page.set_input_files("[name=files]", sorted(case.glob("*.csv")))
    page.get_by_role("button", name="Check and calculate").click()


def test_from_upload_through_explanation_whatif_and_reconciliation_to_a_download(
    signed_in, small_console, tmp_path
):
    page = signed_in(small_console)
    broken = write_case(tmp_path / "case", "auction-by-hand")
    edit(broken / "units.csv", "thermal,60\n", "thermal,sixty\n")
    upload(page, broken)
    problem = page.locator(".problems tr").nth(1).locator("td")
    expect(problem).to_have_text(["units.csv", "4", "installed_mw", "sixty", "is not a number"])

    upload(page, CASES / "auction-by-hand")
    expect(page.locator("#incomes")).to_contain_text("OWNER-1")
    small_console.case = CASES / "auction-by-hand"

    # The price of zone 1 is C's bid, in row 6 of its file.
    follow(page, "Auction")
    page.locator(".tiles a", has_text="190\u202f000.00").click()
    panel = page.locator("#panel")
    expect(panel).to_contain_text("the bid of GEM C sets the price")
    expect(panel).to_contain_text("Regulation 19.3")
    expect(panel.locator(".tag.reconstructed").first).to_be_visible()
    panel.locator("summary", has_text="2028 · C").first.click()
    expect(panel.get_by_role("link", name="bids.csv, row 6").first).to_be_visible()
    # A deeper step is fetched when it is opened.
    deeper = panel.locator("details[data-more] > summary:visible").first.element_handle()
    deeper.click()
    page.wait_for_function("step => step.parentNode.querySelector('.basis')", arg=deeper)
    panel.get_by_role("link", name="bids.csv, row 6").first.click()
    expect(page.locator("#total")).to_have_text("1")
    expect(page.locator(".grid tbody")).to_contain_text("C-1")

    follow(page, "What-if")
    page.fill("#breakeven [name=gem]", "E")
    page.get_by_role("button", name="Find").click()
    expect(page.locator("#breakeven b")).to_have_text("269\u202f999.99")
    page.fill("#changes [name=gem]", "C")
    page.fill("#changes [name=price]", "191000")
    page.get_by_role("button", name="Calculate").click()
    # 1,000 roubles more for each of OWNER-1's 760 MW, over 12 months.
    expect(page.locator(".gains .gain")).to_have_text(["+9\u202f120\u202f000.00"])

    follow(page, "Reconcile")
    theirs = tmp_path / "theirs.csv"
    theirs.write_text("Год;Ценовая зона;Цена\n2028;1;190000,01\n2028;2;269000", encoding="cp1251")
    page.select_option("[name=table]", "auction_zones")
    page.set_input_files("[name=file]", theirs)
    page.get_by_role("button", name="List the discrepancies").click()
    expect(page.locator("#discrepancies b")).to_have_text(["−1\u202f000.00", "+0.01"])
    expect(page.locator("#discrepancies .reconstructed").first).to_have_text("A5")

    follow(page, "Downloads")
    with page.expect_download() as waited:
        page.locator("#results li", has_text="Auction zones").get_by_text("xlsx").click()
    waited.value.save_as(saved := tmp_path / waited.value.suggested_filename)
    rows = CalamineWorkbook.from_path(saved).get_sheet_by_index(0).to_python()
    assert [row[:3] for row in rows[-2:]] == [[2028, 1, 190000], [2028, 2, 270000]]


def test_a_table_is_filtered_sorted_and_paged(signed_in, example):
    page = signed_in(example)
    page.goto("/tables/telemetry")
    unit = page.locator(".grid tbody td").first.inner_text()
    page.fill("[name='f.unit']", f"={unit}")
    page.fill("[name='f.hour']", "01.2028")
    page.keyboard.press("Enter")
    hours = sorted(r["hour"] for r in example.rows("telemetry", **{"f.unit": f"={unit}"}))
    hours = [hour.replace("T", " ") for hour in hours if hour.startswith("2028-01")]
    expect(page.locator("#total")).to_have_text(str(len(hours)))
    for _ in range(2):
        page.locator("th a", has_text="Hour").click()
    page.click("[rel=next]")
    expect(page.locator(".grid tbody td").nth(1)).to_have_text(hours[-51])


@pytest.mark.parametrize(("locale", "role"), [("ru-RU", "operator"), ("en-GB", "participant")])
def test_every_page_of_the_menu_opens_in_the_browsers_language(signed_in, example, locale, role):
    participant = example.rows("units")[0]["participant"] if role == "participant" else None
    page = signed_in(example, participant, locale)
    links = page.locator("nav div:not(.languages) a")
    expect(links).to_have_count(16 if participant else 17)
    expect(links.first).to_have_attribute("href", "/check")
    for address in [link.get_attribute("href") for link in links.all()]:
        assert page.goto(address).ok, address
        expect(page.locator("html")).to_have_attribute("lang", locale[:2])
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
    page.goto("/auction")
    page.locator(".languages a:not([aria-current])").click()
    expect(page.locator("svg").first).to_contain_text("Спрос" if locale == "en-GB" else "Demand")


def test_no_page_scrolls_sideways_on_a_phone_or_is_cut_off_on_paper(signed_in, example, tmp_path):
    page = signed_in(example, locale="ru-RU")
    seller = example.rows("units")[0]["participant"]
    menu = [link.get_attribute("href") for link in page.locator("nav div:not(.languages) a").all()]

    def assert_fits():
        page.wait_for_load_state()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")  # unfolds all that is folded
        page.emulate_media(media="print")
        # A4 within its margins is 703 px wide, and 1031 px when turned.
        turned = page.evaluate("getComputedStyle(document.querySelector('main')).page") == "wide"
        for media, width in (("screen", 390), ("print", 1031 if turned else 703)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, (page.url, media)
        page.emulate_media(media="screen")

    for address in (
        *menu,
        *(f"/?participant={seller}", f"/month?participant={seller}", "/tables/debts", "/signin"),
        *("/explain/auction_zones/price?k.zone=1", "/compare?after=official@1"),
    ):
        assert page.goto(address).ok, address
        assert_fits()

    page.goto("/reconcile?table=auction_zones")
    (theirs := tmp_path / "theirs.csv").write_text("Зона;Цена КОМ\n1;5\n", encoding="utf-8")
    page.set_input_files("[name=file]", theirs)
    for button, reached in (("form.card button", "#mapping"), ("#mapping button", "#verdict")):
        page.locator(button).first.click()
        expect(page.locator(reached)).to_be_visible()
        assert_fits()

    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.locator("nav [href='/check']")).to_be_hidden()
    page.get_by_text("Меню").click()
    expect(page.locator("nav [href='/check']")).to_be_visible()
