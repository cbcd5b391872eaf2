"""The docs' examples run, and their links lead somewhere."""

import math
import os
import re
import shlex

import pytest

import bellwether
from bellwether.cli import main
from bellwether.policies import POLICIES
from tests.support.cluster import ROOT

README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, *pages):
    pattern = rf"```{language}\n(.*?)```"
    return [
        block for page in pages or PAGES for block in re.findall(pattern, page.read_text(), re.S)
    ]


def commands(page):
    lines = re.findall(r"^bellwether (.*)", "".join(blocks("sh", page)), re.M)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture(autouse=True)
def _in_a_new_folder(service, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    os.symlink(ROOT / "examples", "examples")
    monkeypatch.setenv("BELLWETHER_URL", service.url)
    monkeypatch.setattr("signal.signal", lambda *_: None)


def shown_rows(page):
    """Each table's states with their verdicts. The figures vary with the shots."""
    rows = (re.split("  +", line) for table in blocks("text", page) for line in table.splitlines())
    return [row[:2] for row in rows]


def assert_printed(page, output):
    printed = [re.split("  +", line)[:2] for line in output.splitlines()]
    assert shown_rows(page)
    assert all(row in printed for row in shown_rows(page))


def test_the_readme(capsys):
    assert [main(words) for words in commands(README)] == [0] * 6
    assert_printed(README, capsys.readouterr().out)


def test_the_tutorial(client, tmp_path, capsys):
    [circuit] = blocks("qasm", TUTORIAL)
    (tmp_path / "bell.qasm").write_text(circuit)
    for words in commands(TUTORIAL):
        assert main([next(client.list()).id[:6] if w == "ID" else w for w in words]) == 0, words
    assert_printed(TUTORIAL, capsys.readouterr().out)
    assert "half-width that we asked for was 0.01" in (tmp_path / "bell.html").read_text()


def test_the_other_commands(tmp_path):
    states, oscillation = blocks("csv")
    (tmp_path / "states.csv").write_text(states)
    (tmp_path / "ghz.csv").write_text(oscillation)
    lines = [words for page in PAGES if page not in (README, TUTORIAL) for words in commands(page)]
    assert lines
    for words in (*lines, ["detect", "states.csv"]):
        assert main(words) == 0, words
    assert bellwether.analyze("ghz.csv").states[0].size == 3


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "")
def test_python_examples(code, capsys):
    exec(code, {})
    assert "entangled" in capsys.readouterr().out


def test_the_whole_policy(tmp_path, monkeypatch):
    [code] = blocks("py")
    (tmp_path / "two_settings.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(POLICIES.locations, "two_settings", "two_settings:TwoSettings")
    states = {"bell": [0.5**0.5, 0, 0, 0.5**0.5], "product": [1, 0, 0, 0]}
    found = bellwether.detect(states, policy="two_settings", backend="exact", seed=0)
    assert found.verdicts == {"bell": "entangled", "product": "undetected"}
    assert found["bell"].estimate.lower == pytest.approx(1 - (math.log(2 / 0.05) / 500) ** 0.5)


def test_the_curl_example(service):
    [body] = re.findall(r"curl .*? -d '(.*?)'", "".join(blocks("sh")), re.S)
    assert service.http.post("/detections", content=body).status_code == 202


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), path
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                names = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in names, (page.name, anchor)
