"""What a user can see of a release. `record` stores it, and the tests look again."""

import argparse
import inspect
import json
import lzma
from pathlib import Path

import numpy as np

import bellwether
from bellwether.cli.parser import build_parser
from tests.support.servers import eventually

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/recording.json.xz"))
_BENCH_STATE = 0.7 * np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2 + 0.3 * np.eye(4) / 4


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


def answer_as_the_lab(client, detection_id, most_rounds=1000):
    """Counts that depend on the round and the measurement alone."""
    for _ in range(most_rounds):
        current = eventually(
            lambda: client.current_round(detection_id) or client.get(detection_id).ended
        )
        if current is True:
            return
        counts = {}
        for wanted in current.measurements:
            basis = np.array(wanted.basis.real) + 1j * np.array(wanted.basis.imag)
            weights = np.einsum("oi,ij,oj->o", basis.conj(), _BENCH_STATE, basis).real
            rng = np.random.default_rng([current.number, int(wanted.id)])
            counts[wanted.id] = rng.multinomial(wanted.shots, weights.round(12)).tolist()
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


def parameters(function):
    return [
        [parameter.name, parameter.kind.name, parameter.default is not parameter.empty]
        for parameter in inspect.signature(function).parameters.values()
    ]


def public_calls():
    calls = {name: getattr(bellwether, name) for name in ("detect", "analyze", "random_states")}
    calls |= {
        f"Client.{name}": method
        for name, method in inspect.getmembers(bellwether.Client, inspect.isfunction)
        if not name.startswith("_") or name == "__init__"
    }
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
