"""A program written against a release keeps working."""

import importlib
import os
import subprocess
import sys

import pytest

from tests.promises import observe

# Inner workings, which no documentation or example named.
PLUMBING = [
    *(f"bellwether.app.{name}" for name in ("context.Workers", "context.checked_id")),
    "bellwether.app.server.private_server",
    "bellwether.qasm.program.without_idle_steps",
    *(f"bellwether.store.queries.{name}" for name in ("revision", "find_rounds", "numbered_round")),
    *(f"bellwether.store.queries.{name}" for name in ("open_round", "closed_rounds", "history")),
    "bellwether.worker.backends.ibm_jobs.billed_seconds",
]
pytestmark = pytest.mark.parametrize("release", observe.RELEASES, ids=lambda path: path.name)


def test_every_call_takes_the_arguments_that_it_took(release):
    now = observe.public_calls()
    for name, then in observe.recording(release)["calls"].items():
        positional = [parameter for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in then), name
        added = [parameter for parameter in now[name] if parameter not in then]
        assert all(has_default for *_, has_default in added), name


def test_every_flag_and_route_is_still_there(release, service):
    recording = observe.recording(release)
    for kind, now in (("flags", observe.flags()), ("routes", observe.routes(service.http))):
        for name, then in recording[kind].items():
            assert set(now[name]) >= set(then), name


def test_every_function_and_class_is_found_where_it_was(release):
    lost = [
        f"{module}.{name}"
        for module, names in observe.recording(release)["definitions"].items()
        for name in names
        if not callable(getattr(importlib.import_module(module), name, None))
    ]
    assert lost == PLUMBING


def test_the_releases_bench_example_runs(release, service):
    environment = os.environ | {"BELLWETHER_URL": service.url}
    program = release / "programs/photon_bench.py"
    subprocess.run([sys.executable, program], env=environment, check=True)
    [summary] = service.client.list()
    assert list(service.client.get(summary.id).verdicts.values()) == ["entangled", "separable"]
