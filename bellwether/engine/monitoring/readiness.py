"""Whether the database would take the next round's counts."""

import threading
import time
from contextlib import suppress

from bellwether.errors import UnavailableError
from bellwether.store import counters, queries
from bellwether.store.database import Database
from bellwether.store.storage_errors import StorageError, is_full

_CHECK_SECONDS = 2.0
_LEAST_GAP_SECONDS = 0.2  # anyone may ask, and must not be able to keep the disk busy


class Readiness:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._stopping = threading.Event()
        self._written_at = -_LEAST_GAP_SECONDS

    def start(self) -> None:
        threading.Thread(target=self._watch, name="readiness", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def check(self) -> None:
        """Raises an error that names the cause."""
        database, health = self._database, self._database.health
        if health.trouble or time.monotonic() - self._written_at > _LEAST_GAP_SECONDS:
            counters.check_writing(database)
            self._written_at = time.monotonic()
        if trouble := health.trouble:
            raise StorageError(trouble.cause)
        if database.file and is_full(database.file):
            raise StorageError("full")
        if cause := queries.stalled_by_storage(database):
            raise UnavailableError(cause)

    def _watch(self) -> None:
        """Workers on other hosts cannot tell us that they cannot write, so we try it ourselves."""
        while not self._stopping.wait(_CHECK_SECONDS):
            with suppress(StorageError):
                if self._database.health.trouble or queries.any_due(self._database):
                    counters.check_writing(self._database)
