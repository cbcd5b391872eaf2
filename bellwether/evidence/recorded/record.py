"""The one model behind every file of counts: projectors, with their counts and exposures.

Operators and states are held as 16 Pauli coordinates, so that an expectation is a dot product.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import PAULI_PRODUCTS

SIGMAS = PAULI_PRODUCTS.reshape(16, 4, 4)
TRANSPOSE = np.tile([1.0, 1, -1, 1], 4)
"""Partial transposition, on coordinates."""
IDENTITY = np.eye(16)[0]
UNMEASURED = np.array([2.0, 0, 0, 0])
"""In place of (1, x, y, z), for a qubit whose outcome is not recorded."""

Sampling = Literal["settings", "rates", "shared"]
"""How the counts came about.

settings: each setting's outcomes add up to its shots, and settings are independent.
rates: Poisson counts from a steady source of unknown brightness.
shared: as settings, but they may have been computed from the same shots.
"""


def matrix_of(operator: Array) -> Array:
    """For a state's expectations, a quarter of this is its density matrix."""
    return np.asarray(operator @ SIGMAS.reshape(16, 16)).reshape(*operator.shape[:-1], 4, 4)


def coordinates_of(matrix: Array) -> Array:
    flat = matrix.reshape(*matrix.shape[:-2], 16)
    return np.asarray((flat @ SIGMAS.reshape(16, 16).conj().T).real / 4)


@dataclass(frozen=True)
class Record:
    """One state's data. All arrays go by projector."""

    sampling: Sampling
    projectors: Array
    counts: Array
    exposure: Array
    """The setting's shots; for rates, time times efficiency."""
    setting: Array
    """Which complete basis it belongs to, from 0; -1 for none, which only rates allow."""
    sides: Array | None = None
    """[projector, qubit, 4], for products: (1, x, y, z) of each qubit's Bloch vector."""
    timing: Array | None = None
    """For settings that were counted for a time, which their totals should then follow."""
    corners: Array | None = None
    """[corner, 16, 16], where the readout may be biased: what undoes each extreme bias."""
    signs: Array | None = None
    """[projector, qubit], for bits along any axes: 1 for the bit 0, -1 for 1, and 0 if unread."""
    stray: float = 0.0
    """How far a readout bias that no corner undoes may move each setting's chances."""

    @property
    def is_of_light(self) -> bool:
        """Whether it was counted for a time, and not for a number of shots."""
        is_timed = self.timing is not None and not np.allclose(self.timing, self.exposure)
        return is_timed or self.sampling == "rates"

    def unbiased(self, operators: Array) -> Array:
        """[corner, ...]: what to measure in place of these operators, at each extreme bias."""
        if self.corners is None:
            return operators[None]
        return np.asarray(np.einsum("...a,cab->c...b", operators, self.corners))

    def span(self, weights: Array) -> float:
        """The most that any of these sums of projectors moves, over what a probability can."""
        if self.sampling == "rates":
            return float(np.abs(weights).sum(axis=-1).max())
        ranges = [np.ptp(weights[..., members], axis=-1) for members in self.members > 0]
        return float(np.sum(ranges, axis=0).max())

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        """An orthonormal basis of the measured operators, and one of the rest, as rows."""
        values, vectors = np.linalg.eigh(self.projectors.T @ self.projectors)
        measured = values > 1e-7 * values[-1]  # what is measured more weakly is only noise
        if np.abs(vectors[0, ~measured]).max(initial=0) > 1e-9:  # but the brightness needs it
            measured = values > 1e-12 * values[-1]
        return vectors.T[measured], vectors.T[~measured]

    @property
    def unmeasured(self) -> Array:
        return self._axes[1]

    @property
    def is_complete(self) -> bool:
        return not len(self.unmeasured)

    def measures(self, operator: Array) -> bool:
        return bool(np.abs(self.unmeasured @ operator).max(initial=0) < 1e-9)

    @cached_property
    def duals(self) -> Array:
        """[projector, 16]. `duals @ operator` weighs the projectors so that they add up to it.

        Of all ways to do so it is the least noisy on white noise. It does not look at the counts.
        """
        span = self._axes[0]
        design, roots = (
            self.projectors @ span.T,
            np.sqrt(self.exposure / self.exposure.max())[:, None],
        )
        duals = roots * np.linalg.pinv(roots * design).T @ span
        # With nearly alike axes or wild exposures these miss the operator, and plain ones do not.
        is_exact = np.abs(self.projectors.T @ duals - span.T @ span).max() < 1e-9
        return np.asarray(duals if is_exact else np.linalg.pinv(design).T @ span)

    @cached_property
    def members(self) -> Array:
        """[setting, projector], as 0 and 1."""
        return np.asarray(self.setting == np.arange(self.setting.max() + 1)[:, None], dtype=float)

    def inverted(self, rates: Array) -> Array:
        """Linear inversion, before it is divided by its first entry, the brightness."""
        return np.asarray(rates @ self.duals)

    @cached_property
    def brightness(self) -> float:
        """1 but for rates. It is 0 or less where the counts fix no state at all."""
        return float(self.inverted(self.counts / self.exposure)[0]) * self.measures(IDENTITY)

    @cached_property
    def estimate(self) -> Array:
        return self.inverted(self.counts / self.exposure) / self.brightness


def products(sides: Array) -> Array:
    return np.asarray((sides[:, 0, :, None] * sides[:, 1, None]).reshape(-1, 16) / 4)


def from_settings(
    sides: Array, counts: Array, setting: Array, timing: Array | None = None
) -> Record:
    """A setting with no counts was not measured."""
    shots = np.bincount(setting, counts)[setting]
    kept = shots > 0
    renumbered = np.unique(setting[kept], return_inverse=True)[1]
    sides, timing = sides[kept], None if timing is None else timing[kept]
    return Record("settings", products(sides), counts[kept], shots[kept], renumbered, sides, timing)


def from_expectations(coordinate: Array, value: Array, shots: Array) -> Record:
    """Each observable is a setting of two outcomes, +1 and then -1."""
    projectors = (IDENTITY + np.array([[1], [-1]]) * np.eye(16)[coordinate][:, None]) / 2
    above = np.round((1 + value) / 2 * shots).astype(np.int64)
    counts, setting = np.stack([above, shots - above], axis=1).ravel(), np.arange(len(shots))
    return Record("shared", projectors.reshape(-1, 16), counts, shots.repeat(2), setting.repeat(2))


def from_projections(vectors: Array, counts: Array, exposure: Array) -> Record:
    """`vectors` is [projection, qubit, 3]. A projector that is listed twice is added up.

    Complete bases with even exposure are taken as settings. That loses nothing, since their totals
    say nothing of the state.
    """
    # Files round their amplitudes, so axes count as one where the counts cannot tell them apart.
    radius = min(1e-3, 0.1 / np.sqrt(counts.sum(dtype=float) + 1))
    (first, first_axes), (second, second_axes) = (_axes_of(vectors[:, q], radius) for q in (0, 1))
    keys = np.stack([first // 2, second // 2, first % 2, second % 2], axis=1)
    keys, row = np.unique(keys, axis=0, return_inverse=True)
    counts, exposure = np.bincount(row, counts).astype(np.int64), np.bincount(row, exposure)
    signed = [
        axes[keys[:, q]] * (1 - 2 * keys[:, 2 + q, None])
        for q, axes in enumerate((first_axes, second_axes))
    ]
    sides = np.concatenate([np.ones((len(keys), 2, 1)), np.stack(signed, axis=1)], axis=2)

    _, basis, size = np.unique(keys[:, :2], axis=0, return_inverse=True, return_counts=True)
    is_even = np.allclose(exposure, (np.bincount(basis, exposure) / size)[basis], rtol=1e-9, atol=0)
    if is_even and (size == 4).all() and counts.any():
        return from_settings(sides, counts, basis, exposure)
    setting = np.where(size[basis] == 4, (np.cumsum(size == 4) - 1)[basis], -1)
    return Record("rates", products(sides), counts, exposure / exposure.max(), setting, sides)


def _axes_of(vectors: Array, radius: float) -> tuple[Array, Array]:
    """For each vector twice its axis's number, plus 1 if it points against it; and the axes."""
    distinct, row = np.unique(vectors.round(9), axis=0, return_inverse=True)
    axes, codes = np.eye(3), []
    for vector in distinct / np.linalg.norm(distinct, axis=1, keepdims=True):
        if (sines := np.linalg.norm(np.cross(axes, vector), axis=1)).min() > radius:
            axes = np.vstack([axes, vector * np.sign(vector[np.abs(vector).argmax()])])
            sines = np.append(sines, 0)
        nearest = int(sines.argmin())
        codes.append(2 * nearest + (axes[nearest] @ vector < 0))
    return np.array(codes)[row], axes
