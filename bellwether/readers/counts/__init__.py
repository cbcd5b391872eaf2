"""Recorded counts, in the layouts that labs and their software write."""

from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts import exports, kwiat, labels, nested, oscillations
from bellwether.readers.counts.states import by_basis, events, projection
from bellwether.readers.counts.table import read_table
from bellwether.readers.formats.text import keyword
from bellwether.readers.reading_options import Choices
from bellwether.schemas.analysis import DATA_FIELDS

_NO_CHOICES = Choices()
_DATA = {*DATA_FIELDS}
_OPTIONS = {
    "name",
    "delta",
    "tolerance",
    "qubits",
    "all_pairs",
    "target",
    "observable",
    "cut",
    "herald",
}


def read_count_table(
    text: str, notes: list[str], choices: Choices = _NO_CHOICES
) -> dict[str, Any] | None:
    """An analysis request, or None if the text holds no table of counts."""
    states = (
        exports.read_csv(text, notes)
        or kwiat.read_text(text, choices, notes)
        or oscillations.read_text(text, choices, notes)
        or read_table(text, choices, notes)
    )
    return {"states": states} if states else None


def _fields(node: Any) -> dict[str, Any]:
    return (
        {keyword(str(key)): value for key, value in node.items()} if isinstance(node, dict) else {}
    )


def _as_request(document: Any) -> dict[str, Any] | None:
    """The document, if it is written as an analysis request or as the states of one."""
    fields = _fields(document)
    if isinstance(document, list):
        fields = {"states": document}
    elif "states" not in fields and fields.keys() <= {"label", *_DATA, *_OPTIONS}:
        state = {key: fields.pop(key) for key in fields.keys() - _OPTIONS}
        fields["states"] = [state]
    first = (
        _fields(states[0]) if isinstance(states := fields.get("states"), list) and states else {}
    )
    if not first.keys() & _DATA or first.keys() & {"verdict", "basis", "metadata", "setting"}:
        return None
    is_plain = isinstance(first.get("counts", {}), dict) and not first.keys() - {
        "label",
        *_DATA,
        *_OPTIONS,
    }
    return fields if is_plain or "states" in _fields(document) else None


def holds_counts(document: Any) -> bool:
    """Only the first release's programs call it."""
    return find_counts(document, [], _NO_CHOICES) is not None


def find_counts(document: Any, notes: list[str], choices: Choices) -> dict[str, Any] | None:
    """An analysis request, or None if the document holds no counts."""
    if (request := _as_request(document)) is not None:
        for index, state in enumerate(request["states"]):
            try:
                herald = _fields(state).get("herald") or choices.herald or request.get("herald")
                request["states"][index] = _normalised(
                    state, choices._replace(herald=herald), notes
                )
            except InputError as error:
                raise InputError.at(f"states[{index}].counts", str(error)) from None
        return request
    fields = _fields(document)
    first = fields.get("states", document)
    if "kind" in fields or (
        isinstance(first, list)
        and first
        and "kind" in _fields(first[0])
        and "verdict" not in first[0]
    ):
        return None
    if exports.is_json(document):
        return {"states": exports.read_json(document, notes)}
    if kwiat.is_json(document):
        return {"states": kwiat.read_json(document, choices, notes)}
    states = nested.find_states(document, choices, notes)
    return {"states": states} if states else None


def _normalised(state: Any, choices: Choices, notes: list[str]) -> Any:
    """What is not understood is left for validation."""
    if found := oscillations.read_node(state, choices, notes):
        return found
    key = next((key for key in _fields(state) and state if keyword(str(key)) == "counts"), None)
    if key is None or not isinstance(counts := state[key], dict) or not counts:
        return state
    rest = {name: value for name, value in state.items() if name != key}
    if all(isinstance(row, dict | list) for row in counts.values()):
        rows = ((str(name), nested.by_outcome(row)) for name, row in counts.items())
        return rest | {"counts": by_basis(rows, choices, notes)}
    if not all(sides := [labels.letters(str(name)) for name in counts]):
        nested.find_states(counts, choices, notes)  # it names the usual mistakes
        wrong = next(str(name) for name in counts if not labels.letters(str(name)))
        raise InputError(f"{wrong[:20]!r} is not a projector; use two of H, V, D, A, R, L, + and -")
    if len(set(sides)) < len(sides):
        raise InputError("a projector is listed twice")
    pairs = zip(filter(None, sides), counts.values(), strict=True)
    return rest | {"projections": [projection(pair, events(n, choices)) for pair, n in pairs]}


def as_analysis(document: Any, notes: list[str]) -> Any:
    """The request that a document stands for. What is not understood is left for validation."""
    return find_counts(document, notes, _NO_CHOICES) or document
