"""A detection's states as they were stored, by this release or an earlier one."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.request import BACKEND_RULES
from bellwether.schemas.states import STATE_ADAPTER, StateSpec

_UNMEASURED = {"kind": "statevector", "real": [1, 0, 0, 0]}  # it only holds the place
_MISREAD = (
    "the release that began this detection read the circuit differently, so its counts and any "
    "verdict may be of another state than you meant; start a new detection"
)


def stored_states(
    specs: Sequence[dict[str, Any]], backend_rules: int
) -> tuple[list[StateSpec], dict[int, str]]:
    """And those that must get no more shots, which would be of another state than the earlier."""
    if backend_rules >= BACKEND_RULES:
        return [STATE_ADAPTER.validate_python(spec) for spec in specs], {}
    states, misread = [], {}
    for index, spec in enumerate(specs):
        if (state := _read_alike(spec)) is None:
            misread[index] = _MISREAD
            state = STATE_ADAPTER.validate_python(_UNMEASURED | {"label": spec["label"]})
        states.append(state)
    return states, misread


def _read_alike(spec: dict[str, Any]) -> StateSpec | None:
    try:
        state = STATE_ADAPTER.validate_python(spec)
    except ValidationError:
        return None
    notices = state.program.notices_for(state.qubits or ()) if isinstance(state, Circuit) else []
    return None if any(notice.changed for notice in notices) else state
