"""What a record's choice of settings allows, and what it lacks."""

from itertools import product
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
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


class ChshCounts(NamedTuple):
    """By setting, in the order A0 B0, A0 B1, A1 B0, A1 B1."""

    agreements: Array
    """[setting, whether the outcomes differ]: the counts."""
    correlations: Array
    axes: Array
    """[setting, qubit, 3]."""


def chsh_counts(record: Record) -> ChshCounts | None:
    """Where just two axes of each qubit were measured, in all four pairings."""
    if record.sides is None or len(record.counts) != 16 or len(record.members) != 4:
        return None
    signs, setting, both = np.ones(16), np.zeros(16, dtype=int), []
    for arm in record.sides[..., 1:].swapaxes(0, 1):
        both.append(axes := np.stack([arm[0], arm[np.abs(arm @ arm[0]).argmin()]]))
        which = np.abs(arm @ axes.T).argmax(axis=1)
        along = (arm * axes[which]).sum(axis=1)
        if not np.allclose(np.abs(along), 1) or abs(axes[0] @ axes[1]) > 1 - 1e-9:
            return None
        signs, setting = signs * np.sign(along), 2 * setting + which
    cells = 2 * setting + (signs < 0)
    counts, rates = (
        np.bincount(cells, values, 8).reshape(4, 2)
        for values in (record.counts, record.counts / record.exposure)
    )
    correlations = rates @ [1, -1] / np.maximum(rates.sum(axis=1), 1e-300)
    return ChshCounts(counts, correlations, np.array(list(product(*both))))


def chsh_value(record: Record) -> float | None:
    if (found := chsh_counts(record)) is None:
        return None
    return float(np.abs(found.correlations.sum() - 2 * found.correlations).max())
