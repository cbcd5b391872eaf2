"""The rules of `fidelity` that judge version 0.2.0's detections."""

from collections.abc import Sequence
from typing import Any

from bellwether.policies.base.problem import StateTraits
from bellwether.policies.families.pair_fidelity import PairFidelity
from bellwether.policies.superseded.drawn_fidelity import DrawnFidelity


class FidelityRules1(PairFidelity):
    @classmethod
    def for_states(cls, states: Sequence[StateTraits]) -> type[Any]:
        return DrawnFidelity if any(state.measured() > 2 for state in states) else cls
