"""The docs' examples run, and their links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from bellwether.cli import main
from tests.support.cluster import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        b for page in PAGES for b in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
    ]


def test_python_examples(service):
    assert blocks("python")
    for code in blocks("python"):
        environment = os.environ | {"BELLWETHER_URL": service.url}
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=environment, check=True)


def test_command_line_examples(service, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("BELLWETHER_URL", service.url)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    lines = re.findall(r"^bellwether (?!serve)(.*)", "".join(blocks("sh")), re.M)
    [table] = blocks("csv")
    (tmp_path / "states.csv").write_text(table)
    assert lines
    for line in (*lines, f"detect {tmp_path / 'states.csv'}"):
        assert main(shlex.split(line, comments=True)) == 0, line


def test_the_curl_example(service):
    [body] = re.findall(r"curl .*? -d '(.*?)'", "".join(blocks("sh")), re.S)
    assert service.http.post("/detections", content=body).status_code == 202


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
