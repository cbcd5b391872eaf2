"""What our own simulators share: pairs go their own fast way, and larger states to a sampler."""

from abc import abstractmethod
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.backends.base import rows_by_width
from bellwether.backends.lasting_imports import lasting_import
from bellwether.backends.simulators.base import Simulator
from bellwether.errors import InputError
from bellwether.physics.plans import LocalPlan, PairPlan, Plan
from bellwether.schemas.states import StateSpec


class QubitSimulator(Simulator[Plan]):
    """Qiskit is loaded only for a state that needs it."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._samplers: dict[int, Any] = {}
        self._calibrators: dict[int, Any] = {}

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if state.read() > 2 and not state.is_clifford() and not cls._method(state):
            raise InputError(
                f"with gates that are not Clifford, {name} cannot follow this many qubits and "
                "mid-circuit measurements; use fewer, or Clifford gates alone"
            )

    @classmethod
    def _method(cls, state: StateSpec) -> str | None:
        evolution = lasting_import("bellwether.backends.simulators.evolution")
        method: str | None = evolution.method_for(state, noisy=cls.profile.noisy)
        return method

    @abstractmethod
    def sample_pairs(self, plan: PairPlan, round_number: int) -> Array: ...

    @abstractmethod
    def wide_preparation(self, state: int) -> Any:
        """Its Qiskit circuit."""

    def noise(self, state: int) -> Any:
        """Aer's, for the state's qubits."""
        return None

    def pauli_noise(self, state: int) -> Any:
        return None

    def sample(self, plan: Plan, round_number: int) -> Array:
        if isinstance(plan, PairPlan):
            return self.sample_pairs(plan, round_number)
        assert isinstance(plan, LocalPlan)
        (pairs, larger), counts = (
            rows_by_width(plan, self.states),
            np.empty(len(plan), dtype=object),
        )
        if pairs:
            found = self.sample_pairs(plan.select(pairs).as_pairs(), round_number)
            for row, outcomes in zip(pairs, found.tolist(), strict=True):
                counts[row] = outcomes
        rng = np.random.default_rng(self.seed(round_number, len(plan)))
        calibrates = plan.is_calibration()
        for row in larger:
            sampler = (self._calibrator if calibrates[row] else self._sampler)(int(plan.state[row]))
            counts[row] = sampler.counts(plan.axes[row], int(plan.shots[row]), rng)
        return counts

    def _calibrator(self, state: int) -> Any:
        if state not in self._calibrators:
            samplers = lasting_import("bellwether.backends.simulators.many_qubits.samplers")
            size = self.states[state].read()
            self._calibrators[state] = samplers.ZeroSampler(size, self.pauli_noise(state))
        return self._calibrators[state]

    def _sampler(self, state: int) -> Any:
        if state not in self._samplers:
            samplers = lasting_import("bellwether.backends.simulators.many_qubits.samplers")
            spec = self.states[state]
            shared = self.wide_preparation(state), spec.read(), self.pauli_noise(state)
            self._samplers[state] = (
                samplers.StabiliserSampler(*shared)
                if spec.is_clifford()
                else samplers.VectorSampler(
                    *shared, self.noise(state), mixed=self._method(spec) == "density_matrix"
                )
            )
        return self._samplers[state]
