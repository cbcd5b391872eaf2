"""NumPy draws from the exact outcome probabilities."""

from functools import cached_property

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.physics.measurements import Plan
from bellwether.schemas.states import Circuit, External, StateSpec
from bellwether.worker.backends.base import Profile, Simulator
from bellwether.worker.imports import lasting_import


def exact_state(state: StateSpec) -> Array:
    assert not isinstance(state, External)
    if not isinstance(state, Circuit):
        return state.matrix()
    programs = lasting_import("bellwether.physics.programs")  # only circuits need Qiskit
    return np.asarray(programs.program_state(state.program, state.wires()[:2]))


class Exact(Simulator):
    profile = Profile(
        "simulator", "Draws from the exact probabilities; the fastest.", round_cost_per_state=20
    )

    @classmethod
    def names(cls) -> list[str]:
        return ["exact"]

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if not isinstance(state, Circuit) or state.program.is_unitary:
            return
        if (
            state.width() > limits.DENSITY_MATRIX_QUBITS
            or state.program.measured_bits > limits.EXACT_MEASURED_BITS
        ):
            raise InputError(
                "with resets or mid-circuit measurement, exact takes "
                f"{limits.DENSITY_MATRIX_QUBITS} active qubits and {limits.EXACT_MEASURED_BITS} "
                "measured bits; use the backend aer"
            )

    @cached_property
    def _matrices(self) -> Array:
        return np.array([exact_state(state) for state in self.states])

    def sample(self, plan: Plan, round_number: int) -> Array:
        rng = np.random.default_rng(self.seed(round_number))
        return rng.multinomial(plan.shots, plan.probabilities(self._matrices))
