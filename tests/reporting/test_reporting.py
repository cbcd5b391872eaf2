"""Tables, figures and the certificate."""

import csv
import io
import json
import re

import pytest
from matplotlib import pyplot

import bellwether
from bellwether.cli import main
from tests.support.cluster import ROOT
from tests.support.requests import QUICK, werner_state

MARKUP = '</svg><script>alert("$\\nope$")</script>-->'
COUNTS = ROOT / "examples/counts.csv"


@pytest.fixture(autouse=True)
def _no_signal_handlers(monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)


def test_one_row_a_state_in_every_form(client):
    result = client.detect(
        {"=1+1": werner_state(0.9), "b": werner_state(0)}, backend="exact", min_negativity=0.2
    )
    assert client.export(result.id, "states").decode("utf-8-sig") == result.to_csv()
    first, second = csv.DictReader(io.StringIO(result.to_csv()))
    assert (first["label"], first["meets"], first["confidence"]) == ("'=1+1", "True", "0.95")
    assert "of this pair alone" in second["meaning"]
    frame = result.to_dataframe()
    assert frame.label.tolist() == ["=1+1", "b"]
    assert frame.upper[0] == result["=1+1"].estimate.upper == float(first["upper"])
    assert str(result).startswith("1 of 2 states is proved to meet the negativity threshold of 0.2")
    with pytest.raises(KeyError, match="no state is labelled 'c'"):
        result["c"]


def test_a_plot_draws_each_interval(client):
    result = client.detect(QUICK, min_fidelity=0.8)
    figure = result.plot()
    drawn = [bars.get_segments()[0][:, 0].tolist() for bars in figure.axes[0].collections]
    assert drawn == [pytest.approx([s.estimate.lower, s.estimate.upper]) for s in result.states]
    assert "95%" in figure.axes[0].get_xlabel()
    pyplot.close(figure)


def test_a_certificate_stands_alone_and_keeps_users_text_as_text(client):
    state = {"kind": "coupler", "qubits": [0, 1], "label": MARKUP}
    result = client.detect(state, backend="fake_manila", name=MARKUP, min_fidelity=0.6)
    page, estimate = client.report(result.id), result.states[0].estimate
    assert page.count("<svg") == page.count("</svg>") == 2
    assert not re.search(r"<script|<link|https?://", page)
    for wanted in (f"[{estimate.lower:.4f}, {estimate.upper:.4f}]", "Methods", "symmetrised"):
        assert wanted in page
    assert f"<td>qiskit</td><td>{result.versions['qiskit']}</td>" in page


def test_an_analysis_gets_its_density_matrix_drawn(service):
    analysis = bellwether.analyze(COUNTS)
    page = service.http.post("/analyses?format=report", content=COUNTS.read_bytes()).text
    assert f">{analysis.states[0].density_matrix.real[1][2]:.3f}</text>" in page
    assert analysis.states[0].estimate.confidence == 0.9
    assert analysis.to_dataframe().fidelity[0] == analysis.states[0].fidelity.value


def test_the_commands(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = (bellwether.detect(QUICK, seed=seed).id[:8] for seed in (1, 2))
    assert main(["export", first, "-o", "fig.png"]) == 2
    assert main(["export", first, "-o", "run.json"]) == main(["verify", "run.json"]) == 0
    for source, name, start in (
        (first, "a.html", b"<!doctype"),
        ("run.json", "b.png", b"\x89PNG"),
        (str(COUNTS), "c.pdf", b"%PDF"),
    ):
        assert main(["report", source, "-o", name]) == 0
        assert (tmp_path / name).read_bytes().startswith(start)

    export = json.loads((tmp_path / "run.json").read_text())
    export["detection"]["states"][1]["verdict"] = "entangled"
    (tmp_path / "run.json").write_text(json.dumps(export))
    assert (main(["verify", "run.json"]), main(["report", "run.json"])) == (1, 2)
    assert "states[1].verdict" in capsys.readouterr().out
    assert main(["compare", first, second, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["tally"]["unresolved"] == 2
    assert main(["backends"]) == 0
    assert "fake_fez" in capsys.readouterr().out
