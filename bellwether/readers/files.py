"""Telling from its content what a file is, and turning it into a request."""

import os
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from bellwether import limits
from bellwether.errors import InputError
from bellwether.qasm import read_qasm
from bellwether.readers.counts.recordings import Recordings, merge
from bellwether.readers.formats import archives, expansion
from bellwether.readers.formats.documents import parse_json, without_title
from bellwether.readers.formats.sources import SNIFFED, File, Source, load_files, opened
from bellwether.readers.formats.text import decode
from bellwether.readers.reading_options import Choices
from bellwether.readers.states import matrices
from bellwether.readers.states.matlab_variables import read_matrices
from bellwether.readers.states.sdk_objects import NO_QPY, read_qpy, refuse_foreign_circuit
from bellwether.readers.states.spelling import tidy
from bellwether.readers.states.state_tables import read_state_table

_QASM_VERSION = re.compile(r"^[^\S\n]*openqasm\s+[\d.]+\s*;", re.MULTILINE | re.IGNORECASE)
_NO_STATES = (
    "no counts by basis (XZ) or projector (HH) were found, and a request needs 'states': a list "
    "with one object for each state"
)


class UnknownFormatError(InputError):
    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "this is not a request (JSON or YAML), a circuit (OpenQASM), a 4x4 matrix, a table "
            "of states (label, p1 to p4), or counts beside their projectors (HH) or bases (XZ)"
        )


class HoldsStatesError(InputError):
    """No layout could help."""


class Reading(NamedTuple):
    route: Literal["/detections", "/analyses"]
    request: dict[str, Any]
    notes: list[str]


def read_paths(paths: Sequence[Path], choices: Choices) -> Reading:
    """Several files as one request. States keep the order of the files."""
    return _read(load_files(paths), choices, own=True)


def request_in(path: str | os.PathLike[str], choices: Choices) -> dict[str, Any]:
    """For callers in Python, who hear of any guess through a warning."""
    reading = read_paths([Path(path)], choices)
    if reading.route != "/detections":
        raise InputError(f"{path} holds counts, and no states; use `analyze`")
    for note in reading.notes:
        warnings.warn(note, stacklevel=4)
    return reading.request


def read_file(
    data: bytes, name: str, choices: Choices, label: str | None = None, *, own: bool = False
) -> Reading:
    """Only the caller's `own` files may be QPY, since Qiskit's reader of it keeps to no limits."""
    return _read([File(name, data, label)], choices, own=own)


def read_counts_body(data: bytes, choices: Choices) -> Reading:
    with expansion.one_file():
        return counts_in(Recordings(body_sources(data, choices), choices))


def body_sources(data: bytes, choices: Choices) -> list[Source]:
    """A body that is a request is taken strictly, and any other as a file of counts."""
    if data.startswith(b"--"):
        raise InputError("send the file itself, as curl's --data-binary does, and not a form")
    if choices.layout or not data.lstrip().startswith((b"{", b"[")):
        return opened(File("", data, "state 1"), choices.encoding)
    notes: list[str] = []
    source = Source.of_document(parse_json(decode(data, notes)))
    source.notes += notes
    return [source]


def _read(files: Sequence[File], choices: Choices, *, own: bool) -> Reading:
    with expansion.one_file(len(files)):
        sources = [source for file in files for source in opened(file, choices.encoding)]
        recordings = Recordings(sources, choices, own=own)
        return _either(recordings, recordings.request(), own=own)


def counts_in(recordings: Recordings, *, own: bool = False) -> Reading:
    """Raises InputError if the files hold anything else."""
    if (counted := recordings.request()) is not None:
        return _either(recordings, counted, own=own)
    for source in recordings.sources:
        if not source.data and source.format == "json" and "states" in _keys(source.document):
            return Reading("/analyses", source.document, recordings.notes)  # for validation
        if (
            source.format == "text"
            and source.file.title
            and not source.member
            and not source.text.strip()
        ):
            raise InputError(f"{source.prefix}the file is empty")
    try:
        states = _either(recordings, None, own=own).request["states"]
    except InputError:
        states = []
    variables = sum(len(s.variables) for s in recordings.sources if states and s.format == "mat")
    if len(states) >= max(variables, 1) and all(map(_is_a_state, states)):
        raise HoldsStatesError(
            "these are states to measure, and no counts; use `bellwether detect`"
        )
    prefix = recordings.sources[0].prefix if len(recordings.sources) == 1 else ""
    raise UnknownFormatError(
        f"{prefix}no counts were found beside labels that say what was measured, such as a "
        "projector (HH), or a basis and an outcome (XZ, 01). A layout can say so (option layout)"
    )


def _keys(document: Any) -> Any:
    return document.keys() if isinstance(document, dict) else ()


def _is_a_state(state: dict[str, Any]) -> bool:
    """A bare array of small counts reads as a matrix too."""
    with suppress(TypeError, ValueError, LookupError):
        values = np.array(state["real"], dtype=float) + 1j * np.array(state.get("imag", 0), float)
        return bool(abs((np.trace if values.ndim == 2 else np.linalg.norm)(values) - 1) < 0.2)
    return "kind" in state


def _either(recordings: Recordings, counted: dict[str, Any] | None, *, own: bool) -> Reading:
    """A member that is nothing of ours is passed over. One that is, and is faulty, is not."""
    by_source, passed_over, notes = {}, [], recordings.notes
    for source in recordings.unused:
        try:
            with source.named():
                known = len(source.notes)
                by_source[source] = _states(source, own=own and not source.member)
                notes += [source.prefix + note for note in source.notes[known:]]
        except UnknownFormatError:
            if not source.member:
                raise
            passed_over += [source.member] * bool(source.data.strip())
    if counted and by_source:
        raise InputError("recorded counts and states to measure cannot be mixed in one call")
    if not counted and not by_source:
        title = recordings.sources[0].file.title if recordings.sources else ""
        raise UnknownFormatError(f"{title}: " * bool(title) + str(UnknownFormatError()))
    if passed_over:
        notes.append(f"Nothing to read was found in {', '.join(passed_over)[:200]}.")
    if counted:
        return Reading("/analyses", counted, notes)
    request: dict[str, Any] = {"states": []}
    for source, found in by_source.items():
        states, is_alone = found["states"], sum(s.file is source.file for s in by_source) == 1
        if len(states) == 1 and not states[0].get("label") and states[0].get("kind") != "coupler":
            states[0]["label"] = (
                source.file.stem if is_alone else source.member[-limits.LABEL_LENGTH + 12 :]
            )
        with source.named():
            found["states"] = with_pairs(states, recordings.choices)
        merge(request, found, source.prefix)
    return Reading("/detections", request, notes)


def _states(source: Source, *, own: bool) -> dict[str, Any]:
    request = _as_request(_document(source, own=own))
    states = request.get("states") if isinstance(request, dict) else None
    if not isinstance(states, list) or not all(isinstance(state, dict) for state in states):
        raise UnknownFormatError(_NO_STATES)
    return dict(request)


def _document(source: Source, *, own: bool) -> Any:
    match source.format:
        case "qpy" if not own:
            raise InputError(NO_QPY)
        case "qpy":
            return read_qpy(source.data, source.file.stem)
        case "qasm":
            return _circuit(source.text)
        case "npy":
            return [matrices.matrix_state(matrices.read_npy(source.data))]
        case "npz":
            arrays = archives.members(source.data)
            return [
                matrices.matrix_state(matrices.read_npy(data))
                | {"label": name * (len(arrays) > 1) or None}
                for name, data in arrays.items()
            ]
        case "mat":
            return read_matrices(source.variables, source.notes)
        case "json" | "yaml":
            refuse_foreign_circuit(document := source.document)
            is_array = isinstance(document, list) and not any(isinstance(x, dict) for x in document)
            return document if is_array else tidy(document)
        case "text" if not source.text.strip():
            raise UnknownFormatError("the file is empty")
        case "text" if table := read_state_table(source.text):
            return table
        case "text" if (rows := matrices.read_printed(source.text)) is not None:
            return [matrices.matrix_state(rows)]
    raise UnknownFormatError


def _circuit(text: str) -> list[dict[str, Any]]:
    """A title may stand above the version line, but code there must not be dropped unseen."""
    version = _QASM_VERSION.search(text[:SNIFFED])
    if version and not re.search(r";|/\*", re.sub(r"//.*", "", text[: version.start()])):
        text = without_title(text, _QASM_VERSION)
    read_qasm(text, None)  # so that a refusal names the file as well as the line
    return [{"kind": "circuit", "qasm": text}]


def _as_request(document: Any) -> Any:
    if isinstance(document, list):
        is_states = all(isinstance(entry, dict) for entry in document)
        return {"states": document if is_states else [matrices.matrix_state(document)]}
    if isinstance(document, dict) and "states" not in document:
        if "kind" in document:
            return {"states": [document]}
        if isinstance(rows := document.get("real"), list) and rows:
            kind = "density_matrix" if isinstance(rows[0], list) else "statevector"
            return {"states": [{"kind": kind} | document]}
    return document


def with_pairs(states: list[dict[str, Any]], choices: Choices) -> list[dict[str, Any]]:
    """A circuit that names no pair gets the user's pair, or becomes one state for each pair."""
    if choices.all_pairs and choices.logical_qubits:
        raise InputError("ask for all pairs or for one pair of logical qubits, and not for both")
    paired: list[dict[str, Any]] = []
    work = 0
    for index, state in enumerate(states):
        pairs: list[Sequence[int]] = []
        is_paired = state.get("qubits") or state.get("logical_qubits")
        if state.get("kind") == "circuit" and not is_paired:
            if choices.all_pairs and isinstance(qasm := state.get("qasm"), str):
                program = read_qasm(qasm, None)
                pairs += combinations(program.active, 2)
                work += max(len(pairs), 1) * program.work
            else:
                named = {"qubits": choices.qubits, "logical_qubits": choices.logical_qubits}
                state = state | {field: list(pair) for field, pair in named.items() if pair}
        if work > limits.REQUEST_OPERATIONS:
            raise InputError("all pairs of these circuits are too much for one request; name pairs")
        label = state.get("label") or f"state {index + 1}"
        paired += [state | {"qubits": [a, b], "label": f"{label} {a}-{b}"} for a, b in pairs] or [
            state
        ]
    return paired
