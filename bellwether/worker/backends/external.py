"""A lab's own apparatus: the service says what to measure, and the lab sends counts."""

import numpy as np

from bellwether.physics.measurements import Plan
from bellwether.store.leases import Lease, Outcome
from bellwether.worker.backends.base import Backend, Profile, Wait


class Lab(Backend):
    profile = Profile(
        "lab",
        "Your own apparatus: fetch each round's settings, and send back its counts.",
        noisy=True,
        round_cost=6000,
        max_shots=10**7,
        max_rounds=200,
    )

    @classmethod
    def names(cls) -> list[str]:
        return ["external"]

    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait:
        assert lease.round is not None
        if lease.round.counts is None:
            return Wait(
                "lab", f"the lab has yet to send the counts of round {lease.round.number}", None
            )
        return Outcome(np.array(lease.round.counts), int(plan.shots.sum()))

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | None:
        result = self.advance(lease, plan)
        return result if isinstance(result, Outcome) else None
