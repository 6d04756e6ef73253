"""The notebooks in a real JupyterLab. Screenshots go to build/screenshots."""

import json
import os
import re
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from priorcond.cli import _notebooks

from ..oracles import ROOT

pytestmark = pytest.mark.browser
SHOTS = ROOT / "build/screenshots"
CELLS = "[...jupyterapp.shell.currentWidget.model.cells].filter(c => c.type == 'code')"
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # every cell is in the page
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return value


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("reader")
    _notebooks.install_all(root)
    return root / "notebooks"


@pytest.fixture(scope="module")
def server(folder, tmp_path_factory):
    home = tmp_path_factory.mktemp("jupyter")
    for plugin, values in SETTINGS.items():
        path = home / f"config/lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    env = {
        f"JUPYTER_{kind}_DIR": str(home / kind.lower()) for kind in ("CONFIG", "DATA", "RUNTIME")
    }
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--expose-app-in-browser"]
    options += ["--LabApp.extension_manager=readonly", "--log-level=ERROR"]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=folder.parent, env=os.environ | env) as process:
        try:
            wait_until(lambda: list(home.glob("runtime/jpserver-*.html")))
            yield json.loads(next(home.glob("runtime/jpserver-*.json")).read_text())
        finally:
            process.terminate()


@pytest.fixture
def open_notebook(server, browser):
    page = browser.new_page(viewport={"width": 1300, "height": 1100})
    expect.set_options(timeout=30_000)

    def open_(name):
        page.goto(f"{server['url']}lab/tree/notebooks/{name}.ipynb?reset&token={server['token']}")
        expect(page.get_by_text("Python 3 (ipykernel) | Idle")).to_be_visible()
        return page

    yield open_
    page.screenshot(path=SHOTS / "last.png")
    page.evaluate("() => { jupyterapp.serviceManager.sessions.shutdownAll() }")
    page.wait_for_function("jupyterapp.serviceManager.sessions.running().next().done")
    page.close()


def command(page, name):
    """Start a command without awaiting it, since a dialog would block that."""
    page.evaluate("name => { jupyterapp.commands.execute(name) }", name)


def run_all(page):
    command(page, "notebook:clear-all-cell-outputs")
    command(page, "notebook:run-all-cells")
    page.wait_for_function(f"{CELLS}.some(c => c.executionState == 'running')")
    page.wait_for_function(f"{CELLS}.every(c => c.executionState != 'running')", timeout=300_000)


@pytest.mark.parametrize("name", _notebooks.names())
def test_notebook_runs_renders_and_redraws(open_notebook, folder, name):
    page, cells = open_notebook(name), _notebooks.read(folder / f"{name}.ipynb").cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    if re.search(r"widgets\.live|progress=True", "".join(code)):  # nbval shows that the others run
        run_all(page)
    assert page.evaluate(f"{CELLS}.map(c => c.executionCount)") == list(range(1, len(code) + 1))
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    pictures = page.locator(".jp-RenderedImage img")
    wait_until(lambda: pictures.count() >= "".join(code).count("plots.show("))

    prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    formulas = len(re.findall(r"\$\$.+?\$\$|\$.+?\$", prose, re.DOTALL))
    expect(page.locator(".jp-MarkdownCell mjx-container")).to_have_count(formulas)
    expect(page.locator("mjx-merror")).to_have_count(0)
    expect(page.locator(".jp-MarkdownCell a[href*='.ipynb']")).to_have_count(
        len(re.findall(r"\.ipynb[)#]", prose))
    )

    widgets = page.locator(".widget-interact")
    expect(widgets).to_have_count("".join(code).count("widgets.live("))
    for index, widget in enumerate(widgets.all()):
        for handle in widget.locator(".noUi-handle").all():
            before = widget.locator("img").get_attribute("src")
            handle.press("ArrowRight")
            page.wait_for_function(
                "([w, old]) => (w.querySelector('img')?.src ?? old) != old",
                arg=[widget.element_handle(), before],
            )
        expect(widget.locator("img")).to_have_count(1)
        widget.screenshot(path=SHOTS / f"{name}_sliders{index}.png")
    if "progress=True" in "".join(code):
        expect(page.locator(".jupyter-widgets .progress-bar")).to_have_count(1)

    folds = page.locator(".jp-MarkdownCell details")
    expect(folds).to_have_count(prose.count("<details>"))
    if folds.count():
        expect(folds.last.locator("p").first).to_be_hidden()
        folds.last.locator("summary").click()
        expect(folds.last.locator("p").first).to_be_visible()
    page.screenshot(path=SHOTS / f"{name}_end.png")
    page.locator(".jp-Cell").first.scroll_into_view_if_needed()
    page.screenshot(path=SHOTS / f"{name}_start.png")


def test_saving_keeps_the_pair_in_step_and_links_open(open_notebook, folder):
    page = open_notebook("00_start_here")
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("ControlOrMeta+End")
    page.keyboard.type("  # edited")
    command(page, "docmanager:save")
    halves = [folder / f"00_start_here{suffix}" for suffix in _notebooks.SUFFIXES]
    wait_until(lambda: all("# edited" in path.read_text("utf-8") for path in halves))
    script, notebook = (_notebooks.content(_notebooks.read(path)) for path in halves)
    assert script == notebook

    page.get_by_role("link", name="04 Example 1").click()
    expect(page.get_by_role("heading", name="Example 1: deconvolution")).to_be_visible()


@pytest.mark.parametrize(
    ("link", "heading"), [("errata", "Example 2"), ("reorthogonalising", "Rounding")]
)
def test_a_link_reaches_its_heading(open_notebook, link, heading):
    page = open_notebook("05_example2_tomography")
    page.get_by_role("link", name=link, exact=True).first.click()
    expect(page.get_by_role("heading", name=re.compile(f"^{heading}¶?$"))).to_be_in_viewport()


def test_an_exercise_can_be_worked(open_notebook):
    page = open_notebook("01_bayes_meets_krylov")
    cells = page.locator(".jp-CodeCell")
    cells.first.locator(".cm-content").click()
    page.keyboard.press("ControlOrMeta+Enter")  # the imports
    sources = page.evaluate(f"{CELLS}.map(c => c.toJSON().source)")
    cell = cells.nth(next(i for i, text in enumerate(sources) if 'check_answer("1.1"' in text))
    for attempt, verdict in [("[2.5, 2.5]", "what plain CGLS gives"), ("[1, 4]", "1.1 is right")]:
        cell.locator(".cm-line").first.click()
        page.keyboard.press("End")
        page.keyboard.press("Shift+Home")
        page.keyboard.insert_text(f"answer = {attempt}")
        page.keyboard.press("ControlOrMeta+Enter")
        expect(cell.locator(".jp-OutputArea")).to_contain_text(verdict)
    page.screenshot(path=SHOTS / "exercise.png")
