"""What a stored detection's states come to. It is worked out once for each revision."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar

from pydantic import ConfigDict, TypeAdapter

from bellwether.reporting.answer import answer
from bellwether.reporting.claims import Terms
from bellwether.reporting.couplers import connected_qubits
from bellwether.schemas.results import DetectionSummary, StateResult


class _Claims(StateResult):
    """Without the bulky fields, which a large detection would take seconds to parse."""

    model_config = ConfigDict(extra="ignore")
    counts: ClassVar[None] = None  # type: ignore[assignment, misc]
    s_values: ClassVar[None] = None  # type: ignore[assignment, misc]
    density_matrix: ClassVar[None] = None  # type: ignore[misc]


_STATES = TypeAdapter(list[_Claims])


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
        states = _STATES.validate_json(f"[{results}]")
        terms = Terms.of(DetectionSummary.model_validate(summary))
    except ValueError:  # a damaged detection must not take the list down
        return found
    if summary["policy"] == "graph":
        found["connected"] = connected_qubits(map(vars, states))
    if terms.bar is not None:
        found["missed"] = sum(state.meets is False for state in states)
    return found | {"answer": answer(states, terms).model_dump()}
