"""The book that ``make book`` built, opened from disk with no network."""

import re
from urllib.parse import urldefrag, urlparse
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect

from priorcond import widgets
from priorcond.cli import _notebooks

from ..oracles import ROOT

pytestmark = pytest.mark.browser
BOOK, SHOTS = ROOT / "build/book", ROOT / "build/screenshots"
PAGES = ["index", *(f"docs/{path.stem}" for path in sorted(ROOT.glob("docs/*.md")))]
NOTEBOOKS = _notebooks.names() + _notebooks.solutions()
OVERFLOWING = """selector => [...document.querySelectorAll(`article ${selector}`)]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.textContent)"""
SHRUNK = """[...document.querySelectorAll('article .math')]
    .filter(box => parseInt(box.style.fontSize) < 75).map(box => box.textContent)"""
INLINE_FORMULAS_FIT = """[...document.querySelectorAll('article span.math')].every(box =>
    box.querySelector('mjx-math').getBoundingClientRect().right
    <= box.getBoundingClientRect().right + 2)"""
SHRUNK_INLINE = """[...document.querySelectorAll('article span.math')]
    .filter(box => box.style.fontSize).map(box => box.clientWidth)"""


@pytest.fixture
def page(browser):
    assert BOOK.is_dir(), "Run make book first."
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 1100})
    page, failures = context.new_page(), []
    page.on("requestfailed", lambda request: failures.append(request.url))
    page.on("pageerror", lambda error: failures.append(error.message))
    yield page
    context.close()
    assert [url for url in failures if not url.endswith(".csv")] == []  # saving aborts a request


def overflowing(page, selector):
    return page.evaluate(OVERFLOWING, selector)


def settle(page):
    """Wait for the formulas and their fonts, which move the text, and for the scrolling."""
    page.evaluate("window.MathJax?.startup?.promise")
    page.evaluate("document.fonts.ready")
    page.wait_for_timeout(1000)


def visit(page, name):
    """Open a page, and check its pictures and its links."""
    page.goto((BOOK / f"{name}.html").as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for link in set(page.evaluate("[...document.querySelectorAll('article a')].map(a => a.href)")):
        target, anchor = urldefrag(link)
        if target.startswith("file:"):
            content = (ROOT / url2pathname(urlparse(target).path)).read_bytes()
            assert not anchor or f'id="{anchor}"'.encode() in content, link
    return page.locator("article")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_its_tables(page, name):
    source = (ROOT / f"{name.replace('index', 'README')}.md").read_text("utf-8")
    expect(visit(page, name).locator("table")).to_have_count(source.count("\n|:--"))
    page.screenshot(path=SHOTS / f"book_{name.split('/')[-1]}.png")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_shows_formulas_figures_tables_and_folds(page, name):
    article = visit(page, f"notebooks/{name}")
    cells = _notebooks.read(_notebooks.packaged() / f"{name}.ipynb").cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    formulas = len(re.findall(r"\$\$.+?\$\$|\$.+?\$", prose, re.DOTALL))
    expect(article.locator("mjx-container")).to_have_count(formulas)
    expect(article.locator("mjx-merror")).to_have_count(0)
    expect(article.locator(".cell_output img")).to_have_count(
        sum("image/png" in o for o in outputs)
    )
    assert all(len(image.get_attribute("alt")) > 30 for image in article.locator("img").all())
    assert not re.search(r"not answered yet|step/s|widgets\.live", article.inner_text())
    assert overflowing(page, "pre") == []
    tables = prose.count("\n|:--") + sum("text/markdown" in output for output in outputs)
    expect(article.locator("table")).to_have_count(tables)

    folds = article.locator("details")
    hidden_code = sum("hide-input" in cell.metadata.get("tags", []) for cell in cells)
    expect(folds).to_have_count(prose.count("<details>") + hidden_code)
    for fold in folds.all():
        inside = fold.locator("> :not(summary)").first
        expect(inside).to_be_hidden()
        if fold.locator("summary").inner_text() in ("Proof", "Hint"):
            fold.locator("summary").click()
            expect(inside).to_be_visible()
    page.evaluate("scrollTo({top: 0, behavior: 'instant'}); document.fonts.ready")
    page.screenshot(path=SHOTS / f"book_{name.replace('/', '_')}.png", full_page=True)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_formula_or_page_is_too_wide_for_a_phone(page, name):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, f"notebooks/{name}")
    page.evaluate("window.MathJax?.startup?.promise")
    page.evaluate("document.querySelectorAll('details:not(.hide)').forEach(d => d.open = true)")
    page.evaluate("document.fonts.ready")
    page.wait_for_function(f"({OVERFLOWING})('div.math').length == 0")
    page.wait_for_function(INLINE_FORMULAS_FIT)
    assert page.evaluate(SHRUNK) == []
    assert all(width > 300 for width in page.evaluate(SHRUNK_INLINE))  # short ones keep their size
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.screenshot(path=SHOTS / f"phone_{name.replace('/', '_')}.png", full_page=True)


@pytest.mark.parametrize("width", [1280, 390])
def test_all_sliders_move_their_pictures(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    moved = 0
    for name in _notebooks.names()[1:6] + _notebooks.names()[12:]:
        for slider in visit(page, f"notebooks/{name}").locator(".frames").all():
            image, value = slider.locator("img"), slider.locator("output")
            before, was = image.screenshot(), value.inner_text()
            for key in ("End", "Home", "ArrowRight"):
                slider.locator("input").press(key)
                image.evaluate("image => image.decode()")
            assert image.screenshot() != before
            assert value.inner_text() != was
            moved += 1
            slider.screenshot(path=SHOTS / f"slider_{width}_{moved}.png")
    assert moved == len(widgets.SLIDERS) == 7


def test_no_table_of_notebook_03_loses_a_column_on_a_laptop(page):
    visit(page, "notebooks/03_lanczos_and_ritz_values")
    page.evaluate("document.fonts.ready")
    assert overflowing(page, "div:has(> table)") == []


def tab_to(page, target):
    """Press Tab until the target has the focus. Return how many formulas had it before."""
    formulas = 0
    for _ in range(200):
        page.keyboard.press("Tab")
        if target.evaluate("target => target === document.activeElement"):
            return formulas
        formulas += page.evaluate("document.activeElement.closest('.math') !== null")
    pytest.fail("Tab does not reach the target.")


@pytest.mark.parametrize("width", [1280, 390])
def test_formulas_are_no_tab_stops(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    article = visit(page, "notebooks/01_bayes_meets_krylov")
    settle(page)
    assert tab_to(page, article.locator("summary", has_text="Proof").first) == 0


def test_the_keyboard_scrolls_a_formula_that_is_too_wide(page):
    page.set_viewport_size({"width": 200, "height": 400})  # a phone, zoomed to 200 %
    article = visit(page, "notebooks/01_bayes_meets_krylov")
    settle(page)
    formula = article.locator("div.math[tabindex='0']:visible").first
    tab_to(page, formula)
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.activeElement.scrollLeft > 0")
    page.set_viewport_size({"width": 1280, "height": 800})
    expect(formula).to_have_count(0)


@pytest.mark.parametrize("name", ["index", "figures/README", "notebooks/04_example1_deconvolution"])
def test_a_figure_opens_at_full_size_on_a_phone(page, name):
    page.set_viewport_size({"width": 390, "height": 800})
    article, opened = visit(page, name), page.locator("dialog[open] img")
    expect(article.locator("img:not(a > img)")).to_have_count(0)
    figure = article.locator("img").first
    width, height = figure.evaluate("image => [image.naturalWidth, image.naturalHeight]")
    small = figure.bounding_box()
    assert small["width"] < 390 < width
    assert small["height"] == pytest.approx(small["width"] * height / width, abs=1)
    figure.click()
    expect(opened).to_have_css("width", f"{width}px")
    page.screenshot(path=SHOTS / f"phone_full_size_{name.replace('/', '_')}.png")
    page.get_by_role("button", name="Close").click()
    expect(opened).to_have_count(0)


def test_the_keyboard_opens_scrolls_and_closes_the_frame_that_a_slider_shows(page):
    page.set_viewport_size({"width": 390, "height": 800})
    slider = visit(page, "notebooks/04_example1_deconvolution").locator(".frames").first
    for key in ("Home", "ArrowRight"):
        slider.locator("input").press(key)
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("dialog[open] img")).to_have_attribute("src", re.compile("iteration_1.png"))
    expect(slider.locator("a")).to_have_attribute("href", re.compile("iteration_1.png"))
    page.wait_for_function("document.querySelector('dialog[open] img').complete")
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.querySelector('dialog[open]').scrollLeft > 0")
    page.keyboard.press("Escape")
    expect(slider.locator("a")).to_be_focused()


def test_a_printed_lecture_has_its_proofs(page):
    proof = visit(page, "notebooks/01_bayes_meets_krylov").get_by_text("The new residual")
    expect(proof).to_be_hidden()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(proof).to_be_visible()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    expect(proof).to_be_hidden()


def test_a_lecture_has_its_number_its_download_and_its_solutions(page):
    name = "03_lanczos_and_ritz_values"
    article = visit(page, f"notebooks/{name}")
    expect(page.get_by_role("link", name="09 · MEG")).to_be_visible()
    button = article.get_by_role("link", name="Download this notebook")
    link = button.evaluate("a => a.href")
    stored = (ROOT / f"notebooks/{name}.ipynb").read_bytes()
    assert (ROOT / url2pathname(urlparse(link).path)).read_bytes() == stored
    with page.expect_download() as download:
        button.click()
    assert download.value.suggested_filename == f"{name}.ipynb"
    assert download.value.path().read_bytes() == stored
    links = article.get_by_role("link", name="Solution to")
    expect(links).to_have_count(5 * (f"solutions/{name}" in NOTEBOOKS))
    if links.count():
        links.last.click()
        expect(page.get_by_role("heading", name="3.5 The discrepancy")).to_be_in_viewport()


def test_the_reference_explains_the_arguments(page):
    article = visit(page, "docs/reference")
    expect(article.locator("[id='priorcond.calibrate'] + dd")).to_contain_text("relative_noise")
    expect(article.locator("[id='priorcond.cgls'] + dd")).to_contain_text("Hestenes and Stiefel")
    page.goto(page.url + "#priorcond.calibrate")
    page.screenshot(path=SHOTS / "book_reference.png")


def test_the_overview_leads_to_a_reference_with_one_attribute_to_a_line(page):
    visit(page, "docs/api").get_by_role("link", name="Reference", exact=True).click()
    page.wait_for_url("**/reference.html")
    text = page.locator("article").inner_text()
    assert re.findall(r"(?m)^\w+ \(\w+,\)", text) == []
    for name in ("U", "V", "s_a", "s_b", "alphas", "betas", "angles", "offsets"):
        assert re.search(rf"(?m)^{name} \(.*array\)", text), name


def test_a_file_that_is_no_notebook_can_be_downloaded_from_disk(page):
    article = visit(page, "figures/README")
    expect(article.locator("img")).to_have_count(10 + 8)
    with page.expect_download() as download:
        article.locator("a.download").click()
    stored = ROOT / "figures/table1_projections.csv"
    assert download.value.path().read_bytes() == stored.read_bytes()


def test_the_names_of_tests_leave_room_for_the_errata(page):
    table = visit(page, "docs/errata").locator("#example-2 table")
    printed, holds, shown = (cell.bounding_box()["width"] for cell in table.locator("th").all())
    assert shown < holds
    assert printed > 150
    table.screenshot(path=SHOTS / "book_errata_example_2.png")


@pytest.mark.parametrize(
    ("name", "link", "heading"),
    [
        ("figures/README", "Figure 9", "Figure 9: discrepancy"),
        ("notebooks/05_example2_tomography", "errata", "Example 2"),
        ("index", "can save steps", "When a prior saves steps"),
        ("docs/accuracy", re.compile("edge of an image"), "The edge of an image"),
        ("docs/accuracy", re.compile("by its evidence"), "Error bars"),
        ("index", "the rule", "Table 1: projections"),
        ("index", "its prior adapts to the image", "A prior that follows the amplitude"),
        ("docs/accuracy", "Notebook 12", "The package’s default rule"),
        ("docs/api", "Notebook 06", "Recipes"),
        ("notebooks/00_start_here", "Updating without losing answers", "Updating without losing"),
    ],
)
def test_a_link_reaches_its_heading(page, name, link, heading):
    visit(page, name).get_by_role("link", name=link, exact=True).first.click()
    expect(page.get_by_role("heading", name=heading)).to_be_in_viewport()


def test_every_link_of_the_errata_names_a_section(page):
    links = visit(page, "docs/errata").locator("td:last-child a")
    targets = links.evaluate_all("links => links.map(link => link.href)")
    assert len(targets) > 30
    assert [target for target in targets if not urldefrag(target).fragment] == []


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize(
    ("row", "heading"),
    [
        ("The sizes are the other way round", "-orthogonal split"),
        ("It has room for", "needs no extra work"),
        ("a bound on", "The paper’s claims"),
        ("It is their range", "Figure 10: structural similarity"),
    ],
)
def test_an_erratum_leads_to_its_section(page, width, row, heading):
    page.set_viewport_size({"width": width, "height": 800})
    visit(page, "docs/errata").locator("tr", has_text=row).get_by_role("link").click()
    page.wait_for_url("**/notebooks/*")
    settle(page)
    expect(page.locator("article h2", has_text=heading)).to_be_in_viewport()


def test_a_phone_shows_that_a_table_scrolls_and_closes_the_contents(page):
    table = visit(page, "notebooks/04_example1_deconvolution").locator("div:has(> table)").first
    expect(table).not_to_have_class(re.compile("scrolls"))
    page.set_viewport_size({"width": 390, "height": 800})
    expect(table).to_have_class(re.compile("scrolls"))
    table.screenshot(path=SHOTS / "phone_table_1.png")
    page.locator(".secondary-toggle").click()
    page.locator("dialog[open]").get_by_role("link", name="Exercises").click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.get_by_role("heading", name="Exercises")).to_be_in_viewport()


def search(page, words):
    page.goto((BOOK / "search.html").as_uri() + f"?q={words}")
    return page.locator("#search-results li a")


def test_search_needs_no_accent(page):
    expect(search(page, "Matern").filter(has_text="01 · Bayes").first).to_be_visible()


def test_search_finds_a_lecture(page):
    search(page, "Chebyshev").filter(has_text="03 · Lanczos").first.click()
    expect(page.get_by_role("heading", name="The Chebyshev bound")).to_be_visible()


@pytest.mark.parametrize("word", ["GCV", "Morozov", "L-curve"])
def test_search_for_a_stopping_rule_leads_to_its_lecture(page, word):
    expect(search(page, word).first).to_contain_text("12 · When to stop")


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize(
    ("words", "title", "marked", "paragraph"),
    [
        ("inverse crime", "05 · Example 2", "crime", "That is called the inverse crime"),
        ("Matern", "01 · Bayes", "Matérn", "other prior is of"),
        ("zigzag", "01 · Bayes", "zigzags", "Why not simply follow"),
        ("Woodbury", "08 · Uncertainty", "Woodbury", "This is the Woodbury identity"),  # in a fold
    ],
)
def test_a_search_result_opens_at_its_match(page, width, words, title, marked, paragraph):
    page.set_viewport_size({"width": width, "height": 800})
    search(page, words).filter(has_text=title).first.click()
    mark = page.locator("article p", has_text=paragraph).locator(".highlighted", has_text=marked)
    expect(mark.first).to_be_in_viewport()
    page.screenshot(path=SHOTS / f"search_{width}_{marked}.png")
    expect(mark.first).to_be_in_viewport()  # the page has settled, and the mark has stayed


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("Theorem 2.4", "Theorem 2.4 of the paper"),
        ("theorem 2.1", "Theorem 2.1 of the paper"),
        ("Theorem 2.3", "This is the classical bound"),
        ("Theorem A", "Theorem A."),
        ("Algorithm 2", "Algorithm 2 (PCGLS)"),
        ("Table 1", "Table 1: projections"),
        ("Figure 1", "Figure 1: the building blocks"),
        ("Figure 10", "Figure 10: structural similarity"),
        ("Exercise 3.2", "3.2 A matrix has twelve"),
    ],
)
def test_a_search_for_a_numbered_name_reaches_it_first(page, width, words, start):
    page.set_viewport_size({"width": width, "height": 800})
    search(page, words).first.click()
    page.wait_for_url("**/notebooks/*")
    settle(page)
    target = page.locator("article :is(h2, p)", has_text=re.compile(f"^{re.escape(start)}"))
    expect(target).to_be_in_viewport()


@pytest.mark.parametrize(("words", "count"), [("theorem", 0), ("figure", 0), ("Figure 1", 1)])
def test_a_search_lists_no_numbered_name_for_a_part_of_it(page, words, count):
    results = search(page, words)
    expect(page.locator(".search-summary")).to_contain_text("Search finished")
    expect(results.and_(page.locator("[href*='#numbered-']"))).to_have_count(count)


def test_the_search_box_of_a_page_leads_to_the_match_too(page):
    visit(page, "notebooks/05_example2_tomography")
    page.keyboard.press("Control+k")
    page.locator("dialog[open] input").fill("inverse crime")
    page.keyboard.press("Enter")
    page.locator("#search-results li a", has_text="05 · Example 2").first.click()
    expect(page.locator("article .highlighted", has_text="crime").first).to_be_in_viewport()


def test_a_search_result_that_names_a_heading_opens_there(page):
    search(page, "stopping index").filter(has_text="> The stopping index").click()
    expect(page.locator("article .highlighted").first).to_be_attached()
    expect(page.get_by_role("heading", name="The stopping index")).to_be_in_viewport()


def test_marks_break_no_formula(page):
    name = "notebooks/01_bayes_meets_krylov"
    article = visit(page, name)
    page.evaluate("window.MathJax.startup.promise")
    formulas = article.locator("mjx-container").count()
    search(page, "alpha").filter(has_text="01 · Bayes").first.click()
    expect(article.locator(".highlighted").first).to_be_attached()
    expect(article.locator("mjx-container")).to_have_count(formulas)


def test_a_page_that_is_opened_after_a_search_stays_at_its_top(page):
    expect(search(page, "inverse crime").first).to_be_visible()
    article = visit(page, "notebooks/05_example2_tomography")
    page.evaluate("MathJax.startup.promise.then(() => new Promise(go => setTimeout(go, 500)))")
    expect(article.locator(".highlighted")).to_have_count(0)
    assert page.evaluate("scrollY") == 0


@pytest.mark.parametrize("name", ["cgls", "pc.cgls", "pc.Prior.from_factor", "pc.plots.curves"])
def test_a_search_for_a_function_finds_its_entry(page, name):
    entry = f"priorcond.{name.removeprefix('pc.')}"
    search(page, name).first.click()
    expect(page.locator(f"[id='{entry}']")).to_be_in_viewport()
