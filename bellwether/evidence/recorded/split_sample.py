"""Evidence of entanglement in recorded counts: split them, learn a witness, and bet on the rest.

Arrays are [split, part, projector] unless they say otherwise. docs/proofs/ has the proof.
"""

import numpy as np

from bellwether.arrays import Array, log_sum_exp
from bellwether.evidence.recorded.record import IDENTITY, Record, matrix_of
from bellwether.evidence.recorded.witness import best_witness

PARTS = np.array([0.06, 0.1, 0.17, 0.28, 0.39])
"""The first is only learnt from. Early ones are small, since a witness improves fastest then."""
_SEEN = np.cumsum(PARTS)[:-1, None]
_TRUST = np.array([0.5, 0.8, 0.95, 1])  # how much of the full stake goes on each later part
_LARGEST_LOSS = 0.9
_SPLITS, _SPLITS_WITH_SEARCH = 32, 8
# Coordinates that are often all near 0: each Bloch vector, and the unlike correlations.
_BLOCKS = np.array(
    [np.isin(range(16), block) for block in ([4, 8, 12], [1, 2, 3], [6, 7, 9, 11, 13, 14])], float
)


def split_counts(record: Record, rng: np.random.Generator) -> Array:
    splits = _SPLITS if record.is_complete else _SPLITS_WITH_SEARCH
    return rng.multinomial(record.counts, PARTS, size=(splits, len(record.counts))).swapaxes(1, 2)


class SplitSampleBet:
    """A wealth for each x, whose mean is at most 1 if the negativity is at most x.

    Where the readout may be biased, each split counts with its least wealth over the corners.
    """

    def __init__(self, record: Record, parts: Array, goal: float) -> None:
        seen = np.cumsum(parts, axis=1)[:, :-1]
        expected = _expected_counts(record, seen)
        rates = expected / record.exposure
        estimates = record.inverted(rates)
        scale = np.maximum(estimates[..., :1], 1e-3 * np.abs(estimates).max(-1, keepdims=True))
        estimates /= scale
        noise = expected @ (record.duals / record.exposure[:, None]) ** 2 / scale**2
        witnesses = best_witness(record, _shrunk(record, estimates, noise / _SEEN))
        weights, unit = witnesses @ record.duals.T, unit_weights(record)
        mean = (witnesses * estimates).sum(axis=-1, keepdims=True)

        exposure = np.broadcast_to(record.exposure, seen.shape)
        if record.sampling == "settings":
            # Offsets that add up to nothing leave the witness alone, and even out the settings.
            weights += mean * unit - (weights * rates) @ record.members.T @ record.members
            left = (record.counts - seen) @ record.members.T @ record.members
            exposure = left / (1 - _SEEN)
        playable = (exposure > 0).all(axis=-1, keepdims=True)
        exposure = np.where(playable, exposure, 1)

        variance = (expected * ((weights - mean * unit) / record.exposure) ** 2).sum(
            -1, keepdims=True
        )
        # With the sample's size fixed, one stake is best for every margin: that of the threshold.
        stake = _TRUST[:, None] * np.sqrt(2 * goal / (PARTS[1:] @ _TRUST**2 * variance + 1e-300))
        shifts = (record.unbiased(witnesses) - witnesses) @ record.duals.T
        worst = ((weights + shifts + unit / 2) / exposure).max(axis=-1, keepdims=True).max(axis=0)
        stake = np.minimum(stake, _LARGEST_LOSS / np.maximum(worst, 1e-12)) * playable
        self._fresh = parts[:, 1:].astype(float)
        self._loss, self._loss_per_margin = stake * weights / exposure, stake * unit / exposure
        self._goal = goal
        self._loss_to_bias = stake * shifts / exposure
        self.span = record.span(weights + shifts)

    def log_wealth(self, margin: float) -> float:
        """It falls as the margin grows."""
        factors = np.log1p(-(self._loss + self._loss_to_bias + margin * self._loss_per_margin))
        each = np.einsum("dpk,cdpk->cd", self._fresh, factors).min(axis=0)
        return float(log_sum_exp(each) - np.log(len(each)))

    def lower_end(self) -> float:
        """The largest negativity that the wealth rules out, or 0. It errs on the safe side."""
        low, high = 0.0, 0.5
        above, below = self.log_wealth(low) - self._goal, self.log_wealth(high) - self._goal
        if above < 0 or below >= 0:
            return low if above < 0 else high
        for _ in range(8):  # the wealth is nearly exponential, so false position is quick
            guess = max(low + (high - low) * above / (above - below) - 1e-6, low)
            if (excess := self.log_wealth(guess) - self._goal) >= 0:
                low, above = guess, excess
            else:
                high, below = guess, excess
        return low


def _shrunk(record: Record, estimates: Array, variances: Array) -> Array:
    """Pull a block toward 0 as far as noise could account for it, as James and Stein do."""
    if not record.is_complete:
        return estimates
    noise_share = variances @ _BLOCKS.T / np.maximum(estimates**2 @ _BLOCKS.T, 1e-300)
    return np.asarray(estimates * (1 - np.minimum(noise_share, 1) @ _BLOCKS))


def _expected_counts(record: Record, seen: Array) -> Array:
    """The counts of the whole record, as the parts seen so far predict them."""
    if record.sampling == "settings":
        padded = seen + 0.5
        return np.asarray(record.exposure * padded / (padded @ record.members.T @ record.members))
    padded = seen + 0.5 * record.exposure
    return np.asarray(record.counts.sum() * padded / padded.sum(axis=-1, keepdims=True))


def unit_weights(record: Record) -> Array:
    """Weights, none negative, with which the projectors add up to the identity or more."""
    if (evenly := record.duals @ IDENTITY).min() >= 0:
        return np.asarray(evenly)
    if len(record.members):
        return np.asarray(record.members.mean(axis=0))
    least = np.linalg.eigvalsh(matrix_of(record.exposure @ record.projectors))[0]
    return np.asarray(record.exposure / least)
