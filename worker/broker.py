"""Wake-up calls through Redis. Each carries an id, and losing or doubling one is harmless."""

import logging
import os
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlencode, urlsplit

from celery import Celery

from bellwether.errors import InputError
from bellwether.settings import Settings

log = logging.getLogger(__name__)

STEP_TASK = "bellwether.step"
_URGENT, _ROUTINE = 0, 9
# Celery prefers these to its configuration, and reads them anew at each connection.
_OVERRIDES = (
    *("CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL"),
    *("CELERY_RESULT_BACKEND", "CELERY_CONFIG_MODULE", "CELERY_LOADER"),
)


def _verifying(url: str) -> str:
    """Celery would take any certificate for any host, unless the address says otherwise."""
    if not url.startswith("rediss://"):
        return url
    given = parse_qs(urlsplit(url).query)
    strict = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
    demand = given.get("ssl_cert_reqs", ["required"])[-1]
    if demand not in ("required", "CERT_REQUIRED", "optional", "CERT_OPTIONAL"):
        if demand not in ("none", "CERT_NONE"):
            raise InputError("in BELLWETHER_BROKER_URL, ssl_cert_reqs must be required or none")
        strict["ssl_check_hostname"] = "false"
    added = urlencode({name: value for name, value in strict.items() if name not in given})
    return url + ("&" if "?" in url else "?") * bool(added) + added


def celery_app(settings: Settings) -> Celery:
    if not settings.broker_url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise InputError("BELLWETHER_BROKER_URL must be a Redis address, like redis://HOST:6379/0")
    for name in _OVERRIDES:
        if os.environ.pop(name, None):
            log.warning("%s is ignored; only BELLWETHER_BROKER_URL names the broker", name)
    urls = ";".join(map(_verifying, settings.broker_url.split(";")))
    app = Celery("bellwether", broker=urls, set_as_current=False)
    app.conf.update(
        task_default_queue="bellwether",
        task_ignore_result=True,
        task_publish_retry=False,
        # A worker that holds an unacknowledged message exits when Redis drops.
        task_acks_late=False,
        worker_prefetch_multiplier=1,
        # A child that is forked after a transpile hangs in its own.
        worker_pool_start_method="spawn",
        worker_proc_alive_timeout=120,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            # An acknowledgement that fails while Redis is down keeps its prefetch slot for good,
            # and the worker stops listening. The sweeper makes redelivery needless anyway.
            "ack_emulation": False,
            "socket_timeout": 5,
            "socket_connect_timeout": 2,
            "health_check_interval": 10,
        },
    )
    return app


class Broker:
    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._sender = ThreadPoolExecutor(1, "wake")

    def start(self) -> None:
        """Nothing to start: the workers are other processes."""

    def wake(self, detection_id: str) -> None:
        """In the background, so that a slow Redis never slows the API."""
        self._sender.submit(self.send, detection_id, urgent=True)

    def send(self, detection_id: str, *, urgent: bool) -> bool:
        """Urgent calls, made for a user, go ahead of polls and of runs that had their turn."""
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                priority = _URGENT if urgent else _ROUTINE
                self._app.send_task(
                    STEP_TASK, [detection_id], priority=priority, connection=connection
                )
        except Exception as error:
            message = "the broker took no wake-up call; the sweeper will repeat it: %s"
            log.warning(message, error, extra={"detection": detection_id})
            return False
        return True

    def is_ready(self) -> bool:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                return bool(connection.default_channel.client.ping())
        except Exception as error:
            log.warning("the broker does not answer: %s", error)
            return False

    def stop(self) -> None:
        self._sender.shutdown(wait=False, cancel_futures=True)
