"""The rules of `complete` that judge the first release's detections."""

import numpy as np

from bellwether.arrays import Array, log_sum_exp
from bellwether.evidence.bets.stakes import STAKES, excluded_margin, log_prior_near
from bellwether.evidence.estimators.pauli import lowest_eigenvalue, pauli_expectations
from bellwether.physics.plans.pairs import PAULI, SCHMIDT, PairPlan
from bellwether.policies.base.problem import Problem
from bellwether.policies.families.negativity_questions import NegativityQuestions
from bellwether.policies.planning.sizing import Progress


class CompleteRules1(NegativityQuestions):
    """Hoeffding's bound on the nine Pauli settings, with equal shots each, gives the upper end."""

    method = (
        "The nine Pauli settings were measured. The lowest eigenvalue of their estimate's partial "
        "transpose bounded the negativity from above."
    )
    promising_margin = 1 / 3
    questions = NegativityQuestions.questions - {"axis_error"}

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._clear_wealth = np.zeros_like(self._wealth)
        self._clear_exposure = np.zeros_like(self._wealth)
        self._clear_prior = log_prior_near(problem.tolerance)

    def _take_in_nine(self, plan: PairPlan, counts: Array) -> None:
        """The counts by setting are all that it needs."""

    def _bound_from_above(self, states: Array) -> Array:
        counts = self.counts[states, PAULI:SCHMIDT]
        lowest = lowest_eigenvalue(self._corrected(states, pauli_expectations(counts)))
        margin = self.problem.tolerance + lowest - self._contrast_bias(states)
        stretch = np.ones((len(states), 1))
        if self.calibration is not None:
            stretch = 1 / self.calibration.contrast[states, 0].prod(axis=-1, keepdims=True)
        stakes = 2 * STAKES / (1 - STAKES)
        exposure = stakes * counts[:, :1].sum(axis=-1)
        wealth = exposure * (margin[:, None] - stakes * stretch**2 / 8)
        self._clear_wealth[states], self._clear_exposure[states] = wealth, exposure
        excluded = excluded_margin(wealth + self._clear_prior, exposure, self.goal)
        return np.asarray(self.problem.tolerance - excluded)

    def _clearing(self, states: Array, level: Array, shots: Array) -> Progress:
        beyond = level[:, None] - self.problem.tolerance
        wealth = self._clear_wealth[states] + beyond * self._clear_exposure[states]
        missing = self.goal - log_sum_exp(wealth + self._clear_prior)
        return Progress.from_evidence(shots, wealth.max(axis=1), missing)
