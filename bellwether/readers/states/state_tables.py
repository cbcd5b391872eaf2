"""A CSV with one state a row."""

from typing import Any

from bellwether.errors import InputError
from bellwether.readers.formats.tables import find_table, on_line
from bellwether.readers.states.spelling import bell_name, tidy

_WEIGHTS = ("p1", "p2", "p3", "p4")
_SYNONYMS = {
    **dict(zip(("phi+", "psi+", "psi-", "phi-"), _WEIGHTS, strict=True)),
    **dict(zip(("phi_plus", "psi_plus", "psi_minus", "phi_minus"), _WEIGHTS, strict=True)),
    **{f"p_{n}": f"p{n}" for n in "1234"},
    "name": "label",
    "state": "label",
    "type": "kind",
}
_KIND_BY_FIELD = {
    "probabilities": "bell_diagonal",
    "r": "damped_bell",
    "w": "depolarized_bell",
    "qasm": "circuit",
    "qubits": "coupler",
}


def _column(name: str) -> str:
    return _SYNONYMS.get(name) or _SYNONYMS.get(bell_name(name.replace("_", ""))) or name


def _is_header(columns: set[str]) -> bool:
    known = columns & {*_WEIGHTS, *_KIND_BY_FIELD, "kind", "bell", "label"}
    return len(known) >= 2 and 2 * len(known) >= len(columns - {""})


def read_state_table(text: str) -> list[dict[str, Any]] | None:
    """The states, or None if the text holds no such table."""
    if (table := find_table(text, _column, _is_header)) is None:
        return None
    states = []
    for line, cells in table.rows:
        with on_line(line):
            states.append(tidy(_state({column: cell for column, cell in cells.items() if cell})))
    return states


def _state(fields: dict[str, Any]) -> dict[str, Any]:
    if fields.keys() & set(_WEIGHTS):
        if absent := [weight for weight in _WEIGHTS if weight not in fields]:
            raise InputError(f"{absent[0]} is empty; give all four probabilities")
        fields["probabilities"] = [fields.pop(weight) for weight in _WEIGHTS]
    implied = next((kind for field, kind in _KIND_BY_FIELD.items() if field in fields), None)
    return {"kind": implied} | fields if implied else fields
