"""What the public functions share: a client for the caller's backend, and a run to its end."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from bellwether.client.local import LocalClient, local_client
from bellwether.client.measuring import Measure, RunCircuit
from bellwether.client.progress import Progress
from bellwether.errors import InputError
from bellwether.schemas.keywords import (
    Backend,
    RunOptions,
)
from bellwether.schemas.responses import BackendDetail, Detection
from bellwether.settings import GIVEN_PREFIX, RUNNER, Settings, is_runner

NEEDS_A_BENCH = (
    "the backend 'external' needs your function to call (measure=...), or a server that your "
    "apparatus can call"
)
NEEDS_A_RUNNER = "a runner needs your function to call (run=...), or a server that it can call"


def survey(
    request_for: Callable[[BackendDetail], dict[str, Any]],
    backend: "Backend | None",
    run: RunCircuit | None,
    run_options: Mapping[str, Any] | None,
    progress: Progress,
    options: RunOptions,
) -> Detection:
    if (backend := runner_or(backend, run)) is None:
        raise InputError.at("backend", "name a device, or give your function (run=...)")
    if backend == "external":
        raise InputError.at("backend", "for a bench, call detect with your function (measure=...)")
    with own_client(backend, run_options) as client:
        device = client.backend(backend_name(backend), options.pop("coupling_map", None))
        return follow(client, client.submit(request_for(device), **options), progress, run=run)


def runner_or(backend: "Backend | None", run: RunCircuit | None) -> "Backend | None":
    """With a function, `backend` may name its device, as runner:NAME."""
    is_named = isinstance(backend, str) and is_runner(backend)
    if run is None:
        if is_named or (backend == RUNNER and RUNNER not in Settings.from_environment().factories):
            raise InputError(NEEDS_A_RUNNER)
        return backend
    if not callable(run):
        raise InputError.at("run", "must be a function of the circuit's OpenQASM 2 and its shots")
    if not is_named and backend not in (None, RUNNER):
        raise InputError.at(
            "backend", "with a function to run circuits, it can only be runner:NAME"
        )
    return backend if is_named else f"{RUNNER}:lab"


@contextmanager
def own_client(
    backend: "Backend | None" = None, run_options: Mapping[str, Any] | None = None
) -> Iterator[LocalClient]:
    if not isinstance(run_options, Mapping | None):
        raise InputError.at("run_options", "must be a dictionary of keywords for the backend's run")
    settings = replace(Settings.from_environment(), run_options=dict(run_options or {}))
    if backend is not None and not isinstance(backend, str):
        settings = replace(settings, given_backends={backend_name(backend): backend})
    with local_client(settings) as client:
        yield client


def backend_name(backend: Backend) -> str:
    if isinstance(backend, str):
        return backend
    own = re.sub(
        r"[^\w.()-]", "_", str(getattr(backend, "name", None) or "backend"), flags=re.ASCII
    )
    return (GIVEN_PREFIX + own)[:64]


def with_backend(backend: "Backend | None", options: Mapping[str, Any]) -> dict[str, Any]:
    return {**options} if backend is None else {**options, "backend": backend_name(backend)}


def id_of(detection: Detection | str) -> str:
    return detection if isinstance(detection, str) else detection.id


def follow(
    client: LocalClient,
    detection: Detection,
    progress: Progress,
    measure: Measure | None = None,
    run: RunCircuit | None = None,
) -> Detection:
    try:
        return client.wait(detection.id, progress=progress, measure=measure, run=run)
    except KeyboardInterrupt:
        way = f"bellwether watch {detection.id}"
        if measure or run or detection.backend.startswith(GIVEN_PREFIX):
            keyword = "measure" if measure else "run" if run else "backend"
            way = f"bellwether.resume({detection.id!r}, {keyword}=...)"
        print(f"No shot is lost. To go on: {way}", file=sys.stderr)
        raise
