"""Settling a linear question before any shot: its target, its settings, and its limit."""

from collections import defaultdict
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.backends.base import Profile
from bellwether.engine.admission.notes import notes_on_states
from bellwether.engine.admission.targets import fill_targets
from bellwether.engine.policy_setup import question_of
from bellwether.errors import about_state
from bellwether.evidence.linear.inequalities import INEQUALITIES
from bellwether.evidence.linear.questions import check_promise, design_for
from bellwether.evidence.linear.stabiliser_tests import ghz_test_of
from bellwether.policies.base.policy import Policy
from bellwether.policies.families.linear import LinearFidelity, LinearPolicy
from bellwether.reporting.question_notes import observable_notes, question_notes
from bellwether.schemas.questions import StoredDesign, Witness, check_cut
from bellwether.schemas.request import DetectionRequest
from bellwether.schemas.states import StateSpec


def settle_questions(
    request: DetectionRequest, policy: type[Policy[Any]], profile: Profile
) -> list[str]:
    """Fills in the states, and gives what their reader must know."""
    states, observable = request.states, request.observable
    is_ours = profile.kind == "simulator" and not profile.has_self_test  # whose phases are known
    for state in states:
        is_bare_ghz = (
            state.kind == "ghz" and state.measured() > 2 and not (state.target or request.target)
        )
        if (
            state.any_phase is None
            and is_bare_ghz
            and not (is_ours or isinstance(observable, Witness))
        ):
            state.any_phase = True
    if "target" in policy.options and not observable:
        fill_targets(states, request.target)
    elif isinstance(observable, str) and INEQUALITIES[observable].uses_target:
        fill_targets(states, request.target, only_aims=True)

    designer, said = _Designer(), defaultdict[str, list[str]](list)
    for index, state in enumerate(states):
        with about_state(index, state.label):
            state.design = None
            check_cut(state.cut, state.measured())
            if request.mitigation == "readout" and issubclass(policy, LinearFidelity):
                _check_correctable(state)
            if issubclass(policy, LinearPolicy) or state.any_phase:
                state.design, notes = designer.settle(state, observable)
                for note in notes:
                    said[note].append(state.label or "")
    return notes_on_states(said) + observable_notes(observable)


def _check_correctable(state: StateSpec) -> None:
    if state.herald_bits():
        raise ValueError("readout cannot be corrected under a herald (option mitigation)")
    if state.read() == 2 and state.kind != "ghz":
        raise ValueError("under mitigation, pairs and larger states need detections of their own")
    ghz_test_of(question_of(state, None))


class _Designer:
    """States of which the same is asked share the work, which the caller waits for."""

    def __init__(self) -> None:
        self._settled: dict[str, tuple[StoredDesign | None, list[str]]] = {}
        self._work = 0

    def settle(
        self, state: StateSpec, observable: str | Witness | None
    ) -> tuple[StoredDesign | None, list[str]]:
        key = repr((state.target, state.cut, state.any_phase, state.measured()))
        is_new = key not in self._settled
        question = question_of(state, observable)
        if question.inequality or isinstance(question.target, np.ndarray):
            self._work += 4 ** state.measured() + is_new * limits.PAULI_TABLE_OVERHEAD
        if self._work > limits.PAULI_TABLES + 4 * limits.PAULI_TABLE_OVERHEAD:
            raise ValueError(
                "so many states of this size take too long to plan; send several detections"
            )
        if is_new:
            check_promise(question)
            design = design_for(question)
            self._settled[key] = (
                design and StoredDesign(**design._asdict()),
                question_notes(question),
            )
        return self._settled[key]
