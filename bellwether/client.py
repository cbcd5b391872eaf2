"""A typed client for the HTTP API."""

import json
import math
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, Self
from urllib.parse import quote

import httpx
import numpy as np

from bellwether import errors
from bellwether.errors import ConflictError, Fault, InputError, UnavailableError
from bellwether.progress import ProgressLine
from bellwether.readers.files import Choices, request_in
from bellwether.readers.objects import build_request
from bellwether.schemas.responses import (
    Analysis,
    BackendDetail,
    CostEstimate,
    CurrentRound,
    Detection,
    DetectionPage,
    DetectionSummary,
    Round,
    RoundList,
)

Progress = bool | Callable[[DetectionSummary], None]

_ERRORS: dict[int, type[errors.BellwetherError]] = {
    401: errors.AccessError,
    403: errors.AccessError,
    404: errors.NotFoundError,
    409: errors.ConflictError,
    429: errors.BusyError,
    502: UnavailableError,
    503: UnavailableError,
    504: UnavailableError,
}
_WORTH_RETRYING = (429, 502, 503, 504)


class Client:
    """`url` and `api_key` default to BELLWETHER_URL and BELLWETHER_API_KEY.

    Every call is safe to repeat, so each is tried `retries` more times when the server is away.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        retries: int = 5,
        timeout: float = 120,
    ) -> None:
        url = url or os.environ.get("BELLWETHER_URL") or "http://127.0.0.1:8000"
        api_key = api_key or os.environ.get("BELLWETHER_API_KEY")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError("the server's address must look like http://HOST:PORT")
        self._retries = retries
        self._http = httpx.Client(
            base_url=address,
            headers={b"Authorization": f"Bearer {api_key.strip()}".encode()} if api_key else None,
            timeout=httpx.Timeout(timeout, connect=5),
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy for those
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def detect(self, states: Any, *, progress: Progress = False, **options: Any) -> Detection:
        """Submit, and wait for the end. The arguments are those of `submit`."""
        return self.wait(self.submit(states, **options).id, progress=progress)

    def submit(
        self,
        states: Any,
        *,
        qubits: Sequence[int] | None = None,
        all_pairs: bool = False,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Detection:
        """Start a detection of circuits, matrices, vectors or state dictionaries.

        `qubits` or `all_pairs` chooses the pairs of circuits. `options` are the request's fields.
        """
        request = build_request(states, Choices(qubits, all_pairs), options)
        headers = {"Idempotency-Key": quote(idempotency_key or uuid.uuid4().hex)}
        return Detection.model_validate_json(
            self._call("POST", "/detections", request, headers=headers)
        )

    def estimate(
        self,
        states: Any,
        *,
        qubits: Sequence[int] | None = None,
        all_pairs: bool = False,
        **options: Any,
    ) -> CostEstimate:
        """Validate what `submit` would send, and give its worst-case cost. Spends nothing."""
        request = build_request(states, Choices(qubits, all_pairs), options)
        return CostEstimate.model_validate_json(self._call("POST", "/detections/estimate", request))

    def get(self, detection_id: str) -> Detection:
        return Detection.model_validate_json(self._call("GET", _path(detection_id)))

    def wait(
        self, detection_id: str, *, timeout: float | None = None, progress: Progress = False
    ) -> Detection:
        """The detection once it has ended, or as it stands after `timeout` seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        with ProgressLine() as line:
            report = line.show if progress is True else progress
            while True:
                hold = max(min(deadline - time.monotonic(), 0.25 if report else 20), 0)
                query = {"wait": round(hold, 3), "states": False}
                answer = self._call("GET", _path(detection_id), params=query)
                summary = DetectionSummary.model_validate_json(answer)
                if report:
                    report(summary)
                if summary.ended or time.monotonic() >= deadline:
                    return self.get(detection_id)

    def cancel(self, detection_id: str) -> Detection:
        return Detection.model_validate_json(self._call("POST", _path(detection_id, "/cancel")))

    def resume(
        self, detection_id: str, *, max_shots: int | None = None, max_rounds: int | None = None
    ) -> Detection:
        """Go on from the stored counts. The budgets are totals for the whole detection."""
        budgets = {"max_shots": max_shots, "max_rounds": max_rounds}
        try:
            answer = self._call("POST", _path(detection_id, "/resume"), budgets)
        except ConflictError:
            # It is running already, perhaps because an earlier try of this very call got through.
            running = self.get(detection_id)
            if running.cancel_requested or any(
                value not in (None, getattr(running.options, name))
                for name, value in budgets.items()
            ):
                raise
            return running
        return Detection.model_validate_json(answer)

    def delete(self, detection_id: str) -> None:
        self._call("DELETE", _path(detection_id))

    def rounds(self, detection_id: str) -> Sequence[Round]:
        return RoundList.model_validate_json(
            self._call("GET", _path(detection_id, "/rounds"))
        ).rounds

    def export(self, detection_id: str, format: Literal["json", "csv"] = "json") -> bytes:
        return self._call("GET", _path(detection_id, "/export"), params={"format": format})

    def current_round(self, detection_id: str) -> CurrentRound | None:
        """What the lab should measure next, or None while no round is open."""
        answer = self._call("GET", _path(detection_id, "/rounds/current"))
        return CurrentRound.model_validate_json(answer) if answer else None

    def send_counts(
        self, detection_id: str, number: int, counts: Mapping[str, Sequence[int]]
    ) -> None:
        self._call("PUT", _path(detection_id, f"/rounds/{number}/counts"), {"counts": counts})

    def analyze(self, counts: Any, **options: Any) -> Analysis:
        """Verdicts for recorded Pauli counts: a file's path, a table by basis, or a request."""
        return Analysis.model_validate_json(
            self._call("POST", "/analyses", analysis_request(counts, options))
        )

    def backend(self, name: str) -> BackendDetail:
        return BackendDetail.model_validate_json(
            self._call("GET", f"/backends/{quote(name, safe='')}")
        )

    def list(self, status: str | None = None) -> Iterator[DetectionSummary]:
        """All detections, newest first, fetched a page at a time."""
        query = {"status": status} if status else {}
        while True:
            page = DetectionPage.model_validate_json(self._call("GET", "/detections", params=query))
            yield from page.detections
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def _call(self, method: str, path: str, document: Any = None, **arguments: Any) -> bytes:
        if document is not None:
            arguments["content"] = to_body(document)
            arguments.setdefault("headers", {})["Content-Type"] = "application/json"
        for attempt in range(self._retries + 1):
            pause = min(0.25 * 2**attempt, 10)
            try:
                response = self._http.request(method, path, **arguments)
            except httpx.TransportError as error:
                server = self._http.base_url.netloc.decode()
                failure: errors.BellwetherError = UnavailableError(
                    f"the server at {server} does not answer ({error}); "
                    "is `bellwether serve` running?"
                )
            else:
                if response.is_success:
                    return response.content
                failure = _error(response)
                if response.status_code not in _WORTH_RETRYING:
                    break
                if (asked := response.headers.get("Retry-After", "")).isdigit():
                    pause = min(int(asked), 30)
            if attempt < self._retries:
                time.sleep(pause)
        raise failure


def analysis_request(counts: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(counts, str | os.PathLike):
        counts = request_in(counts, Choices())
    if isinstance(counts, Mapping) and "states" in counts:
        return {**counts, **options}
    return (
        {"counts": counts, **options}
        if isinstance(counts, Mapping)
        else {"states": counts, **options}
    )


def to_body(document: Any) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic) and not np.iscomplexobj(value):
            return value.tolist()
        raise InputError(f"a {type(value).__name__} cannot be sent in a request")

    return json.dumps(document, default=plain).encode()


def _path(detection_id: str, rest: str = "") -> str:
    if not detection_id.isalnum():
        raise errors.NotFoundError(f"{detection_id[:40]!r} is not a detection's id")
    return f"/detections/{quote(detection_id)}{rest}"


def _error(response: httpx.Response) -> errors.BellwetherError:
    try:
        problem = response.json()
        message = str(problem["detail"])
        faults = [Fault(fault["field"], fault["message"]) for fault in problem.get("errors", [])]
    except (ValueError, LookupError, TypeError):
        message, faults = f"the server answered {response.status_code} {response.reason_phrase}", []
    if response.status_code in (400, 413, 422):
        return InputError(message, faults)
    return _ERRORS.get(response.status_code, errors.BellwetherError)(message)
