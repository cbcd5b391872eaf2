"""For a policy on a `LocalPlan`: reading the heralds too, and keeping only the shots they allow."""

from dataclasses import replace

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.heralds import HeraldTally, kept_counts
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.conclusions import Conclusions
from bellwether.policies.base.problem import Problem

_ALONG_Z = [0.0, 0.0, 1.0]
_HOPELESS_SHOTS = 200_000


class Heralding:
    """A round is stored raw, with each state's heralds as its last qubits, read along Z."""

    def __init__(self, problem: Problem, conclusions: Conclusions) -> None:
        self._bits, self._conclusions = problem.heralds or ("",) * problem.size, conclusions
        self._tallies = {state: HeraldTally() for state, bits in enumerate(self._bits) if bits}

    def share(self, state: int) -> float | None:
        return self._tallies[state].share if state in self._tallies else None

    def expected_share(self, state: int) -> float:
        """From the earlier rounds. While nothing is kept, it falls only step by step."""
        if (tally := self._tallies.get(state)) is None:
            return 1.0
        return (tally.kept + 1) / (tally.shots + 1) if tally.kept else (tally.shots + 1) ** -0.5

    def widened(self, plan: LocalPlan) -> LocalPlan:
        if not self._tallies:
            return plan
        rows = zip(plan.axes, plan.state.tolist(), strict=True)
        axes = [np.vstack([own, *[_ALONG_Z] * len(self._bits[state])]) for own, state in rows]
        return replace(plan, axes=axes)

    def narrowed(self, plan: LocalPlan) -> LocalPlan:
        """Raises ValueError if the heralds were not read as they must be."""
        if not self._tallies:
            return plan
        axes = []
        for own, state in zip(plan.axes, plan.state.tolist(), strict=True):
            size = len(own) - len(self._bits[state])
            if size < 2 or (own[size:] != _ALONG_Z).any():
                raise ValueError(f"the heralds of state {state} are not read along Z")
            axes.append(own[:size])
        return replace(plan, axes=axes)

    def kept(self, narrow: LocalPlan, counts: Array) -> list[dict[str, int]]:
        """Takes in one round. A state whose herald cannot be trusted is withheld."""
        states = narrow.state.tolist()
        kept = [kept_counts(seen, self._bits[s]) for seen, s in zip(counts, states, strict=True)]
        for row, state in enumerate(states):
            if tally := self._tallies.get(state):
                shots, axes = int(narrow.shots[row]), map(tuple, narrow.axes[row].tolist())
                tally.add(narrow.setting[row], axes, shots, sum(kept[row].values()))
        for state in self._tallies.keys() & {*states}:
            tally = self._tallies[state]
            is_hopeless = not tally.kept and tally.shots >= _HOPELESS_SHOTS
            never = f"its herald did not come once in {tally.shots:,} shots" * is_hopeless
            if reason := never or tally.dependence():
                self._conclusions.withheld[state] = reason
        return kept
