"""The engine in the caller's own process: for scripts, notebooks and the command line."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from bellwether.client.base import BaseClient
from bellwether.engine.catalogue import backend_detail, backend_list
from bellwether.engine.core import CANCEL_SECONDS, Engine
from bellwether.engine.running.embedded import EmbeddedWorkers
from bellwether.readers.python.sending import as_sent
from bellwether.schemas.responses import ExportFormat
from bellwether.settings import Settings
from bellwether.store.migrate import open_database
from bellwether.store.queries import dump

_LIST_PAGE = 50


class LocalClient(BaseClient):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def adopt(self, detection_id: str) -> None:
        """Run this stored detection here."""
        self._engine.wake(detection_id)

    def delete(self, detection_id: str) -> None:
        self._engine.delete(self._checked(detection_id))

    def iter_export(self, detection_id: str, format: ExportFormat = "json") -> Iterator[bytes]:
        return self._engine.export(self._checked(detection_id), format)

    def report(self, detection_id: str) -> str:
        return self._engine.report(self._checked(detection_id))

    def _submit(self, request: dict[str, Any], idempotency_key: str) -> bytes:
        return self._engine.submit(as_sent(request), idempotency_key).body

    def _current_round(self, detection_id: str, format: str) -> bytes:
        return b"".join(self._engine.current_round(detection_id, as_sheet=format == "csv") or ())

    def _add_counts(self, detection_id: str, number: int, document: Any, confirm: bool) -> bytes:
        sent = document if isinstance(document, bytes) else as_sent(document)
        return dump(
            self._engine.deliver_counts(detection_id, number, sent, whole=False, confirm=confirm)
        )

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

    def _page(self, status: str | None, cursor: str | None, search: str = "") -> bytes:
        return dump(self._engine.page([status] if status else [], cursor, _LIST_PAGE, search))

    def _backend(self, name: str, couplers: Any = None) -> bytes:
        return dump(backend_detail(name, self._engine.settings, as_sent(couplers)))

    def _circuits(self, detection_id: str) -> bytes:
        return dump(self._engine.circuits(detection_id))

    def _add_circuit_counts(self, detection_id: str, document: Any) -> bytes:
        return dump(self._engine.deliver_circuit_counts(detection_id, as_sent(document)))

    def _backends(self) -> bytes:
        return dump(backend_list(self._engine.settings))

    def _compare(self, first: str, second: str | None, delta: float) -> bytes:
        return dump(self._engine.compare(first, second, delta).model_dump())

    def _health(self, backend: str) -> bytes:
        return dump(self._engine.device_health(backend).model_dump())

    def _history(self, backend: str, first: int, second: int) -> bytes:
        return dump(self._engine.coupler_history(backend, first, second).model_dump())


@contextmanager
def local_client(settings: Settings, *adopted: str) -> Iterator[LocalClient]:
    """It runs the detections in `adopted` and those that it starts, and leaves the rest."""
    with closing(open_database(settings)) as database:
        engine = Engine(settings, database, EmbeddedWorkers(database, settings, only_woken=True))
        for detection_id in adopted:
            engine.wake(detection_id)
        engine.start()
        try:
            yield LocalClient(engine)
        finally:
            engine.stop()
