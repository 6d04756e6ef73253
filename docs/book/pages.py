"""Turn a stored notebook into a page of the book, which has no kernel behind it."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any
from unicodedata import normalize

import sliders
from docutils import nodes
from sphinx import addnodes
from sphinx.errors import ExtensionError

ALT_TEXTS = tomllib.loads(Path(__file__).with_name("alt_texts.toml").read_text("utf-8"))
NEEDS_A_KERNEL = re.compile(r"is not answered yet|\?step/s")  # a blank exercise, a progress bar
NUMBERED = re.compile(r"(Algorithm|Exercise|Figure|Table|Theorem) (\d+(\.\d+)?|[A-Z])\b")


def adapt(app: Any, name: str, source: list[str]) -> None:
    """Add the download, the sliders and the links to solutions. Drop what needs a kernel."""
    if not name.startswith("notebooks/"):
        return
    notebook, stem = json.loads(source[0]), Path(name).name
    solutions = Path(app.srcdir, f"notebooks/solutions/{stem}.ipynb")
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        if live := re.fullmatch(r"widgets\.live\(widgets\.(\w+)\)", text):
            del cell["outputs"], cell["execution_count"]
            cell.update(
                cell_type="markdown", metadata={}, source=sliders.html(live[1], Path(app.outdir))
            )
        elif cell["cell_type"] == "code":
            cell["outputs"] = [o for o in cell["outputs"] if not NEEDS_A_KERNEL.search(str(o))]
        elif (exercise := re.search(r"(?m)^\*\*(\d+\.\d)\*\*", text)) and solutions.exists():
            cell["source"] = f"{text}\n\n[Solution to {exercise[1]}](#{_label(exercise[1])})"
        elif "solutions/" in name:
            cell["source"] = re.sub(
                r"(?m)^## (\d+\.\d)", lambda m: f"({_label(m[1])})=\n{m[0]}", text
            )
    _write_download(Path(app.outdir, f"{name}.js"), source[0])
    title, _, rest = "".join(notebook["cells"][0]["source"]).partition("\n")
    download = f"{{download}}`Download this notebook <{stem}.ipynb>` to run it in Jupyter."
    notebook["cells"][0]["source"] = f"{title}\n\n{download}\n{rest}"
    source[0] = json.dumps(notebook)


def adapt_links(app: Any, name: str, source: list[str]) -> None:
    """Spell links to headings as MyST does, and link the Reference, which only the book has.

    The sources spell them as JupyterLab does, which keeps capitals, punctuation and formulas.
    """
    source[0] = re.sub(
        r"(?<=\]\()(?!https:)([^)#\s]+#)([^)\s]+)",
        lambda link: link[1] + re.sub(r"\$.*?\$|[^\w-]", "", link[2].lower()),
        source[0],
    )
    if name == "docs/api":
        source[0] = source[0].replace("Reference.", "[Reference](reference.rst).", 1)


def _write_download(path: Path, notebook: str) -> None:
    """A page on disk may not download a file or fetch it, but it may load a script."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"save({json.dumps(path.stem + '.ipynb')}, {json.dumps(notebook)});", "utf-8")


def _label(exercise: str) -> str:
    return f"solution-{exercise.replace('.', '-')}"


def describe_figures(app: Any, doctree: nodes.document) -> None:
    """Give each figure its alt text. A figure without one fails the build."""
    name = app.env.docname
    if name.startswith("notebooks/"):
        images, texts = (
            list(doctree.findall(nodes.image)),
            ALT_TEXTS.get(name.removeprefix("notebooks/"), []),
        )
        if len(images) != len(texts):
            raise ExtensionError(
                f"{name} has {len(images)} figures, but alt_texts.toml has {len(texts)}."
            )
        for image, text in zip(images, texts, strict=True):
            image["alt"] = text


def link_figures(app: Any, doctree: nodes.document) -> None:
    """Let each figure open at full size. Sphinx links an image to its file if it has a scale."""
    for image in doctree.findall(nodes.image):
        image["scale"] = 100


def index_plain_spellings(app: Any, doctree: nodes.document) -> None:
    """Let a search for Matern find Matérn."""
    words = {word for word in re.findall(r"\w+", doctree.astext()) if not word.isascii()}
    plain = {re.sub(r"[\u0300-\u036f]", "", normalize("NFD", word)) for word in words}
    keywords = sorted(word.lower() for word in plain if word.isascii())
    if keywords:
        doctree += nodes.meta(name="keywords", content=", ".join(keywords))


def index_numbered_names(app: Any, doctree: nodes.document) -> None:
    """Let a search for Theorem 2.4 find it. Sphinx drops numbers, except in an index entry."""
    if not app.env.docname.startswith("notebooks/"):
        return
    for node in [*doctree.findall(nodes.title), *doctree.findall(nodes.paragraph)]:
        if name := _numbered_name(node):
            anchor = nodes.make_id(f"numbered {name}")
            (node.parent if isinstance(node, nodes.title) else node)["ids"].append(anchor)
            doctree += addnodes.index(entries=[("single", name, anchor, "main", None)])


def _numbered_name(node: nodes.Element) -> str | None:
    """Return the name that starts a heading, or the first bold words of a paragraph."""
    if "Theorem 2.3" in node.astext():  # the notebooks name this one, but do not state it
        return "Theorem 2.3"
    start = node if isinstance(node, nodes.title) else node.next_node(nodes.strong)
    if start is None or not node.astext().startswith(start.astext()):
        return None
    name = NUMBERED.match(re.sub(r"^\d+\.\d$", r"Exercise \g<0>", start.astext()))
    return name[0] if name else None
