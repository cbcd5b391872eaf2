"""From POST to `completed` on a warm server, beside what the same work takes without us."""

import re
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography
from qiskit_ibm_runtime.fake_provider import FakeBrisbane

from bellwether.backends.simulators import aer
from bellwether.engine.policy_setup import budget_of, new_policy
from bellwether.physics.circuits import bell_diagonal_circuit
from benchmarks.cases import REFERENCE_REQUEST, random_bell_diagonal
from benchmarks.reporting import judged, print_table
from benchmarks.simulation import backend_for
from tests.support.cluster import PROGRAMS, Cluster, clean_environment


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def megabytes(pid, field):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024 / 1e6


def _to_completion(cluster, request):
    def run():
        assert cluster.client.detect(request).status == "completed"

    return timed(run)


def _state_tomography(simulator):
    for state in REFERENCE_REQUEST["states"]:
        experiment = StateTomography(
            bell_diagonal_circuit(state["probabilities"]), measurement_indices=[0, 1]
        )
        experiment.run(simulator, shots=1024).block_for_results().analysis_results(
            "state", dataframe=True
        )


def _bare_aer_seconds(request):
    """The request's own Aer calls, grouped as the service groups them, and nothing else."""
    backend, calls, run = backend_for(request), [], aer.run_on_aer
    policy = new_policy(backend.options, [0] * len(backend.states))
    with patch.object(aer, "run_on_aer", lambda c, **o: calls.append((c, o)) or run(c, **o)):
        while (plan := policy.plan(budget_of(backend.options))) is not None:
            policy.add_round(plan, backend.sample(plan, policy.rounds + 1))
    simulator = AerSimulator()
    return timed(
        lambda: [simulator.run(circuits, **options).result() for circuits, options in calls]
    )


def _scan(folder):
    environment = clean_environment() | {"BELLWETHER_DATABASE_URL": f"sqlite:///{folder}/scan.db"}
    command = [PROGRAMS / "bellwether", "scan", "fake_brisbane"]
    subprocess.run(command, env=environment, check=True, capture_output=True)


def _batch(size, backend):
    weights = random_bell_diagonal(size, np.random.default_rng(0)).tolist()
    states = [{"kind": "bell_diagonal", "probabilities": p} for p in weights]
    return {"states": states, "backend": backend, "seed": 0}


def report():
    rows = []

    def compare(case, ours, theirs, most):
        ratio = ours / theirs
        rows.append(
            [case, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ratio:.3g}", most, judged(ratio <= most)]
        )

    with tempfile.TemporaryDirectory() as folder, closing(Cluster(folder, faults=False)) as cluster:
        cluster.start()

        def typical(request, repeats):
            _to_completion(cluster, request)
            return median(_to_completion(cluster, request) for _ in range(repeats))

        def reference(backend):
            return typical(REFERENCE_REQUEST | {"backend": backend}, 15)

        ideal, noisy = AerSimulator(), AerSimulator.from_backend(FakeBrisbane())
        tomography = median(timed(lambda: _state_tomography(ideal)) for _ in range(5))
        compare(
            "Reference batch on `aer`, against `StateTomography`",
            reference("aer"),
            tomography,
            0.15,
        )
        tomography = timed(lambda: _state_tomography(noisy))
        compare("The same on `fake_brisbane`", reference("fake_brisbane"), tomography, 0.05)
        thousand = _batch(1000, "aer")
        bare = median(_bare_aer_seconds(thousand) for _ in range(3))
        compare(
            "1,000 states on `aer`, against their bare Aer calls", typical(thousand, 3), bare, 2
        )
        large, small = (typical(_batch(size, "exact"), 3) for size in (10_000, 1000))
        compare("10,000 states on `exact`, against 1,000", large, small, 12)
        peak = megabytes(cluster.api.pid, "VmHWM")
        scan = timed(lambda: _scan(cluster.folder))

    print_table("Speed", ["Case", "Ours", "Theirs", "Ratio", "Target", ""], rows)
    print(f"\nA cold scan of fake_brisbane took {scan:.0f} s (target 30: {judged(scan <= 30)}).")
    print(f"The server's peak memory was {peak:,.0f} MB (target 1,000: {judged(peak < 1000)}).")
