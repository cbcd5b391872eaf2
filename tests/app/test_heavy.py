"""Heavy requests are bounded, and dropped when their client leaves. Nothing here is timed."""

import gzip
import json
import socket
from contextlib import ExitStack

import httpx

from bellwether import limits
from tests.support.requests import AT_THE_LAB, QUICK
from tests.support.servers import eventually

TABLE = {basis: {"00": 480, "01": 20, "10": 20, "11": 480} for basis in ("XX", "ZZ")}
LONG = json.dumps({"states": [{"counts": TABLE}] * 15_000}).encode()
"""It takes longer than a test may."""


def sent(url, body):
    """The connection, with the request on its way and the answer unread."""
    connection = socket.create_connection((httpx.URL(url).host, httpx.URL(url).port))
    head = f"POST /analyses HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
    connection.sendall(head.encode() + body)
    return connection


def test_a_crowd_is_bounded_and_its_work_ends_with_it(serve):
    service = serve(heavy_processes=1)
    http, bench, ended = (
        service.http,
        service.client.submit(AT_THE_LAB),
        service.client.detect(QUICK),
    )
    with ExitStack() as crowd:
        for _ in range(8):
            crowd.enter_context(sent(service.url, LONG))
        for refused in (
            http.post("/analyses", json=TABLE),
            http.post("/verifications", content=b"{}"),
            http.get(f"/detections/{ended.id}/report"),
        ):
            assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
        assert http.get("/readyz").status_code == 200
        assert eventually(lambda: service.client.current_round(bench.id)).number == 1
    answer = eventually(lambda: (found := http.post("/analyses", json=TABLE)).is_success and found)
    assert answer.json()["states"][0]["verdict"] == "entangled"


def test_an_export_may_be_larger_than_any_request(service):
    export = service.client.export(service.client.detect(QUICK).id)
    padded = export + b" " * limits.BODY_BYTES
    for body in (padded, gzip.compress(padded)):
        assert service.http.post("/verifications", content=body).json()["verified"]


def test_a_refusal_comes_back_whole_from_its_process(service):
    answer = service.http.post("/readings?name=bad.qasm", content="qreg q[2];\nfoo q[0];")
    assert (answer.status_code, answer.json()["detail"][:6]) == (422, "line 2")
