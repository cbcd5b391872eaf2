"""How fast oversized input is refused, with the server's address space capped."""

import json
import re
import resource
import socket
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import httpx

from benchmarks.reporting import judged, print_table
from benchmarks.speed import timed
from tests.support.cluster import Cluster
from tests.support.fuzzing import workbook
from tests.support.requests import ALIAS_BOMB, DOUBLING_GATES, circuit_state

HEADROOM = 500 * 10**6


def _circuit(qasm):
    return "/detections", json.dumps({"states": [circuit_state(qasm)]})


CASES = {
    "A register of 10⁹ qubits": _circuit("qreg q[1000000000];"),
    "Gate definitions that double 40 times": _circuit(f"{DOUBLING_GATES}qreg q[2]; g40 q[0];"),
    "A loop of 10¹² turns": _circuit("qubit[2] q; for int i in [0:1000000000000] h q[0];"),
    "A YAML alias bomb": ("/readings?name=bomb.yaml", ALIAS_BOMB),
    "JSON nested a million deep": ("/detections", "[" * 10**6),
    "A workbook of one text in 10,000 cells": ("/readings", workbook([["x" * 32_000] * 100] * 100)),
    "An endless chunked body": None,
}


def _refuse(cluster, case):
    if case is not None:
        assert httpx.post(cluster.url + case[0], content=case[1]).status_code in (413, 422)
        return
    with socket.create_connection(("127.0.0.1", cluster.port)) as connection:
        connection.sendall(
            b"POST /detections HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
        )
        with suppress(ConnectionError):
            for _ in range(1024):
                connection.sendall(b"100000\r\n" + b" " * 2**20 + b"\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


def report():
    rows = []
    with tempfile.TemporaryDirectory() as folder, closing(Cluster(folder, faults=False)) as cluster:
        pid = cluster.start().api.pid
        size = 1024 * int(re.search(r"VmSize:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
        resource.prlimit(pid, resource.RLIMIT_AS, (size + HEADROOM, size + HEADROOM))
        with ThreadPoolExecutor(1) as pool, httpx.Client(base_url=cluster.url) as other:
            for name, case in CASES.items():
                refusal, waits = pool.submit(timed, lambda case=case: _refuse(cluster, case)), []
                while not waits or not refusal.done():
                    waits.append(timed(lambda: other.get("/detections").raise_for_status()))
                seconds = refusal.result()
                rows.append([name, f"{seconds:.2f} s", f"{max(waits):.2f} s", judged(seconds < 2)])
    print_table(
        "Refusals", ["Input", "Refused in", "Slowest answer to another client", "Within 2 s"], rows
    )
