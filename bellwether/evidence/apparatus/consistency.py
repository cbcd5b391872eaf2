"""Whether a bench's counts of one round can all have come from one steady source.

This is a precaution and no proof: it finds a slip or a jump that is well beyond shot noise.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import angle_a_degree
from bellwether.physics.plans import LocalPlan
from bellwether.physics.plans.pairs import CALIBRATION, OUTCOMES, PAULI, SETTINGS, PairPlan
from bellwether.physics.witnesses import DETECTORS

_SURPRISE = 5.5**2  # twice a log-likelihood ratio, which shot noise gives once in 25 million
_READOUT_SLACK, _DRIFT_SLACK = 0.08, 0.1  # of a measurement's events, and of the count itself
_ONE_DETECTOR_RATIO, _NO_VARIANTS_RATIO = 1.2, 1.5  # by which two settings' rates may differ
_PASSES, _SUSPECTS = 25, 8


class Doubt(NamedTuple):
    state: int
    reason: str


def doubts(plan: PairPlan, counts: Array, axis_error: float | None = None) -> list[Doubt]:
    """At most one for each state. The counts are as they came, with no reversal undone."""
    found = []
    # Two variants may be turned in opposite ways, each by up to the stated error.
    turn = 2 * float(np.sin((axis_error or 0) * angle_a_degree(2, separable=False)))
    order = np.argsort(plan.state, kind="stable")
    order = order[plan.setting[order] < CALIBRATION]
    for rows in np.split(order, np.flatnonzero(np.diff(plan.state[order])) + 1):
        if len(rows) and (reason := next(_reasons(plan, counts, rows, turn), None)):
            found.append(Doubt(int(plan.state[rows[0]]), reason))
    return found


def local_doubts(
    plan: LocalPlan, counts: Sequence[Mapping[str, int]], axis_error: float | None, *, timed: bool
) -> list[Doubt]:
    """The same for the pairs of a linear test, whose settings are measured for equal times."""
    rows, pairs = plan.pairs_in_variants()
    table = np.array([[counts[row].get(bits, 0) for bits in OUTCOMES] for row in rows], np.int64)
    if timed:
        pairs = replace(pairs, shots=table.sum(axis=-1), asked=np.ones(len(rows), np.int64))
    found = []
    for state, reason in doubts(pairs, table, axis_error) if rows else ():
        own = np.flatnonzero(pairs.state == state)
        names = {SETTINGS[pairs.setting[at]]: plan.variants()[rows[at]][0] for at in own}
        found.append(
            Doubt(state, reduce(lambda text, pair: text.replace(*pair), names.items(), reason))
        )
    return found


def _reasons(plan: PairPlan, counts: Array, rows: Array, turn: float) -> Iterator[str]:
    """Variants check each other. With one detector, or no variants, only the totals can."""
    setting = plan.setting[rows]
    is_timed, has_variants = plan.asked is not None, plan.flip[rows].any()
    has_four = np.bincount(setting, counts[rows, 1:].sum(axis=1))[setting] > 0
    is_single = is_timed & ~has_four & (setting >= PAULI)
    if has_variants and not is_single.all():
        table = _Table(plan, counts, rows[~is_single])
        yield from table.odd_count(_READOUT_SLACK + turn)
        yield from table.uneven_times() if is_timed else ()
    if is_timed and has_variants:
        yield from _odd_total(plan, rows[is_single], _ONE_DETECTOR_RATIO * (1 + turn) ** 2)
    elif is_timed:
        yield from _odd_total(plan, rows, _NO_VARIANTS_RATIO)


class _Table:
    """Each count should be the product of three terms: the chance of its outcome, the efficiency
    of its detectors, and how long its measurement ran.
    """

    def __init__(self, plan: PairPlan, counts: Array, rows: Array) -> None:
        self._plan, self._rows, self._seen = plan, rows, counts[rows].astype(float).ravel()
        setting = plan.setting[rows, None]
        self._outcome = (4 * setting + (np.arange(4) ^ plan.reversals()[rows, None])).ravel()
        detector = np.where(setting < PAULI, 4 + DETECTORS[plan.variants()[rows]], np.arange(4))
        self._factors = [self._outcome, detector.ravel(), np.arange(len(rows)).repeat(4)]
        self._everything = np.ones(len(self._seen), dtype=bool)
        self._terms = _fit(self._seen, self._factors, self._everything)
        self._deviance = _deviance(self._seen, self._terms.prod(axis=0))

    def odd_count(self, share_of_events: float) -> Iterator[str]:
        if self._deviance < _SURPRISE:
            return
        seen, fitted = self._seen, self._terms.prod(axis=0)
        suspects = np.argsort(-((seen - fitted) ** 2) / (fitted + 1))[:_SUSPECTS]
        left, cell, expected = min(map(self._without, suspects))
        plan, row = self._plan, self._rows[cell // 4]
        events = np.median(plan.shots[self._rows][plan.setting[self._rows] == plan.setting[row]])
        slack = share_of_events * events + _DRIFT_SLACK * expected
        if self._deviance - left > _SURPRISE and abs(seen[cell] - expected) > slack:
            yield (
                f"measurement {row} has a count of {seen[cell]:,.0f}, where the other variants of "
                f"{SETTINGS[plan.setting[row]]} suggest about {expected:,.0f}"
            )

    def uneven_times(self) -> Iterator[str]:
        """They matter only where uneven detectors then fail to cancel."""
        at_equal_times = _fit(self._seen, self._factors[:2], self._everything).prod(axis=0)
        if _deviance(self._seen, at_equal_times) - self._deviance < _SURPRISE + 2 * len(self._rows):
            return
        exposures = np.bincount(self._outcome, self._terms[1:].prod(axis=0)).reshape(-1, 4)
        ratios = exposures.max(axis=1) / np.maximum(exposures.min(axis=1), 1e-300)
        if ratios.max() > 1 + _DRIFT_SLACK:
            yield (
                f"the variants of {SETTINGS[ratios.argmax()]} differ in their time or brightness, "
                "so the uneven detectors do not cancel"
            )

    def _without(self, cell: int) -> tuple[float, int, float]:
        """The deviance of the other counts, and what they suggest for this one."""
        others = np.arange(len(self._seen)) != cell
        fitted = _fit(self._seen, self._factors, others).prod(axis=0)
        return _deviance(self._seen[others], fitted[others]), cell, fitted[cell]


def _fit(seen: Array, factors: list[Array], used: Array) -> Array:
    """[factor, count]: the most likely terms, by iterative proportional fitting."""
    terms = np.ones((len(factors), len(seen)))
    for term, factor in [*zip(terms, factors, strict=True)] * _PASSES:
        wanted, reached = (np.bincount(factor, x * used) for x in (seen, terms.prod(axis=0)))
        term *= (np.maximum(wanted, 1e-9) / np.maximum(reached, 1e-300))[factor]
    return terms


def _deviance(seen: Array, fitted: Array) -> float:
    return float(2 * (xlogy(seen, seen / np.maximum(fitted, 1e-300)) - seen + fitted).sum())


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
