"""The policy `fidelity` for a batch that has states of more than two qubits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.evidence.apparatus.errors import ScoreSensitivity
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.estimators.drawn_tests import BLOCK, Draw, PairTest, drawn_test
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.levels import Allowance
from bellwether.policies.base.problem import Apparatus, Problem
from bellwether.policies.families.fidelity_questions import FidelityQuestions, mean_score
from bellwether.policies.planning.allocation import decidable_first
from bellwether.policies.planning.budget import Budget, affordable

_EMPTY = -1  # in place of a step
_GRID = 32  # steps between the lowest and the highest score
_DRAWS_A_ROOT = 12  # n shots lose little by sharing 12 sqrt(n) draws
_MOST_CROWDING = 8  # times that many shots a draw, where a round would not hold the draws
_LEAST_TRIPLES = 4  # where settings are costly: fewer draws prove nothing, however many shots
_ROUND_AXES = 200_000  # draws times their qubits


class DrawnFidelity(FidelityQuestions[LocalPlan]):
    """Shots that share a drawn setting are not independent, so each draw is one bet."""

    options = frozenset({"mitigation", "symmetrize", "target"})

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        if problem.calibration_shots:
            raise InputError.at(
                "mitigation",
                "readout is corrected for pairs only; states of more qubits are judged as measured",
            )
        return problem

    @classmethod
    def caveats(cls, problem: Problem, apparatus: Apparatus) -> list[str]:
        return [apparatus.local_readout_caveat(problem.symmetrize)] * apparatus.noisy

    @classmethod
    def counting_caveats(cls, problem: Problem) -> list[str]:
        """A draw has no variants to pool."""
        return super().counting_caveats(replace(problem, symmetrize=False))

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tests = [drawn_test(target) for target in problem.targets]
        self._sizes = np.array(
            [2 if isinstance(t, np.ndarray) else len(t) for t in problem.targets]
        )
        lowest, highest, limit = np.transpose([(t.lowest, t.highest, t.limit) for t in self._tests])
        sensitivity = ScoreSensitivity(highest - lowest, lowest)
        self.conclusions.allowance = Allowance(problem, sensitivity, limit, self._sizes)
        self._last_shots = [1] * problem.size
        self._draws = np.zeros(problem.size, dtype=int)
        self._weights = [defaultdict[tuple[int, int], float](float) for _ in self._tests]
        """For each state: how many draws, by their stake's boost and their score's step."""

    def report(self, state: int) -> dict[str, Any]:
        return super().report(state) | {"draws": int(self._draws[state])}

    def check_round(self, plan: LocalPlan) -> None:
        if not isinstance(plan, LocalPlan):
            raise ValueError("its counts are not by bit string")
        runs = np.split(np.arange(len(plan)), np.flatnonzero(np.diff(plan.state)) + 1)
        if len(runs) > len(np.unique(plan.state)):
            raise ValueError("a state's draws do not stand together")
        for rows in runs:
            self._check_draws(plan.select(rows.tolist()))

    def _check_draws(self, plan: LocalPlan) -> None:
        state = int(plan.state[0])
        if self.problem.counting != "timed" and np.ptp(plan.shots):
            raise ValueError(f"the draws of state {state} need equal shots")
        drawn = list(self._draws_of(state, -(-len(plan) // BLOCK)))
        if [draw.setting for draw, _ in drawn] != list(plan.setting):
            raise ValueError(f"the settings of state {state} are not those that the seed draws")
        plain = np.array(plan.axes) * [signs for _, signs in drawn]
        wanted = np.array([draw.axes for draw, _ in drawn])
        if isinstance(self._tests[state], PairTest):  # another NumPy may choose another frame
            wanted = np.resize(plain[:BLOCK], plain.shape)
        if not np.array_equal(plain, wanted):
            raise ValueError(f"the axes of state {state} are not reversed as the seed draws them")

    def _take_in(self, plan: LocalPlan, counts: Array) -> Array:
        if len(plan) % BLOCK or np.ptp(plan.state.reshape(-1, BLOCK), axis=1).any():
            raise ValueError("its settings do not come in threes")
        for first in range(0, len(plan), BLOCK):
            state, rows = int(plan.state[first]), slice(first, first + BLOCK)
            block = list(map(Draw, plan.setting[rows], plan.axes[rows]))
            # Timed totals may depend on the draw, and a stake must not.
            least = max(int(plan.shots[rows].min()), 1)
            shots = self._last_shots[state] if self.problem.counting == "timed" else least
            self._last_shots[state] = least
            # A draw with no event is scored as any other, but counts as the worst for both bets.
            blank = {"0" * self._sizes[state]: 1}
            scores = self._tests[state].scores(block, [seen or blank for seen in counts[rows]])
            for score, seen in zip(scores, counts[rows], strict=True):
                self._note_draw(state, score if seen else None, shots)
        states = np.unique(plan.state)
        above, below = self._bets(states)
        seen = above.weights * (above.scores == below.scores)
        self.conclusions.value[states] = mean_score(above.scores, seen * np.asarray(above.boosts))
        self._judge(states)
        return states

    def _note_draw(self, state: int, score: float | None, shots: int) -> None:
        """A score is shared between the two steps around it, which can only lower a wealth."""
        test, boost = self._tests[state], 1 << (shots.bit_length() - 1)
        self._draws[state] += 1
        if score is None:
            self._weights[state][boost, _EMPTY] += 1
            return
        place = _GRID * min(max((score - test.lowest) / (test.highest - test.lowest), 0), 1)
        step = min(int(place), _GRID - 1)
        for where, share in ((step, step + 1 - place), (step + 1, place - step)):
            if share:
                self._weights[state][boost, where] += share

    def _bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        # Both extreme scores are listed, whether they came or not: they are the bets' edges.
        cells = sorted({(1, 0), (1, _GRID)}.union(*(self._weights[state] for state in states)))
        boosts, steps = np.transpose(cells)
        ends = np.array([(self._tests[s].lowest, self._tests[s].highest) for s in states])
        weights = np.array([[self._weights[s].get(cell, 0.0) for cell in cells] for s in states])
        boosts = np.broadcast_to(boosts, weights.shape)

        def scores(worst: int) -> Array:
            shares = np.where(steps == _EMPTY, worst, steps / _GRID)
            return np.asarray(ends[:, :1] + np.diff(ends) * shares)

        return MeanBet(scores(0), weights, 1, boosts), MeanBet(scores(1), weights, -1, boosts)

    def _next_round(self, budget: Budget) -> LocalPlan | None:
        """A state's draws come in triples, and each draw is repeated for some shots."""
        if not len(states := self.open_states()):
            return None
        shots_left = budget.max_shots - self.conclusions.shots
        allowed = min(shots_left, budget.round_shots)
        blocks = decidable_first(self._wanted_triples(states, self._round_cost(budget)), shots_left)
        states, wanted = blocks.state, blocks.shots
        if not self.conclusions.copies(states).all():  # each gets a first look, however short
            share = min(allowed / (BLOCK * wanted.sum()), 1)
            wanted = np.maximum(wanted * share, 1).astype(np.int64)
        wanted = affordable(wanted, BLOCK, allowed)

        repeats = self._efficient_repeats(states, wanted, budget)
        repeats, triples = self._fit_into_round(states, wanted, repeats, budget)
        repeats, triples = _worth_turning_for(repeats, triples, budget)
        triples = affordable(triples, BLOCK * repeats, allowed)
        return self._drawn(states, triples, repeats) if triples.any() else None

    def _efficient_repeats(self, states: Array, wanted: Array, budget: Budget) -> Array:
        """The most shots a draw that lose little evidence, as a power of two."""
        shots_by_then = self.conclusions.copies(states) + BLOCK * wanted
        ideal = np.clip(np.sqrt(shots_by_then) / _DRAWS_A_ROOT, 1, np.maximum(wanted, 1))
        repeats = 2 ** np.log2(ideal).astype(int)
        if budget.equal_shots:
            repeats[:] = repeats[wanted > 0].min(initial=repeats.max())
        return np.asarray(repeats)

    def _fit_into_round(
        self, states: Array, wanted: Array, repeats: Array, budget: Budget
    ) -> tuple[Array, Array]:
        """Repeats and triples. With too many draws, we first repeat each more, and then cut."""
        most_draws = min(budget.round_measurements, budget.round_circuits)

        def overflow(triples: Array) -> float:
            """How many times over these would fill a round; 1 if they fit."""
            draws = BLOCK * triples
            axes = draws @ self._sizes[states]
            return float(max(draws.sum() / most_draws, axes / _ROUND_AXES, 1))

        doublings = np.ceil(np.log2(min(overflow(wanted / repeats), _MOST_CROWDING)))
        repeats = repeats * 2 ** int(doublings)
        triples = np.ceil(wanted / repeats / overflow(wanted / repeats)).astype(np.int64)
        return repeats, affordable(triples, BLOCK, max(most_draws, BLOCK))

    def _drawn(self, states: Array, triples: Array, repeats: Array) -> LocalPlan:
        draws = [
            (draw.setting, draw.axes * signs + 0.0)
            for state, count in zip(states.tolist(), triples.tolist(), strict=True)
            for draw, signs in self._draws_of(state, count)
        ]
        settings, axes = zip(*draws, strict=True)
        rows = BLOCK * triples
        return LocalPlan(np.repeat(states, rows), settings, np.repeat(repeats, rows), axes)

    def _draws_of(self, state: int, triples: int) -> Iterator[tuple[Draw, Array]]:
        """The next round's, with -1 for each reversed axis. Nothing of the source goes in."""
        rng = np.random.default_rng([self.problem.seed, self.conclusions.rounds, state])
        for draw in (draw for _ in range(triples) for draw in self._tests[state].draw(rng)):
            is_reversed = self.problem.symmetrize & (rng.random((len(draw.axes), 1)) < 0.5)
            yield draw, np.where(is_reversed, -1.0, 1.0)


def _worth_turning_for(repeats: Array, triples: Array, budget: Budget) -> tuple[Array, Array]:
    """Where a new setting is costly, about the same shots go into fewer draws."""
    least = min(int(budget.setting_cost), budget.max_shots // (BLOCK * _LEAST_TRIPLES))
    if not least:
        return repeats, triples
    longer = np.maximum(repeats, least)
    return longer, np.maximum(triples * repeats // longer, _LEAST_TRIPLES)
