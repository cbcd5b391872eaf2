"""From a valid request to a detection that can run, with its defaults resolved.

What is particular to a policy or a backend is asked of it, and not known here.
"""

from bellwether.backends import backend_class, full_name
from bellwether.engine.admission.checks import check_budget, check_room, settled
from bellwether.engine.admission.defaults import (
    apparatus_of,
    policy_name,
    unplaced_readout_groups,
    with_defaults,
)
from bellwether.engine.admission.graph_states import settle_graph
from bellwether.engine.admission.linear_questions import settle_questions
from bellwether.engine.admission.notes import circuit_notes, option_notes, short_budget_notes
from bellwether.errors import InputError, about_state
from bellwether.policies import POLICIES
from bellwether.schemas.questions import Witness
from bellwether.schemas.request import DetectionRequest
from bellwether.schemas.targets import AnyTarget, size_of
from bellwether.settings import Settings
from bellwether.store.commands import NewDetection
from bellwether.versions import versions

_LIBRARIES = ("numpy", "scipy", "qiskit", "qiskit-aer", "qiskit-ibm-runtime", "qiskit-experiments")


def admit(request: DetectionRequest, settings: Settings) -> NewDetection:
    for state in request.states:  # a lab's source is aimed at its target, which bears on `auto`
        state.target = state.target or (request.target if state.kind == "external" else None)
        if state.kind == "external":
            state.size = state.size or _size_told(state.target, request.observable)
    request.backend = full_name(request.backend, settings)
    backend = backend_class(request.backend, settings).with_couplers(request.coupling_map)
    if settings.run_options and request.backend not in {
        *settings.factories,
        *settings.given_backends,
    }:
        raise InputError.at("run_options", f"{request.backend} is no plug-in, and takes none")
    name = policy_name(request)
    settle_graph(request.states, name, backend.profile)
    policy = POLICIES[name].for_states(request.states)
    for index, state in enumerate(request.states):
        with about_state(index, state.label):
            backend.check(request.backend, state)
            policy.check(state)

    question_notes = settle_questions(request, policy, backend.profile)

    groups = unplaced_readout_groups(request, backend)
    apparatus = apparatus_of(backend)
    options = with_defaults(request, name, backend, len(set(groups)), settings)
    options, problem = settled(options, policy, groups, apparatus)
    check_budget(options, policy, problem)
    check_room(options, groups, request.states)

    notes = [
        *circuit_notes(request),
        *question_notes,
        *option_notes(request, name),
        *policy.caveats(problem, apparatus),
    ]
    notes += backend.caveats(request.states) + policy.counting_caveats(problem)
    if backend.profile.has_self_test and not request.self_test:
        notes.append("The self-test was skipped, so the backend's counts are taken on trust.")
    if request.max_qpu_seconds and not backend.profile.caps_qpu_time:
        notes.append(f"The option max_qpu_seconds has no effect on {request.backend}.")
    if backend.profile.kind != "simulator":  # costly shots deserve the warning with no dry run too
        notes += short_budget_notes(request, backend, options, problem)
    if reason := policy.why_unguaranteed(problem):
        notes.append(f"These verdicts carry no guarantee: {reason}.")
    used = versions(*_LIBRARIES)
    return NewDetection(request.name, request.states, options, used, notes, not reason)


def _size_told(target: AnyTarget | None, observable: str | Witness | None) -> int | None:
    """A lab's source has as many qubits as its question is about."""
    size = len(next(iter(observable.terms))) if isinstance(observable, Witness) else size_of(target)
    return None if size == 2 else size
