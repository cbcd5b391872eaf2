"""Python objects that hold recorded counts, as the request for an analysis."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.counts import find_counts, read_count_table
from bellwether.readers.files import read_paths
from bellwether.readers.formats.tables import as_text
from bellwether.readers.reading_options import Choices
from bellwether.readers.states.sdk_objects import with_plain_fields

_READING = ("count_column", "scale", "bases", "encoding")


def analysis_request(
    counts: Any, options: Mapping[str, Any], notes: list[str] | None = None
) -> dict[str, Any]:
    """How it was read is added to `notes`."""
    notes = [] if notes is None else notes
    choices = Choices(
        **{name: options[name] for name in ("qubits", "herald", *_READING) if name in options}
    )
    choices = choices.with_lists()
    if choices.count_column is not None:
        choices = choices._replace(count_column=str(choices.count_column))
    fields = {name: value for name, value in options.items() if name not in _READING}
    fields |= {"qubits": choices.qubits} if "qubits" in fields else {}
    return choices.for_request(_request(counts, choices, notes) | with_plain_fields(fields), notes)


def _request(counts: Any, choices: Choices, notes: list[str]) -> dict[str, Any]:
    if isinstance(counts, str | os.PathLike):
        reading = read_paths([Path(counts)], choices)
        if reading.route != "/analyses":
            raise InputError("the file holds states, and no counts; use `detect`")
        notes += reading.notes
        return reading.request
    if hasattr(counts, "to_csv"):
        request = read_count_table(as_text(_frame_rows(counts)), notes, choices)
    else:
        request = find_counts(document := _plain(counts, 0), notes, choices)
        if request is None and isinstance(document, dict) and "states" in document:
            return document  # validation says what is wrong with it
    if request is None:
        raise InputError(
            f"no counts were found in this {type(counts).__name__}; each needs the name of its "
            "projector (HH), or its basis and outcome (XZ, 01)"
        )
    return request


def _frame_rows(frame: Any) -> list[list[Any]]:
    frame = frame.to_frame(frame.name or "counts") if hasattr(frame, "to_frame") else frame
    header = [name or "" for name in frame.index.names] + [str(name) for name in frame.columns]
    rows = zip(
        frame.index, frame.astype(object).where(frame.notna(), None).values.tolist(), strict=True
    )
    return [header, *([*(key if isinstance(key, tuple) else [key]), *row] for key, row in rows)]


def _plain(node: Any, depth: int) -> Any:
    """Dictionaries, lists and numbers. Qiskit's classes are known by their attributes."""
    if depth > limits.NESTING_DEPTH:
        raise InputError(f"the counts nest deeper than {limits.NESTING_DEPTH} levels")
    if hasattr(node, "get_bitstrings"):  # a BitArray
        node = dict(Counter(_shots(node)))
    elif hasattr(node, "block_for_results"):  # ExperimentData
        node = node.block_for_results().data()
    elif hasattr(node, "join_data"):  # a sampler's result for one circuit
        # As in Qiskit's own keys, the last register stands on the left.
        shots = zip(*map(_shots, reversed(list(node.data.values()))), strict=True)
        node = {"counts": dict(Counter(map(" ".join, shots))), "metadata": node.metadata}
    elif hasattr(node, "get_counts") and hasattr(node, "to_dict"):  # Result
        node = node.to_dict()["results"]
    elif type(node).__name__ == "PrimitiveResult":
        node = list(node)
    elif isinstance(node, np.ndarray | np.generic):
        node = node.tolist()
    if isinstance(node, Mapping):
        return {_key(key): _plain(value, depth + 1) for key, value in node.items()}
    return [_plain(value, depth + 1) for value in node] if isinstance(node, list | tuple) else node


def _key(key: Any) -> str:
    return "".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _shots(bits: Any) -> list[str]:
    if bits.shape:
        raise InputError("a circuit was run at several parameter values; give one's counts")
    return list(bits.get_bitstrings())
