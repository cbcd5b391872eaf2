"""IBM's client, made safe to automate: timeouts, no blind retries, and errors we can act on."""

import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import requests
from ibm_cloud_sdk_core import ApiException
from qiskit.exceptions import QiskitError
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Session
from qiskit_ibm_runtime.accounts import AccountNotFoundError, InvalidAccountError
from requests.adapters import HTTPAdapter

from bellwether.backends.base import BackendError, TransientError
from bellwether.backends.compiling.device import Device
from bellwether.settings import Settings

# Its warnings name the instance, and quote answers that may echo credentials.
logging.getLogger("qiskit_ibm_runtime").setLevel(logging.ERROR)

SESSION_CLOSED, NO_SESSIONS_IN_PLAN = 1217, 1352
MAP_SECONDS = 60
"""After this long we ask again which qubits are in service."""
_CONNECTION_SECONDS = 1800
"""After this long the credentials are read again."""
_CREDENTIALS = "QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE in the environment of the workers"
_local = threading.local()


class RefusedError(BackendError):
    """IBM understood the request and said no, so it had no effect."""

    def __init__(self, message: str, http_status: int, codes: set[int]) -> None:
        super().__init__(message)
        self.http_status = http_status
        self.codes = codes


class UnreadableError(BackendError):
    """IBM answered, but the answer cannot be used."""


class RateLimitError(TransientError):
    """A refusal too, but one that passes."""


class _Transport(HTTPAdapter):
    """Replaces the client's adapter, which repeats a POST on 5xx and so can buy six jobs."""

    def __init__(self, timeout: float) -> None:
        super().__init__(max_retries=0)
        self._timeout = timeout
        self.before_job: Callable[[], None] | None = None
        self.failure: requests.Response | Exception | None = None
        """The last thing that went wrong; the client swallows some failures, and hides others."""

    def send(self, request: requests.PreparedRequest, *_: Any, **options: Any) -> requests.Response:
        options["timeout"] = self._timeout
        if self.before_job and request.method == "POST" and request.path_url.endswith("/jobs"):
            self.before_job()
            options["timeout"] *= 4  # giving up on this call leaves its outcome unknown
        try:
            response = super().send(request, **options)
            response.content  # noqa: B018 (read here, so that a broken body is recorded too)
        except requests.RequestException as error:
            self.failure = error
            raise
        if not response.ok:
            self.failure = response
        return response


def _service(transport: _Transport, settings: Settings) -> Any:
    def harden(client: Any) -> Any:
        for scheme in ("http://", "https://"):
            client._session.mount(scheme, transport)
        client._session.auth.tm.http_config = {"timeout": settings.ibm_timeout_seconds}
        return client

    # The constructor already calls IBM, so its clients are hardened before their first use.
    class Service(QiskitRuntimeService):  # type: ignore[misc]
        def _create_new_cloud_api_client(self, instance: str) -> Any:
            return harden(super()._create_new_cloud_api_client(instance))

        def _discover_backends_from_instance(self, instance: str) -> Any:
            harden(self._active_api_client)
            return super()._discover_backends_from_instance(instance)

    return Service(url_resolver=(lambda *_: settings.ibm_api_url) if settings.ibm_api_url else None)


class Connection:
    """To one device, for one thread: the client is not safe to share."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.transport = _Transport(settings.ibm_timeout_seconds)
        self.opened_at = time.monotonic()
        self._secrets = [os.environ.get(f"QISKIT_IBM_{key}") for key in ("TOKEN", "INSTANCE")]
        self.patience = settings.ibm_adoption_seconds
        """How long IBM must deny that something exists, before we believe it."""
        self._backend: Any = None
        self._mapped_at = 0.0
        self._device: Device | None = None
        with self.calling():
            self.service = _service(self.transport, settings)
        self._secrets += [self.service._account.token, self.service._account.instance]
        # The constructor swallows a failed listing, and would then know no device for good.
        if self.transport.failure is not None:
            raise self._translated(OSError())
        if len(self.service._get_api_clients()) > 1:
            raise BackendError(
                "the IBM account has several instances; choose the one that pays with "
                "QISKIT_IBM_INSTANCE, then resume"
            )
        payer = "".join(map(str, self.service._get_api_clients()))
        self.instance = hashlib.sha256(payer.encode()).hexdigest()[:16]
        """It tells instances apart, and is safe to store."""

    @classmethod
    def to(cls, name: str, settings: Settings) -> "Connection":
        connections: dict[tuple[str, Settings], Connection] = vars(_local).setdefault("open", {})
        known = connections.get((name, settings))
        if known is None or time.monotonic() - known.opened_at > _CONNECTION_SECONDS:
            known = connections[name, settings] = cls(name, settings)
        return known

    @property
    def backend(self) -> Any:
        if self._backend is None:
            with self.calling():
                self._backend = self.service.backend(self.name)
        return self._backend

    @property
    def device(self) -> Device:
        if self._device is None:
            with self.calling():
                self._device = Device(self.backend, may_recover=True)
            self._mapped_at = time.monotonic()
        return self._device

    def fresh_device(self, since: float = 0.0) -> Device:
        """Its map is no older than `MAP_SECONDS`, nor than this reading of the monotonic clock."""
        if self._device and self._mapped_at < max(since, time.monotonic() - MAP_SECONDS):
            with self.calling():
                self.backend.refresh()
            self._device = None
        return self.device

    def configured(self, name: str) -> float | None:
        return getattr(self.backend.configuration(), name, None)

    def ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        """One call of the client's API layer.

        Its job and session objects each load the device first, so they take several calls, and
        cannot cancel or close anything on a device that is no longer listed.
        """
        with self.calling():
            return getattr(self.service._get_api_client(), method)(*arguments, **options)

    def find(self, method: str, *arguments: Any, **options: Any) -> dict[str, Any] | None:
        """The same, with None for a 404. One such answer proves nothing."""
        try:
            return dict(self.ask(method, *arguments, **options))
        except RefusedError as error:
            if error.http_status != 404:
                raise
            return None

    def attach(self, mode: str, session_id: str) -> Any:
        """`from_id` would do, except that it raises until the session has run a job."""
        session = (Session if mode == "session" else Batch)(self.backend, create_new=False)
        session._session_id = session_id
        return session

    @contextmanager
    def calling(self) -> Iterator[None]:
        """Turn the client's exceptions into ours, with no credentials in them."""
        self.transport.failure = None
        try:
            yield
        except (
            QiskitError,
            ApiException,
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
        ) as error:
            raise self._translated(error) from None

    def scrubbed(self, text: str) -> str:
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "[hidden]")
        return re.sub(r"crn(:|%3A)\S+|(Bearer|apikey) \S+|eyJ[\w.-]{20,}", "[hidden]", text)[:400]

    def _translated(self, error: Exception) -> BackendError:
        if isinstance(error, AccountNotFoundError):
            return BackendError(f"there is no IBM account; set {_CREDENTIALS}, then resume")
        failure = _root_failure(error)
        if failure is None:
            failure = self.transport.failure
        if isinstance(failure, requests.Response):
            return self._from_answer(failure, error)
        if failure is not None:
            return TransientError(f"IBM did not answer ({type(failure).__name__})")
        if isinstance(error, QiskitBackendNotFoundError):
            return self._no_device()
        text = self.scrubbed(str(error))
        if isinstance(error, InvalidAccountError) or "does not have access" in text:
            return BackendError(
                f"IBM did not accept the account; check {_CREDENTIALS}, then resume"
            )
        return UnreadableError(f"IBM's client raised {type(error).__name__}: {text}")

    def _from_answer(self, answer: requests.Response, error: Exception) -> BackendError:
        status, text = answer.status_code, self.scrubbed(answer.text)
        if status == 429:
            pause = answer.headers.get("Retry-After", "")
            return RateLimitError(
                "IBM's rate limit was hit (429)", int(pause) if pause.isdigit() else 0
            )
        if status >= 500 or status == 408:
            return TransientError(f"IBM answered {status}")
        codes = {int(code) for code in re.findall(r'"code":\s*"?(\d+)', answer.text)}
        if status == 401 or isinstance(error, InvalidAccountError):
            self.opened_at = -float("inf")  # a mended account must be read afresh
            return RefusedError(
                f"IBM rejected the token; correct {_CREDENTIALS}, then resume", status, codes
            )
        if status == 404 and isinstance(error, QiskitBackendNotFoundError):
            return self._no_device()
        message = f"IBM refused the request ({status}): {text}. Mend what it names, then resume"
        return RefusedError(message, status, codes)

    def _no_device(self) -> BackendError:
        self.opened_at = -float("inf")
        return BackendError(
            f"IBM offers this account no device {self.name}; it may be retired. Resume if it comes "
            "back, or start a detection on a device that the account lists"
        )


def _root_failure(error: BaseException | None) -> requests.Response | Exception | None:
    """The HTTP answer, or the lack of one, that lies behind an exception."""
    while error is not None:
        answer = getattr(error, "http_response", getattr(error, "response", None))
        if isinstance(answer, requests.Response):
            return answer
        if isinstance(error, requests.RequestException):
            return error
        error = error.__cause__ or error.__context__
    return None
