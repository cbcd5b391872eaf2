"""The OpenAPI document against the running server."""

import os
import re
import subprocess

from tests.support.cluster import PROGRAMS
from tests.support.requests import AT_THE_LAB, QUICK


def test_every_example_is_a_valid_request(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    for path in ("/detections", "/detections/estimate", "/analyses"):
        example = paths[path]["post"]["requestBody"]["content"]["application/json"]["example"]
        assert service.http.post(path, json=example).is_success


PHASES = "examples,fuzzing" + ",coverage" * ("EVERY_FIELD" in os.environ)
"""The last tries the limits of every field, which takes minutes."""


def test_schemathesis_finds_no_server_error_and_no_mismatch(serve, tmp_path):
    service = serve(max_shots=20_000)
    known = [service.client.detect(QUICK).id, service.client.submit(AT_THE_LAB).id]
    (tmp_path / "schemathesis.toml").write_text(
        f"[dictionaries.known]\nvalues = {known}\n"
        '[parameters]\n"query.wait" = 0\n'
        '"path.detection_id" = { dictionary = "known", probability = 0.7 }\n'
    )
    # Left out: the check that all schema-valid requests are accepted, since a schema cannot say
    # that probabilities sum to 1 or that a circuit parses.
    command = [
        *(PROGRAMS / "schemathesis", "run", f"{service.url}/openapi.json", "--seed=1"),
        *("--checks=all", "--exclude-checks=positive_data_acceptance", "--max-examples=8"),
        *(f"--phases={PHASES}", "--generation-database=none"),
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-6000:]


def test_every_schema_that_is_named_is_defined(service):
    document = service.http.get("/openapi.json")
    named = set(re.findall(r"#/components/schemas/([\w-]+)", document.text))
    assert {"CircuitCounts"} <= named <= document.json()["components"]["schemas"].keys()
