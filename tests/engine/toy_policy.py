"""A whole policy in one file: a fixed number of tests of a GHZ state's stabiliser, all X."""

import numpy as np

from bellwether.evidence.verdicts import ENTANGLED, UNDETECTED
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.policy import Policy


class Parity(Policy):
    quantity, bounds, test = "parity", (-1.0, 1.0), "all_even"
    options = frozenset({"warm_start"})
    axes = np.tile([1.0, 0, 0], (100, 1))
    bar = 0.9

    @classmethod
    def caveats(cls, problem, apparatus):
        return ["A toy proves nothing."]

    def __init__(self, problem):
        super().__init__(problem)
        self._sum = np.zeros(problem.size)

    def _next_round(self, budget):
        if not len(states := self.open_states()):
            return None
        shots = np.full(len(states), self.problem.warm_start)
        return LocalPlan(states, ["parity"] * len(states), shots, [self.axes] * len(states))

    def _take_in(self, plan, counts):
        for state, outcomes in zip(plan.state, counts, strict=True):
            self._sum[state] += sum(n * (-1) ** bits.count("1") for bits, n in outcomes.items())
        self.value[plan.state] = self._sum[plan.state] / self.copies(plan.state)
        if self.rounds >= 3:
            self._decide(plan.state[self.value[plan.state] > self.bar], ENTANGLED)
            self._decide(plan.state, UNDETECTED)
        return plan.state


class TiltedPair(Parity):
    axes = np.array([[0, 0.6, 0.8], [0, 0.6, 0.8]])


class StricterParity(Parity):
    rules, supersedes, bar = 2, Parity, 1.0
