"""Keys, the guards that stand in for them, and the operator's caps."""

import re

import pytest

from bellwether import InputError
from bellwether.app.server import serve as serve_in_foreground
from bellwether.settings import Settings
from tests.support.requests import AT_THE_LAB, QUICK


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_with_keys_every_route_but_health_and_pages_needs_one(serve):
    http = serve(api_keys=("full", "other"), read_only_keys=("wall",)).http
    paths = http.get("/openapi.json", headers=bearer("other")).json()["paths"]
    for path, operations in (paths | {"/openapi.json": ["get"]}).items():
        for method in operations:
            url = re.sub(r"{\w+}", "1", path)
            statuses = [
                http.request(method, url, headers=h).status_code
                for h in ({}, bearer("ful"), bearer("wall"))
            ]
            if path in ("/healthz", "/readyz"):
                assert statuses == [200] * 3
            else:
                assert statuses[:2] == [401, 401], path
                assert (statuses[2] == 403) == (method != "get"), path
    assert [http.get(page).status_code for page in ("/", "/docs", "/static/main.js")] == [200] * 3
    assert http.post("/detections", json=QUICK, headers=bearer("full")).status_code == 202


def test_without_keys_other_sites_and_hosts_are_refused(serve):
    service = serve(allowed_hosts=("Bench.example",))

    def status(method, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return service.http.request(method, "/detections", json=QUICK, headers=headers).status_code

    assert (
        status("GET", Host="other.example") == status("GET", Host="localhost.other.example") == 403
    )
    assert status("POST", Origin="https://other.example") == status("POST", Origin="null") == 403
    assert (
        status("POST", Origin="http://127.0.0.1:1")
        == status("POST", Sec_Fetch_Site="same-site")
        == 403
    )
    assert not list(service.client.list())
    assert status("GET", Host="bench.example:8000") == status("GET", Host="[::1]:8000") == 200
    assert status("POST", Origin=service.url, Sec_Fetch_Site="same-origin") == 202


def test_without_keys_the_server_stays_on_loopback():
    with pytest.raises(InputError, match="BELLWETHER_API_KEYS"):
        serve_in_foreground(Settings.from_environment(), "0.0.0.0", 0)


def test_the_operator_caps_shots(serve):
    service = serve(max_shots=500)
    detection = service.client.detect(QUICK)
    assert detection.options.max_shots == 500
    for route, body in (("/detections", QUICK), (f"/detections/{detection.id}/resume", {})):
        assert (
            "allows 500"
            in service.http.post(route, json=body | {"max_shots": 501}).json()["detail"]
        )


def test_the_operator_caps_open_detections(serve):
    service = serve(max_open_detections=1)
    ended, waiting = (
        service.client.detect(QUICK),
        service.client.submit(AT_THE_LAB, idempotency_key="k"),
    )
    for refused in (
        service.http.post("/detections", json=QUICK),
        service.http.post(f"/detections/{ended.id}/resume"),
    ):
        assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
    assert service.client.submit(AT_THE_LAB, idempotency_key="k").id == waiting.id
    service.client.cancel(waiting.id)
    assert service.client.detect(QUICK).status == "completed"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LEASE_SECONDS", "soon"),
        ("LEASE_SECONDS", "0"),
        ("CONCURRENCY", "1.5"),
        ("API_KEYS", ", ,"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"BELLWETHER_{name}", value)
    with pytest.raises(InputError, match=name):
        Settings.from_environment()
