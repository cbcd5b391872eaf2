"""Choosing the axes and shares of nine settings that narrow the negativity's upper end soonest.

The choice changes what a run costs, never its validity.
"""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.estimators.local_design import TRANSPOSED, Design, frame_axes, transposed
from bellwether.evidence.estimators.target_scores import PAULI_FRAME
from bellwether.physics.algebra import schmidt_frames

LEAST_SHARE = 0.018  # a setting with less makes its rare outcomes weigh too much
_PASSES = 2  # of the allocation; a third changes little
_SPLIT_BY_NOISE = 3.0  # standard errors by which noise may part equal eigenvalues
_FADING = 1.0  # standard errors beyond that, at which an eigenvalue counts half
_EVEN = np.full(9, 1 / 9)


class Aim(NamedTuple):
    frames: Array
    """[state, XYZ, qubit, 3]."""
    shares: Array
    """[state, XX to ZZ]."""
    saving: Array
    """The factor by which it needs fewer shots than the Pauli settings with equal shares."""


def aim(guess: Array, error: Array) -> Aim:
    """`guess` is [state, 16], and `error` is the standard error of its lowest eigenvalue."""
    values, vectors = np.linalg.eigh(transposed(guess))
    # Any eigenvalue that noise could have split from the lowest may be the lowest.
    distance = np.maximum((values - values[:, :1]) / error[:, None] - _SPLIT_BY_NOISE, 0)
    doubt = 1 / (1 + distance / _FADING)
    # The partial transpose's entries between its eigenvectors, each weighted by what it bears on.
    scaled = vectors * np.sqrt(doubt)[:, None]
    entries = (scaled.conj().swapaxes(1, 2)[:, None] @ TRANSPOSED @ scaled[:, None]).reshape(
        -1, 16, 16
    )
    wanted = (entries @ entries.conj().swapaxes(1, 2)).real

    def spreads(design: Design, shares: Array) -> Array:
        """[state, setting]: the variance of one shot's estimate of what is wanted."""
        surprises = design.surprises(design.estimates(shares))
        squares = ((surprises @ wanted[:, None]) * surprises).sum(axis=-1)
        return np.asarray((squares * design.chances).sum(axis=-1))

    even = np.tile(_EVEN, (len(guess), 1))
    lab = Design.of(frame_axes(np.tile(PAULI_FRAME, (len(guess), 1, 1, 1))), guess)
    plain, found = spreads(lab, even).mean(axis=1), []
    for frames in (_principal_frames(guess), schmidt_frames(vectors[..., 0])):
        design, shares = Design.of(frame_axes(frames), guess), even
        for _ in range(_PASSES):  # Neyman's allocation, for the fit that the last shares call for
            needs = shares * np.sqrt(spreads(design, shares))
            shares = np.maximum(needs / needs.sum(axis=1, keepdims=True), LEAST_SHARE)
            shares /= shares.sum(axis=1, keepdims=True)
        found.append(Aim(frames, shares, plain / needs.sum(axis=1) ** 2))
    best = np.argmax([candidate.saving for candidate in found], axis=0), np.arange(len(guess))
    return Aim(*(np.stack(field)[best] for field in zip(*found, strict=True)))


def _principal_frames(guess: Array) -> Array:
    """The axes in which the correlations are diagonal."""
    first, _, second = np.linalg.svd(guess.reshape(-1, 4, 4)[:, 1:, 1:])
    return np.stack([first.swapaxes(1, 2), second], axis=2)[:, ::-1]
