"""A program written against a release keeps working."""

import os
import subprocess
import sys

import pytest

import bellwether
from bellwether.backends import BACKENDS
from bellwether.policies import POLICIES
from tests.promises import observe
from tests.support.requests import werner_state

# Inner workings of the first release, which no documentation or example named.
PLUMBING = [
    *(f"bellwether.app.{name}" for name in ("context.Workers", "context.checked_id")),
    "bellwether.app.server.private_server",
    "bellwether.qasm.program.without_idle_steps",
    *(f"bellwether.store.queries.{name}" for name in ("revision", "find_rounds", "numbered_round")),
    *(f"bellwether.store.queries.{name}" for name in ("open_round", "closed_rounds", "history")),
    "bellwether.worker.backends.ibm_jobs.billed_seconds",
]
each_release = pytest.mark.parametrize("release", observe.RELEASES, ids=lambda path: path.name)
TOYS = [path.parent for path in observe.FOLDER.glob("*/programs/toy_policy.py")]


def assert_takes(now, then, name):
    """Each parameter is its name, its kind, and whether it has a default."""
    positional = [parameter[:2] for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert [parameter[:2] for parameter in now[: len(positional)]] == positional, name
    assert all(parameter in now or [*parameter[:2], True] in now for parameter in then), name
    added = [parameter for parameter in now if parameter not in then]
    assert all(has_default for *_, has_default in added), name


@each_release
def test_every_call_takes_the_arguments_that_it_took(release):
    recording, now = observe.recording(release), observe.public_calls()
    for name, then in recording["calls"].items():
        assert_takes(now[name], then, name)
    for path, then in recording.get("signatures", {}).items():
        assert_takes(observe.parameters(observe.found(path)), then, path)


@each_release
def test_every_flag_and_route_is_still_there(release, service):
    recording = observe.recording(release)
    for kind, now in (("flags", observe.flags()), ("routes", observe.routes(service.http))):
        for name, then in recording[kind].items():
            assert set(now[name]) >= set(then), name


@each_release
def test_every_function_and_class_is_found_where_it_was(release):
    lost = [
        f"{module}.{name}"
        for module, names in observe.recording(release)["definitions"].items()
        for name in names
        if not callable(observe.found(f"{module}.{name}"))
    ]
    assert lost == (PLUMBING if release.name == "a613367" else [])


@each_release
def test_the_releases_bench_example_runs(release, service):
    environment = os.environ | {"BELLWETHER_URL": service.url}
    program = release / "programs/photon_bench.py"
    subprocess.run([sys.executable, program], env=environment, check=True)
    first = list(service.client.list())[-1]
    assert list(service.client.get(first.id).verdicts.values()) == ["entangled", "separable"]


@pytest.mark.parametrize("programs", TOYS, ids=lambda path: path.parent.name)
def test_the_releases_own_policy_and_backend_run(programs, monkeypatch):
    package = f"tests.promises.{programs.parent.name}.programs"
    for registry, name in ((POLICIES, "toy_policy:Parity"), (BACKENDS, "toy_backend:Cat")):
        monkeypatch.setitem(registry.locations, name.partition(":")[2].lower(), f"{package}.{name}")
    ran = bellwether.detect(werner_state(1), policy="parity", backend="cat", warm_start=20)
    assert (ran.states[0].verdict, ran.shots) == ("entangled", 60)
    assert bellwether.verify(bellwether.export(ran))
