"""How much memory the server adds while it streams the largest detections."""

import tempfile
from contextlib import closing

import httpx

from bellwether import limits
from benchmarks.reporting import judged, print_table
from benchmarks.speed import megabytes, timed
from tests.support.cluster import Cluster
from tests.support.requests import werner_state

MOST_MEGABYTES = 200
# Weakly entangled, so that all of them take tilted axes and Pauli settings in the same rounds.
LARGEST = {
    "states": [werner_state(0.45)] * limits.STATES,
    "backend": "exact",
    "policy": "complete",
    "mitigation": "readout",
    "seed": 0,
    "max_rounds": 5,
}


def _download(url, sizes):
    with httpx.stream("GET", url, timeout=None) as answer:
        sizes.append(sum(map(len, answer.raise_for_status().iter_raw())))


def report():
    rows, sizes = [], []
    with tempfile.TemporaryDirectory() as folder, closing(Cluster(folder, faults=False)) as cluster:
        detection = cluster.start().client.detect(LARGEST)
        for route in ("rounds", "export", "export?format=csv"):
            cluster.kill(cluster.api)  # a fresh server, with no freed memory to use again
            cluster.start_api()
            idle, url = megabytes(cluster.api.pid, "VmRSS"), f"{cluster.url}/detections"
            seconds = timed(lambda: _download(f"{url}/{detection.id}/{route}", sizes))  # noqa: B023
            added = megabytes(cluster.api.pid, "VmHWM") - idle
            figures = f"{sizes[-1] / 1e6:,.0f} MB", f"{seconds:.0f} s", f"{added:.0f} MB"
            rows.append([f"`/{route}`", *figures, judged(added < MOST_MEGABYTES)])
    header = ["Route", "Sent", "In", "Memory added", f"Under {MOST_MEGABYTES} MB"]
    print_table(f"{limits.STATES:,} states, mitigated, in {detection.rounds} rounds", header, rows)
