"""How the server answers others, beside abandoned analyses and a large verification."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx

from benchmarks.reporting import judged, print_table
from benchmarks.speed import timed
from tests.app.test_heavy import LONG, TABLE
from tests.support.cluster import Cluster
from tests.support.requests import AT_THE_LAB, werner_state

MANY = {"states": [werner_state(0.45)] * 3000, "backend": "exact", "policy": "complete", "seed": 0}


def _abandon(url):
    def one(_):
        with suppress(httpx.TransportError):
            http.post("/analyses", content=LONG)

    with ThreadPoolExecutor(40) as pool, httpx.Client(base_url=url, timeout=5) as http:
        list(pool.map(one, range(40)))


def _verify(url, export):
    assert httpx.post(f"{url}/verifications", content=export, timeout=None).json()["verified"]


def report():
    rows = []
    with tempfile.TemporaryDirectory() as folder, closing(Cluster(folder, faults=False)) as cluster:
        client, url = cluster.start().client, cluster.url
        paths = "/readyz", f"/detections/{client.submit(AT_THE_LAB).id}/rounds/current"
        export = client.export(client.detect(MANY, symmetrize=True).id)
        cases = {
            "Forty long analyses, abandoned after 5 s": lambda: _abandon(url),
            f"Verifying 3,000 states, {len(export) / 1e6:.0f} MB": lambda: _verify(url, export),
        }
        with ThreadPoolExecutor(1) as pool, httpx.Client(base_url=url, timeout=60) as other:
            for name, case in cases.items():
                work, waits = pool.submit(timed, case), []
                while not work.done():
                    waits += [timed(lambda p=p: other.get(p).raise_for_status()) for p in paths]
                after = timed(lambda: other.post("/analyses", json=TABLE).raise_for_status())
                times = (f"{seconds:.2f} s" for seconds in (work.result(), max(waits), after))
                rows.append([name, *times, judged(max(waits) < 1)])
    header = ["Load", "Lasted", "Slowest other answer", "The next analysis", "Within 1 s"]
    print_table("Heavy requests", header, rows)
