"""CHSH on recorded counts, as a game that local models win three times in four at most.

The counts choose among its eight variants, and the bounds pay for that. docs/proofs/ has the
proof.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, chdtrc, ndtr

from bellwether.arrays import Array
from bellwether.evidence.apparatus.calibration import lowest_rate
from bellwether.evidence.recorded.design import ChshCounts
from bellwether.evidence.recorded.linear import Scores

LOCAL_LIMIT, MOST = 2.0, 8**0.5
_GAMES = np.array([signs for signs in product((1, -1), repeat=4) if np.prod(signs) < 0])
_CHOICE_SHARE = 0.001  # of the chance of error, for taking another game than the truly best
_CHOICE_FACTOR = 2 * (len(_GAMES) - 1) / _CHOICE_SHARE
_UNEVEN = 1e-3  # totals that equal chances would give this rarely were not drawn so
_MAIN_SHARE = 1 - _CHOICE_SHARE - _UNEVEN


class ChshCertificate(NamedTuple):
    value: float
    lower: float
    upper: float
    p_value: float
    assumes_random_settings: bool


def certify_chsh(found: ChshCounts, goal: float, widening: float = 0.0) -> ChshCertificate:
    """Each end fails with probability at most exp(-goal). `widening` is added to the limit."""
    totals, limit = found.agreements.sum(axis=1), LOCAL_LIMIT + widening
    value = float((_GAMES @ found.correlations).max())
    is_even = chdtrc(3, ((totals - totals.mean()) ** 2).sum() / totals.mean()) > _UNEVEN
    lower, upper, p_value = (_by_wins if is_even else _by_bets)(found, goal, min(limit, 4))
    is_assumed = bool(is_even and np.ptp(totals))
    if is_assumed:  # were they fixed, a local model could lose just where the trials are fewest
        p_value = max(p_value, ndtr((limit - value) / np.sqrt((0.75 / totals).sum())) / 2)
        by_wins = 4 * (_GAMES @ (found.agreements @ [1, -1])).max() / totals.sum()
        skew, proved = abs(by_wins - value), np.nextafter(min(lower, limit), 4)
        lower = min(lower - skew, limit) if p_value >= np.exp(-goal) else max(lower - skew, proved)
        upper += skew
    lower, upper = np.clip([lower - widening, upper + widening], 0, MOST).tolist()
    p_value = float(np.clip(p_value, 1e-300, 1))
    return ChshCertificate(value, min(lower, value), max(upper, value), p_value, is_assumed)


def _by_wins(found: ChshCounts, goal: float, limit: float) -> tuple[float, float, float]:
    """Where the settings had equal chances or equal shots, the wins are at most binomial."""
    by_setting = np.where(_GAMES > 0, found.agreements[:, 0], found.agreements[:, 1])
    best, totals = by_setting.sum(axis=1).argmax(), found.agreements.sum(axis=1)
    wins, trials, error = by_setting[best].sum(), totals.sum(), np.exp(-goal)
    differing = np.delete(_GAMES, best, axis=0) != _GAMES[best]
    rival = _tail(differing @ by_setting[best], differing @ totals, 0.5).max()
    tail = float(_tail(wins, trials, (limit + 4) / 8))
    p_value = min(max(tail / _MAIN_SHARE, _CHOICE_FACTOR * rival), _CHOICE_FACTOR * tail)
    level = error * _MAIN_SHARE if _CHOICE_FACTOR * rival <= error else error / _CHOICE_FACTOR
    least = min(float(lowest_rate(wins, trials, level)), (wins - 1) / trials)
    most = 1 - float(lowest_rate(trials - wins, trials, error))
    return 8 * least - 4, 8 * max(most, (wins + 1) / trials) - 4, p_value


def _tail(wins: Array, trials: Array, chance: float) -> Array:
    """Hoeffding's comparison with the binomial holds from one above the mean."""
    tail = betainc(np.maximum(wins, 1), trials - wins + 1, chance)
    return np.asarray(np.where(wins >= trials * chance + 1, tail, 1.0))


def _by_bets(found: ChshCounts, goal: float, limit: float) -> tuple[float, float, float]:
    totals = found.agreements.sum(axis=1, keepdims=True)
    centre = MOST / 4  # of an ideal correlation, so that the settings' own means add no variance
    values = (_GAMES[..., None] * [1, -1] - centre) * totals.sum() / totals + MOST
    games = [Scores(one.ravel(), found.agreements.ravel().astype(float)) for one in values]
    upper = max(float(game.bet(-1, goal).end(goal)[0]) for game in games)
    goal += np.log(len(games))
    above = max(games, key=lambda game: game.mean).bet(1, goal)
    p_value = len(games) * np.exp(-np.clip(above.log_wealth(limit)[0], 0, 700))
    return float(above.end(goal)[0]), upper, float(p_value)
