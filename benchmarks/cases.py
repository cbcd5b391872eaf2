"""The states that benchmarks and tests share."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.stats import unitary_group

from bellwether.physics import states
from bellwether.physics.algebra import from_pauli_expectations, negativity

PAPER_BATCH = Path(__file__).parent.parent / "examples" / "paper-batch.json"
REFERENCE_REQUEST = json.loads(PAPER_BATCH.read_text())
REFERENCE = np.array(
    [states.bell_diagonal(s["probabilities"]) for s in REFERENCE_REQUEST["states"]]
)

# The paper's table of pure states, and the mixture of them that no witness detects.
PURE_VECTORS = [
    [0.2687 + 0.0375j, 0.2406 + 0.4090j, 0.0502 + 0.6162j, 0.2413 + 0.5107j],
    [0.0565 + 0.3355j, 0.0508 + 0.0686j, 0.4885 + 0.5191j, 0.5689 + 0.2125j],
    [0.1953 + 0.4438j, 0.4958 + 0.4009j, 0.0069 + 0.3495j, 0.0322 + 0.4848j],
]
PURE = np.array([states.pure(vector) for vector in PURE_VECTORS])
OUTLIER = np.tensordot([0.2936, 0.0655, 0.6409], PURE, axes=1)


def werner(w):
    return states.bell_diagonal(states.depolarized_probabilities("psi-", w))


def with_negativity(value):
    return werner((1 + 4 * value) / 3)


def product(first, second):
    return states.pure(np.kron(first, second))


ZERO, ONE, PLUS = [1, 0], [0, 1], [1, 1]
DIAGONAL = [np.cos(np.arccos(3**-0.5) / 2), np.sin(np.arccos(3**-0.5) / 2) * np.exp(0.25j * np.pi)]
"""The qubit whose Bloch vector lies along (1, 1, 1)."""

SEPARABLE_BOUNDARY = {
    "Werner, w = 1/3": werner(1 / 3),
    "product 00": product(ZERO, ZERO),
    "product ++": product(PLUS, PLUS),
    "product along (1,1,1)": product(DIAGONAL, DIAGONAL),
    "mixture of 00 and 11": (product(ZERO, ZERO) + product(ONE, ONE)) / 2,
}


def _just_entangled(state_at):
    return state_at(brentq(lambda x: negativity(state_at(x)) - 0.0101, 0, 0.5, xtol=1e-12))


_PHI = states.pure([1, 0, 0, 1])
_CLASSICAL = SEPARABLE_BOUNDARY["mixture of 00 and 11"]
JUST_ENTANGLED = {
    "Werner": with_negativity(0.0101),
    "pure": _just_entangled(lambda x: states.pure([1, 0, 0, x])),
    "00 with a little of psi+": _just_entangled(
        lambda x: (1 - x) * product(ZERO, ZERO) + x * states.pure([0, 1, 1, 0])
    ),
    "00 and 11 with a little coherence": _just_entangled(lambda x: (1 - x) * _CLASSICAL + x * _PHI),
}
"""Each has the negativity 0.0101."""
ASYMMETRIC = np.array([[0.005, 0.05], [0.005, 0.05]])
"""Readout error rates, [qubit, true bit]."""


def bloch_product(first, second):
    sides = [np.array([1, *(np.array(r) / np.linalg.norm(r))]) for r in (first, second)]
    return from_pauli_expectations(np.outer(*sides))


FOOLED_BY_READOUT = {
    "product along (1,1,1)": product(DIAGONAL, DIAGONAL),
    "mixture of three products": (
        bloch_product((0.56, 0.70, 0.44), (0.37, 0.55, 0.75))
        + bloch_product((0.68, 0.38, 0.63), (0.68, 0.35, 0.65))
        + bloch_product((0.37, 0.54, 0.75), (0.58, 0.67, 0.46))
    )
    / 3,
}
"""Separable, but read with `ASYMMETRIC` errors their counts fit an entangled state."""


def in_random_bases(state, count, seed=0):
    rng = np.random.default_rng(seed)
    turns = np.array([np.kron(*unitary_group.rvs(2, 2, rng)) for _ in range(count)])
    return turns @ state @ turns.conj().swapaxes(1, 2)


def random_bell_diagonal(count, rng, margin=0.02):
    """Uniform on the simplex, leaving out states within `margin` of the boundary."""
    weights = rng.dirichlet(np.ones(4), size=4 * count + 20)
    return weights[np.abs(weights.max(axis=1) - 0.5) >= margin][:count]


def batch_with_one_entangled(rng, size=5):
    """The paper's instances for arbitrary states. Returns the batch and the entangled index."""
    pool = states.random_states(40 * size, rng)
    entangled = negativity(pool) > 0
    batch, index = pool[~entangled][:size], int(rng.integers(size))
    batch[index] = pool[entangled][0]
    return batch, index


def with_fidelity(value):
    """With the singlet."""
    return werner((4 * value - 1) / 3)


SINGLET = states.BELL_VECTORS[2].astype(complex)
W_PAIR = (product(ZERO, ZERO) + 2 * states.pure([0, 1, 1, 0])) / 3
