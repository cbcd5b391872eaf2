"""The policy `fidelity` on pairs, where a precision is asked for from the start."""

from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.calibration import RunningCalibration
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.precision_bets import SHARE, FidelityBets, guessed_moments
from bellwether.evidence.estimators.pauli import evened
from bellwether.evidence.estimators.target_scores import separable_limit
from bellwether.evidence.linear.linear_test import BLOCK
from bellwether.evidence.verdicts import UNDECIDED
from bellwether.physics.plans.pairs import CALIBRATION, PairPlan
from bellwether.policies.base.levels import Levels
from bellwether.policies.base.problem import Problem
from bellwether.policies.base.round_rules import check_blocks
from bellwether.policies.families.mean_questions import mean_score
from bellwether.policies.families.pair_fidelity import PairFidelity
from bellwether.policies.planning.allocation import Blocks, allocate, decidable_first
from bellwether.policies.planning.budget import Budget
from bellwether.policies.planning.sizing import Progress, coarse

_BLUR = 4  # shots of white noise in a guess, so that no outcome is ruled out
_TYPICAL_PURITY = 0.85  # of the guess before any shot
_MEASUREMENTS = 14  # of a state in a round: three settings in four variants, and a calibration
_ALL_BUT_THERE = 0.995
_LEAST_RATIO = 0.05  # of calibration shots to the state's own
_MOST_VARIANCE = 14  # a hundred times a typical state's: such a readout is not worth correcting
_TOO_POOR = "given up, because the readout is too poor to be corrected to this precision"
_PREPARED = ", or preparation_error alone leaves more doubt than it allows"


class PreciseFidelity(PairFidelity):
    """It adds bets that aim at the precision. A readout calibration goes on beside them."""

    calibrates_on = True
    shots_per_calibration_shot = 1e12

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.aimed_precision is not None
        flips = problem.errors.calibration_flips
        self._readout = RunningCalibration(problem.size, self._first_box_error(), flips)
        marginals = (2 * separable_limit(self._targets) - 1) / 4
        self._aimed = FidelityBets(problem.aimed_precision, self.goal, marginals, self._readout)
        self._read = np.zeros((problem.size, 2, 4))
        """This round's further calibration, for each state."""

    def check_round(self, plan: PairPlan) -> None:
        if isinstance(plan, PairPlan) and (further := self._is_further(plan)).any():
            own = plan.select(further)
            check_blocks(own, [range(CALIBRATION, CALIBRATION + 2)], symmetrize=False, timed=False)
            if not self.calibration or (self._group[own.state] != own.state).any():
                raise ValueError("it calibrates qubits that need no calibration, or no more")
            plan = plan.select(~further)
        if len(plan):
            super().check_round(plan)

    def report(self, state: int) -> dict[str, Any]:
        report = super().report(state)
        return report | {
            "readout_errors": report["readout_errors"] and self._readout.errors[state].tolist()
        }

    def hopeless(self) -> dict[int, str]:
        return dict.fromkeys(super().hopeless(), _TOO_POOR + _PREPARED * bool(self._readout.flips))

    def _is_further(self, plan: PairPlan) -> Array:
        return np.asarray(
            (plan.setting >= CALIBRATION) & (self._calibration_missing(plan.state) <= 0)
        )

    def _calibration_rows(self, plan: PairPlan) -> Array:
        return np.asarray(plan.setting >= CALIBRATION)

    def _first_box_error(self) -> float:
        return self._box_error() / 2

    def _take_in(self, plan: PairPlan, counts: Array) -> Array:
        further, rows, by_group = (
            self._is_further(plan),
            plan.setting >= CALIBRATION,
            0 * self._read,
        )
        np.add.at(by_group, (plan.state[rows], plan.setting[rows] - CALIBRATION), counts[rows])
        self._read = by_group[self._group]
        if further.all():
            return self._add_read()
        changed = super()._take_in(plan.select(~further), counts[~further])
        return np.union1d(changed, self._add_read())

    def _add_read(self) -> Array:
        states = np.flatnonzero(self._read.any(axis=(1, 2)))
        self._readout.add(states, self._read[states])
        self._read[states] = 0
        return states

    def _add_counts(self, states: Array, weights: Array) -> None:
        scores = self._readout.corrected(states, self._scores[states])
        self._aimed.add(states, scores, self._guess(states), weights, evened(self._read[states]))
        self._add_read()
        super()._add_counts(states, weights)

    def _guess(self, states: Array) -> Array:
        """[state, setting, outcome]: chances, from the earlier rounds."""
        best = self._scores[states] >= 1 - 1e-9
        usual = (
            _TYPICAL_PURITY * best / best.sum(axis=-1, keepdims=True) + (1 - _TYPICAL_PURITY) / 4
        )
        weights = self._weights[states] + _BLUR * usual
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def _note_estimates(self, states: Array) -> None:
        super()._note_estimates(states)
        scores = self._readout.corrected(states, self._scores[states])
        self.conclusions.value[states] = mean_score(scores, self._weights[states])

    def _ends(self, states: Array, above: MeanBet, below: MeanBet) -> tuple[Array, Array]:
        lower, upper = self._aimed.ends(states, self.goal - np.log(SHARE))
        usual = self.goal - np.log(1 - SHARE)
        return np.maximum(lower, above.end(usual)), np.minimum(upper, below.end(usual))

    def _evidence(self, states: Array, above: MeanBet, level: Array) -> Array:
        aimed = self._aimed.log_wealth(states, level) + np.log(SHARE)
        return np.asarray(np.maximum(aimed, above.log_wealth(level) + np.log(1 - SHARE)))

    def _fixed_width(self, states: Array) -> Array:
        """A preparation error may be all of its stated size, or none."""
        slope = np.abs(np.nan_to_num(self.conclusions.value[states]) - 1 / 4)
        return np.asarray(
            2 * self._readout.flips * slope * (1 / self._readout.contrast[states]).sum(axis=1)
        )

    def _blocked(self) -> Array:
        """Also where only the precision is open, and the readout is too poor for it."""
        known, blocked = self.conclusions, super()._blocked()
        if self.calibration is not None and known.precision is not None:
            states = np.flatnonzero((known.verdict != UNDECIDED) & ~known.threshold_is_open())
            own, calibration = self._spreads(states)
            blocked[states] |= (own + calibration) ** 2 > _MOST_VARIANCE
        return blocked

    def _spreads(self, states: Array) -> tuple[Array, Array]:
        """Of one shot, and of one calibration shot. The shots are best shared in their ratio."""
        scores, guess = self._readout.corrected(states, self._scores[states]), self._guess(states)
        centres, variance = guessed_moments(scores, guess)
        fidelity = np.minimum(centres.mean(axis=(1, 2)), 1)
        return np.sqrt(variance), np.sqrt(self._aimed.readout_variance(states, fidelity))

    def _is_aimed_at(self, precision: float) -> bool:
        return precision == self.problem.aimed_precision

    def _progress(self, states: Array, levels: Levels) -> Progress:
        """From the interval itself, whichever bet gives it."""
        known, boundary = self.conclusions, np.full(len(states), np.sqrt(2 * max(self.goal, 1)))
        value = np.clip(
            np.nan_to_num(known.value[states]), known.lower[states], known.upper[states]
        )
        rising = (value - levels.above) / np.maximum(value - known.lower[states], 1e-12)
        falling = (levels.aim(value) - value) / np.maximum(known.upper[states] - value, 1e-12)
        way = np.clip(np.maximum(rising, falling), 0, _ALL_BUT_THERE)
        return Progress(known.copies(states) / BLOCK, way * boundary, boundary)

    def _next_round(self, budget: Budget) -> PairPlan | None:
        """A state's shots are of no use without their calibration, so both shrink together."""
        states = self.open_states()
        if not (self.calibration and len(states)) or (self._calibration_missing(states) > 0).any():
            return super()._next_round(budget)
        left = budget.max_shots - self.conclusions.shots
        blocks = decidable_first(self._wanted_blocks(states, self._round_cost(budget)), left)
        most = budget.most_measurements // _MEASUREMENTS
        blocks = blocks.select(np.arange(len(blocks.state)) < max(most, 1))
        blocks = Blocks.joined([blocks, self._further_calibration(blocks)])
        fitting = min(min(left, budget.round_shots) / (blocks.span @ blocks.shots), 1)
        shots = np.maximum(blocks.shots * fitting, 1).astype(np.int64)
        return allocate(blocks._replace(shots=shots), left, budget, symmetrize=True)

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        blocks = super()._wanted_blocks(states, round_cost)
        return blocks._replace(need=blocks.need * (1 + self._calibration_ratio(blocks.state)))

    def _calibration_ratio(self, states: Array) -> Array:
        own, calibration = self._spreads(states)
        return np.asarray(np.maximum(calibration / own, _LEAST_RATIO) * bool(self.calibration))

    def _further_calibration(self, blocks: Blocks) -> Blocks:
        shots, need = np.zeros(self.problem.size), np.full(self.problem.size, np.inf)
        wanted = BLOCK * blocks.shots * self._calibration_ratio(blocks.state) / 2
        np.maximum.at(shots, self._group[blocks.state], wanted)
        np.minimum.at(need, self._group[blocks.state], blocks.need)
        groups = np.flatnonzero((shots > 0) & ~self.set_aside)
        same = np.ones_like(groups)
        return Blocks(groups, CALIBRATION * same, 2 * same, coarse(shots[groups]), need[groups])
