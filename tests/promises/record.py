"""Records what the installed release stores and answers: python -m tests.promises.record FOLDER

Run it once, at the release. A recording is never edited. The folder's `programs/` are copies of the
examples, and of the tests' toy policies and backend.
"""

import importlib
import inspect
import json
import lzma
import os
import pkgutil
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import httpx

import bellwether
from bellwether.store.tables import SCHEMA
from tests.promises import observe
from tests.support.cluster import ROOT, Cluster
from tests.support.ibm_standin import StandIn
from tests.support.requests import circuit_state, werner_state
from tests.support.servers import eventually

ADAPTIVE = ("betting", "complete", "lil_hdoc", "successive_elimination")
PAIR = [werner_state(0.7, label="=ψ⁻"), werner_state(0.05)]
MATRIX = {"kind": "density_matrix", "real": [[0.5, 0, 0, 0.4], [0] * 4, [0] * 4, [0.4, 0, 0, 0.5]]}
KINDS = [
    {"kind": "bell_diagonal", "probabilities": [0.8, 0.1, 0.1, 0]},
    {"kind": "damped_bell", "bell": "psi+", "w": 0.9, "r": 0.1},
    {"kind": "statevector", "real": [0.6, 0, 0, 0], "imag": [0, 0, 0, 0.8]},
    MATRIX,
    circuit_state(),
    {"kind": "coupler", "qubits": [0, 1]},
]
MITIGATED = {"mitigation": "readout", "calibration_shots": 5000}
AIMED = [{"kind": "external", "target": "psi-"}]
LARGER = [{"kind": "ghz", "size": 3}, *AIMED]
CHEAP_ROUNDS = {"backend": "external", "round_cost": 5, "setting_cost": 0}
AT_THE_LAB = {
    **{policy: {"states": [{"kind": "external"}], "policy": policy} for policy in ADAPTIVE},
    "fidelity": {"states": AIMED, "min_fidelity": 0.75},
    "fidelity, mitigated": {"states": AIMED, "precision": 0.05} | MITIGATED,
    "fidelity, timed": {"states": AIMED, "precision": 0.02, "counting": "timed"},
    "complete, timed": {"states": [{"kind": "external"}], "precision": 0.05, "counting": "timed"},
    "three qubits": {"states": LARGER, "precision": 0.1},
}
PROGRAMS = (
    *("examples/photon_bench.py", "examples/rederive.py"),
    *("tests/engine/toy_policy.py", "tests/engine/toy_backend.py"),
)


def _ended():
    """Detections that run to their end, or to the end of their budget, by themselves."""
    usual = {"states": PAIR, "backend": "exact", "round_cost": 300}
    yield "tomography, ended", usual | {"policy": "tomography", "epsilon": 0.05}
    for policy in ADAPTIVE:
        yield f"{policy}, ended", usual | {"policy": policy}
        yield f"{policy}, short of shots", usual | {"policy": policy, "max_shots": 60}
    for policy in ("betting", "complete"):
        short = {"policy": policy, "max_shots": 10_100}
        yield f"{policy}, mitigated, short of shots", usual | MITIGATED | short
    questions = {
        "fidelity": {"policy": "fidelity"},
        "a threshold": {"min_fidelity": 0.7},
        "a threshold near 1": {"min_fidelity": 0.99, "states": [werner_state(1)]},
        "a mitigated fidelity": {"min_fidelity": 0.7, "max_shots": 10**6} | MITIGATED,
        "a precision": {"policy": "fidelity", "precision": 0.02},
        "a negativity": {"min_negativity": 0.2, "precision": 0.05},
    }
    for name, question in questions.items():
        yield f"{name}, ended", usual | question
        if "mitigation" not in question:
            yield f"{name}, short of shots", usual | question | {"max_shots": 30}
    wide = [{"kind": "ghz", "size": 4}, {"kind": "graph", "edges": [[0, 1], [1, 2]]}]
    yield "stabiliser states, ended", {"states": wide, "backend": "fake_manila"}
    yield "no guarantee", usual | {"policy": "lil_hdoc", "sigma": 1, "max_shots": 60}
    yield "every kind, short of shots", {"states": KINDS, "backend": "aer", "max_shots": 500}
    couplers = [{"kind": "coupler", "qubits": [q, q + 1]} for q in range(4)]
    yield "scan, ended", {"states": couplers, "backend": "fake_manila"}
    yield "scan again, ended", {"states": couplers, "backend": "fake_manila"} | MITIGATED
    yield "failed", {"states": PAIR, "backend": "ibm_retired"}


def _store(client, ibm):
    ids = {}

    def submit(name, request):
        ids[name] = client.submit(request, name=name, seed=len(ids), idempotency_key=name).id
        return ids[name]

    def until_waiting(detection_id, reason):
        eventually(lambda: (w := client.get(detection_id).waiting) and w.reason == reason)

    for name, request in _ended():
        client.wait(submit(name, request))
    for name, request in AT_THE_LAB.items():
        at_lab = submit(f"{name}, at the lab", request | CHEAP_ROUNDS)
        observe.answer_as_the_lab(client, at_lab, most_rounds=1)
        eventually(lambda key=at_lab: client.get(key).rounds and client.current_round(key))
        until_waiting(at_lab, "lab")
    half_done = submit("half a round, at the lab", {"states": AIMED, "backend": "external"})
    until_waiting(half_done, "lab")
    for wanted in client.current_round(half_done).measurements[:5]:
        client.add_counts(half_done, 1, {wanted.id: observe.lab_counts(wanted, 1)})
    on_ibm = {"states": PAIR, "backend": "ibm_small", "round_cost": 2000, "epsilon": 0.1}
    client.wait(submit("on IBM, ended", on_ibm | {"policy": "complete"}))
    ibm.hold = True
    for policy in (*ADAPTIVE, "tomography"):
        until_waiting(submit(f"{policy}, at IBM", on_ibm | {"policy": policy}), "provider_queue")
    until_waiting(submit("cancelled", on_ibm), "provider_queue")
    client.cancel(ids["cancelled"])
    eventually(lambda: not client.get(ids["cancelled"]).execution.unbilled_jobs)
    return ids


def _definitions():
    """The functions and classes of each module, for programs that reached past `__all__`."""
    found = {}
    for info in pkgutil.walk_packages(bellwether.__path__, "bellwether."):
        if not info.name.endswith(("__main__", ".env", ".distributed")):
            found[info.name] = [
                name
                for name, value in vars(importlib.import_module(info.name)).items()
                if (inspect.isfunction(value) or inspect.isclass(value))
                and value.__module__ == info.name
                and not name.startswith("_")
            ]
    return found


def _signatures(definitions):
    found = {}
    for path in (f"{module}.{name}" for module, names in definitions.items() for name in names):
        with suppress(ValueError):  # exceptions and typed dictionaries have none
            found[path] = observe.parameters(observe.found(path))
    return found


def _analyses():
    """As `--json` saves them."""
    same, opposite = {"00": 470, "01": 30, "10": 30, "11": 470}, {"01": 500, "10": 500}
    even = dict.fromkeys(("000", "011", "101", "110"), 240) | {"001": 40}
    given = [
        ROOT / "examples/counts.csv",
        {"XX": same, "YY": opposite, "ZZ": same},
        {"ZZZ": {"000": 480, "111": 480, "010": 40}, "XXX": even},
    ]
    options = [{}, {}, {"target": "ghz"}]
    answers = [bellwether.analyze(one, **more) for one, more in zip(given, options, strict=True)]
    return [answer.model_dump(mode="json") for answer in answers]


def _plain_dump(scratch):
    """One detection, in SQL that can be read without any tool of ours."""
    path = Path(scratch, "plain.db")
    os.environ["BELLWETHER_DATABASE_URL"] = f"sqlite:///{path}"
    states = [werner_state(0.6, label="werner"), circuit_state(label="bell")]
    bellwether.detect(states, backend="exact", name="short of shots", max_shots=150, seed=6)
    with closing(sqlite3.connect(path)) as database:
        return "\n".join(database.iterdump()) + "\n"


def main(folder):
    Path(folder, "programs").mkdir(parents=True, exist_ok=True)
    for program in PROGRAMS:
        shutil.copy(ROOT / program, Path(folder, "programs"))
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(StandIn()) as ibm,
        closing(Cluster(scratch, None, ibm.environment(), faults=False)) as cluster,
        httpx.Client(base_url=cluster.start().url) as http,
    ):
        ids = _store(cluster.client, ibm)
        recording = {
            "ids": ids,
            "answers": {name: observe.answers(http, key) for name, key in ids.items()},
            "ibm": ibm.queue(),
            "routes": observe.routes(http),
            "flags": observe.flags(),
            "calls": observe.public_calls(),
            "definitions": (definitions := _definitions()),
            "signatures": _signatures(definitions),
            "reviews": observe.reviews(http, ids),
            "analyses": _analyses(),
        }
        cluster.api.terminate()
        cluster.api.wait()
        with closing(sqlite3.connect(Path(scratch, "bellwether.db"))) as database:
            recording["database"] = "\n".join(database.iterdump())
        ibm.hold = False
        cluster.start_api()
        recording["carried_on"] = {
            name: observe.carry_on(cluster.client, key) for name, key in ids.items()
        }
        Path(folder, f"schema_{SCHEMA}.sql").write_text(_plain_dump(scratch))
    Path(folder, "recording.json.xz").write_bytes(lzma.compress(json.dumps(recording).encode()))


if __name__ == "__main__":
    main(sys.argv[1])
