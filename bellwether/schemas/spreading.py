"""Fields that a request gives once for all its states, and the states that a sweep makes."""

import math
from itertools import product
from typing import Any

from pydantic import Field

from bellwether import limits
from bellwether.errors import InputError
from bellwether.schemas.fields import Strict, validate
from bellwether.schemas.questions import Cut, Herald, Parameters, Sweep

_OF_CIRCUITS = ("herald", "parameters", "sweep")


class ForAllStates(Strict):
    """A state's own value goes before the request's."""

    cut: Cut | None = None
    any_phase: bool | None = Field(
        None, description="Whether a GHZ target's phase is learnt first."
    )
    herald: Herald | None = None
    parameters: Parameters | None = None
    sweep: Sweep | None = None


def spread(document: Any) -> Any:
    """The same request with those fields in its states. Other faults are left to validation."""
    if not isinstance(document, dict) or not isinstance(states := document.get("states"), list):
        return document
    given = {name: document.get(name) for name in ForAllStates.model_fields}
    fields = validate(ForAllStates, given).model_dump(exclude_none=True)
    if not fields or not all(isinstance(state, dict) for state in states):
        return document
    circuits = sum(state.get("kind") == "circuit" for state in states)
    for name in (name for name in _OF_CIRCUITS if name in fields and not circuits):
        raise InputError.at(name, "it is for circuits, and the request has none")
    sweep = fields.pop("sweep", {})
    if circuits * math.prod(map(len, sweep.values())) > limits.STATES:
        raise InputError.at("sweep", f"it makes more than {limits.STATES:,} states")
    if len(fields.get("parameters", ())) * len(states) * math.prod(map(len, sweep.values())) > (
        limits.REQUEST_OPERATIONS
    ):
        raise InputError.at("parameters", "they are too many for so many states")
    made: list[dict[str, Any]] = []
    for index, state in enumerate(states):
        is_circuit = state.get("kind") == "circuit"
        shared = {k: value for k, value in fields.items() if is_circuit or k not in _OF_CIRCUITS}
        if state.get("kind") == "ghz" and state.get("size") == 2 and len(states) > 1:
            shared.pop("any_phase", None)  # the first rung of a ladder of sizes is a plain pair
        filled = state | {name: value for name, value in shared.items() if state.get(name) is None}
        name = state.get("label") or (f"state {index + 1}" if circuits > 1 else "")
        made += _swept(filled, name, sweep) if is_circuit and sweep else [filled]
    return {name: value for name, value in document.items() if name not in given} | {"states": made}


def _swept(state: dict[str, Any], name: Any, sweep: dict[str, list[float]]) -> list[dict[str, Any]]:
    """With several inputs, every combination. A value that is given twice gives one state."""
    if not isinstance(name, str) or not isinstance(fixed := state.get("parameters") or {}, dict):
        return [state]
    names = [_distinct_names(key, values) for key, values in sweep.items()]
    states = []
    for values in product(*names):
        point = " ".join(some[value] for some, value in zip(names, values, strict=True))
        label = f"{name[: max(limits.LABEL_LENGTH - len(point) - 1, 0)]} {point}".strip()
        parameters = fixed | dict(zip(sweep, values, strict=True))
        states.append(state | {"label": label, "parameters": parameters})
    return states


def _distinct_names(key: str, values: list[float]) -> dict[float, str]:
    for digits in (4, 8, 17):
        names = {value: f"{key}={value:.{digits}g}" for value in values}
        if len(set(names.values())) == len(names):
            break
    return names
