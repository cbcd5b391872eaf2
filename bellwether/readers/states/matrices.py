"""Density matrices and state vectors: .npy files, nested lists, and NumPy or QuTiP prints."""

import re
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.readers.formats.npy import bounded_npy
from bellwether.readers.formats.text import plain_signs
from bellwether.readers.states.matrix_dialects import plain_syntax, real_and_imaginary

_LONGEST_TEXT = 20_000
_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[ ]*[-+][ ]*{_REAL}[ij]|[ij])?")
_WRAPPING = re.compile(
    r"\b(np\.|numpy\.)?(array|matrix|densitymatrix|statevector|float64|complex128)\b|\b(dtype|dims)=.*"
)
_PUNCTUATION = re.compile(r"""[\s\[\](){},;"']*""")


def matrix_state(values: Any) -> dict[str, Any]:
    """The request's form of a 4x4 matrix or a vector of four amplitudes."""
    try:
        array = np.array(values, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError("this is not a rectangular array of numbers") from None
    if array.shape in ((4, 4, 2), (4, 2)) and not array.imag.any():  # [real, imaginary] pairs
        array = array[..., 0] + 1j * array[..., 1]
    if array.shape in ((4, 1), (1, 4)):
        array = array.ravel()
    if array.size > 4 and (array == array.real.round()).all() and array.real.sum() > 16:
        raise InputError(
            "these look like counts, but have no labels; name the projectors above and beside "
            "them (H, V, D, R, ...), since labs order them in different ways"
        )
    if array.shape not in ((4,), (4, 4)):
        raise InputError(
            f"the array has shape {array.shape}; two qubits need a 4x4 matrix or 4 amplitudes"
        )
    if not np.isfinite(array).all():
        raise InputError("the array holds NaN or infinity")
    kind = "density_matrix" if array.ndim == 2 else "statevector"
    return {"kind": kind, "real": array.real.tolist(), "imag": array.imag.tolist()}


def read_npy(data: bytes) -> Array:
    return bounded_npy(data, 32, "two qubits need a 4x4 matrix or 4 amplitudes")


def read_printed(text: str) -> list[list[complex]] | None:
    """The rows of a printed array, or None if the text is not one."""
    if len(text) > _LONGEST_TEXT:
        return None
    text = plain_signs(text).lower().rpartition("qobj data =")[2]
    if (blocks := real_and_imaginary(text)) is None:
        return _read_block(plain_syntax(text))
    real, imag = (_read_block(plain_syntax(block)) or [] for block in blocks)
    if [*map(len, real)] != [*map(len, imag)]:
        raise InputError("the real and the imaginary part differ in shape")
    return [
        [a + 1j * b for a, b in zip(*rows, strict=True)] for rows in zip(real, imag, strict=True)
    ]


def _read_block(text: str) -> list[list[complex]] | None:
    if labelled := re.match(r"\s*([,;\t])0\1+1\1+2\1+3\n", text):  # pandas numbers rows and columns
        text = re.sub(rf"(?m)^\d{labelled[1]}", "", text[labelled.end() :])
    if "." not in text and ("[" not in text or "," not in re.sub(r"\d,\d", "", text)):
        spaced = re.search(r"[;\t]|[\dj] +[-\d]", text)
        text = re.sub(r"(?<=\d),(?=\d)", ".", text) if spaced else text
    lines = [_WRAPPING.sub("", line.partition("#")[0]) for line in text.split("\n")]
    lines = [re.sub(r"^\s*\w+\s*=(?=[\s(]*\[)", "", line) for line in lines]  # rho = [[...
    numeric = [bool(_PUNCTUATION.fullmatch(_NUMBER.sub("", line))) for line in lines]
    first = next((i for i, line in enumerate(lines) if numeric[i] and _NUMBER.search(line)), None)
    if first is None:
        return None
    if not all(numeric[first:]):
        stray = numeric.index(False, first)
        raise InputError(
            f"the array holds something other than numbers: {lines[stray].strip()[:40]!r}"
        )
    body = "\n".join(lines[first:])
    if body.count("]") > 1:
        rows = body.split("]")
    else:
        rows = re.split(r"[;\n]", body) if "]" in body and ";" in body else body.split("\n")
        rows = [body] if "]" in body and ";" not in body else rows
    parsed = [[_complex(found) for found in _NUMBER.findall(row)] for row in rows]
    return [row for row in parsed if row]


def _complex(text: str) -> complex:
    return complex(re.sub(r"i$", "j", text.replace(" ", "")))
