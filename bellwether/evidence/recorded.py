"""Verdicts for nine-setting Pauli counts that were recorded elsewhere."""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.pauli_evidence import (
    eigenvalue_proxy,
    lowest_eigenvalue,
    pauli_expectations,
    variance_proxies,
)
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDECIDED
from bellwether.physics.algebra import from_pauli_expectations


class Certificate(NamedTuple):
    verdict: Array
    value: Array
    lower: Array
    upper: Array
    systematic: Array
    """By how much the interval was widened because no state explains the counts."""


def certify(counts: Array, delta: float, tolerance: float) -> Certificate:
    """From counts [state, 9, outcome], with shots fixed before anyone looked at the outcomes."""
    goal = np.log(len(counts) / delta)
    shots = counts.sum(axis=-1).astype(float)
    expectations = pauli_expectations(counts)
    estimate = -lowest_eigenvalue(expectations)

    # There are no fresh shots to test a witness on, so the whole error must be bounded.
    proxies = variance_proxies(shots)
    squared_error = (
        proxies.sum(axis=1)
        + 2 * np.sqrt(goal * (proxies**2).sum(axis=1))
        + 2 * goal * proxies.max(axis=1)
    )
    radius = np.sqrt(3 / 16 * squared_error)
    # An estimate that is further from every state than shot noise allows has a systematic error.
    defect = -np.linalg.eigvalsh(from_pauli_expectations(expectations))[:, 0]
    systematic = np.where(defect > radius, defect, 0)
    lower = estimate - radius - systematic
    upper = estimate + np.sqrt(2 * goal * eigenvalue_proxy(shots)) + systematic
    verdict = np.select([lower > 0, upper < tolerance], [ENTANGLED, SEPARABLE], UNDECIDED)
    value, lower, upper = np.clip([estimate, lower, upper], 0, 0.5)
    return Certificate(verdict, value, lower, upper, systematic)
