"""What we need to know of a `BackendV2`, beyond what Qiskit's interface promises."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from types import SimpleNamespace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import IfElseOp, Measure
from qiskit.circuit.library import CXGate, SXGate
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

from bellwether.backends.base import BackendError
from bellwether.backends.compiling.device import Device
from bellwether.errors import InputError
from bellwether.reporting.severity import SIMULATED
from bellwether.schemas.states import StateSpec

_SEEDABLE = {"AerBackend", "GenericBackendV2", "BasicSimulator", "FakeBackendV2"}
"""Known to give each circuit of a job its own random stream. Others use one seed for them all."""
_SIMULATORS = _SEEDABLE | {"BraketLocalBackend", "QasmSimulatorBackend", "QSharpBackend"}
_JOB_COST = 100  # shots: providers charge by the job too
_SEED_OPTIONS = ("seed_simulator", "sampler_seed", "noise_seed", "seed")
_USUAL_WIDTH = 24  # of a simulator that states none
_MOST_UNWIRED = 128  # qubits: the map lists every pair of them
_AER_SEED_SPACING = 2048
"""Aer gives a job's circuits seeds 2,113 apart, and may add each shot's number to its seed."""


def described(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:300]}"


class Provider:
    """Subclasses in `known_providers` know more of one vendor."""

    def __init__(self, backend: Any, location: str | None = None) -> None:
        kinds = [kind.__name__ for kind in type(backend).__mro__]
        if not isinstance(backend, BackendV2):
            raise BackendError(f"a {kinds[0]} is no Qiskit BackendV2")
        if "IBMBackend" in kinds:
            raise BackendError(
                f"give IBM's device by its name, {backend.name}, so that its sessions and bills "
                "are looked after"
            )
        self.backend = backend
        self.is_simulator = any(kind in _SIMULATORS for kind in kinds)
        is_stock = self.is_simulator and type(backend).__module__.startswith("qiskit")
        self.isolated_as = location if is_stock else None
        """Where another process can make the same simulator, and so spare ours its load."""
        self.seed_options = ["seed_simulator"] * any(kind in _SEEDABLE for kind in kinds)
        self.operators_options: dict[str, Any] = {}

    def run_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The caller's come before the operator's, and those before our own defaults."""
        chosen = {**self.operators_options, **given}
        for name in chosen.keys() & {"shots", *_SEED_OPTIONS}:
            why = "we choose them" if name == "shots" else "every job would repeat its samples"
            raise InputError.at("run_options", f"{name} cannot be set, since {why}")
        return self._safe_defaults() | chosen

    def _safe_defaults(self) -> dict[str, Any]:
        """A seed that the backend holds is switched off, since it would serve every job."""
        held = (name for name in _SEED_OPTIONS if name not in self.seed_options)
        return {name: None for name in held if _asked(self.backend.options, name) is not None}

    def check(self, state: StateSpec) -> None:
        """Raise InputError for a state that its vendor cannot run."""
        return None

    def caveats(self, options: Mapping[str, Any]) -> list[str]:
        return [SIMULATED] * self.is_simulator

    def run(self, circuits: list[QuantumCircuit], options: dict[str, Any], token: str) -> Any:
        job = self.backend.run(circuits, **options)
        if hasattr(self.backend, "restore_job"):
            with suppress(Exception):  # AQT's finds only what was saved; the job is out regardless
                job.persist()
        return job

    def means_failure(self, error: Exception) -> bool:
        """Whether this answer to a question about a job says that the job has failed."""
        return False

    def circuits_a_job(self, states: Sequence[StateSpec]) -> int:
        return self.most_circuits

    @property
    def is_clifford_only(self) -> bool:
        return bool(_asked(self.backend.options, "method") == "stabilizer")

    @property
    def circuit_cost(self) -> int:
        """How many shots one more circuit is worth."""
        is_free = self.is_simulator and self.most_circuits > 1
        return 0 if is_free else _JOB_COST // self.most_circuits

    @property
    def most_circuits(self) -> int:
        return int(self.backend.max_circuits or 1000)

    @cached_property
    def shot_range(self) -> tuple[int, int]:
        """For one circuit."""
        allowed = (_asked(self.backend.options, "validator") or {}).get("shots")
        least, most = allowed if isinstance(allowed, tuple) else (1, 100_000)
        configuration = _asked(self.backend, "configuration")
        limits = [most, _asked(configuration, "max_shots")]
        limits += [_asked(self.backend, name) for name in ("max_shots", "MAX_SHOTS")]
        limits += [_AER_SEED_SPACING] * ("seed_simulator" in self.seed_options)
        return max(int(least), 1), max(int(min(filter(None, limits))), int(least), 1)

    @cached_property
    def retrieve(self) -> Callable[[str], Any] | None:
        """How it finds a job again by its id, if it can."""
        owners = self.backend, getattr(self.backend, "provider", None)
        found = (getattr(o, name, None) for o in owners for name in ("retrieve_job", "restore_job"))
        return next(filter(callable, found), None)

    @cached_property
    def noisy_gates(self) -> frozenset[str]:
        model = getattr(self.backend.options, "noise_model", None)
        return frozenset(getattr(model, "noise_instructions", ()))

    @cached_property
    def is_unwired(self) -> bool:
        """Whether any qubit reaches any other, and none is said to be better."""
        return self.backend.coupling_map is None

    @cached_property
    def device(self) -> Device:
        """Its map, with one gate of each width standing for all."""
        full = self.backend.target
        width = full.num_qubits or _USUAL_WIDTH
        width = min(width, _MOST_UNWIRED) if self.is_unwired else width
        qubits = full.qubit_properties and full.qubit_properties[:width]
        target = Target(num_qubits=width, dt=full.dt, qubit_properties=qubits)
        for name in ("granularity", "min_length", "pulse_alignment", "acquire_alignment"):
            setattr(target, name, getattr(full, name))
        errors = self._errors()
        wired = combinations(range(width), 2) if self.is_unwired else self.backend.coupling_map
        couplers = {(min(pair), max(pair)) for pair in wired}
        for gate, places in (
            (Measure(), [(qubit,) for qubit in range(width)]),
            (SXGate(), [(qubit,) for qubit in range(width)]),
            (CXGate(), sorted(couplers)),
        ):
            known = {on: errors.get((gate.name == "measure", on)) for on in places}
            target.add_instruction(gate, {on: found and found[1] for on, found in known.items()})
        if "if_else" in full.operation_names:
            target.add_instruction(IfElseOp, name="if_else")
        view = SimpleNamespace(  # all that `Device` reads of a backend
            name=self.backend.name,
            target=target,
            properties=lambda: None,
            configuration=lambda: _asked(self.backend, "configuration"),
        )
        return Device(view)

    def _errors(self) -> dict[tuple[bool, tuple[int, ...]], tuple[float, InstructionProperties]]:
        """By whether it measures, and its qubits: the best gate that has any error."""
        best: dict[tuple[bool, tuple[int, ...]], tuple[float, InstructionProperties]] = {}
        for name in self.backend.target.operation_names:
            for qubits, properties in self.backend.target[name].items():
                if qubits and (error := getattr(properties, "error", None)):
                    key = name == "measure", tuple(sorted(qubits))
                    if error < best.get(key, (2,))[0]:
                        best[key] = error, InstructionProperties(properties.duration, error)
        return best


def _asked(owner: Any, name: str) -> Any:
    """An attribute or a method's answer, which a plug-in need not have."""
    try:
        found = getattr(owner, name)
        return found() if callable(found) else found
    except (AttributeError, NotImplementedError):
        return None
