"""Embedded mode: threads in this process do the work, and find what is due themselves."""

import logging
import threading
import time
from contextlib import suppress

from bellwether.engine.running.worker import Worker
from bellwether.settings import Settings
from bellwether.store import leases
from bellwether.store.database import Database
from bellwether.store.storage_errors import StorageError

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 0.2
_SETTLING_SECONDS = 5.0


class EmbeddedWorkers:
    def __init__(self, database: Database, settings: Settings, *, only_woken: bool = False) -> None:
        """With `only_woken`, other detections in the database are left to whoever owns them."""
        self._database = database
        self._worker = Worker(database, settings)
        self._only_woken = only_woken
        self._woken: set[str] = set()
        self._busy: set[str] = set()
        self._alone: str | None = None
        self._change = threading.Condition()
        self._threads = [
            threading.Thread(target=self._work, name="worker", daemon=True)
            for _ in range(settings.concurrency)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self, detection_id: str) -> None:
        with self._change:
            if self._only_woken:
                self._woken.add(detection_id)
            self._change.notify()

    def is_ready(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def stop(self) -> None:
        deadline = time.monotonic() + _SETTLING_SECONDS
        with suppress(StorageError):  # no sweeper comes after a command that runs by itself
            while leases.winding_down(self._database, self._woken) and time.monotonic() < deadline:
                time.sleep(_SWEEP_SECONDS)
        self._worker.stop()
        with self._change:
            self._change.notify_all()

    def _work(self) -> None:
        while (detection_id := self._next()) is not None:
            try:
                self._worker.work_on(detection_id)
            except Exception:
                log.exception("the worker broke down", extra={"detection": detection_id})
            with self._change:
                self._busy.discard(detection_id)

    def _next(self) -> str | None:
        with self._change:
            while not self._worker.stopping.is_set():
                with suppress(StorageError):
                    if (detection_id := self._choose()) is not None:
                        self._busy.add(detection_id)
                        return detection_id
                self._change.wait(_SWEEP_SECONDS)
        return None

    def _choose(self) -> str | None:
        if self._alone in self._busy:
            return None
        for row in leases.due(self._database, self._woken if self._only_woken else None):
            if row.id in self._busy:
                continue
            # A crash takes all threads down. Running a suspect alone keeps the blame off others.
            if row.crashes and self._busy:
                return None
            self._alone = row.id if row.crashes else None
            return str(row.id)
        return None
