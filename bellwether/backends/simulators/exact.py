"""NumPy draws from the exact outcome probabilities."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.backends.base import Profile
from bellwether.backends.lasting_imports import lasting_import
from bellwether.backends.simulators.qubit_simulator import QubitSimulator
from bellwether.errors import InputError
from bellwether.physics.plans.pairs import PairPlan
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import External, StateSpec, shared_preparations


def exact_state(state: StateSpec) -> Array:
    assert not isinstance(state, External)
    if state.read() > 2:
        return np.zeros((4, 4))  # it only holds the place
    if not isinstance(state, Circuit):
        return state.matrix()
    return circuit_states({0: state})[0]


def circuit_states(group: Mapping[int, Circuit]) -> dict[int, Array]:
    """The matrices of pairs that share a preparation, from one pass over it."""
    first = next(iter(group.values()))
    pairs = [state.pair_in(first) for state in group.values()]
    if first.is_clifford():
        ideal = lasting_import("bellwether.backends.simulators.many_qubits.ideal")
        matrices = ideal.pair_states(first, pairs)
    else:
        programs = lasting_import("bellwether.physics.programs")  # only circuits need Qiskit
        matrices = programs.pair_states(first.program, first.wires()[:2], pairs)
    return dict(zip(group, matrices, strict=True))


class Exact(QubitSimulator):
    profile = Profile(
        "simulator",
        "Draws from the exact probabilities; the fastest.",
        any_width=True,
        round_cost_per_state=20,
    )

    @classmethod
    def names(cls) -> list[str]:
        return ["exact"]

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if isinstance(state, Circuit) and state.read() == 2 and not cls.can_follow(state):
            raise InputError(
                "with resets or mid-circuit measurement, exact takes "
                f"{limits.DENSITY_MATRIX_QUBITS} active qubits and {limits.EXACT_MEASURED_BITS} "
                "measured bits; use the backend aer"
            )

    @staticmethod
    def can_follow(state: Circuit) -> bool:
        return (
            state.is_clifford()
            or state.program.is_unitary
            or (
                state.width() <= limits.DENSITY_MATRIX_QUBITS
                and state.program.measured_bits <= limits.EXACT_MEASURED_BITS
            )
        )

    def needs_isolation(self) -> bool:
        return any(isinstance(state, Circuit) or state.read() > 2 for state in self.states)

    def wide_preparation(self, state: int) -> Any:
        return lasting_import("bellwether.backends.compiling.compiler").preparation(
            self.states[state], None
        )

    @cached_property
    def _matrices(self) -> Array:
        for index, group in shared_preparations(self.states).items():
            if index not in self.prepared:
                self.prepared |= circuit_states(group)
        return np.array(
            [
                self.prepared[index] if index in self.prepared else exact_state(state)
                for index, state in enumerate(self.states)
            ]
        )

    def sample_pairs(self, plan: PairPlan, round_number: int) -> Array:
        rng = np.random.default_rng(self.seed(round_number))
        return rng.multinomial(plan.shots, plan.probabilities(self._matrices))
