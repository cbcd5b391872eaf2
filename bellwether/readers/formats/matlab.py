"""MATLAB's .mat files up to version 7.

SciPy's reader allocates whatever a file declares, and a damaged one can crash it. Tests compare
this one with SciPy's writer.
"""

import math
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats import expansion
from bellwether.readers.formats.archives import inflated

MAT_MAGIC = b"MATLAB "
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_NUMBERS |= {16: "u1", 17: "u2", 18: "u4"}  # characters
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _FIRST_NUMERIC, _LAST_NUMERIC, _IS_COMPLEX = 1, 2, 4, 6, 15, 0x800
_MOST_ELEMENTS = 200_000
_OF_DAMAGE = (
    struct.error,
    ValueError,
    TypeError,
    LookupError,
    StopIteration,
    RuntimeError,
    OverflowError,
)


def read_mat(data: bytes) -> dict[str, Any]:
    """Arrays, lists and text by name. A structure's fields are named as in `data.counts`."""
    if data.startswith(b"MATLAB 7.3") or data[126:128] != b"IM":
        raise InputError("this kind of .mat file cannot be read; save it again with -v7")
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused later, by its name
            return dict(_Reader().variables(memoryview(data)[128:]))
    except InputError:
        raise
    except _OF_DAMAGE:
        raise InputError("the .mat file is damaged") from None


class _Reader:
    def __init__(self) -> None:
        self._elements_left = _MOST_ELEMENTS

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                kind, body = next(self._elements(memoryview(inflated(bytes(body)))))
            if kind == _MATRIX:
                yield from _flattened(*self._matrix(body, 0))

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            self._elements_left -= 1
            if self._elements_left < 0:
                raise TooLargeError(f"the .mat file holds more than {_MOST_ELEMENTS:,} parts")
            kind, size = struct.unpack_from("<II", data, at)
            if kind >> 16:  # a small element, packed into its tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                size = 0
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + -size % 8 * (kind != _COMPRESSED)

    def _matrix(self, data: memoryview, depth: int) -> tuple[str, Any]:
        if not data or depth > limits.NESTING_DEPTH:
            return "", None
        parts = self._elements(data)
        flags = int(_numbers(*next(parts))[0])
        if (kind := flags & 0xFF) > _LAST_NUMERIC:  # an object, which is laid out differently
            return "", None
        shape, name = _numbers(*next(parts)).tolist(), bytes(next(parts)[1]).decode("latin-1")
        if not 0 < math.prod(shape) <= _MOST_ELEMENTS:
            return name, None
        expansion.spend(expansion.VALUE_BYTES * math.prod(shape))
        if kind == _CELL:
            cells = np.fromiter((self._matrix(body, depth + 1)[1] for _, body in parts), object)
            return name, cells.reshape(shape, order="F")
        if kind == _STRUCT and math.prod(shape) == 1:
            length, names = int(_numbers(*next(parts))[0]), bytes(next(parts)[1])
            return name, {
                names[at : at + length].partition(b"\0")[0].decode("latin-1"): self._matrix(
                    body, depth + 1
                )[1]
                for at, (_, body) in zip(range(0, len(names), length), parts, strict=True)
            }
        if kind != _CHAR and kind < _FIRST_NUMERIC:
            return name, None
        values = _numbers(*next(parts))
        values = values + 1j * _numbers(*next(parts)) if flags & _IS_COMPLEX else values
        if kind != _CHAR:
            return name, values.reshape(shape, order="F")
        rows = values[: math.prod(shape)].reshape(shape[0], -1, order="F").tolist()
        lines = ["".join(map(chr, row)).strip() for row in rows]
        return name, lines[0] if len(lines) == 1 else np.array(lines, dtype=object)


def _numbers(kind: int, body: memoryview) -> Any:
    return np.frombuffer(body, f"<{_NUMBERS[kind]}")


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}", inner)
    elif value is not None:
        yield name, value


def numeric_tables(variables: Mapping[str, Any]) -> dict[str, Array]:
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    return {name: a for name, a in arrays.items() if a.dtype != object and a.ndim == 2}
