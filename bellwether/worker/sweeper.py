"""Wakes whatever is due or has lost its lease."""

import logging
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from bellwether.store import leases
from bellwether.store.database import Database
from bellwether.worker.broker import Broker

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 0.25


def sweep(database: Database, broker: Broker, repeat_after: float, stop: threading.Event) -> None:
    """A call that led to no claim is repeated only after a while, so that queues stay short."""
    called: dict[tuple[str, int], float] = {}
    while not stop.wait(_SWEEP_SECONDS):
        now = time.monotonic()
        called = {key: when for key, when in called.items() if now - when < repeat_after}
        try:
            rows = leases.due(database)
        except SQLAlchemyError as error:
            log.warning("the database cannot be swept: %s", error)
            stop.wait(1)
            continue
        for row in rows:
            if (key := (row.id, row.lease_token)) in called:
                continue
            if not broker.send(row.id, urgent=row.status == "queued"):
                stop.wait(1)
                break
            called[key] = now
