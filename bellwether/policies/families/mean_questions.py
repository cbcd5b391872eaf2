"""What is asked of a mean score, such as a fidelity: verdicts, a threshold, and a precision."""

from abc import abstractmethod
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.linear.linear_test import BLOCK
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, UNDETECTED
from bellwether.physics.plans.pairs import SCHMIDT
from bellwether.policies.base.levels import Levels
from bellwether.policies.base.policy import PlanT, Policy
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.sizing import (
    PRIOR_COST,
    Progress,
    coarse,
    finishing_batch,
    narrowing_batch,
)

_TYPICAL_VARIANCE = 0.14  # of one shot's score, at a fidelity of 0.9 with a Bell or GHZ state
_FIRST_BATCH = 2  # shots a setting: a good state is proved in a handful
_GAP_TO_LIMIT, _GAP_TO_THRESHOLD = 0.5, 0.1  # how far a fidelity may lie from its level, at a guess
_FIRST_LOOK = 1 / 4  # of what a precision takes: enough to forecast the rest, and seldom too much
_CHUNK = 256  # states at a time: the bets' work arrays then stay in the processor's cache


class MeanQuestions(Policy[PlanT]):
    quantity = "fidelity"
    bounds = (0.0, 1.0)
    test = "fidelity_bet"
    questions = frozenset({"min_fidelity", "precision", "axis_error"})
    takes_any_totals = True
    method = (
        "Local measurements gave an unbiased estimate of the fidelity, and test martingales "
        "bounded it on both sides."
    )

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        return 2 * (goal + PRIOR_COST) * _TYPICAL_VARIANCE / precision**2

    @abstractmethod
    def _bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        """That the mean is above a level, and that it is below."""

    def _fixed_width(self, states: Array) -> Array:
        """The part of each interval that no shot narrows."""
        return np.zeros(len(states))

    def report(self, state: int) -> dict[str, Any]:
        limit = float(self.conclusions.allowance.separable_limit[state])
        return super().report(state) | {"separable_limit": round(limit, 12)}

    def _judge(self, changed: Array) -> None:
        known = self.conclusions
        all_levels = known.allowance.undetected_levels()
        for states in np.split(changed, range(_CHUNK, len(changed), _CHUNK)):
            (above, below), levels = self._bets(states), all_levels.of(states)
            known.set_interval(states, *self._ends(states, above, below))
            known.note_evidence(states, self._evidence(states, above, levels.above))
            known.decide(states[known.lower[states] > levels.above], ENTANGLED)
            known.decide(states[known.upper[states] <= levels.below], UNDETECTED)

    def _ends(self, states: Array, above: MeanBet, below: MeanBet) -> tuple[Array, Array]:
        slack = self._slack(states)
        return above.end(self.goal) - slack, below.end(self.goal) + slack

    def _evidence(self, states: Array, above: MeanBet, level: Array) -> Array:
        return above.log_wealth(level + self._slack(states))

    def _is_aimed_at(self, precision: float) -> bool:
        """Whether it has bets whose stakes are set for just this precision."""
        return False

    def _slack(self, states: Array) -> Array | float:
        """The most by which a mean score may miss the quantity."""
        return 0.0

    def _wanted_triples(self, states: Array, round_cost: float) -> Blocks:
        known = self.conclusions
        hope = np.nan_to_num(known.value[states]) + 1 / np.sqrt(known.copies(states) + 1)
        level = self.problem.bar or known.allowance.separable_limit[states]
        states = self._most_hopeful(states, hope - level)
        share = round_cost / len(states) / BLOCK
        batch, need = np.zeros(len(states), dtype=np.int64), np.zeros(len(states))
        for asked, levels in (
            (known.verdict[states] == UNDECIDED, known.allowance.undetected_levels()),
            (known.threshold_is_open()[states], known.allowance.threshold_levels()),
        ):
            if asked.any():
                progress = self._progress(states[asked], levels.of(states[asked]))
                finishing = finishing_batch(progress, share * asked.sum())
                batch[asked] = np.maximum(batch[asked], finishing)
                need[asked] = np.maximum(need[asked], progress.need())
        if known.precision is not None:
            narrowing = self._narrow(states, known.precision, share)
            batch, need = np.maximum(batch, narrowing), np.maximum(need, narrowing)
        is_new = known.copies(states) == 0
        batch[is_new], need[is_new] = self._first_batch(share), 0
        same = np.ones_like(states)
        return Blocks(states, SCHMIDT * same, BLOCK * same, batch, BLOCK * need)

    def _first_batch(self, share: float) -> Array:
        """Shots a setting.

        If gaps to the level are spread evenly, n shots leave a state open with the chance
        sqrt(least / n). The n that makes n plus the cost of that chance the least is doubled,
        since a first estimate from fewer shots misleads the second round.
        """
        gap = _GAP_TO_LIMIT if self.problem.bar is None else _GAP_TO_THRESHOLD
        least = self.copies_to_narrow(gap, self.goal) / BLOCK
        batch = 2 * (share * np.sqrt(least)) ** (2 / 3)
        if self.conclusions.precision is not None:
            batch = max(
                batch,
                _FIRST_LOOK * self.copies_to_narrow(self.conclusions.precision, self.goal) / BLOCK,
            )
        return coarse(np.array(max(min(batch, 2 * share), _FIRST_BATCH)))

    def _progress(self, states: Array, levels: Levels) -> Progress:
        """Toward the nearer of "above the level" and "below it, within the tolerance"."""
        shots = self.conclusions.copies(states) / BLOCK
        rising, falling = (
            Progress.from_evidence(
                shots, bet.log_wealths(at).max(axis=1), self.goal - bet.log_wealth(at)
            )
            for bet, at in zip(
                self._bets(states),
                (levels.above, levels.aim(self.conclusions.value[states])),
                strict=True,
            )
        )
        return rising.where(rising.is_nearer_than(falling), falling)

    def _narrow(self, states: Array, precision: float, share: float) -> Array:
        known = self.conclusions
        fixed = self._fixed_width(states)
        wanted = np.where(fixed < 2 * precision, 2 * precision - fixed, np.inf)
        shots = known.copies(states) / BLOCK
        width = known.upper[states] - known.lower[states] - fixed
        return narrowing_batch(shots, width, wanted, share, is_aimed=self._is_aimed_at(precision))


def mean_score(scores: Array, weights: Array) -> Array:
    scores, weights = scores.reshape(len(scores), -1), weights.reshape(len(scores), -1)
    return np.asarray((scores * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12))
