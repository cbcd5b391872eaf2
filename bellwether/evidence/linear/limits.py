"""The most that a state can show which is separable across a cut, or across some cut.

A cut is given by the qubits on one of its sides.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from scipy.linalg import eigh

from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import as_number
from bellwether.physics.pauli_tables import matrix_of_table
from bellwether.physics.stabilisers import Tableau, is_one_piece, pieces

Cut = Sequence[int]
_PRODUCT = 1 - 1e-9
_STARTS, _SWEEPS, _ALL_CUTS_UP_TO = 6, 25, 7


def all_cuts(size: int) -> list[Cut]:
    """Each once, by the side that lacks the last qubit, with the smallest sides first."""
    return [cut for some in range(1, size) for cut in combinations(range(size - 1), some)]


def fidelity_limit(target: Array | Tableau, cut: Cut | None) -> float:
    """The target's largest squared Schmidt coefficient."""
    if isinstance(target, np.ndarray):
        cuts = [cut] if cut else all_cuts(len(target).bit_length() - 1)
        return min(max(_largest_weight(target, one) for one in cuts), 1.0)
    if not cut:
        return 0.5 if is_one_piece(target) else 1.0
    rows = (np.array(row.to_numpy())[:, list(cut)].ravel() for row in target.to_stabilizers())
    return 2.0 ** (len(cut) - _binary_rank(map(as_number, rows)))


def factors(target: Array | Tableau) -> list[list[int]]:
    """The parts of which the target is a product."""
    if isinstance(target, np.ndarray):
        size = len(target).bit_length() - 1
        apart = [cut for cut in all_cuts(size) if _largest_weight(target, cut) > _PRODUCT]
        labels = [tuple(qubit in cut for cut in apart) for qubit in range(size)]
    else:
        labels = pieces(target).tolist()
    return [[q for q, own in enumerate(labels) if own == part] for part in dict.fromkeys(labels)]


def best_separable(terms: Array, cut: Cut | None) -> tuple[float, Cut]:
    """The most that a search finds for a sum of Pauli strings, and across which cut.

    Each side in turn takes its best state, given the other's. That may miss the very best.
    """
    size, rng, found = terms.ndim, np.random.default_rng(0), []
    cuts = [cut] if cut else all_cuts(size)
    if not cut and size > _ALL_CUTS_UP_TO:
        cuts = [[q] for q in range(size)] + [range(some) for some in range(2, size - 1)]
    for one in cuts:
        order = [*one, *(qubit for qubit in range(size) if qubit not in one)]
        shape = (2 ** len(one), 2 ** (size - len(one))) * 2
        blocks = matrix_of_table(terms.transpose(order)).reshape(shape)
        blocks = blocks if shape[0] <= shape[1] else blocks.transpose(1, 0, 3, 2)
        found += [(_seesaw(blocks, rng), list(one)) for _ in range(_STARTS >> (size > 8))]
    return max(found)


def _seesaw(blocks: Array, rng: np.random.Generator) -> float:
    """`blocks` is [small side, large side, small side, large side]."""
    vector, best = rng.normal(size=(len(blocks), 2)) @ [1, 1j], -np.inf
    vector /= np.linalg.norm(vector)
    for _ in range(2 * _SWEEPS):
        given = np.tensordot(np.tensordot(vector.conj(), blocks, 1), vector, (1, 0))
        [value], vectors = eigh(given, subset_by_index=[len(given) - 1] * 2)
        if value < best + 1e-9:
            break
        vector, best, blocks = vectors[:, 0], value, blocks.transpose(1, 0, 3, 2)
    return float(best)


def _largest_weight(vector: Array, cut: Cut) -> float:
    tensor = vector.reshape((2,) * (len(vector).bit_length() - 1))
    matrix = np.moveaxis(tensor, list(cut), range(len(cut))).reshape(2 ** len(cut), -1)
    return float(np.linalg.svd(matrix, compute_uv=False)[0] ** 2)


def _binary_rank(rows: Iterable[int]) -> int:
    basis: list[int] = []
    for row in rows:
        for other in basis:
            row = min(row, row ^ other)
        basis += [row] * bool(row)
    return len(basis)
