"""All that one state's record proves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.apparatus import Misfit, find_misfit
from bellwether.evidence.recorded.bounds import Bernstein, Box
from bellwether.evidence.recorded.dealt_bet import DealtBet, deal
from bellwether.evidence.recorded.record import IDENTITY, Record, coordinates_of, matrix_of
from bellwether.evidence.recorded.witness import best_witness
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDECIDED
from bellwether.physics.algebra import projector

_STRETCHES = (1, 1.5, 2, 3, 4)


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


def certify(
    record: Record, goal: float, tolerance: float, targets: Mapping[str, Array]
) -> Certificate:
    """Each end fails with probability at most exp(-goal). The nearest of `targets` is taken.

    The record must fix a state: its brightness must be positive.
    """
    misfit, witness = find_misfit(record), best_witness(record, record.estimate)
    rates = record.counts / record.exposure / record.brightness
    leverage = max(float(np.abs(record.duals @ witness) @ rates), 1e-9)
    widening = 2 * misfit.residual * max(leverage, 1) + misfit.defect

    value = -float(record.estimate @ witness)
    if record.sampling == "shared":
        box = Box(record, goal)
        floor, evidence = value - box.reach(witness), box.log_evidence(witness, widening)
    else:
        bet = DealtBet(record, deal(record, np.random.default_rng(0)), goal)
        floor, evidence = bet.lower_end(), bet.log_wealth(widening) if widening < 0.5 else 0.0
    ceiling = _bounds(record, goal).most_negativity() if record.is_complete else np.inf

    allowed = ENTANGLED if floor > 0 else SEPARABLE if ceiling < tolerance else UNDECIDED
    stands = floor > widening if allowed == ENTANGLED else not widening
    margin = {ENTANGLED: floor, SEPARABLE: tolerance - ceiling, UNDECIDED: 0}[allowed]
    target, fidelity = _fidelity(record, goal + np.log(len(targets)), targets)
    return Certificate(
        verdict=allowed if stands else UNDECIDED,
        withheld=UNDECIDED if stands else allowed,
        negativity=widened(Interval(value, floor, ceiling), widening, 0.5),
        p_value=float(np.exp(-np.clip(evidence, 0, 690))),
        target=target,
        fidelity=widened(fidelity, widening, 1),
        misfit=misfit,
        robustness=min(margin / leverage, 1),
    )


def _bounds(record: Record, goal: float) -> Bernstein | Box:
    return Box(record, goal) if record.sampling == "shared" else Bernstein(record, goal)


def widened(interval: Interval, widening: float, most: float) -> Interval:
    lower, upper = np.clip([interval.lower - widening, interval.upper + widening], 0, most).tolist()
    value = min(max(interval.value, 0), most)
    return Interval(value, min(lower, value), max(upper, value))


def _fidelity(record: Record, goal: float, targets: Mapping[str, Array]) -> tuple[str, Interval]:
    sandwiches = {name: _sandwich(record, vector) for name, vector in targets.items()}
    name = max(sandwiches, key=lambda name: record.estimate @ sandwiches[name][0])
    bounds, (below, above) = _bounds(record, goal), sandwiches[name]
    value = float(record.estimate @ below)
    upper = float(record.estimate @ above) + bounds.reach(above)
    return name, Interval(value, value - bounds.reach(below), upper)


def _sandwich(record: Record, vector: Array) -> tuple[Array, Array]:
    """Measured operators below and above the target's projector, chosen without the counts."""
    target = coordinates_of(projector(vector))
    if record.measures(target):
        return target, target
    seen = target - target @ record.unmeasured.T @ record.unmeasured
    stretched = np.outer(_STRETCHES, seen)
    rest = np.linalg.eigvalsh(matrix_of(target - stretched))
    below = stretched + rest[:, :1] * IDENTITY
    return below[(below @ target).argmax()], seen + rest[0, -1] * IDENTITY
