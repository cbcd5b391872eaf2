"""What a backend is to the rest of the service."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from bellwether import limits
from bellwether.arrays import Array
from bellwether.backends.compiling.layers import layered_executions
from bellwether.backends.compiling.sharing import find_leaders
from bellwether.errors import InputError, UnavailableError
from bellwether.physics.plans import LocalPlan, PairPlan, Plan
from bellwether.policies.planning.budget import Budget
from bellwether.schemas.request import Options
from bellwether.schemas.state_base import Placeable
from bellwether.schemas.states import Coupler, External, StabiliserFamily, StateSpec
from bellwether.settings import Settings
from bellwether.store.outcome import Outcome

if TYPE_CHECKING:  # a simulator's process loads no database code
    from bellwether.store.leases import Lease

PlanT = TypeVar("PlanT", bound=Plan)
Layout = list[int] | None
"""A state's physical qubits, the measured ones first; None where there is no device."""


class BackendError(UnavailableError):
    """Trying again will not help until someone acts. The message says how."""


class TransientError(BackendError):
    """Trying again later may help."""

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def out_of_memory() -> BackendError:
    return BackendError(
        "the simulator ran out of memory. The counts are kept; resume where there is more"
    )


def rows_by_width(plan: Plan, states: Sequence[StateSpec]) -> tuple[list[int], list[int]]:
    """A plan's measurements of pairs, and the others: of larger states, or calibrations."""
    is_pair = np.array([states[state].read() == 2 for state in plan.state.tolist()], dtype=bool)
    if isinstance(plan, LocalPlan):
        is_pair &= ~plan.is_calibration()
    return np.flatnonzero(is_pair).tolist(), np.flatnonzero(~is_pair).tolist()


class UntrustworthyError(BackendError):
    """The provider's counts are not what a proof needs, and its earlier ones may not have been."""


def lost_share(plan: Plan, came: Array) -> float:
    """The most that is missing of any setting's shots. A state's draws count as one setting."""
    keys = [plan.state, plan.setting] if isinstance(plan, PairPlan) else [plan.state]
    _, group = np.unique(keys, axis=1, return_inverse=True)
    missing = np.maximum(plan.shots - came, 0)
    return float((np.bincount(group, missing) / np.bincount(group, plan.shots)).max())


class Wait(NamedTuple):
    reason: str
    detail: str
    seconds: float | None
    """When to look again; None means only when a user calls."""


class Busy(NamedTuple):
    """Work goes on that only this worker can collect. Ask again, or interrupt it."""

    seconds: float
    """How long it has run."""
    wait: Wait | None = None
    """Where it is at a provider, and so takes no processor here."""


@dataclass(frozen=True)
class Profile:
    """A backend's traits, and the defaults that suit it."""

    kind: Literal["simulator", "qpu", "lab"]
    description: str
    noisy: bool = False
    device: bool = False
    any_width: bool = False
    """Whether it is given any plan as it is, and not only `PairPlan`."""
    round_cost: float = 0
    round_cost_per_state: float = 0
    """A simulator's time a round grows with its circuits, and so with the batch."""
    max_shots: int = 10**8
    max_shots_per_state: int = 2_000_000
    max_rounds: int = 10_000
    equal_shots: bool = False
    setting_cost: float = 0
    caps_qpu_time: bool = False
    has_self_test: bool = False
    round_cost_per_coupler: float = 0
    """In a scan, where one execution gives a copy of each coupler in a layer."""


HARDWARE = Profile(
    "qpu",
    "A device behind a queue.",
    noisy=True,
    device=True,
    any_width=True,
    round_cost=6000,
    round_cost_per_coupler=1500,
    max_shots=100_000,
    max_shots_per_state=2000,
    max_rounds=20,
    equal_shots=True,
)


class Backend(ABC, Generic[PlanT]):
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
    def with_couplers(cls, couplers: Sequence[Sequence[int]] | None) -> "type[Backend[Any]]":
        """The class that speaks for a device which has this map."""
        if couplers:
            raise InputError.at("coupling_map", "only a runner takes one; others have their own")
        return cls

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        """Raise InputError for a state that this backend cannot run. Calls no provider."""
        in_a_lab = cls.profile.kind == "lab"
        if isinstance(state, External) != in_a_lab and not isinstance(state, StabiliserFamily):
            raise InputError(
                "the kind 'external' and the backend 'external' go only together, though that "
                "backend takes 'ghz' and 'graph' too"
            )
        if isinstance(state, Placeable) and state.physical_qubits and not cls.profile.device:
            raise InputError(f"{name} has no physical qubits; remove 'physical_qubits'")

    @classmethod
    def caveats(cls, states: Sequence[StateSpec]) -> list[str]:
        """What a reader of these states' results must know."""
        return []

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        """The most shots, and the most measurements, that one round of these states may hold."""
        return limits.SHOTS, limits.ROUND_MEASUREMENTS

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        """A device's qubits, couplers and coordinates."""
        return {}

    @classmethod
    def warm_up(cls) -> None:
        """Begin whatever the first round would otherwise wait for."""
        return None

    @classmethod
    def readout_groups(cls, layouts: Sequence[Layout]) -> list[int]:
        """For each state, the first one that is known to share its detectors."""
        first: dict[tuple[int, ...], int] = {}
        return [first.setdefault(tuple((layout or ())[:2]), i) for i, layout in enumerate(layouts)]

    @classmethod
    def round_cost(cls, states: Sequence[StateSpec]) -> float:
        """How many shots one more round is worth, unless the user says."""
        profile, is_scan = cls.profile, all(isinstance(state, Coupler) for state in states)
        usual = profile.round_cost + profile.round_cost_per_state * len(states)
        return max(usual, is_scan * profile.round_cost_per_coupler * len(states))

    @classmethod
    def most_qpu_seconds(cls, options: Options, states: Sequence[StateSpec]) -> float:
        """A bound on what the provider bills, which the backend enforces."""
        return 0

    @classmethod
    def most_jobs_and_circuits(
        cls, options: Options, states: Sequence[StateSpec]
    ) -> tuple[int, int]:
        """A circuit has at least one shot."""
        return min(options.max_rounds, options.max_shots), options.max_shots

    @classmethod
    def affordable_shots(cls, options: Options, states: Sequence[StateSpec]) -> int:
        """Roughly how many shots all the budgets allow together."""
        return options.max_shots

    @classmethod
    def cost_notes(cls, options: Options) -> list[str]:
        """What a dry run's figures assume."""
        return []

    @classmethod
    def shares_couplers(cls) -> bool:
        """Whether couplers with no qubit in common run in one circuit."""
        return cls.profile.device

    @cached_property
    def leaders(self) -> dict[int, int]:
        """For pairs that share their circuit's executions, the first of them. Ask once placed."""
        return find_leaders(self.options, self.states, self.layouts)

    def executions(self, plan: PlanT) -> int:
        """As a device needs them, though a simulator may take the pairs one by one."""
        if not (self.leaders or self.shares_couplers()):
            return int(plan.shots.sum())
        return layered_executions(plan, self.states, self.leaders, couplers=self.shares_couplers())

    def lacking(self) -> str | None:
        """Why this worker cannot run the detection, though another may."""
        return None

    def choose_layouts(self) -> Sequence[Layout]:
        return self.layouts

    def survey(self, lease: "Lease") -> dict[int, str]:
        """Before a round goes out: the states that cannot be measured now, each with the reason."""
        return {}

    def round_circuits(self) -> int:
        """How many circuits of equal shots a round may hold."""
        return Budget.round_circuits

    def can_send(self, lease: "Lease", plan: PlanT) -> bool:
        """If not, a smaller round is planned, and with none the budget counts as spent."""
        return True

    @abstractmethod
    def advance(self, lease: "Lease", plan: PlanT) -> Outcome | Wait | Busy:
        """Bring the open round nearer to its counts, without waiting in any queue."""

    def withdraw(self, lease: "Lease", plan: PlanT) -> Outcome | Wait | None:
        """Stop the open round. Returns its counts if they were taken all the same."""
        return None

    def interrupt(self) -> None:
        """Stop whatever `advance` left busy. It may be called from another thread."""
        return None

    def close(self, lease: "Lease") -> None:
        """Give back whatever the detection holds at the provider."""
        return None
