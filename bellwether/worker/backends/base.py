"""What a backend is to the rest of the service."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from bellwether import limits
from bellwether.arrays import Array
from bellwether.errors import BellwetherError, InputError
from bellwether.physics.measurements import Plan
from bellwether.schemas.request import Options
from bellwether.schemas.states import External, Placeable, StateSpec
from bellwether.settings import Settings
from bellwether.store.leases import Lease, Outcome

Layout = list[int] | None
"""A state's physical qubits, the pair first; None where there is no device."""


class BackendError(BellwetherError):
    """Trying again will not help until someone acts. The message says how."""

    status = 503


class TransientError(BackendError):
    """Trying again later may help."""

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Wait(NamedTuple):
    reason: str
    detail: str
    seconds: float | None
    """When to look again; None means only when a user calls."""


@dataclass(frozen=True)
class Profile:
    """A backend's traits, and the defaults that suit it."""

    kind: Literal["simulator", "qpu", "lab"]
    description: str
    noisy: bool = False
    device: bool = False
    round_cost: float = 0
    round_cost_per_state: float = 0
    """A simulator's time a round grows with its circuits, and so with the batch."""
    max_shots: int = 10**8
    max_shots_per_state: int = 2_000_000
    max_rounds: int = 10_000
    equal_shots: bool = False
    job_seconds: float = 0
    shot_seconds: float = 0


class Backend(ABC):
    """One instance serves one detection, and may cache whatever it derives from the states."""

    profile: ClassVar[Profile]

    def __init__(
        self,
        options: Options,
        states: Sequence[StateSpec],
        layouts: list[Layout],
        settings: Settings,
    ) -> None:
        self.options = options
        self.states = states
        self.layouts = layouts
        self.settings = settings

    @classmethod
    @abstractmethod
    def names(cls) -> list[str]:
        """The names to list."""

    @classmethod
    def knows(cls, name: str) -> bool:
        return name in cls.names()

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        """Raise InputError for a state that this backend cannot run. Calls no provider."""
        if isinstance(state, External) != (cls.profile.kind == "lab"):
            raise InputError("the kind 'external' and the backend 'external' go only together")
        if isinstance(state, Placeable) and state.physical_qubits and not cls.profile.device:
            raise InputError(f"{name} has no physical qubits; remove 'physical_qubits'")

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        """The most shots, and the most measurements, that one round of these states may hold."""
        return limits.SHOTS, 10**6

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        """A device's qubits, couplers and coordinates."""
        return {}

    def choose_layouts(self) -> Sequence[Layout]:
        return self.layouts

    @abstractmethod
    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait:
        """Bring the open round nearer to its counts, without waiting in any queue."""

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | Wait | None:
        """Stop the open round. Returns its counts if they were taken all the same."""
        return None

    def close(self, lease: Lease) -> None:
        """Give back whatever the detection holds at the provider."""
        return None


class Simulator(Backend):
    """Counts depend on the seed and the round alone, so a round redone is the same round."""

    @abstractmethod
    def sample(self, plan: Plan, round_number: int) -> Array: ...

    def advance(self, lease: Lease, plan: Plan) -> Outcome:
        assert lease.round is not None
        return Outcome(self.sample(plan, lease.round.number), self.executions(plan))

    def executions(self, plan: Plan) -> int:
        return int(plan.shots.sum())

    def seed(self, round_number: int, measurement: int = 0) -> int:
        """Hashed, because Aer's streams for neighbouring seeds overlap."""
        text = f"{self.options.seed}/{round_number}/{measurement}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 2
