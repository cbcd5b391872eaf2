"""What a plug-in says of itself, and where it puts the states."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

from qiskit.circuit.library import get_standard_gate_name_mapping

from bellwether.backends.base import HARDWARE, BackendError, Layout, Profile
from bellwether.backends.circuit_backend import CircuitBackend
from bellwether.backends.compiling.compiler import Compiler, Router
from bellwether.backends.compiling.device import Device
from bellwether.backends.plugins.loading import provider_of
from bellwether.backends.plugins.provider import Provider
from bellwether.errors import InputError
from bellwether.physics.programs import Clock
from bellwether.qasm.program import operations
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.request import Options
from bellwether.schemas.states import StateSpec
from bellwether.settings import GIVEN_PREFIX, Settings

SIMULATOR = replace(
    HARDWARE,
    kind="simulator",
    description="A Qiskit simulator of your own.",
    round_cost=0,
    round_cost_per_state=600,
    round_cost_per_coupler=0,
    has_self_test=True,
    max_shots=Profile.max_shots,
    max_shots_per_state=Profile.max_shots_per_state,
    max_rounds=Profile.max_rounds,
)
_ROUND_SHOTS, _ROUND_MEASUREMENTS = 1_000_000, 6000
_CIRCUITS_A_STATE = 150  # four rounds of nine symmetrised settings
_FEW_FOR_SELF_TEST, _MOST_FOR_SELF_TEST = 12, 512  # circuits: where each has a price, and where not
_ODD_JOBS_A_ROUND = 4  # two that are part full, and two that fail
_NANOSECONDS = Clock(1e-9, 1)


def most_circuits(options: Options, size: int) -> int:
    """For a batch of `size` states, with the self-test and with jobs that are sent again."""
    if options.setting_cost < 1:
        return options.max_shots + _MOST_FOR_SELF_TEST
    planned = max(int(options.max_shots / options.setting_cost), _CIRCUITS_A_STATE * size)
    return min(planned, options.max_shots) + _FEW_FOR_SELF_TEST


class PluginPlanning(CircuitBackend):
    profile = replace(HARDWARE, description="A Qiskit backend of your own.", has_self_test=True)
    admitted: ClassVar[Provider]
    """Only the class that `bound` makes for a new request has it."""
    admitted_options: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._compilers: dict[tuple[int, ...], Compiler] = {}

    @classmethod
    def names(cls) -> list[str]:
        return []

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        _layout(cls.admitted, state)
        cls.admitted.check(state)
        if not isinstance(state, Circuit):
            return
        if lost := sorted(cls.admitted.noisy_gates - get_standard_gate_name_mapping().keys()):
            raise InputError(
                f"the noise model acts on {lost[0]!r:.40}, but a circuit keeps only its standard "
                "gates' names, and would lose that noise; attach it to a gate such as id"
            )
        resets = (step for step in operations(state.program.steps) if step.name == "reset")
        if "reset" not in cls.admitted.backend.target and (reset := next(resets, None)):
            raise InputError(f"line {reset.line}: {name} cannot reset a qubit")

    @classmethod
    def caveats(cls, states: Sequence[StateSpec]) -> list[str]:
        return cls.admitted.caveats(cls.admitted_options)

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        return _ROUND_SHOTS, _ROUND_MEASUREMENTS

    @classmethod
    def most_jobs_and_circuits(
        cls, options: Options, states: Sequence[StateSpec]
    ) -> tuple[int, int]:
        if cls.admitted.is_simulator:  # where circuits of unlike shots are jobs of their own
            return (circuits := options.max_shots + _MOST_FOR_SELF_TEST), circuits
        circuits, size = most_circuits(options, len(states)), cls.admitted.circuits_a_job(states)
        jobs = circuits // size + _ODD_JOBS_A_ROUND * options.max_rounds + 2
        return min(jobs, circuits), circuits

    @classmethod
    def shares_couplers(cls) -> bool:
        return cls.profile.kind == "qpu"

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return cls.admitted.device.topology()

    @classmethod
    def cost_notes(cls, options: Options) -> list[str]:
        unknown = (
            "We do not know this backend's prices. The jobs and circuits include the self-test and "
            "jobs that fail; no crash adds a circuit. The self-test's few hundred shots "
            "come on top of the budget."
        )
        return [unknown] * (cls.profile.kind == "qpu")

    @cached_property
    def provider(self) -> Provider:
        name = self.options.backend
        if (found := provider_of(name, self.settings)) is not None:
            return found
        if name.startswith(GIVEN_PREFIX):
            raise BackendError(
                "its backend is a Python object that this worker lacks; give it again, as in "
                "bellwether.resume(id, backend=...)"
            )
        raise BackendError(f"this worker has no backend {name}; add it to BELLWETHER_BACKENDS")

    def lacking(self) -> str | None:
        try:
            self.device()
        except BackendError as error:
            return str(error)
        return None

    def device(self) -> Device:
        return self.provider.device

    def choose_layouts(self) -> Sequence[Layout]:
        return self.placed(partial(_layout, self.provider))

    def own_compiler(self, state: int) -> Compiler:
        if (qubits := self.qubits(state)) not in self._compilers:
            device, gates = self.device(), self.provider.backend.target.operation_names
            clock = (device.clock() or _NANOSECONDS) if "delay" in gates else None
            is_routed, standard = not self.provider.is_unwired, get_standard_gate_name_mapping()
            compiler = self._compilers[qubits] = (
                Router(len(qubits), device.wiring(qubits), clock)
                if is_routed
                else Compiler(len(qubits), clock)
            )
            compiler.kept = frozenset(
                name
                for name in standard.keys() & gates
                if standard[name].num_qubits < 3 or not is_routed
            )
        return self._compilers[qubits]

    def seed(self, *place: object) -> int:
        """Hashed, because a simulator's streams for neighbouring seeds may overlap."""
        digest = hashlib.sha256(repr((self.options.seed, *place)).encode()).digest()
        return int.from_bytes(digest[:4]) >> 1


def _layout(
    provider: Provider, state: StateSpec, whole: bool = False, corrected: bool = False
) -> list[int]:
    """With no couplers to mind, a circuit keeps its own qubits, which a noise model may name."""
    device = provider.device
    if state.width() > device.target.num_qubits:
        raise InputError(
            f"the state needs {state.width()} qubits; {device.name} has {device.target.num_qubits}"
        )
    if provider.is_unwired and state.wanted_qubits() is None:
        own = state.wires() if isinstance(state, Circuit) else list(range(state.width()))
        qubits = own if max(own) < device.target.num_qubits else list(range(state.width()))
        state = state.model_copy(update={"physical_qubits": qubits})
    return device.layout(state, whole, corrected)
