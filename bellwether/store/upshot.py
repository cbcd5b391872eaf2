"""What a stored detection's states come to. It is worked out once for each revision."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import orjson
from pydantic import TypeAdapter

from bellwether.reporting.answer import answer
from bellwether.reporting.claims import Terms
from bellwether.reporting.couplers import connected_qubits
from bellwether.schemas.results import DetectionSummary, StateResult

_STATES = TypeAdapter(list[StateResult])
_BULKY: dict[str, Any] = {"counts": {}, "s_values": {}, "density_matrix": None}


def upshot(summary: dict[str, Any], revision: int, results: Callable[[], str]) -> dict[str, Any]:
    """`results` gives the states as JSON, with commas between."""
    if not (known := _known(summary["id"], revision)):
        known |= _worked_out(summary, results())
    return known


@lru_cache(maxsize=20_000)
def _known(detection_id: str, revision: int) -> dict[str, Any]:
    return {}


def _worked_out(summary: dict[str, Any], results: str) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(("answer", "missed", "connected"))
    try:
        stored = orjson.loads(f"[{results}]")
        states = _STATES.validate_python([state | _BULKY for state in stored])
        terms = Terms.of(DetectionSummary.model_validate(summary))
    except (ValueError, TypeError):  # a damaged detection must not take the list down
        return found
    if summary["policy"] == "graph":
        found["connected"] = connected_qubits(stored)
    if terms.bar is not None:
        found["missed"] = sum(state.meets is False for state in states)
    return found | {"answer": answer(states, terms).model_dump()}
