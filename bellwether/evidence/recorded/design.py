"""What a record's choice of settings allows, and what it lacks."""

import numpy as np

from bellwether.evidence.recorded.record import Record
from bellwether.physics.plans.pairs import PAULI_SETTINGS

_TSIRELSON_SCORE = 3.0


def missing_settings(record: Record) -> list[str]:
    """Pauli settings that would determine the state, together with those measured."""
    unknown, missing = record.unmeasured, []
    while len(unknown):
        touched = {name: unknown[:, _coordinates(name)] for name in PAULI_SETTINGS}
        missing.append(name := max(touched, key=lambda name: (touched[name] ** 2).sum().round(9)))
        directions, sizes, _ = np.linalg.svd(touched[name])
        unknown = directions.T[int((sizes > 1e-9).sum()) :] @ unknown
    return sorted(missing)


def _coordinates(setting: str) -> list[int]:
    first, second = ("IXYZ".index(letter) for letter in setting)
    return [0, 4 * first, second, 4 * first + second]


def can_show_entanglement(record: Record) -> bool:
    """With one axis on either qubit, a separable state explains any correlations."""
    correlations = record.projectors.reshape(-1, 4, 4)
    arms = correlations[:, 1:].swapaxes(0, 1), correlations[:, :, 1:].transpose(2, 0, 1)
    return all(np.linalg.matrix_rank(arm.reshape(3, -1), 1e-6) > 1 for arm in arms)


def passes_tsirelson(record: Record) -> bool:
    """Whether the CHSH value is above what any state gives, by more than shot noise."""
    if (value := chsh_value(record)) is None:
        return False
    noise = np.sqrt((1 / np.maximum(record.members @ record.counts, 1)).sum())
    return bool(value > np.sqrt(8) + _TSIRELSON_SCORE * noise)


def chsh_value(record: Record) -> float | None:
    """Where just two axes of each qubit were measured, in all four pairings."""
    if record.sides is None or len(record.counts) != 16 or len(record.members) != 4:
        return None
    vectors, signs = record.sides[..., 1:], np.ones(16)
    for arm in (vectors[:, 0], vectors[:, 1]):
        other = arm[np.abs(arm @ arm[0]).argmin()]
        overlaps = arm @ np.stack([arm[0], other], axis=1)
        along = np.take_along_axis(overlaps, np.abs(overlaps).argmax(axis=1)[:, None], 1)[:, 0]
        if not np.allclose(np.abs(along), 1) or abs(arm[0] @ other) > 1 - 1e-9:
            return None
        signs *= np.sign(along)
    rates = record.counts / record.exposure
    correlations = record.members @ (signs * rates) / np.maximum(record.members @ rates, 1e-300)
    return float(np.abs(correlations.sum() - 2 * correlations).max())
