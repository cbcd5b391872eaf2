"""Whether a bench's counts of one round can all have come from one steady source.

This is a precaution and no proof: it finds a slip or a jump that is well beyond shot noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from bellwether.arrays import Array
from bellwether.physics.plans.pairs import CALIBRATION, PAULI, SETTINGS, PairPlan
from bellwether.physics.witnesses import DETECTORS

_SURPRISE = 5.5**2  # twice a log-likelihood ratio, which shot noise gives once in 25 million
_READOUT_SLACK, _DRIFT_SLACK = 0.08, 0.1  # of a measurement's events, and of the count itself
_ONE_DETECTOR_RATIO, _NO_VARIANTS_RATIO = 1.2, 1.5  # by which two settings' rates may differ
_PASSES = 25


class Doubt(NamedTuple):
    state: int
    reason: str


def doubts(plan: PairPlan, counts: Array) -> list[Doubt]:
    """At most one for each state. The counts are as they came, with no reversal undone."""
    found = []
    order = np.argsort(plan.state, kind="stable")
    order = order[plan.setting[order] < CALIBRATION]
    for rows in np.split(order, np.flatnonzero(np.diff(plan.state[order])) + 1):
        if len(rows) and (reason := next(_reasons(plan, counts, rows), None)):
            found.append(Doubt(int(plan.state[rows[0]]), reason))
    return found


def _reasons(plan: PairPlan, counts: Array, rows: Array) -> Iterator[str]:
    """Variants check each other. With one detector, or no variants, only the totals can."""
    setting = plan.setting[rows]
    is_timed, has_variants = plan.asked is not None, plan.flip[rows].any()
    has_four = np.bincount(setting, counts[rows, 1:].sum(axis=1))[setting] > 0
    is_single = is_timed & ~has_four & (setting >= PAULI)
    if has_variants and not is_single.all():
        yield from _odd_count(plan, counts, rows[~is_single])
    if is_timed and has_variants:
        yield from _odd_total(plan, rows[is_single], _ONE_DETECTOR_RATIO)
    elif is_timed:
        yield from _odd_total(plan, rows, _NO_VARIANTS_RATIO)


def _odd_count(plan: PairPlan, counts: Array, rows: Array) -> Iterator[str]:
    """Each count should be a chance of its outcome, times an efficiency of its detectors."""
    seen = counts[rows].astype(float).ravel()
    outcome = np.arange(4) ^ plan.reversals()[rows, None]
    is_witness = plan.setting[rows, None] < PAULI
    detector = np.where(is_witness, 4 + DETECTORS[plan.variants()[rows]], np.arange(4))
    factors = [(4 * plan.setting[rows, None] + outcome).ravel(), detector.ravel()]
    if plan.asked is None:  # then each measurement ran until it had its shots
        factors.append(np.arange(len(rows)).repeat(4))

    everything = np.ones(len(seen), dtype=bool)
    fitted = _fit(seen, factors, everything)
    if (deviance := _deviance(seen, fitted, everything)) < _SURPRISE:
        return
    suspects = np.argsort(-((seen - fitted) ** 2) / (fitted + 1))[:4]
    refits = {cell: _fit(seen, factors, np.arange(len(seen)) != cell) for cell in suspects}
    left = {c: _deviance(seen, fit, np.arange(len(seen)) != c) for c, fit in refits.items()}
    cell = min(left, key=lambda cell: left[cell])
    row, expected = rows[cell // 4], refits[cell][cell]
    alike = plan.shots[rows][plan.setting[rows] == plan.setting[row]]
    events = np.median(alike)
    slack = _READOUT_SLACK * events + _DRIFT_SLACK * expected
    if deviance - left[cell] > _SURPRISE and abs(seen[cell] - expected) > slack:
        yield (
            f"measurement {row} has a count of {seen[cell]:,.0f}, where the other variants of "
            f"{SETTINGS[plan.setting[row]]} suggest about {expected:,.0f}"
        )


def _fit(seen: Array, factors: list[Array], used: Array) -> Array:
    """The most likely product of one term for each factor, by iterative proportional fitting."""
    fitted = np.ones(len(seen))
    for factor in factors * _PASSES:
        wanted, reached = np.bincount(factor, seen * used), np.bincount(factor, fitted * used)
        fitted *= (np.maximum(wanted, 1e-9) / np.maximum(reached, 1e-300))[factor]
    return fitted


def _deviance(seen: Array, fitted: Array, used: Array | slice = slice(None)) -> float:
    seen, fitted = seen[used], np.maximum(fitted[used], 1e-300)
    return float(2 * (xlogy(seen, seen / fitted) - seen + fitted).sum())


def _odd_total(plan: PairPlan, rows: Array, ratio: float) -> Iterator[str]:
    """The lab may count for times that follow the shots asked for, or for one time throughout."""
    assert plan.asked is not None
    settings, place = np.unique(plan.setting[rows], return_inverse=True)
    if len(settings) < 2:
        return
    totals, asked = np.bincount(place, plan.shots[rows]), np.bincount(place, plan.asked[rows])
    odd = _outlier(totals, asked, ratio)
    if odd is not None and _outlier(totals, np.ones(len(totals)), ratio) is not None:
        which, expected = odd
        ids = ", ".join(map(str, rows[place == which]))
        yield (
            f"the setting {SETTINGS[settings[which]]} (measurement {ids}) has {totals[which]:,.0f} "
            f"events, where the other settings suggest about {expected:,.0f}"
        )


def _outlier(totals: Array, times: Array, ratio: float) -> tuple[int, float] | None:
    """The total that is furthest from the rate of the others, if it is beyond noise and ratio."""
    rates = totals / times
    which = int((np.abs(rates - np.median(rates)) * np.sqrt(times)).argmax())
    seen = np.array([totals[which], totals.sum() - totals[which]])
    shares = np.array([times[which], times.sum() - times[which]]) / times.sum()
    expected = seen[1] * shares[0] / shares[1]
    is_far = not expected / ratio <= seen[0] <= expected * ratio
    is_odd = is_far and _deviance(seen, seen.sum() * shares) > _SURPRISE
    return (which, float(expected)) if is_odd else None
