"""The options that a request leaves out."""

import math
import secrets
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.backends.base import Backend
from bellwether.engine.admission.checks import (
    LARGEST,
    check_questions,
    check_shot_cap,
    questions_asked,
)
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import QUESTIONS, Apparatus, Problem
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.request import BACKEND_RULES, DetectionRequest, Options
from bellwether.schemas.states import StateSpec
from bellwether.settings import Settings

_CALIBRATION_SHOTS = 100_000
_CALIBRATION_VARIANCE = 15  # at 2% readout error, its box then takes half of a precision
_CALIBRATION_SHARE = 1 / 4  # of the budget, at most
_FIRST_CALIBRATION = 1000  # shots a circuit, where later rounds add what is needed
_LEAST_CALIBRATION = 100  # shots a circuit; fewer would leave no contrast to go by
_ROOM_SHARE = 0.1  # of the room above a threshold: the most that its default tolerance takes


def policy_name(request: DetectionRequest) -> str:
    asked = questions_asked(request, request.states)
    if request.policy != "auto":
        check_questions(request.policy, asked)
        return request.policy
    able = [name for name in POLICIES if asked <= POLICIES[name].questions]
    if not able:
        check_questions("observable" if request.observable else "fidelity", asked)
    return max(able, key=lambda name: POLICIES[name].preference(request.states))


def apparatus_of(backend: type[Backend[Any]]) -> Apparatus:
    return Apparatus(backend.profile.noisy, in_a_lab=backend.profile.kind == "lab")


def unplaced_readout_groups(request: DetectionRequest, backend: type[Backend[Any]]) -> list[int]:
    """Readout groups before placement.

    States of one width land on the same qubits by default, but a circuit's pairs may not.
    """

    def stand_in(state: StateSpec) -> list[int]:
        pair = state.wires()[:2] if isinstance(state, Circuit) else [0, 0]
        return state.wanted_qubits() or [-state.width() * limits.DECLARED_BITS + pair[0], pair[1]]

    layouts = [stand_in(state) if backend.profile.device else None for state in request.states]
    return backend.readout_groups(layouts)


def with_defaults(
    request: DetectionRequest,
    policy: str,
    backend: type[Backend[Any]],
    groups: int,
    settings: Settings,
) -> Options:
    states, profile, used = request.states, backend.profile, POLICIES[policy].options
    seed = secrets.randbits(48) if request.seed is None else request.seed
    all_bell = all(state.is_bell_kind() for state in states)
    witnesses = request.witnesses or ([1, 2] if all_bell else [1, 2, 3, 4, 5, 6])
    if request.witness_order == "random":
        witnesses = np.random.default_rng(seed).permutation(witnesses).tolist()

    check_shot_cap(request.max_shots, settings)
    default_shots = max(profile.max_shots, profile.max_shots_per_state * len(states))
    max_shots = request.max_shots or min(default_shots, settings.max_shots or default_shots)
    if (symmetrize := request.symmetrize) is None:
        symmetrize = POLICIES[policy].symmetrizes_by_default(apparatus_of(backend))
    calibration_shots = 0
    if request.mitigation == "readout" and "mitigation" in used:
        affordable = max(int(_CALIBRATION_SHARE * max_shots) // (2 * groups), _LEAST_CALIBRATION)
        usual = max(_CALIBRATION_SHOTS // groups, _CALIBRATION_SHOTS // 10)
        problem = Problem(
            1, symmetrize=symmetrize, calibration_shots=1, aimed_precision=request.precision
        )
        if POLICIES[policy].for_problem(problem).calibrates_on:
            usual = _FIRST_CALIBRATION
        elif request.precision:
            usual = max(usual, math.ceil(_CALIBRATION_VARIANCE / request.precision**2))
        calibration_shots = request.calibration_shots or min(usual, affordable)

    round_cost = backend.round_cost(states) if request.round_cost is None else request.round_cost
    setting_cost = profile.setting_cost if request.setting_cost is None else request.setting_cost
    round_shots, round_measurements = backend.round_limits(states)
    has_axes = profile.noisy and "axis_error" in POLICIES[policy].questions
    resolved: dict[str, Any] = {
        "tolerance": _tolerance(request),
        "verdict_tolerance": request.tolerance,
        "axis_error": request.axis_error or (0.0 if has_axes else None),
        "preparation_error": (request.preparation_error or 0.0) if calibration_shots else None,
        "self_test": request.self_test and profile.has_self_test,
        "run_options": sorted(settings.run_options),
        "aimed_precision": request.precision,
        "policy": policy,
        "rules": POLICIES[policy].rules,
        "backend_rules": BACKEND_RULES,
        "sides": 1 + any(getattr(request, name) is not None for name in QUESTIONS),
        "seed": seed,
        "witnesses": witnesses,
        "max_shots": max_shots,
        "max_rounds": request.max_rounds or profile.max_rounds,
        "round_cost": round_cost,
        "setting_cost": setting_cost,
        "round_shots": round_shots,
        "round_measurements": round_measurements,
        "equal_shots": profile.equal_shots,
        "calibration_shots": calibration_shots,
        "symmetrize": symmetrize and "symmetrize" in used,
    }
    return Options.model_validate(request.model_dump(exclude={"states"}) | resolved)


def _tolerance(request: DetectionRequest) -> float:
    """By default it shrinks with the room above the threshold."""
    if "tolerance" in request.model_fields_set:
        return request.tolerance
    rooms = [
        top - threshold
        for name, top in LARGEST.items()
        if (threshold := getattr(request, name)) is not None
    ]
    return min([request.tolerance, *(float(f"{_ROOM_SHARE * room:.6g}") for room in rooms)])
