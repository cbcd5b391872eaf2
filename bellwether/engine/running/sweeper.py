"""Wakes whatever is due or has lost its lease."""

import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from bellwether.settings import Settings
from bellwether.store import leases
from bellwether.store.database import Database
from bellwether.store.storage_errors import StorageError

_SWEEP_SECONDS = 0.25


class Sender(Protocol):
    def send(self, detection_id: str, *, urgent: bool) -> bool:
        """Returns whether the wake-up call went out."""


def sweep(database: Database, broker: Sender, settings: Settings, stop: threading.Event) -> None:
    """A call that led to no claim is repeated only after a while, so that queues stay short."""
    repeat_after = min(settings.lease_seconds, 10)
    called: dict[tuple[str, int], float] = {}
    while not stop.wait(_SWEEP_SECONDS):
        now = time.monotonic()
        called = {key: when for key, when in called.items() if now - when < repeat_after}
        try:
            rows = leases.due(database)
        except StorageError:
            stop.wait(database.health.pause())
            continue
        if settings.heartbeat_file:
            with suppress(OSError):  # the health check then fails, but the sweeping goes on
                Path(settings.heartbeat_file).touch()
        for row in rows:
            if (key := (row.id, row.lease_token)) in called:
                continue
            if not broker.send(row.id, urgent=row.status == "queued"):
                stop.wait(1)
                break
            called[key] = now
