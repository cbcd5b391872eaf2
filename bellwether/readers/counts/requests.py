"""Documents that are written as our own requests, and so need no layout."""

from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts import nested, oscillations
from bellwether.readers.formats.sources import Source
from bellwether.readers.formats.text import keyword
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.entries import outcome_counts
from bellwether.readers.layouts.model import checked
from bellwether.readers.layouts.parity_scan import SUMS
from bellwether.readers.layouts.reading import read_states
from bellwether.readers.layouts.states import SCALED, by_basis, events, projection
from bellwether.readers.reading_options import Choices
from bellwether.schemas.analysis import DATA_FIELDS, AnalysisRequest

ONE_BASIS = (
    "these counts are of one basis, and one basis proves nothing: a separable state can give any "
    "such counts. Measure at least XX, YY and ZZ, and key them by basis"
)
_DATA = {*DATA_FIELDS}
_OPTIONS = AnalysisRequest.model_fields.keys() - {"states", "calibration", "mitigation", "notes"}
"""The names left out are ones that labs use for other things too."""


def _fields(node: Any) -> dict[str, Any]:
    return (
        {keyword(str(key)): value for key, value in node.items()} if isinstance(node, dict) else {}
    )


def _calibration(node: Any) -> dict[str, Any]:
    """Labs use that name for other things too."""
    given = _fields(node).get("calibration")
    return {"calibration": given} if _fields(given).keys() & {"zeros", "ones"} else {}


def _is_plain(node: Any) -> bool:
    return _fields(node).keys() <= {"label", *_DATA, *_OPTIONS, *_calibration(node)}


def _as_request(document: Any) -> dict[str, Any] | None:
    """The document, if it is written as an analysis request or as the states of one."""
    fields = _fields(document)
    if isinstance(document, list):
        fields = {"states": document}
    elif "states" not in fields and _is_plain(fields):
        state = {key: fields.pop(key) for key in fields.keys() - _OPTIONS}
        fields["states"] = [state]
    first = (
        _fields(states[0]) if isinstance(states := fields.get("states"), list) and states else {}
    )
    if not first.keys() & _DATA or first.keys() & {"verdict", "basis", "metadata", "setting"}:
        return None
    if "settings" in first and not _are_settings(first["settings"]):
        return None
    is_plain = isinstance(first.get("counts", {}), dict) and _is_plain(first)
    return fields if is_plain or "states" in _fields(document) else None


def unused_options(document: Any) -> list[str]:
    """Of a document that is no request: a note on its keys that look like a request's."""
    given = sorted(_fields(document).keys() & _OPTIONS - {"name", "qubits"})
    note = f"It is not written as a request, so its {', '.join(given)} had no effect."
    return [f"{note} Give such options beside the file."] * bool(given)


def _are_settings(given: Any) -> bool:
    return (
        isinstance(given, list) and bool(given) and _fields(given[0]).keys() == {"axes", "counts"}
    )


def holds_states(document: Any) -> bool:
    """Whether it is a request to measure."""
    fields = _fields(document)
    states = fields.get("states", document)
    first = states[0] if isinstance(states, list) and states else None
    return "kind" in fields or ("kind" in _fields(first) and "verdict" not in _fields(first))


def is_request(document: Any) -> bool:
    states = _fields(document).get("states")
    return isinstance(states, list) and all(isinstance(state, dict) for state in states)


def as_request(document: Any, notes: list[str], choices: Choices) -> dict[str, Any] | None:
    """With counts spelt as the API wants them. What is not understood is left for validation."""
    if (request := _as_request(document)) is None:
        return None
    notes += [SCALED] * bool(choices.scale)
    states = []
    for index, state in enumerate(request["states"]):
        try:
            herald = _fields(state).get("herald") or choices.herald or request.get("herald")
            states.append(_normalised(state, choices._replace(herald=herald), notes))
        except InputError as error:
            raise InputError.at(f"states[{index}].counts", str(error)) from None
    return request | {"states": states}


def _normalised(state: Any, choices: Choices, notes: list[str]) -> Any:
    if _fields(_fields(state).get("populations")).keys() & {"size", *SUMS}:
        return _fields(state)
    if parts := oscillations.guess_node(state, choices, notes):
        sources = [Source.of_document(state)]
        read = read_states([(checked(keys), sources) for keys in parts], choices, notes)[0]
        return read | _calibration(state)
    key = next((key for key in _fields(state) and state if keyword(str(key)) == "counts"), None)
    if key is None or not isinstance(counts := state[key], dict) or not counts:
        return state
    rest = {name: value for name, value in state.items() if name != key}
    if all(isinstance(row, dict | list) for row in counts.values()):
        rows = ((str(name), outcome_counts(row)) for name, row in counts.items())
        return rest | {"counts": by_basis(rows, choices, notes)}
    if not all(sides := [labels.letters(str(name)) for name in counts]):
        if nested.is_outcomes(counts):
            raise InputError(ONE_BASIS)
        wrong = next(str(name) for name in counts if not labels.letters(str(name)))
        raise InputError(f"{wrong[:20]!r} is not a projector; use two of H, V, D, A, R, L, + and -")
    if len(set(sides)) < len(sides):
        raise InputError("a projector is listed twice")
    pairs = zip(filter(None, sides), counts.values(), strict=True)
    return rest | {"projections": [projection(pair, events(n, choices)) for pair, n in pairs]}
