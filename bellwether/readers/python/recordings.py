"""Python objects that hold recorded counts, as the request for an analysis."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.circuits.finding import given_circuits
from bellwether.readers.formats.sources import Source, load_files
from bellwether.readers.formats.tables import as_text
from bellwether.readers.layouts.model import load_layout
from bellwether.readers.previews import CountsReader
from bellwether.readers.reading_options import Choices
from bellwether.readers.states.sdk_objects import with_plain_fields

_READING = ("count_column", "scale", "bases", "encoding", "layout", "circuits")


def analysis_request(
    counts: Any, options: Mapping[str, Any], notes: list[str] | None = None
) -> dict[str, Any]:
    """How it was read is added to `notes`."""
    reader, fields = reader_of(counts, options)
    request = reader.request(fields)
    if notes is not None:
        notes += reader.notes
    return request


def reader_of(counts: Any, options: Mapping[str, Any]) -> tuple[CountsReader, dict[str, Any]]:
    """And those of the options that are the request's fields."""
    given = {name: options[name] for name in ("qubits", "herald", *_READING) if name in options}
    choices = Choices(**given).with_lists()
    choices = choices._replace(
        count_column=None if choices.count_column is None else str(choices.count_column),
        layout=load_layout(choices.layout),
        circuits=given_circuits(choices.circuits),
    )
    fields = {name: value for name, value in options.items() if name not in _READING}
    fields = with_plain_fields(fields | ({"qubits": choices.qubits} if "qubits" in fields else {}))
    paths = counts if isinstance(counts, list | tuple) and counts else [counts]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return CountsReader.of(load_files([*map(Path, paths)]), choices, own=True), fields
    if hasattr(counts, "to_csv"):
        source = Source.of_text(as_text(_frame_rows(counts)))
    else:
        source = Source.of_document(_plain(counts, 0))
    return CountsReader([source], choices, own=True), fields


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
        runs = [dict(Counter(shots)) for shots in _shots(node)]
        node = runs if node.shape else runs[0]
    elif hasattr(node, "block_for_results"):  # ExperimentData
        node = node.block_for_results().data()
    elif hasattr(node, "join_data"):  # a sampler's result for one circuit
        runs = _runs(node)
        node = runs if node.data.shape else runs[0]
    elif hasattr(node, "get_counts") and hasattr(node, "to_dict"):  # Result
        node = node.to_dict()["results"]
    elif type(node).__name__ == "PrimitiveResult":
        node = [run for one in node for run in (_runs(one) if hasattr(one, "join_data") else [one])]
    elif isinstance(node, np.ndarray | np.generic):
        node = node.tolist()
    if isinstance(node, Mapping):
        return {_key(key): _plain(value, depth + 1) for key, value in node.items()}
    return [_plain(value, depth + 1) for value in node] if isinstance(node, list | tuple) else node


def _key(key: Any) -> str:
    return "".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _runs(result: Any) -> list[dict[str, Any]]:
    """One for each set of parameter values. As in Qiskit, the last register is on the left."""
    runs = zip(*map(_shots, reversed(list(result.data.values()))), strict=True)
    counts = (Counter(map(" ".join, zip(*run, strict=True))) for run in runs)
    return [{"counts": one, "metadata": result.metadata} for one in counts]


def _shots(bits: Any) -> list[list[str]]:
    return [bits.get_bitstrings(place) for place in np.ndindex(bits.shape)]
