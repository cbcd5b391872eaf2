"""Counts in, decisions out: the two steps that every policy takes in turn."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from bellwether.arrays import Array
from bellwether.compatibility.renamed_members import POLICY_MEMBERS, delegating, formerly
from bellwether.evidence.verdicts import UNDECIDED
from bellwether.physics.plans import Plan
from bellwether.policies.base.conclusions import Conclusions
from bellwether.policies.base.description import Description
from bellwether.policies.base.problem import Problem
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.budget import Budget, most_hopeful, round_cost

PlanT = TypeVar("PlanT", bound=Plan)


@formerly(fold="add_round")
@delegating("conclusions", Conclusions, POLICY_MEMBERS)
class Policy(Description, ABC, Generic[PlanT]):
    """It plans a round, and takes in its counts. The same rounds give the same `conclusions`."""

    def __init__(self, problem: Problem, delta_share: float = 1.0) -> None:
        self.problem = problem
        self.conclusions = Conclusions(problem, self.bounds)
        self.error_rate = delta_share * problem.delta / (problem.size * problem.sides)
        """The chance that one end of one state's interval ever fails."""
        self.goal = -float(np.log(self.error_rate))
        self.set_aside = np.zeros(problem.size, dtype=bool)
        """States that cannot be measured for now. It bears on the planning alone."""

    @abstractmethod
    def _next_round(self, budget: Budget) -> PlanT | None:
        """At most the shots that the budget has left, or None if no more would help."""

    @abstractmethod
    def _take_in(self, plan: PlanT, counts: Array) -> Array:
        """Update the conclusions. Returns the states whose estimates changed."""

    def plan(self, budget: Budget) -> PlanT | None:
        """The next round, or None when the detection is over."""
        return self._next_round(budget) if self.may_go_on(budget) else None

    def check_round(self, plan: PlanT) -> None:
        """Raise ValueError for a next round that the policy could not have chosen."""
        return None

    def add_round(self, plan: PlanT, counts: Array) -> Array:
        """Take in one round's raw counts. Returns the states whose reports changed."""
        known = self.conclusions
        known.count_round(plan, is_calibration=self._calibration_rows(plan))
        changed = self._take_in(plan, counts)
        if self.problem.bar is not None:
            known.answer_threshold(changed)
        known.survivals = self._survivals()
        return np.union1d(changed, np.flatnonzero(known.decided_in == known.rounds))

    def may_go_on(self, budget: Budget) -> bool:
        known = self.conclusions
        is_spent = known.rounds >= budget.max_rounds or known.shots >= budget.max_shots
        return not (is_spent or known.found_enough()) and bool(known.in_doubt().any())

    def open_states(self) -> Array:
        """Those that more shots could help."""
        known = self.conclusions
        states = np.flatnonzero(known.in_doubt() & ~self.set_aside & ~self.out_of_reach())
        return np.asarray(states[known.is_trusted(states)])

    def out_of_reach(self) -> Array:
        """For each state, whether it is in doubt only where `axis_error` leaves no answer."""
        if not self.problem.axis_error:
            return np.zeros(self.problem.size, dtype=bool)
        known = self.conclusions
        levels, value = known.allowance.threshold_levels(), np.maximum(known.value, self.bounds[0])
        hope = (known.verdict == UNDECIDED) & ~self._verdict_out_of_reach()
        hope |= known.threshold_is_open() & ~levels.out_of_reach(value, known.upper)
        return np.asarray(known.in_doubt() & ~(hope | known.too_wide()))

    def report(self, state: int) -> dict[str, Any]:
        """The state's fields in the API."""
        is_void = self.conclusions.is_void or self.why_unguaranteed(self.problem)
        confidence = None if is_void else self.problem.confidence
        return self.conclusions.report(state, self.quantity, self.test, confidence)

    def shots_to_finish(self) -> float | None:
        """A rough forecast, if the policy can make one."""
        if not len(states := self.open_states()) or (blocks := self._needs(states)) is None:
            return None
        needs = np.zeros(self.problem.size)
        np.maximum.at(needs, blocks.state, blocks.need)
        # A state with no shots yet has no forecast of its own.
        return float(needs[needs > 0].mean() * len(states)) if needs.any() else None

    def hopeless(self) -> dict[int, str]:
        """The states that were given up with something still in doubt, each with the reason."""
        return {}

    def notes(self) -> list[str]:
        """What a reader of the verdicts must know, given the counts so far."""
        return []

    def _survivals(self) -> dict[str, dict[str, Array]]:
        known = self.conclusions
        return {claim: known.allowance.survivals(claim, known.lower) for claim in known.claims()}

    def _verdict_out_of_reach(self) -> Array:
        return np.zeros(self.problem.size, dtype=bool)

    def _is_calibration(self, plan: PlanT) -> bool:
        return False

    def _calibration_rows(self, plan: PlanT) -> Array | bool:
        return self._is_calibration(plan)

    def _needs(self, states: Array) -> Blocks | None:
        return None

    def _round_cost(self, budget: Budget) -> float:
        known = self.conclusions
        return round_cost(budget, known.shots, known.rounds, len(self.open_states()))

    def _most_hopeful(self, states: Array, hope: Array) -> Array:
        known = self.conclusions
        return most_hopeful(states, hope, known.copies(states), known.still_wanted())
