"""The docs' examples run, and their links lead somewhere."""

import math
import re
import shlex

import pytest
import yaml

import bellwether
from bellwether.cli import main
from bellwether.policies import POLICIES
from docs.site import references
from tests.support.cluster import ROOT

README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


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
    assert main(["examples"]) == 0
    monkeypatch.setenv("BELLWETHER_URL", service.url)
    monkeypatch.setattr("signal.signal", lambda *_: None)


def shown_rows(page):
    return [without_figures(line) for text in blocks("text", page) for line in text.splitlines()]


def without_figures(line):
    """A claim, or a row's state with its verdict. The figures vary with the shots."""
    return re.split("  +", line.partition(": its")[0])[:2]


def assert_printed(page, output):
    printed = [without_figures(line) for line in output.splitlines()]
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
    oscillation, states = blocks("csv")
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


def test_the_references_are_what_the_code_gives():
    for path, text in references.pages().items():
        assert path.read_text() == text, "run `make references`"


def test_the_citation_file_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == bellwether.__version__


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), path
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                names = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in names, (page.name, anchor)
