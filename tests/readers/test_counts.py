"""One state's counts in every layout, against the negativity that it was made with."""

import gzip
import io
import json
import zipfile
from itertools import product

import numpy as np
import openpyxl
import pandas
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography
from qiskit_ibm_runtime import RuntimeEncoder
from scipy.io import savemat

from bellwether import InputError, analyze
from bellwether.cli import main
from bellwether.physics.algebra import negativity
from bellwether.readers.files import read_file
from bellwether.readers.reading_options import Choices
from tests.support.requests import werner_state

KETS = {
    letter: np.array(ket) / np.linalg.norm(ket)
    for letter, ket in zip(
        "HVDARL", [[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]], strict=True
    )
}
VECTOR = np.array([0.8, 0.1, 0.2j, 0.4 + 0.39j]) / np.linalg.norm([0.8, 0.1, 0.2, 0.4, 0.39])
STATE = 0.9 * np.outer(VECTOR, VECTOR.conj()) + 0.025 * np.eye(4)
"""It differs from its transpose, and from itself with the qubits swapped."""
ALL = ["".join(pair) for pair in product(KETS, repeat=2)]
SIXTEEN = ["".join(pair) for pair in product("HVDR", repeat=2)]
PORTS = {"X": "DA", "Y": "RL", "Z": "HV"}
BITS = ["00", "01", "10", "11"]


def events(first, second, scale=1):
    ket = np.kron(first, second)
    return round(scale * 10**5 * (ket.conj() @ STATE @ ket).real)


def count(name, scale=1):
    return events(KETS[name[0]], KETS[name[1]], scale)


BY_BASIS = {
    a + b: dict(zip(BITS, map(count, product(PORTS[a], PORTS[b])), strict=True))
    for a, b in product("XYZ", repeat=2)
}


def text(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows).encode()


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def matlab(**variables):
    savemat(saved := io.BytesIO(), variables, do_compression=True)
    return saved.getvalue()


def zipped(**members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return saved.getvalue()


def expectation(name):
    first, second = ([1, 1] if letter == "I" else [1, -1] for letter in name)
    return np.kron(first, second) @ [*BY_BASIS[name.replace("I", "Z")].values()] / 10**5


LISTED = [["projector", "counts"], *([name, count(name)] for name in ALL)]
GRID = [["", *KETS], *([a, *(count(a + b) for b in KETS)] for a in KETS)]
KWIAT = [[1, 7e5, 7e5, count(name), *KETS[name[0]], *KETS[name[1]]] for name in SIXTEEN]
MEANS = [["a", "b", "mean", "std"], *([*name, count(name) / 8, 3.5] for name in ALL)]
TWO_CANDIDATES = [
    ["setting", "run 1", "run 2"],
    *([name, count(name[::-1]), count(name)] for name in ALL),
]
LAYOUTS = {
    "listed": text(LISTED),
    "sixteen, no header": text([[name, count(name)] for name in SIXTEEN], "\t"),
    "two columns, with singles": text(
        [["Alice", "Bob", "singles A", "singles B", "coincidences"]]
        + [[*name, 10**6, 10**6, count(name)] for name in ALL]
    ),
    "plus and minus": text(
        [[name.replace("D", "+").replace("A", "-"), count(name)] for name in ALL]
    ),
    "grid": text(GRID, ";"),
    "grid with gaps and totals": text(
        [["H", "V", "D", "A", "R", "L", "", "sum"]]
        + [[*row[1:-1], "", row[0], sum(row[1:-1])] for row in GRID[1:]]
        + [["Total", *[1] * 7]]
    ),
    "grid with no corner": text([GRID[0][1:], *GRID[1:]], " "),
    "a row of units": text(
        [["projector", "time", "counts"], ["-", "s", "-"]]
        + [[name, 1 + i % 5, count(name, 1 + i % 5)] for i, name in enumerate(ALL)]
    ),
    "JSON below a comment": f"// Tuesday\n{json.dumps({'run': {'raw': BY_BASIS}})}".encode(),
    "across": text([ALL, map(count, ALL)]),
    "times": text(
        [["projector", "time_s", "counts"]]
        + [[name, 1 + i % 5, count(name, 1 + i % 5)] for i, name in enumerate(ALL)]
    ),
    "time spent beside time counted": text(
        [["motor", "basis", "TT", "t_meas", "t_spent"]]
        + [[36, name, count(name), 5, 5 + i % 7] for i, name in enumerate(ALL)]
    ),
    "arms in the names": text([[f"{a}1550{b}780" for a, b in ALL], map(count, ALL)]),
    "spelt out": text(
        [["# Run: 4"], *([f"A = {a}", f" B = {b}  counts: {count(a + b)}"] for a, b in ALL)]
    ),
    "efficiencies": text(
        [["projector", "counts", "efficiency"]]
        + [[name, count(name, 0.5 + i % 3 / 4), 0.5 + i % 3 / 4] for i, name in enumerate(ALL)]
    ),
    "expectations": text(
        [["observable", "value", "shots"]]
        + [[a + b, expectation(a + b), 10**5] for a, b in product("IXYZ", repeat=2)]
    ),
    "nested": json.dumps({"run": 7, "data": {"raw": BY_BASIS}, "fit": [0.1, 0.2]}).encode(),
    "Quantum-Tomography": f"NQubits=2\ntomo_input=np.array({np.array(KWIAT).tolist()})".encode(),
    "its JSON": json.dumps(
        {
            "measurement_states": {name: [*map(str, ket)] for name, ket in KETS.items()},
            "data": [{"basis": [*name], "counts": [9, 9, count(name)]} for name in ALL],
        }
    ).encode(),
    "workbook": workbook([["Run of Tuesday"], [], *GRID]),
    "MATLAB": matlab(tomo_input=np.array(KWIAT)),
    "gzip": gzip.compress(text(LISTED)),
    "zip": zipped(counts=text(LISTED), readme="Taken on the second table."),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (path := tmp_path / "counts").write_bytes(data)
        return path

    return save


def assert_is_the_state(analysis, state=STATE, within=2e-3):
    [found] = analysis.states
    assert found.verdict == "entangled"
    assert found.estimate.value == pytest.approx(negativity(state), abs=within)
    fitted = np.array(found.density_matrix.real) + 1j * np.array(found.density_matrix.imag)
    assert np.abs(fitted - state).max() < within


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_state_and_says_how_it_was_read(layout, saved):
    analysis = analyze(saved(LAYOUTS[layout]))
    assert_is_the_state(analysis)
    assert analysis.states[0].misfit == 0
    assert any("Read as" in note for note in analysis.notes)
    has_singles = "singles" in layout or layout in ("Quantum-Tomography", "its JSON", "MATLAB")
    assert any("ccidental" in note for note in analysis.notes) == has_singles


def test_the_server_takes_each_file_as_it_is(service):
    for data in LAYOUTS.values():
        [state] = service.http.post("/analyses", content=data).json()["states"]
        assert state["estimate"]["value"] == pytest.approx(negativity(STATE), abs=2e-3)
    assert_is_the_state(service.client.analyze(BY_BASIS))


@pytest.mark.parametrize(
    ("rows", "flag", "choice"),
    [
        (MEANS, "--scale", {"scale": 8}),
        (TWO_CANDIDATES, "--count-column", {"count_column": "run 2"}),
    ],
)
def test_a_doubt_names_its_flag_and_the_flag_settles_it(rows, flag, choice, saved, service, capsys):
    path = saved(text(rows))
    assert main(["analyze", str(path)]) == 2
    assert flag in capsys.readouterr().err
    assert main(["analyze", str(path), flag, *map(str, choice.values())]) == 0
    assert f"{negativity(STATE):.3f}" in capsys.readouterr().out
    assert_is_the_state(analyze(path, **choice))
    assert_is_the_state(service.client.analyze(path, **choice))
    refusal = service.http.post("/analyses", content=text(rows)).json()
    assert [fault["field"] for fault in refusal["errors"]] == [*choice]
    assert service.http.post("/analyses", content=text(rows), params=choice).status_code == 200


def test_polariser_angles_give_the_chsh_value(saved):
    def ket(degrees):
        return [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]

    def correlation(a, b):
        return (
            sum(
                (-1) ** ((x + y) // 90) * events(ket(a + x), ket(b + y))
                for x in (0, 90)
                for y in (0, 90)
            )
            / 10**5
        )

    angles = product((0, 45, 90, 135), (22.5, 67.5, 112.5, 157.5))
    rows = [["alpha", "beta", "N"], *([a, b, events(ket(a), ket(b))] for a, b in angles)]
    value = (
        correlation(0, 22.5) - correlation(0, 67.5) + correlation(45, 22.5) + correlation(45, 67.5)
    )
    assert analyze(saved(text(rows))).states[0].chsh == pytest.approx(value, abs=1e-3)


REFUSED = {
    "label": text([[500, 20, 30, 400]] * 4),
    "one basis proves nothing": json.dumps(BY_BASIS["ZZ"]).encode(),
    "Qutrits": json.dumps({"ZZ": {"00": 5, "12": 7, "22": 9}, "XX": {"00": 5, "21": 3}}).encode(),
    "crosstalk": LAYOUTS["Quantum-Tomography"] + b"\nconf['Crosstalk']=[[0.9,0.1],[0.1,0.9]]",
    "nothing in a file is evaluated": b"tomo_input=np.array([[__import__('os').getpid()]])",
    "option bases": json.dumps({"job": "a", "counts": [*BY_BASIS.values()]}).encode(),
    "which axes": b"Results\n\n| Setting | 00 | 11 | 01 | 10 |\n| AB | 443 | 431 | 74 | 76 |",
    "could each be the counting time": text(
        [["projector", "counts", "time", "duration"]]
        + [[name, count(name), 1, 1 + i % 2] for i, name in enumerate(ALL)]
    ),
    "line 2: 'n/a' is not a number": text([LISTED[0], ["HH", "n/a"], *LISTED[2:]]),
    "line 2: '#REF!' is not a number": text([GRID[0], [*GRID[1][:-1], "#REF!"], *GRID[2:]]),
    "line 2: 'Hh!' is not a projector": text([LISTED[0], ["Hh!", 100], *LISTED[2:]]),
    "listed twice": text([*LISTED, LISTED[1]]),
    "MiB": zipped(bomb=bytes(40 * 2**20)),
    "above 0": LAYOUTS["times"].replace(b"HH,1,", b"HH,0,"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause(cause, saved):
    with pytest.raises(InputError, match=cause):
        analyze(saved(REFUSED[cause]))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_is_read_or_refused(layout):
    rng, outcomes = np.random.default_rng(0), []
    for place in rng.integers(len(LAYOUTS[layout]), size=40):
        data = bytearray(LAYOUTS[layout])
        data[place : place + rng.integers(1, 9)] = rng.choice([*b'0,"[\n-\xff'], 1).tolist()
        try:
            outcomes.append(read_file(bytes(data), "counts", Choices()).route)
        except InputError:
            outcomes.append("refused")
    assert "refused" in outcomes
    assert set(outcomes) <= {"refused", "/analyses"}


def test_data_frames_and_bit_arrays():
    assert_is_the_state(analyze(pandas.DataFrame(LISTED[1:], columns=LISTED[0])))
    assert_is_the_state(analyze(pandas.DataFrame(BY_BASIS).T))
    assert_is_the_state(analyze(pandas.read_csv(io.BytesIO(text(GRID)), index_col=0)))
    fewer = {b: {bits: n // 20 for bits, n in row.items()} for b, row in BY_BASIS.items()}
    assert_is_the_state(analyze({b: BitArray.from_counts(row) for b, row in fewer.items()}))


def test_qiskits_results_and_ibms_download(saved):
    prepared, circuits = QuantumCircuit(2), []
    prepared.prepare_state(VECTOR)  # its qubit 1 is the left one, as in a bit string
    prepared, pure = prepared.decompose(reps=5), np.outer(VECTOR, VECTOR.conj())
    for basis in BY_BASIS:
        circuits.append(circuit := prepared.copy())
        for qubit, letter in zip((1, 0), basis, strict=True):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        circuit.measure_all()
        circuit.metadata = {"basis": basis}
    simulator = AerSimulator(seed_simulator=1)
    sampled = StatevectorSampler(seed=np.random.default_rng(1)).run(circuits, shots=3000).result()
    tomography = StateTomography(prepared).run(simulator, shots=3000, analysis=None)
    download = saved(json.dumps(sampled, cls=RuntimeEncoder).encode())
    result = simulator.run(circuits, shots=3000).result()
    for counts in (sampled, download, result, tomography, tomography.block_for_results().data()):
        assert_is_the_state(analyze(counts), pure, within=0.03)

    for circuit in circuits:
        circuit.metadata = {}
    unnamed = simulator.run(circuits, shots=3000).result()
    with pytest.raises(InputError, match="option bases"):
        analyze(unnamed)
    assert_is_the_state(analyze(unnamed, bases=[*BY_BASIS]), pure, within=0.03)


def test_each_pair_of_more_qubits_is_judged():
    wide = {
        f"{b[0]}Z{b[1]}": {f"{bits[0]}0{bits[1]}": n for bits, n in row.items()}
        for b, row in BY_BASIS.items()
    }
    assert [state.verdict for state in analyze(wide).states] == [
        "undecided",
        "entangled",
        "undecided",
    ]
    assert_is_the_state(analyze(wide, qubits=(0, 2)))


@pytest.mark.parametrize("format", ["json", "csv"])
def test_our_own_exports(format, service, saved):
    request = {
        "backend": "exact",
        "policy": "complete",
        "delta": 1e-9,
        "seed": 1,
        "round_cost": 20_000,
    }
    detection = service.client.detect([werner_state(0.6)], **request)
    data = service.http.get(f"/detections/{detection.id}/export", params={"format": format}).content
    analysis = analyze(saved(data))
    [state] = analysis.states
    assert (state.verdict, state.shots, state.misfit) == ("entangled", detection.shots, 0)
    assert state.estimate.lower < 0.2 < state.estimate.upper
    assert any("Only the detection's own verdicts" in note for note in analysis.notes)


def _printed(entry, between, opening="", closing="", rows="\n"):
    lines = (opening + between.join(map(entry, row)) + closing for row in STATE)
    return rows.join(lines).replace("+ -", "- ")


MATRICES = {
    "MATLAB": "rho =\n\n" + _printed(lambda z: f"{z.real:.4f} + {z.imag:.4f}i", "   "),
    "Julia": "4×4 Matrix{ComplexF64}:\n" + _printed(lambda z: f"{z.real:.4f}{z.imag:+.4f}im", "  "),
    "Mathematica": "{"
    + _printed(lambda z: f"{z.real:.4f} + {z.imag:.4f}*I", ", ", "{", "}", ", ")
    + "}",
    "blocks": "real\n"
    + _printed(lambda z: f"{z.real:.4f}", " ")
    + "\nimag\n"
    + _printed(lambda z: f"{z.imag:.4f}", " "),
}


@pytest.mark.parametrize(
    "data", [*map(str.encode, MATRICES.values()), matlab(rho=STATE)], ids=[*MATRICES, ".mat"]
)
def test_matrices_from_other_tools(data):
    [state] = read_file(data, "rho", Choices()).request["states"]
    assert np.abs(np.array(state["real"]) + 1j * np.array(state["imag"]) - STATE).max() < 1e-4
