"""Finding circuits in files and in Python objects. Each becomes OpenQASM."""

import base64
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats import expansion
from bellwether.readers.formats.job_json import array_of, unwrapped
from bellwether.readers.formats.sources import Source, is_qasm, load_files, opened
from bellwether.readers.states.sdk_objects import (
    NO_QPY,
    circuit_text,
    load_qpy,
    refuse_foreign_circuit,
)


def given_circuits(given: Any) -> list[str] | None:
    """From Python: circuits, their text, files, a sampler's inputs, or a list of any of them."""
    if given is None:
        return None
    return _bounded(_of_object(given, 0), required=True)


def circuits_in(sources: Sequence[Source], *, own: bool, required: bool = False) -> list[str]:
    """In the order in which they stand. Only the caller's `own` files may hold QPY."""

    def each() -> Iterator[str]:
        for source in sources:
            with source.named():
                if source.format == "qasm":
                    yield source.text
                elif source.format == "qpy":
                    yield from map(circuit_text, _loaded(source.data, own))
                elif source.format in ("json", "yaml"):
                    yield from _of_node(source.document, own)

    return _bounded(each(), required=required)


def _bounded(circuits: Iterator[str], *, required: bool) -> list[str]:
    if len(found := [*islice(circuits, limits.CIRCUITS + 1)]) > limits.CIRCUITS:
        raise TooLargeError(f"more than {limits.CIRCUITS:,} circuits cannot be read in one call")
    if required and not found:
        raise InputError.at("circuits", "none was found; give OpenQASM, QPY, or a job's inputs")
    return found


def _of_object(given: Any, depth: int) -> Iterator[str]:
    refuse_foreign_circuit(given)
    if isinstance(given, str) and is_qasm(given):
        yield given
    elif isinstance(given, str | os.PathLike):
        files = load_files([Path(given)])
        with expansion.one_file(len(files)):
            sources = [source for file in files for source in opened(file)]
            found = circuits_in(sources, own=True)
        yield from found
    elif hasattr(given, "count_ops"):
        yield circuit_text(given)
    elif hasattr(given, "parameter_values"):  # a SamplerPub
        yield from map(circuit_text, np.ravel(given.parameter_values.bind_all(given.circuit)))
    elif isinstance(given, Mapping) and "pubs" in given:
        yield from _of_object(given["pubs"], depth + 1)
    elif depth < limits.NESTING_DEPTH and isinstance(given, Mapping | list | tuple):
        items = [*given.values()] if isinstance(given, Mapping) else given
        is_pub = len(items) > 1 and hasattr(items[0], "count_ops")
        if is_pub and not hasattr(items[1], "count_ops") and not isinstance(items[1], str):
            yield from _bound(items[0], items[1])
        else:
            yield from (text for item in items for text in _of_object(item, depth + 1))
    else:
        raise InputError.at("circuits", f"a {type(given).__name__} is no circuit")


def _of_node(node: Any, own: bool) -> Iterator[str]:
    if isinstance(node := unwrapped(node), str) and is_qasm(node) and "measure" in node:
        yield node
    elif _is_packed(node):
        yield circuit_text(_unpacked(node, own))
    elif (
        isinstance(node, list) and len(node) > 1 and _is_packed(node[0]) and not _is_packed(node[1])
    ):
        yield from _bound(_unpacked(node[0], own), _values(node[1]))
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            if isinstance(child, dict | list) or (isinstance(child, str) and len(child) > 20):
                yield from _of_node(child, own)


def _is_packed(node: Any) -> bool:
    return isinstance(node, dict) and node.get("__type__") == "QuantumCircuit"


def _values(node: Any) -> Any:
    if isinstance(node := unwrapped(node), dict) and node.get("__type__") == "ndarray":
        is_listed = isinstance(node.get("__value__"), list)
        return node["__value__"] if is_listed else array_of(node, limits.ARRAY_VALUES)
    return {key: _values(value) for key, value in node.items()} if isinstance(node, dict) else node


def _unpacked(node: dict[str, Any], own: bool) -> Any:
    try:
        packed = base64.b64decode(node["__value__"])
        data = zlib.decompressobj().decompress(packed, limits.BODY_BYTES)
    except (TypeError, ValueError, KeyError, zlib.error):
        raise InputError("a circuit in it is damaged") from None
    expansion.spend(len(data))
    return _loaded(data, own)[0]


def _loaded(data: bytes, own: bool) -> list[Any]:
    if not own:
        raise InputError(NO_QPY)
    if not (circuits := load_qpy(data)):
        raise InputError("the QPY file holds no circuit")
    return circuits


def _bound(circuit: Any, values: Any) -> Iterator[str]:
    """One circuit for each set of parameter values, as a sampler runs them."""
    from qiskit.primitives.containers.sampler_pub import SamplerPub

    try:
        pub = SamplerPub.coerce((circuit, values if circuit.num_parameters else None))
    except (TypeError, ValueError) as error:
        raise InputError.at("circuits", f"the parameter values do not fit: {error}") from None
    for place in np.ndindex(pub.shape):
        yield circuit_text(pub.parameter_values.bind(circuit, place))
