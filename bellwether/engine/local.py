"""The engine in the caller's own process: for scripts, notebooks and the command line."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from bellwether.caller import Caller
from bellwether.engine.catalogue import backend_detail, backend_list
from bellwether.engine.core import CANCEL_SECONDS, Engine
from bellwether.engine.threads import EmbeddedWorkers
from bellwether.errors import InputError
from bellwether.progress import Progress
from bellwether.readers.sending import as_sent
from bellwether.readers.surveys import ghz_request, scan_request
from bellwether.schemas.responses import Detection, ExportFormat
from bellwether.schemas.reviews import Comparison, CouplerHistory
from bellwether.settings import Settings
from bellwether.store.migrate import open_database
from bellwether.store.queries import dump

_LIST_PAGE = 50


class LocalClient(Caller):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def delete(self, detection_id: str) -> None:
        self._engine.delete(self._checked(detection_id))

    def iter_export(self, detection_id: str, format: ExportFormat = "json") -> Iterator[bytes]:
        return self._engine.export(self._checked(detection_id), format)

    def report(self, detection_id: str) -> str:
        return self._engine.report(self._checked(detection_id))

    def _submit(self, request: dict[str, Any], idempotency_key: str) -> bytes:
        return self._engine.submit(as_sent(request), idempotency_key).body

    def _estimate(self, request: dict[str, Any]) -> bytes:
        return dump(self._engine.estimate(as_sent(request)))

    def _get(self, detection_id: str) -> bytes:
        return self._engine.get(detection_id).body

    def _poll(self, detection_id: str, seconds: float) -> bytes:
        self._engine.wait(detection_id, seconds)
        return self._engine.get(detection_id, states=False).body

    def _cancel(self, detection_id: str) -> bytes:
        self._engine.cancel(detection_id)
        self._engine.wait(detection_id, CANCEL_SECONDS)
        return self._get(detection_id)

    def _resume(self, detection_id: str, budgets: dict[str, Any]) -> bytes:
        return self._engine.resume(detection_id, as_sent(budgets)).body

    def _page(self, status: str | None, cursor: str | None) -> bytes:
        return dump(self._engine.page([status] if status else [], cursor, _LIST_PAGE))

    def _backend(self, name: str) -> bytes:
        return dump(backend_detail(name, self._engine.settings))

    def _backends(self) -> bytes:
        return dump(backend_list())

    def _compare(self, first: str, second: str, delta: float) -> bytes:
        return dump(self._engine.compare(first, second, delta).model_dump())

    def _history(self, backend: str, first: int, second: int) -> bytes:
        return dump(self._engine.coupler_history(backend, first, second).model_dump())


@contextmanager
def local_client(settings: Settings, *adopted: str) -> Iterator[LocalClient]:
    """It runs the detections in `adopted` and those that it starts, and leaves the rest."""
    with closing(open_database(settings)) as database:
        workers = EmbeddedWorkers(database, settings, only_woken=True)
        engine = Engine(settings, database, workers)
        for detection_id in adopted:
            workers.wake(engine.full_id(detection_id))
        engine.start()
        try:
            yield LocalClient(engine)
        finally:
            engine.stop()


def detect(states: Any, *, progress: Progress = False, **options: Any) -> Detection:
    """Find out which states are entangled.

    `states` holds Qiskit circuits, `DensityMatrix` or `Statevector` objects, arrays, OpenQASM
    text or state dictionaries: one, a list, or a dictionary by label. `qubits=(a, b)` or
    `all_pairs=True` chooses the wires of circuits, and `logical_qubits=(a, b)` follows a pair
    through a transpiled circuit's layout. All other options are the request's fields.

    The run is stored like any other, so `bellwether watch` can finish it after an interruption.
    """
    if options.get("backend") == "external":
        raise InputError("the backend 'external' needs a server that your apparatus can call")
    with local_client(Settings.from_environment()) as client:
        return _follow(client, client.submit(states, **options).id, progress)


def scan(backend: str, *, progress: Progress = False, **options: Any) -> Detection:
    """Check a Bell pair on every coupler of a device. The options are those of `detect`."""
    with local_client(Settings.from_environment()) as client:
        request = scan_request(client.backend(backend))
        return _follow(client, client.submit(request, **options).id, progress)


def ghz(
    backend: str, *, sizes: Sequence[int] | None = None, progress: Progress = False, **options: Any
) -> Detection:
    """Search a device for its largest GHZ state. The result's `largest` is the one certified."""
    with local_client(Settings.from_environment()) as client:
        request = ghz_request(client.backend(backend), sizes)
        return _follow(client, client.submit(request, **options).id, progress)


def resume(detection: Detection | str, *, progress: Progress = False, **changes: Any) -> Detection:
    """Go on from a detection's stored counts, with larger budgets or a finer `precision`."""
    with local_client(Settings.from_environment(), _id(detection)) as client:
        return _follow(client, client.resume(_id(detection), **changes).id, progress)


def compare(first: Detection | str, second: Detection | str, *, delta: float = 0.05) -> Comparison:
    """Which states are proved better or worse. `delta` is the chance of any false alarm."""
    with local_client(Settings.from_environment()) as client:
        return client.compare(_id(first), _id(second), delta=delta)


def history(backend: str, first: int, second: int) -> CouplerHistory:
    """The coupler between two qubits, in every stored scan of its device."""
    with local_client(Settings.from_environment()) as client:
        return client.history(backend, first, second)


def _id(detection: Detection | str) -> str:
    return detection if isinstance(detection, str) else detection.id


def _follow(client: LocalClient, detection_id: str, progress: Progress) -> Detection:
    try:
        return client.wait(detection_id, progress=progress)
    except KeyboardInterrupt:
        print(f"No shot is lost. To go on: bellwether watch {detection_id}", file=sys.stderr)
        raise
