"""A verdict for any two-qubit state, from local measurements only."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import Sensitivity
from bellwether.evidence.bets.ceiling_bet import Ceiling, CeilingBet, lowest_witness
from bellwether.evidence.bets.precision_bets import SHARE, best_stake, centred_gain
from bellwether.evidence.estimators.local_design import Design, frame_axes
from bellwether.physics.algebra import PAULI_PRODUCTS, from_pauli_expectations
from bellwether.physics.plans.pairs import CALIBRATION, FRAME, PAULI, SCHMIDT, PairPlan
from bellwether.policies.base.problem import Problem, StateTraits
from bellwether.policies.base.round_rules import check_frames, frames_of
from bellwether.policies.families.heralded_pairs import HeraldedPairs
from bellwether.policies.families.negativity_questions import NegativityQuestions
from bellwether.policies.planning.aiming import aim
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.budget import Budget
from bellwether.policies.planning.sizing import (
    FINE_BITS,
    Progress,
    coarse,
    narrowing_batch,
)
from bellwether.policies.superseded.complete_rules_1 import CompleteRules1

_CHUNK = 128  # states at a time: the work arrays then stay in the processor's cache
_BLUR = 1.0  # over the root of the shots: how much white noise a guess gets, for its own error
_LEAST_BLUR = 0.01  # or a rare outcome would move the estimate too far
_AIMING_SHOTS = 60  # a setting: from then on the estimate tells which axes matter
_AIMING_BATCH = 16  # fewer shots a setting cannot be shared out finely enough
_ROUNDED_NINE = 11  # nine settings, and what rounding their shots up may add
_LEAST_WAY = 0.01  # standard errors: a test that is all but through still gets a batch
_PRECISE_GROWTH = 0.3  # of the shots in a free round, since its witness rests on those before
_EARLY_WIDTH, _FOR_THE_WITNESS = 12, 0.2
"""While an interval is that many precisions wide, the witness's own bet gives the lower end."""
_WORTH_AIMING = 1.1  # a smaller saving is not worth leaving the Pauli settings for


class Complete(NegativityQuestions):
    """The nine settings turn to each state's own axes, and most shots go where the doubt is."""

    rules = 2
    supersedes = CompleteRules1
    takes_any_totals = True
    method = (
        "Nine local settings, with three orthogonal axes on each qubit, gave a tomographic "
        "estimate, and a test martingale on them bounded the negativity from above."
    )
    promising_margin = 0.55  # about where both verdicts take the same number of shots
    questions = NegativityQuestions.questions | {"herald"}

    @classmethod
    def for_states(cls, states: Sequence[StateTraits]) -> type[Any]:
        return HeraldedComplete if any(state.herald_bits() for state in states) else cls

    @classmethod
    def copies_to_clear(cls, problem: Problem, goal: float) -> float:
        """Fitted to product states."""
        return 2 * (goal + 2.5) / problem.tolerance**2

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        """Fitted to the W state's pair."""
        return 1.5 * (goal + 3) / precision**2

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size = problem.size
        self._bet = CeilingBet(
            size,
            problem.tolerance,
            self.goal,
            spans=bool(problem.axis_error),
            precision=problem.aimed_precision,
        )
        self.conclusions.allowance.falling = Sensitivity(np.zeros(size))
        self._ceiling = Ceiling(np.full(size, np.inf), np.zeros(size), np.ones(size))
        self._aimed_axes = np.zeros((size, 9, 2, 3))
        self._affordable = 0
        self._precise = np.zeros((3, size))
        """Of a bet on the lower end, by the nine settings: gain, exposure, and that times span."""
        self._is_precise = bool(
            problem.aimed_precision and not (problem.calibration_shots or problem.axis_error)
        )

    def plan(self, budget: Budget) -> PairPlan | None:
        self._affordable = min(budget.max_shots - self.conclusions.shots, budget.round_shots)
        if (plan := super().plan(budget)) is None or self._is_calibration(plan):
            return plan
        is_aimed = plan.setting >= FRAME
        rows = plan.state[is_aimed], plan.setting[is_aimed] - FRAME
        plan.axes[is_aimed] = self._aimed_axes[rows]
        # Where the round's limits cut a state's nine settings short, the others would be wasted.
        present = np.zeros((self.problem.size, 9), dtype=bool)
        present[rows] = True
        if (kept := ~is_aimed | (present.sum(axis=1) == 9)[plan.state]).any():
            return plan.select(kept)
        self._affordable = 0  # the Pauli settings shrink together
        return super().plan(budget)

    def check_round(self, plan: PairPlan) -> None:
        super().check_round(plan)
        _, axes = frames_of(plan, FRAME, 9)
        check_frames(frames := axes[:, ::4], right_handed=False)
        if (frame_axes(frames) != axes).any():
            raise ValueError("a frame's nine settings are not three axes against three")

    def _setting_groups(self) -> Sequence[range]:
        return [*super()._setting_groups(), range(FRAME, CALIBRATION)]

    def _take_in_nine(self, plan: PairPlan, counts: Array) -> None:
        for first in (PAULI, FRAME):
            rows = (plan.setting >= first) & (plan.setting < first + 9)
            states, row = np.unique(plan.state[rows], return_inverse=True)
            axes, fresh = np.zeros((len(states), 9, 2, 3)), np.zeros((len(states), 9, 4))
            axes[row, plan.setting[rows] - first] = plan.axes[rows]
            np.add.at(fresh, (row, plan.setting[rows] - first), counts[rows])
            for some in _chunks(np.flatnonzero(fresh.sum(axis=-1).min(axis=1))):
                design = Design.of(axes[some], self._guess(states[some]))
                stretch = self._corrected(states[some], np.ones((len(some), 4, 4)))
                if self._is_precise:
                    self._bet_for_precision(states[some], design, fresh[some])
                self._bet.add(states[some], design, fresh[some], stretch.reshape(-1, 16))
                for kept, found in zip(self._ceiling, self._bet.ceiling(states[some]), strict=True):
                    kept[states[some]] = found
        if self._bet.spans is not None:  # the most so far, since an earlier upper end may be kept
            span = self.conclusions.allowance.falling.span
            span[:] = np.maximum(span, self._bet.spans / np.maximum(self._bet.shots, 1e-9))

    def _bet_for_precision(self, states: Array, design: Design, counts: Array) -> None:
        """On the witness that the earlier rounds point to."""
        shots, known = counts.sum(axis=(1, 2)), self._bet.shots[states] / 9
        shares = counts.sum(axis=-1) / shots[:, None]
        estimate = self._estimate_of.expectations[states].reshape(-1, 16)
        scores = -np.einsum("sioa,sa->sio", design.estimates(shares), lowest_witness(estimate))
        # The design's own guess is blurred too much to tell a nearly pure state's variance.
        chances = np.einsum("sioa,sa->sio", design.projectors, estimate)
        chances = np.maximum(chances, 1 / (known[:, None, None] + 1))
        chances /= chances.sum(axis=-1, keepdims=True)
        centres = (scores * chances).sum(axis=-1, keepdims=True)
        variance = (((scores - centres) ** 2 * chances).sum(axis=-1) * shares).sum(axis=1)
        precision = self.problem.aimed_precision or 0
        # What the top of the range cuts from the upper end is left for the lower one.
        room = np.clip(2 * precision - 0.5 - self._spectrum[states, 0], precision, 2 * precision)
        margin = np.maximum(room - self._blur(states, np.maximum(known, 1e-9)), 0) * (known > 0)
        stake = best_stake(margin, variance, (centres - scores).max(axis=(1, 2)))
        gain, span = (
            centred_gain(stake, scores, centres, counts),
            (np.ptp(scores, axis=-1) * shares).sum(1),
        )
        self._precise[:, states] += gain, stake * shots, stake * shots * span
        # What a claim survives goes by the most so far, since an earlier lower end may be kept.
        (_, exposure, spans), most = (
            self._precise[:, states],
            self.conclusions.allowance.rising.span,
        )
        most[states] = np.maximum(most[states], spans / np.maximum(exposure, 1e-300))

    def _lower_bets(self, states: Array) -> tuple[Array, Array]:
        wealth, exposure = super()._lower_bets(states)
        if not self._is_precise:
            return wealth, exposure
        gain, own, _ = self._precise[:, states]
        wealths = np.column_stack([wealth + np.log(1 - SHARE), gain + np.log(SHARE)])
        return wealths, np.column_stack([exposure, own])

    def _narrow(self, states: Array, share: float) -> tuple[Array, Array]:
        """Where the nine settings serve both ends, they get all the shots."""
        known, (batches, need) = self.conclusions, super()._narrow(states, share)
        if not self._is_precise or known.precision != self.problem.aimed_precision:
            return batches, need
        assert known.precision is not None
        shots, width = self._shots_a_setting(states)[0], known.upper[states] - known.lower[states]
        wanted = narrowing_batch(shots, width, 2 * known.precision, share / 9, is_aimed=True)
        # Stakes for a fine precision are small, so early widths say little, and the variance more.
        errors = self._ceiling.error[states] / known.precision
        growth = np.maximum(2 * (self.goal + 1) * errors**2 - 1, _PRECISE_GROWTH)
        forecast = np.minimum(wanted, np.maximum(shots, 1) * growth)
        most = np.maximum(_PRECISE_GROWTH * shots + share / 9, _AIMING_SHOTS)
        nine = coarse(np.minimum(forecast, most), FINE_BITS)
        witness = coarse(_FOR_THE_WITNESS * nine) * (width > _EARLY_WIDTH * known.precision)
        batches[shots > 0] = np.column_stack([nine, witness])[shots > 0]
        return batches, np.where(shots > 0, 9 * forecast, need)

    def _guess(self, states: Array) -> Array:
        """[state, 16]: a physical state near the estimate, in which every outcome can occur."""
        values, vectors = np.linalg.eigh(
            from_pauli_expectations(self._estimate_of.expectations[states])
        )
        values = np.maximum(values, 0)
        blur = np.clip(_BLUR / np.sqrt(self._bet.shots[states, None] / 9 + 1), _LEAST_BLUR, 1)
        values = (1 - blur) * values / values.sum(axis=1, keepdims=True) + blur / 4
        matrices = (vectors * values[:, None]) @ vectors.conj().swapaxes(1, 2)
        return np.asarray(np.einsum("sij,aji->sa", matrices, PAULI_PRODUCTS.reshape(16, 4, 4)).real)

    def _bound_from_above(self, states: Array) -> Array:
        return np.asarray(self._ceiling.upper[states] + self._contrast_bias(states))

    def _clearing(self, states: Array, level: Array, shots: Array) -> Progress:
        upper, lowest, error = (field[states] for field in self._ceiling)
        margin = level + lowest - self._contrast_bias(states)
        score = np.maximum(margin / error, 0)
        boundary = (np.minimum(upper, 1) + lowest) / error
        return Progress(shots, score, np.maximum(boundary, score + _LEAST_WAY))

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        blocks = super()._wanted_blocks(states, round_cost)
        known = self._bet.shots[blocks.state] / 9
        is_nine = blocks.setting < SCHMIDT
        shots = np.minimum(blocks.shots, self._affordable // _ROUNDED_NINE)
        rows = np.flatnonzero(is_nine & (known >= _AIMING_SHOTS) & (shots >= _AIMING_BATCH))
        aimed, is_plain = [], np.ones(len(blocks.state), dtype=bool)
        for some in _chunks(rows):
            chosen = blocks.state[some]
            found = aim(self._guess(chosen), self._ceiling.error[chosen])
            self._aimed_axes[chosen] = frame_axes(found.frames)
            is_plain[some] = found.saving < _WORTH_AIMING
            each = coarse(9 * shots[some, None] * found.shares).ravel()
            settings = np.tile(FRAME + np.arange(9), len(some))
            state, need = np.repeat(chosen, 9), np.repeat(blocks.need[some], 9)
            nines = Blocks(state, settings, np.ones_like(each), each, need)
            aimed.append(nines.select(~np.repeat(is_plain[some], 9)))
        return Blocks.joined([blocks.select(is_plain), *aimed])


class HeraldedComplete(HeraldedPairs, Complete):
    """The same policy, for a batch that has heralds."""


def _chunks(rows: Array) -> list[Array]:
    return [rows[first : first + _CHUNK] for first in range(0, len(rows), _CHUNK)]
