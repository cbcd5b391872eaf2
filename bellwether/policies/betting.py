"""Anytime-valid bets on the paper's witness measurements."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from bellwether.arrays import Array, frequencies, log_sum_exp
from bellwether.evidence.bets.stakes import LOG_PRIOR, STAKES, excluded_margin
from bellwether.evidence.bets.witness_bets import ClearanceBet, bet_on_violation
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, UNDETECTED
from bellwether.physics.plans.pairs import PairPlan
from bellwether.physics.witnesses import violation
from bellwether.policies.base.pair_policy import PairPolicy
from bellwether.policies.base.problem import Problem, StateTraits
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.sizing import (
    FREE_ROUND,
    PRIOR_COST,
    Progress,
    coarse,
    narrowing_batch,
    next_batch,
)

_FIRST_BATCH = 4  # shots a witness: one for each outcome
_PRIOR_COUNT = 0.5  # added to each outcome, so that a few shots give no extreme estimate
_OPTIMISM = 0.1  # about a payoff's variance
_STUCK_GROWTH = 1 / 8  # where no forecast asks for shots, though the interval is too wide
_PAYOFF_SPREAD = 0.5  # the most that a payoff's standard deviation can be
_CHUNK = 64  # states at a time: the bets' work arrays then stay in the processor's cache


class Betting(PairPolicy):
    quantity = "violation"
    bounds = (0.0, 0.5)
    test = "witness_bet"
    joint = True
    options = frozenset({"witnesses", "witness_order", "mitigation", "symmetrize"})
    questions = frozenset({"precision"})
    takes_any_totals = True
    method = (
        "Each state was measured in the witness bases of Bharati, Siddhu and Jagannathan. The "
        "violation of a witness, which is at most the negativity, was bounded by test martingales."
    )

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        return 2 if all(state.is_bell_kind() for state in states) else 0

    @classmethod
    def copies_to_clear(cls, problem: Problem, goal: float) -> float:
        """A witness on the boundary pays with a variance of up to 1/4."""
        return (goal + PRIOR_COST) / (2 * problem.tolerance**2)

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        return cls.copies_to_clear(Problem(1, tolerance=precision), goal)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._settings = np.array(problem.witnesses) - 1
        self._clearance = ClearanceBet(problem.tolerance, self.goal)
        self._wealth = np.zeros((problem.size, len(STAKES)))
        self._exposure = np.zeros_like(self._wealth)
        arms = (problem.size, len(self._settings))
        self._clear_wealth = np.zeros(arms)
        self._clear_best = np.zeros(arms)
        self._ceiling = np.full(arms, self.bounds[1])

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        known = self.conclusions
        states, row = np.unique(plan.state, return_inverse=True)
        fresh = np.zeros((len(states), 6, 4))
        np.add.at(fresh, (row, plan.setting), counts)
        for start in range(0, len(states), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            self._settle_bets(states[chunk], fresh[chunk][:, self._settings])

        total = self._arm_counts(states)
        unmeasured = ~total.any(axis=-1)
        estimates = np.where(unmeasured, -1, self._violation(states, prior=0))
        known.value[states] = estimates.max(axis=1)
        self.raw_value[states] = np.maximum(violation(frequencies(total)).max(axis=1), 0)
        wealth = self._wealth[states] + LOG_PRIOR
        floor = excluded_margin(wealth, self._exposure[states], self.goal)
        known.set_interval(states, floor, self._ceiling[states].max(axis=1))

        known.note_evidence(states, evidence := log_sum_exp(wealth))
        certified = (evidence >= self.goal) & (known.verdict[states] == UNDECIDED)
        self.witness[states[certified]] = self._settings[estimates.argmax(axis=1)[certified]] + 1
        known.decide(states[certified], ENTANGLED)
        known.decide(states[(self._clear_wealth[states] >= self.goal).all(axis=1)], UNDETECTED)

    def _settle_bets(self, states: Array, fresh: Array) -> None:
        total = self._arm_counts(states)
        gain, exposure = bet_on_violation(states, total - fresh, fresh, self.calibration)
        self._wealth[states] += gain
        self._exposure[states] += exposure

        row, column = np.nonzero(fresh.any(axis=-1))
        arms = states[row], column
        clearance = self._clearance.evaluate(states[row], total[row, column], self.calibration)
        self._clear_wealth[arms] = clearance.log_wealth
        self._clear_best[arms] = clearance.best
        cleared = clearance.log_wealth >= self.goal
        self._ceiling[arms] = np.minimum(
            clearance.ceiling, np.where(cleared, self.problem.tolerance, np.inf)
        )

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        """Verdicts come first. Their shots narrow the intervals too."""
        undecided = self.conclusions.verdict[states] == UNDECIDED
        blocks = [
            wanted(some, round_cost * len(some) / len(states))
            for wanted, some in (
                (self._blocks_for_verdicts, states[undecided]),
                (self._blocks_for_precision, states[~undecided]),
            )
            if len(some)
        ]
        return Blocks.joined(blocks)

    def _blocks_for_precision(self, states: Array, round_cost: float) -> Blocks:
        """The leading witness sets the lower end, and any witness may hold the upper end up."""
        known = self.conclusions
        assert known.precision is not None
        shots = self._arm_counts(states).sum(axis=-1)
        estimates = np.maximum(self._violation(states, prior=_PRIOR_COUNT), 0)
        leader = np.arange(len(self._settings)) == estimates.argmax(axis=1)[:, None]
        lower, ceiling = (
            known.lower[states, None],
            np.minimum(self._ceiling[states], self.bounds[1]),
        )
        # Another witness must stay below where the leader's upper end will be.
        room = estimates.max(axis=1, keepdims=True) + known.precision - estimates
        width = np.where(leader, ceiling - lower, ceiling - estimates)
        wanted = np.where(leader, 2 * known.precision, room)
        batch = narrowing_batch(shots, width, wanted, round_cost / len(states))
        stuck = leader & ~batch.any(axis=1, keepdims=True)
        row, column = np.nonzero(batch := np.where(stuck, coarse(_STUCK_GROWTH * shots), batch))
        need = batch.sum(axis=1)[row]
        return Blocks(
            states[row], self._settings[column], np.ones_like(row), batch[row, column], need
        )

    def _blocks_for_verdicts(self, states: Array, round_cost: float) -> Blocks:
        states = self._most_hopeful(states, self._hope(states).max(axis=1))
        shots = self._arm_counts(states).sum(axis=-1)
        waiting = self._clear_wealth[states] < self.goal
        leader = np.arange(len(self._settings)) == self._hope(states).argmax(axis=1)[:, None]
        progress, heading_for_entangled = self._progress(states, shots, leader)

        share = round_cost / len(states)
        first_batch = coarse(np.array(max(share / len(self._settings), _FIRST_BATCH)))
        batch = np.where(shots > 0, next_batch(progress, share), first_batch)
        # Other witnesses matter only if the leader is not violated. They run beside it when
        # the shots that this may waste cost less than the round that it may save.
        violated = ndtr(
            np.sqrt(shots) / _PAYOFF_SPREAD * self._violation(states, prior=_PRIOR_COUNT)
        )[leader][:, None]
        alongside = violated * batch <= (1 - violated) * max(share, FREE_ROUND)
        row, column = np.nonzero(waiting & (leader | alongside | (shots == 0)))

        needs = np.where(waiting, progress.need(), 0)
        need = np.where(heading_for_entangled, needs[leader], needs.sum(axis=1))
        return Blocks(
            states[row], self._settings[column], np.ones_like(row), batch[row, column], need[row]
        )

    def _progress(self, states: Array, shots: Array, leader: Array) -> tuple[Progress, Array]:
        """Each arm's progress toward the nearer of its two verdicts."""
        clearing = Progress.from_evidence(
            shots, self._clear_best[states], self.goal - self._clear_wealth[states]
        )
        wealth = self._wealth[states]
        certifying = Progress.from_evidence(
            shots,
            wealth.max(axis=1, keepdims=True),
            self.goal - log_sum_exp(wealth + LOG_PRIOR)[:, None],
        )
        nearer = leader & certifying.is_nearer_than(clearing)
        return certifying.where(nearer, clearing), np.asarray(nearer.any(axis=1))

    def _hope(self, states: Array) -> Array:
        """An optimistic violation for each arm, so that no witness is neglected for ever."""
        shots = self._arm_counts(states).sum(axis=-1) + 1
        bonus = np.sqrt(_OPTIMISM * np.log(shots.sum(axis=1, keepdims=True)) / shots)
        hope = self._violation(states, prior=_PRIOR_COUNT) + bonus
        return np.where(self._clear_wealth[states] < self.goal, hope, -np.inf)

    def _arm_counts(self, states: Array) -> Array:
        return np.asarray(self.counts[states[:, None], self._settings], dtype=float)

    def _violation(self, states: Array, prior: float) -> Array:
        f = frequencies(self._arm_counts(states), prior)
        return violation(self.calibration.correct(states, f) if self.calibration else f)
