"""Shots of many qubits, each along an axis of its own, from one simulation of the preparation."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import stim
from qiskit import QuantumCircuit

from bellwether import limits
from bellwether.arrays import Array
from bellwether.backends.simulators.evolution import Evolution, Noise
from bellwether.backends.simulators.many_qubits.clifford import to_stim
from bellwether.backends.simulators.many_qubits.clifford_evolution import (
    MOST_QUBITS,
    CliffordEvolution,
)
from bellwether.backends.simulators.many_qubits.pauli_noise import PauliNoise
from bellwether.physics.plans.pairs import polar_angles

_NEGLIGIBLE = 1e-12
_MANY_SHOTS, _FEW_QUBITS = 256, 12  # then one draw from all outcomes' chances is quicker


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


class ZeroSampler(Sampler):
    """For qubits that are left in 0."""

    def _bits(self, axes: Array, shots: int, rng: np.random.Generator) -> Array:
        return np.asarray(rng.random((shots, self._size)) < (1 - axes[:, 2]) / 2)


class StabiliserSampler(Sampler):
    def __init__(self, circuit: QuantumCircuit, size: int, noise: PauliNoise | None) -> None:
        super().__init__(size, noise)
        self._circuit, self._given = to_stim(circuit, noise), (circuit, noise)

    def counts(self, axes: Array, shots: int, rng: np.random.Generator) -> dict[str, int]:
        is_pauli = (np.abs(axes).max(axis=1) > 1 - _NEGLIGIBLE).all()
        if is_pauli and (shots < _MANY_SHOTS or self._size > MOST_QUBITS):
            return super().counts(axes, shots, rng)
        return self._dense.counts(axes, shots, rng)

    @cached_property
    def _dense(self) -> "MixtureSampler":
        circuit, noise = self._given
        is_plain = noise is None and not circuit.count_ops().keys() & {"measure", "reset"}
        if self._size > MOST_QUBITS and is_plain and circuit.num_qubits <= limits.ACTIVE_QUBITS:
            return VectorSampler(circuit, self._size, None, None, mixed=False)
        matrix = CliffordEvolution(circuit, noise).state_of(range(self._size))
        return MixtureSampler(_eigenstates(matrix), self._size, noise)

    def _bits(self, axes: Array, shots: int, rng: np.random.Generator) -> Array:
        letters = np.abs(axes).argmax(axis=1).tolist()
        readout = stim.Circuit("\n".join(f"M{'XYZ'[a]} {q}" for q, a in enumerate(letters)))
        sampler = (self._circuit + readout).compile_sampler(seed=int(rng.integers(2**63)))
        return np.asarray(sampler.sample(shots)[:, -self._size :] ^ (axes.sum(axis=1) < 0))


class MixtureSampler(Sampler):
    """For any state: a mixture of vectors in Qiskit's order, whose first qubits are measured."""

    def __init__(
        self, ends: Sequence[tuple[float, Array]], size: int, noise: PauliNoise | None
    ) -> None:
        super().__init__(size, noise)
        chances, self._vectors = zip(*ends, strict=True)
        self._weights = np.array(chances) / sum(chances)

    def counts(self, axes: Array, shots: int, rng: np.random.Generator) -> dict[str, int]:
        if shots < _MANY_SHOTS or self._size > _FEW_QUBITS:
            return super().counts(axes, shots, rng)
        counts = rng.multinomial(shots, self._chances(axes))
        return {f"{value:0{self._size}b}": int(counts[value]) for value in np.flatnonzero(counts)}

    def _chances(self, axes: Array) -> Array:
        """Of each outcome as it is read, with the first qubit's bit the highest."""
        turned = np.array(self._vectors).reshape(len(self._vectors), -1, *(2,) * self._size)
        for qubit, bra in enumerate(_bras(axes)):  # each goes from its own place to the last
            turned = np.tensordot(turned, bra, (-1 - qubit, 1))
        chances = np.tensordot(self._weights, (np.abs(turned) ** 2).sum(axis=1), 1)
        for up, down in self._misread:
            chances = np.tensordot(chances, [[1 - up, up], [down, 1 - down]], (0, 0))
        return np.asarray(chances.ravel() / chances.sum())

    def _bits(self, axes: Array, shots: int, rng: np.random.Generator) -> Array:
        """Qubit by qubit. Each halves the vector, and splits the shots that share its past."""
        shares = zip(self._vectors, rng.multinomial(shots, self._weights), strict=True)
        branches = [(vector, count, list[bool]()) for vector, count in shares if count]
        for bra in _bras(axes):
            earlier, branches = branches, []
            for vector, count, past in earlier:
                halves = bra @ vector.reshape(-1, 2).T  # in Qiskit's order the first is the lowest
                zero, one = np.linalg.norm(halves, axis=1) ** 2
                ones = rng.binomial(count, one / (zero + one))
                split = zip(halves, (count - ones, ones), (False, True), strict=True)
                branches += [(half, n, [*past, bit]) for half, n, bit in split if n]
        return np.repeat([past for *_, past in branches], [n for _, n, _ in branches], axis=0)


class VectorSampler(MixtureSampler):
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
        evolution = Evolution(circuit, mixed=mixed, noise=gate_noise)
        ends = _eigenstates(evolution.state_of(range(size))) if mixed else evolution.ends
        super().__init__(ends, size, noise)


def _eigenstates(matrix: Array) -> list[tuple[float, Array]]:
    weights, vectors = np.linalg.eigh(matrix)
    return [end for end in zip(weights, vectors.T, strict=True) if end[0] > _NEGLIGIBLE]


def _bras(axes: Array) -> Array:
    """[qubit, outcome, amplitude]."""
    theta, phi = polar_angles(axes)
    cos, sin, phase = np.cos(theta / 2), np.sin(theta / 2), np.exp(-1j * phi)
    return np.stack([cos, phase * sin, sin, -phase * cos], axis=-1).reshape(-1, 2, 2)
