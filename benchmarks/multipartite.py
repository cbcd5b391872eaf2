"""What GHZ states cost, and how often they are wrongly called entangled."""

import numpy as np
from scipy.special import rel_entr

import bellwether
from bellwether.evidence.verdicts import ENTANGLED
from benchmarks.questions import in_own_database
from benchmarks.reporting import print_table, trials
from benchmarks.stabiliser_states import (
    Crowded,
    ghz_target,
    ghz_with_fidelity,
    not_entangled,
    parity_scan,
    runs_alone,
)

_SIZES, _FIDELITIES, _HALF_WIDTH = (5, 100), (0.9, 0.7, 0.6), 0.02
_RUNS = 500


def _shots(job):
    size, fidelity, seed, options = job
    state = ghz_with_fidelity(size, fidelity)
    return runs_alone(state, ghz_target(size), 1, seed=seed, **options).shots


def _least_shots(fidelity):
    passing = np.array([1 + 2 * fidelity, 2 - 2 * fidelity]) / 3
    return np.log(20) / rel_entr(passing, [2 / 3, 1 / 3]).sum()


def _wrong(job):
    name, is_crowded = job
    options = {"policy": Crowded, "shots_each": 60_000} if is_crowded else {"shots_each": 1000}
    run = runs_alone(not_entangled(6)[name], ghz_target(6), _RUNS, tolerance=0, **options)
    return f"{np.mean(run.verdict == ENTANGLED):.1%}"


def _scan_shots(size, fidelity):
    """For the half-width: by 1.96 standard deviations of the usual estimate, and by `analyze`."""
    rng, shots, settings = np.random.default_rng(0), 2000, 2 * size + 3
    scans = [parity_scan(size, fidelity, shots, rng) for _ in range(400)]
    usual = []
    for scan in scans:
        waves = [(p["even"] - p["odd"]) * np.exp(1j * size * p["phase"]) for p in scan["parities"]]
        usual.append(
            (1 - scan["populations"]["others"] / shots + 2 * abs(np.mean(waves)) / shots) / 2
        )
    found = [bellwether.analyze([s], target="ghz", delta=0.025).states[0] for s in scans[:20]]
    proved = np.median([state.estimate.upper - state.estimate.lower for state in found]) / 2
    return [
        settings * shots * (width / _HALF_WIDTH) ** 2 for width in (1.96 * np.std(usual), proved)
    ]


def _on_manila(seed):
    state = {"kind": "ghz", "size": 5}
    result, _ = in_own_database(bellwether.detect, [state], backend="fake_manila", seed=seed)
    return result.shots if result.largest else np.inf


def _search(seed):
    result, seconds = in_own_database(bellwether.ghz, "fake_fez", seed=seed, round_cost=6000)
    return [seed, result.largest.size, result.rounds, f"{result.executions:,}", f"{seconds:.0f} s"]


def report(seeds):
    def mean(size, fidelity, runs, **options):
        shots = trials("GHZ", _shots, [(size, fidelity, seed, options) for seed in range(runs)])
        return f"{np.mean(shots):,.0f} ± {np.std(shots) / runs**0.5:,.1f}"

    rows = [
        [f, *(mean(n, f, seeds) for n in _SIZES), f"{_least_shots(f):.0f}"] for f in _FIDELITIES
    ]
    header = ["True fidelity", *(f"{size} qubits" for size in _SIZES), "ln(20) / KL"]
    print_table(f"Shots to prove a fidelity above 1/2, {seeds} seeds", header, rows)

    names = list(not_entangled(6))
    wrong = trials("boundary", _wrong, [(n, crowded) for n in names for crowded in (False, True)])
    rows = [[name, *wrong[2 * row : 2 * row + 2]] for row, name in enumerate(names)]
    print_table(
        f"Falsely entangled, {_RUNS} runs", ["State", "As planned", "200 shots a draw"], rows
    )

    rows = [
        [n, f, mean(n, f, 10, precision=_HALF_WIDTH), *(f"{s:,.0f}" for s in _scan_shots(n, f))]
        for n in (5, 30)
        for f in (0.9, 0.7)
    ]
    header = ["Qubits", "Fidelity", "Stabilisers", "Parities, 1.96 σ", "Parities, analyze"]
    print_table(f"Shots for a 95% half-width of {_HALF_WIDTH}", header, rows)

    print(f"\nFive qubits of fake_manila: at most {max(map(_on_manila, range(20)))} shots")
    header = ["Seed", "Largest", "Jobs", "Executions", "Time"]
    print_table("ghz fake_fez", header, list(map(_search, range(3))))
