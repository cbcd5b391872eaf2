"""Reading a round's stored JSON into arrays, a piece at a time.

As Python lists, the largest round that our limits allow would take half a gigabyte. Whole
numbers, none of which is negative, come in the narrowest type that holds them.
"""

import re
import sys
from itertools import pairwise
from typing import Any

import numpy as np
import orjson

from bellwether.arrays import Array

_PIECE = 2**18  # characters
_KEY = re.compile(r'"(\w+)":(?=\[)')
# What stands between two entries of a list that starts so. We store JSON with no spaces.
_SEAMS = {"[[[": "]],[[", "[[": "],[", "[{": "},{", '["': '","', "[": ","}


def read_columns(text: str) -> dict[str, Any]:
    """An object whose values are lists of equal-shaped entries."""
    if len(text) < _PIECE:
        return dict(orjson.loads(text))
    keys = list(_KEY.finditer(text))
    ends = [key.start() - 1 for key in keys[1:]] + [len(text) - 1]
    return {key[1]: _read(text, key.end(), end) for key, end in zip(keys, ends, strict=True)}


def read_list(text: str) -> Array:
    return _read(text, 0, len(text))


def _read(text: str, start: int, end: int) -> Array:
    seam = next((s for opening, s in _SEAMS.items() if text.startswith(opening, start)), ",")
    cuts = [start]
    while (found := text.find(seam, cuts[-1] + _PIECE, end)) >= 0:
        cuts.append(found + seam.index(","))
    pieces = (orjson.loads(f"[{text[a + 1 : b]}]") for a, b in pairwise([*cuts, end - 1]))
    return np.concatenate([_compact(piece) for piece in pieces])


def _compact(entries: list[Any]) -> Array:
    if entries and isinstance(entries[0], str):
        return np.array([sys.intern(entry) for entry in entries], dtype=object)
    array = np.array(entries)
    return array.astype(np.min_scalar_type(array.max())) if array.dtype.kind == "i" else array
