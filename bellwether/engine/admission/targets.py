"""The default target of a fidelity: the state that the request means to prepare."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.backends.qiskit_imports import lasting_import
from bellwether.backends.simulators.exact import Exact, circuit_states
from bellwether.errors import InputError
from bellwether.physics import stabilisers
from bellwether.physics.states import BELL_NAMES, BELL_VECTORS
from bellwether.qasm.program import operations
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import (
    BellFamily,
    External,
    StabiliserFamily,
    StateSpec,
    shared_preparations,
)
from bellwether.schemas.targets import Stabilizers, as_target, resolved

_PURE = 0.999  # a matrix that is printed to three decimals falls this short
_MOST_WORK = 2**28  # amplitudes times gates: a few seconds, since the caller waits for it
_ADVICE = "name the state that it should be (option target)"
_MIXED = f"even ideally these qubits are in a mixed state, and a target must be pure; {_ADVICE}"


def fill_targets(states: Sequence[StateSpec], default: Any) -> None:
    """Store each state's target with it, so that no later release works it out anew."""
    finder = _IdealStates(states)
    for index, state in enumerate(states):
        try:
            state.target = state.target or default or finder.target(index)
            resolved(state.target, state.measured())
        except ValueError as error:
            raise InputError.at(f"states[{index}]", f"{error} (state {state.label!r})") from None


class _IdealStates:
    def __init__(self, states: Sequence[StateSpec]) -> None:
        self._states, self._shared = states, shared_preparations(states)
        self._matrices: dict[int, Array] = {}
        self._work = 0

    def target(self, index: int) -> Any:
        state = self._states[index]
        if isinstance(state, External):
            raise InputError(f"a fidelity needs a target; {_ADVICE}")
        if isinstance(state, BellFamily):
            weights = np.diag(BELL_VECTORS @ state.matrix() @ BELL_VECTORS.T).real
            return BELL_NAMES[weights.round(12).argmax()]
        if isinstance(state, StabiliserFamily):
            return as_target(
                resolved(Stabilizers(stabilizers=state.generators()), state.measured())
            )
        if isinstance(state, Circuit) and state.measured() > 2:
            return as_target(self._tableau(state))
        if isinstance(state, Circuit) and index not in self._matrices:
            self._charge(state)
            self._matrices |= circuit_states(self._shared[index])
        weights, vectors = np.linalg.eigh(
            self._matrices[index] if isinstance(state, Circuit) else state.matrix()
        )
        if weights[-1] < _PURE:
            raise InputError(_MIXED)
        return as_target(vectors[:, -1])

    def _tableau(self, state: Circuit) -> stabilisers.Tableau:
        if not state.program.is_unitary:
            raise InputError(f"the circuit measures or resets on its way; {_ADVICE}")
        ideal = lasting_import("bellwether.backends.simulators.many_qubits.ideal")
        if state.is_clifford():
            if (
                tableau := stabilisers.first_qubits(ideal.tableau(state), state.measured())
            ) is None:
                raise InputError(_MIXED)
            return tableau
        self._charge(state)
        vector, weight = ideal.leading_vector(state)
        if weight < _PURE:
            raise InputError(_MIXED)
        try:
            return stabilisers.from_vector(vector)
        except ValueError:
            raise InputError(
                f"beyond two qubits a target must be a stabiliser state, and the circuit's ideal "
                f"state is none; {_ADVICE}"
            ) from None

    def _charge(self, state: Circuit) -> None:
        program, width = state.program, state.width()
        gates = sum(1 for _ in operations(program.steps))
        self._work += gates << (width if program.is_unitary else 2 * width + program.measured_bits)
        if self._work > _MOST_WORK or not Exact.can_follow(state):
            raise InputError(f"its ideal state would take too long to find; {_ADVICE}")
