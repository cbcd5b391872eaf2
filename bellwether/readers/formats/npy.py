"""NumPy's .npy files."""

import io

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import InputError

NPY_MAGIC = b"\x93NUMPY"


def bounded_npy(
    data: bytes, most: int, advice: str = "that is too large", kinds: str = "iufc"
) -> Array:
    """The header is checked first, since it could ask for a pickle or for any amount of memory."""
    formats, stream = np.lib.format, io.BytesIO(data)
    try:
        old = formats.read_magic(stream) == (1, 0)
        header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.kind not in kinds:
            raise InputError("it holds pickled objects or text; save a plain array of numbers")
        if not 0 < np.prod(shape, dtype=float) * max(dtype.itemsize // 16, 1) <= most:
            raise InputError(f"it has shape {shape}; {advice}")
        return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
    except Exception as error:  # NumPy lets several kinds through from its header's parser
        raise InputError(f"the .npy array cannot be read: {error}") from None
