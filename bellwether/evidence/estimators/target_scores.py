"""Three local settings whose mean score is the fidelity with a pure state of two qubits."""

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import PAULI_PRODUCTS, schmidt_frames
from bellwether.physics.plans.pairs import FIRST_SIGN, PARITY, SECOND_SIGN

PAULI_FRAME = np.stack([np.eye(3), np.eye(3)], axis=1)
"""XX, YY and ZZ, as [setting, qubit, 3]."""
_ROUNDING = 1e-13


def separable_limit(targets: Array) -> Array:
    """The most fidelity that a separable state can have: the largest Schmidt weight."""
    return np.asarray(np.linalg.svd(targets.reshape(-1, 2, 2), compute_uv=False)[:, 0] ** 2)


def target_frames(targets: Array) -> Array:
    """Bloch axes [state, setting, qubit, 3]. XX, YY and ZZ are taken where they serve."""
    frames = schmidt_frames(targets)
    frames[:, :, 1, 1] *= -1  # those are for the partial transpose, which mirrors this axis
    plain = np.broadcast_to(PAULI_FRAME, frames.shape)
    return np.where(_serve(targets, plain)[:, None, None, None], plain, frames)


def target_scores(targets: Array, frames: Array) -> Array:
    """[state, setting, outcome]. The three settings' means average to the fidelity."""
    if not _serve(targets, frames).all():
        raise ValueError("the measured axes do not determine the fidelity with the target")
    first, second, parity = _coefficients(targets, frames)
    scores = parity[..., None] * PARITY
    scores[:, 2] += first[:, None] * FIRST_SIGN + second[:, None] * SECOND_SIGN
    # The target then scores 1 in every setting, which leaves no variance between them.
    ideal = parity**2
    ideal[:, 2] += first**2 + second**2
    return np.asarray(1 + 3 * (scores - ideal[..., None]) / 4)


def _coefficients(targets: Array, frames: Array) -> tuple[Array, Array, Array]:
    """The target's expectations of each qubit's third axis, and of the three parities."""
    table = np.einsum("si,abij,sj->sab", targets.conj(), PAULI_PRODUCTS, targets).real
    return (
        (frames[:, 2, 0] * table[:, 1:, 0]).sum(axis=1),
        (frames[:, 2, 1] * table[:, 0, 1:]).sum(axis=1),
        np.einsum("sia,sab,sib->si", frames[:, :, 0], table[:, 1:, 1:], frames[:, :, 1]),
    )


def _serve(targets: Array, frames: Array) -> Array:
    """A pure state's 15 expectations have squares that add up to 3. These five must hold all."""
    first, second, parity = _coefficients(targets, frames)
    skew = np.abs(np.einsum("siqa,sjqa->sqij", frames, frames) - np.eye(3)).max(axis=(1, 2, 3))
    missing = np.abs(3 - first**2 - second**2 - (parity**2).sum(axis=1))
    return np.asarray((skew < _ROUNDING) & (missing < _ROUNDING))
