"""Shots of many qubits, each along an axis of its own, from one simulation of the preparation."""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np
import stim
from qiskit import QuantumCircuit

from bellwether.arrays import Array
from bellwether.backends.base import BackendError
from bellwether.backends.simulators.evolution import Evolution, Noise
from bellwether.backends.simulators.many_qubits.clifford import to_stim
from bellwether.backends.simulators.many_qubits.pauli_noise import PauliNoise
from bellwether.physics.plans.pairs import polar_angles

_NEGLIGIBLE = 1e-12


class Sampler(ABC):
    def __init__(self, size: int, noise: PauliNoise | None) -> None:
        self._size = size
        self._misread = np.zeros((size, 2))
        if noise is not None:
            turning = np.minimum([[noise.turning_error(wire)] for wire in range(size)], 0.5)
            readout = noise.readout[:size]
            self._misread = (1 - turning) * readout + turning * (1 - readout[:, ::-1])

    def counts(self, axes: Array, shots: int, rng: np.random.Generator) -> dict[str, int]:
        bits = self._bits(axes, shots, rng)
        bits ^= rng.random(bits.shape) < np.where(bits, self._misread[:, 1], self._misread[:, 0])
        digits = bits.astype(np.uint8) + ord("0")
        return dict(Counter(row.tobytes().decode() for row in digits))

    @abstractmethod
    def _bits(self, axes: Array, shots: int, rng: np.random.Generator) -> Array:
        """[shot, qubit], true for the outcome -1."""


class StabiliserSampler(Sampler):
    def __init__(self, circuit: QuantumCircuit, size: int, noise: PauliNoise | None) -> None:
        super().__init__(size, noise)
        self._circuit = to_stim(circuit, noise)

    def _bits(self, axes: Array, shots: int, rng: np.random.Generator) -> Array:
        if (np.abs(axes).max(axis=1) != 1).any():
            raise BackendError("a stabiliser simulator measures along X, Y and Z only")
        letters = np.abs(axes).argmax(axis=1).tolist()
        readout = stim.Circuit("\n".join(f"M{'XYZ'[a]} {q}" for q, a in enumerate(letters)))
        sampler = (self._circuit + readout).compile_sampler(seed=int(rng.integers(2**63)))
        return np.asarray(sampler.sample(shots)[:, -self._size :] ^ (axes.sum(axis=1) < 0))


class VectorSampler(Sampler):
    """For any gates. With `gate_noise` it works on a density matrix, with Aer's full noise."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        size: int,
        noise: PauliNoise | None,
        gate_noise: Noise | None,
        *,
        mixed: bool,
    ) -> None:
        super().__init__(size, noise)
        evolution = Evolution(circuit, mixed=mixed, noise=gate_noise)
        ends = evolution.ends
        if mixed:
            weights, vectors = np.linalg.eigh(evolution.state_of(range(size)))
            ends = [end for end in zip(weights, vectors.T, strict=True) if end[0] > _NEGLIGIBLE]
        chances, self._vectors = zip(*ends, strict=True)
        self._weights = np.array(chances) / sum(chances)

    def _bits(self, axes: Array, shots: int, rng: np.random.Generator) -> Array:
        """Qubit by qubit. Each halves the vector, and splits the shots that share its past."""
        theta, phi = polar_angles(axes)
        cos, sin, phase = np.cos(theta / 2), np.sin(theta / 2), np.exp(-1j * phi)
        bras = np.stack([cos, phase * sin, sin, -phase * cos], axis=-1).reshape(-1, 2, 2)
        shares = zip(self._vectors, rng.multinomial(shots, self._weights), strict=True)
        branches = [(vector, count, list[bool]()) for vector, count in shares if count]
        for bra in bras:
            earlier, branches = branches, []
            for vector, count, past in earlier:
                halves = bra @ vector.reshape(-1, 2).T  # in Qiskit's order the first is the lowest
                zero, one = np.linalg.norm(halves, axis=1) ** 2
                ones = rng.binomial(count, one / (zero + one))
                split = zip(halves, (count - ones, ones), (False, True), strict=True)
                branches += [(half, n, [*past, bit]) for half, n, bit in split if n]
        return np.repeat([past for *_, past in branches], [n for _, n, _ in branches], axis=0)
