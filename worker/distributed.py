"""The Celery worker. Its child processes import this module, and configure themselves by it."""

import os
import threading
from functools import cache
from typing import Any

from celery import signals

from bellwether.backends import warm_up
from bellwether.engine.running.sweeper import sweep
from bellwether.engine.running.worker import Worker
from bellwether.logs import configure_logging
from bellwether.settings import Settings
from bellwether.store.database import Database
from bellwether.store.migrate import open_database

from .broker import STEP_TASK, Broker, celery_app

settings = Settings.from_environment()
app = celery_app(settings)
app.conf.imports = [__name__]
broker = Broker(settings)


@cache
def _worker() -> Worker:
    return Worker(Database(settings.database_url, settings.lease_seconds), settings)


def step(detection_id: str) -> None:
    """The task keeps this name, since a broker may hold messages from before an upgrade."""
    if _worker().work_on(detection_id):
        broker.send(detection_id, urgent=False)


def _configure_logging(**_: Any) -> None:
    configure_logging()


def _prepare_child(**_: Any) -> None:
    configure_logging()
    warm_up()


def _stop_child(**_: Any) -> None:
    _worker().stop()  # long simulations outlast their tasks


app.task(name=STEP_TASK, shared=True)(step)
signals.setup_logging.connect(_configure_logging)
signals.worker_process_init.connect(_prepare_child)
signals.worker_process_shutdown.connect(_stop_child)


def run_worker(concurrency: int | None) -> int:
    os.environ.setdefault("QISKIT_PARALLEL", "FALSE")
    database, stop = open_database(settings), threading.Event()
    arguments = database, broker, settings, stop
    threading.Thread(target=sweep, args=arguments, name="sweeper", daemon=True).start()
    worker = app.Worker(
        concurrency=concurrency or settings.concurrency,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        redirect_stdouts=False,
    )
    try:
        worker.start()
    finally:
        stop.set()
    return int(worker.exitcode or 0)
