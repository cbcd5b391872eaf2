"""The fidelity of each state with a pure target, from local measurements."""

from dataclasses import replace
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.mean_bets import MeanBet
from bellwether.evidence.target_scores import (
    PAULI_FRAME,
    separable_limit,
    target_frames,
    target_scores,
)
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, UNDETECTED
from bellwether.physics.plans.pairs import PAULI, SCHMIDT, PairPlan, is_schmidt
from bellwether.policies.allocation import Wishes
from bellwether.policies.pair_policy import PairPolicy
from bellwether.policies.problem import Budget, Problem
from bellwether.policies.sizing import Progress, coarse, finishing_batch, narrowing_batch

_SETTINGS = 3
_STRIDE = 4  # from XX to YY to ZZ
_TYPICAL_VARIANCE = 0.14  # of one copy's score, at a fidelity of 0.9 with a Bell state
_FIRST_BATCH = 2
_CHUNK = 256  # states at a time: the bets' work arrays then stay in the processor's cache


class Fidelity(PairPolicy):
    quantity = "fidelity"
    bounds = (0.0, 1.0)
    test = "fidelity_bet"
    joint = False
    options = frozenset({"mitigation", "symmetrize", "target"})
    questions = frozenset({"min_fidelity", "precision"})
    method = (
        "Each qubit was measured along axes of its own, in settings whose mean score is the "
        "fidelity with the target, and test martingales bounded that mean on both sides. A "
        "fidelity above the target's largest squared Schmidt coefficient proves entanglement."
    )

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        return 2 * (goal + 3) * _TYPICAL_VARIANCE / precision**2

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._targets = np.array(problem.targets)
        self._limit = separable_limit(self._targets)
        self._frames = target_frames(self._targets)
        self._scores = target_scores(self._targets, self._frames)
        self._weights = np.zeros_like(self._scores)

    def report(self, state: int) -> dict[str, Any]:
        return super().report(state) | {"separable_limit": round(float(self._limit[state]), 12)}

    def plan(self, budget: Budget) -> PairPlan | None:
        if (plan := super().plan(budget)) is None or self._is_calibration(plan):
            return plan
        slot = plan.setting - SCHMIDT
        is_pauli = (self._frames == PAULI_FRAME).all(axis=(1, 2, 3))[plan.state]
        setting = np.where(is_pauli, PAULI + _STRIDE * slot, plan.setting)
        return replace(plan, setting=setting, axes=self._frames[plan.state, slot])

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        states, row = np.unique(plan.state, return_inverse=True)
        pauli_slot = (plan.setting - PAULI) // _STRIDE
        slot = np.where(is_schmidt(plan.setting), plan.setting - SCHMIDT, pauli_slot)
        frames, fresh = np.zeros((len(states), 3, 2, 3)), np.zeros((len(states), 3, 4))
        frames[row, slot] = plan.axes
        np.add.at(fresh, (row, slot), counts)
        self._adopt(states, frames)
        shots = fresh.sum(axis=-1, keepdims=True)
        self._weights[states] += fresh * shots.min(axis=1, keepdims=True) / np.maximum(shots, 1)
        for start in range(0, len(states), _CHUNK):
            self._judge(states[start : start + _CHUNK])

    def _adopt(self, states: Array, frames: Array) -> None:
        """The axes that were first measured stand: another NumPy may choose other signs."""
        unlike = (self._frames[states] != frames).any(axis=(1, 2, 3))
        if self._weights[states[unlike]].any():
            raise ValueError("a state's axes have changed between rounds")
        self._frames[states] = frames
        self._scores[states[unlike]] = target_scores(self._targets[states[unlike]], frames[unlike])

    def _judge(self, states: Array) -> None:
        above, below = self._bets(states)
        weights, scores = self._weights[states], self._scores[states]
        self.value[states] = self.raw_value[states] = _mean(scores, weights)
        if self.calibration is not None:
            self.value[states] = _mean(scores, self.calibration.correct(states, weights))
        self._set_interval(states, above.end(self.goal), below.end(self.goal))
        limit = self._limit[states]
        self._note_evidence(states, above.log_wealth(limit))
        self._decide(states[self.lower[states] > limit], ENTANGLED)
        self._decide(states[self.upper[states] <= limit + self.problem.tolerance], UNDETECTED)

    def _bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        low = high = self._scores[states]
        if self.calibration is not None:
            low, high = self.calibration.lowest(states, low), self.calibration.highest(states, high)
        low, high, weights = (a.reshape(-1, 12) for a in (low, high, self._weights[states]))
        return MeanBet(low, weights, 1), MeanBet(high, weights, -1)

    def _blocked(self) -> Array:
        """Also where only the precision is open, and the calibration alone all but fills it."""
        blocked = super()._blocked()
        if self.calibration is None or self.precision is None:
            return blocked
        states = np.flatnonzero((self.verdict != UNDECIDED) & ~self._bar_is_open())
        if len(states):
            blocked[states] |= self._calibration_width(states) >= 1.9 * self.precision
        return blocked

    def _calibration_width(self, states: Array) -> Array:
        above, below = self._bets(states)
        return _mean(below.scores - above.scores, above.weights)

    def _wish(self, states: Array, round_cost: float) -> Wishes:
        hope = np.nan_to_num(self.value[states]) + 1 / np.sqrt(self.copies(states) + 1)
        states = self._most_hopeful(states, hope - (self.problem.bar or self._limit[states]))
        share = round_cost / len(states) / _SETTINGS
        batch, need = np.zeros(len(states), dtype=np.int64), np.zeros(len(states))
        bar = np.full(len(states), self.problem.bar or 0.0)
        for asked, level in (
            (self.verdict[states] == UNDECIDED, self._limit[states]),
            (self._bar_is_open()[states], bar),
        ):
            if asked.any():
                progress = self._progress(states[asked], level[asked])
                finishing = finishing_batch(progress, share * asked.sum())
                batch[asked] = np.maximum(batch[asked], finishing)
                need[asked] = np.maximum(need[asked], progress.need())
        if self.precision is not None:
            narrowing = self._narrow(states, self.precision, share)
            batch, need = np.maximum(batch, narrowing), np.maximum(need, narrowing)
        is_new = self.copies(states) == 0
        batch[is_new], need[is_new] = self._first_batch(share), 0
        same = np.ones_like(states)
        return Wishes(states, SCHMIDT * same, _SETTINGS * same, batch, _SETTINGS * need)

    def _first_batch(self, share: float) -> Array:
        """Shots a setting.

        If gaps to the level are spread evenly, n shots leave a state open with the chance
        sqrt(least / n). The n that makes n plus the cost of that chance the least is doubled,
        since a first estimate from fewer shots misleads the second round.
        """
        gap = 0.5 if self.problem.bar is None else 0.1
        least = self.copies_to_narrow(gap, self.goal) / _SETTINGS
        batch = 2 * (share * np.sqrt(least)) ** (2 / 3)
        if self.precision is not None:
            batch = max(batch, self.copies_to_narrow(self.precision, self.goal) / _SETTINGS / 4)
        return coarse(np.array(max(min(batch, 2 * share), _FIRST_BATCH)))

    def _progress(self, states: Array, level: Array) -> Progress:
        """Toward the nearer of "above the level" and "below it, within the tolerance"."""
        shots = self._weights[states].sum(axis=(1, 2)) / _SETTINGS
        rising, falling = (
            Progress.from_evidence(
                shots, bet.log_wealths(at).max(axis=1), self.goal - bet.log_wealth(at)
            )
            for bet, at in zip(
                self._bets(states), (level, level + self.problem.tolerance), strict=True
            )
        )
        return rising.where(rising.is_nearer_than(falling), falling)

    def _narrow(self, states: Array, precision: float, share: float) -> Array:
        fixed = self._calibration_width(states)
        wanted = np.where(fixed < 2 * precision, 2 * precision - fixed, np.inf)
        shots = self._weights[states].sum(axis=(1, 2)) / _SETTINGS
        width = self.upper[states] - self.lower[states] - fixed
        return narrowing_batch(shots, width, wanted, share)


def _mean(scores: Array, weights: Array) -> Array:
    scores, weights = scores.reshape(len(scores), -1), weights.reshape(len(scores), -1)
    return np.asarray((scores * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12))
