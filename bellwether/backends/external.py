"""A lab's own apparatus: the service says what to measure, and the lab sends counts."""

from collections.abc import Sequence

import numpy as np

from bellwether.backends.base import Backend, Layout, Profile, Wait
from bellwether.physics.plans import Plan
from bellwether.physics.plans.base import total
from bellwether.store import rounds
from bellwether.store.leases import Lease
from bellwether.store.outcome import Outcome


class Lab(Backend[Plan]):
    profile = Profile(
        "lab",
        "Your own apparatus: fetch each round's settings, and send back its counts.",
        noisy=True,
        any_width=True,
        round_cost=6000,
        max_shots=10**7,
        max_rounds=200,
        setting_cost=100,
    )

    @classmethod
    def names(cls) -> list[str]:
        return ["external"]

    @classmethod
    def readout_groups(cls, layouts: Sequence[Layout]) -> list[int]:
        """We cannot know which sources share detectors."""
        return list(range(len(layouts)))

    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait:
        head = rounds.open_round(lease.database, lease.id)
        assert head is not None
        number = head.number
        if not head.has_counts:
            return Wait("lab", f"the lab has yet to send the counts of round {number}", None)
        counts = rounds.counts_of(lease.database, lease.id, number)
        shots = np.array([total(outcomes) for outcomes in counts], dtype=np.int64)
        is_timed = self.options.counting == "timed"
        return Outcome(counts, int(shots.sum()), shots=shots if is_timed else None)

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | None:
        result = self.advance(lease, plan)
        return result if isinstance(result, Outcome) else None
