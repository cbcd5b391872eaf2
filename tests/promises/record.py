"""Records what the installed release stores and answers: python -m tests.promises.record FOLDER

Run it once, at the release. A recording is never edited.
"""

import importlib
import inspect
import json
import lzma
import pkgutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import httpx

import bellwether
from tests.promises import observe
from tests.support.cluster import Cluster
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
    yield "no guarantee", usual | {"policy": "lil_hdoc", "sigma": 1, "max_shots": 60}
    yield "every kind, short of shots", {"states": KINDS, "backend": "aer", "max_shots": 500}
    couplers = [{"kind": "coupler", "qubits": [q, q + 1]} for q in range(4)]
    yield "scan, ended", {"states": couplers, "backend": "fake_manila"}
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
    for policy in ADAPTIVE:
        request = {"states": [{"kind": "external"}], "backend": "external", "policy": policy}
        at_lab = submit(f"{policy}, at the lab", request | {"round_cost": 5})
        observe.answer_as_the_lab(client, at_lab, most_rounds=1)
        eventually(lambda key=at_lab: client.get(key).rounds and client.current_round(key))
        until_waiting(at_lab, "lab")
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


def main(folder):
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
            "definitions": _definitions(),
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
    Path(folder, "recording.json.xz").write_bytes(lzma.compress(json.dumps(recording).encode()))


if __name__ == "__main__":
    main(sys.argv[1])
