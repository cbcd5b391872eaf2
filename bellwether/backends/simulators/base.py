"""Backends that draw their counts on this machine."""

import hashlib
import uuid
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

from bellwether.arrays import Array
from bellwether.backends.base import Backend, Busy, PlanT
from bellwether.backends.simulators import isolation
from bellwether.store.outcome import Outcome

if TYPE_CHECKING:
    from bellwether.store.leases import Lease

_GLANCE_SECONDS = 0.2


class Simulator(Backend[PlanT]):
    """Counts depend on the seed and the round alone, so a round redone is the same round.

    `sample` runs on a copy of the instance, in another process. Aer holds the interpreter's lock
    for a whole call and cannot be interrupted, and any simulator may crash or exhaust the memory.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.prepared: dict[int, Array] = {}
        """By state: what was costly to simulate. It is all that comes back from the copy."""
        self._key = uuid.uuid4().hex
        self._simulation: isolation.Simulation | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_simulation": None}

    @abstractmethod
    def sample(self, plan: PlanT, round_number: int) -> Array: ...

    @classmethod
    def warm_up(cls) -> None:
        isolation.warm_up(cls.__module__)

    def needs_isolation(self) -> bool:
        """False only where sampling is sure to be brief."""
        return True

    def advance(self, lease: "Lease", plan: PlanT) -> Outcome | Busy:
        assert lease.round is not None
        if not self.needs_isolation():
            return Outcome(self.sample(plan, lease.round.number), self.executions(plan))
        if (simulation := self._simulation) is None:
            simulation = isolation.Simulation(self._key, self, plan, lease.round.number)
            self._simulation = simulation
        if not simulation.finishes_within(_GLANCE_SECONDS):
            return Busy(simulation.seconds())
        self._simulation = None
        counts, prepared = simulation.result()
        self.prepared |= prepared
        return Outcome(counts, self.executions(plan))

    def interrupt(self) -> None:
        simulation, self._simulation = self._simulation, None
        if simulation is not None:
            simulation.stop()

    def seed(self, round_number: int, measurement: int = 0) -> int:
        """Hashed, because Aer's streams for neighbouring seeds overlap."""
        text = f"{self.options.seed}/{round_number}/{measurement}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 2
