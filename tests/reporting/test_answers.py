"""The answer comes first, then the warnings, and the method is folded away."""

import json
import re

import numpy as np
import pytest
from matplotlib import pyplot

import bellwether
from bellwether.reporting.answer import answer
from bellwether.reporting.claims import Terms
from bellwether.reporting.methods import cited_methods
from bellwether.reporting.severity import OPENINGS, severity
from bellwether.schemas.results import StateResult
from tests.support.cluster import ROOT
from tests.support.devices import SCAN, device_with
from tests.support.requests import QUICK, werner_state

COUNTS = ROOT / "examples/counts.csv"
PLAIN, WITH_THRESHOLD = Terms(0.05, 0.01), Terms(0.05, 0.01, sides=2, bar=0.9)


def state(verdict, value, lower, upper, quantity="fidelity", at_least=False, **fields):
    estimate = {"quantity": quantity, "value": value, "lower": lower, "upper": upper}
    given = {"index": 0, "label": "a", "kind": "circuit", "shots": 100, "target": "phi+"} | fields
    return StateResult(verdict=verdict, estimate=estimate | {"at_least": at_least}, **given)


@pytest.mark.parametrize(
    ("one", "terms", "outcome", "figure", "claim"),
    [
        (
            state("entangled", 0.3, 0.2009, 0.4001, "negativity"),
            PLAIN,
            "proved",
            "entangled, negativity 0.300",
            "is entangled, with 95% confidence: its negativity is 0.300 "
            "(90% interval 0.200 to 0.401).",
        ),
        (
            state("entangled", 0.3, 0.2009, 0.5, "negativity", at_least=True),
            PLAIN,
            "proved",
            "entangled, negativity at least 0.200",
            "its negativity is estimated at 0.300 or more",
        ),
        (
            state("entangled", 0.8, 0.7, 0.89, meets=False),
            WITH_THRESHOLD,
            "missed",
            "entangled, fidelity 0.800, threshold not met",
            "is entangled and is below the threshold of 0.9",
        ),
        (
            state("entangled", 0.897, 0.88, 0.91, meets=False),  # the truth may be 0.903
            WITH_THRESHOLD,
            "missed",
            "entangled, fidelity 0.897, threshold not met",
            "is entangled and is at most 0.01 above the threshold of 0.9",
        ),
        (
            state("entangled", 0.95, 0.9004, 0.99, meets=True, size=3, target="w"),
            WITH_THRESHOLD,
            "proved",
            "entangled, fidelity 0.9500",
            "has genuine 3-qubit entanglement and is above the threshold of 0.9, with 95% "
            "confidence: its fidelity with the W state is 0.9500 (95% interval 0.9004 to 0.9900).",
        ),
        (
            state("entangled", 0.8, 0.7, 0.9, size=3, cut=[0]),
            PLAIN._replace(guaranteed=False),
            "open",
            "entangled, fidelity 0.800 (across a cut, no guarantee)",
            "is entangled across the cut [0], with no guarantee",
        ),
        (
            state("undecided", 0.6, 0.4, 0.9),
            PLAIN,
            "open",
            "undecided, fidelity 0.600",
            "ided: its",
        ),
        (
            state("undetected", 0.3, 0.1, 0.5, size=5),
            PLAIN,
            "missed",
            "undetected, fidelity 0.300",
            "shows no genuine 5-qubit entanglement in this test",
        ),
    ],
)
def test_a_claim_says_what_was_proved_and_no_more(one, terms, outcome, figure, claim):
    found = answer([one], terms)
    assert (found.outcome, found.figure) == (outcome, figure)
    assert claim in found.claim


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cut": [0]}, "proved entangled (across a cut), with 95%"),
        ({"kept": 0.25}, "proved entangled (heralded), with 95%"),
        ({"decided_by": {"test": "promise"}}, "found entangled (on your promise), with 95%"),
    ],
)
def test_a_batchs_claim_keeps_its_conditions(fields, words):
    found = answer([state("entangled", 0.9, 0.8, 1, **fields)] * 2, PLAIN._replace(precision=0.05))
    assert words in found.claim
    assert words[words.index("(") : words.index(")")] in found.figure
    assert found.details[-1] == "The precision of 0.05 is not reached: a half-width is still 0.1."


def test_a_devices_health_repeats_what_its_last_scan_warned_of():
    bellwether.scan("fake_manila", policy="lil_hdoc", sigma=1, max_shots=20_000, max_rounds=2)
    text = str(bellwether.health("fake_manila"))
    assert re.search("found entangled, with no guarantee.*Warning: These verdicts", text, re.S)
    assert "no guarantee" in str(bellwether.history("fake_manila", 0, 1))


def test_every_output_opens_with_the_claim_and_folds_the_method(tmp_path):
    (file := tmp_path / "run.csv").write_text(f"# accidentals subtracted\n{COUNTS.read_text()}")
    result = bellwether.analyze(file)
    claim, [warning, *others] = result.answer.claim, result.graded_notes
    assert [note.severity for note in result.graded_notes] == ["warning"] + ["info"] * len(others)
    assert {note.text for note in result.graded_notes} == {*result.notes}
    assert str(result).startswith(claim)
    assert f"Warning: {warning.text}" in str(result)
    assert all(n.text in result.full_text() and n.text not in str(result) for n in others)
    shown, _, folded = result._repr_html_().partition("<details>")
    assert re.search("negativity is 0.382.*not raw", shown)
    assert "Read as" in folded
    assert "Read as" not in shown
    assert re.search("negativity is 0.382.*not raw.*<svg.*Methods", result.report(), re.S)


@pytest.mark.parametrize(
    ("note", "grade"),
    [
        ("A note of somebody's own policy.", "warning"),
        ("a.xlsx: Sheet 2: Read as 16 projections, from the column 'n'.", "info"),
        ("States 'a', \"it's\" and 3 more: the verdict survives a relative error of 4%.", "info"),
        ("State 'x: Read as y': the verdict 'entangled' is withheld, because of drift.", "warning"),
        ("Every 'entangled' verdict survives axes that are off by 1°. Warning: little.", "warning"),
        ("Readout is not symmetrised, so asymmetric readout error can fake it.", "warning"),
        ("To finish, resume with max_shots 5,800.", "advice"),
    ],
)
def test_only_a_known_note_is_folded_away(note, grade):
    assert severity(note) == grade


def test_each_known_opening_is_still_some_notes():
    paths = [path for path in (ROOT / "bellwether").rglob("*.py") if path.stem != "severity"]
    texts = re.sub(r'"\n *f?"', "", "".join(path.read_text() for path in paths))
    put_together = {
        *("To finish, resume with", "The backend is a simulator."),
        *("Every 'entangled' verdict survives", "Every threshold that is met"),
        "the verdict survives",
    }
    assert {o for some in OPENINGS.values() for o in some if o not in texts} <= put_together


def test_the_list_has_each_figure_and_can_be_searched(either_database, client):
    short = client.detect(QUICK, name="100% of_them", max_shots=10)
    other = client.detect(werner_state(1), name="Nightly run", backend="exact", min_fidelity=0.5)
    assert [one.answer for one in client.list()] == [other.answer, short.answer]
    resumed = client.wait(client.resume(short.id, max_shots=10**6).id)
    assert short.answer.figure == "0 of 2 entangled, 2 undecided"
    assert resumed.answer.figure == [*client.list()][1].answer.figure == "1 of 2 entangled"
    searches = {"RUN night": [other], "%": [short], "n_g": [], "fidelity": [other], "\0": []}
    for words, found in (searches | {short.id[:6]: [short]}).items():
        assert [one.id for one in client.list(search=words)] == [one.id for one in found], words


def test_a_long_table_shows_the_weakest_and_says_how_to_see_the_rest():
    weights = np.linspace(1, 0.4, 30)
    states = {f"w{w:.3f}": werner_state(w) for w in weights}
    result = bellwether.detect(states, backend="exact", min_fidelity=0.75, tolerance=0.05, seed=0)
    rows = re.findall(r"^w0?[\d.]+", str(result), re.M)
    assert len(rows) == 12
    assert {state.label for state in result.failures[-8:]} <= {*rows}
    assert re.search(r"12 of 30 rows are shown.*full_text\(\)", str(result), re.S)
    assert len(re.findall(r"^w[\d.]+", result.full_text(), re.M)) == 30


def test_a_pair_under_complete_gives_its_density_matrix():
    vector = np.array([0.1, 0.8, 0.5j, 0.3 - 0.1j])
    truth = 0.9 * np.outer(vector, vector.conj()) + 0.025 * np.eye(4)
    result = bellwether.detect(truth, backend="exact", precision=0.01, seed=0)
    matrix = result.states[0].density_matrix
    found = np.array(matrix.real) + 1j * np.array(matrix.imag)
    assert found == pytest.approx(truth, abs=0.015)
    assert np.linalg.eigvalsh(found).min() > -1e-8
    assert f">{found[1, 2].imag:.3f}</text>" in result.report()

    export = json.loads(bellwether.export(result))
    assert bellwether.verify(export)
    export["detection"]["states"][0]["density_matrix"]["real"][0][0] += 0.01
    export["detection"]["answer"] = result.answer.model_dump()
    fields = [fault.field for fault in bellwether.verify(export).discrepancies]
    assert fields == ["detection.answer", "states[0].density_matrix.real"]


def test_a_scan_leads_with_its_map_and_its_failures():
    scan = bellwether.scan(**device_with({(2, 3): 0.27}), **SCAN)
    order = "2 of 3 couplers.*on each coupler of.*did not pass: 1</h2>.{,300}<td>2-3</td>.*Methods"
    assert re.search(order, scan.report(), re.S)
    scan.backend, scan.options.coupling_map = "object:gone", None  # its own couplers must do
    figure = scan.plot()
    numbers = {text.get_text() for text in figure.axes[1].texts}
    assert {f"{state.estimate.value:.2f}".removeprefix("0") for state in scan.states} <= numbers
    pyplot.close(figure)


def test_a_methods_paragraph_cites_just_the_tests_that_ran():
    bell = "OPENQASM 3; qubit[2] q; h q[0]; cx q[0], q[1];"
    authors = ["Vidal", "Peres", "Ville,", "Vovk and R. Wang", "Clauser", "Bourennane", "Kwiat"]
    for result, wanted in [
        (bellwether.analyze(COUNTS), ["Vidal", "Peres", "Vovk and R. Wang", "Kwiat"]),
        (bellwether.detect(bell, backend="exact"), ["Vidal", "Peres", "Ville,"]),
        (bellwether.detect(bell, backend="exact", observable="chsh"), ["Ville,", "Clauser"]),
        (bellwether.detect(bell, backend="exact", min_fidelity=0.6), ["Ville,", "Bourennane"]),
    ]:
        text, references = cited_methods(result)
        assert [name for name in authors if name in str(references)] == wanted
        numbers = [n for some in re.findall(r"\[([\d, ]+)\]", text) for n in some.split(", ")]
        assert numbers == [str(n + 1) for n in range(len(references))]
        assert result.answer.claim in text
