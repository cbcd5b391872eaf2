"""One allowance for all that a file unpacks to, however its formats are nested."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bellwether import limits
from bellwether.errors import TooLargeError

VALUE_BYTES = 32  # of a number in a Python list, however tightly a file packs it
_left: ContextVar[int | None] = ContextVar("bytes that may still be unpacked", default=None)


@contextmanager
def one_file(files: int = 1) -> Iterator[None]:
    outer = _left.set(files * limits.EXPANDED_BYTES)
    try:
        yield
    finally:
        _left.reset(outer)


def spend(size: int) -> None:
    """Objects that come from Python, and from no file, have no such limit."""
    if (left := _left.get()) is None:
        return
    if size > left:
        raise TooLargeError(f"it unpacks to more than {limits.EXPANDED_BYTES // 2**20} MiB in all")
    _left.set(left - size)
