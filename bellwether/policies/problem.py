"""What a policy is told about its task. Nothing here describes the states themselves."""

from dataclasses import dataclass

PROVED_SIGMA = 2.5
"""The paper's pair estimator lies in [-1, 4], so Hoeffding's lemma gives half that range."""


@dataclass(frozen=True)
class Problem:
    size: int
    delta: float = 0.05
    tolerance: float = 0.01
    witnesses: tuple[int, ...] = (1, 2)
    stop_after: int | None = None
    symmetrize: bool = False
    calibration_shots: int = 0
    """Shots for each of the two calibration circuits; 0 means no readout mitigation."""
    readout_group: tuple[int, ...] | None = None
    """For each state, the first state that is read out on the same physical qubits."""
    epsilon: float = 0.01
    warm_start: int = 1
    threshold: float = 0.0
    sigma: float = PROVED_SIGMA


@dataclass(frozen=True)
class Budget:
    """What the whole detection may spend, and what the backend takes in one round."""

    max_shots: int = 10**8
    max_rounds: int = 10_000
    round_cost: float = 0.0
    round_shots: int = 10**13
    round_measurements: int = 10**6
    equal_shots: bool = False
    """The provider wants one shot count a job, so all counts must be multiples of one unit."""
