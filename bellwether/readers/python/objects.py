"""Python objects as requests: Qiskit circuits and states, arrays, and plain dictionaries."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bellwether.errors import InputError
from bellwether.readers.files import request_in, with_pairs
from bellwether.readers.reading_options import Choices
from bellwether.readers.states.matrices import matrix_state
from bellwether.readers.states.sdk_objects import (
    circuit_name,
    qiskit_state,
    refuse_foreign_circuit,
    with_plain_fields,
)


def build_request(states: Any, choices: Choices, options: Mapping[str, Any]) -> dict[str, Any]:
    """`states` is one state, a list or dictionary of them, a whole request, or a file's path."""
    choices = choices.with_lists()
    if isinstance(states, os.PathLike) or (
        isinstance(states, str) and re.fullmatch(r"[^;\n]+\.\w+", states)
    ):
        states = request_in(states, choices)
    if isinstance(states, Mapping) and "states" in states:
        options, states = {**states, **options}, states["states"]
    if hasattr(options.get("backend"), "run"):
        raise InputError.at(
            "backend",
            "an object cannot go to a server; pass it to bellwether.detect, or have the operator "
            "name it in BELLWETHER_BACKENDS",
        )
    specs = []
    for index, (label, state) in enumerate(_labelled(states)):
        try:
            specs.append(_spec(state) | ({} if label is None else {"label": str(label)}))
        except InputError as error:
            raise InputError.at(f"states[{index}]", str(error)) from None
    if (couplers := as_couplers(options.get("coupling_map"))) is not None:
        options = {**options, "coupling_map": couplers}
    if "run_options" in options:
        raise InputError.at(
            "run_options",
            "they cannot go to a server; pass them to bellwether.detect, or have the operator's "
            "function return them beside the backend",
        )
    return {**with_plain_fields(options), "states": with_pairs(specs, choices)}


def as_couplers(given: Any) -> Any:
    """From Qiskit's `CouplingMap`, a graph's edges or any pairs."""
    if given is None or isinstance(given, str) or not isinstance(given, Iterable):
        return given
    return [list(pair) if isinstance(pair, Iterable) else pair for pair in given]


def _labelled(states: Any) -> list[tuple[Any, Any]]:
    if isinstance(states, Mapping):
        return [(None, states)] if "kind" in states else list(states.items())
    refuse_foreign_circuit(states)  # some are sequences
    if isinstance(states, np.ndarray):
        is_batch = states.ndim == 3 or (states.ndim == 2 and len(states) != 4 == states.shape[1])
    else:
        is_batch = (
            isinstance(states, Sequence) and not isinstance(states, str) and not _is_numbers(states)
        )
    batch = list(states) if is_batch else [states]
    names = [circuit_name(state) for state in batch]
    uses = Counter([*names, *(str(s.get("label")) for s in batch if isinstance(s, Mapping))])
    return [(name if uses[name] == 1 else None, s) for name, s in zip(names, batch, strict=True)]


def _is_numbers(values: Sequence[Any]) -> bool:
    """Whether a plain list is itself one vector or matrix. A list of arrays is a batch."""
    rows = values if all(isinstance(row, list | tuple) for row in values) else [values]
    return len(values) == 4 and all(
        isinstance(x, int | float | complex) for row in rows for x in row
    )


def _spec(state: Any) -> dict[str, Any]:
    if isinstance(state, Mapping):
        return with_plain_fields(state)
    if isinstance(state, str):
        return {"kind": "circuit", "qasm": state}
    refuse_foreign_circuit(state)
    if "qiskit" in sys.modules and (spec := qiskit_state(state)):
        return spec
    return matrix_state(state.full() if hasattr(state, "full") else state)  # QuTiP's Qobj has full
