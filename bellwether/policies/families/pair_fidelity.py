"""The fidelities of a batch of pairs, all in one array, and with any correction of readout."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import ScoreSensitivity
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.estimators.pauli import evened
from bellwether.evidence.estimators.target_scores import (
    PAULI_FRAME,
    separable_limit,
    target_frames,
    target_scores,
)
from bellwether.evidence.verdicts import UNDECIDED
from bellwether.physics.plans.pairs import PAULI, SCHMIDT, STRIDE, PairPlan, is_schmidt
from bellwether.policies.base.pair_policy import PairPolicy
from bellwether.policies.base.problem import Problem
from bellwether.policies.base.round_rules import frames_of
from bellwether.policies.families.mean_questions import MeanQuestions, mean_score
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.budget import Budget

_NEARLY_ALL = 0.95  # of the width: the rest would take 400 times the shots


class PairFidelity(MeanQuestions[PairPlan], PairPolicy):
    """Their three settings are fixed, so every shot is a bet of its own."""

    joint = False
    options = frozenset({"mitigation", "symmetrize", "target"})

    @classmethod
    def methods(cls, settings: Collection[str], largest: int) -> str:
        drawn = (
            " Beyond two qubits the settings were Pauli strings from the target's expansion, in "
            "the manner of direct fidelity estimation."
        )
        return cls.method + drawn * (largest > 2)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._targets = np.array(problem.targets)
        self._frames = target_frames(self._targets)
        self._scores = target_scores(self._targets, self._frames)
        self._weights = np.zeros_like(self._scores)
        sensitivity = ScoreSensitivity(np.ptp(self._scores, axis=(1, 2)), self._scores.min((1, 2)))
        self._allow_for(sensitivity, separable_limit(self._targets))

    def check_round(self, plan: PairPlan) -> None:
        """Taking it in checks that its axes give the fidelity, and are those of earlier rounds."""
        super().check_round(plan)
        own, _ = frames_of(plan, SCHMIDT, 3)
        if np.isin(plan.state[~is_schmidt(plan.setting)], own).any():
            raise ValueError("a state is measured in two frames")

    def _setting_groups(self) -> Sequence[range]:
        return [range(PAULI, SCHMIDT, STRIDE), range(SCHMIDT, SCHMIDT + 3)]

    def plan(self, budget: Budget) -> PairPlan | None:
        if (plan := super().plan(budget)) is None:
            return None
        rows, slot = is_schmidt(plan.setting), plan.setting - SCHMIDT
        is_pauli = (self._frames == PAULI_FRAME).all(axis=(1, 2, 3))[plan.state]
        plan.axes[rows] = self._frames[plan.state[rows], slot[rows]]
        return replace(plan, setting=np.where(rows & is_pauli, PAULI + STRIDE * slot, plan.setting))

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        states, row = np.unique(plan.state, return_inverse=True)
        pauli_slot = (plan.setting - PAULI) // STRIDE
        slot = np.where(is_schmidt(plan.setting), plan.setting - SCHMIDT, pauli_slot)
        frames, fresh = np.zeros((len(states), 3, 2, 3)), np.zeros((len(states), 3, 4))
        frames[row, slot] = plan.axes
        np.add.at(fresh, (row, slot), counts)
        self._adopt(states, frames)
        self._add_counts(states, evened(fresh))
        self._note_estimates(states)
        self._judge(states)

    def _add_counts(self, states: Array, weights: Array) -> None:
        self._weights[states] += weights

    def _adopt(self, states: Array, frames: Array) -> None:
        """The axes that were first measured stand: another NumPy may choose other signs."""
        unlike = (self._frames[states] != frames).any(axis=(1, 2, 3))
        if self._weights[states[unlike]].any():
            raise ValueError("a state's axes have changed between rounds")
        self._frames[states] = frames
        self._scores[states[unlike]] = target_scores(self._targets[states[unlike]], frames[unlike])

    def _note_estimates(self, states: Array) -> None:
        weights, scores = self._weights[states], self._scores[states]
        self.conclusions.value[states] = self.raw_value[states] = mean_score(scores, weights)
        if self.calibration is not None:
            self.conclusions.value[states] = mean_score(
                scores, self.calibration.correct(states, weights)
            )

    def _bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        low = high = self._scores[states]
        if self.calibration is not None:
            low, high = self.calibration.lowest(states, low), self.calibration.highest(states, high)
        low, high, weights = (a.reshape(-1, 12) for a in (low, high, self._weights[states]))
        return MeanBet(low, weights, 1), MeanBet(high, weights, -1)

    def _blocked(self) -> Array:
        """Also where only the precision is open, and the calibration alone all but fills it."""
        known = self.conclusions
        blocked = super()._blocked()
        if self.calibration is None or known.precision is None:
            return blocked
        states = np.flatnonzero((known.verdict != UNDECIDED) & ~known.threshold_is_open())
        if len(states):
            blocked[states] |= self._fixed_width(states) >= _NEARLY_ALL * 2 * known.precision
        return blocked

    def _fixed_width(self, states: Array) -> Array:
        above, below = self._bets(states)
        return mean_score(below.scores - above.scores, above.weights)

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        return self._wanted_triples(states, round_cost)
