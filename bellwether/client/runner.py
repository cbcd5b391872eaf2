"""Runs a Bellwether server's circuits in any SDK. It needs only Python's standard library.

    python runner.py serve lab my_device:run      run the circuits of the backend runner:lab
    python runner.py submit request.json          start a detection, and print its id
    python runner.py wait ID                      print the detection, as JSON, once it has ended

`run(qasm, shots)` gets OpenQASM 2, and returns counts by bit string with bit 0 on the right. Behind
a queue it may return the job's id instead; `--fetch my_device:fetch` then names a function from
that id to its counts, or to None while it waits. For a job that has failed, let it send the circuit
again and return the new id. Either function may raise, and is then called again.

The server is at BELLWETHER_URL, with the key BELLWETHER_API_KEY. Start one runner for a name.
"""

from __future__ import annotations

import argparse
import importlib
import json
import os
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections.abc import Callable, Iterator
from http.client import HTTPException
from pathlib import Path
from typing import Any

LONGEST_PAUSE = 60.0
ENDED = ("completed", "failed", "cancelled")


class RefusedError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


def tell(message: str) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr, flush=True)


class Server:
    """Every call is safe to repeat, and is repeated for as long as the server is away."""

    def __init__(self, url: str | None = None, api_key: str | None = None) -> None:
        self.url = (url or os.environ.get("BELLWETHER_URL") or "http://127.0.0.1:8000").rstrip("/")
        if not self.url.startswith(("http://", "https://")):
            raise RefusedError(0, "the server's address must look like http://HOST:PORT")
        self._key = (api_key or os.environ.get("BELLWETHER_API_KEY") or "").strip()
        is_local = urllib.parse.urlsplit(self.url).hostname in ("127.0.0.1", "localhost", "::1")
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({} if is_local else None)
        )

    def submit(self, request: dict[str, Any]) -> Any:
        return self.call("POST", "/detections", request, {"Idempotency-Key": uuid.uuid4().hex})

    def get(self, detection_id: str, wait: float = 0) -> Any:
        return self.call("GET", f"/detections/{urllib.parse.quote(detection_id)}?wait={wait}")

    def wait(self, detection_id: str) -> Any:
        while (detection := self.get(detection_id, wait=20))["status"] not in ENDED:
            pass
        return detection

    def waiting_for(self, backend: str) -> Iterator[str]:
        cursor = ""
        while cursor is not None:
            page = self.call("GET", f"/detections?status=waiting&status=running&cursor={cursor}")
            yield from (found["id"] for found in page["detections"] if found["backend"] == backend)
            cursor = page["next_cursor"]

    def call(
        self, method: str, path: str, document: Any = None, headers: dict[str, str] | None = None
    ) -> Any:
        body = None if document is None else json.dumps(document).encode()
        headers = {"Content-Type": "application/json", **(headers or {})}
        request = urllib.request.Request(self.url + path, body, headers, method=method)
        if self._key:  # a redirect must not carry it to another host
            bearer = f"Bearer {self._key}".encode().decode("latin-1")
            request.add_unredirected_header("Authorization", bearer)
        pause = 0.25
        while True:
            try:
                with self._opener.open(request, timeout=60) as answer:
                    return json.load(answer)
            except urllib.error.HTTPError as error:
                if error.code < 500 and error.code != 429:
                    raise RefusedError(error.code, _detail(error)) from None
                tell(f"The server answered {error.code}; trying again.")
            except (OSError, HTTPException) as error:
                tell(f"The server does not answer ({error}); trying again.")
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE / 6)


def _detail(error: urllib.error.HTTPError) -> str:
    try:
        return str(json.load(error)["detail"])
    except (ValueError, LookupError, TypeError):
        return f"the server answered {error.code}"


class Runner:
    """A job's id, and then its counts, are on disk until the server has them."""

    def __init__(
        self,
        server: Server,
        name: str,
        run: Callable[[str, int], Any],
        fetch: Callable[[str], Any] | None = None,
        folder: Path | None = None,
    ) -> None:
        self._server, self._run, self._fetch = server, run, fetch
        self._backend = name if name.startswith("runner:") else f"runner:{name}"
        self._folder = folder or Path(f"bellwether-{self._backend.replace(':', '-')}")
        self._folder.mkdir(parents=True, exist_ok=True)

    def serve(self, pause: float = 1.0) -> None:
        backoff = pause
        while True:
            try:
                is_busy, backoff = self.catch_up(), pause
            except RefusedError:
                raise
            except Exception as error:
                tell(f"{type(error).__name__}: {error}; trying again in {backoff:g} s.")
                time.sleep(backoff)
                is_busy, backoff = True, min(2 * backoff, LONGEST_PAUSE)
            time.sleep(0 if is_busy else pause)

    def catch_up(self) -> bool:
        """Hand in what is finished, and run what waits. Returns whether anything got counts."""
        kept = self._folder.glob("[0-9a-f]" * 32 + "_*.json")  # and not the user's own files
        settled = [self._settle(path) for path in sorted(kept)]
        for detection_id in list(self._server.waiting_for(self._backend)):
            for circuit in self._circuits(detection_id):
                path = self._folder / f"{detection_id}_{circuit['id']}.json"
                if path.exists():
                    continue
                if self._server.call("GET", f"/detections/{detection_id}?states=false")["ended_at"]:
                    break
                self._keep(path, self._run(circuit["qasm"], circuit["shots"]))
                settled.append(self._settle(path))
        return any(settled)

    def _circuits(self, detection_id: str) -> Any:
        return self._server.call("GET", f"/detections/{detection_id}/circuits")["circuits"]

    def _keep(self, path: Path, answer: Any) -> None:
        """Whatever the function returned is kept, even if it is no use: it may be paid for."""
        if hasattr(answer, "items"):
            answer = {str(bits): count for bits, count in answer.items()}
        with (draft := path.with_suffix(".draft")).open("w") as file:
            json.dump(answer, file, default=lambda x: x.item() if hasattr(x, "item") else str(x))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)

    def _settle(self, path: Path) -> bool:
        if isinstance(answer := json.loads(path.read_text()), str):
            if self._fetch is None:
                raise RefusedError(0, f"{path} holds a job's id; name its reader with --fetch")
            if (answer := self._fetch(answer)) is None:
                return False
            self._keep(path, answer)
            if isinstance(answer, str):
                return False
        detection_id, circuit_id = path.stem.split("_")
        counts = {circuit_id: json.loads(path.read_text())}
        try:
            self._server.call("PATCH", f"/detections/{detection_id}/circuits", {"counts": counts})
        except RefusedError as refusal:
            if refusal.status not in (404, 409):  # those mean that the round is over
                advice = f"Mend or delete {path}, and start again"
                raise RefusedError(refusal.status, f"{refusal}. {advice}") from None
        path.unlink()
        return True


def _function(location: str) -> Any:
    module, _, name = location.partition(":")
    sys.path.insert(0, os.getcwd())
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise argparse.ArgumentTypeError(f"give it as module:function ({error})") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve")
    serve.add_argument("name", help="lab, for the backend runner")
    serve.add_argument("run", type=_function, metavar="MODULE:FUNCTION")
    serve.add_argument("--fetch", type=_function, metavar="MODULE:FUNCTION")
    serve.add_argument("--folder", type=Path, help="for counts that the server has yet to get")
    serve.add_argument("--pause", type=float, default=1.0, help="seconds between looks")
    commands.add_parser("submit").add_argument("request", type=Path)
    for name in ("show", "wait"):
        commands.add_parser(name).add_argument("id")
    return parser


def main() -> int:
    given = _parser().parse_args()
    try:
        server = Server()
        if given.command == "serve":
            Runner(server, given.name, given.run, given.fetch, given.folder).serve(given.pause)
        if given.command == "submit":
            print(server.submit(json.loads(given.request.read_text(encoding="utf-8-sig")))["id"])
            return 0
        detection = server.wait(given.id) if given.command == "wait" else server.get(given.id)
    except (RefusedError, OSError, ValueError) as error:
        tell(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    print(json.dumps(detection, indent=2))
    return int(detection["status"] in ("failed", "cancelled"))


if __name__ == "__main__":
    sys.exit(main())
