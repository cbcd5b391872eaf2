"""What the policies for pairs share: counts by setting, and the calibration round."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bellwether.arrays import Array
from bellwether.compatibility.renamed_members import formerly
from bellwether.errors import InputError
from bellwether.evidence.apparatus.calibration import DELTA_SHARE, Calibration
from bellwether.evidence.apparatus.consistency import doubts
from bellwether.evidence.apparatus.errors import SEPARATE_PROJECTORS, WITNESS_SPAN, Sensitivity
from bellwether.physics.plans.pairs import CALIBRATION, SETTINGS, PairPlan
from bellwether.physics.witnesses import s_value
from bellwether.plurals import counted
from bellwether.policies.base.levels import Allowance
from bellwether.policies.base.policy import Policy
from bellwether.policies.base.problem import (
    INDEPENDENT_READOUT,
    Apparatus,
    Problem,
    StateTraits,
    preparation_assumption,
)
from bellwether.policies.base.round_rules import check_blocks
from bellwether.policies.planning.allocation import Blocks, allocate
from bellwether.policies.planning.budget import Budget
from bellwether.policies.planning.sizing import LAST_ROUND

_GATES = (
    "The guarantee still assumes that the two-qubit gates of the witness measurements are right. "
    "Their errors can fake entanglement near the boundary; the policy 'complete' needs none."
)
_COPIES_TO_RESOLVE = 25  # over an error squared: shot noise is then a tenth of what that error adds


@formerly(_wish="_wanted_blocks")
class PairPolicy(Policy[PairPlan]):
    joint: ClassVar[bool]
    """Whether it measures the paper's witnesses, as opposed to each qubit on its own."""
    shots_per_calibration_shot: ClassVar[float] = 200
    """Past this ratio the calibration's error dwarfs the shot noise, and more do not help."""

    @classmethod
    def check(cls, state: StateTraits) -> None:
        if state.measured() > 2:
            raise InputError(
                f"it has {state.measured()} qubits, and this policy and its {cls.quantity} are for "
                "pairs; use the policy 'fidelity'"
            )

    @classmethod
    def symmetrizes_by_default(cls, apparatus: Apparatus) -> bool:
        """A lab's joint measurement may have no way to exchange its detectors."""
        return apparatus.noisy and not (cls.joint and apparatus.in_a_lab)

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        if not (cls.joint and problem.calibration_shots):
            return problem
        if apparatus.in_a_lab:
            raise InputError.at(
                "mitigation",
                "we cannot know how a lab's joint measurement maps onto its detectors; "
                "use 'complete'",
            )
        return replace(problem, symmetrize=False)  # the correction is for one set of detectors

    @classmethod
    def caveats(cls, problem: Problem, apparatus: Apparatus) -> list[str]:
        if not apparatus.noisy:
            return []
        if problem.calibration_shots:
            readout = (
                f"Readout is corrected by a calibration. {INDEPENDENT_READOUT}, and steady. "
                + preparation_assumption(problem.preparation_error)
            )
        elif cls.joint and problem.symmetrize:
            readout = "Readout is symmetrised, so steady readout error cannot fake entanglement."
        else:
            readout = apparatus.local_readout_caveat(problem.symmetrize)
        return [readout, _GATES] if cls.joint else [readout]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, 1 - DELTA_SHARE if problem.calibration_shots else 1)
        size = problem.size
        self.counts = np.zeros((size, len(SETTINGS), 4), dtype=np.int64)
        self.witness = np.zeros(size, dtype=int)
        self.raw_value = np.full(size, np.nan)
        self.calibration: Calibration | None = None
        self._group = np.array(problem.readout_group or [0] * size)
        self._groups = len(np.unique(self._group))
        self._allow_for(Sensitivity(np.full(size, WITNESS_SPAN)))

    @abstractmethod
    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        """Update evidence, estimates and verdicts. `self.counts` includes this round."""

    @abstractmethod
    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        """What to measure next on these open states."""

    def _setting_groups(self) -> Sequence[range]:
        """The groups of settings that it measures together. By default each stands alone."""
        codes = [w - 1 for w in self.problem.witnesses] if self.joint else range(CALIBRATION)
        return [range(code, code + 1) for code in codes]

    def check_round(self, plan: PairPlan) -> None:
        if not isinstance(plan, PairPlan):
            raise ValueError("its counts are not those of pairs")
        problem, is_calibration = self.problem, self._is_calibration(plan)
        blocks = [range(CALIBRATION, CALIBRATION + 2)] if is_calibration else self._setting_groups()
        check_blocks(plan, blocks, symmetrize=problem.symmetrize, timed=problem.counting == "timed")
        is_missing = self._calibration_missing(plan.state) > 0
        if is_calibration and not (is_missing & (self._group[plan.state] == plan.state)).all():
            raise ValueError("it calibrates qubits that need no calibration, or no more")
        if is_missing.any() and not is_calibration:
            raise ValueError("it measures a state whose calibration is not yet whole")

    def notes(self) -> list[str]:
        blocked = len(self.hopeless())
        note = (
            f"Doubt remains on {counted(blocked, 'state')}, because the readout calibration is too "
            "coarse or the readout too poor. Start a detection with more calibration_shots or "
            "other qubits."
        )
        hint = " A smaller preparation_error, if true, would help too."
        is_told = blocked and not self.calibrates_on
        return [note + hint * bool(self.problem.preparation_error)] if is_told else []

    def hopeless(self) -> dict[int, str]:
        blocked = np.flatnonzero(self._blocked() & self.conclusions.in_doubt())
        return dict.fromkeys(blocked.tolist(), "given up, because of the readout")

    def open_states(self) -> Array:
        states = super().open_states()
        # A calibration runs on the qubits of its group's first state.
        stranded = self.set_aside[self._group] & (self._calibration_missing() > 0)
        return np.asarray(states[~(self._blocked() | stranded)[states]])

    def report(self, state: int) -> dict[str, Any]:
        counts = {
            name: row
            for name, row in zip(SETTINGS, self.counts[state, :CALIBRATION].tolist(), strict=False)
            if any(row)
        }
        calibration = None if self._calibration_missing(state) > 0 else self.calibration
        report = super().report(state)
        if report["estimate"] and self.calibration:
            report["estimate"]["raw_value"] = float(self.raw_value[state])
            # The evidence holds only if the calibration's box does.
            report["p_value"] = min(report["p_value"] + self._box_error(), 1)
        if report["decided_by"]:
            report["decided_by"]["witness"] = int(self.witness[state]) or None
        return report | {
            "counts": counts,
            "s_values": {name: _plug_in_s(row) for name, row in counts.items() if name[0] == "W"},
            "readout_errors": calibration and calibration.errors[state].tolist(),
        }

    def _is_calibration(self, plan: PairPlan) -> bool:
        return bool(plan.setting[0] >= CALIBRATION)

    def _take_in(self, plan: PairPlan, counts: Array) -> Array:
        known = self.conclusions
        problem = self.problem
        for state, reason in doubts(plan, counts, problem.axis_error) if problem.in_a_lab else ():
            known.withheld[state] = f"the counts of round {known.rounds} are inconsistent: {reason}"
        counts = plan.unflip(counts)
        np.add.at(self.counts, (plan.state, plan.setting), counts)
        if self._is_calibration(plan):
            self._calibrate()
            return np.arange(self.problem.size)
        if (trusted := known.is_trusted(plan.state)).all():
            self._absorb(plan, counts)
        elif trusted.any():
            self._absorb(plan.select(trusted), counts[trusted])
        return plan.state

    def _allow_for(self, sensitivity: Sensitivity, limit: Array | float = 0.0) -> None:
        is_pooled = self.problem.counting == "timed" and self.problem.symmetrize
        stretch = SEPARATE_PROJECTORS if is_pooled else 1
        self.conclusions.allowance = Allowance(self.problem, sensitivity, limit, stretch=stretch)

    def _next_round(self, budget: Budget) -> PairPlan | None:
        shots_left = budget.max_shots - self.conclusions.shots
        if not len(states := self.open_states()):
            return None
        if len((blocks := self._calibration_blocks(states)).state):
            return allocate(blocks, shots_left, budget, symmetrize=False)
        blocks = self._wanted_blocks(states, self._round_cost(budget))
        return allocate(blocks, shots_left, budget, self.problem.symmetrize)

    def _blocked(self) -> Array:
        if self.calibration is None:
            return np.zeros(self.problem.size, dtype=bool)
        useful = self.shots_per_calibration_shot * self.problem.calibration_shots
        if (flips := self.problem.preparation_error) and useful < math.inf:
            useful = min(useful, _COPIES_TO_RESOLVE / flips**2)
        unusable = ~self.calibration.usable & (self._calibration_missing() <= 0)
        return np.asarray(
            unusable | (self.conclusions.copies(np.arange(self.problem.size)) > useful)
        )

    def _calibration_missing(self, states: Array | int | slice = slice(None)) -> Array:
        """No state is measured before its group's first calibration is whole."""
        taken = self.counts[self._group[states], CALIBRATION].sum(axis=-1)
        return np.asarray(self.problem.calibration_shots - taken)

    def _calibration_blocks(self, states: Array) -> Blocks:
        groups = np.unique(self._group[states])
        same, missing = np.ones_like(groups), self._calibration_missing(groups)
        return Blocks(groups, CALIBRATION * same, 2 * same, missing, 0 * same).select(missing > 0)

    def _box_error(self) -> float:
        return DELTA_SHARE * self.problem.delta / (self._groups * self.problem.sides)

    def _first_box_error(self) -> float:
        return self._box_error()

    def _needs(self, states: Array) -> Blocks:
        return self._wanted_blocks(states, LAST_ROUND)

    def _calibrate(self) -> None:
        self.calibration = Calibration(
            self.counts[self._group, CALIBRATION:],
            self._first_box_error(),
            joint=self.joint,
            symmetric=self.problem.symmetrize and not self.joint,
            flips=self.problem.errors.calibration_flips,
        )


def _plug_in_s(counts: list[int]) -> float:
    return float(s_value(np.array(counts) / sum(counts)))
