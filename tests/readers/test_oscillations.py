"""One parity oscillation, in the layouts that labs write."""

import json
import math

import pytest

import bellwether
from bellwether.cli import main
from bellwether.readers.files import read_file
from bellwether.readers.reading_options import Choices

POPULATIONS = {"000": 470, "001": 20, "110": 30, "111": 480}
EVEN = dict(zip(range(0, 360, 45), [950, 180, 500, 820, 50, 820, 500, 180], strict=True))
RADIANS = {math.radians(degrees): n for degrees, n in EVEN.items()}
BY_BITS = {phi: {"000": n - 7, "011": 7, "100": 1000 - n} for phi, n in RADIANS.items()}
ABOVE = "".join(f"{bits},{n}\n" for bits, n in POPULATIONS.items())
SCAN = "phi,parity,shots\n" + "".join(f"{p},{n / 500 - 1:.3f},1000\n" for p, n in RADIANS.items())
FILES = {
    "two tables": f"outcome,count\n{ABOVE}\n{SCAN}",
    "populations below": f"{SCAN},,\n{ABOVE}",
    "long": "Phase (deg);Outcome;Counts\n"
    + "".join(f"Z;{bits.lstrip('0') or 0};{n}\n" for bits, n in POPULATIONS.items())
    + "".join(f"{phi};even;{n}\n{phi};odd;{1000 - n}\n" for phi, n in EVEN.items()),
    "wide": "angle\t000\t001\t110\t111\nZZZ\t470\t20\t30\t480\n"
    + "".join(f"{phi}\t{n}\t{1000 - n}\t0\t0\n" for phi, n in EVEN.items()),
    "fractions of pi": f"{ABOVE}phase,n_even,n_odd\n"
    + "".join(f"{phi // 45}pi/4,{n},{1000 - n}\n" for phi, n in EVEN.items()),
    "in units of pi": f"{ABOVE}phi/pi,even,odd,parity_err\n"
    + "".join(f"{phi / 180},{n},{1000 - n},0.1\n" for phi, n in EVEN.items()),
    "marked cells": f"{ABOVE}phase (pi),even,odd\n"
    + "".join(f"{phi / 180}pi,{n},{1000 - n}\n" for phi, n in EVEN.items()),
    "turns": ABOVE.replace(",", ".0,")
    + "phase/2pi,even,odd\n"
    + "".join(f"{phi / 360},{n},{1000 - n}\n" for phi, n in EVEN.items()),
    "probabilities": "phase (rad 0..2pi),outcome,probability,shots\n"
    + "".join(f"Z,0b{bits},{n / 1000},1000\n" for bits, n in POPULATIONS.items())
    + "".join(f"{p},{b},{n / 1000},1000\n" for p, row in BY_BITS.items() for b, n in row.items()),
    "by phase": json.dumps({"populations": POPULATIONS, "parity": BY_BITS}),
    "records": json.dumps(
        {
            "run": {
                "Populations": POPULATIONS,
                "parity_oscillation": [{"phi": p, "counts": c} for p, c in BY_BITS.items()],
            }
        }
    ),
    "columns": json.dumps(
        {
            "populations": {hex(int(bits, 2)): n for bits, n in POPULATIONS.items()},
            "phases": list(RADIANS),
            "parities": [n / 500 - 1 for n in EVEN.values()],
            "shots": 1000,
            "num_qubits": 3,
        }
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_state(name):
    [state] = read_file(FILES[name].encode(), "scan", Choices()).request["states"]
    assert state["populations"] == {"size": 3, "zeros": 470, "ones": 480, "others": 50}
    assert [row["phase"] for row in state["parities"]] == pytest.approx(list(RADIANS))
    assert [(row["even"], row["odd"]) for row in state["parities"]] == [
        (n, 1000 - n) for n in EVEN.values()
    ]


def test_two_files_make_one_state_and_a_report(tmp_path, capsys):
    paths = [tmp_path / "populations.csv", tmp_path / "parity.csv"]
    for path, text in zip(paths, (ABOVE, SCAN), strict=True):
        path.write_text(text)
        with pytest.raises(bellwether.InputError, match="needs both"):
            bellwether.analyze(path)
    assert main(["analyze", *map(str, paths), "--json"]) == 0
    [state] = json.loads(capsys.readouterr().out)["states"]
    assert state["verdict"] == "entangled"
    assert state["fidelity"]["value"] == pytest.approx((0.95 + 0.9) / 2, abs=0.002)
    assert main(["report", *map(str, paths)]) == 0
    assert "weighted sum of the parities" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ABOVE + "phase,parity\n0.1,0.5\n", "need their shots"),
        (ABOVE + "phase,parity,shots\n0.1,1.5,100\n", "line 6.*from -1 to 1"),
        (ABOVE + "phase,even,odd\n0.1,5.5,1\n", "fractional"),
        (ABOVE + "phase,even,odd\n0,1000,\n", "line 6.*'odd' is empty"),
        (ABOVE + "phase,odd,events\n0,1,1000\n", "even and odd counts"),
        (ABOVE + "phase,outcome,weight,shots\n0,000,0.5,1000\n", "each outcome's count"),
        (ABOVE + "0,5\n" + SCAN, "listed twice"),
        ('{"populations": {"0x0": 5, "0x3": 5}}', "how many qubits"),
        ("phase,outcome,count\n0.5,000,5\n,111,5\n", "line 3.*'phase' is empty"),
        (ABOVE + ABOVE + SCAN, "listed twice"),
        ('{"populations": {"00": 5}, "phases": [0, 1], "parity": [1], "shots": 5}', "differ"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        read_file(text.encode(), "scan", Choices())


def read(text, **choices):
    return read_file(text.encode(), "scan", Choices(**choices)).request["states"][0]


def test_the_parities_shots_never_multiply_the_populations():
    scan = "phase,parity\n0.5,0.2\n"
    assert read(ABOVE + scan, scale=200)["populations"]["zeros"] == 470
    assert read(ABOVE + scan, scale=200)["parities"][0]["even"] == 120
    assert read("000,0.5\n111,0.5\n" + scan, scale=200)["populations"]["zeros"] == 100


def test_small_angles_that_are_marked_as_degrees():
    [first, second] = read(ABOVE + "phase,even,odd\n1,5,5\n2°,5,5\n")["parities"]
    assert (first["phase"], second["phase"]) == pytest.approx((math.pi / 180, math.pi / 90))


def test_populations_and_parities_of_different_sizes_are_refused():
    with pytest.raises(bellwether.InputError, match="of 3 qubits, the parities of 2"):
        bellwether.analyze([read(ABOVE + "phase,outcome,count\n0,11,5\n")])
