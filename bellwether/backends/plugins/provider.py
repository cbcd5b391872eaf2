"""What we need to know of a `BackendV2`, beyond what Qiskit's interface promises."""

import threading
from collections.abc import Callable
from functools import cached_property
from itertools import combinations
from types import SimpleNamespace
from typing import Any
from weakref import WeakValueDictionary

from qiskit.circuit import IfElseOp, Measure
from qiskit.circuit.library import CXGate, SXGate
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

from bellwether.backends.base import BackendError
from bellwether.backends.compiling.device import Device
from bellwether.backends.qiskit_imports import lasting_import
from bellwether.settings import Settings

_SIMULATORS = (
    "AerBackend",
    "GenericBackendV2",
    "BasicSimulator",
    "FakeBackendV2",
    "BraketLocalBackend",
)
_SEED_OPTIONS = ("seed_simulator", "sampler_seed", "noise_seed", "seed")
_USUAL_WIDTH = 24  # of a simulator that states none
_MOST_UNWIRED = 128  # qubits: the map lists every pair of them
_AER_SEED_SPACING = 2048
"""Aer gives a job's circuits seeds 2,113 apart, and may add each shot's number to its seed."""

_loading = threading.Lock()
_made: dict[str, "Provider"] = {}
_given: "WeakValueDictionary[int, Provider]" = WeakValueDictionary()


def provider_of(name: str, settings: Settings) -> "Provider | None":
    """None where this process has no such plug-in."""
    if (backend := settings.given_backends.get(name)) is not None:
        return _given.get(id(backend)) or _given.setdefault(id(backend), Provider(backend))
    return made_by(settings.factories[name]) if name in settings.factories else None


def made_by(location: str) -> "Provider":
    """The operator's function is called once in each process, unless it fails."""
    module, _, function = location.partition(":")
    with _loading:
        if location not in _made:
            try:
                backend = getattr(lasting_import(module), function)()
            except Exception as error:
                raise BackendError(f"{location} gave no backend: {described(error)}") from None
            _made[location] = Provider(backend, location)
        return _made[location]


def described(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:300]}"


class Provider:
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
        self.seed_options = [name for name in _SEED_OPTIONS if name in backend.options]
        if self.is_simulator and "BraketLocalBackend" not in kinds:
            self.seed_options = ["seed_simulator"]  # some take it without listing it

    @property
    def most_circuits(self) -> int:
        return int(self.backend.max_circuits or 1000)

    @cached_property
    def shot_range(self) -> tuple[int, int]:
        """For one circuit."""
        allowed = self.backend.options.validator.get("shots")
        least, most = allowed if isinstance(allowed, tuple) else (1, 100_000)
        configuration = _asked(self.backend, "configuration")
        limits = [most, _asked(self.backend, "max_shots"), _asked(configuration, "max_shots")]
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
