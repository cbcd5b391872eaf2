"""The policy for observables, and for fidelities beyond pairs or under a herald."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.evidence.apparatus.consistency import Doubt, local_doubts
from bellwether.evidence.apparatus.errors import SEPARATE_PROJECTORS, ScoreSensitivity
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.score_tallies import ScoreTallies
from bellwether.evidence.linear.linear_test import BLOCK, Counts, Draw, LinearTest, with_phase
from bellwether.evidence.linear.questions import Question, linear_test_of
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.heralding import Heralding
from bellwether.policies.base.levels import Allowance
from bellwether.policies.base.problem import Apparatus, Problem, preparation_assumption
from bellwether.policies.families import linear_rounds
from bellwether.policies.families.corrected_fidelity import CorrectedFidelity
from bellwether.policies.families.mean_questions import MeanQuestions
from bellwether.policies.planning.allocation import Blocks, decidable_first
from bellwether.policies.planning.budget import Budget, affordable
from bellwether.policies.planning.draws import share_draws, share_settings
from bellwether.policies.planning.sizing import LAST_ROUND

_ALWAYS_WHOLE = 16  # measurements: a pair's four settings, whose variants a bench may need to pool
_WHOLE_SURCHARGE, _ROUNDING_SURCHARGE = 1.3, 1.02  # times the shots that drawing would take
_LEAST_KEPT = 4  # shots a measurement, since a round counts only as far as its emptiest one
Rows = list[tuple[Draw, int]]
"""One state's measurements, each with its shots."""


class LinearPolicy(MeanQuestions[LocalPlan]):
    options = frozenset({"mitigation", "symmetrize", "target"})
    _steps = 512
    """Between the lowest and the highest score."""
    _most_measurements = 1500
    """Of a state whose settings are measured whole."""

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        if problem.calibration_shots:
            raise InputError.at(
                "mitigation",
                "readout is corrected for pairs and GHZ states, with no herald and no observable",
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
        self._questions = problem.questions or tuple(map(Question, problem.targets))
        self._tests = [self._test_for(question) for question in self._questions]
        self._bounds = np.array([test.bounds for test in self._tests])
        self.bounds = float(self._bounds.min()), float(self._bounds.max())
        super().__init__(problem)
        self._sizes = np.array([test.size for test in self._tests])
        ranges = np.array([(test.lowest, test.highest) for test in self._tests])
        sensitivity = ScoreSensitivity(np.ptp(ranges, axis=1), ranges[:, 0])
        separable = np.array([test.limit for test in self._tests])
        stretch = SEPARATE_PROJECTORS if self._pools_variants() else 1
        self.conclusions.allowance = Allowance(
            problem, sensitivity, separable, self._sizes, stretch, self._bounds[:, 1]
        )
        self._tallies = ScoreTallies(ranges, self._steps)
        self._heralding = Heralding(problem, self.conclusions)
        self._last_shots = [1] * problem.size
        self._draws = np.zeros(problem.size, dtype=int)
        self._phases: dict[int, float] = {}

    def _test_for(self, question: Question) -> LinearTest:
        return linear_test_of(question)

    def _pools_variants(self) -> bool:
        """On a bench, for pairs: each outcome may then be counted with the analysers set anew."""
        problem = self.problem
        has_pairs = self._most_measurements and (self._sizes == 2).any()
        return bool(has_pairs and problem.symmetrize and problem.counting == "timed")

    def report(self, state: int) -> dict[str, Any]:
        extras = {"kept": self._heralding.share(state), "phase": self._phases.get(state)}
        return super().report(state) | {"draws": int(self._draws[state])} | extras

    def _bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        return self._tallies.bets(states)

    def _slack(self, states: Array) -> Array:
        return np.array([self._tests[state].slack for state in states])

    def _ends(self, states: Array, above: MeanBet, below: MeanBet) -> tuple[Array, Array]:
        (lower, upper), (least, most) = super()._ends(states, above, below), self._bounds[states].T
        beyond = f"no quantum state gives so large a {self.quantity}; check the apparatus"
        self.conclusions.withheld |= dict.fromkeys(states[lower > most].tolist(), beyond)
        return np.clip(lower, least, most), np.clip(upper, least, most)

    def _take_in(self, plan: LocalPlan, counts: Array) -> Array:
        plan, known = self._heralding.narrowed(plan), self.conclusions
        shares = {state: self._heralding.expected_share(state) for state in plan.state.tolist()}
        kept = self._heralding.kept(plan, counts)
        for state, reason in self._doubts(plan, kept):
            known.withheld[state] = f"the counts of round {known.rounds} are inconsistent: {reason}"
        for state, probes, rows in linear_rounds.by_state(plan):
            if probes and self._turns_to_phase(state, [kept[row] for row in probes]):
                continue  # the round's other settings were for the phase 0
            if rows and state not in known.withheld:
                own, seen = plan.select(rows), [kept[row] for row in rows]
                self._observe(state, own, seen)
                if own.variants()[0][1] is None:
                    self._bet_on_draws(state, own, seen, shares[state])
                else:
                    self._bet_on_shots(state, own, seen)
        states = np.unique(plan.state)
        known.value[states] = self._tallies.means(states)
        if len(judged := states[~np.isnan(known.value[states])]):
            self._judge(judged)
        return states

    def _observe(self, state: int, plan: LocalPlan, counts: Sequence[Counts]) -> None:
        """For figures on which no claim rests."""
        return None

    def _doubts(self, plan: LocalPlan, counts: Sequence[Counts]) -> list[Doubt]:
        problem = self.problem
        if not problem.in_a_lab:
            return []
        return local_doubts(plan, counts, problem.axis_error, timed=problem.counting == "timed")

    def _turns_to_phase(self, state: int, counts: Sequence[Counts]) -> bool:
        self._phases[state] = phase = linear_rounds.learnt_phase(counts)
        self._tests[state].frames = with_phase(self._tests[state].frames, phase)
        return bool(phase)

    def _bet_on_draws(
        self, state: int, plan: LocalPlan, counts: Sequence[Counts], share: float
    ) -> None:
        """Shots that share a drawn setting are not independent, so each draw is one bet."""
        if len(plan) % BLOCK:
            raise ValueError("its settings do not come in threes")
        is_timed, blank = self.problem.counting == "timed", {"0" * self._sizes[state]: 1}
        for rows in (slice(first, first + BLOCK) for first in range(0, len(plan), BLOCK)):
            # Timed totals may depend on the draw, and a stake must not.
            least = max(int(plan.shots[rows].min() * share), 1)
            shots, self._last_shots[state] = self._last_shots[state] if is_timed else least, least
            block = list(map(Draw, plan.setting[rows], plan.axes[rows]))
            scores = self._tests[state].scores(block, [seen or blank for seen in counts[rows]])
            self._tallies.add(state, np.array(scores), np.array([*map(bool, counts[rows])]), shots)
            # With no shot kept a draw is no bet. With no event at all it may have been selected.
            for _ in range(int((plan.shots[rows] == 0).sum())):
                self._tallies.add_worst(state, shots)
        self._draws[state] += len(plan)

    def _bet_on_shots(self, state: int, plan: LocalPlan, counts: Sequence[Counts]) -> None:
        """Each shot counts as far as keeps the settings in the proportion of their chances."""
        test, (_, chances) = self._tests[state], self._whole(state) or ([], np.zeros(0))
        if len(chances) != len(plan):
            raise ValueError(f"state {state} lacks some of its settings")
        settings = [setting for setting, _ in plan.variants()]
        shots = np.array([sum(seen.values()) for seen in counts], dtype=float)  # those kept
        if self.problem.counting == "timed" and test.size == 2:  # a setting's variants are pooled
            _, same = np.unique(settings, return_inverse=True)
            shots, chances = np.bincount(same, shots)[same], np.bincount(same, chances)[same]
        weights = (shots / chances).min() * chances / np.maximum(shots, 1)
        for setting, axes, seen, weight in zip(settings, plan.axes, counts, weights, strict=True):
            scores = test.outcome_scores(setting, test.unreversed(Draw(setting, axes), seen))
            self._tallies.add(state, scores, weight * np.array(list(seen.values())))

    def _next_round(self, budget: Budget) -> LocalPlan | None:
        if not len(states := self.open_states()):
            return None
        known = self.conclusions
        allowed = min(budget.max_shots - known.shots, budget.round_shots)
        blocks = self._wanted_triples(states, self._round_cost(budget))
        blocks = decidable_first(blocks, budget.max_shots - known.shots)
        states, wanted = blocks.state, blocks.shots
        if not known.copies(states).all():  # each gets a first look, however short
            share = min(allowed / (BLOCK * wanted.sum()), 1)
            wanted = np.maximum(wanted * share, 1).astype(np.int64)
        wanted = affordable(wanted, BLOCK, allowed)
        repeats, triples = share_draws(wanted, known.copies(states), self._sizes[states], budget)
        if not (triples := affordable(triples, BLOCK * repeats, allowed)).any():
            return None

        spare, measured = allowed - int(BLOCK * triples @ repeats), list[tuple[int, Draw, int]]()
        for state, count, shots in zip(
            *(a.tolist() for a in (states, triples, repeats)), strict=True
        ):
            if count:
                rows = self._measurements(state, count, shots, spare, budget)
                spare -= sum(each for _, each in rows) - BLOCK * count * shots
                measured += [(state, draw, each) for draw, each in rows]
        if not measured:
            return None
        owners, draws, each = zip(*measured, strict=True)
        settings, axes = zip(*draws, strict=True)
        return self._heralding.widened(LocalPlan(np.array(owners), settings, np.array(each), axes))

    def _needs(self, states: Array) -> Blocks:
        return self._wanted_triples(states, LAST_ROUND)

    def _measurements(
        self, state: int, triples: int, repeats: int, spare: int, budget: Budget
    ) -> Rows:
        """In place of these draws. They may take `spare` shots more."""
        planned, unit = BLOCK * triples * repeats, repeats if budget.equal_shots else 1
        probes: Rows = []
        if self._questions[state].any_phase and not self.conclusions.copies(np.array(state)):
            each = repeats * math.ceil(linear_rounds.probe_shots(self.problem) / repeats)
            each = min(each, repeats * max((planned + spare) // (4 * repeats), 1))
            taken = math.ceil(max(2 * each - spare, 0) / (BLOCK * repeats))
            if taken < triples:
                probes = [(draw, each) for draw in linear_rounds.phase_probes(self._tests[state])]
                triples, spare = triples - taken, spare - 2 * each + BLOCK * repeats * taken
                planned = BLOCK * triples * repeats
        draws, chances = self._whole(state) or ([], np.zeros(0))
        is_small = 0 < len(draws) <= min(_ALWAYS_WHOLE, budget.round_measurements)
        # A draw is one bet however many shots it has, and a precision takes about so many bets.
        if precision := self.conclusions.precision:
            is_small |= 0 < len(draws) <= min(self.goal / precision, budget.round_measurements)
        if is_small or 0 < len(draws) <= BLOCK * triples:
            least = min(int(budget.setting_cost), repeats)
            if (share := self._heralding.expected_share(state)) < 1:
                least = max(least, math.ceil(_LEAST_KEPT / share))
            shots = share_settings(planned, chances, least, unit)
            if is_small and shots.sum() > planned + spare:  # the budget's last shots
                shots = ((planned + spare) * chances).astype(np.int64) // unit * unit
            saves_circuits = budget.setting_cost or budget.equal_shots
            worth = planned * (_WHOLE_SURCHARGE if saves_circuits else _ROUNDING_SURCHARGE)
            most = planned + spare if is_small else min(planned + spare, worth)
            if shots.all() and shots.sum() <= most:
                return probes + list(zip(draws, shots.tolist(), strict=True))
        if is_small and self._pools_variants() and self._sizes[state] == 2:
            return []
        return probes + [(draw, repeats) for draw in self._drawn(state, triples)]

    def _whole(self, state: int) -> tuple[list[Draw], Array] | None:
        key = state, self._phases.get(state)
        if key not in self._wholes:
            test, most = self._tests[state], self._most_measurements
            self._wholes[key] = linear_rounds.whole(test, most, self.problem.symmetrize)
        return self._wholes[key]

    @cached_property
    def _wholes(self) -> dict[tuple[int, float | None], tuple[list[Draw], Array] | None]:
        return {}

    def _drawn(self, state: int, triples: int) -> list[Draw]:
        seed = [self.problem.seed, self.conclusions.rounds, state]
        return linear_rounds.drawn(self._tests[state], seed, triples, self.problem.symmetrize)

    def check_round(self, plan: LocalPlan) -> None:
        if not isinstance(plan, LocalPlan):
            raise ValueError("its counts are not by bit string")
        plan = self._heralding.narrowed(plan)
        for state, probes, rows in linear_rounds.by_state(plan):
            is_first = not self.conclusions.copies(np.array(state))
            if probes and not (is_first and self._questions[state].any_phase):
                raise ValueError(f"state {state} may not learn a phase now")
            own = plan.select(rows)
            if own.variants()[0][1] is None:
                self._check_draws(state, own)
            elif not linear_rounds.are_alike((self._whole(state) or [[]])[0], own):
                raise ValueError(f"state {state} lacks some of its settings, or their reversals")

    def _check_draws(self, state: int, plan: LocalPlan) -> None:
        if self.problem.counting != "timed" and np.ptp(plan.shots):
            raise ValueError(f"the draws of state {state} need equal shots")
        draws = self._drawn(state, -(-len(plan) // BLOCK))
        if [draw.setting for draw in draws] != list(plan.setting):
            raise ValueError(f"the settings of state {state} are not those that the seed draws")
        if not self._are_reversed_alike(state, draws, np.array(plan.axes)):
            raise ValueError(f"the axes of state {state} are not reversed as the seed draws them")

    def _are_reversed_alike(self, state: int, draws: Sequence[Draw], axes: Array) -> bool:
        return bool(np.allclose([draw.axes for draw in draws], axes, 0, 1e-9))


class LinearFidelity(LinearPolicy):
    """The policy `fidelity`, for a batch that has more than pairs, or has heralds."""

    questions = LinearPolicy.questions | {"herald"}

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        """A corrected run decides its calibration's shots itself, and needs the reversals."""
        return (
            replace(problem, calibration_shots=1, symmetrize=True)
            if problem.calibration_shots
            else problem
        )

    @classmethod
    def for_problem(cls, problem: Problem) -> type[Any]:
        return CorrectedFidelity if problem.calibration_shots else cls

    @classmethod
    def caveats(cls, problem: Problem, apparatus: Apparatus) -> list[str]:
        if not problem.calibration_shots:
            return super().caveats(problem, apparatus)
        return [
            "Readout is corrected by a calibration in the same jobs, whose own error is part "
            "of the intervals. Readout errors may be asymmetric and correlated, but must be "
            "steady. " + preparation_assumption(problem.preparation_error)
        ]
