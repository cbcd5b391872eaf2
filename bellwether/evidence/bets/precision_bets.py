"""Bets with one stake a round, set for a precision from the rounds before.

A mixture over stakes pays for not knowing the variance, and these do not. docs/proofs/ has
the proofs.
"""

from itertools import product

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.calibration import RunningCalibration

SHARE = 0.85
"""Of the chance of error. The usual bets keep the rest, for verdicts and any finer precision."""
_PAST_THE_AIM = 1.2  # so that a variance which is guessed too low leaves them as they are
_MOST_RISKED = 0.8  # of the wealth, on one shot
_MOST_ON_READOUT = 0.2  # a qubit: the two together can then lose 0.8
_SIDES = np.array([1, -1])
_CORNERS = np.array(list(product((0, 1), repeat=2)))


def best_stake(margin: Array | float, variance: Array, loss: Array) -> Array:
    """For proving that margin, where a shot can fall short of its expected score by `loss`."""
    loss = np.maximum(loss, 1e-9)
    return np.asarray(np.minimum(margin / (variance + margin * loss + 1e-12), _MOST_RISKED / loss))


def guessed_moments(scores: Array, guess: Array) -> tuple[Array, Array]:
    """Each setting's mean score, and a shot's variance where the settings have equal shots."""
    centres = (scores * guess).sum(axis=-1, keepdims=True)
    return centres, ((scores - centres) ** 2 * guess).sum(axis=-1).mean(axis=1)


def centred_gain(stake: Array, scores: Array, centres: Array, counts: Array) -> Array:
    """The log-wealth, before the stake times the shots' true means is taken from it.

    `scores` and `counts` are [state, setting, outcome], and `centres` is [state, setting, 1].
    """
    stake = stake[:, None, None]
    factors = np.log1p(stake * (scores - centres)) + stake * centres
    return np.asarray((factors * counts).sum(axis=(1, 2)))


class FidelityBets:
    """On both ends of pairs' fidelities. Arrays go by end, the lower one first, and by state.

    Under mitigation each round bets on its calibration shots too, so that the two errors add in
    quadrature. Without it, every contrast is 1.
    """

    def __init__(
        self, precision: float, goal: float, marginals: Array, readout: RunningCalibration
    ) -> None:
        """`marginals` bounds each target's term in one qubit's Z."""
        self._precision, self._marginals, self._readout = precision, marginals, readout
        self._goal, size = goal, len(marginals)
        self._shots = np.zeros(size)
        self._gains = np.zeros((2, size))
        self._exposures = np.zeros((2, size, 4))
        """Stakes times shots: plain, over the first qubit's contrast, the second's, and both."""
        self._on_readout = np.zeros((2, size, 2))
        """The same, on each qubit's calibration."""

    def add(self, states: Array, scores: Array, guess: Array, counts: Array, read: Array) -> None:
        """`scores` are corrected by the contrasts so far, and `guess` holds the outcomes' chances.

        `read` is [state, prepared 00 or 11, outcome]. The calibration has yet to see it.
        """
        centres, variance = guessed_moments(scores, guess)
        fidelity, contrast = centres.mean(axis=(1, 2)), self._readout.contrast[states]
        shots, calibration_shots = counts.sum(axis=(1, 2)), read.sum(axis=(1, 2))
        variance += (
            self.readout_variance(states, fidelity) * shots / np.maximum(calibration_shots, 1)
        )
        over = 1 / np.column_stack([np.ones(len(states)), contrast, contrast.prod(axis=1)])
        self._shots[states] += shots
        # Past the precision the stakes fall, so that the interval goes on narrowing.
        reached = np.sqrt(2 * self._goal * variance / np.maximum(self._shots[states], 1))
        margin = np.minimum(self._precision, _PAST_THE_AIM * reached)
        for end, side in enumerate(_SIDES):
            stake = best_stake(margin, variance, (side * (centres - scores)).max((1, 2)))
            self._gains[end, states] += centred_gain(stake, side * scores, side * centres, counts)
            self._exposures[end, states] += (stake * shots)[:, None] * over
            # What makes the wealth indifferent to the contrasts, over all rounds so far.
            wanted = ((fidelity - 1 / 4) * self._exposures[end, states, 3])[:, None] * contrast[
                :, ::-1
            ]
            stakes = (wanted - self._on_readout[end, states]) / np.maximum(calibration_shots, 1)[
                :, None
            ]
            stakes = np.clip(stakes, -_MOST_ON_READOUT, _MOST_ON_READOUT)
            payoffs = -side * np.einsum("sq,poq->spo", stakes, RunningCalibration.AGREEMENTS)
            middle = -side * (stakes * contrast).sum(axis=1)[:, None, None]
            self._gains[end, states] += centred_gain(np.ones(len(states)), payoffs, middle, read)
            self._on_readout[end, states] += stakes * calibration_shots[:, None]

    def readout_variance(self, states: Array, fidelity: Array) -> Array:
        """What one calibration shot adds to that of the corrected fidelity."""
        contrast = self._readout.contrast[states]
        return np.asarray((fidelity - 1 / 4) ** 2 * (1 / contrast**2 - 1).sum(axis=1))

    def ends(self, states: Array, goal: float) -> tuple[Array, Array]:
        """Each fails with probability at most exp(-goal), where the calibration's box holds."""
        wealth, slope = self._lines(states)
        excess = np.where(slope > 0, (wealth - goal) / np.maximum(slope, 1e-300), -np.inf).min(
            axis=-1
        )
        return 1 / 4 + excess[0], 1 / 4 - excess[1]

    def log_wealth(self, states: Array, level: Array) -> Array:
        """Against a fidelity of at most `level`."""
        wealth, slope = self._lines(states)
        return np.asarray((wealth[0] - slope[0] * (level[:, None] - 1 / 4)).min(axis=-1))

    def _lines(self, states: Array) -> tuple[Array, Array]:
        """[end, state, corner of the box]: the least log-wealth at 1/4, and how fast it falls."""
        true = self._readout.box[states][:, [0, 1], _CORNERS]
        exposures, sides = self._exposures[:, states, None], _SIDES[:, None, None]
        on_readout = sides[..., None] * self._on_readout[:, states, None]
        slope = exposures[..., 3] * true.prod(axis=-1)
        unbalanced = np.abs(exposures[..., 1:3] * true - slope[..., None]).sum(axis=-1)
        wealth = self._gains[:, states, None] - sides * exposures[..., 0] / 4
        read = (on_readout * true - 2 * self._readout.flips * np.maximum(on_readout, 0)).sum(-1)
        return wealth + read - self._marginals[states, None] * unbalanced, slope
