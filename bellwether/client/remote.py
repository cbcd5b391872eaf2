"""A typed client for the HTTP API."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, Self, Unpack
from urllib.parse import quote

import httpx

from bellwether import errors
from bellwether.client.base import BaseClient
from bellwether.client.transport import parsed
from bellwether.errors import Fault, InputError, UnavailableError
from bellwether.physics.plans.base import Outcomes
from bellwether.readers.python.recordings import reader_of
from bellwether.readers.python.sending import as_sent, to_body
from bellwether.schemas.fields import validate
from bellwether.schemas.keywords import AnalysisOptions, Counts
from bellwether.schemas.request import DeviceMap
from bellwether.schemas.responses import Analysis, ExportFormat, Round, RoundList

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
_PATIENT = httpx.Timeout(None, connect=5)


class Client(BaseClient):
    """`url` and `api_key` default to BELLWETHER_URL and BELLWETHER_API_KEY.

    Every call is safe to repeat, so each is tried `retries` more times when the server is away.

    >>> import bellwether
    >>> with bellwether.Client() as client:
    ...     started = client.submit([0, 0.6, 0.8, 0], backend="exact")
    ...     client.wait(started.id).states[0].verdict
    'entangled'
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
        """Drop the connections, as leaving a `with` block does."""
        self._http.close()

    def delete(self, detection_id: str) -> None:
        self._call("DELETE", self._path(detection_id))

    def rounds(self, detection_id: str) -> Sequence[Round]:
        """Every round, with its settings and raw counts."""
        return parsed(RoundList, self._call("GET", self._path(detection_id, "/rounds"))).rounds

    def iter_rounds(self, detection_id: str, page_size: int = 10) -> Iterator[Round]:
        """The same as `rounds`, fetched a page at a time."""
        path, cursor = self._path(detection_id, "/rounds"), ""
        while True:
            query = {"limit": page_size, "cursor": cursor}
            page = parsed(RoundList, self._call("GET", path, params=query))
            yield from page.rounds
            if page.next_cursor is None:
                return
            cursor = page.next_cursor

    def export(self, detection_id: str, format: ExportFormat = "json") -> bytes:
        return self._call("GET", **self._export_call(detection_id, format))

    def iter_export(self, detection_id: str, format: ExportFormat = "json") -> Iterator[bytes]:
        response = self._send("GET", stream=True, **self._export_call(detection_id, format))
        with closing(response):
            try:
                yield from response.iter_bytes()
            except httpx.TransportError as error:
                raise UnavailableError(
                    f"the export broke off ({error}); ask for it again"
                ) from None

    def report(self, detection_id: str) -> str:
        return self._call("GET", self._path(detection_id, "/report")).decode()

    def send_counts(self, detection_id: str, number: int, counts: Mapping[str, Outcomes]) -> None:
        """Store a whole round's counts, by measurement id."""
        self._call("PUT", self._path(detection_id, f"/rounds/{number}/counts"), {"counts": counts})

    def analyze(self, counts: Counts, **options: Unpack[AnalysisOptions]) -> Analysis:
        """The same as `bellwether.analyze`, worked out by the server."""
        reader, fields = reader_of(counts, options)
        with reader.explained():
            answer = self._call("POST", "/analyses", reader.request(fields), timeout=_PATIENT)
        analysis = parsed(Analysis, answer)
        return analysis.with_notes([*reader.notes, *analysis.notes])

    def _current_round(self, detection_id: str, format: str) -> bytes:
        path = self._path(detection_id, "/rounds/current")
        return self._call("GET", path, params={"format": format})

    def _add_counts(self, detection_id: str, number: int, document: Any, confirm: bool) -> bytes:
        body = document if isinstance(document, bytes) else to_body(document)
        path = self._path(detection_id, f"/rounds/{number}/counts")
        return self._call("PATCH", path, content=body, params={"confirm": confirm})

    def _submit(self, request: dict[str, Any], idempotency_key: str) -> bytes:
        headers = {"Idempotency-Key": idempotency_key}
        return self._call("POST", "/detections", request, headers=headers)

    def _estimate(self, request: dict[str, Any]) -> bytes:
        return self._call("POST", "/detections/estimate", request)

    def _get(self, detection_id: str) -> bytes:
        return self._call("GET", self._path(detection_id))

    def _poll(self, detection_id: str, seconds: float) -> bytes:
        query = {"wait": round(seconds, 3), "states": False}
        return self._call("GET", self._path(detection_id), params=query)

    def _cancel(self, detection_id: str) -> bytes:
        return self._call("POST", self._path(detection_id, "/cancel"))

    def _resume(self, detection_id: str, budgets: dict[str, Any]) -> bytes:
        return self._call("POST", self._path(detection_id, "/resume"), budgets)

    def _page(self, status: str | None, cursor: str | None, search: str = "") -> bytes:
        given = {"status": status, "cursor": cursor, "search": search}
        query = {name: value for name, value in given.items() if value}
        return self._call("GET", "/detections", params=query)

    def _backend(self, name: str, couplers: Any = None) -> bytes:
        given = couplers and validate(DeviceMap, as_sent({"coupling_map": couplers})).coupling_map
        query = {"coupling_map": ",".join(f"{a}-{b}" for a, b in given)} if given else {}
        return self._call("GET", f"/backends/{quote(name, safe='')}", params=query)

    def _circuits(self, detection_id: str) -> bytes:
        return self._call("GET", self._path(detection_id, "/circuits"))

    def _add_circuit_counts(self, detection_id: str, document: Any) -> bytes:
        return self._call("PATCH", self._path(detection_id, "/circuits"), document)

    def _backends(self) -> bytes:
        return self._call("GET", "/backends")

    def _compare(self, first: str, second: str | None, delta: float) -> bytes:
        runs = {"second": first} if second is None else {"first": first, "second": second}
        return self._call("GET", "/comparisons", params=runs | {"delta": delta}, timeout=_PATIENT)

    def _health(self, backend: str) -> bytes:
        return self._call("GET", f"/backends/{quote(backend, safe='')}/health", timeout=_PATIENT)

    def _history(self, backend: str, first: int, second: int) -> bytes:
        return self._call(
            "GET", f"/backends/{quote(backend, safe='')}/couplers/{first:d}/{second:d}"
        )

    def _export_call(self, detection_id: str, format: str) -> dict[str, Any]:
        """A large CSV is sorted before its first row comes, however long that takes."""
        return {
            "path": self._path(detection_id, "/export"),
            "params": {"format": format},
            "timeout": _PATIENT if format == "csv" else self._http.timeout,
        }

    def _path(self, detection_id: str, rest: str = "") -> str:
        return f"/detections/{quote(self._checked(detection_id))}{rest}"

    def _call(self, method: str, path: str, document: Any = None, **arguments: Any) -> bytes:
        if document is not None:
            arguments["content"] = to_body(document)
            arguments.setdefault("headers", {})["Content-Type"] = "application/json"
        return self._send(method, path, stream=False, **arguments).content

    def _send(self, method: str, path: str, *, stream: bool, **arguments: Any) -> httpx.Response:
        request = self._http.build_request(method, path, **arguments)
        for attempt in range(self._retries + 1):
            pause = min(0.25 * 2**attempt, 10)
            try:
                response = self._http.send(request, stream=stream)
                if response.is_success:
                    return response
                response.read()
            except httpx.TransportError as error:
                server = self._http.base_url.netloc.decode()
                failure: errors.BellwetherError = UnavailableError(
                    f"the server at {server} does not answer ({error}); "
                    "is `bellwether serve` running?"
                )
            else:
                failure = _error(response)
                if response.status_code not in _WORTH_RETRYING:
                    break
                if (asked := response.headers.get("Retry-After", "")).isdigit():
                    pause = min(int(asked), 30)
            if attempt < self._retries:
                time.sleep(pause)
        raise failure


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
