"""What the routes share: the service's parts, request bodies, and answers."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from bellwether import limits
from bellwether.engine.core import Engine
from bellwether.errors import TooLargeError
from bellwether.readers.formats.documents import parse_json
from bellwether.readers.formats.text import decode
from bellwether.reporting.text import CONTENT_POLICY
from bellwether.store.queries import dump

from .heavy import HeavyWork
from .waiting import WaitingRoom

_BODY_SECONDS = 120


@dataclass(frozen=True)
class Service:
    engine: Engine
    waiting_room: WaitingRoom
    heavy: HeavyWork = field(default_factory=HeavyWork)


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def engine_of(request: Request) -> Engine:
    return service_of(request).engine


async def read_body_into(request: Request, keep: Callable[[bytes], object], most: int) -> None:
    too_large, size = TooLargeError(f"the body is larger than {most // 2**20} MiB"), 0
    if float(request.headers.get("content-length", 0)) > most:
        raise too_large
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                if (size := size + len(chunk)) > most:
                    raise too_large
                keep(chunk)
    except TimeoutError:
        raise TooLargeError(f"the body did not end within {_BODY_SECONDS} seconds") from None


async def _read_body(request: Request) -> bytes:
    """Bodies are read here and parsed elsewhere, so that a large one stalls nobody else."""
    body = bytearray()
    await read_body_into(request, body.extend, limits.BODY_BYTES)
    return bytes(body)


async def _place_for_heavy_work(request: Request) -> AsyncIterator[HeavyWork]:
    with (heavy := service_of(request).heavy).place():
        yield heavy


Heavy = Annotated[HeavyWork, Depends(_place_for_heavy_work)]
Body = Annotated[bytes, Depends(_read_body)]
Cursor = Annotated[str, Query(pattern=r"^[0-9]{0,18}$", description="A next_cursor.")]


def json_of(body: bytes) -> Any:
    return parse_json(decode(body, []))


def json_response(
    document: Any, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    body = document if isinstance(document, bytes) else dump(document)
    return Response(body, status, headers, "application/json")


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def page_response(page: str | bytes) -> Response:
    return Response(
        page, headers={"Content-Security-Policy": CONTENT_POLICY}, media_type="text/html"
    )


def streamed(
    chunks: Iterator[bytes],
    media_type: str = "application/json",
    headers: dict[str, str] | None = None,
) -> Response:
    """An error in the first chunk gets its problem document; a later one cuts the connection."""
    return StreamingResponse(chain([next(chunks)], chunks), 200, headers, media_type)
