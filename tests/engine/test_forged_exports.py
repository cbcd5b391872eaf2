"""Exports whose claims follow from their counts, but whose rounds we could not have chosen."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import bellwether
from bellwether.client.local import local_client
from bellwether.settings import Settings
from tests.support.requests import werner_state

PAIR = {"states": [werner_state(0.7)], "backend": "exact", "seed": 1, "symmetrize": True}
REQUESTS = {
    "complete": PAIR | {"policy": "complete"},
    "aimed": PAIR
    | {"policy": "complete", "states": [{"kind": "statevector", "real": [0.6, 0.8, 0, 0]}]},
    "fidelity": PAIR | {"policy": "fidelity"},
    "betting": PAIR | {"policy": "betting"},
    "mitigated": PAIR | {"policy": "complete", "mitigation": "readout"},
    "drawn": PAIR | {"states": [{"kind": "ghz", "size": 6}], "backend": "aer"},
    "whole": PAIR | {"observable": "chsh"},
}


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('forged') / 'bellwether.db'}"
    with local_client(Settings(database_url=url)) as client:
        return {name: client.export(client.detect(one).id) for name, one in REQUESTS.items()}


def round_with(export, prefix):
    return next(r for r in export["rounds"] if r["measurements"][-1]["setting"].startswith(prefix))


def option(name, value):
    return lambda export: export["detection"]["options"].update({name: value})


def rows(prefix, keep):
    def forge(export):
        found = round_with(export, prefix)
        found["measurements"] = [dict(one) for one in keep(found["measurements"])]
        for place, measurement in enumerate(found["measurements"]):
            measurement["id"] = str(place)
        found["shots"] = sum(measurement["shots"] for measurement in found["measurements"])

    return forge


def axes(prefix, change):
    def forge(export):
        for measurement in round_with(export, prefix)["measurements"]:
            if measurement["setting"].startswith(prefix):
                measurement["axes"] = change(np.array(measurement["axes"])).tolist()

    return forge


def doubled(measurements):
    last = measurements[-1]
    counts = last["counts"]
    twice = (
        {b: 2 * n for b, n in counts.items()}
        if isinstance(counts, dict)
        else [2 * n for n in counts]
    )
    return [*measurements[:-1], last | {"shots": 2 * last["shots"], "counts": twice}]


FORGERIES = [
    ("whole", rows("", lambda measurements: measurements[1:]), "lacks some of its settings"),
    ("whole", option("symmetrize", False), "or their reversals"),
    ("whole", axes("YY", lambda given: given[::-1]), "lacks some of its settings"),
    ("drawn", option("seed", 2), "the seed draws"),
    ("drawn", option("symmetrize", False), "the seed draws"),
    ("drawn", axes("", np.abs), "reversed as the seed draws"),
    ("drawn", rows("", lambda found: found[:3] * 4), "the seed draws"),
    ("drawn", rows("", doubled), "equal shots"),
    ("fidelity", rows("ZZ", lambda found: found[::4]), "variants"),
    ("fidelity", rows("ZZ", lambda found: found[4:]), "without the others"),
    ("fidelity", rows("ZZ", doubled), "equal shots"),
    ("fidelity", option("counting", "timed"), "only the backend 'external'"),
    ("fidelity", option("delta", 5.0), "delta"),
    ("fidelity", option("axis_error", -5.0), "axis_error"),
    ("complete", axes("schmidt", lambda both: both * [[1], [-1]]), "right-handed"),
    ("complete", axes("schmidt", lambda both: 2 * both), "unit vectors"),
    (
        "complete",
        axes("schmidt", lambda both: np.array([both[0, [1, 2, 0]], both[1]])),
        "earlier rounds point to",
    ),
    ("complete", rows("schmidt", doubled), "equal shots"),
    (
        "aimed",
        axes("frame_zz", lambda both: both[:, [1, 2, 0]]),
        "right angles|three axes against three",
    ),
    ("betting", rows("W", lambda found: found[1:]), "variants"),
    ("betting", option("witnesses", [3, 4]), "never takes"),
    ("betting", option("threshold", 0.5), "threshold"),
    ("mitigated", option("symmetrize", False), "does not run with these options"),
    ("mitigated", option("calibration_shots", 10**6), "calibration is not yet whole"),
]


@pytest.mark.parametrize(
    ("name", "forge", "cause"), FORGERIES, ids=lambda x: x if str(x) == x else ""
)
def test_each_condition_of_a_proof_is_checked(exports, name, forge, cause):
    export = json.loads(exports[name])
    assert bellwether.verify(export)
    forge(export)
    [fault] = bellwether.verify(export).discrepancies
    assert re.search(cause, fault.message)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("forged/*.json")), ids=lambda p: p.stem
)
def test_a_forgery_whose_figures_all_add_up_fails(path):
    [fault] = bellwether.verify(path).discrepancies
    assert fault.field.startswith("rounds[")


def test_a_fidelity_with_no_target_is_a_discrepancy():
    ran = bellwether.detect({"kind": "ghz", "size": 3}, backend="exact")
    export = json.loads(bellwether.export(ran))
    export["requested_states"][0]["target"] = None
    assert "needs a target" in str(bellwether.verify(export))
