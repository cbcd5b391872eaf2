"""The mean of an observable: a Bell inequality's, or a lab's own witness."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import Counts, Draw
from bellwether.evidence.verdicts import p_value_of
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.problem import Problem, StateTraits
from bellwether.policies.families.linear import LinearPolicy
from bellwether.policies.planning.sizing import PRIOR_COST, coarse

_TYPICAL_VARIANCE = 8  # of one shot's score, for CHSH near its most


class Observable(LinearPolicy):
    quantity = "observable"
    test = "observable_bet"
    questions = frozenset({"observable", "precision", "axis_error", "herald"})
    method = (
        "Local measurements gave an unbiased estimate of the operator's expectation value, and "
        "test martingales bounded it on both sides."
    )

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        return -1

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        return 2 * (goal + PRIOR_COST) * _TYPICAL_VARIANCE / precision**2

    @classmethod
    def counting_caveats(cls, problem: Problem) -> list[str]:
        pooled = " They cancel where all reversals of a setting are counted for equal times."
        return [note + pooled * problem.symmetrize for note in super().counting_caveats(problem)]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._inequalities = [q.inequality for q in self._questions if q.inequality]
        self.quantity = self._inequalities[0].name
        self._local = np.array([one.local_limit or np.inf for one in self._inequalities])
        self._best_lower = self._bounds[:, 0].copy()
        self._against_local = np.zeros(problem.size)
        self._parities = [defaultdict[str, Array](lambda: np.zeros(2)) for _ in self._tests]
        """For each state and setting: the sum of its parities, and its shots."""

    def _first_batch(self, share: float) -> Array:
        """The scores' range says little of what a precision takes, so the first look is short."""
        return np.minimum(super()._first_batch(share), coarse(np.array(max(2 * share, 400))))

    def _observe(self, state: int, plan: LocalPlan, counts: Sequence[Counts]) -> None:
        test = self._tests[state]
        for (setting, _), axes, seen in zip(plan.variants(), plan.axes, counts, strict=True):
            outcomes = test.unreversed(Draw(setting, axes), seen)
            signs = [(-1) ** outcome.bit_count() for outcome in outcomes]
            self._parities[state][setting] += np.dot(signs, [*seen.values()]), sum(seen.values())

    def _judge(self, changed: Array) -> None:
        super()._judge(changed)
        known = self.conclusions
        states = changed[np.isfinite(self._local[changed]) & known.is_trusted(changed)]
        if len(states):
            evidence = self._bets(states)[0].log_wealth(self._local[states] + self._slack(states))
            self._against_local[states] = np.maximum(self._against_local[states], evidence)
            self._best_lower[states] = np.maximum(self._best_lower[states], known.lower[states])

    def report(self, state: int) -> dict[str, Any]:
        report, inequality = super().report(state), self._inequalities[state]
        if inequality.local_limit is None or not (estimate := report["estimate"]):
            return report
        settings = sorted(self._parities[state].items())
        settings = settings if len(settings) <= limits.SHOWN_CORRELATIONS else []
        is_violated = bool(self._best_lower[state] > inequality.local_limit)
        lower = float(self._best_lower[state]) if is_violated else estimate["lower"]
        names = {setting: inequality.setting_name(setting) for setting, _ in settings}
        bell = {
            "inequality": inequality.name,
            "value": max(estimate["value"], lower),
            "lower": lower,
            "upper": max(estimate["upper"], lower),
            "limit": inequality.local_limit,
            "p_value": p_value_of(self._against_local[state]),
            "violated": is_violated,
            "correlations": {
                names[s]: float(total / shots) for s, (total, shots) in settings if shots
            },
            "axes": {names[s]: self._tests[state].axes(s).tolist() for s, _ in settings},
        }
        return report | {"bell": bell}
