"""Telling from its content what a file is, and turning it into a request."""

import os
import re
import warnings
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path, PurePath
from typing import Any, Literal, NamedTuple

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.qasm import read_qasm
from bellwether.readers import counts, matrices
from bellwether.readers.documents import parse_json, parse_yaml, without_title
from bellwether.readers.qiskit_objects import QPY_MAGIC, read_qpy
from bellwether.readers.spelling import tidy
from bellwether.readers.state_tables import read_state_table
from bellwether.readers.text import decode

_FLAGS = re.MULTILINE | re.IGNORECASE
_QASM_START = re.compile(
    r"^[^\S\n]*(openqasm\s+\d|include\s+[\"']|qreg\s|qubit(\s*\[|\s+\w+\s*;))", _FLAGS
)
_QASM_VERSION = re.compile(r"^[^\S\n]*openqasm\s+[\d.]+\s*;", _FLAGS)
_JSON_START = re.compile(r"^[^\S\n]*(\{|\[\s*\{)", re.MULTILINE)
_YAML_START = re.compile(r"^(---|-\s+[\"'\w{]|[^\S\n]{0,8}[\"']?\w+[\"']? *:(\s|$))", re.MULTILINE)
_YAML_CONTENT = re.compile(r"^[ -]{0,40}(states|kind|counts|real|XX) *:", _FLAGS)
_SNIFFED = 20_000


class Choices(NamedTuple):
    """What the user said beside the file."""

    qubits: Sequence[int] | None = None
    all_pairs: bool = False
    encoding: str | None = None
    logical_qubits: Sequence[int] | None = None


class Reading(NamedTuple):
    route: Literal["/detections", "/analyses"]
    request: dict[str, Any]
    notes: list[str]


def read_paths(paths: Sequence[Path], choices: Choices) -> Reading:
    """Several files as one request. States keep the order of the files."""
    stems = [path.stem for path in paths]
    readings = []
    for path in paths:
        label = path.stem if stems.count(path.stem) == 1 else str(path)
        try:
            with path.open("rb") as stream:
                data = stream.read(limits.BODY_BYTES + 1)
            readings.append(read_file(data, path.name, choices, label, own=True))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}", error.faults) from None
    return _merged(paths, readings)


def request_in(path: str | os.PathLike[str], choices: Choices) -> dict[str, Any]:
    """For callers in Python, who hear of any guess through a warning."""
    reading = read_paths([Path(path)], choices)
    for note in reading.notes:
        warnings.warn(note, stacklevel=4)
    return reading.request


def _merged(paths: Sequence[Path], readings: list[Reading]) -> Reading:
    if len({reading.route for reading in readings}) > 1:
        raise InputError("recorded counts and states to measure cannot be mixed in one call")
    request: dict[str, Any] = {"states": []}
    notes = []
    for path, reading in zip(paths, readings, strict=True):
        notes += [f"{path}: {note}" for note in reading.notes]
        for field, value in reading.request.items():
            if field == "states":
                request["states"] += value
            elif request.setdefault(field, value) != value and field != "name":
                raise InputError(f"{path}: its {field} differs from an earlier file's")
    return Reading(readings[0].route, request, notes)


def read_file(
    data: bytes, name: str, choices: Choices, label: str | None = None, *, own: bool = False
) -> Reading:
    """Only the caller's `own` files may be QPY, since Qiskit's reader of it keeps to no limits."""
    if len(data) > limits.BODY_BYTES:
        raise TooLargeError(f"the file is larger than {limits.BODY_BYTES // 2**20} MiB")
    notes: list[str] = []
    label = (label or PurePath(name).stem)[-limits.LABEL_LENGTH + 12 :] or "state"
    if data.startswith(matrices.NPY_MAGIC):
        document: Any = [matrices.matrix_state(matrices.read_npy(data))]
    elif data.startswith(QPY_MAGIC) and b"\0" in data[:20]:
        if not own:
            raise InputError(
                "a server reads no QPY; give it to `bellwether detect`, which can send it on"
            )
        document = read_qpy(data, label)
    else:
        text = decode(data, notes, choices.encoding)
        document = _document(text, PurePath(name).suffix.lower(), notes)
    is_analysis = counts.holds_counts(document)
    request = tidy(counts.as_analysis(document, notes)) if is_analysis else _as_request(document)
    states = request.get("states") if isinstance(request, dict) else None
    if not isinstance(states, list) or not all(isinstance(state, dict) for state in states):
        raise InputError("the file needs 'states': a list with one object for each state")
    if len(states) == 1 and not states[0].get("label") and states[0].get("kind") != "coupler":
        states[0]["label"] = label
    request["states"] = with_pairs(states, choices)
    return Reading("/analyses" if is_analysis else "/detections", request, notes)


def _document(text: str, suffix: str, notes: list[str]) -> Any:
    start = text[:_SNIFFED]
    if not text.strip():
        raise InputError("the file is empty")
    if suffix in (".qasm", ".qasm2", ".qasm3"):
        return _circuit(text)
    printed_dict = start.lstrip().startswith("{'")  # as Python prints it, which is valid YAML
    if (
        suffix in (".yaml", ".yml")
        or printed_dict
        or (suffix != ".json" and _YAML_CONTENT.search(start))
    ):
        return tidy(parse_yaml(_yaml_body(text)))
    if suffix == ".json" or start.lstrip().startswith("{") or _JSON_START.match(start.lstrip()):
        opens_at_once = start.lstrip().startswith(("{", "["))
        return _tidy_json(parse_json(text if opens_at_once else without_title(text, _JSON_START)))
    if table := counts.read_count_table(text, notes) or read_state_table(text):
        return table
    if _QASM_START.search(start):
        return _circuit(text)
    if (rows := matrices.read_printed(text)) is not None:
        return [matrices.matrix_state(rows)]
    raise InputError(
        "this is not a request (JSON or YAML), a circuit (OpenQASM), a 4x4 matrix, or a table "
        "whose header names states (label, p1 to p4) or counts (basis, outcome, count)"
    )


def _yaml_body(text: str) -> str:
    return text if text.lstrip().startswith(("{", "[")) else without_title(text, _YAML_START)


def _tidy_json(document: Any) -> Any:
    if isinstance(document, list) and not any(isinstance(entry, dict) for entry in document):
        return document
    return tidy(document)


def _circuit(text: str) -> list[dict[str, Any]]:
    """A title may stand above the version line, but code there must not be dropped unseen."""
    version = _QASM_VERSION.search(text[:_SNIFFED])
    if version and not re.search(r";|/\*", re.sub(r"//.*", "", text[: version.start()])):
        text = without_title(text, _QASM_VERSION)
    read_qasm(text)  # so that a refusal names the file as well as the line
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
                program = read_qasm(qasm)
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
