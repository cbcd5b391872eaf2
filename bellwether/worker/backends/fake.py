"""Aer with the noise of a snapshot of an IBM device."""

from collections.abc import Sequence
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import fake_provider

from bellwether import limits
from bellwether.errors import InputError
from bellwether.physics.measurements import Plan
from bellwether.schemas.states import StateSpec
from bellwether.settings import Settings
from bellwether.worker.backends.aer import Aer
from bellwether.worker.backends.base import Layout, Profile
from bellwether.worker.backends.circuit_backend import Batch
from bellwether.worker.backends.compiler import Compiler
from bellwether.worker.backends.device import Device
from bellwether.worker.backends.layers import layered_executions

_SNAPSHOTS = {
    name: snapshot
    for snapshot in vars(fake_provider).values()
    if isinstance(snapshot, type) and (name := getattr(snapshot, "backend_name", None))
}


@cache
def fake_device(name: str) -> Device:
    return Device(_SNAPSHOTS[name]())


@lru_cache(maxsize=512)
def noise_model(name: str, qubits: tuple[int, ...], gates: frozenset[str] | None) -> NoiseModel:
    """Of these qubits and gates only: the same counts as the whole model, in far less time."""
    target = fake_device(name).cut(qubits, gates)
    # Aer reads just these four attributes of a backend.
    view = SimpleNamespace(
        version=2, target=target, dt=target.dt, operation_names=list(target.operation_names)
    )
    return NoiseModel.from_backend(view)


class FakeDevice(Aer):
    profile = Profile(
        "simulator",
        "Aer with the gate and readout noise of a snapshot of this IBM device.",
        noisy=True,
        device=True,
        round_cost_per_state=600,
    )
    growth = 4

    @classmethod
    def names(cls) -> list[str]:
        return sorted(_SNAPSHOTS)

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if (width := len(fake_device(name).layout(state))) > limits.DENSITY_MATRIX_QUBITS:
            raise InputError(
                f"it takes {width} qubits of {name}, and noise is simulated on at most "
                f"{limits.DENSITY_MATRIX_QUBITS}; use fewer or closer qubits, or the backend aer"
            )

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return fake_device(name).topology()

    def choose_layouts(self) -> Sequence[Layout]:
        return [fake_device(self.options.backend).layout(state) for state in self.states]

    def compiler(self, state: int) -> Compiler:
        return fake_device(self.options.backend).compiler(self.qubits(state))

    def run_options(self, batches: Sequence[Batch], *, dynamic: bool) -> dict[str, Any]:
        gates = frozenset(name for batch in batches for name in batch.circuit.count_ops())
        qubits = self.qubits(batches[0].state)
        return {
            "method": "density_matrix",
            "noise_model": noise_model(self.options.backend, qubits, None if dynamic else gates),
            "shot_branching_enable": dynamic,  # or each shot would evolve its own density matrix
        }

    def executions(self, plan: Plan) -> int:
        """As the real device would need them, although the pairs are simulated one by one."""
        return layered_executions(plan, self.states)
