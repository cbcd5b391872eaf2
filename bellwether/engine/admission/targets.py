"""The default target of a fidelity: the state that the request means to prepare."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.backends.lasting_imports import lasting_import
from bellwether.backends.simulators.exact import Exact, circuit_states
from bellwether.errors import InputError, about_state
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
from bellwether.schemas.targets import Stabilizers, as_judged, as_target, resolved, simplest

_PURE = 0.999  # a matrix that is printed to three decimals falls this short
_MOST_WORK = 2**28  # amplitudes times gates: a few seconds, since the caller waits for it
_ADVICE = "name the state that it should be (option target)"
_MIXED = f"even ideally these qubits are in a mixed state, and a target must be pure; {_ADVICE}"


def fill_targets(states: Sequence[StateSpec], default: Any, *, only_aims: bool = False) -> None:
    """Store each state's target with it, so that no later release works it out anew.

    Where it `only_aims` an inequality's axes, no claim is about it, and a rough one will do.
    """
    finder = _IdealStates(states, 0 if only_aims else _PURE)
    for index, state in enumerate(states):
        with about_state(index, state.label):
            state.target = (
                state.target or default or (finder.aim if only_aims else finder.target)(index)
            )
            state.target = as_judged(state.target, state.measured())


class _IdealStates:
    def __init__(self, states: Sequence[StateSpec], least_weight: float) -> None:
        self._states, self._shared = states, shared_preparations(states)
        self._least_weight = least_weight
        self._matrices: dict[int, Array] = {}
        self._work = 0

    def aim(self, index: int) -> Any:
        try:
            return self.target(index)
        except InputError:
            return "ghz" if self._states[index].measured() > 2 else "phi+"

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
        if isinstance(state, Circuit) and state.read() > 2:
            try:
                return as_target(self._of_many(state))
            except ValueError as error:
                raise InputError(f"{str(error).removesuffix(f'; {_ADVICE}')}; {_ADVICE}") from None
        if isinstance(state, Circuit) and index not in self._matrices:
            self._charge(state)
            self._matrices |= circuit_states(self._shared[index])
        weights, vectors = np.linalg.eigh(
            self._matrices[index] if isinstance(state, Circuit) else state.matrix()
        )
        if weights[-1] < self._least_weight:
            raise InputError(_MIXED)
        return as_target(vectors[:, -1])

    def _of_many(self, state: Circuit) -> Array | stabilisers.Tableau:
        ideal = lasting_import("bellwether.backends.simulators.many_qubits.ideal")
        if state.is_clifford() and state.program.is_unitary:
            if (found := stabilisers.first_qubits(ideal.tableau(state), state.measured())) is None:
                raise InputError(_MIXED)
            return found if len(found) > 2 else stabilisers.to_vector(found)
        self._charge(state)
        vector, weight = ideal.leading_vector(state)
        if weight < self._least_weight:
            raise InputError(_MIXED)
        return simplest(vector)

    def _charge(self, state: Circuit) -> None:
        program, width = state.program, state.width()
        gates = sum(1 for _ in operations(program.steps))
        if state.is_clifford():
            return
        self._work += gates << (width if program.is_unitary else 2 * width + program.measured_bits)
        if self._work > _MOST_WORK or not Exact.can_follow(state):
            raise InputError(f"its ideal state would take too long to find; {_ADVICE}")
