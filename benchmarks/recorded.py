"""Recorded counts: power, wrong verdicts, faulty apparatus, speed, and a rival's false claims."""

import subprocess
import time
from importlib.util import find_spec

import numpy as np

from bellwether import analyze
from benchmarks import cases
from benchmarks.recordings import FAULTS, MEASUREMENTS, analysed, share
from benchmarks.reporting import judged, print_table, trials
from tests.support.cluster import PROGRAMS, ROOT

# The measurement, the events, and whether each qubit's frame is turned at random.
POWER = [
    ("36 projectors", 9000, False),
    ("36 projectors", 6500, False),
    ("36 projectors", 9000, True),
    ("16 projectors", 27_000, False),
    ("XX, YY, ZZ", 3000, False),
]
EVENTS = (900, 90_000)


def _turned(make):
    def turned(state, events, rng):
        frames = np.linalg.qr(rng.normal(size=(2, 2, 2, 2)) @ [1, 1j])[0]
        both = np.kron(*frames)
        return make(both @ state @ both.conj().T, events, rng)

    return turned


def _power(job):
    (name, events, is_turned), runs = job
    make = _turned(MEASUREMENTS[name]) if is_turned else MEASUREMENTS[name]
    return share(analysed(make, cases.with_negativity(0.05), events, runs))


def _wrong(job):
    """For each boundary state and size, the share called entangled; and the share with a misfit."""
    name, runs = job
    found = [
        analysed(MEASUREMENTS[name], state, events, runs)
        for state in cases.SEPARABLE_BOUNDARY.values()
        for events in EVENTS
    ]
    return [*map(share, found)], np.mean([[one.misfit > 0 for one in some] for some in found])


def _fooled(job):
    name, runs = job
    make, state, events = FAULTS[name]
    return [share(analysed(make, state, 9 * events * times, runs)) for times in (1, 10)]


def _ket(vector):
    x, y, z = vector
    return [0, 1] if z == -1 else np.array([1 + z, x + 1j * y]) / np.sqrt(2 + 2 * z)


def _beside_the_rival(job):
    """Its claim is a concurrence of more than two of its own Monte Carlo standard deviations."""
    from QuantumTomography import Tomography

    class Rival(Tomography):
        def filter_data(self, *arguments):
            """Version 1.2 keeps its accidentals as a column, which NumPy 2.4 no longer takes."""
            *first, accidentals, norms = super().filter_data(*arguments)
            return [*first, accidentals.ravel(), norms]

    name, seed = job
    np.random.seed(seed)
    rng = np.random.default_rng(seed)
    state = MEASUREMENTS["36 projectors"](cases.SEPARABLE_BOUNDARY[name], 9000, rng)
    rows = [
        [1, 0, 0, entry["count"], *_ket(entry["first"]), *_ket(entry["second"])]
        for entry in state["projections"]
    ]
    rival = Rival(2)
    rival.StateTomography_Matrix(np.array(rows, dtype=complex))
    _, value, deviation = next(row for row in rival.getProperties(10) if row[0] == "concurrence")
    ours = analyze({"states": [state]}).states[0].verdict
    return float(np.real(value)) > 2 * float(np.real(deviation)), ours == "entangled"


def _speeds():
    command, rng = (
        [PROGRAMS / "bellwether", "analyze", ROOT / "examples/counts.csv"],
        np.random.default_rng(0),
    )
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    yield "One file, from the command line", np.median(times), 1
    for name in ("9 bases", "16 projectors", "XX, YY, ZZ"):
        states = [MEASUREMENTS[name](cases.werner(w), 9000, rng) for w in rng.random(1000)]
        start = time.perf_counter()
        analyze({"states": states})
        yield f"1,000 states, {name}", time.perf_counter() - start, 20


def report(runs):
    rows = [[case, f"{took:.2f} s", judged(took < most)] for case, took, most in _speeds()]
    print_table("Speed of an analysis", ["Case", "Time", "Target"], rows)

    powers = trials("power", _power, [(case, runs) for case in POWER])
    rows = [[*case, f"{power:.0%}"] for case, power in zip(POWER, powers, strict=True)]
    print_table("Werner, negativity 0.05", ["Measured", "Events", "Turned", "Entangled"], rows)

    found = trials("boundary", _wrong, [(name, runs // 4) for name in MEASUREMENTS])
    rows = [
        [name, f"{np.mean(wrong):.1%}", f"{max(wrong):.0%}", f"{alarms:.1%}"]
        for name, (wrong, alarms) in zip(MEASUREMENTS, found, strict=True)
    ]
    print_table("Boundary states called entangled", ["Measured", "All", "Worst", "Misfits"], rows)

    found = trials("faults", _fooled, [(name, runs // 2) for name in FAULTS])
    rows = [[name, *(f"{x:.1%}" for x in both)] for name, both in zip(FAULTS, found, strict=True)]
    print_table("Faulty apparatus called entangled", ["Fault", "Its size", "Ten times"], rows)

    if find_spec("QuantumTomography") is None:
        print("\nInstall Quantum-Tomography to compare with it.")
        return
    rows = []
    for name in ("product 00", "product along (1,1,1)"):
        claims = trials(name, _beside_the_rival, [(name, seed) for seed in range(runs // 20)])
        rows.append([name, *(f"{x:.0%}" for x in np.mean(claims, axis=0))])
    print_table("False claims", ["State", "Quantum-Tomography", "Bellwether"], rows)
