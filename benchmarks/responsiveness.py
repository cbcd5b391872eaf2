"""What users wait for while the longest simulations that our limits allow are running."""

import json
import signal
import subprocess
import tempfile
import time
from contextlib import closing

import httpx

from benchmarks.cases import REFERENCE_REQUEST
from benchmarks.reporting import judged, print_table
from benchmarks.speed import timed
from tests.support.cluster import PROGRAMS, Cluster, clean_environment
from tests.support.requests import circuit_state

LEASE = 2


def _long(backend, width, start=""):
    layer = "".join(f"ry(0.3) q[{i}]; cx q[{i}], q[{i + 1}];" for i in range(width - 1))
    qasm = f"qubit[{width}] q; {start} for int turn in [1:{4500 // width}] {{ {layer} }}"
    return {"states": [circuit_state(qasm, qubits=[0, 1])], "backend": backend}


CASES = [
    _long("aer", 20, "h q[0:3]; bit[4] c = measure q[0:3];"),  # 16 branches, since Aer is quick
    _long("exact", 20),
    _long("fake_brisbane", 10),
]


def _beside(cluster, request):
    client = cluster.client
    long_ones = [client.submit(request) for _ in range(3)]  # one more than there are workers
    answers, until = [], time.monotonic() + 4 * LEASE
    with httpx.Client(base_url=cluster.url) as http:
        while time.monotonic() < until:
            path = ("/healthz", f"/detections/{long_ones[0].id}")[len(answers) % 2]
            answers.append(timed(lambda path=path: http.get(path).raise_for_status()))
            time.sleep(0.05)
    other = timed(lambda: client.detect(REFERENCE_REQUEST))
    assert not any(client.get(detection.id).ended for detection in long_ones)
    cancels = [timed(lambda d=d: client.wait(client.cancel(d.id).id)) for d in long_ones]
    return max(answers), other, max(cancels)


def _ctrl_c(folder, request):
    (folder / "long.json").write_text(json.dumps(request))
    environment = clean_environment() | {"BELLWETHER_DATABASE_URL": f"sqlite:///{folder}/own.db"}
    command = [PROGRAMS / "bellwether", "detect", folder / "long.json"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE) as process:
        process.stderr.readline()
        time.sleep(6)
        assert process.poll() is None
        process.send_signal(signal.SIGINT)
        return timed(process.wait)


def report():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    rows, environment = [], {"BELLWETHER_LEASE_SECONDS": str(LEASE)}
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Cluster(folder, None, environment, faults=False)) as cluster,
    ):
        cluster.start()
        for request in CASES:
            seconds = *_beside(cluster, request), _ctrl_c(cluster.folder, request)
            lost = cluster.log().count("recovering from a lost lease")
            met = seconds[0] < 1 and max(seconds[2:]) < 5 and not lost
            rows.append([request["backend"], *(f"{s:.2f} s" for s in seconds), lost, judged(met)])
    header = ["On", "Slowest answer", "The reference batch", "Cancel", "Ctrl-C", "Leases lost", ""]
    print_table("Beside three long simulations", header, rows)
