"""The linear test on recorded Pauli counts. docs/proofs/ has the proof.

The settings' shares of the shots take the place of their chances.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.stakes import LOG_PRIOR_ABOVE, log_prior_around
from bellwether.evidence.linear.designs import coverage
from bellwether.evidence.linear.pauli_test import PauliTest
from bellwether.physics.pauli_tables import codes_of, matrix_of_table, strings_of

Table = Mapping[str, Mapping[str, int]]
"""Counts by setting and by outcome."""
_STRETCHES = (1, 1.25, 1.5, 2, 3, 4)
_STEPS = 4096
_UNPHYSICAL = 1 - 3**-0.5  # of a shift along (1, 1, 1): the rest is a decay to a pure state
TYPICAL_PURITY = 0.9


class Scores(NamedTuple):
    """Every shot's score. The least and the most that any could have had are among them."""

    values: Array
    counts: Array

    @property
    def mean(self) -> float:
        return float(self.values @ self.counts / self.counts.sum())

    def bet(self, side: int, goal: float) -> MeanBet:
        """Its stakes lean to those that suit scores of a fifth of the range, and these shots."""
        tuned = log_prior_around(2.5 * np.sqrt(2 * goal / self.counts.sum()))
        prior = np.logaddexp(tuned, LOG_PRIOR_ABOVE) - np.log(2)
        return MeanBet(self.values[None], self.counts[None], side, log_prior=prior)


class Bracket(NamedTuple):
    """Scores whose means lie below and above the quantity."""

    below: Scores
    above: Scores
    typical: float
    """The lower one's mean, on the target with some white noise. It does not use the outcomes."""
    biased: Callable[[float, float], float]
    """From a limit and a readout bias: the most that the lower mean can then be."""
    missing: Sequence[str] = ()
    """Settings that would bring the two together."""


def scores_of(
    table: Table, score: Callable[[str, list[int]], Array], ends: Sequence[float]
) -> Scores:
    values = [score(setting, [int(bits, 2) for bits in seen]) for setting, seen in table.items()]
    counts = np.array([count for seen in table.values() for count in seen.values()], dtype=float)
    # As in a live run, a score is shared between the two steps around it.
    places = _STEPS * np.clip((np.concatenate(values) - ends[0]) / max(np.ptp(ends), 1e-12), 0, 1)
    steps = np.minimum(places.astype(int), _STEPS - 1)
    tally = np.bincount(steps, counts * (steps + 1 - places), _STEPS + 1)
    tally += np.bincount(steps + 1, counts * (places - steps), _STEPS + 1)
    seen = np.flatnonzero(tally)
    grid = np.linspace(ends[0], ends[1], _STEPS + 1)
    return Scores(np.append(ends, grid[seen]), np.append([0, 0], tally[seen]))


def unmeasured(terms: Array, table: Table) -> list[str]:
    """The strings that no setting covers, the heaviest first."""
    covered = coverage(codes_of(list(table)), np.ones(len(table)))
    strings = np.argwhere((covered == 0) & (np.abs(terms) > 1e-9 * np.abs(terms).max()))
    return strings_of(strings[np.argsort(-np.abs(terms[tuple(strings.T)]).round(9), kind="stable")])


def pauli_bracket(terms: Array, table: Table, ideal: Array | None = None) -> Bracket:
    """What was not measured counts at its worst. `ideal` holds a target's expectations."""
    shots = {setting: sum(seen.values()) for setting, seen in table.items()}
    seen = terms * (coverage(codes_of(list(table)), np.ones(len(table))) > 0)
    typical = np.zeros_like(terms) if ideal is None else TYPICAL_PURITY * ideal
    typical.flat[0] = 1
    if missing := unmeasured(terms, table):
        candidates = [_shifted(stretch * seen, terms, 0) for stretch in _STRETCHES]
        below = max(candidates, key=lambda one: (one * typical).sum().round(9))
        above = _shifted(seen, terms, -1)
    else:
        below = above = seen

    def scores(operator: Array, side: int) -> Scores:
        test = PauliTest(operator, shots, np.nan, ideal=ideal)
        found = scores_of(table, test.outcome_scores, (test.lowest, test.highest))
        rounding = 0 if missing else side * np.abs(terms - seen).sum()
        return found._replace(values=found.values + rounding)

    def biased(limit: float, bias: float) -> float:
        return limit + bias_allowance(below, bias)

    return Bracket(scores(below, -1), scores(above, 1), (below * typical).sum(), biased, missing)


def _shifted(measured: Array, terms: Array, end: int) -> Array:
    """By the multiple of the identity that puts it just below the terms, or for -1 just above."""
    shifted = measured.copy()
    shifted.flat[0] += np.linalg.eigvalsh(matrix_of_table(terms - measured))[end]
    return shifted


def bias_allowance(terms: Array, bias: float) -> float:
    """The most that a bias on each qubit adds to the mean, beyond what physical noise could."""
    shift, allowance = _UNPHYSICAL * bias, 0.0
    for qubit in range(terms.ndim if bias else 0):
        slope = np.moveaxis(terms, qubit, 0)[1:].sum(axis=0)
        norm = np.abs(np.linalg.eigvalsh(matrix_of_table(slope))).max()
        allowance += shift * norm * (1 + 3**0.5 * shift) ** qubit
    return allowance
