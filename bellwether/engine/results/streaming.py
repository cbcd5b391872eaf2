"""Writing JSON that is too large to hold, as a stream of bytes."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bellwether.store.queries import dump

_CHUNK_BYTES = 2**18


def json_list(entries: Iterable[Iterable[bytes]]) -> Iterator[bytes]:
    """Each entry is a stream of its own."""
    yield b"["
    for index, entry in enumerate(entries):
        if index:
            yield b","
        yield from entry
    yield b"]"


def json_object(fields: Mapping[str, Any], **streams: Iterable[bytes]) -> Iterator[bytes]:
    """There must be at least one plain field."""
    yield dump(fields)[:-1]
    for name, stream in streams.items():
        yield b",%b:" % dump(name)
        yield from stream
    yield b"}"


def in_chunks(stream: Iterable[bytes]) -> Iterator[bytes]:
    """Sending costs the same for a comma as for a page."""
    chunk = bytearray()
    for piece in stream:
        chunk += piece
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)
