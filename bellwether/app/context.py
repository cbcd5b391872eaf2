"""What the routes share: the service's parts, request bodies, and answers."""

import asyncio
import re
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

from fastapi import Depends, Request, Response

from bellwether import limits
from bellwether.app.waiting import WaitingRoom
from bellwether.errors import TooLargeError
from bellwether.readers.documents import parse_json
from bellwether.readers.text import decode
from bellwether.settings import Settings
from bellwether.store.commands import missing
from bellwether.store.database import Database
from bellwether.store.queries import dump

_BODY_SECONDS = 120


class Workers(Protocol):
    """Threads in this process, or a broker with Celery workers behind it."""

    def start(self) -> None: ...
    def wake(self, detection_id: str) -> None: ...
    def is_ready(self) -> bool: ...
    def stop(self) -> None: ...


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    workers: Workers
    waiting_room: WaitingRoom


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def checked_id(detection_id: str) -> str:
    if not re.fullmatch("[0-9a-f]{32}", detection_id):
        raise missing(detection_id)
    return detection_id


async def _read_body(request: Request) -> bytes:
    """Bodies are read here and parsed in a thread, so that a large one stalls nobody else."""
    too_large = TooLargeError(f"the body is larger than {limits.BODY_BYTES // 2**20} MiB")
    if float(request.headers.get("content-length", 0)) > limits.BODY_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise TooLargeError(f"the body did not end within {_BODY_SECONDS} seconds") from None
    return bytes(body)


Body = Annotated[bytes, Depends(_read_body)]


def json_of(body: bytes) -> Any:
    return parse_json(decode(body, []))


def json_response(
    document: Any, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    body = document if isinstance(document, bytes) else dump(document)
    return Response(body, status, headers, "application/json")
