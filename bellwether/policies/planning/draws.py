"""How a linear test's shots are spread: over settings drawn at random, or over all of them."""

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import BLOCK
from bellwether.policies.planning.budget import Budget, affordable

_DRAWS_A_ROOT = 12  # n shots lose little by sharing 12 sqrt(n) draws
_MOST_CROWDING = 8  # times that many shots a draw, where a round would not hold the draws
_LEAST_TRIPLES = 4  # where settings are costly: fewer draws prove nothing, however many shots
_ROUND_AXES = 200_000  # draws times their qubits


def share_draws(wanted: Array, copies: Array, sizes: Array, budget: Budget) -> tuple[Array, Array]:
    """For each state: shots a draw, and triples of draws, that give about 3 x `wanted` shots."""
    repeats = _efficient_repeats(wanted, copies, budget)
    repeats, triples = _fit_into_round(wanted, repeats, sizes, budget)
    return _worth_turning_for(repeats, triples, budget)


def share_settings(shots: int, chances: Array, least: int, unit: int) -> Array:
    """About these shots in all, for measurements with these chances, in multiples of `unit`."""
    return np.asarray(unit * np.ceil(np.maximum(shots * chances, least) / unit), dtype=np.int64)


def _efficient_repeats(wanted: Array, copies: Array, budget: Budget) -> Array:
    """The most shots a draw that lose little evidence, as a power of two."""
    ideal = np.clip(np.sqrt(copies + BLOCK * wanted) / _DRAWS_A_ROOT, 1, np.maximum(wanted, 1))
    repeats = 2 ** np.log2(ideal).astype(int)
    if budget.equal_shots:
        repeats[:] = repeats[wanted > 0].min(initial=repeats.max())
    return np.asarray(repeats)


def _fit_into_round(
    wanted: Array, repeats: Array, sizes: Array, budget: Budget
) -> tuple[Array, Array]:
    """With too many draws, we first repeat each more, and then cut."""
    most_draws = budget.most_measurements

    def overflow(triples: Array) -> float:
        """How many times over these would fill a round; 1 if they fit."""
        draws = BLOCK * triples
        return float(max(draws.sum() / most_draws, draws @ sizes / _ROUND_AXES, 1))

    doublings = np.ceil(np.log2(min(overflow(wanted / repeats), _MOST_CROWDING)))
    repeats = repeats * 2 ** int(doublings)
    triples = np.ceil(wanted / repeats / overflow(wanted / repeats)).astype(np.int64)
    return repeats, affordable(triples, BLOCK, max(most_draws, BLOCK))


def _worth_turning_for(repeats: Array, triples: Array, budget: Budget) -> tuple[Array, Array]:
    """Where a new setting is costly, about the same shots go into fewer draws."""
    least = min(int(budget.setting_cost), budget.max_shots // (BLOCK * _LEAST_TRIPLES))
    if not least:
        return repeats, triples
    longer = np.maximum(repeats, least)
    return longer, np.maximum(triples * repeats // longer, _LEAST_TRIPLES)


def fill_round(
    shots: float, block: int, size: int, budget: Budget, share: float = 1
) -> tuple[int, int]:
    """Blocks of draws on `size` qubits, and shots a draw, that give at most about these shots.

    They take at most this share of the draws that a round holds.
    """
    room = share * min(budget.most_measurements, _ROUND_AXES / size)
    draws = min(room, _DRAWS_A_ROOT * np.sqrt(shots), shots / max(budget.setting_cost, 1))
    blocks = max(int(draws / block), min(_LEAST_TRIPLES, int(min(shots, room) / block)), 1)
    return blocks, max(int(shots / (blocks * block)), 1)
