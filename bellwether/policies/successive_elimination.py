"""The paper's policy for the promise that exactly one state is entangled."""

from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, UNDETECTED
from bellwether.physics.plans.pairs import PairPlan
from bellwether.policies.base.problem import Problem
from bellwether.policies.families.iterated_logarithm import LUCK, LilPolicy
from bellwether.policies.planning.allocation import Blocks


class SuccessiveElimination(LilPolicy):
    """Measure every state that is left, drop those that are cleared, and name the last one."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.promised = np.zeros(problem.size, dtype=bool)

    def report(self, state: int) -> dict[str, Any]:
        report = super().report(state)
        if self.promised[state] and report["decided_by"]:
            report["decided_by"]["test"] = "promise"
        return report

    def notes(self) -> list[str]:
        notes = super().notes()
        entangled = int((self.conclusions.verdict == ENTANGLED).sum())
        if self.promised.any():
            notes.append(
                "The 'entangled' verdict rests on the promise that exactly one state violates a "
                "chosen witness by more than the tolerance. The counts alone do not certify it."
            )
        if entangled > 1 or (self.conclusions.verdict == UNDETECTED).all():
            notes.append(
                "The data contradict the promise of exactly one entangled state: "
                f"{entangled} were found. No verdict here rests on the promise."
            )
        return notes

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        known = self.conclusions
        super()._absorb(plan, counts)
        left = np.flatnonzero(known.verdict != UNDETECTED)
        if len(left) != 1 or known.verdict[left[0]] != UNDECIDED:
            return
        # The paper names the last state whatever its counts say. Waiting until they lean its
        # way costs little under a true promise, and usually exposes a false one.
        pulls = self._pulls[left[0], self._settings]
        hedged = self._mean(left, self._settings) + LUCK / np.sqrt(np.maximum(pulls, 1))
        if hedged.min() < self.problem.threshold:
            known.decide(left, ENTANGLED)
            self.promised[left] = known.verdict[left] == ENTANGLED  # unless it is withheld

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        row, column = np.nonzero(~self._cleared[states[:, None], self._settings])
        arms = states[row], self._settings[column]
        return self._pull(*arms, np.argsort(np.argsort(self._pulls[arms])), round_cost)
