"""What all policies share: counts, verdicts, budgets and the calibration round."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.measurements import CALIBRATION, SETTINGS, Plan
from bellwether.physics.witnesses import s_value
from bellwether.policies.allocation import Wishes, allocate
from bellwether.policies.calibration import DELTA_SHARE, Calibration
from bellwether.policies.problem import Budget, Problem

Verdict = Literal["undecided", "entangled", "separable", "undetected"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
UNDECIDED, ENTANGLED, SEPARABLE, UNDETECTED = range(4)


class Policy(ABC):
    """Counts in, decisions out. Folding the same rounds always gives the same policy."""

    quantity: ClassVar[str]
    """What `value`, `lower` and `upper` estimate."""
    bounds: ClassVar[tuple[float, float]]
    test: ClassVar[str]
    joint: ClassVar[bool]
    """Whether it measures the paper's witnesses, as opposed to each qubit on its own."""
    shots_per_calibration_shot: ClassVar[float] = 200
    """Past this ratio the calibration's error dwarfs the shot noise, and more do not help."""

    def __init__(self, problem: Problem) -> None:
        size = problem.size
        self.problem = problem
        self.shots = 0
        self.rounds = 0
        self.counts = np.zeros((size, len(SETTINGS), 4), dtype=np.int64)
        self.verdict = np.full(size, UNDECIDED)
        self.decided_in = np.zeros(size, dtype=int)
        self.witness = np.zeros(size, dtype=int)
        self.promised = np.zeros(size, dtype=bool)
        self.value = np.full(size, np.nan)
        self.raw_value = np.full(size, np.nan)
        self.lower = np.full(size, self.bounds[0])
        self.upper = np.full(size, self.bounds[1])
        self.calibration: Calibration | None = None
        self._group = np.array(problem.readout_group or [0] * size)
        share = 1 - DELTA_SHARE if problem.calibration_shots else 1
        self.error_rate = share * problem.delta / size
        """The chance of a wrong verdict that one state may take."""
        self.goal = -float(np.log(self.error_rate))

    @abstractmethod
    def _absorb(self, plan: Plan, counts: Array) -> None:
        """Update evidence, estimates and verdicts. `self.counts` includes this round."""

    @abstractmethod
    def _wish(self, states: Array, round_cost: float) -> Wishes:
        """What to measure next on these open states."""

    def notes(self) -> list[str]:
        """What a reader of the verdicts must know."""
        blocked = int((self._blocked() & (self.verdict == UNDECIDED)).sum())
        if not blocked:
            return []
        return [
            f"{blocked} state(s) stay undecided because the readout calibration is too coarse or "
            "the readout too poor. Start a detection with more calibration_shots or other qubits."
        ]

    def fold(self, plan: Plan, counts: Array) -> Array:
        """Take in one round's raw counts. Returns the states whose reports changed."""
        self.rounds += 1
        self.shots += int(counts.sum())
        counts = plan.unflip(counts)
        np.add.at(self.counts, (plan.state, plan.setting), counts)
        if plan.setting[0] >= CALIBRATION:
            self._calibrate()
            return np.arange(self.problem.size)
        self._absorb(plan, counts)
        return np.union1d(plan.state, np.flatnonzero(self.decided_in == self.rounds))

    def plan(self, budget: Budget) -> Plan | None:
        """The next round, or None when the detection is over."""
        shots_left, rounds_left = budget.max_shots - self.shots, budget.max_rounds - self.rounds
        if self.found_enough() or rounds_left <= 0 or shots_left <= 0:
            return None
        if self.problem.calibration_shots and self.calibration is None:
            return allocate(self._wish_calibration(), shots_left, budget, symmetrize=False)
        if not len(states := self.open_states()):
            return None
        # A tight shot budget makes shots dear; the last few rounds make rounds dear.
        round_cost = max(
            min(budget.round_cost, shots_left / 4),
            min(shots_left, 1e6) * 0.2 ** (rounds_left - 1),
        )
        wishes = self._wish(states, round_cost)
        return allocate(wishes, shots_left, budget, self.problem.symmetrize)

    def open_states(self) -> Array:
        return np.flatnonzero((self.verdict == UNDECIDED) & ~self._blocked())

    def found_enough(self) -> bool:
        wanted = self.problem.stop_after
        return wanted is not None and int((self.verdict == ENTANGLED).sum()) >= wanted

    def tally(self) -> dict[str, int]:
        return dict(zip(VERDICTS, np.bincount(self.verdict, minlength=4).tolist(), strict=True))

    def copies(self, states: Array) -> Array:
        """Copies consumed of each state; calibration consumes none."""
        return np.asarray(self.counts[states, :CALIBRATION].sum(axis=(1, 2)))

    def report(self, state: int) -> dict[str, Any]:
        counts = {
            name: row
            for name, row in zip(SETTINGS, self.counts[state, :CALIBRATION].tolist(), strict=False)
            if any(row)
        }
        errors = self.calibration.errors[state].tolist() if self.calibration else None
        return {
            "verdict": VERDICTS[self.verdict[state]],
            "shots": sum(map(sum, counts.values())),
            "counts": counts,
            "estimate": self._estimate(state) if counts else None,
            "s_values": {name: _plug_in_s(row) for name, row in counts.items() if name[0] == "W"},
            "decided_by": self._decision(state) if self.verdict[state] else None,
            "readout_errors": errors,
        }

    def _estimate(self, state: int) -> dict[str, Any]:
        lower, upper = sorted((float(self.lower[state]), float(self.upper[state])))
        return {
            "quantity": self.quantity,
            "value": min(max(float(self.value[state]), lower), upper),
            "lower": lower,
            "upper": upper,
            "raw_value": float(self.raw_value[state]) if self.calibration else None,
            "witness": None,
        }

    def _decision(self, state: int) -> dict[str, Any]:
        return {
            "test": "promise" if self.promised[state] else self.test,
            "round": int(self.decided_in[state]),
            "witness": int(self.witness[state]) or None,
        }

    def _decide(self, states: Array, verdict: int) -> None:
        states = states[self.verdict[states] == UNDECIDED]
        self.verdict[states] = verdict
        self.decided_in[states] = self.rounds

    def _set_interval(self, states: Array, lower: Array, upper: Array) -> None:
        self.lower[states] = np.clip(lower, *self.bounds)
        self.upper[states] = np.clip(upper, *self.bounds)

    def _most_hopeful(self, states: Array, hope: Array) -> Array:
        """Under `stop_after`, the few states most likely to be the ones wanted."""
        if self.problem.stop_after is None or not (copies := self.copies(states)).all():
            return states
        missing = self.problem.stop_after - int((self.verdict == ENTANGLED).sum())
        chosen = np.argsort(np.argsort(-hope, kind="stable")) < 2 * missing
        # An unlucky start must not sideline a state for ever behind some on the boundary.
        return np.asarray(states[chosen | (4 * len(states) * copies < copies.max())])

    def _blocked(self) -> Array:
        if self.calibration is None:
            return np.zeros(self.problem.size, dtype=bool)
        useful = self.shots_per_calibration_shot * self.problem.calibration_shots
        return np.asarray(
            ~self.calibration.usable | (self.copies(np.arange(self.problem.size)) > useful)
        )

    def _calibration_missing(self) -> tuple[Array, Array]:
        groups = np.unique(self._group)
        taken = self.counts[groups, CALIBRATION].sum(axis=-1)
        return groups, self.problem.calibration_shots - taken

    def _wish_calibration(self) -> Wishes:
        groups, missing = self._calibration_missing()
        same = np.ones_like(groups)
        return Wishes(groups, CALIBRATION * same, 2 * same, missing, 0 * same).select(missing > 0)

    def _calibrate(self) -> None:
        groups, missing = self._calibration_missing()
        if (missing <= 0).all():
            self.calibration = Calibration(
                self.counts[self._group, CALIBRATION:],
                DELTA_SHARE * self.problem.delta / len(groups),
                joint=self.joint,
                symmetric=self.problem.symmetrize and not self.joint,
            )


def _plug_in_s(counts: list[int]) -> float:
    return float(s_value(np.array(counts) / sum(counts)))
