"""What a user must know of a request before any shot is taken."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from bellwether.backends.base import Backend
from bellwether.engine.admission.checks import calibration_cost
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import OPTIONAL, Problem
from bellwether.reporting.text import named_states
from bellwether.schemas.fields import delta_notes
from bellwether.schemas.request import DetectionRequest, Options

_MOST_NOTICES = 200


def short_budget_notes(
    request: DetectionRequest, backend: type[Backend[Any]], options: Options, problem: Problem
) -> list[str]:
    if not problem.tolerance:
        return ["At tolerance 0, no budget proves a state on the boundary separable."]
    policy, goal = POLICIES[options.policy], math.log(problem.size * problem.sides / problem.delta)
    affordable = backend.affordable_shots(options, request.states)
    goal, left = max(goal, 1), max(affordable - calibration_cost(problem), 0)
    notes = []
    if (needed := policy.copies_to_clear(problem, goal)) > left:
        notes.append(
            "The budget may not prove a state separable. One on the boundary, such as a product "
            f"state, takes about {_roughly(needed)} shots, and the budget allows {left:,}; it "
            "would stay undecided. Raise the budget or the tolerance if you need that verdict."
        )
    precision = problem.precision
    if precision and (needed := problem.size * policy.copies_to_narrow(precision, goal)) > left:
        notes.append(
            f"The budget may not reach the precision. That takes about {_roughly(needed)} shots, "
            f"and the budget allows {left:,}."
        )
    return notes


def _roughly(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}"


def circuit_notes(request: DetectionRequest) -> list[str]:
    labels: defaultdict[str, list[str]] = defaultdict(list)
    for state in request.states:
        for notice in state.notices():
            labels[notice].append(state.label or "")
    return notes_on_states(labels)


def notes_on_states(labels: Mapping[str, list[str]]) -> list[str]:
    """`labels` go by what is said of them."""
    notes = [f"{named_states(states)}: {notice}." for notice, states in labels.items()]
    if hidden := notes[_MOST_NOTICES:]:
        notes[_MOST_NOTICES:] = [f"There are {len(hidden):,} more such notes on the states."]
    return notes


def option_notes(request: DetectionRequest, policy: str) -> list[str]:
    notes = [
        f"The option {field} has no effect on the policy {policy}."
        for field in OPTIONAL
        if field not in POLICIES[policy].options
        and (
            getattr(request, field) != DetectionRequest.model_fields[field].default
            or any(getattr(state, field, None) for state in request.states)
        )
    ]
    notes += delta_notes(request.delta)
    notes += [
        f"The option {field} has no effect without mitigation 'readout'."
        for field in ("calibration_shots", "preparation_error")
        if getattr(request, field) and request.mitigation == "none"
    ]
    if any(state.kind == "density_matrix" for state in request.states):
        notes.append(
            "A verdict on a given matrix is about that matrix, moved to the nearest state. It says "
            "nothing of the error in the data behind it; to certify those, analyze the counts."
        )
    return notes
