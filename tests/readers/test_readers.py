"""Files as people save them."""

import io
import json
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography

from bellwether import InputError, analyze
from bellwether.analysis import analyze_document
from bellwether.physics.algebra import negativity
from bellwether.physics.plans.pairs import (
    FIXED_AXES,
    OUTCOMES,
    PAULI,
    PAULI_SETTINGS,
    SCHMIDT,
    PairPlan,
)
from bellwether.readers.files import read_file
from bellwether.readers.reading_options import Choices
from bellwether.schemas.request import parse_request
from benchmarks.cases import PURE
from tests.support.requests import ALIAS_BOMB, BELL_QASM

STATE = 0.9 * PURE[0] + 0.025 * np.eye(4)
_NINE = np.zeros(9, dtype=int)
_BORN = PairPlan(_NINE, _NINE + PAULI, _NINE, _NINE, FIXED_AXES[PAULI:SCHMIDT]).probabilities(
    STATE[None]
)
COUNTS = dict(
    zip(
        PAULI_SETTINGS,
        (_BORN * np.arange(5000, 9500, 500)[:, None]).astype(int).tolist(),
        strict=True,
    )
)
BY_OUTCOME = {basis: dict(zip(OUTCOMES, row, strict=True)) for basis, row in COUNTS.items()}
LETTERS = {"X": "DA", "Y": "RL", "Z": "HV"}
ENTRIES = [(basis, bits, n) for basis, row in BY_OUTCOME.items() for bits, n in row.items()]

TABLES = {
    "long": [["state", "basis", "outcome", "count"], *(["Müller", *entry] for entry in ENTRIES)],
    "wide": [["basis", *OUTCOMES], *([basis, *row] for basis, row in COUNTS.items())],
    "projectors": [
        ["projector", "counts"],
        *([LETTERS[b[0]][int(o[0])] + LETTERS[b[1]][int(o[1])], n] for b, o, n in ENTRIES),
    ],
    "states": [
        ["label", "phi+", "psi+", "psi-", "phi-", "bell", "w"],
        ["Müller", 0.625, 0.125, 0.25, 0.0, "", ""],
        ["2", "", "", "", "", "psi-", 0.75],
    ],
}
REQUEST = {
    "delta": 1e-3,
    "states": [
        {"label": "Müller", "kind": "bell_diagonal", "probabilities": [0.625, 0.125, 0.25, 0.0]},
        {"label": "2", "kind": "depolarized_bell", "bell": "psi-", "w": 0.75},
    ],
}
TEXTS = {
    "request.json": json.dumps(REQUEST, indent=1, ensure_ascii=False),
    "request.yaml": yaml.safe_dump(REQUEST, allow_unicode=True),
    "counts.json": json.dumps(BY_OUTCOME, indent=1),
    "bell.qasm": BELL_QASM + "// Müller\n",
    "rho.txt": repr(STATE),
}


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@cache
def _analysed(request):
    return [(s.label.lower(), s.counts) for s in analyze_document(json.loads(request), []).states]


def read(data, name="file.csv"):
    """What a file means, apart from its labels' case."""
    reading = read_file(data.encode() if isinstance(data, str) else data, name, Choices())
    if reading.route == "/analyses":
        return _analysed(json.dumps(reading.request))
    request = parse_request(reading.request)
    return request.delta, [
        (
            s.label.lower(),
            [step[1:] for step in s.program.steps]
            if s.kind == "circuit"
            else s.matrix().round(6).tolist(),
        )
        for s in request.states
    ]


@st.composite
def saved(draw, text):
    title = draw(st.sampled_from(["", "\n\n", "Bench log of Tuesday\n\n"]))
    text = draw(st.sampled_from([str, str.upper, str.lower]))(text)
    text = (title + text + "\n" * draw(st.integers(0, 2))).replace(
        "\n", draw(st.sampled_from(["\n", "\r\n", "\r", " \n"]))
    )
    return text.encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    )


@pytest.mark.parametrize("rows", TABLES.values(), ids=TABLES)
@given(st.data())
def test_a_table_means_the_same_however_it_was_saved(rows, data):
    delimiter = data.draw(st.sampled_from([",", ";", "\t", " ; ", ", "]))
    order = data.draw(st.permutations(range(len(rows[0]))))
    cells = [[str(row[column]) for column in order] for row in rows]
    if "," not in delimiter and data.draw(st.booleans()):
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    if data.draw(st.booleans()):  # a spreadsheet turns 01 into 1
        cells = [[str(int(cell)) if cell.isdigit() else cell for cell in row] for row in cells]
    cells.insert(data.draw(st.integers(1, len(cells))), [""] * len(order))
    assert read(data.draw(saved(as_text(cells, delimiter)))) == read(as_text(rows))


@pytest.mark.parametrize("name", TEXTS)
@given(st.data())
def test_a_document_means_the_same_however_it_was_saved(name, data):
    assert read(data.draw(saved(TEXTS[name])), name) == read(TEXTS[name], name)


@settings(max_examples=100)
@given(
    st.sampled_from([*TEXTS.items(), *(("t.csv", as_text(rows)) for rows in TABLES.values())]),
    st.data(),
)
def test_a_damaged_file_is_read_or_refused(sample, data):
    name, whole = sample[0], sample[1].encode()
    start = data.draw(st.integers(0, len(whole)))
    patch = data.draw(
        st.binary(max_size=3) | st.text('[]{}",;:-*&!\n 0e.', max_size=4).map(str.encode)
    )
    with suppress(InputError):
        assert read(whole[:start] + patch + whole[start + data.draw(st.integers(0, 30)) :], name)


def test_all_layouts_of_counts_agree_with_the_exact_negativity():
    in_hex = {basis: {hex(i): n for i, n in enumerate(row)} for basis, row in COUNTS.items()}
    files = [as_text(TABLES[layout]) for layout in ("long", "wide", "projectors")]
    files += [
        json.dumps(BY_OUTCOME),
        json.dumps({"counts": in_hex}),
        yaml.safe_dump({"counts": BY_OUTCOME}),
    ]
    files += [yaml.safe_dump(BY_OUTCOME), str(BY_OUTCOME), changed("wide", "basis", "")]
    assert [read(text, "counts")[0][1] for text in files] == [COUNTS] * 9
    [result] = analyze(BY_OUTCOME).states
    assert result.verdict == "entangled"
    assert result.estimate.value == pytest.approx(negativity(STATE), abs=1e-3)


def test_a_table_of_states_equals_the_request():
    assert read(as_text(TABLES["states"]))[1] == read(TEXTS["request.json"], "r.json")[1]


def test_counts_from_qiskits_state_tomography():
    circuit = QuantumCircuit(2)
    circuit.ry(1, 0)
    circuit.cx(0, 1)
    circuit.rx(0.8, 1)
    data = StateTomography(circuit).run(AerSimulator(seed_simulator=1), analysis=None, shots=4000)
    entries = [
        {key: datum[key] for key in ("counts", "metadata")}
        for datum in data.block_for_results().data()
    ]
    [result] = analyze_document(entries, []).states
    assert result.estimate.value == pytest.approx(np.sin(1) / 2, abs=0.02)


def test_an_absent_outcome_is_zero_and_an_empty_cell_is_not(service):
    absent = json.dumps({"states": [{"counts": BY_OUTCOME | {"ZZ": {"01": 7}}}]})
    empty = as_text([*TABLES["wide"][:-1], ["ZZ", "", 7, "", ""]])
    for body, layout in ((absent, ""), (empty, "blanks: zero")):
        answer = service.http.post("/analyses", content=body, params={"layout": layout}).json()
        assert answer["states"][0]["counts"]["ZZ"] == [0, 7, 0, 0]
    assert "'00' is empty" in service.http.post("/analyses", content=empty).json()["detail"]


def test_counts_that_no_state_explains_get_no_verdict():
    analysis = analyze({basis: {"00": 5000} for basis in PAULI_SETTINGS})
    assert analysis.states[0].verdict == "undecided"
    assert "miss every quantum state" in analysis.notes[-1]


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def savetxt(array, **options):
    stream = io.StringIO()
    np.savetxt(stream, array, **options)
    return stream.getvalue()


MATRIX_FILES = {
    "npy": npy(STATE),
    "print": str(STATE),
    "repr": f"rho = {STATE!r}",
    "savetxt": savetxt(STATE, header="rho"),
    "csv": savetxt(STATE, delimiter=";").replace(".", ","),
    "pandas": ",0,1,2,3\n" + as_text([index, *row] for index, row in enumerate(STATE.tolist())),
    "scalars": str([list(row) for row in STATE]),
    "qiskit": repr(DensityMatrix(STATE)),
    "qutip": f"Quantum object: dims=[[2, 2], [2, 2]], shape=(4, 4)\nQobj data =\n{STATE}",
    "parts": json.dumps({"real": STATE.real.tolist(), "imag": STATE.imag.tolist()}),
    "pairs": json.dumps(np.stack([STATE.real, STATE.imag], axis=-1).tolist()),
    "strings": json.dumps([[str(x) for x in row] for row in STATE.tolist()]),
}


@pytest.mark.parametrize("data", MATRIX_FILES.values(), ids=MATRIX_FILES)
def test_a_matrix_in_each_form(data, request):
    name = "rho.json" if request.node.callspec.id in ("parts", "pairs", "strings") else "rho"
    assert np.array(read(data, name)[1][0][1]) == pytest.approx(STATE, abs=2e-6)


def test_a_rounded_matrix_is_moved_and_says_how_far(client):
    measured = np.array([[0.51, 0, 0, 0.52], [0, 0, 0, 0], [0, 0, 0, 0], [0.52, 0, 0, 0.5]])
    detection = client.detect(measured, backend="exact", seed=0)
    assert detection.states[0].moved_by == pytest.approx(0.0292, abs=1e-4)
    assert "nothing of the error in the data" in str(detection)


def changed(layout, old, new):
    return as_text(TABLES[layout]).replace(str(old), new, 1)


FIRST = COUNTS["XX"][0]
REFUSALS = {
    "line 2: -3 is negative": changed("wide", FIRST, "-3"),
    "a probability": changed("wide", FIRST, "0.25"),
    "a rate": changed("wide", FIRST, "12.5"),
    "'1.234' is ambiguous": changed("wide", FIRST, "1.234"),
    "more cells than the header": changed("wide", FIRST, "1,234"),
    "holds rates": changed("projectors", "counts", "Rate (Hz)"),
    "no column is named 10": changed("wide", ",10,", ",1E+01,"),
    "listed twice": as_text([*TABLES["long"], TABLES["long"][1]]),
    "is not an outcome": changed("long", ",10,", ",2,"),
    "pickled": npy(np.array([{}] * 4)),
    "shape (2, 2)": str(np.eye(2)),
    "shape (9999, 4)": npy(STATE).replace(b"(4, 4), }   ", b"(9999, 4), }"),
    "NaN": str(STATE * np.nan),
    "workbook": b"PK\x03\x04",
    "empty": "\n",
    "not a request": "Dear diary",
    "expands to more than": ALIAS_BOMB,
    "no finished anchor": "states: &s [*s]",
    "deeper than": "states: " + "[" * 50,
    "tags are not read": "states: !!python/object/apply:print [1]",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_or_ambiguous_file_is_refused_with_the_cause(cause):
    with pytest.raises(InputError) as refusal:
        read(REFUSALS[cause])
    assert cause in str(refusal.value)


def test_a_guessed_code_page_is_told_and_can_be_named():
    data = as_text(TABLES["states"]).replace("Müller", "Пара").encode("cp1251")
    assert "Windows-1252" in read_file(data, "s.csv", Choices()).notes[0]
    assert (
        read_file(data, "s.csv", Choices(encoding="cp1251")).request["states"][0]["label"] == "Пара"
    )


def test_yaml_anchors_and_merges():
    text = """states:
    - &base {kind: depolarized_bell, bell: psi-, w: '0,5', label: no}
    - {<<: *base, label: 01}"""
    (first, state), (second, same) = read(text, "r.yaml")[1]
    assert (first, second, state) == ("no", "01", same)
