"""All that one state's record proves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import (
    MOST_DEGREES,
    SEPARATE_PROJECTORS,
    Sensitivity,
    StatedErrors,
    angle_a_degree,
    flips_of_overcorrection,
    overcorrection,
)
from bellwether.evidence.recorded.bounds import Bernstein, Box, BoxedWitness, above_unbiased
from bellwether.evidence.recorded.design import passes_tsirelson
from bellwether.evidence.recorded.detectors import DetectorFit
from bellwether.evidence.recorded.misfit import Misfit, find_misfit
from bellwether.evidence.recorded.record import (
    IDENTITY,
    TRANSPOSE,
    Record,
    coordinates_of,
    matrix_of,
)
from bellwether.evidence.recorded.split_sample import (
    SplitSampleBet,
    split_counts,
    unit_weights,
)
from bellwether.evidence.recorded.witness import best_witness
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDECIDED, p_value_of
from bellwether.physics.algebra import projector

_STRETCHES = (1, 1.5, 2, 3, 4)
_LARGEST_DEFECT = 0.1  # counts that are further than this from every state estimate none
_MOST_TURN = np.sin(MOST_DEGREES * angle_a_degree(2, separable=True))
NO_ERRORS = StatedErrors()


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float


class Certificate(NamedTuple):
    verdict: int
    withheld: int
    """The verdict that shot noise alone would allow, where the misfit takes it away."""
    negativity: Interval
    p_value: float
    target: str
    fidelity: Interval
    misfit: Misfit
    robustness: float
    survives: dict[str, float] | None = None
    is_impossible: bool = False
    """Whether no state comes near the counts, so that the intervals are of nothing."""
    fixes_fidelity: bool = True
    detectors: DetectorFit | None = None
    """Where the intervals allow for any efficiencies, in place of being widened."""


def certify(
    record: Record,
    goal: float,
    tolerance: float,
    targets: Mapping[str, Array],
    errors: StatedErrors = NO_ERRORS,
    misfit: Misfit | None = None,
) -> Certificate:
    """Each end fails with probability at most exp(-goal). The nearest of `targets` is taken.

    The record must fix a state: its brightness must be positive.
    """
    misfit = misfit or find_misfit(record)
    witness = best_witness(record, record.estimate)
    leverage, widening = leverage_and_widening(record, misfit, witness)

    bet = _lower_bet(record, witness, goal)
    rising, a_degree = _sensitivity(record, bet.span), _angle_a_degree(record, separable=True)
    inflation = float(bet.span * (overcorrection(errors.calibration_flips) + record.stray))
    lower_end = bet.lower_end()
    floor, limit = lower_end - inflation, float(errors.raised(rising, np.zeros(()), a_degree))
    margin = limit + widening + inflation
    evidence = bet.log_wealth(margin) if margin < 0.5 else 0.0
    ceiling = _bounds(record, goal).most_negativity() if record.is_complete else np.inf
    ceiling += _span_of_any_witness(record) * float(overcorrection(errors.calibration_flips))
    clear = _clearing_level(record, tolerance, errors)

    target, fidelity, is_fixed = _fidelity(record, goal + np.log(len(targets)), targets, errors)
    is_impossible = (
        is_beyond_states(misfit, widening, fidelity.lower)
        or floor - widening >= 0.5
        or passes_tsirelson(record)
    )
    allowed = ENTANGLED if floor > limit else SEPARABLE if ceiling < clear else UNDECIDED
    stands = not is_impossible and (
        floor > limit + widening if allowed == ENTANGLED else ceiling + widening < clear
    )
    room = {ENTANGLED: floor - limit, SEPARABLE: clear - ceiling, UNDECIDED: 0}[allowed]
    value, is_corrected = -float(record.estimate @ witness), errors.preparation_error is not None
    return Certificate(
        verdict=allowed if stands else UNDECIDED,
        withheld=UNDECIDED if stands else allowed,
        negativity=widened(Interval(value, floor, ceiling), widening, 0.5, clip=not is_corrected),
        p_value=p_value_of(evidence),
        target=target,
        fidelity=widened(fidelity, widening, 1, clip=not is_corrected),
        misfit=misfit,
        robustness=min(room / leverage, 1),
        survives=_survivals(errors, rising, a_degree, lower_end - widening),
        is_impossible=is_impossible,
        fixes_fidelity=is_fixed,
    )


def leverage_and_widening(record: Record, misfit: Misfit, witness: Array) -> tuple[float, float]:
    rates = record.counts / record.exposure / record.brightness
    leverage = max(float(np.abs(record.duals @ witness) @ rates), 1e-9)
    return leverage, 2 * misfit.residual * max(leverage, 1) + misfit.defect


def is_beyond_states(misfit: Misfit, widening: float, least_fidelity: float) -> bool:
    return bool(
        misfit.defect > _LARGEST_DEFECT or widening >= 0.5 or least_fidelity - widening >= 1
    )


def _lower_bet(record: Record, witness: Array, goal: float) -> SplitSampleBet | BoxedWitness:
    if record.sampling == "shared":
        return BoxedWitness(record, witness, goal)
    return SplitSampleBet(record, split_counts(record, np.random.default_rng(0)), goal)


def _bounds(record: Record, goal: float) -> Bernstein | Box:
    return Box(record, goal) if record.sampling == "shared" else Bernstein(record, goal)


def _angle_a_degree(record: Record, *, separable: bool) -> Array:
    stretch = 1 if record.timing is None else SEPARATE_PROJECTORS
    return stretch * angle_a_degree(2, separable=separable)


def _sensitivity(record: Record, span: float) -> Sensitivity:
    """Rates are divided by a brightness, which turned projectors misjudge too."""
    if record.sampling == "rates":
        span /= max(1 - _MOST_TURN * unit_weights(record).sum(), 1e-9)
    return Sensitivity(np.array(max(span, 1e-9)))


def _clearing_level(record: Record, tolerance: float, errors: StatedErrors) -> float:
    """What the upper end must be below, for `separable`."""
    falling = Sensitivity(np.array(_span_of_any_witness(record)))
    a_degree = _angle_a_degree(record, separable=False)
    return float(errors.lowered(falling, np.array(tolerance), a_degree))


def _span_of_any_witness(record: Record) -> float:
    largest = np.abs(np.linalg.eigvalsh(matrix_of(record.duals * TRANSPOSE) / 4)).max(axis=1)
    return float((largest + np.abs(record.duals[:, 0]) / 2 * (record.sampling == "rates")).sum())


def _survivals(
    errors: StatedErrors, rising: Sensitivity, a_degree: Array, lower: float
) -> dict[str, float]:
    """The most of each error, with the other as stated. `lower` allows for neither."""
    found, zero = {}, np.zeros(())
    if errors.axis_error is not None:
        degrees = min(float(rising.angle(zero, np.array(lower)) / a_degree), MOST_DEGREES)
        flips = errors._replace(axis_error=degrees).calibration_flips
        degrees = float(rising.angle(zero, lower - rising.span * overcorrection(flips)) / a_degree)
        found["axis_error"] = min(max(degrees, errors.axis_error), MOST_DEGREES)
    if errors.preparation_error is not None:
        margin = lower - errors.raised(rising, zero, a_degree)
        spare = float(flips_of_overcorrection(margin / rising.span)) - errors.calibration_flips
        found["preparation_error"] = errors.preparation_error + max(spare, 0)
    return found


def widened(interval: Interval, widening: float, most: float, clip: bool = True) -> Interval:
    """An error that took the value above the most by some amount is at least that large."""
    lower = min(interval.lower - widening, 2 * most - interval.value)
    lower, upper = np.clip([lower, interval.upper + widening], 0, most).tolist()
    value = min(max(interval.value, 0), most)
    return Interval(value if clip else max(interval.value, 0), min(lower, value), max(upper, value))


def _fidelity(
    record: Record, goal: float, targets: Mapping[str, Array], errors: StatedErrors
) -> tuple[str, Interval, bool]:
    """The nearest target, the interval, and whether the settings determine its value."""
    bounds, (name, (below, above)) = _bounds(record, goal), nearest_target(record, targets)
    unbiased = -above_unbiased(record, -below)
    lower = min(float(record.estimate @ one) - bounds.reach(one) for one in unbiased)
    upper = float(record.estimate @ above) + bounds.reach(above)
    variation = float(overcorrection(errors.calibration_flips))
    lower -= record.span(unbiased @ record.duals.T) * (variation + record.stray)
    upper += record.span(above @ record.duals.T) * variation
    return name, Interval(float(record.estimate @ below), lower, upper), below is above


def nearest_target(record: Record, targets: Mapping[str, Array]) -> tuple[str, tuple[Array, Array]]:
    sandwiches = [(name, _sandwich(record, vector)) for name, vector in targets.items()]
    return max(sandwiches, key=lambda named: record.estimate @ named[1][0])


def _sandwich(record: Record, vector: Array) -> tuple[Array, Array]:
    """Measured operators below and above the target's projector, chosen without the counts."""
    target = coordinates_of(projector(vector))
    if record.measures(target):
        return target, target
    seen = target - target @ record.unmeasured.T @ record.unmeasured
    stretched = np.outer(_STRETCHES, seen)
    rest = np.linalg.eigvalsh(matrix_of(target - stretched))
    below = stretched + rest[:, :1] * IDENTITY
    # Where several are equal at the target, the least stretched loses the least away from it.
    return below[(below @ target).round(9).argmax()], seen + rest[0, -1] * IDENTITY
