"""What a record proves, where its detectors may be uneven."""

from collections.abc import Mapping
from functools import partial
from itertools import takewhile

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import (
    StatedErrors,
)
from bellwether.evidence.recorded.certificate import (
    NO_ERRORS,
    Certificate,
    Interval,
    certify,
    is_beyond_states,
    leverage_and_widening,
    nearest_target,
    widened,
)
from bellwether.evidence.recorded.design import passes_tsirelson
from bellwether.evidence.recorded.detector_bounds import DetectorBounds
from bellwether.evidence.recorded.detectors import (
    DetectorFit,
    Detectors,
    fit_detectors,
    from_odds_ratios,
)
from bellwether.evidence.recorded.misfit import Misfit, find_misfit, left_by, with_totals
from bellwether.evidence.recorded.record import (
    Record,
)
from bellwether.evidence.recorded.witness import best_witness
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED

_FURTHER = np.array([0, 4, 12, 30])  # beyond the goal: where minus the log of a p-value is tried


def certify_any_detectors(
    record: Record,
    goal: float,
    tolerance: float,
    targets: Mapping[str, Array],
    errors: StatedErrors = NO_ERRORS,
) -> Certificate:
    """As `certify`. Where efficiencies explain a misfit, it fits them and pays for that."""
    misfit = find_misfit(record)
    judged = partial(certify, record, goal, tolerance, targets, errors)
    shown = with_totals(record, misfit)
    detectors = Detectors.of(record)
    if detectors is None or shown.cause in (None, "bit_order", "handedness"):
        return judged(misfit)
    left = left_by(fit, shown) if (fit := fit_detectors(record)) else None
    shown = shown._replace(cause="detectors") if left else shown
    found = judged(shown if misfit.cause else misfit)
    if found.verdict == ENTANGLED and _rests_on_marginals(record, detectors):
        shown = shown._replace(cause="detectors")
        negativity = found.negativity._replace(lower=0.0)
        found = found._replace(
            verdict=UNDECIDED, withheld=ENTANGLED, negativity=negativity, p_value=1.0, misfit=shown
        )
    # A turned axis would pass for an efficiency.
    if (
        not (fit and left)
        or errors.axis_error
        or (bounds := DetectorBounds.of(record, goal)) is None
    ):
        return found
    fitted = _with_efficiencies(fit, left, bounds, goal, targets)
    return _better(found, fitted._replace(misfit=shown), judged(Misfit(0, 0, None, True)))


def _rests_on_marginals(record: Record, detectors: Detectors) -> bool:
    """Uneven detectors can make a product state look entangled, but only through its marginals."""
    estimate = from_odds_ratios(record, detectors)
    noise = np.sqrt(len(record.members) / record.counts.sum()) / 2
    return bool(-estimate @ best_witness(record, estimate) < noise)


def _better(found: Certificate, fitted: Certificate, if_even: Certificate) -> Certificate:
    """The counts made the choice, so the fitted claims must also hold for even detectors."""
    value, lower, _ = fitted.negativity
    lower = min(lower, if_even.negativity.lower)
    if fitted.is_impossible or lower <= found.negativity.lower * (not found.is_impossible):
        return found
    fidelity, (_, least, most) = fitted.fidelity, if_even.fidelity
    if fitted.target != if_even.target:
        least, most = 0, 1
    fidelity = Interval(fidelity.value, min(fidelity.lower, least), max(fidelity.upper, most))
    return fitted._replace(
        negativity=Interval(value, lower, max(found.negativity.upper, value)),
        p_value=max(fitted.p_value, if_even.p_value),
        fidelity=fidelity,
    )


def _with_efficiencies(
    fit: DetectorFit,
    left: Misfit,
    bounds: DetectorBounds,
    goal: float,
    targets: Mapping[str, Array],
) -> Certificate:
    record, best, tested = (
        fit.record,
        best_witness(fit.record, fit.record.estimate),
        bounds.witness(),
    )
    leverage, widening = leverage_and_widening(record, left, best)
    floor = bounds.least(-tested, goal)
    levels = takewhile(lambda level: bounds.least(-tested, level) > widening, goal + _FURTHER)
    target, (below, above) = nearest_target(record, targets)
    level = goal + np.log(len(targets))
    ends = bounds.least(below, level), -bounds.least(-above, level)
    fidelity = Interval(float(record.estimate @ below), *ends)
    return Certificate(
        verdict=ENTANGLED if floor > widening else UNDECIDED,
        withheld=UNDECIDED,
        negativity=widened(Interval(-float(record.estimate @ best), floor, 0.5), widening, 0.5),
        p_value=float(np.exp(-max(levels, default=0))),
        target=target,
        fidelity=widened(fidelity, widening, 1),
        misfit=left,
        robustness=min(max(floor, 0) / leverage, 1),
        is_impossible=is_beyond_states(left, widening, fidelity.lower) or passes_tsirelson(record),
        fixes_fidelity=below is above,
        detectors=fit,
    )
