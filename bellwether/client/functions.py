"""The package's public functions that need a database, each with an engine of its own."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from bellwether.client.calling import (
    NEEDS_A_BENCH,
    NEEDS_A_RUNNER,
    backend_name,
    follow,
    id_of,
    own_client,
    runner_or,
    survey,
    with_backend,
)
from bellwether.client.measuring import Measure, RunCircuit
from bellwether.client.progress import Progress
from bellwether.engine.results.verification import verify_export
from bellwether.errors import InputError, about_file
from bellwether.readers.saved_results import read_export
from bellwether.schemas.comparisons import Comparison, CouplerHistory, DeviceHealth
from bellwether.schemas.keywords import (
    Backend,
    Budgets,
    DetectOptions,
    EstimateOptions,
    RunOptions,
    States,
)
from bellwether.schemas.responses import CostEstimate, Detection, ExportFormat
from bellwether.schemas.surveys import ghz_request, graph_request, scan_request, self_test_request
from bellwether.schemas.verification import Verification
from bellwether.settings import GIVEN_PREFIX, is_runner


def detect(
    states: States,
    *,
    backend: "Backend | None" = None,
    measure: Measure | None = None,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
    progress: Progress = False,
    **options: Unpack[DetectOptions],
) -> Detection:
    """Measure the states until each has its verdict.

    `states` holds Qiskit circuits, `DensityMatrix` or `Statevector` objects, arrays, OpenQASM
    text or state dictionaries: one, a list, or a dictionary by label. `qubits=(a, b)` or
    `all_pairs=True` chooses the wires of circuits, and `logical_qubits=(a, b)` follows a pair
    through a transpiled circuit's layout. `backend` is a name or any Qiskit `BackendV2`, and Aer
    by default; `run_options` go to that object's `run`. With `run`, your function runs each
    circuit in any SDK, and with `measure` it takes a bench's shots. `progress` shows a line.

    The run is stored, so `resume` can finish it after an interruption.

    >>> import numpy as np, bellwether
    >>> bell = "OPENQASM 3; qubit[2] q; h q[0]; cx q[0], q[1];"
    >>> bellwether.detect({"bell": bell, "noise": np.eye(4) / 4}, backend="exact", seed=0).verdicts
    {'bell': 'entangled', 'noise': 'separable'}
    >>> bellwether.detect({"bell": bell}, backend="exact", min_fidelity=0.9)["bell"].meets
    True
    """
    if backend is None and isinstance(states, Mapping) and "states" in states:
        named = states.get("backend")  # a whole request may name a bench or a runner
        backend = (
            named if isinstance(named, str) and (named == "external" or is_runner(named)) else None
        )
    if measure is not None and run is not None:
        raise InputError("give a function to run circuits or one to measure, and not both")
    if measure is not None and backend not in (None, "external"):
        raise InputError.at("backend", "with a function to measure, it can only be 'external'")
    if measure is None and backend == "external":
        raise InputError(NEEDS_A_BENCH)
    backend = "external" if measure else runner_or(backend, run)
    with own_client(backend, run_options) as client:
        started = client.submit(states, **with_backend(backend, options))
        return follow(client, started, progress, measure, run)


def scan(
    backend: "Backend | None" = None,
    *,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
    progress: Progress = False,
    **options: Unpack[RunOptions],
) -> Detection:
    """Check a Bell pair on every coupler of a device. The options are those of `detect`.

    >>> import bellwether
    >>> result = bellwether.scan("fake_manila", min_fidelity=0.7, seed=0)
    >>> [state.label for state in result.states if state.meets]
    ['0-1', '1-2', '2-3', '3-4']
    """
    return survey(scan_request, backend, run, run_options, progress, options)


def ghz(
    backend: "Backend | None" = None,
    *,
    sizes: Sequence[int] | None = None,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
    progress: Progress = False,
    **options: Unpack[RunOptions],
) -> Detection:
    """Search a device for its largest GHZ state. By default it tries sizes up to the whole device.

    >>> import bellwether
    >>> bellwether.ghz("fake_manila", sizes=[3, 5], seed=0).largest.size
    5
    """
    request_for = partial(ghz_request, sizes=sizes, mitigation=options.get("mitigation"))
    return survey(request_for, backend, run, run_options, progress, options)


def graph(
    backend: "Backend | None" = None,
    *,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
    progress: Progress = False,
    **options: Unpack[RunOptions],
) -> Detection:
    """Prepare one graph state on all working couplers, and find how many qubits it connects.

    >>> import bellwether
    >>> bellwether.graph("fake_manila", seed=0).connected
    [0, 1, 2, 3, 4]
    """
    return survey(graph_request, backend, run, run_options, progress, options)


def self_test(
    backend: "Backend | None" = None,
    *,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
) -> Detection:
    """Send a provider the known-answer circuits. If it fails them, `error` gives the cause.

    >>> import bellwether, qiskit_aer
    >>> bellwether.self_test(qiskit_aer.AerSimulator()).provider.self_test
    'passed'
    """
    return survey(self_test_request, backend, run, run_options, False, {})


def resume(
    detection: Detection | str,
    *,
    backend: "Backend | None" = None,
    measure: Measure | None = None,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
    progress: Progress = False,
    **changes: Unpack[Budgets],
) -> Detection:
    """Go on from a detection's stored counts, with larger budgets or a finer `precision`.

    A run on a Python object, or on your function, needs that `backend`, `run` or `measure` again,
    and its `run_options` too.

    >>> import bellwether
    >>> rough = bellwether.detect([1, 0, 0, 0], backend="exact", max_shots=100, seed=0)
    >>> rough.stop_reason
    'max_shots'
    >>> bellwether.resume(rough, max_shots=10**6).states[0].verdict
    'separable'
    """
    backend = runner_or(backend, run) if run and backend else backend
    with own_client(backend, run_options) as client:
        stored = client.get(id_of(detection))
        is_missing = backend is None and stored.backend.startswith(GIVEN_PREFIX)
        if is_missing or (backend is not None and backend_name(backend) != stored.backend):
            raise InputError.at("backend", f"it runs on {stored.backend}; give that one again")
        if (measure is None) == (stored.backend == "external"):
            raise InputError(NEEDS_A_BENCH if measure is None else "it does not run on a bench")
        if (run is None) == is_runner(stored.backend):
            raise InputError(NEEDS_A_RUNNER if run is None else "it does not run on a runner")
        if sorted(run_options or ()) != stored.options.run_options:
            names = ", ".join(stored.options.run_options) or "none"
            raise InputError.at("run_options", f"give those that it began with: {names}")
        client.adopt(stored.id)
        return follow(client, client.resume(stored.id, **changes), progress, measure, run)


def estimate(
    states: States,
    *,
    backend: "Backend | None" = None,
    run: RunCircuit | None = None,
    run_options: Mapping[str, Any] | None = None,
    **options: Unpack[EstimateOptions],
) -> CostEstimate:
    """Check what `detect` would run, and give its worst-case cost. It spends nothing.

    >>> import bellwether
    >>> bellwether.estimate([1, 0, 0, 0], backend="ibm_fez", max_qpu_seconds=60).max_qpu_seconds
    60.0
    """
    backend = runner_or(backend, run) if run else backend
    with own_client(backend, run_options) as client:
        return client.estimate(states, **with_backend(backend, options))


def export(detection: Detection | str, format: ExportFormat = "json") -> bytes:
    """Everything as "json", every measurement as "csv", or a CSV of the "states".

    >>> import bellwether, json
    >>> result = bellwether.detect([0, 0.6, 0.8, 0], backend="exact")
    >>> len(json.loads(bellwether.export(result))["rounds"]) == result.rounds
    True
    """
    with own_client() as client:
        return client.export(id_of(detection), format)


def compare(
    first: Detection | str, second: Detection | str | None = None, *, delta: float = 0.05
) -> Comparison:
    """Which states are proved better or worse. `delta` is the chance of any false alarm.

    A name stands for the last run of that name. One run alone is held against the last
    comparable one before it.

    >>> import bellwether
    >>> source = {"kind": "depolarized_bell", "bell": "phi+"}
    >>> before, after = (
    ...     bellwether.detect([source | {"w": w}], backend="exact", precision=0.03)
    ...     for w in (1, 0.6)
    ... )
    >>> [state.change for state in bellwether.compare(before, after).states]
    ['worse']
    """
    with own_client() as client:
        return client.compare(id_of(first), None if second is None else id_of(second), delta=delta)


def history(backend: Backend, first: int, second: int) -> CouplerHistory:
    """The coupler between two qubits, in every stored scan of its device.

    >>> import bellwether
    >>> scan = bellwether.scan("fake_manila", policy="fidelity", seed=0)
    >>> bellwether.history("fake_manila", 0, 1).scans[-1].state.verdict
    'entangled'
    """
    with own_client() as client:
        return client.history(backend_name(backend), first, second)


def health(backend: Backend) -> DeviceHealth:
    """A device's stored scans, and its records.

    >>> import bellwether
    >>> scan = bellwether.scan("fake_manila", min_fidelity=0.7, seed=0)
    >>> bellwether.health("fake_manila").scans[-1].missed
    0
    """
    with own_client() as client:
        return client.health(backend_name(backend))


def verify(export: str | os.PathLike[str] | bytes | Mapping[str, Any]) -> Verification:
    """Check a JSON export, given as its path, its bytes or its parsed document.

    The answer is true if every claim follows from the counts, and lists those that do not.

    >>> import bellwether
    >>> export = bellwether.export(bellwether.detect([0, 0.6, 0.8, 0], backend="exact"))
    >>> bool(bellwether.verify(export))
    True
    """
    if not isinstance(export, str | os.PathLike):
        return verify_export(read_export(export))
    with about_file(export):
        content = Path(export).read_bytes()
    try:
        return verify(content)
    except InputError as error:
        raise InputError(f"{export}: {error}", error.faults) from None
