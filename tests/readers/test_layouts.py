"""Layouts, previews and drafts, on files whose right answers are known."""

import base64
import io
import json
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest

from bellwether import InputError, analyze, preview
from bellwether.cli import main
from bellwether.physics.waveplates import analyser
from tests.readers.test_counts import (
    ALL,
    BITS,
    BY_BASIS,
    KETS,
    LAYOUTS,
    LISTED,
    assert_is_the_state,
    count,
    events,
    matlab,
    text,
    workbook,
    zipped,
)
from tests.readers.test_oscillations import FILES as OSCILLATIONS

SAMPLES = Path(__file__).parent / "samples"
SIX = "[H, V, D, A, R, L]"
BY_ANGLES = "given_as: Bloch angles"
ANSWERS = {
    "label_once_a_block.csv": ("fill_down: true", "negativity", 0.425),
    "bare_grid.npy": (f"rows: {SIX}\ncolumns: {SIX}", "negativity", 0.425),
    "wave_plates.csv": (
        "counts: counts\nsetting: A:D\ngiven_as: quarter-wave then half-wave angles",
        "negativity",
        0.425,
    ),
    "repeated_runs.csv": ("repeats: add", "shots", 16_061),
    "other_key_names.json": (
        "counts: *\nsetting: key\nrename: {z_basis: ZZ, x_basis: XX, y_basis: YY}",
        "fidelity",
        0.97,
    ),
    "one_file_a_basis": ("setting: file\noutcome: c[2]\ncounts: n", "fidelity", 0.97),
    "side_notes.xlsx": (None, "chsh", 2.544),
    "second_sheet.xlsx": ("sheet: 1", "chsh", 2.544),
    "bare_chsh_grid.txt": (
        "rows: -45 0 45 90\ncolumns: [-22.5, 22.5, 67.5, 112.5]\ngiven_as: polarizer angles",
        "chsh",
        2.544,
    ),
    "counts_first.csv": (None, "chsh", 2.588),
    "one_event_a_row.csv": (
        "outcome: [a, b]\nsetting: [x, y]\nrename: {x: {1: 0, 2: 90}, y: {1: 45, 2: -45}}\n"
        + BY_ANGLES,
        "chsh",
        2.584,
    ),
    "chsh_four_circuits.json": (
        "counts: counts\norder: [[0, 45], [0, -45], [90, 45], [90, -45]]\n" + BY_ANGLES,
        "chsh",
        2.832,
    ),
    "ghz_other_key_names.json": (
        "given_as: phases\nunit: radians\nparts:\n- {counts: z_basis_counts, order: [Z]}\n"
        "- {path: phase_scan, counts: counts, setting: phase_radians}",
        "fidelity",
        0.93,
    ),
    "circuits_with_shots.json": (None, "fidelity", 0.872),
}


@pytest.fixture
def saved(tmp_path):
    def save(data, name="counts"):
        (path := tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return save


@pytest.mark.parametrize("name", ANSWERS)
def test_each_sample_gives_its_answer(name):
    layout, quantity, value = ANSWERS[name]
    [state] = analyze(SAMPLES / name, layout=layout).states
    figures = {"negativity": state.estimate.value, "fidelity": state.fidelity.value}
    assert state.verdict == "entangled"
    assert (vars(state) | figures)[quantity] == pytest.approx(value, abs=0.002)


@pytest.mark.parametrize("name", [name for name, (layout, *_) in ANSWERS.items() if layout])
def test_without_its_layout_it_is_refused_with_a_draft(name, capsys):
    assert main(["analyze", str(SAMPLES / name)]) == 2
    reason, found, draft = capsys.readouterr().err.split("\n\n")
    assert "detect" not in reason
    assert len(found.splitlines()) > 1
    assert "counts:" in draft or "rows:" in draft or "outcome:" in draft


@pytest.mark.parametrize("name", [*LAYOUTS, *OSCILLATIONS])
def test_the_layout_that_a_preview_shows_gives_the_same_counts(name, saved):
    path = saved((LAYOUTS | OSCILLATIONS)[name])
    guessed = preview(path)
    assert preview(path, layout=guessed.layout + "\n").request == guessed.request


def hdf5(**datasets):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for name, values in datasets.items():
            file[name] = values
        file["p"].attrs["order"] = [*BY_BASIS]
    return stream.getvalue()


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def plates(letter):
    bloch = dict(zip("DRHALV", [*np.eye(3), *-np.eye(3)], strict=True))
    return [analyser(bloch[letter])[plate] for plate in ("quarter_wave", "half_wave")]


def passed_by(half, quarter):
    """What a half-wave plate and then a quarter-wave plate turn into H, by Jones's matrices."""
    (c, s), (cq, sq) = ((np.cos(x), np.sin(x)) for x in np.radians([2 * half, quarter]))
    second = [cq**2 + 1j * sq**2, (1 - 1j) * sq * cq]
    return np.conj(second @ np.array([[c, s], [s, -c]]))


def half_first():
    angles = [(0, 0), (45, 0), (22.5, 0), (0, 45), (10, 70)]
    return [[*a, *b, events(passed_by(*a), passed_by(*b))] for a, b in product(angles, repeat=2)]


TABLE = np.array([[*row.values()] for row in BY_BASIS.values()])
OPERATORS = [np.outer(k, k.conj()) for k in (np.kron(KETS[a], KETS[b]) for a, b in ALL)]
AXES = dict(zip("XYZ", np.eye(3).tolist(), strict=True))
THE_STATE = {
    "a range": (
        workbook([["Notes", 1, 2], [], *([None, *row, None, 7] for row in LISTED), ["mean", 5]]),
        "range: B3:C39",
    ),
    "HDF5": (hdf5(p=TABLE / 2e5), "probabilities: p.*\nshots: 200000\norder: p_attrs.order"),
    "npz": (npz(n=TABLE, names=[*BY_BASIS]), "counts: n.*\nsetting: names"),
    "operators": (
        matlab(N=[*map(count, ALL)], E=np.moveaxis(OPERATORS, 0, -1)),
        "counts: N\nsetting: E\ngiven_as: operators",
    ),
    "quarter-wave plate first": (
        text([*plates(a), *plates(b), count(a + b)] for a, b in ALL),
        "counts: E\nsetting: A:D\ngiven_as: quarter-wave then half-wave",
    ),
    "half-wave plate first": (
        text(half_first()),
        "counts: 5\nsetting: columns 1-4\ngiven_as: half-wave then quarter-wave",
    ),
    "Bloch vectors": (
        json.dumps([{"a": AXES[b[0]], "b": AXES[b[1]], "n": n} for b, n in BY_BASIS.items()]),
        "counts: n\nsetting: [a, b]\ngiven_as: Bloch vectors",
    ),
    "reversed bits": (
        json.dumps({b: {k[::-1]: n for k, n in row.items()} for b, row in BY_BASIS.items()}),
        "bit_order: reversed",
    ),
    "files in a zip": (
        zipped(
            **{f"run_{b}.txt": text(row.items(), " ") for b, row in BY_BASIS.items()},
            **{"photo.png": b"\0\1"},
        ),
        "files: run_*.txt\nsetting: file\noutcome: A\ncounts: B",
    ),
    "some rows": (
        text(
            [
                ["kind", *LISTED[0]],
                *([k, n, c * len(k)] for k in ("a", "bb") for n, c in LISTED[1:]),
            ]
        ),
        "counts: counts\nsetting: projector\nonly: {kind: a}",
    ),
    "rates and times": (
        text([["p", "hz", "t"], *([n, count(n), 1 + i % 3] for i, n in enumerate(ALL))]),
        "counts: hz\nscale: t\nseconds: t\nsetting: p",
    ),
    "some runs repeated": (text([*LISTED, *LISTED[1:9]]), "repeats: add"),
    "outcomes by other names": (
        text(
            [["b", "w", "x", "y", "z"], *([b, *[*n.values()][::-1]] for b, n in BY_BASIS.items())]
        ),
        "counts: {11: w, 10: x, 01: y, 00: z}\nsetting: b",
    ),
    "the second arm first": (
        text([["Bob", "Alice", "N"], *([b, a, count(a + b)] for a, b in ALL)]),
        None,
    ),
    "a total": (text([["run", *ALL], ["a", *map(count, ALL)], ["Total", *map(count, ALL)]]), None),
}


@pytest.mark.parametrize("name", THE_STATE)
def test_each_kind_of_layout_gives_the_state(name, saved):
    data, layout = THE_STATE[name]
    assert_is_the_state(analyze(saved(data), layout=layout))


FAULTS = {
    "did you mean counts": "count: N",
    "replace FILL_IN in given_as": "counts: B\ngiven_as: FILL_IN",
    "no column 'events'.*named 'projector', 'counts'": "counts: events\nsetting: projector",
    "not one of: letters": "counts: B\nsetting: A\ngiven_as: angles",
    "Counts need none": "counts: B\nsetting: A\nshots: 100",
    "is no probability": "probabilities: B\nsetting: A\nshots: 100",
    "2 settings in order are given, but the counts are of 36": "counts: B\norder: [HH, VV]",
    "tags are not read": "counts: !!python/object/apply:os.getpid []",
    "not a path of names": "path: $..[?@.a]\ncounts: b",
    "not a range": "range: all",
    "names none of": "sheet: other",
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_layout_is_named(cause, saved):
    with pytest.raises(InputError, match=cause):
        analyze(saved(text(LISTED)), layout=FAULTS[cause])


@pytest.mark.parametrize("angle", ["(22.5)", "22.5-", "#DIV/0!", "0-45"])
def test_an_angle_whose_sign_is_in_doubt_is_refused(angle, saved):
    layout = "counts: C\nsetting: A:B\ngiven_as: polariser angles"
    with pytest.raises(InputError, match=r"line 2: .*(not a number|minus or a dash)"):
        analyze(saved(f"0,0,5\n{angle},0,5"), layout=layout)


def test_an_empty_cell_is_named():
    with pytest.raises(InputError, match="line 2: its cell in the column '11' is empty"):
        analyze(SAMPLES / "blank_cell.csv")


def test_an_hdf5_file_reaches_no_other_file_and_keeps_to_the_limits(saved):
    other = saved(hdf5(p=TABLE), "other.h5")
    with pytest.raises(InputError, match="nothing is at the path"):
        analyze(saved(hdf5(p=[1], n=h5py.ExternalLink(str(other), "p"))), layout="counts: n.*")
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.create_dataset("n", (10**6, 10**6), chunks=(100, 100))
    with pytest.raises(InputError, match="more than 2,000,000 values"):
        analyze(saved(stream.getvalue()), layout="counts: n.*")


def test_the_command_line_previews(saved, capsys):
    layout = saved(ANSWERS["bare_chsh_grid.txt"][0], "layout.yaml")
    arguments = [str(SAMPLES / "bare_chsh_grid.txt"), "--layout", str(layout), "--preview"]
    assert main(["analyze", *arguments]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "4,000 events first second count A linear at 157.5° 409" in shown
    assert shown.endswith("given_as: polarizer angles")


def test_the_api_takes_a_layout_and_previews(service):
    data, layout = (
        (SAMPLES / "other_key_names.json").read_bytes(),
        ANSWERS["other_key_names.json"][0],
    )
    refusal = service.http.post("/analyses", content=data).json()
    assert "z_basis: FILL_IN" in refusal["layout"]
    assert "z_basis" in refusal["found"]
    answer = service.http.post("/analyses", content=data, params={"layout": layout}).json()
    assert answer["states"][0]["fidelity"]["value"] == pytest.approx(0.97)
    files = [{"name": "a.json", "content": base64.b64encode(data).decode()}]
    shown = service.http.post("/previews", json={"files": files, "layout": layout}).json()
    assert shown["states"][0]["table"][:2] == [["setting", *BITS], ["ZZ", "490", "10", "10", "490"]]
    assert service.http.post("/analyses", json=shown["request"]).json()["shots"] == 3000
    assert "no counts" in service.http.post("/previews", json={"files": files}).json()["error"]
