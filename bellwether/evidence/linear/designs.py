"""Which settings measure a sum of Pauli strings, and how often each. No guarantee rests on this.

A setting *covers* the strings that it gives once some of its letters are made I.
"""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.pauli_tables import strings_of

_PASSES = 12
_RESOLUTION = 64  # of the average weight, since weights are stored as whole numbers
_NEGLIGIBLE = 1e-4  # of the quantity: terms that add up to less get no setting of their own


class Design(NamedTuple):
    settings: list[str]
    weights: list[int]
    frames: list[list[list[float]]] | None = None
    """[qubit, XYZ, 3], where the letters stand for other axes than X, Y and Z."""


def coverage(settings: Array, chances: Array) -> Array:
    """For each string, the chance that a setting covers it. `settings` is [setting, qubit]."""
    table = np.zeros((4,) * settings.shape[1])
    np.add.at(table, tuple(settings.T), chances)
    for qubit in range(table.ndim):
        by_letter = np.moveaxis(table, qubit, 0)
        by_letter[0] += by_letter[1:].sum(axis=0)
    return table


def _sums_over_covered(table: Array, settings: Array) -> Array:
    table = table.copy()
    for qubit in range(table.ndim):
        by_letter = np.moveaxis(table, qubit, 0)
        by_letter[1:] += by_letter[0]
    return np.asarray(table[tuple(settings.T)])


def tuned_design(terms: Array) -> Design:
    """The chances make the variance least on white noise."""
    squares = _worth_measuring(terms) ** 2
    settings = _covering(squares)
    chances = np.full(len(settings), 1 / len(settings))
    for _ in range(_PASSES):
        covered = np.maximum(coverage(settings, chances), 1e-150)
        chances *= np.sqrt(_sums_over_covered(squares / covered**2, settings))
        chances /= chances.sum()
    weights = np.maximum(np.round(_RESOLUTION * len(chances) * chances), 1).astype(int)
    return Design(strings_of(settings), weights.tolist())


def _worth_measuring(terms: Array) -> Array:
    sizes = np.abs(terms).ravel()
    sizes[0] = 0
    rising = np.sort(sizes)
    allowed = min(_NEGLIGIBLE, rising[-1] / 2)
    least = rising[np.searchsorted(np.cumsum(rising), allowed, side="right")]
    return np.where(sizes >= least, sizes, 0).reshape(terms.shape)


def _covering(squares: Array) -> Array:
    """A string with no I is its own setting. The others share settings greedily, heaviest first."""
    strings = np.argwhere(squares)
    settings = strings[strings.all(axis=1)]
    strings = strings[coverage(settings, np.ones(len(settings)))[tuple(strings.T)] == 0]
    strings = strings[np.lexsort((-squares[tuple(strings.T)], (strings == 0).sum(axis=1)))]
    further = []
    while len(strings):
        setting, fitting = np.zeros(squares.ndim, dtype=int), strings
        while len(adding := fitting[(fitting[:, setting == 0] > 0).any(axis=1)]):
            setting = np.maximum(setting, adding[0])
            fitting = adding[((adding == setting) | (adding * setting == 0)).all(axis=1)]
        further.append(setting := np.where(setting, setting, 3))
        strings = strings[((strings != setting) & (strings > 0)).any(axis=1)]
    return np.vstack([settings, *further])
