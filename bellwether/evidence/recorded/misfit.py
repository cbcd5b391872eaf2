"""The error of the apparatus that the counts show, and its likely cause.

This is a precaution and no proof: an error can be larger than the part of it that shows.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.bounds import noise_form, widest_noise
from bellwether.evidence.recorded.detectors import DetectorFit
from bellwether.evidence.recorded.record import TRANSPOSE, Record, matrix_of
from bellwether.evidence.recorded.witness import lowest_eigenvalue

_RESIDUAL_SCORE = 2.33  # shot noise alone gives a misfit in 1% of runs
_EIGENVALUE_SCORE = 3.0  # and in about as many, where the state is pure
_LARGEST_DRIFT = 0.1
"""Totals that differ by more, while the counts within each basis fit, were meant to."""
_EXPLAINED = 0.3  # a cause is named if it leaves at most this share of the excess

Cause = Literal["bit_order", "handedness", "detectors", "drift", "totals", "unphysical"]


class Misfit(NamedTuple):
    residual: float
    """The rms relative deviation of the counts from the best fit, beyond shot noise."""
    defect: float
    """By how much the estimate's lowest eigenvalue is negative, if that is beyond shot noise."""
    cause: Cause | None
    is_checked: bool
    """False where the fit has as many parameters as there are counts."""

    @property
    def size(self) -> float:
        return self.residual + self.defect


def find_misfit(record: Record) -> Misfit:
    excess, freedom = _excess(record)
    residual, defect = float(np.sqrt(excess / record.counts.sum())), _defect(record)
    if (drift := _drift(record)) > _LARGEST_DRIFT:
        drift = _LARGEST_DRIFT if residual else 0.0
    cause = _cause(record, excess, defect) if residual or defect else "totals" if drift else None
    return Misfit(float(np.hypot(residual, drift)), defect, cause, freedom > 0)


def with_totals(record: Record, misfit: Misfit) -> Misfit:
    """Totals that were taken as meant may instead show uneven detectors."""
    if misfit.cause or not (drift := min(_drift(record), _LARGEST_DRIFT)):
        return misfit
    return misfit._replace(residual=drift, cause="totals")


def left_by(fit: DetectorFit, before: Misfit) -> Misfit | None:
    """The misfit with the fitted efficiencies, if they explain most of it."""
    record = fit.record
    excess, freedom = _excess(record, record.counts[:, None] * fit.detectors.indicators())
    residual, defect = float(np.sqrt(excess / record.counts.sum())), _defect(record)
    left = Misfit(
        residual, defect, "drift" if residual else "unphysical" if defect else None, freedom > 0
    )
    return left if left.size**2 < _EXPLAINED * before.size**2 else None


def _drift(record: Record) -> float:
    """How much the settings' totals vary. Each projector's brightness may then vary as much."""
    if record.timing is None or len(record.members) < 2:
        return 0.0
    totals, timing = record.members @ record.counts, record.members @ record.timing
    if np.gcd.reduce(totals.astype(np.int64)) >= 100:  # numbers of shots, which somebody chose
        return 0.0
    expected = totals.sum() * timing / timing.sum()
    excess = beyond_noise(((totals - expected) ** 2 / expected).sum(), len(totals) - 1)
    return float(np.sqrt(excess / totals.sum()))


def beyond_noise(squared: float, freedom: int) -> float:
    """Chi-squared less its degrees of freedom, or 0 if it is no surprise."""
    ninth = 2 / (9 * freedom)  # Wilson and Hilferty's approximation of the quantile
    is_surprising = squared > freedom * (1 - ninth + _RESIDUAL_SCORE * np.sqrt(ninth)) ** 3
    return float(squared - freedom) if is_surprising else 0.0


def _excess(record: Record, further: Array | None = None) -> tuple[float, int]:
    """The best linear fit's chi-squared beyond noise, and its degrees of freedom."""
    design, counts = record.exposure[:, None] * record.projectors, record.counts
    design = design if further is None else np.hstack([design, further])
    fitted = counts.astype(float)
    for _ in range(2):
        deviation = np.sqrt((counts + np.maximum(fitted, 0) + 1) / 2)
        solution, _, rank, _ = np.linalg.lstsq(
            design / deviation[:, None], counts / deviation, 1e-10
        )
        fitted = design @ solution
    totals = 0 if record.sampling == "rates" else len(record.members) - 1
    if (freedom := int(len(counts) - rank - totals)) <= 0:
        return 0.0, 0
    return beyond_noise((((counts - fitted) / deviation) ** 2).sum(), freedom), freedom


def _defect(record: Record) -> float:
    noise = widest_noise(noise_form(record, record.counts + 1.0)) / record.brightness
    lowest = float(np.linalg.eigvalsh(matrix_of(record.estimate))[0] / 4)
    if (
        -lowest > _EIGENVALUE_SCORE * noise
    ):  # only then is it worth filling in what was not measured
        lowest = lowest_eigenvalue(record)
    return -lowest if -lowest > _EIGENVALUE_SCORE * noise else 0.0


def _cause(record: Record, excess: float, defect: float) -> Cause:
    if excess and record.sides is not None:
        # Each arm's second detector is the one for V, A or L.
        vectors = record.sides[..., 1:]
        signs = np.sign(
            np.take_along_axis(vectors, np.abs(vectors).argmax(-1)[..., None], -1)[..., 0]
        )
        if _excess(_with_bits_swapped(record, signs))[0] < _EXPLAINED * excess:
            return "bit_order"
        effects = record.counts[:, None] * signs
        if record.sampling == "settings":  # whose shots stay as they are
            shifts = (record.members @ effects)[record.setting] / record.exposure[:, None]
            effects -= record.counts[:, None] * shifts
        if _excess(record, effects)[0] < _EXPLAINED * excess:
            return "detectors"
    if defect and lowest_eigenvalue(record, TRANSPOSE) > -_EXPLAINED * defect:
        return "handedness"
    return "drift" if excess else "unphysical"


def _with_bits_swapped(record: Record, signs: Array) -> Record:
    counts = record.counts.copy()
    for members in record.members.astype(bool):
        unlike = np.flatnonzero(members & (signs.prod(axis=1) < 0))
        counts[unlike] = counts[unlike[::-1]]
    return replace(record, counts=counts)
