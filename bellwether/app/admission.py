"""From a valid request to a detection that can run, with its defaults resolved."""

import secrets
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from bellwether import __version__
from bellwether.errors import InputError
from bellwether.physics.states import is_bell_diagonal
from bellwether.policies import POLICIES
from bellwether.policies.problem import PROVED_SIGMA
from bellwether.policies.tomography import shots_per_setting
from bellwether.schemas.fields import delta_notes
from bellwether.schemas.request import DetectionRequest, Options
from bellwether.schemas.states import BellFamily, Circuit, Coupler, External
from bellwether.settings import Settings
from bellwether.store.commands import NewDetection
from bellwether.worker.backends import backend_class
from bellwether.worker.backends.base import Profile
from bellwether.worker.run import budget_of, new_policy, readout_groups

_LIL = ("lil_hdoc", "successive_elimination")
_USED_BY = {
    "witnesses": ("betting", *_LIL),
    "witness_order": ("betting", *_LIL),
    "symmetrize": ("complete", "tomography"),
    "epsilon": ("tomography", *_LIL),
    "warm_start": _LIL,
    "threshold": _LIL,
    "sigma": _LIL,
}
_CALIBRATION_SHOTS = 100_000


@cache
def _versions() -> dict[str, str]:
    libraries = (
        "numpy",
        "scipy",
        "qiskit",
        "qiskit-aer",
        "qiskit-ibm-runtime",
        "qiskit-experiments",
    )
    return {"bellwether": __version__} | {name: version(name) for name in libraries}


def admit(request: DetectionRequest, settings: Settings) -> NewDetection:
    backend = backend_class(request.backend)
    for index, state in enumerate(request.states):
        try:
            backend.check(request.backend, state)
            if request.policy == "tomography" and (
                isinstance(state, Circuit | Coupler | External)
                or not is_bell_diagonal(state.matrix())
            ):
                raise InputError(
                    "tomography takes only states known to be Bell-diagonal; use 'complete'"
                )
        except InputError as error:
            raise InputError.at(f"states[{index}]", f"{error} (state {state.label!r})") from None
    options = _resolve(request, backend.profile, settings)
    _check_budget(request, options)
    if (
        options.calibration_shots
        and backend.profile.kind == "lab"
        and POLICIES[options.policy].joint
    ):
        raise InputError.at(
            "mitigation",
            "we cannot know how a lab's joint measurement maps onto its detectors; use 'complete'",
        )
    guaranteed = options.policy not in _LIL or options.sigma >= PROVED_SIGMA
    notes = _notes(request, options, backend.profile)
    if not guaranteed:
        notes.append(
            f"These verdicts carry no guarantee: sigma {options.sigma:g} is below the proved value "
            f"of {PROVED_SIGMA}."
        )
    return NewDetection(request.name, request.states, options, _versions(), notes, guaranteed)


def check_shot_cap(max_shots: int | None, settings: Settings) -> None:
    if settings.max_shots and (max_shots or 0) > settings.max_shots:
        raise InputError.at(
            "max_shots", f"this server allows {settings.max_shots:,} shots a detection"
        )


def _groups(request: DetectionRequest, device: bool) -> list[int]:
    """Readout groups before placement. States of one width land on the same qubits by default."""
    return readout_groups(
        request.backend,
        [
            (state.wanted_qubits() or [-state.width()]) if device else None
            for state in request.states
        ],
    )


def _resolve(request: DetectionRequest, profile: Profile, settings: Settings) -> Options:
    size = len(request.states)
    all_bell = all(isinstance(state, BellFamily) for state in request.states)
    policy = ("betting" if all_bell else "complete") if request.policy == "auto" else request.policy
    seed = secrets.randbits(48) if request.seed is None else request.seed
    witnesses = request.witnesses or ([1, 2] if all_bell else [1, 2, 3, 4, 5, 6])
    if request.witness_order == "random":
        witnesses = np.random.default_rng(seed).permutation(witnesses).tolist()

    check_shot_cap(request.max_shots, settings)
    default_shots = max(profile.max_shots, profile.max_shots_per_state * size)
    max_shots = request.max_shots or min(default_shots, settings.max_shots or default_shots)
    calibration_shots = 0
    if request.mitigation == "readout":
        groups = len(set(_groups(request, profile.device)))
        affordable = max(max_shots // (8 * groups), 100)
        usual = max(_CALIBRATION_SHOTS // groups, _CALIBRATION_SHOTS // 10)
        calibration_shots = request.calibration_shots or min(usual, affordable)

    round_cost = profile.round_cost + profile.round_cost_per_state * size
    if profile.kind == "qpu" and all(isinstance(state, Coupler) for state in request.states):
        round_cost *= max(size / 4, 1)  # one execution gives a copy of each coupler in a layer
    symmetrize = profile.noisy if request.symmetrize is None else request.symmetrize
    # `complete` corrects by the contrast alone, which is right only for symmetrised readout.
    symmetrize |= policy == "complete" and bool(calibration_shots)
    round_shots, round_measurements = backend_class(request.backend).round_limits(request.states)
    resolved: dict[str, Any] = {
        "policy": policy,
        "seed": seed,
        "witnesses": witnesses,
        "max_shots": max_shots,
        "max_rounds": request.max_rounds or profile.max_rounds,
        "round_cost": round_cost if request.round_cost is None else request.round_cost,
        "round_shots": round_shots,
        "round_measurements": round_measurements,
        "equal_shots": profile.equal_shots,
        "calibration_shots": calibration_shots,
        "symmetrize": symmetrize and not POLICIES[policy].joint,
    }
    return Options.model_validate(request.model_dump(exclude={"states"}) | resolved)


def _fixed_shots(request: DetectionRequest, options: Options) -> tuple[int, int]:
    """The shots that calibration takes, and those that tomography takes."""
    groups = len(set(_groups(request, backend_class(options.backend).profile.device)))
    per_setting = shots_per_setting(options.epsilon, options.delta) * (
        options.policy == "tomography"
    )
    per_setting += -per_setting % 4 * options.symmetrize
    return 2 * groups * options.calibration_shots, 3 * len(request.states) * per_setting


def _check_budget(request: DetectionRequest, options: Options) -> None:
    calibration, tomography = _fixed_shots(request, options)
    if tomography and calibration + tomography > options.max_shots:
        raise InputError.at(
            "max_shots",
            f"tomography at epsilon {options.epsilon:g} takes {calibration + tomography:,} shots, "
            f"but the budget is {options.max_shots:,}; raise max_shots or epsilon",
        )
    if calibration >= options.max_shots:
        raise InputError.at(
            "max_shots", f"calibration alone takes {calibration:,} shots; allow more than that"
        )
    if calibration and options.max_rounds < 2:
        raise InputError.at("max_rounds", "calibration takes a round of its own; allow at least 2")


def _notes(request: DetectionRequest, options: Options, profile: Profile) -> list[str]:
    notes = [
        f"The option {field} has no effect on the policy {options.policy}."
        for field, policies in _USED_BY.items()
        if options.policy not in policies
        and getattr(request, field) != DetectionRequest.model_fields[field].default
    ]
    notes += delta_notes(options.delta)
    if request.calibration_shots and request.mitigation == "none":
        notes.append("The option calibration_shots has no effect without mitigation 'readout'.")
    if any(state.kind == "density_matrix" for state in request.states):
        notes.append(
            "A verdict on a given matrix is about that matrix, moved to the nearest state. It says "
            "nothing of the error in the data behind it; to certify those, analyze the counts."
        )
    if profile.noisy and POLICIES[options.policy].joint:
        notes.append(
            "Witness measurements use two-qubit gates, whose errors can fake entanglement near the "
            "boundary. The policy 'complete' needs none."
        )
    elif profile.noisy and not options.symmetrize:
        notes.append("Readout is not symmetrised, so lopsided readout error can fake entanglement.")
    return notes


def estimate_cost(request: DetectionRequest, new: NewDetection) -> dict[str, Any]:
    """The budgets are hard, so they are the worst case."""
    options, profile = new.options, backend_class(new.options.backend).profile
    first = new_policy(options, _groups(request, profile.device)).plan(budget_of(options))
    calibration, tomography = _fixed_shots(request, options)
    shots, jobs = options.max_shots, options.max_rounds
    if tomography and not options.equal_shots:
        shots = calibration + tomography
    notes = [*new.notes]
    if profile.kind == "qpu":
        notes.append(
            f"QPU time assumes {profile.job_seconds:g} s a job and "
            f"{1000 * profile.shot_seconds:g} ms a shot. A session also bills the time between its "
            "jobs, and a failed job is sent again. The device and its qubits are checked when the "
            "run starts."
        )
    return {
        "options": options.model_dump(),
        "first_round_shots": int(first.shots.sum()) if first else 0,
        "max_shots": shots,
        "max_jobs": min(jobs, shots),
        "max_qpu_seconds": min(jobs, shots) * profile.job_seconds + shots * profile.shot_seconds,
        "notes": notes,
    }
