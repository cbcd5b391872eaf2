"""The engine in the caller's own process: for scripts, notebooks and the command line."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, Literal

from bellwether.caller import Caller
from bellwether.engine.catalogue import backend_detail
from bellwether.engine.core import CANCEL_SECONDS, Engine
from bellwether.engine.threads import EmbeddedWorkers
from bellwether.errors import InputError
from bellwether.progress import Progress
from bellwether.readers.sending import as_sent
from bellwether.schemas.responses import Detection
from bellwether.settings import Settings
from bellwether.store.migrate import open_database
from bellwether.store.queries import dump

_LIST_PAGE = 50


class LocalClient(Caller):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def delete(self, detection_id: str) -> None:
        self._engine.delete(self._checked(detection_id))

    def iter_export(
        self, detection_id: str, format: Literal["json", "csv"] = "json"
    ) -> Iterator[bytes]:
        return self._engine.export(self._checked(detection_id), format)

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


@contextmanager
def local_client(settings: Settings, *adopted: str) -> Iterator[LocalClient]:
    """It runs the detections in `adopted` and those that it starts, and leaves the rest."""
    with closing(open_database(settings)) as database:
        workers = EmbeddedWorkers(database, settings, only_woken=True)
        for detection_id in filter(str.isalnum, adopted):
            workers.wake(detection_id)
        engine = Engine(settings, database, workers)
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
        detection_id = client.submit(states, **options).id
        try:
            return client.wait(detection_id, progress=progress)
        except KeyboardInterrupt:
            print(f"No shot is lost. To go on: bellwether watch {detection_id}", file=sys.stderr)
            raise
