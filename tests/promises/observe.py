"""What a user can see of a release. `record` stores it, and the tests look again."""

import argparse
import importlib
import inspect
import json
import lzma
from functools import reduce
from pathlib import Path

import numpy as np

import bellwether
from bellwether.cli.parser import build_parser
from tests.support.servers import eventually

FOLDER = Path(__file__).parent
RELEASES = sorted(path.parent for path in FOLDER.glob("*/recording.json.xz"))
EXTENSION_POINTS = {
    "bellwether.policies.base.Policy",
    "bellwether.policies.pair_policy.PairPolicy",
    "bellwether.backends.base.Backend",
    "bellwether.backends.simulator.Simulator",
}
_BENCH_STATE = 0.7 * np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2 + 0.3 * np.eye(4) / 4
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def recording(release):
    return json.loads(lzma.decompress((release / "recording.json.xz").read_bytes()))


def answers(http, detection_id):
    """Every route that reads one detection."""

    def get(rest):
        answer = http.get(f"/detections/{detection_id}{rest}")
        if answer.status_code != 200:
            return answer.status_code
        return answer.content.decode() if "csv" in rest else answer.json()

    routes = ("", "/rounds", "/rounds/current", "/history?state=0", "/export", "/export?format=csv")
    return {rest: get(rest) for rest in routes}


def _chances(wanted):
    """Of a Werner state, or beyond two qubits of a noisy GHZ state."""
    if wanted.prepare:
        return np.eye(4)[int(wanted.prepare, 2)] * 0.96 + 0.01
    if wanted.basis:
        basis = np.array(wanted.basis.real) + 1j * np.array(wanted.basis.imag)
        return np.einsum("oi,ij,oj->o", basis.conj(), _BENCH_STATE, basis).real
    bases = [np.linalg.eigh(-np.tensordot(axis, _PAULIS, 1))[1] for axis in wanted.axes]
    if len(bases) == 2:
        basis = np.kron(*bases)
        return np.diag(basis.conj().T @ _BENCH_STATE @ basis).real
    first_and_last = reduce(np.kron, bases)[[0, -1]]
    return 0.9 * np.abs(first_and_last.sum(axis=0)) ** 2 / 2 + 0.1 / 2 ** len(bases)


def lab_counts(wanted, number, *, is_timed=False):
    """They depend on the round and the measurement alone."""
    rng, chances = np.random.default_rng([number, int(wanted.id)]), _chances(wanted).round(12)
    shots = rng.poisson(wanted.shots) if is_timed else wanted.shots
    counts = rng.multinomial(shots, chances).tolist()
    if wanted.basis:
        return counts
    return {f"{bits:0{len(wanted.axes)}b}": count for bits, count in enumerate(counts)}


def answer_as_the_lab(client, detection_id, most_rounds=1000):
    is_timed = client.get(detection_id).options.counting == "timed"
    for _ in range(most_rounds):
        current = eventually(
            lambda: client.current_round(detection_id) or client.get(detection_id).ended
        )
        if current is True:
            return
        counts = {
            wanted.id: lab_counts(wanted, current.number, is_timed=is_timed)
            for wanted in current.measurements
        }
        client.send_counts(detection_id, current.number, counts)


def carry_on(client, detection_id):
    """Take a stored detection to its end, and give what came of it."""
    stored = client.get(detection_id)
    if stored.ended:
        client.resume(detection_id, max_shots=10**9, max_rounds=10**4)
    if stored.backend == "external":
        answer_as_the_lab(client, detection_id)
    ended = client.wait(detection_id).model_dump(mode="json")
    counts = [[m.counts for m in row.measurements] for row in client.rounds(detection_id)]
    kept = ("status", "stop_reason", "shots", "tally", "guaranteed", "states")
    return {name: ended[name] for name in kept} | {"counts": counts}


def reviews(http, ids):
    """The figures of the routes that read several detections."""
    scans = ids["scan, ended"], ids["scan again, ended"]
    compared = http.get("/detections/{}/comparison/{}".format(*scans)).json()
    history = http.get("/backends/fake_manila/couplers/0/1").json()
    return {"tally": compared["tally"], "states": compared["states"], "history": history}


def found(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name, None)


def parameters(function):
    return [
        [parameter.name, parameter.kind.name, parameter.default is not parameter.empty]
        for parameter in inspect.signature(function).parameters.values()
    ]


def _own_methods(owner):
    return {
        name: method
        for name, method in inspect.getmembers(owner, inspect.isroutine)
        if (getattr(method, "__module__", None) or "").startswith("bellwether")
    }


def public_calls():
    """What `__all__` offers, and what a policy or a backend may call on itself or override."""
    public = {name: getattr(bellwether, name) for name in bellwether.__all__}
    calls = {name: value for name, value in public.items() if inspect.isfunction(value)}
    for owner, value in public.items():
        for name, method in _own_methods(value).items() if inspect.isclass(value) else ():
            if not name.startswith("_") or name == "__init__":
                calls[f"{owner}.{name}"] = method
    for path in EXTENSION_POINTS:
        for name, method in _own_methods(found(path)).items():
            if not name.startswith("_") or name in found(path).__abstractmethods__:
                calls[f"{path}.{name}"] = method
    return {name: parameters(call) for name, call in calls.items()}


def flags():
    parser = build_parser()
    [commands] = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: sorted(flag for action in command._actions for flag in action.option_strings)
        for name, command in commands.choices.items()
    }


def routes(http):
    return {
        f"{method.upper()} {path}": sorted(p["name"] for p in operation.get("parameters", ()))
        for path, operations in http.get("/openapi.json").json()["paths"].items()
        for method, operation in operations.items()
    }
