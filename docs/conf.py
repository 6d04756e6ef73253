"""The book: the README, the notebooks with their stored outputs, and these pages."""

import shutil
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).with_name("book")))
import pages  # noqa: E402

ROOT = Path(__file__).parent.parent
PARTS = {
    "Start": "00_*",
    "The paper": "0[1-5]_*",
    "In practice": "0[6-9]_*",
    "Letting the data choose": "1?_*",
}
PAGES = [
    "teaching",
    "api",
    "reference",
    "accuracy",
    "errata",
    "performance",
    "changelog",
    "contributing",
]

project = html_title = "priorcond"
author = "the priorcond contributors"
extensions = ["myst_nb", "sphinx-mathjax-offline", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "figures/README.md",
    "docs/*.md",
    "docs/*.rst",
    "notebooks/*.ipynb",
    "notebooks/solutions/*.ipynb",
]

nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # for the tables that cells return
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
mathjax3_config = {"options": {"menuOptions": {"settings": {"inTabOrder": False}}}}

autodoc_default_options = {"members": True, "exclude-members": "proper"}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar, napoleon_use_param, napoleon_use_rtype = True, False, False
add_module_names = False

html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "use_download_button": False,
    "navbar_persistent": [],
}
html_static_path = ["book/book.css", "book/book.js", "book/search.js"]
html_css_files, html_js_files = ["book.css"], ["book.js", "search.js"]
html_context = {"default_mode": "light"}  # the figures have white backgrounds
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # a browser may not fetch them from a book on disk


def _notebooks(pattern: str) -> list[str]:
    paths = sorted(ROOT.glob(f"notebooks/{pattern}.ipynb"))
    return [path.relative_to(ROOT).with_suffix("").as_posix() for path in paths]


def _contents() -> str:
    parts = {caption: _notebooks(pattern) for caption, pattern in PARTS.items()}
    parts["The paper"].append("figures/README")
    parts["Manual"] = [f"docs/{page}" for page in PAGES]
    parts["Solutions"] = _notebooks("solutions/??_*")  # none, if a lecturer has deleted them
    return "".join(
        "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *names, "```", ""])
        for caption, names in parts.items()
        if names
    )


def _add_contents(app: Any, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += _contents()


def _add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
    app.connect("source-read", pages.adapt)
    app.connect("source-read", pages.adapt_links)
    app.connect("doctree-read", pages.describe_figures)
    app.connect("doctree-read", pages.link_figures)
    app.connect("doctree-read", pages.index_plain_spellings)
    app.connect("doctree-read", pages.index_numbered_names)
    app.connect("build-finished", _add_index)
