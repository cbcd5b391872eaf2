"""What the first release offered for nine-setting counts. Only users' programs call it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded import certificate
from bellwether.evidence.recorded.readout import USUAL_BIAS, with_readout
from bellwether.evidence.recorded.record import from_settings

_ANY_TARGET = {"HH": np.eye(4)[0]}  # the fidelity is not passed on
_SIDES = np.array(
    [
        [[1, *(first_sign * first)], [1, *(second_sign * second)]]
        for first, second in product(np.eye(3), repeat=2)
        for first_sign, second_sign in product((1, -1), repeat=2)
    ]
)


class Certificate(NamedTuple):
    verdict: Array
    value: Array
    lower: Array
    upper: Array
    systematic: Array
    """The misfit, where no state explains the counts."""


def certify(counts: Array, delta: float, tolerance: float) -> Certificate:
    """From counts [state, 9, outcome]."""
    goal, rows = np.log(len(counts) / delta), []
    for table in counts:
        record = from_settings(_SIDES, table.ravel().astype(np.int64), np.arange(9).repeat(4))
        record = with_readout(record, None, USUAL_BIAS)
        found = certificate.certify(record, goal, tolerance, _ANY_TARGET)
        rows.append((found.verdict, *found.negativity, found.misfit.size))
    return Certificate(*map(np.array, zip(*rows, strict=True)))


def variance_proxies(shots: Array) -> Array:
    """[state, 15]: the diagonal of a sub-Gaussian covariance bound on the expectations."""
    table = shots.reshape(-1, 3, 3)
    return np.concatenate([4 / (3 * shots), 4 / table.sum(axis=1), 4 / table.sum(axis=2)], axis=1)


def eigenvalue_proxy(shots: Array) -> Array:
    """A variance proxy for the estimate of any one fixed witness: 1 / 4n at n shots a setting."""
    return np.asarray(np.sort(variance_proxies(shots), axis=1)[:, -3:].sum(axis=1) / 16)
