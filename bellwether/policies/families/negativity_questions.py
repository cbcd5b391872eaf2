"""What all rules of `complete` share: the bet for the lower end, and the planning."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bellwether.arrays import Array, log_sum_exp
from bellwether.evidence.bets.schmidt_bet import bet_on_witness, witness_means, witness_payoffs
from bellwether.evidence.bets.stakes import LOG_PRIOR, STAKES, excluded_margin
from bellwether.evidence.estimators.pauli import evened, lowest_eigenvalue
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDECIDED
from bellwether.physics.algebra import (
    from_pauli_expectations,
    nearest_state,
    partial_transpose,
    schmidt_frames,
)
from bellwether.physics.plans.pairs import (
    CALIBRATION,
    FRAME,
    PAULI,
    SCHMIDT,
    SETTINGS,
    PairPlan,
    is_schmidt,
)
from bellwether.policies.base.levels import Levels
from bellwether.policies.base.pair_policy import PairPolicy
from bellwether.policies.base.problem import Apparatus, Problem, StateTraits
from bellwether.policies.base.round_rules import check_frames, frames_of
from bellwether.policies.planning.allocation import Blocks
from bellwether.policies.planning.budget import Budget
from bellwether.policies.planning.sizing import Progress, coarse, narrowing_batch, next_batch
from bellwether.policies.planning.state_estimate import StateEstimate

_WITNESS_METHOD = (
    " The estimate from earlier shots chose an entanglement witness, and a test martingale "
    "on fresh shots bounded the negativity from below."
)
_FRAME_METHOD = " Their axes and their shares of the shots were adapted to earlier counts."
_DIGITS = 9  # of a stored density matrix: one more than `verify` compares
# These size batches, and no guarantee rests on them.
_FIRST_BATCH = 8  # shots a setting: enough to tell a Bell state's witness
_ENTRY_VARIANCE = 0.17  # of a typical entry of the estimate, times the shots a setting
_WITNESS_VARIANCE = 0.16  # the same, of a typical witness
_LOWER_SHARE = 0.4  # of an interval's width; the upper end is the costlier one
_FIRST_LOOK = 0.1  # over the width squared: about a twentieth of what a precision takes
_PROMISING_SCORE = 0.8  # standard errors above the level, from which a bet is worth its shots
_MOST_GROWTH = 1 / 2  # of the nine settings' shots in a round, so that a bet can begin in time
_EXPLORING_SHARE = 1 / 4  # of a round's cost, a setting: costly rounds may grow by that much more
_LEAST_OF_WITNESS = 1 / 4  # of its shots a setting, for the nine, on the way to a precision
_LEAST_SHARPENING = 1 / 8  # fewer more shots would leave the witness as it is


class NegativityQuestions(PairPolicy):
    """Nine settings find a witness or prove separability; fresh shots then test the witness."""

    quantity = "negativity"
    bounds = (0.0, 0.5)
    test = "partial_transpose"
    joint = False
    options = frozenset({"mitigation", "symmetrize"})
    questions = frozenset({"min_negativity", "precision", "axis_error"})
    promising_margin: ClassVar[float]
    """Times the tolerance: below this negativity, `separable` comes sooner than `entangled`."""

    @classmethod
    def methods(cls, settings: Collection[str], largest: int) -> str:
        adapted, witnessed = SETTINGS[FRAME] in settings, SETTINGS[SCHMIDT] in settings
        return cls.method + _FRAME_METHOD * adapted + _WITNESS_METHOD * witnessed

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        return 1

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        """It corrects by the contrast alone, which is right only for symmetrised readout."""
        return replace(problem, symmetrize=True) if problem.calibration_shots else problem

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size = problem.size
        self._estimate_of = StateEstimate(size)
        self._spectrum = np.full((size, 4), 0.25)
        self._fitted = np.zeros((size, 2, 4, 4))
        """The physical state nearest to the estimate, by its real and imaginary parts."""
        self._frames = np.zeros((size, 3, 2, 3))
        self._wealth = np.zeros((size, len(STAKES)))
        self._exposure = np.zeros_like(self._wealth)

    def notes(self) -> list[str]:
        notes = super().notes()
        if (
            self.problem.symmetrize
            and not self.calibration
            and (self.conclusions.verdict == SEPARABLE).any()
        ):
            notes.append(
                "'separable' is about the state as measured. Readout error can hide entanglement; "
                "mitigation 'readout' corrects for it."
            )
        return notes

    def report(self, state: int) -> dict[str, Any]:
        found = super().report(state)
        is_determined = self.counts[state, PAULI:SCHMIDT].sum(axis=-1).all()
        if not is_determined or found["withheld"] or not found["estimate"]:
            return found | {"density_matrix": None}
        real, imag = self._fitted[state].tolist()
        return found | {"density_matrix": {"real": real, "imag": imag}}

    def plan(self, budget: Budget) -> PairPlan | None:
        plan = super().plan(budget)
        if plan is not None:
            rows = is_schmidt(plan.setting)
            plan.axes[rows] = self._frames[plan.state[rows], plan.setting[rows] - SCHMIDT]
        return plan

    def check_round(self, plan: PairPlan) -> None:
        super().check_round(plan)
        states, frames = frames_of(plan, SCHMIDT, 3)
        check_frames(frames, right_handed=True)
        expectations = self._corrected(states, self._estimate_of.expectations[states])
        # The frames are not unique, so we compare what they give.
        shown = witness_means(expectations, frames)
        if not (np.abs(shown - self._spectrum[states, 0]) < 1e-6).all():
            raise ValueError("a witness is not the one that the earlier rounds point to")

    def _setting_groups(self) -> Sequence[range]:
        return [range(PAULI, SCHMIDT), range(SCHMIDT, FRAME)]

    def _verdict_out_of_reach(self) -> Array:
        known = self.conclusions
        return known.allowance.separable_levels().out_of_reach(known.value, known.upper)

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        known = self.conclusions
        self._settle_bets(plan, counts)  # first: a bet may depend on earlier rounds only
        self._take_in_nine(plan, counts)
        self._estimate_of.update(plan, counts)
        states = np.unique(plan.state)
        raw = self._estimate_of.expectations[states]
        estimate = from_pauli_expectations(self._corrected(states, raw))
        self._spectrum[states], vectors = np.linalg.eigh(partial_transpose(estimate))
        fitted = nearest_state(estimate)
        self._fitted[states] = np.stack([fitted.real, fitted.imag], axis=1).round(_DIGITS)
        self._frames[states] = schmidt_frames(vectors[:, :, 0])
        known.value[states] = -self._spectrum[states, 0]
        if self.calibration is not None:
            self.raw_value[states] = np.maximum(-lowest_eigenvalue(raw), 0)

        wealth, exposure = self._lower_bets(states)
        floor = excluded_margin(wealth, exposure, self.goal)
        ceiling = self._bound_from_above(states)
        known.set_interval(states, floor, ceiling)
        levels = known.allowance.separable_levels().of(states)
        evidence = log_sum_exp(wealth - levels.above[:, None] * exposure)
        known.note_evidence(states, evidence)
        known.decide(states[evidence >= self.goal], ENTANGLED)
        known.decide(states[ceiling < levels.below], SEPARABLE)

    def _lower_bets(self, states: Array) -> tuple[Array, Array]:
        """[state, bet]: the log-wealth with its prior, and its fall with the negativity."""
        return self._wealth[states] + LOG_PRIOR, self._exposure[states]

    def _settle_bets(self, plan: PairPlan, counts: Array) -> None:
        rows = is_schmidt(plan.setting)
        if not rows.any():
            return
        states, row = np.unique(plan.state[rows], return_inverse=True)
        cells = row, plan.setting[rows] - SCHMIDT
        frames, fresh = np.zeros((len(states), 3, 2, 3)), np.zeros((len(states), 3, 4))
        frames[cells] = plan.axes[rows]
        np.add.at(fresh, cells, counts[rows])
        expectations = self._corrected(states, self._estimate_of.expectations[states])
        payoffs = witness_payoffs(expectations, frames)
        gain, exposure = bet_on_witness(states, payoffs, evened(fresh), self.calibration)
        self._wealth[states] += gain
        self._exposure[states] += exposure

    @abstractmethod
    def _take_in_nine(self, plan: PairPlan, counts: Array) -> None:
        """The round's settings that come in nines. The estimate has yet to see them."""

    @abstractmethod
    def _bound_from_above(self, states: Array) -> Array:
        """An upper confidence bound on the negativity."""

    @abstractmethod
    def _clearing(self, states: Array, level: Array, shots: Array) -> Progress:
        """Toward an upper end below `level`, after these shots a setting."""

    def _contrast_bias(self, states: Array) -> Array | float:
        """The most that a witness's mean is off, where the calibration's box holds."""
        if self.calibration is None:
            return 0.0
        contrast = self.calibration.contrast[states]
        ratio = contrast[:, 1:] / contrast[:, :1]
        bias = np.abs(ratio - 1).sum(axis=-1) + 3 * np.abs(ratio.prod(axis=-1) - 1)
        return np.asarray(bias.max(axis=1) / 4)

    def _corrected(self, states: Array, expectations: Array) -> Array:
        if self.calibration is None:
            return expectations
        contrast = self.calibration.contrast[states, 0]
        corrected = expectations.copy()
        corrected[:, 1:, :] /= contrast[:, 0, None, None]
        corrected[:, :, 1:] /= contrast[:, 1, None, None]
        return corrected

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        known = self.conclusions
        hope = -self._spectrum[states, 0] + 1 / np.sqrt(known.copies(states) + 1)
        states = self._most_hopeful(states, hope)
        share = round_cost / len(states)
        batches, need = np.zeros((len(states), 2), dtype=np.int64), np.zeros(len(states))
        for asked, levels in (
            (known.verdict[states] == UNDECIDED, known.allowance.separable_levels()),
            (known.threshold_is_open()[states], known.allowance.threshold_levels()),
            (known.too_wide()[states], None),
        ):
            if len(some := states[asked]):
                wanted, cost = (
                    self._narrow(some, share)
                    if levels is None
                    else self._toward_answer(some, levels.of(some), share)
                )
                batches[asked] = np.maximum(batches[asked], wanted)
                need[asked] = np.maximum(need[asked], cost)
        row, kind = np.nonzero(batches)
        settings, spans = np.array([PAULI, SCHMIDT]), np.array([9, 3])
        return Blocks(states[row], settings[kind], spans[kind], batches[row, kind], need[row])

    def _shots_a_setting(self, states: Array) -> tuple[Array, Array]:
        """On average: of the settings that come in nines, and of the witness's three."""
        shots = self.counts[states, PAULI:CALIBRATION].sum(axis=-1)
        schmidt = shots[:, SCHMIDT - PAULI : FRAME - PAULI].sum(axis=1)
        return (shots.sum(axis=1) - schmidt) / 9, schmidt / 3

    def _narrow(self, states: Array, share: float) -> tuple[Array, Array]:
        """Batches [state, Pauli or witness] toward the precision, and the copies that they take."""
        known = self.conclusions
        assert known.precision is not None
        pauli, schmidt = self._shots_a_setting(states)
        lower, upper, width = known.lower[states], known.upper[states], 2 * known.precision
        value = np.clip(np.nan_to_num(known.value[states]), lower, upper)
        below, above = value - lower, upper - value
        # Whatever one end leaves of its share goes to the other.
        room_above = width - np.minimum(below, _LOWER_SHARE * width)
        room_below = width - np.minimum(above, (1 - _LOWER_SHARE) * width)
        batches = np.stack(
            [
                narrowing_batch(pauli, above, room_above, share / 9),
                narrowing_batch(schmidt, below, room_below, share / 3),
            ],
            axis=1,
        )
        # A lower end that is still 0 forecasts nothing, and a witness needs an estimate to go by.
        starting = coarse(np.minimum(pauli, _WITNESS_VARIANCE / room_below**2))
        batches[:, 1] = np.where(lower > 0, batches[:, 1], starting * (below > room_below))
        # Without the nine settings the witness stays blunt, and its bet never gets there.
        sharpening = _LEAST_OF_WITNESS * (schmidt + batches[:, 1]) - pauli
        batches[:, 0] = np.maximum(batches[:, 0], coarse(sharpening) * (sharpening > 0))
        first = coarse(np.array(max(min(share / 9, _FIRST_LOOK / width**2), _FIRST_BATCH)))
        batches[pauli == 0] = first, 0
        return batches, batches @ [9, 3]

    def _toward_answer(self, states: Array, levels: Levels, share: float) -> tuple[Array, Array]:
        """The same, toward either answer to one question.

        A state whose witness looks promising bets on it. Any other explores with the nine settings.
        """
        pauli, schmidt = self._shots_a_setting(states)
        seen = np.maximum(pauli, 1)
        blur = self._blur(states, seen)
        margin = -self._spectrum[states, 0] - 2 * blur - levels.above
        error = np.sqrt(_WITNESS_VARIANCE / (seen + schmidt))
        least = np.maximum(_PROMISING_SCORE * error, self.promising_margin * levels.tolerance)
        is_betting = (pauli > 0) & (margin > least)
        margin = np.maximum(margin, 1e-9)

        certifying = self._certifying(states, levels.above, margin, seen + schmidt)
        clearing = self._clearing(states, levels.aim(self.conclusions.value[states]), seen)
        # Pauli shots pay while the bet shots that a sharper witness saves outnumber them.
        sharp_enough = np.sqrt(2 * certifying.need() * blur * seen / (3 * margin))
        if self.calibration is not None:
            # The calibration's error may leave the bet no edge, so the other test must go on too.
            sharp_enough = np.maximum(sharp_enough, schmidt / 3)

        pauli_batch = np.where(
            is_betting, _sharpening(sharp_enough, seen), _exploring(clearing, pauli, share)
        )
        bet_batch = next_batch(certifying, share / 3) * is_betting
        need = np.where(is_betting, 3 * certifying.need(), 9 * clearing.need()) * (pauli > 0)
        return np.stack([pauli_batch, bet_batch], axis=1), need

    def _blur(self, states: Array, shots: Array) -> Array:
        """Noise in the eigenvector flatters the estimate and weakens its witness, each by this."""
        noise = _ENTRY_VARIANCE / shots[:, None]
        gaps = self._spectrum[states, 1:] - self._spectrum[states, :1]
        return np.asarray((noise / np.maximum(gaps, np.sqrt(noise))).sum(axis=1))

    def _certifying(self, states: Array, level: Array, margin: Array, shots: Array) -> Progress:
        """Toward a lower end above `level`, where these shots suggest that margin."""
        wealth, exposure = self._lower_bets(states)
        missing = self.goal - log_sum_exp(wealth - level[:, None] * exposure)
        expected = shots * margin**2 / (2 * self._witness_variance(states))
        return Progress.from_evidence(shots, expected, missing)

    def _witness_variance(self, states: Array) -> Array | float:
        if self.calibration is None:
            return _WITNESS_VARIANCE
        return np.asarray(_WITNESS_VARIANCE / self.calibration.contrast[states, 0].prod(-1) ** 2)


def _sharpening(wanted: Array, shots: Array) -> Array:
    """More shots for the nine settings beside a bet, if enough to change its witness."""
    batch = np.minimum(wanted - shots, _MOST_GROWTH * shots)
    return np.asarray(coarse(batch) * (batch > _LEAST_SHARPENING * shots))


def _exploring(clearing: Progress, shots: Array, share: float) -> Array:
    """Shots for the nine settings, while no witness is worth a bet."""
    most = coarse(_MOST_GROWTH * clearing.shots + _EXPLORING_SHARE * share)
    first = coarse(np.array(max(share / 9, _FIRST_BATCH)))
    return np.where(shots > 0, np.minimum(next_batch(clearing, share / 9), most), first)
