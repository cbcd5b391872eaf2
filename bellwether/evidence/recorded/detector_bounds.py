"""Bounds that hold whatever each detector's efficiency is. docs/proofs/ has the proof.

A pilot sample gives rough efficiencies, a witness and stakes. The other events confine the true
efficiencies to a box, and are bet on at its corners.
"""

from dataclasses import replace

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.detector_box import Balances
from bellwether.evidence.recorded.detectors import DetectorFit, fit_detectors
from bellwether.evidence.recorded.record import Record
from bellwether.evidence.recorded.witness import best_witness

_PILOT = 0.2
_FOR_THE_BOX = 0.2  # of the chance of error
_LARGEST_LOSS = 0.3  # at the pilot's efficiencies, which leaves room for the true ones
_LOWEST, _HALVINGS, _WATCHED = -2.0, 18, 32
_SEEN_AT = np.array([[0, 6, 6, 6], *[[6, 3, 3, 3]] * 3]).ravel()
"""A coordinate enters the witness beyond this, over the root of a setting's pilot events."""


class DetectorBounds:
    """The stakes are tuned to `goal`. A bound at any `level` fails with chance exp(-level)."""

    def __init__(self, pilot: DetectorFit, counts: Array, goal: float) -> None:
        self._pilot, places = pilot.record, pilot.detectors.places
        self._places, self._counts, self._goal = places, counts[places], goal
        self._exposure = self._pilot.exposure[places]
        self._chances = np.maximum(self._pilot.projectors @ self._pilot.estimate, 0.005)[places]
        self._brightness = (1 / _PILOT - 1) * self._pilot.brightness
        means, box_goal = (
            self._brightness * self._exposure * self._chances,
            goal - np.log(_FOR_THE_BOX),
        )
        self._first = Balances(self._exposure, means, box_goal)
        self._second = Balances(self._exposure.T, means.T, box_goal)

    @classmethod
    def of(cls, record: Record, goal: float) -> "DetectorBounds | None":
        set_aside = np.random.default_rng(0).binomial(record.counts, _PILOT)
        pilot = fit_detectors(replace(record, counts=set_aside)) if set_aside.any() else None
        return None if pilot is None else cls(pilot, record.counts - set_aside, goal)

    def witness(self) -> Array:
        """It ignores what may be noise, and so depends on the efficiencies as little as it can."""
        record = self._pilot
        noise = np.sqrt(len(record.members) / record.counts.sum())
        return best_witness(record, record.estimate * (np.abs(record.estimate) > _SEEN_AT * noise))

    def least(self, operator: Array, level: float) -> float:
        """Of the expectation of an operator that was chosen without the events beyond the pilot."""
        even = replace(self._pilot, exposure=np.ones(self._places.size))
        weights, chances = (even.duals @ operator)[self._places], self._chances
        # Offsets even out the settings, whose relative rates are uncertain.
        means = _by_setting(weights * chances) / _by_setting(chances)
        weights = weights - _by_projector(means)
        spreads = _by_setting(weights**2 * chances) + 1e-12
        shares = _by_projector(spreads / spreads.sum())
        variance = self._brightness * (chances * weights**2 / self._exposure).sum() + 1e-300
        stake = min(
            np.sqrt(2 * self._goal / variance),
            _LARGEST_LOSS / max((-weights / self._exposure).max(), 1e-12),
        )
        ratios, hedges = self._at_corners(weights, level - np.log(_FOR_THE_BOX))
        gains = stake * (ratios * weights / self._exposure + hedges).reshape(-1, weights.size)
        losses = stake * (ratios * shares / self._exposure).reshape(-1, weights.size)
        excess = _largest_excess(
            gains, losses, self._counts.ravel(), level - np.log(1 - _FOR_THE_BOX)
        )
        return float(means.sum() + excess)

    def _at_corners(self, weights: Array, level: float) -> tuple[Array, Array]:
        """[first's corner, second's, ...]: the products of their ratios, and the hedges.

        Tilts on both arms move a correlation by their product. A hedge is a bet on the balances
        that gains about as much where the tilts are wrong, and has the mean 0 where they are right.
        """
        signs = np.kron(np.ones((self._first.axes, self._second.axes)), [[1, -1], [-1, 1]])
        curvature = self._brightness * np.abs(_by_setting(weights * self._chances * signs)) / 2
        first, first_signs = self._first.corners(self._counts, level)
        second, second_signs = self._second.corners(self._counts.T, level)
        rows = np.tensordot(
            first_signs * (curvature @ self._second.tilt_reaches), self._first.tilt_gauges, 1
        )
        columns = np.tensordot(
            second_signs * (self._first.tilt_reaches @ curvature), self._second.tilt_gauges, 1
        )
        hedges = (rows * first[..., None])[:, None] + (columns * second[..., None]).swapaxes(1, 2)
        return np.einsum("ai,bj->abij", first, second), hedges


def _by_setting(table: Array) -> Array:
    return np.asarray(table.reshape(len(table) // 2, 2, -1, 2).sum(axis=(1, 3)))


def _by_projector(table: Array) -> Array:
    return np.kron(table, np.ones((2, 2)))


def _largest_excess(gains: Array, losses: Array, counts: Array, level: float) -> float:
    """At which the log-wealth reaches the level at every corner. The worst few are followed."""

    def wealths(excess: float, corners: Array | slice) -> Array:
        factors = 1 + gains[corners] - excess * losses[corners]
        logs = np.log(np.maximum(factors, 1e-300)) @ counts
        return np.asarray(np.where(factors.min(axis=1) > 0, logs, -np.inf))

    excess = 0.0 if losses.min() >= 0 else _LOWEST
    high, watched = 1.0, np.zeros(0, dtype=int)
    while excess > _LOWEST:
        every = wealths(excess, slice(None))
        if len(watched) and every.min() >= level:
            return excess
        watched, excess = np.append(watched, every.argsort()[:_WATCHED]), _LOWEST
        for _ in range(_HALVINGS):
            is_ruled_out = wealths(middle := (excess + high) / 2, watched).min() >= level
            excess, high = (middle, high) if is_ruled_out else (excess, middle)
    return -np.inf
