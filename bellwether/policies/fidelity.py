"""The fidelity of each state with a pure target, from local measurements."""

from collections.abc import Sequence
from typing import Any

from bellwether.policies.base.problem import Problem, StateTraits
from bellwether.policies.families.linear import LinearFidelity
from bellwether.policies.families.pair_fidelity import PairFidelity
from bellwether.policies.families.precise_fidelity import PreciseFidelity
from bellwether.policies.superseded.fidelity_rules_1 import FidelityRules1


class Fidelity(PairFidelity):
    rules = 2
    supersedes = FidelityRules1
    questions = PairFidelity.questions | {"herald"}

    @classmethod
    def for_states(cls, states: Sequence[StateTraits]) -> type[Any]:
        is_general = any(state.measured() > 2 or state.herald_bits() for state in states)
        return LinearFidelity if is_general else cls

    @classmethod
    def for_problem(cls, problem: Problem) -> type[Any]:
        is_biased = problem.calibration_shots and not problem.symmetrize
        return PreciseFidelity if problem.aimed_precision and not is_biased else cls

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        is_beyond_pairs = any(state.measured() > 2 for state in states)
        return 3 if is_beyond_pairs or all(state.is_aimed_source() for state in states) else 0
