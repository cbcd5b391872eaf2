"""Serving the API: in the foreground for `serve`, or from a thread."""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import FrameType

import uvicorn
from fastapi import FastAPI

from bellwether.backends import warm_up
from bellwether.engine.core import Workers
from bellwether.engine.running.embedded import EmbeddedWorkers
from bellwether.errors import InputError, UnavailableError
from bellwether.settings import Settings
from bellwether.store.migrate import open_database

from . import heavy
from .access import is_loopback
from .api import create_app

log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        super().__init__(
            uvicorn.Config(
                app, log_config=None, access_log=False, timeout_graceful_shutdown=3, ws="none"
            )
        )
        self.waiting_room = app.state.service.waiting_room

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.waiting_room.closing = True
        super().handle_exit(sig, frame)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}:{port}: {error}; choose another --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(settings: Settings, host: str, port: int) -> None:
    if not (is_loopback(host) or settings.has_keys or settings.allow_unauthenticated):
        raise InputError(
            f"anyone who reaches {host or 'this machine'} could spend your QPU time; set "
            "BELLWETHER_API_KEYS, or BELLWETHER_ALLOW_UNAUTHENTICATED=true on a private network"
        )
    database = open_database(settings)
    workers: Workers
    if settings.broker_url:
        workers = import_module("bellwether.worker.broker").Broker(settings)
    else:
        workers = EmbeddedWorkers(database, settings)
    with _listen(host, port) as listener:
        warm_up()
        heavy.warm_up()
        log.info("serving on http://%s:%d", host, listener.getsockname()[1])
        _Server(create_app(settings, database, workers)).run([listener])


@contextmanager
def background_server(app: FastAPI) -> Iterator[str]:
    """Serve from a thread, on a free loopback port. Gives the server's address."""
    server = _Server(app)
    with _listen("127.0.0.1", 0) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), name="api", daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise UnavailableError("the embedded service did not start")
                time.sleep(0.005)
            yield url
        finally:
            server.waiting_room.closing = server.should_exit = True
            thread.join()
