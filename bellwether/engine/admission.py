"""From a valid request to a detection that can run, with its defaults resolved.

What is particular to a policy or a backend is asked of it, and not known here.
"""

import math
import secrets
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.backends import backend_class
from bellwether.backends.base import Backend
from bellwether.engine.run import budget_of, new_policy, problem_of
from bellwether.engine.targets import fill_targets
from bellwether.errors import InputError
from bellwether.policies import POLICIES
from bellwether.policies.base import Policy
from bellwether.policies.problem import OPTIONAL, QUESTIONS, Apparatus, Problem
from bellwether.schemas.fields import delta_notes
from bellwether.schemas.presentation import named_states
from bellwether.schemas.request import BACKEND_RULES, DetectionRequest, Options
from bellwether.schemas.states import Circuit, StateSpec
from bellwether.settings import Settings
from bellwether.store.commands import NewDetection
from bellwether.versions import versions

_CALIBRATION_SHOTS = 100_000
_CALIBRATION_VARIANCE = 15  # at 2% readout error, its box then takes half of a precision
_CALIBRATION_SHARE = 1 / 4  # of the budget, at most
_LEAST_CALIBRATION = 100  # shots a circuit; fewer would leave no contrast to go by
_MOST_NOTICES = 200
_TOPS = {"min_fidelity": 1.0, "min_negativity": 0.5}
_ROOM_SHARE = 0.1  # of the room above a threshold: the most that its default tolerance takes
_ROUNDING = 1e-12
_LIBRARIES = ("numpy", "scipy", "qiskit", "qiskit-aer", "qiskit-ibm-runtime", "qiskit-experiments")


def admit(request: DetectionRequest, settings: Settings) -> NewDetection:
    for state in request.states:  # a lab's source is aimed at its target, which bears on `auto`
        state.target = state.target or (request.target if state.kind == "external" else None)
    backend, name = backend_class(request.backend, settings), _policy_name(request)
    policy = POLICIES[name].for_states(request.states)
    for index, state in enumerate(request.states):
        try:
            backend.check(request.backend, state)
            policy.check(state)
        except InputError as error:
            raise InputError.at(f"states[{index}]", f"{error} (state {state.label!r})") from None

    if "target" in policy.options:
        fill_targets(request.states, request.target)

    groups = _groups(request, backend)
    apparatus = apparatus_of(backend)
    options = _with_defaults(request, name, backend, len(set(groups)), settings)
    options, problem = settled(options, policy, groups, apparatus)
    _check_budget(options, policy, problem)
    _check_room(options, groups, request.states)

    notes = [*_notices(request), *_notes(request, name), *policy.caveats(problem, apparatus)]
    notes += backend.caveats(request.states) + policy.counting_caveats(problem)
    if request.max_qpu_seconds and not backend.profile.caps_qpu_time:
        notes.append(f"The option max_qpu_seconds has no effect on {request.backend}.")
    if backend.profile.kind != "simulator":  # dear shots deserve the warning with no dry run too
        notes += _short_budget(request, backend, options, problem)
    if reason := policy.why_unguaranteed(problem):
        notes.append(f"These verdicts carry no guarantee: {reason}.")
    used = versions(*_LIBRARIES)
    return NewDetection(request.name, request.states, options, used, notes, not reason)


def settled(
    options: Options, policy: type[Policy[Any]], groups: Sequence[int], apparatus: Apparatus
) -> tuple[Options, Problem]:
    """As the policy will run them. Raises InputError for those that its proof does not cover."""
    given = problem_of(options, groups)
    problem = policy.settle(given, apparatus)
    changes = {name: now for name, now in vars(problem).items() if now != getattr(given, name)}
    options = Options.model_validate(options.model_dump() | changes)
    _check_counting(options, policy, apparatus)
    return options, problem


def _policy_name(request: DetectionRequest) -> str:
    asked = {name for name in QUESTIONS if getattr(request, name) is not None}
    asked |= {"axis_error"} if request.axis_error else set()
    if request.policy != "auto":
        check_questions(request.policy, asked)
        return request.policy
    able = [name for name in POLICIES if asked <= POLICIES[name].questions]
    return max(able, key=lambda name: POLICIES[name].preference(request.states))


def check_questions(policy: str, asked: Collection[str]) -> None:
    for question in sorted(set(asked) - POLICIES[policy].questions):
        verb = "answer" if question in QUESTIONS else "allow for"
        able = " or ".join(name for name in POLICIES if question in POLICIES[name].questions)
        raise InputError.at(question, f"the policy {policy} cannot {verb} this; {able} can")


def check_shot_cap(max_shots: int | None, settings: Settings) -> None:
    if settings.max_shots and (max_shots or 0) > settings.max_shots:
        raise InputError.at(
            "max_shots", f"this server allows {settings.max_shots:,} shots a detection"
        )


def apparatus_of(backend: type[Backend[Any]]) -> Apparatus:
    return Apparatus(backend.profile.noisy, in_a_lab=backend.profile.kind == "lab")


def _groups(request: DetectionRequest, backend: type[Backend[Any]]) -> list[int]:
    """Readout groups before placement.

    States of one width land on the same qubits by default, but a circuit's pairs may not.
    """

    def stand_in(state: StateSpec) -> list[int]:
        pair = state.wires()[:2] if isinstance(state, Circuit) else [0, 0]
        return state.wanted_qubits() or [-state.width() * limits.DECLARED_BITS + pair[0], pair[1]]

    layouts = [stand_in(state) if backend.profile.device else None for state in request.states]
    return backend.readout_groups(layouts)


def _with_defaults(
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
    calibration_shots = 0
    if request.mitigation == "readout" and "mitigation" in used:
        affordable = max(int(_CALIBRATION_SHARE * max_shots) // (2 * groups), _LEAST_CALIBRATION)
        usual = max(_CALIBRATION_SHOTS // groups, _CALIBRATION_SHOTS // 10)
        if request.precision:
            usual = max(usual, math.ceil(_CALIBRATION_VARIANCE / request.precision**2))
        calibration_shots = request.calibration_shots or min(usual, affordable)

    if (symmetrize := request.symmetrize) is None:
        symmetrize = POLICIES[policy].symmetrizes_by_default(apparatus_of(backend))
    round_cost = backend.round_cost(states) if request.round_cost is None else request.round_cost
    setting_cost = profile.setting_cost if request.setting_cost is None else request.setting_cost
    round_shots, round_measurements = backend.round_limits(states)
    has_axes = profile.noisy and "axis_error" in POLICIES[policy].questions
    resolved: dict[str, Any] = {
        "tolerance": _tolerance(request),
        "verdict_tolerance": request.tolerance,
        "axis_error": request.axis_error or (0.0 if has_axes else None),
        "preparation_error": (request.preparation_error or 0.0) if calibration_shots else None,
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
        top - bar for name, top in _TOPS.items() if (bar := getattr(request, name)) is not None
    ]
    return min([request.tolerance, *(float(f"{_ROOM_SHARE * room:.6g}") for room in rooms)])


def _check_room(options: Options, groups: Sequence[int], states: Sequence[StateSpec]) -> None:
    """Refuse a threshold that no state could meet, or that any state could miss at once."""
    for name, top in _TOPS.items():
        if (bar := getattr(options, name)) is None:
            continue
        if bar >= top:
            raise InputError.at(name, f"no state is above {top:g}; give a lower threshold")
        if bar + options.tolerance >= top - _ROUNDING:
            raise InputError.at(
                "tolerance",
                f"{name} plus the tolerance reaches {top:g}, so even a perfect state could miss it "
                f"at once; give a tolerance below {top - bar:.6g}, or leave it out",
            )
        if options.axis_error:
            raised = new_policy(options, groups, states).allowance.threshold
            if raised.min() >= top - _ROUNDING:
                raise InputError.at(
                    "axis_error",
                    f"with axes off by that much, a state at {name} could look perfect, so none "
                    "can be proved above it; give a lower threshold, or align the axes better",
                )


def _calibration_cost(problem: Problem) -> int:
    return 2 * len(set(problem.readout_group or ())) * problem.calibration_shots


def _check_budget(options: Options, policy: type[Policy[Any]], problem: Problem) -> None:
    calibration, fixed = _calibration_cost(problem), policy.fixed_cost(problem)
    if fixed and calibration + fixed.shots > options.max_shots:
        raise InputError.at(
            "max_shots",
            f"{fixed.cause} takes {calibration + fixed.shots:,} shots, "
            f"but the budget is {options.max_shots:,}; raise max_shots or {fixed.option}",
        )
    if calibration >= options.max_shots:
        raise InputError.at(
            "max_shots", f"calibration alone takes {calibration:,} shots; allow more than that"
        )
    if calibration and options.max_rounds < 2:
        raise InputError.at("max_rounds", "calibration takes a round of its own; allow at least 2")


def _check_counting(options: Options, policy: type[Policy[Any]], apparatus: Apparatus) -> None:
    if options.counting != "timed":
        return
    if not apparatus.in_a_lab:
        raise InputError.at("counting", "only the backend 'external' counts for a time")
    if not policy.takes_any_totals:
        able = ", ".join(name for name in POLICIES if POLICIES[name].takes_any_totals)
        raise InputError.at("counting", f"this policy needs the shots that it asks for; use {able}")
    if options.calibration_shots:
        raise InputError.at(
            "mitigation",
            "it needs the shots that it asks for. Timed counting cancels uneven detectors itself",
        )


def _short_budget(
    request: DetectionRequest, backend: type[Backend[Any]], options: Options, problem: Problem
) -> list[str]:
    if not problem.tolerance:
        return ["At tolerance 0, no budget proves a state on the boundary separable."]
    policy, goal = POLICIES[options.policy], math.log(problem.size * problem.sides / problem.delta)
    affordable = backend.affordable_shots(options, request.states)
    goal, left = max(goal, 1), max(affordable - _calibration_cost(problem), 0)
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


def _notices(request: DetectionRequest) -> list[str]:
    labels: defaultdict[str, list[str]] = defaultdict(list)
    for state in request.states:
        for notice in state.notices():
            labels[notice].append(state.label or "")
    notes = [f"{named_states(states)}: {notice}." for notice, states in labels.items()]
    if hidden := notes[_MOST_NOTICES:]:
        notes[_MOST_NOTICES:] = [f"There are {len(hidden):,} more such notes on the circuits."]
    return notes


def _notes(request: DetectionRequest, policy: str) -> list[str]:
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


def estimate_cost(
    request: DetectionRequest, new: NewDetection, settings: Settings | None = None
) -> dict[str, Any]:
    """The budgets are hard, so they are the worst case."""
    options, backend = new.options, backend_class(new.options.backend, settings)
    policy = new_policy(options, _groups(request, backend), request.states)
    first = policy.plan(budget_of(options))
    shots, jobs = options.max_shots, options.max_rounds
    if (fixed := policy.fixed_cost(policy.problem)) and not options.equal_shots:
        shots = _calibration_cost(policy.problem) + fixed.shots
    warnings = _short_budget(request, backend, options, policy.problem)
    unplaced = backend(
        options, request.states, [None] * len(request.states), settings or Settings()
    )
    return {
        "options": options.model_dump(),
        "first_round_shots": int(first.shots.sum()) if first else 0,
        "first_round_executions": unplaced.executions(first) if first else 0,
        "max_shots": shots,
        "max_jobs": min(jobs, shots),
        "max_qpu_seconds": backend.most_qpu_seconds(options, request.states),
        "is_billed": backend.profile.kind == "qpu",
        "notes": [*dict.fromkeys([*new.notes, *warnings]), *backend.cost_notes(options)],
    }
