"""What a threshold and a precision cost, for one state and for a whole device."""

import os
import tempfile
import time

import numpy as np

import bellwether
from bellwether.policies.base.conclusions import MET, MISSED
from benchmarks.cases import SINGLET, W_PAIR, with_fidelity, with_negativity
from benchmarks.reporting import print_table, trials
from benchmarks.simulation import alone

_COSTS = {
    "Fidelity above 0.9, at a true 0.95": ("fidelity", with_fidelity(0.95), {"min_fidelity": 0.9}),
    "Negativity of the W state's pair above 0.15": ("complete", W_PAIR, {"min_negativity": 0.15}),
}
_AT_THE_THRESHOLD = [
    ("fidelity", with_fidelity, "min_fidelity", 0.9),
    ("complete", with_negativity, "min_negativity", 0.2),
]
IBM_SCAN_ROUND_COST = 1500 * 176


def _copies(job):
    case, seed = job
    name, state, options = _COSTS[case]
    return alone(name, state, 1, target=SINGLET, seed=seed, **options).shots


def _wrong(job):
    (name, state_with, question, threshold), excess, delta = job
    truth, options = threshold + excess, {question: threshold, "round_cost": 200}
    run = alone(name, state_with(truth), 1000, delta=delta, target=SINGLET, **options)
    missed = (run.lower > truth) | (run.upper < truth)
    wrong = run.meets == (MISSED if excess else MET)
    return [
        f"`{question}` {threshold}",
        f"{truth:.4g}",
        delta,
        f"{wrong.mean():.1%}",
        f"{missed.mean():.1%}",
    ]


def in_own_database(call, *arguments, **options):
    """The detection, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BELLWETHER_DATABASE_URL"] = f"sqlite:///{folder}/bellwether.db"
        start = time.perf_counter()
        return call(*arguments, **options), time.perf_counter() - start


def _scan(seed, **options):
    options |= {"policy": "fidelity", "seed": seed, "round_cost": IBM_SCAN_ROUND_COST}
    scan, seconds = in_own_database(bellwether.scan, "fake_fez", **options)
    return scan.tally["undecided"], scan.rounds, scan.executions, seconds


def report(seeds):
    rows = []
    for case in _COSTS:
        copies = trials(case, _copies, [(case, seed) for seed in range(seeds)])
        rows.append([case, f"{np.mean(copies):,.0f} ± {np.std(copies) / seeds**0.5:,.0f}"])
    print_table(f"One state, {seeds} seeds", ["Question", "Shots"], rows)

    jobs = [
        (c, excess, d) for c in _AT_THE_THRESHOLD for excess in (0, 0.0101) for d in (0.05, 0.3)
    ]
    header = ["Threshold", "True value", "δ", "Wrong `meets`", "Intervals that miss"]
    print_table("At the threshold, 1,000 runs", header, trials("at the threshold", _wrong, jobs))

    *precise, seconds = _scan(0, precision=0.02)
    plain = np.array(trials("scans", _scan, range(20)))[:, :3]
    rows = [
        ["Verdicts, the worst of 20 seeds", *plain.max(axis=0).astype(int)],
        [f"`--precision 0.02`, in {seconds:.0f} s", *precise],
    ]
    print_table("Scans of fake_fez", ["", "Undecided", "Jobs", "Executions"], rows)
