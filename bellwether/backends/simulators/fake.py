"""Aer with the noise of a snapshot of an IBM device."""

from collections.abc import Sequence
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime import fake_provider

from bellwether import limits
from bellwether.backends.base import Layout, Profile
from bellwether.backends.circuit_backend import Batch
from bellwether.backends.compiling.device import Device
from bellwether.backends.simulators.aer import Aer
from bellwether.backends.simulators.evolution import Noise
from bellwether.backends.simulators.many_qubits.pauli_noise import PauliNoise
from bellwether.errors import InputError
from bellwether.schemas.states import StateSpec
from bellwether.settings import Settings

_SNAPSHOTS = {
    name: snapshot
    for snapshot in vars(fake_provider).values()
    if isinstance(snapshot, type) and (name := getattr(snapshot, "backend_name", None))
}


@cache
def fake_device(name: str) -> Device:
    return Device(_SNAPSHOTS[name]())


@lru_cache(maxsize=512)
def noise_model(
    name: str, qubits: tuple[int, ...], gates: frozenset[str] | None, averaged: bool = False
) -> NoiseModel:
    """Of these qubits and gates only: the same counts as the whole model, in far less time."""
    target = fake_device(name).cut(qubits, gates)
    # Aer reads just these four attributes of a backend.
    view = SimpleNamespace(
        version=2, target=target, dt=target.dt, operation_names=list(target.operation_names)
    )
    model = NoiseModel.from_backend(view, readout_error=False)  # it would average the two errors
    for wire, (up, down) in enumerate(fake_device(name).readout_errors(qubits, averaged=averaged)):
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [wire])
    return model


class FakeDevice(Aer):
    profile = Profile(
        "simulator",
        "Aer with the gate and readout noise of a snapshot of this IBM device.",
        noisy=True,
        device=True,
        any_width=True,
        round_cost_per_state=600,
    )
    growth = 4

    @classmethod
    def names(cls) -> list[str]:
        return sorted(_SNAPSHOTS)

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        width = len(fake_device(name).layout(state))
        if width > limits.DENSITY_MATRIX_QUBITS and not state.is_clifford():
            raise InputError(
                f"it takes {width} qubits of {name}, and noise is simulated on at most "
                f"{limits.DENSITY_MATRIX_QUBITS}; use fewer or closer qubits, or the backend aer"
            )

    @classmethod
    def caveats(cls, states: Sequence[StateSpec]) -> list[str]:
        approximation = (
            "Clifford circuits on more than two qubits ran on a stabiliser simulator. Their noise "
            "is the Pauli approximation of the snapshot's, for gates and for idling."
        )
        return [approximation] * any(state.is_clifford() for state in states)

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return fake_device(name).topology()

    def choose_layouts(self) -> Sequence[Layout]:
        return self.placed(self.device().layout)

    def device(self) -> Device:
        return fake_device(self.options.backend)

    def pauli_noise(self, state: int) -> PauliNoise:
        qubits = self.qubits(state)
        return PauliNoise(self.device().cut(qubits), self.device().readout_errors(qubits))

    def noise(self, state: int) -> Noise:
        name, qubits = self.options.backend, self.qubits(state)
        readout = fake_device(name).readout_errors(qubits, averaged=self._averages_readout)
        return Noise(noise_model(name, qubits, None, self._averages_readout), readout)

    @property
    def _averages_readout(self) -> bool:
        """The noise must not change under a detection that is resumed."""
        return self.options.backend_rules < 2

    def run_options(self, batches: Sequence[Batch], *, dynamic: bool) -> dict[str, Any]:
        gates = frozenset(name for batch in batches for name in batch.circuit.count_ops())
        qubits = self.simulated_qubits(batches[0].state)
        # Aer's shot branching would be faster, but gives wrong counts for some circuits.
        return {
            "method": "density_matrix",
            "noise_model": noise_model(
                self.options.backend, qubits, None if dynamic else gates, self._averages_readout
            ),
        }
