"""What MkDocs needs to build the site from Markdown that also reads well in a clone.

Pages link to files outside `docs/`, which become pages here. Formulas become MathML, which a
browser typesets with no script, and the build fails if a page would load from another host.
"""

import html
import os
import posixpath
import re
import tempfile
from importlib import resources
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, InclusionLevel
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"\]\((?!\w+:)([^)#]+)")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
LOADED = re.compile(r'(?:src=|<link[^>]+href=|url\(|@import )["\']?((?:https?:)?//[^"\')\s]+)')
ASSETS = {
    "icon.svg": ROOT / "app/static/icon.svg",
    "math.ttf": resources.files("ziamath") / "fonts/STIXTwoMath-Regular.ttf",
}
sources = {}
"""By page, its file in the repository."""


def page_of(path):
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return "index.md" if path == "README.md" else re.sub(r"(\.md|\.ipynb)?$", ".md", path, count=1)


def resolved(link, source):
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))


def on_files(files, config):
    sources.clear()
    sources.update({file.src_uri: f"docs/{file.src_uri}" for file in files.documentation_pages()})
    pending = ["README.md", *sources.values()]
    for source in pending:
        if page_of(source) not in sources and not source.startswith("docs/"):
            sources[page_of(source)] = source
            is_listed = source.endswith((".md", ".ipynb"))
            level = InclusionLevel.INCLUDED if is_listed else InclusionLevel.NOT_IN_NAV
            page = File.generated(
                config, page_of(source), content=markdown_of(source), inclusion=level
            )
            files.append(page)
        if source.endswith(".md") and (ROOT / source).exists():
            links = LINK.findall((ROOT / source).read_text())
            pending += {resolved(link, source) for link in links} - {*pending}
    for name, path in ASSETS.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def markdown_of(source):
    path = ROOT / source
    if path.suffix == ".ipynb":
        return executed(path)
    if path.suffix == ".md":
        return path.read_text()
    return f"# `{source}`\n\n```{path.suffix[1:]}\n{path.read_text()}```\n"


def executed(path):
    """The notebook as Markdown, with what it gives today. An error fails the build."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        own = {name: value for name, value in os.environ.items() if "BELLWETHER" not in name}
        own["BELLWETHER_DATABASE_URL"] = f"sqlite:///{folder}/bellwether.db"
        NotebookClient(notebook, timeout=300, extra_arguments=["--log-level=ERROR"]).execute(
            cwd=folder, env=own
        )
    parts = []
    for cell in notebook.cells:
        is_code = cell.cell_type == "code"
        parts.append(f"```python\n{cell.source}\n```" if is_code else cell.source)
        parts += [f'<div class="output">{shown(out)}</div>' for out in cell.get("outputs", ())]
    return "\n\n".join([*parts, f"`bellwether examples` writes this notebook, as `{path.name}`."])


def shown(output):
    data = output.get("data", {"text/plain": output.get("text")})
    if "image/png" in data:
        image = "".join(data["image/png"].split())
        return f'<img alt="The figure that this code draws" src="data:image/png;base64,{image}">'
    if "text/html" in data:
        return re.sub(r"<table [^>]*>", "<table>", data["text/html"])
    return f"<pre><code>{html.escape(data['text/plain'])}</code></pre>"


def on_page_markdown(markdown, page, **_):
    here = page.file.src_uri

    def relinked(link):
        target = page_of(resolved(link[1], sources[here]))
        return f"]({posixpath.relpath(target, posixpath.dirname(here) or '.')}"

    return LINK.sub(relinked, markdown) if sources[here].endswith(".md") else markdown


def on_page_content(content, page, **_):
    def typeset(formula):
        display = "block" if formula[1] == "div" else "inline"
        # The converter leaves no room after a function's name, and too much around a bar.
        latex = re.sub(r"(\\(?:sin|cos|log|max))(?= [^(])", r"\1\\,", html.unescape(formula[2]))
        tight = r'<mo lspace="0" rspace="0" stretchy="false">\1</mo>'
        mathml = re.sub(
            r"<mo[^>]*>(&#x0007C;|\||&#x0002F;|/)</mo>", tight, convert(latex, display=display)
        )
        if "\\" in mathml:
            raise PluginError(f"{page.file.src_uri}: {formula[2]} has an unknown command")
        return mathml

    return FORMULA.sub(typeset, content)


def on_post_build(config):
    for path in Path(config.site_dir).rglob("*"):
        if path.suffix in (".html", ".css") and (found := LOADED.search(path.read_text())):
            raise PluginError(f"{path.name} would load {found[1]}")
