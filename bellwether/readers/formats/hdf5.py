"""HDF5 files, and so MATLAB's version 7.3.

A damaged file can crash the HDF5 library or hold it in a loop, so it runs in a process of its own.
"""

import io
import pickle
import sys
import threading
from contextlib import closing
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.child_processes import Child, ChildDiedError, serve
from bellwether.errors import InputError, TooLargeError

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
MATLAB_7_3 = b"MATLAB 7.3"
_MOST_SECONDS = 20
_MOST_MEMORY = 4 * 2**30
_OBJECT_VALUES = 200  # opening a group or a dataset costs as much as that many numbers


def read_hdf5(data: bytes) -> dict[str, Any]:
    """Groups become objects, and datasets lists. The attributes of `name` are in `name_attrs`."""
    with closing(Child(__name__, {"OPENBLAS_NUM_THREADS": "1"})) as child:
        (deadline := threading.Timer(_MOST_SECONDS, child.kill)).start()
        try:
            answer = child.ask(data)
        except ChildDiedError:
            raise InputError("the HDF5 file is damaged") from None
        finally:
            deadline.cancel()
    if isinstance(answer, InputError):
        raise answer
    return dict(answer)


def main(lifeline: int, modules: list[str]) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    serve(lifeline, modules, _answer)


def _answer() -> dict[str, Any] | InputError:
    import h5py

    [data] = pickle.load(sys.stdin.buffer)
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            walk = _Walk(is_transposed=data.startswith(MATLAB_7_3))
            return walk.group(file, 0) | walk.attributes(file, "attrs")
    except InputError as error:
        return error
    except Exception as error:  # h5py lets every kind through
        return InputError(f"the HDF5 file cannot be read: {str(error)[:100]}")


class _Walk:
    def __init__(self, *, is_transposed: bool) -> None:
        self._is_transposed = is_transposed
        self._values_left = limits.ARRAY_VALUES

    def group(self, group: Any, depth: int) -> dict[str, Any]:
        import h5py

        if depth > limits.NESTING_DEPTH:
            raise InputError(f"its groups nest deeper than {limits.NESTING_DEPTH} levels")
        found: dict[str, Any] = {}
        for name in group:
            self._spend(_OBJECT_VALUES)
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue  # a link may lead to another file
            if isinstance(member := group[name], h5py.Group):
                found[str(name)] = self.group(member, depth + 1)
            elif isinstance(member, h5py.Dataset):
                found[str(name)] = self._dataset(member)
            found |= self.attributes(member, f"{name}_attrs")
        return found

    def attributes(self, member: Any, name: str) -> dict[str, Any]:
        found = {str(key): self._plain(value) for key, value in member.attrs.items()}
        return {name: found} if found and not self._is_transposed else {}

    def _dataset(self, dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{dataset.name[:60]!r} keeps its values in another file")
        self._spend((dataset.size or 0) * max(dataset.dtype.itemsize // 16, 1))
        values = dataset[()]
        return self._plain(np.squeeze(values).T if self._is_transposed else values)

    def _plain(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.void) and (names := value.dtype.names):
            return {name: self._plain(value[name]) for name in names}  # a table, by column
        if isinstance(value, np.ndarray) and value.dtype.kind not in "iufc":
            self._spend(value.size)
            return [*map(self._plain, value)] if value.ndim else self._plain(value[()])
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, bytes | str):
            self._spend(len(value) // 16)
            return value.decode(errors="replace") if isinstance(value, bytes) else value
        return value if isinstance(value, list | int | float | complex) else None

    def _spend(self, values: int) -> None:
        self._values_left -= values
        if self._values_left < 0:
            raise TooLargeError(
                f"the HDF5 file holds more than {limits.ARRAY_VALUES:,} values; save its counts "
                "in a file of their own"
            )
