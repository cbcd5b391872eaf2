"""What populations and parities prove of a GHZ state. docs/proofs/ has the proof."""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import Sensitivity, StatedErrors, angle_a_degree
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.stakes import log_prior_around
from bellwether.evidence.recorded.certificate import Interval, is_beyond_states, widened
from bellwether.evidence.recorded.coherence import Parities
from bellwether.evidence.recorded.misfit import Misfit
from bellwether.evidence.recorded.readout import ghz_allowance
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, UNDETECTED, p_value_of

SEPARABLE_LIMIT = 0.5
_PHASES = np.linspace(-np.pi, np.pi, 64, endpoint=False)  # the nearest loses 0.0006 of fidelity
_TYPICAL_PURITY = 0.8  # the stakes are tuned to this mixture of the target with coin tosses
_DEFECT_SCORE = 3.5


class GhzRecord(NamedTuple):
    populations: Array
    """How often Z gave all zeros, all ones, and anything else."""
    parities: Parities

    @property
    def shots(self) -> int:
        return int(self.populations.sum() + self.parities.shots.sum())


class Target(NamedTuple):
    """The weights that make the parities add up to a GHZ state's coherence, and their flaws."""

    weights: Array
    choices: int
    """Among how many phases it was chosen."""
    missed: float
    leak: float
    partial_leak: float


class GhzCertificate(NamedTuple):
    verdict: int
    withheld: int
    fidelity: Interval
    phase: float
    """Of all ones against all zeros, in the target."""
    p_value: float
    misfit: Misfit
    robustness: float
    leak: float
    best_value: float
    """The estimate at the phase that fits best."""
    limit: float = SEPARABLE_LIMIT
    """The most that a biseparable state can show, on this apparatus."""
    survives: dict[str, float] | None = None
    is_impossible: bool = False
    leeway: float = 0.0
    """How far apart the fidelities are that would give these very counts."""
    target: Target | None = None
    leverage: float = 1.0
    """The mean deviation of the scores within their settings."""


def certify_ghz(
    record: GhzRecord,
    goal: float,
    tolerance: float,
    *,
    any_phase: bool,
    bias: float = 0.0,
    axis_error: float | None = None,
) -> GhzCertificate:
    """Each end fails with probability at most exp(-goal). The phase is 0 unless any will do."""
    parities, kept = record.parities, record.populations[:2].sum() / record.populations.sum()
    phases, candidates = _candidates(parities)
    best = (candidates @ parities.means).argmax()
    phase, weights, choices = float(phases[best]), candidates[best], len(phases)
    if not any_phase:
        phase, [weights], choices = 0.0, parities.weights(np.zeros(1)), 1
    goal += np.log(choices)

    misfit = _misfit(record, candidates[best])
    widening = 2 * misfit.residual + misfit.defect
    above, below = (coherence_bet(record, weights, phase, side, goal) for side in (1, -1))
    floor, ceiling = float(above.end(goal)[0]), float(below.end(goal)[0])
    leak, errors = parities.leak(weights), StatedErrors(axis_error)
    missed = _missed(parities, weights, phase)
    target = Target(weights, choices, missed, leak, parities.partial_leak(weights))
    allowance = ghz_allowance(parities.size, bias, leak, target.partial_leak)
    aligned, a_degree = (
        np.array(SEPARABLE_LIMIT + allowance),
        angle_a_degree(parities.size, separable=True),
    )
    sensitivity = Sensitivity((1 + leak) / 2 + np.abs(weights).sum())
    limit = min(float(errors.raised(sensitivity, aligned, a_degree)), 1)
    evidence = above.log_wealth(limit + widening)[0] - np.log(choices)
    survives = errors.survivals(sensitivity, aligned, a_degree, np.array(floor - widening))

    allowed, margin = verdict_and_margin(floor, ceiling, limit, tolerance)
    leverage = max(kept * (1 - kept) + np.abs(weights) @ (1 - parities.means**2) / 2, 1e-9)
    is_impossible = is_beyond_states(misfit, widening, floor)
    stands = margin >= widening and not is_impossible
    value = float(kept + weights @ parities.means) / 2
    return GhzCertificate(
        verdict=allowed if stands else UNDECIDED,
        withheld=UNDECIDED if stands else allowed,
        fidelity=widened(Interval(value, floor, ceiling), widening, 1),
        phase=phase,
        p_value=p_value_of(evidence),
        misfit=misfit,
        robustness=float(min(margin / leverage, 1)),
        leak=leak,
        best_value=float(kept + candidates[best] @ parities.means) / 2,
        target=target,
        leverage=float(leverage),
        limit=limit,
        survives={error: float(most) for error, most in survives.items()},
        is_impossible=is_impossible,
        leeway=float(leak * (1 - kept) + kept * missed),
    )


def verdict_and_margin(
    floor: float, ceiling: float, limit: float, tolerance: float
) -> tuple[int, float]:
    """By shot noise alone."""
    if floor > limit:
        return ENTANGLED, floor - limit
    if ceiling <= SEPARABLE_LIMIT + tolerance:
        return UNDETECTED, SEPARABLE_LIMIT + tolerance - ceiling
    return UNDECIDED, 0.0


def _candidates(parities: Parities) -> tuple[Array, Array]:
    """The phases whose coherence these settings can show, and the weights of each."""
    weights = parities.weights(_PHASES)
    reached = weights @ parities.couplings
    weights, reached = weights[np.abs(reached) > 0.5], reached[np.abs(reached) > 0.5]
    _, distinct = np.unique((reached / np.abs(reached)).round(6), return_index=True)
    return np.angle(reached.round(12) + 0j)[distinct], (weights / np.abs(reached)[:, None])[
        distinct
    ]


def _missed(parities: Parities, weights: Array, phase: float) -> float:
    """By how much the weighted parities miss the coherence of this phase."""
    return float(abs(weights @ parities.couplings - np.exp(1j * phase)))


def coherence_bet(
    record: GhzRecord, weights: Array, phase: float, side: int, goal: float
) -> MeanBet:
    """Its mean score is at most the fidelity for `side` 1, and at least that for -1."""
    parities, (zeros, ones, others) = record.parities, record.populations
    along_z = [1 - side * _missed(parities, weights, phase), -side * parities.leak(weights)]
    terms = np.vstack([along_z, np.outer(weights, [1, -1])]) / 2  # [setting, outcome]
    counts = np.vstack([[zeros + ones, others], parities.counts]).astype(float)
    share = counts.sum(axis=1, keepdims=True) / counts.sum()

    # Centred on the target, so that the settings' own means add nothing to the variance.
    ideal = np.append(1, (parities.couplings * np.exp(-1j * phase)).real)
    chances = (1 + np.outer(ideal, [1, -1])) / 2
    centres = (terms * chances).sum(axis=1, keepdims=True)
    scores = (terms - centres) / share + centres.sum()

    typical = share * (_TYPICAL_PURITY * chances + (1 - _TYPICAL_PURITY) / 2)
    mean = (scores * typical).sum()
    variance = ((scores - mean) ** 2 * typical).sum()
    reach = (side * (mean - scores)).max()
    prior = log_prior_around(reach * np.sqrt(2 * goal / (variance * counts.sum())))
    return MeanBet(scores.reshape(1, -1), counts.reshape(1, -1), side, log_prior=prior)


def _misfit(record: GhzRecord, weights: Array) -> Misfit:
    """No state has more coherence than twice the geometric mean of its two populations."""
    parities, shots = record.parities, record.populations.sum()
    (zeros, ones, others), leak = record.populations / shots, parities.leak(weights)
    excess = weights @ parities.means - 2 * np.sqrt(zeros * ones) - leak * others
    variance = (1 - 4 * zeros * ones + leak**2 * others + 2 / shots) / shots
    variance += weights**2 @ ((1 - parities.means**2 + 2 / parities.shots) / parities.shots)
    defect = float(excess) if excess > _DEFECT_SCORE * np.sqrt(variance) else 0.0
    residual = parities.residual()
    return Misfit(
        residual or 0.0,
        defect,
        "drift" if residual else "unphysical" if defect else None,
        residual is not None,
    )
