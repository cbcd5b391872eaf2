"""A GHZ state's coherence, as a weighted sum of parities along axes in the X-Y plane.

A parity couples each bit string with its opposite. The pair of all zeros and all ones holds the
coherence, and what the weights leave on any other pair is their *leak*.
"""

from abc import ABC, abstractmethod

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.misfit import beyond_noise

_TYPICAL_STRAY = 0.2  # the population outside all zeros and all ones, through which a leak acts
_WEAKEST_QUADRATURE = 0.05
_MOST_ENUMERATED = 18  # qubits


class Parities(ABC):
    def __init__(self, size: int, phase_sums: Array, counts: Array) -> None:
        """`counts` is [setting, even or odd], and every setting has shots."""
        self.size, self.counts, self.shots = size, counts, counts.sum(axis=1)
        self.means = (counts[:, 0] - counts[:, 1]) / self.shots
        self.couplings = np.exp(1j * phase_sums)
        """Each setting's matrix element from all zeros to all ones."""

    def weights(self, phases: Array) -> Array:
        """[phase, setting]: the cheapest that add up to each coherence, as far as any can."""
        quadratures = np.array([self.couplings.real, self.couplings.imag])
        cheap = self._cheapened(quadratures.T)
        # A quadrature that was hardly measured would take huge weights.
        inverse = np.linalg.pinv(quadratures @ cheap, _WEAKEST_QUADRATURE, hermitian=True)
        return np.asarray(np.transpose([np.cos(phases), np.sin(phases)]) @ inverse @ cheap.T)

    @abstractmethod
    def leak(self, weights: Array) -> float: ...

    def partial_leak(self, weights: Array) -> float:
        """At least the largest element of the weighted parities of some, but not all, qubits."""
        return float(np.abs(weights).sum())

    @abstractmethod
    def residual(self) -> float | None:
        """The rms deviation from the best fit, beyond shot noise; None if no count is to spare."""

    @abstractmethod
    def _cheapened(self, columns: Array) -> Array:
        """The columns, divided by the quadratic form that prices the weights."""


class Oscillation(Parities):
    """Every qubit is measured along cos(phase) X + sin(phase) Y."""

    def __init__(self, size: int, phases: Array, counts: Array) -> None:
        super().__init__(size, size * phases, counts)
        self._slower = np.exp(1j * np.outer(np.arange(size - 2, -1, -2), phases))
        self._phases = phases

    def leak(self, weights: Array) -> float:
        return float(np.abs(self._slower @ weights).max())

    def partial_leak(self, weights: Array) -> float:
        return float(np.abs(np.exp(1j * np.outer(range(self.size), self._phases)) @ weights).max())

    def residual(self) -> float | None:
        waves = np.vstack([self.couplings, self._slower])
        design, fitted = np.vstack([waves.real, waves.imag]).T, self.means
        for _ in range(2):
            spread = 1 - (self.means**2 + np.minimum(fitted**2, 1)) / 2 + 2 / self.shots
            deviation = np.sqrt(spread / self.shots)
            scaled = design / deviation[:, None], self.means / deviation
            solution, _, rank, _ = np.linalg.lstsq(*scaled, 1e-10)
            fitted = design @ solution
        if (freedom := int(len(fitted) - rank)) <= 0:
            return None
        excess = beyond_noise((((self.means - fitted) / deviation) ** 2).sum(), freedom)
        return float(np.sqrt(excess / (deviation**-2).sum()))

    def _cheapened(self, columns: Array) -> Array:
        leaking = _TYPICAL_STRAY**2 * (self._slower.conj().T @ self._slower).real
        return np.asarray(np.linalg.solve(leaking + np.diag(1 / self.shots), columns))


class PauliStrings(Parities):
    """Each qubit is measured along X or Y."""

    def __init__(self, is_y: Array, counts: Array) -> None:
        super().__init__(is_y.shape[1], np.pi / 2 * is_y.sum(axis=1), counts)
        self._is_y = is_y

    def leak(self, weights: Array) -> float:
        if self.size > _MOST_ENUMERATED:
            return float(np.abs(weights).sum())
        elements = np.zeros((2,) * self.size, dtype=complex)
        np.add.at(elements, tuple(self._is_y.T.astype(int)), weights * self.couplings)
        return float(np.abs(np.fft.fftn(elements).ravel()[1:-1]).max())  # each Y read as 1 negates

    def residual(self) -> float | None:
        return None

    def _cheapened(self, columns: Array) -> Array:
        return columns  # equal weights leak nothing, if all strings were measured
