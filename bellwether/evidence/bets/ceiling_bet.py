"""An upper end for the negativity that adapts to the variance. docs/proofs/ proves it.

For a unit vector v, the witness's 16 coordinates are w = <v|TRANSPOSED|v>. The first is 1/4, and
the squares of the others add up to 3/16.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.bets.stakes import excluded_margin, log_normal
from bellwether.evidence.estimators.local_design import TRANSPOSED, Design, transposed

RATES = np.geomspace(3e-7, 0.3, 40)
"""The stakes, per unit of a shot's estimate."""
_BOUNDARY_RATE = 1.15  # times the tolerance: the best stake for a product state
_PRECISE_RATE = 3.5  # times a precision: one over a typical witness's variance
_LEAST_REACH, _REACH_A_ROOT = 4.0, 0.12  # a shot may lose this much, times the root of all shots
_MOST_ASYMMETRIC = 70  # a round's shots over those of its least setting, as the planner keeps them
_MOST_RISKED = 0.65  # of the wealth, on one shot
_BOLDEST = 1.5  # times the best stake: larger ones add little to the mixture
_PRIOR_COST = 1.5  # nats, for not knowing the best stake
_STAKES_TRIED, _REFINEMENTS, _STEPS = 3, 2, 4  # the searches' lengths; longer ones gain nothing
_HIGH = 0.2  # times the largest penalty: an eigenvalue this far above the lowest can bear it twice
_NEAR = 0.02  # of the penalty: a bound this close to a value that is reached will do
_LEAST_SLOPE = 1e-9  # in place of 0
_TILT = 1e-6  # far above rounding, and far below shot noise


def _on_symmetric_pairs() -> Array:
    """[16 * 16, 10 * 10]: each product of two coordinates, as an operator on the span of v v."""
    basis = np.zeros((4, 4, 10))
    for column, (row, other) in enumerate(combinations_with_replacement(range(4), 2)):
        basis[row, other, column] = basis[other, row, column] = 1 if row == other else 0.5**0.5
    products = np.einsum(
        "ikm,aij,bkl,jln->abmn", basis, TRANSPOSED, TRANSPOSED, basis, optimize=True
    )
    return np.asarray(products.reshape(256, 100))


_PAIRS = _on_symmetric_pairs()


def _eigensystem(matrices: Array) -> tuple[Array, Array]:
    """Ties go by a fixed small tilt and not by rounding, so that any processor replays alike."""
    size = matrices.shape[-1]
    entries = np.exp(1j * np.arange(size * size) ** 2).reshape(size, size)
    tilt = _TILT * np.abs(matrices).max(axis=(1, 2), keepdims=True) * (entries + entries.conj().T)
    return np.linalg.eigvalsh(matrices), np.linalg.eigh(matrices + tilt)[1]


def log_prior(tolerance: float, precision: float | None = None) -> Array:
    """Much goes to the stake that suits a state on the boundary, since those are the costliest."""
    broad = 0.9 * log_normal(RATES, 0.04, 1.0) + 0.1 / len(RATES)
    if precision:
        centre = np.clip(_PRECISE_RATE * precision, RATES[0], RATES[-1])
        broad = 0.2 * broad + 0.8 * log_normal(RATES, centre, 0.6)
    if tolerance == 0:
        return np.asarray(np.log(broad))
    centre = np.clip(_BOUNDARY_RATE * tolerance, RATES[0], RATES[-1])
    return np.asarray(np.log(0.35 * broad + 0.65 * log_normal(RATES, centre, 0.35)))


class Ceiling(NamedTuple):
    upper: Array
    lowest: Array
    """The lowest eigenvalue of the estimate's partial transpose."""
    error: Array
    """About the standard error of that."""


class CeilingBet:
    """Sums over each state's shots. A round may count with a weight below 1."""

    def __init__(
        self,
        size: int,
        tolerance: float,
        goal: float,
        *,
        spans: bool = False,
        precision: float | None = None,
    ) -> None:
        self.shots = np.zeros(size)
        self.total = np.zeros((size, 16))
        self.squares = np.zeros((size, 16, 16))
        self.cubes = np.zeros((size, 16, 16))
        """The squares again, each times the most that its outcome can lose."""
        self.reach = np.zeros(size)
        """The most that any outcome could have lost."""
        self.spans = np.zeros(size) if spans else None
        """If asked for: the most that a shot's outcome can move any witness, added over shots."""
        self._log_prior, self._goal = log_prior(tolerance, precision), goal

    def add(self, states: Array, design: Design, counts: Array, stretch: Array) -> None:
        """`counts` is [state, setting, outcome]. `stretch` [state, 16] undoes readout error."""
        totals = counts.sum(axis=-1)
        shots = totals.sum(axis=1)
        estimates = design.estimates(totals / shots[:, None]) * stretch[:, None, None]
        surprises = design.surprises(estimates).reshape(len(states), -1, 16)
        losses = np.maximum(-np.linalg.eigvalsh(transposed(surprises))[..., 0], 1e-12)
        # One uneven round must not rule out the larger stakes for good.
        worth = np.minimum(shots, _MOST_ASYMMETRIC * totals.min(axis=1))
        allowed = np.maximum(_LEAST_REACH, _REACH_A_ROOT * np.sqrt(self.shots[states] + worth))
        weight = np.minimum(allowed * stretch.max(axis=1) / losses.max(axis=1), 1)

        surprises, losses = surprises * weight[:, None, None], losses * weight[:, None]
        counted = (surprises * counts.reshape(len(states), -1, 1)).swapaxes(1, 2)
        self.shots[states] += weight * shots
        self.total[states] += weight[:, None] * np.einsum("sio,sioa->sa", counts, estimates)
        self.squares[states] += counted @ surprises
        self.cubes[states] += counted @ (surprises * losses[..., None])
        self.reach[states] = np.maximum(self.reach[states], losses.max(axis=1))
        if self.spans is not None:
            gaps = transposed(estimates[:, :, :, None] - estimates[:, :, None])
            widest = np.linalg.eigvalsh(gaps)[..., -1].max(axis=(2, 3))
            self.spans[states] += weight * (totals * widest).sum(axis=1)

    def ceiling(self, states: Array) -> Ceiling:
        """For states that have shots."""
        shots, (values, vectors) = (
            self.shots[states],
            _eigensystem(transposed(self.total[states])),
        )
        lowest, witness = values[:, 0], _coordinates(vectors[..., 0])
        variance = _form(self.squares[states], witness) + 1
        gains = np.full((len(states), len(RATES)), -np.inf)
        rate = _stake_below(np.minimum(self._bold(variance), _MOST_RISKED / self.reach[states]))
        rows = np.flatnonzero(rate * self.reach[states] < 1)
        for _ in range(_STAKES_TRIED):
            if not len(rows):
                break
            penalty = self.penalty(states[rows], rate[rows])
            least = lowest_of_quartic(self.total[states[rows]], penalty, witness[rows])
            variance[rows] = np.maximum(2 * (lowest[rows] - least) / rate[rows], 1)
            # A smaller stake pays at most its share of this one's penalty.
            found = RATES * (lowest[rows, None] - RATES * variance[rows, None] / 2)
            found[rate[rows, None] < RATES] = -np.inf
            gains[rows] = np.maximum(gains[rows], found)
            # Where another witness turned out to vary far more, a smaller stake may do better.
            rows = rows[self._bold(variance[rows]) < rate[rows] / _BOLDEST]
            rate[rows] = _stake_below(np.sqrt(self._bold(variance[rows]) * rate[rows]))

        upper, rows = np.full(len(states), np.inf), np.flatnonzero(gains[:, 0] > -np.inf)
        exposure = RATES * shots[rows, None]
        upper[rows] = -excluded_margin(gains[rows] + self._log_prior, exposure, self._goal)
        return Ceiling(upper, lowest / shots, np.sqrt(variance) / shots)

    def penalty(self, states: Array, rate: Array) -> Array:
        """[state, 16, 16]: what the variance takes from the log-wealth, over the stake."""
        skew = rate / (3 * (1 - rate * self.reach[states]))
        form = self.squares[states] / 2 + skew[:, None, None] * self.cubes[states]
        return np.asarray(rate[:, None, None] * form)

    def _bold(self, variance: Array) -> Array:
        return np.asarray(_BOLDEST * np.sqrt(2 * (max(self._goal, 0) + _PRIOR_COST) / variance))


def _stake_below(rate: Array) -> Array:
    return np.asarray(RATES[np.maximum(np.searchsorted(RATES, rate) - 1, 0)])


def lowest_of_quartic(linear: Array, penalty: Array, start: Array) -> Array:
    """At most the least of `linear` w - w `penalty` w over all witnesses w, and usually near it.

    A quadratic form in w is an operator's mean in v v, and so is at least its lowest eigenvalue.
    That stays true if squares are subtracted from the form, and well-chosen ones raise it.
    """
    worst = start
    for _ in range(_REFINEMENTS):
        slope = linear - 2 * (penalty @ worst[..., None])[..., 0]
        worst = lowest_witness(slope)
    form = -penalty
    form[:, 0] += 2 * linear
    form[:, :, 0] += 2 * linear
    reached, near = _form(form, worst), _NEAR * _form(penalty, worst)

    bound, rows = np.full(len(form), -np.inf), np.arange(len(form))
    for step in range(_STEPS):
        values, vectors = _eigensystem((form.reshape(-1, 256) @ _PAIRS).reshape(-1, 10, 10))
        bound[rows] = np.maximum(bound[rows], values[:, 0])
        is_loose = reached[rows] - bound[rows] > near[rows]
        if not len(rows := rows[is_loose]):
            break
        gap = reached[rows] - values[is_loose, 0]
        form = form[is_loose] - (
            _negative_squares(vectors[is_loose, :, 0], gap)
            if step
            else _other_quadrature(linear[rows], penalty[rows])
        )
    return bound


def _other_quadrature(linear: Array, penalty: Array) -> Array:
    """The penalty between the low eigenvectors and the high ones, turned by a quarter in phase.

    It costs little, since the high ones have far to fall, and it keeps them from mixing in.
    """
    values, vectors = np.linalg.eigh(transposed(linear))
    is_low = values - values[:, :1] < _HIGH * np.diagonal(penalty, 0, 1, 2).max(axis=1)[:, None]
    low = ((vectors * is_low[:, None]) @ vectors.conj().swapaxes(1, 2))[:, None]
    turned = 1j * (low @ TRANSPOSED - TRANSPOSED @ low)
    turn = 4 * (turned.reshape(-1, 16, 16) @ TRANSPOSED.reshape(16, 16).conj().T).real
    return np.asarray(turn.swapaxes(1, 2) @ penalty @ turn)


def _negative_squares(vector: Array, gap: Array) -> Array:
    """Those that have a negative mean in this vector, as in no v v, scaled to raise it by `gap`."""
    products = (vector.conj()[:, :, None] * vector[:, None]).reshape(-1, 100) @ _PAIRS.T
    means, directions = np.linalg.eigh(products.real.reshape(-1, 16, 16))
    negative = np.maximum(-means, 0)
    sizes = negative * (gap / np.maximum((negative**2).sum(axis=1), _LEAST_SLOPE))[:, None]
    return np.asarray((directions * sizes[:, None]) @ directions.swapaxes(1, 2))


def lowest_witness(expectations: Array) -> Array:
    """[state, 16]: the one with the least mean in these."""
    return _coordinates(_eigensystem(transposed(expectations))[1][..., 0])


def _coordinates(vectors: Array) -> Array:
    return np.asarray(np.einsum("si,aij,sj->sa", vectors.conj(), TRANSPOSED, vectors).real)


def _form(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("sa,sab,sb->s", vectors, matrices, vectors))
