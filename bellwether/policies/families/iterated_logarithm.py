"""What the paper's two bandit policies share: an interval for S on every arm."""

from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import Sensitivity
from bellwether.evidence.estimators.iterated_logarithm import (
    POOLING_BIAS,
    lil_evidence,
    lil_width,
    pair_mean,
)
from bellwether.evidence.verdicts import ENTANGLED, UNDETECTED
from bellwether.physics.plans.pairs import PairPlan
from bellwether.physics.witnesses import S_FORM
from bellwether.policies.base.pair_policy import PairPolicy
from bellwether.policies.base.problem import PROVED_SIGMA, Problem
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.sizing import coarse

LUCK = 2
"""Over the root of the pulls: two or three standard errors of an arm's mean."""
_LONGEST_LEAP = 8  # times the pulls so far: an early mean says little of the gap
_LEAST_GROWTH = 0.04  # of an arm's pulls in a round: it overshoots by half that on average
_SPAN_OF_S = 8.0  # it moves by at most this many times the distribution's total variation


class LilPolicy(PairPolicy):
    """An arm is one state under one witness; a pull is a pair of shots."""

    quantity = "S"
    bounds = (-1.0, 1.0)
    test = "lil_bound"
    joint = True
    method = (
        "Each state was measured in the witness bases of Bharati, Siddhu and Jagannathan, and "
        "their criterion S, which no separable state makes negative, was bounded by the "
        "law of the iterated logarithm."
    )
    options = frozenset(
        {
            "witnesses",
            "witness_order",
            "mitigation",
            "symmetrize",
            "epsilon",
            "warm_start",
            "threshold",
            "sigma",
        }
    )

    @classmethod
    def why_unguaranteed(cls, problem: Problem) -> str | None:
        if problem.sigma >= PROVED_SIGMA:
            return None
        return f"sigma {problem.sigma:g} is below the proved value of {PROVED_SIGMA}"

    @classmethod
    def copies_to_clear(cls, problem: Problem, goal: float) -> float:
        """Two shots a pull, until the width is the tolerance. It is nearly 1 / sqrt(pulls)."""
        pulls = np.array(1e6)
        width = lil_width(pulls, float(np.exp(-goal)), problem.epsilon, problem.sigma)
        return float(2 * pulls * (width / problem.tolerance) ** 2)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._settings = np.array(problem.witnesses) - 1
        shape = (problem.size, 6)
        self._pulls = np.zeros(shape, dtype=np.int64)
        self._sum = np.zeros(shape)
        self._raw_sum = np.zeros(shape)
        self._batches = np.zeros(shape, dtype=int)
        self._cleared = np.zeros(shape, dtype=bool)
        self._shown = np.zeros(problem.size, dtype=int)
        self._allow_for(Sensitivity(np.full(problem.size, _SPAN_OF_S)))

    def _survivals(self) -> dict[str, dict[str, Array]]:
        """Here the upper end proves the claim."""
        margin = self.problem.threshold - self.conclusions.upper
        return {"entangled": self.conclusions.allowance.survivals("entangled", margin)}

    def report(self, state: int) -> dict[str, Any]:
        """The estimate is of the witness with the lowest upper bound. All bounds hold at once."""
        report = super().report(state)
        if report["estimate"]:
            report["estimate"]["witness"] = int(self._shown[state])
        return report

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.problem.threshold < 0:
            level = self._clear_above()
            notes.append(f"'undetected' here means that the paper's criterion exceeds {level:g}.")
        return notes

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        # The variants of a witness's circuit make one batch together.
        known = self.conclusions
        (state, setting), row = np.unique([plan.state, plan.setting], axis=1, return_inverse=True)
        pooled = np.zeros((len(state), 4), dtype=np.int64)
        np.add.at(pooled, row, counts)
        arms, pulls = (state, setting), pooled.sum(axis=1) // 2
        self._pulls[arms] += pulls
        self._batches[arms] += 1
        self._sum[arms] += pulls * pair_mean(pooled, self._form(state))
        self._raw_sum[arms] += pulls * pair_mean(pooled, S_FORM)
        self._cleared[arms] |= self._mean(*arms) - self._width(*arms) > self._clear_above()

        states = np.unique(plan.state)
        grid = (states[:, None], self._settings)
        pulls = self._pulls[grid]
        mean, width = self._mean(*grid), self._width(*grid)
        upper = mean + width
        best = np.arange(len(states)), upper.argmin(axis=1)
        self._shown[states] = self._settings[best[1]] + 1
        known.value[states] = mean[best]
        self.raw_value[states] = (self._raw_sum[grid] / np.maximum(pulls, 1))[best]
        known.set_interval(states, (mean - width)[best], upper[best])

        known.note_evidence(states, self._against_separability(*grid).max(axis=1))
        certified = upper[best] < self.problem.threshold
        self.witness[states[certified]] = self._shown[states[certified]]
        known.decide(states[certified], ENTANGLED)
        known.decide(states[self._cleared[grid].all(axis=1)], UNDETECTED)

    def _pull(self, states: Array, settings: Array, rank: Array, round_cost: float) -> Blocks:
        """One batch for each arm, stopping short of where a lucky arm could be decided."""
        pulls = self._pulls[states, settings]
        known = np.maximum(pulls, 1)
        mean = self._mean(states, settings)
        gap = np.maximum(self.problem.threshold - mean, mean - self._clear_above())
        lucky_gap = gap + LUCK / np.sqrt(known)
        jump = known * ((self._width(states, settings, least_pulls=1) / lucky_gap) ** 2 - 1)
        share = round_cost / len(states) / 2
        least = np.maximum(_LEAST_GROWTH * known, np.sqrt(share * np.maximum(known, share)))
        batch = coarse(np.maximum(np.minimum(jump, _LONGEST_LEAP * known), least))
        batch = np.maximum(batch, self.problem.warm_start - pulls)
        # Ranks order the arms when a budget runs out, and are too small to defer any of them.
        return Blocks(states, settings, np.ones_like(states), 2 * batch, rank * 1e-12)

    def _clear_above(self) -> float:
        return self.problem.threshold - self.problem.tolerance

    def _mean(self, states: Array, settings: Array) -> Array:
        return np.asarray(
            self._sum[states, settings] / np.maximum(self._pulls[states, settings], 1)
        )

    def _form(self, states: Array) -> Array:
        if self.calibration is None:
            return S_FORM
        inverse = self.calibration.inverse[states]
        return np.asarray(inverse.swapaxes(-1, -2) @ S_FORM @ inverse)

    def _against_separability(self, states: Array, settings: Array) -> Array:
        """At the proved sigma, whichever the verdicts use."""
        pulls = self._pulls[states, settings]
        margin = -self._mean(states, settings)
        bias = self._widened(states, settings, pulls, 0 * margin)
        stretch = self._widened(states, settings, pulls, 0 * margin + 1) - bias
        evidence = lil_evidence(
            pulls, (margin - bias) / stretch, self.problem.epsilon, PROVED_SIGMA
        )
        return np.asarray(evidence - np.log(len(self._settings)))

    def _width(self, states: Array, settings: Array, least_pulls: int = 0) -> Array:
        problem, pulls = self.problem, np.maximum(self._pulls[states, settings], least_pulls)
        width = lil_width(
            pulls, self.error_rate / len(self._settings), problem.epsilon, problem.sigma
        )
        return self._widened(states, settings, pulls, width)

    def _widened(self, states: Array, settings: Array, pulls: Array, width: Array) -> Array:
        """By what symmetrising and mitigation add."""
        if self.problem.symmetrize:
            width = width + POOLING_BIAS * self._batches[states, settings] / np.maximum(pulls, 1)
        if self.calibration is None:
            return width
        stretch = np.ptp(self._form(states), axis=(-1, -2)) / np.ptp(S_FORM)
        residual = self.calibration.residual[states]
        return np.asarray(width * stretch + 2 * residual * (1 + residual))
