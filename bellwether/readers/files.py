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
from bellwether.readers import counts
from bellwether.readers.counts import oscillations
from bellwether.readers.formats import archives, expansion, matlab
from bellwether.readers.formats.documents import parse_json, parse_yaml, without_title
from bellwether.readers.formats.npy import NPY_MAGIC
from bellwether.readers.formats.text import decode
from bellwether.readers.matlab_variables import read_variables
from bellwether.readers.reading_options import Choices
from bellwether.readers.states import matrices
from bellwether.readers.states.sdk_objects import QPY_MAGIC, read_qpy, refuse_foreign_circuit
from bellwether.readers.states.spelling import tidy
from bellwether.readers.states.state_tables import read_state_table
from bellwether.schemas.analysis import DATA_FIELDS

_FLAGS = re.MULTILINE | re.IGNORECASE
_QASM_START = re.compile(
    r"^[^\S\n]*(openqasm\s+\d|include\s+[\"']|qreg\s|qubit(\s*\[|\s+\w+\s*;))", _FLAGS
)
_QASM_VERSION = re.compile(r"^[^\S\n]*openqasm\s+[\d.]+\s*;", _FLAGS)
_JSON_START = re.compile(r"^[^\S\n]*(\{|\[\s*\{)", re.MULTILINE)
_YAML_START = re.compile(r"^(---|-\s+[\"'\w{]|[^\S\n]{0,8}[\"']?\w+[\"']? *:(\s|$))", re.MULTILINE)
_YAML_CONTENT = re.compile(
    r"^[ -]{0,40}(states|kind|counts|projections|expectations|populations|parities|real|XX|HH) *:",
    _FLAGS,
)
_SNIFFED = 20_000


class UnknownFormatError(InputError):
    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "this is not a request (JSON or YAML), a circuit (OpenQASM), a 4x4 matrix, a table "
            "of states (label, p1 to p4), or counts beside their projectors (HH) or bases (XZ)"
        )


class Reading(NamedTuple):
    route: Literal["/detections", "/analyses"]
    request: dict[str, Any]
    notes: list[str]


def read_paths(paths: Sequence[Path], choices: Choices) -> Reading:
    """Several files as one request. States keep the order of the files."""
    stems = [path.stem for path in paths]
    names, readings = _short_names(paths), []
    for path, name in zip(paths, names, strict=True):
        label = path.stem if stems.count(path.stem) == 1 else str(name)
        try:
            with path.open("rb") as stream:
                data = stream.read(limits.BODY_BYTES + 1)
            readings.append(read_file(data, path.name, choices, label, own=True))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}", error.faults) from None
    return _merged(names, readings)


def _short_names(paths: Sequence[Path]) -> list[Path]:
    """With no more of their folders than tells them apart, since results get passed on."""
    for depth in range(1, max(len(path.parts) for path in paths)):
        if len({*(names := [Path(*path.parts[-depth:]) for path in paths])}) == len({*paths}):
            return names
    return list(paths)


def request_in(path: str | os.PathLike[str], choices: Choices) -> dict[str, Any]:
    """For callers in Python, who hear of any guess through a warning."""
    reading = read_paths([Path(path)], choices)
    if reading.route != "/detections":
        raise InputError(f"{path} holds counts, and no states; use `analyze`")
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
    request["states"] = oscillations.joined(request["states"])
    return Reading(readings[0].route, request, notes)


@expansion.one_file()
def read_file(
    data: bytes, name: str, choices: Choices, label: str | None = None, *, own: bool = False
) -> Reading:
    """Only the caller's `own` files may be QPY, since Qiskit's reader of it keeps to no limits."""
    if len(data) > limits.BODY_BYTES:
        raise TooLargeError(f"the file is larger than {limits.BODY_BYTES // 2**20} MiB")
    label = (label or PurePath(name).stem)[-limits.LABEL_LENGTH + 12 :] or "state"
    if data.startswith(archives.GZIP_MAGIC):
        data, name = archives.inflated(data), PurePath(name).stem
    if data.startswith(archives.ZIP_MAGIC):
        return _read_members(archives.members(data), choices, label)
    if data.startswith(QPY_MAGIC) and b"\0" in data[:20]:
        if not own:
            raise InputError(
                "a server reads no QPY; use the command line or Python, which convert it"
            )
        return _reading(read_qpy(data, label), choices, label, [])
    return _read_plain(data, name, choices, label)


@expansion.one_file()
def read_counts_body(data: bytes, choices: Choices) -> Reading:
    """A body that is a request is taken strictly, and any other as a file of counts."""
    if data.startswith(b"--"):
        raise InputError("send the file itself, as curl's --data-binary does, and not a form")
    if data.lstrip().startswith((b"{", b"[")):
        notes: list[str] = []
        document = parse_json(decode(data, notes))
        if not isinstance(
            request := counts.find_counts(document, notes, choices) or document, dict
        ):
            raise InputError("the request must be a JSON object, or hold counts")
        return Reading("/analyses", request, notes)
    if (reading := read_file(data, "", choices, "state 1")).route != "/analyses":
        raise InputError("the body holds states, and no counts; POST those to /detections")
    return reading


def _read_plain(data: bytes, name: str, choices: Choices, label: str) -> Reading:
    notes: list[str] = []
    if data.startswith(NPY_MAGIC):
        document: Any = [matrices.matrix_state(matrices.read_npy(data))]
    elif data.startswith(matlab.MAT_MAGIC) and b"\0" in data[:200]:
        document = read_variables(matlab.read_mat(data), choices, notes)
    else:
        text = decode(data, notes, choices.encoding)
        document = _document(text, PurePath(name).suffix.lower(), choices, notes)
    return _reading(document, choices, label, notes)


def _read_members(members: dict[str, bytes], choices: Choices, label: str) -> Reading:
    """A member that is nothing of ours is passed over. One that is, and is faulty, is not."""
    readings, passed_over = {}, []
    for name, data in members.items():
        try:
            if data.startswith((archives.ZIP_MAGIC, archives.GZIP_MAGIC)):  # never two deep
                raise UnknownFormatError
            readings[name] = _read_plain(data, name, choices, name[-limits.LABEL_LENGTH + 12 :])
        except UnknownFormatError:
            passed_over += [name] * bool(data.strip())
        except InputError as error:
            raise InputError(f"{name[:100]}: {error}", error.faults) from None
    if not readings:
        raise UnknownFormatError
    reading = _merged([*map(Path, readings)], [*readings.values()])
    if len(readings) == 1 and (first := reading.request["states"][0]).get("label") in readings:
        first["label"] = label
    if passed_over:
        reading.notes.append(f"Nothing to read was found in {', '.join(passed_over)[:200]}.")
    return reading


def _reading(document: Any, choices: Choices, label: str, notes: list[str]) -> Reading:
    request = _as_request(document)
    states = request.get("states") if isinstance(request, dict) else None
    if not isinstance(states, list) or not all(isinstance(state, dict) for state in states):
        raise UnknownFormatError(
            "no counts by basis (XZ) or projector (HH) were found, and a request needs 'states': "
            "a list with one object for each state"
        )
    if len(states) == 1 and not states[0].get("label") and states[0].get("kind") != "coupler":
        states[0]["label"] = label
    if states and states[0].keys() & {*DATA_FIELDS}:
        return Reading("/analyses", request, notes)
    request["states"] = with_pairs(states, choices)
    return Reading("/detections", request, notes)


def _document(text: str, suffix: str, choices: Choices, notes: list[str]) -> Any:
    start = text[:_SNIFFED]
    if not text.strip():
        raise UnknownFormatError("the file is empty")
    if suffix in (".qasm", ".qasm2", ".qasm3"):
        return _circuit(text)
    printed_dict = start.lstrip().startswith("{'")  # as Python prints it, which is valid YAML
    if (
        suffix in (".yaml", ".yml")
        or printed_dict
        or (suffix != ".json" and _YAML_CONTENT.search(start))
    ):
        return _structured(parse_yaml(_yaml_body(text)), choices, notes)
    opens_at_once = bool(re.match(r'\s*(\{(?!\s*[-{\d])|\[\s*[{"]|\[\s*\[\s*"[A-Za-z])', start))
    if suffix == ".json" or opens_at_once:
        body = text if start.lstrip().startswith(("{", "[")) else without_title(text, _JSON_START)
        return _structured(parse_json(body), choices, notes)
    if _QASM_START.search(start):
        return _circuit(text)
    if re.search(r'(?m)^(\[\s*)?\{\s*"', start):  # below a title or a comment
        body = without_title(text, _JSON_START).rstrip().removesuffix("```")
        return _structured(parse_json(body), choices, notes)
    if table := counts.read_count_table(text, notes, choices) or read_state_table(text):
        return table
    if populations := oscillations.read_populations(text, choices, notes):
        return populations
    if (rows := matrices.read_printed(text)) is not None:
        return [matrices.matrix_state(rows)]
    raise UnknownFormatError


def _structured(document: Any, choices: Choices, notes: list[str]) -> Any:
    refuse_foreign_circuit(document)
    if isinstance(document, list) and not any(isinstance(entry, dict) for entry in document):
        return counts.find_counts(document, notes, choices) or document
    return tidy(counts.find_counts(document, notes, choices) or document)


def _yaml_body(text: str) -> str:
    return text if text.lstrip().startswith(("{", "[")) else without_title(text, _YAML_START)


def _circuit(text: str) -> list[dict[str, Any]]:
    """A title may stand above the version line, but code there must not be dropped unseen."""
    version = _QASM_VERSION.search(text[:_SNIFFED])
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
