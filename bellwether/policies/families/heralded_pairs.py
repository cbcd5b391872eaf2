"""A policy for pairs, on a batch that has heralds. Kept shots count as timed ones do."""

from dataclasses import replace
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.physics.plans import LocalPlan, PairPlan
from bellwether.physics.plans.pairs import (
    FIXED_AXES,
    OUTCOMES,
    SETTING_CODES,
    SETTINGS,
    has_own_axes,
)
from bellwether.policies.base.heralding import Heralding
from bellwether.policies.base.pair_policy import PairPolicy
from bellwether.policies.base.problem import Apparatus, Problem
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.budget import Budget


class HeraldedPairs(PairPolicy):
    """Mixed in before such a policy, whose own rounds it turns into `LocalPlan`s and back."""

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        if problem.calibration_shots:
            raise InputError.at("mitigation", "readout is not corrected where there is a herald")
        return super().settle(problem, apparatus)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._heralding = Heralding(problem, self.conclusions)

    def plan(self, budget: Budget) -> Any:
        """The policy plans the shots that it wants kept, and we ask for as many more as needed."""
        shares = [self._heralding.expected_share(state) for state in range(self.problem.size)]
        factors, spent = np.round(1 / np.array(shares)).astype(np.int64), self.conclusions.shots
        most = int(factors[self.open_states()].max(initial=1))
        for_kept = replace(
            budget,
            max_shots=spent + (budget.max_shots - spent) // most,
            round_shots=max(budget.round_shots // most, 1),
            round_cost=budget.round_cost / most,
            round_circuits=max(budget.round_circuits // most, 1),
        )
        if (pairs := super().plan(for_kept)) is None:
            return None
        names = [
            f"{SETTINGS[code]}/{flip}" for code, flip in zip(pairs.setting, pairs.flip, strict=True)
        ]
        shots = pairs.shots * factors[pairs.state]
        return self._heralding.widened(
            LocalPlan(pairs.state, names, shots, list(pairs.measured_axes()))
        )

    def check_round(self, plan: Any) -> None:
        if not isinstance(plan, LocalPlan):
            raise ValueError("its counts are not by bit string")
        super().check_round(pairs := _as_pairs(self._heralding.narrowed(plan)))
        if (pairs.axes != FIXED_AXES[pairs.setting])[~has_own_axes(pairs.setting)].any():
            raise ValueError("a Pauli setting is not along its own axes")

    def report(self, state: int) -> dict[str, Any]:
        return super().report(state) | {"kept": self._heralding.share(state)}

    def _needs(self, states: Array) -> Blocks:
        blocks = super()._needs(states)
        return blocks._replace(
            need=blocks.need / [*map(self._heralding.expected_share, blocks.state)]
        )

    def _is_calibration(self, plan: Any) -> bool:
        return False

    def _take_in(self, plan: Any, counts: Array) -> Array:
        narrow = self._heralding.narrowed(plan)
        kept = self._heralding.kept(narrow, counts)
        table = np.array([[seen.get(bits, 0) for bits in OUTCOMES] for seen in kept])
        return super()._take_in(_as_pairs(narrow).with_shots(table.sum(axis=1)), table)


def _as_pairs(plan: LocalPlan) -> PairPlan:
    rows, pairs = plan.pairs_in_variants()
    if len(rows) != len(plan):
        raise ValueError("its measurements are not those of pairs")
    return replace(pairs, setting=np.array([SETTING_CODES[name] for name, _ in plan.variants()]))
