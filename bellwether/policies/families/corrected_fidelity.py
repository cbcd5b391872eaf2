"""The policy `fidelity` for GHZ states under mitigation. Each round holds its own calibration."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import MOST_DEGREES, ScoreSensitivity, StatedErrors
from bellwether.evidence.linear.corrected_ghz import COHERENCE, CONTRAST, POPULATION, CorrectedGhz
from bellwether.evidence.linear.linear_test import Counts, Draw, with_phase
from bellwether.evidence.linear.stabiliser_tests import POPULATION as ALONG_Z
from bellwether.evidence.linear.stabiliser_tests import ghz_test_of
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, UNDETECTED
from bellwether.physics.plans.local import CALIBRATION, LocalPlan
from bellwether.policies.base.levels import Allowance
from bellwether.policies.base.policy import Policy
from bellwether.policies.base.problem import Problem
from bellwether.policies.families import linear_rounds, size_search
from bellwether.policies.planning.budget import Budget
from bellwether.policies.planning.draws import fill_round

_BLOCK = 6  # one draw along Z, three parities, and two of the calibration
_FIRST_SHOTS, _FIRST_SHOTS_A_QUBIT = 1200, 20
_PROBE_SHOTS_A_QUBIT = 16
_MOST_GROWTH, _SPARE, _LAST_SPARE = 8, 1.3, 1.1
_FLIPS = np.append(0, np.geomspace(1e-5, 0.2, 120))  # at which a claim's survival is tried
_FURTHER = np.array([-4, -2, 0, 2, 4, 8, 16, 32, 64])  # the same for a p-value, around the goal


class CorrectedFidelity(Policy[LocalPlan]):
    quantity = "fidelity"
    bounds = (0.0, 1.0)
    test = "fidelity_bet"
    options = frozenset({"mitigation", "symmetrize", "target"})
    questions = frozenset({"min_fidelity", "precision", "axis_error"})
    method = (
        "The fidelity with a GHZ state is the mean of its population and its coherence. We "
        "measured them along Z and by stabilisers drawn at random, with every axis reversed at "
        "random. Calibration circuits in the same jobs gave the chance that the readout flips no "
        "bit, and the factor by which it shrinks a parity. Test martingales bounded all of these "
        "together."
    )

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tests = [ghz_test_of(question) for question in problem.questions]
        self._sizes = np.array([test.size for test in self._tests])
        self._evidence = [CorrectedGhz(test.size) for test in self._tests]
        self._phases: dict[int, float] = {}
        self._spent = np.zeros(problem.size)
        sensitivity = ScoreSensitivity(np.full(problem.size, 1.5), np.full(problem.size, -0.5))
        self.conclusions.allowance = Allowance(problem, sensitivity, 0.5, self._sizes)
        self._lower_ends = np.zeros((problem.size, len(_FLIPS)))
        """For each further chance of a flip in preparing the calibration."""

    def report(self, state: int) -> dict[str, Any]:
        found, fields = self._evidence[state], super().report(state)
        if fields["estimate"]:
            fields["estimate"]["raw_value"] = found.as_measured
        limit = float(self.conclusions.allowance.separable_limit[state])
        draws = int(found.draws[[POPULATION, COHERENCE]].sum())
        return fields | {
            "separable_limit": round(limit, 12),
            "draws": draws,
            "phase": self._phases.get(state),
        }

    def _calibration_rows(self, plan: LocalPlan) -> Array:
        return plan.is_calibration()

    def _take_in(self, plan: LocalPlan, counts: Array) -> Array:
        for state, probes, rows in linear_rounds.by_state(plan):
            test, found, is_turned = self._tests[state], self._evidence[state], False
            if probes:
                self._phases[state] = linear_rounds.learnt_phase([counts[row] for row in probes])
                is_turned = bool(self._phases[state])
            for row in rows:
                self._add_draw(
                    state, Draw(plan.setting[row], plan.axes[row]), counts[row], is_turned
                )
            if is_turned:
                test.frames = with_phase(test.frames, self._phases[state])
            self._spent[state] += plan.shots[rows].sum()
            if found.draws.all():
                self._judge(state)
        self._narrow_search()
        return np.unique(plan.state)

    def _add_draw(self, state: int, draw: Draw, seen: Counts, is_turned: bool) -> None:
        test, found = self._tests[state], self._evidence[state]
        if not (shots := sum(seen.values())):
            raise ValueError("a draw has no shots")
        if draw.setting == CALIBRATION:
            flips = test.unreversed(Draw(ALONG_Z, draw.axes), seen)
            found.add_calibration(dict(zip(flips, seen.values(), strict=True)))
            return
        if is_turned:  # so it was drawn for another phase
            return
        passes = test.outcome_scores(draw.setting, test.unreversed(draw, seen)) == test.highest
        share = float(passes @ np.array([*seen.values()])) / shots
        if draw.setting == ALONG_Z:
            found.add(POPULATION, share, shots)
        else:
            found.add(COHERENCE, 2 * share - 1, shots)

    def _judge(self, state: int) -> None:
        known, found, one = self.conclusions, self._evidence[state], np.array([state])
        flips, levels = self.problem.errors.calibration_flips, known.allowance.undetected_levels()
        ends = found.lower_ends(self.goal, np.minimum(flips + _FLIPS, 0.5))
        # Where nothing is proved, the estimate may be a ratio of two noises.
        known.value[state] = found.value if ends[0] > 0 else np.clip(found.value, 0, 1)
        known.set_interval(one, ends[:1], np.array([found.upper_end(self.goal)]))
        if known.verdict[state] == ENTANGLED:  # a claim stands on its best round
            ends = np.maximum(ends, self._lower_ends[state])
        self._lower_ends[state] = ends
        for level in np.maximum(self.goal + _FURTHER, 0):
            if found.lower_ends(level, np.array([flips]))[0] <= levels.above[state]:
                break
            known.note_evidence(one, np.array([level]))
        known.decide(one[known.lower[one] > levels.above[one]], ENTANGLED)
        known.decide(one[known.upper[one] <= levels.below[one]], UNDETECTED)

    def _survivals(self) -> dict[str, dict[str, Array]]:
        known, stated = self.conclusions, self.problem.errors
        allowance, found = known.allowance, {}
        for claim, level in (
            ("entangled", allowance.separable_limit),
            ("meets", allowance.threshold),
        ):
            borne = np.maximum((self._lower_ends > level[:, None]).sum(axis=1) - 1, 0)
            found[claim] = {"preparation_error": (stated.preparation_error or 0) + _FLIPS[borne]}
            if stated.axis_error is not None:
                found[claim]["axis_error"] = self._degrees_borne(claim, stated.axis_error)
        return found

    def _degrees_borne(self, claim: str, stated: float) -> Array:
        """An axis that is off also flips the calibration's qubits."""
        allowance = self.conclusions.allowance
        degrees = allowance.survivals(claim, self._lower_ends[:, 0])["axis_error"]
        flips = [
            StatedErrors(one, 0).calibration_flips for one in np.minimum(degrees, MOST_DEGREES)
        ]
        places = np.searchsorted(_FLIPS, flips).clip(max=len(_FLIPS) - 1)
        lower = self._lower_ends[range(len(places)), places]
        return np.asarray(np.maximum(allowance.survivals(claim, lower)["axis_error"], stated))

    def _narrow_search(self) -> None:
        """Only sizes between the largest that is proved, and the next that is not, matter."""
        if not self.problem.search:
            return
        verdict = self.conclusions.verdict
        proved = self._sizes[verdict == ENTANGLED].max(initial=0)
        failed = self._sizes[(verdict == UNDETECTED) & (self._sizes > proved)]
        is_outside = (self._sizes < proved) | (self._sizes > failed.min(initial=self._sizes.max()))
        self.conclusions.is_waived = is_outside & (verdict == UNDECIDED)

    def _next_round(self, budget: Budget) -> LocalPlan | None:
        if not len(states := self.open_states()):
            return None
        known = self.conclusions
        allowed = min(budget.max_shots - known.shots, budget.round_shots)
        is_begun = not np.isnan(known.value).all()
        if self.problem.search and is_begun and known.in_doubt()[states].any():
            wanted = self._closing_in(states, budget)
        else:
            if self.problem.search:
                states = states[size_search.first_sizes(self._sizes[states])]
            wanted = {state: self._wanted(state, budget) for state in states.tolist()}
        scale = min(allowed / max(sum(wanted.values()), 1), 1)
        return self._planned(
            {state: scale * shots for state, shots in wanted.items()}, budget, allowed
        )

    def _wanted(self, state: int, budget: Budget) -> float:
        """Intervals narrow with the root of the shots."""
        known, spent = self.conclusions, self._spent[state]
        if np.isnan(value := known.value[state]):
            first = _FIRST_SHOTS + _FIRST_SHOTS_A_QUBIT * self._sizes[state]
            return float(max(first, budget.round_cost / len(self._sizes)))
        width, rooms = known.upper[state] - known.lower[state], []
        for is_open, levels in (
            (known.verdict[state] == UNDECIDED, known.allowance.undetected_levels()),
            (known.threshold_is_open()[state], known.allowance.threshold_levels()),
        ):
            rooms += [max(value - levels.above[state], levels.below[state] - value)] * bool(is_open)
        rooms += [known.precision or 1]
        growth = _SPARE * (width / 2 / max(min(rooms), 1e-6)) ** 2 - 1
        is_last = known.rounds + 1 >= budget.max_rounds
        return float(spent * (max(growth, 1) if is_last else np.clip(growth, 0.5, _MOST_GROWTH)))

    def _closing_in(self, states: Array, budget: Budget) -> dict[int, float]:
        """The largest size that the rounds left should prove. Until one is near, a safe one."""
        known, rounds_left = self.conclusions, budget.max_rounds - self.conclusions.rounds
        shots = (budget.max_shots - known.shots) / min(rounds_left, 4)
        width = known.upper - known.lower
        expected = size_search.expected_fidelities(self._sizes, known.value, width)
        measured = np.flatnonzero(~np.isnan(known.value))
        measured = measured[self._sizes[measured].argsort()]
        contrasts = [max(self._evidence[state].means[CONTRAST], 0.05) for state in measured]
        contrast = np.exp(np.interp(self._sizes, self._sizes[measured], np.log(contrasts)))
        draws = _BLOCK * np.array(
            [fill_round(shots, _BLOCK, size, budget)[0] for size in self._sizes]
        )
        rounds = (1 if known.rounds == 1 else min(rounds_left, 2)) + self._spent / shots
        reach = _reach(self.goal, contrast, rounds * shots, rounds * draws)
        # The forecast is set right by the intervals that have had many shots.
        if len(seen := np.flatnonzero((self._spent > shots / 2) & (known.lower > 0))):
            seen = seen[self._sizes[seen].argsort()]
            blocks = np.array([self._evidence[state].draws[POPULATION] for state in seen])
            forecast = _reach(self.goal, contrast[seen], self._spent[seen], _BLOCK * blocks)
            ratios = (known.value - known.lower)[seen] / forecast
            reach *= np.interp(self._sizes, self._sizes[seen], ratios)
        reach *= _LAST_SPARE if rounds_left <= 2 else 1
        margin = (expected - reach - known.allowance.separable_limit)[states]
        hopeful = states[margin > 0]
        chosen = hopeful[self._sizes[hopeful].argmax()] if len(hopeful) else states[margin.argmax()]
        return {int(chosen): shots}

    def _planned(self, wanted: dict[int, float], budget: Budget, allowed: int) -> LocalPlan | None:
        total, shapes = sum(wanted.values()), {}
        for state, shots in wanted.items():
            shapes[state] = fill_round(shots, _BLOCK, self._sizes[state], budget, shots / total)
        unit = max(repeats for _, repeats in shapes.values())
        rows: list[tuple[int, Draw, int]] = []
        for state, (blocks, repeats) in shapes.items():
            if budget.equal_shots:
                blocks, repeats = max(blocks * repeats // unit, 1), unit
            probes = self._probes(state, repeats, blocks)
            blocks = min(
                blocks, (allowed - sum(shots for _, shots in probes)) // (_BLOCK * repeats)
            )
            if blocks > 0:
                own = [*probes, *((draw, repeats) for draw in self._drawn(state, blocks))]
                rows += [(state, draw, shots) for draw, shots in own]
                allowed -= sum(shots for _, shots in own)
        if not rows:
            return None
        owners, draws, each = zip(*rows, strict=True)
        settings, axes = zip(*draws, strict=True)
        return LocalPlan(np.array(owners), settings, np.array(each), axes)

    def _probes(self, state: int, repeats: int, blocks: int) -> list[tuple[Draw, int]]:
        if not self.problem.questions[state].any_phase or self._spent[state]:
            return []
        wanted = linear_rounds.probe_shots(self.problem) + _PROBE_SHOTS_A_QUBIT * self._sizes[state]
        shots = repeats * min(int(np.ceil(wanted / repeats)), max(blocks // 2, 1))
        return [(draw, shots) for draw in linear_rounds.phase_probes(self._tests[state])]

    def _drawn(self, state: int, blocks: int) -> list[Draw]:
        seed = [self.problem.seed, self.conclusions.rounds, state]
        drawn = linear_rounds.drawn(self._tests[state], seed, 3 * blocks, symmetrize=True)
        return [
            draw
            for first in range(0, len(drawn), 9)
            for draw in _block_of(drawn[first : first + 9])
        ]

    def check_round(self, plan: LocalPlan) -> None:
        if not isinstance(plan, LocalPlan):
            raise ValueError("its counts are not by bit string")
        for state, probes, rows in linear_rounds.by_state(plan):
            if probes and (self._spent[state] or not self.problem.questions[state].any_phase):
                raise ValueError(f"state {state} may not learn a phase now")
            own = plan.select(rows)
            if np.ptp(own.shots) or not linear_rounds.are_alike(
                self._drawn(state, len(rows) // _BLOCK), own
            ):
                raise ValueError(f"the settings of state {state} are not those that the seed draws")


def _block_of(drawn: Sequence[Draw]) -> list[Draw]:
    """From three of the usual blocks, each of Z and two parities. Two of its Z calibrate."""
    first, second = (Draw(CALIBRATION, drawn[place].axes) for place in (3, 6))
    return [drawn[0], drawn[1], first, drawn[2], second, drawn[4]]


def _reach(goal: float, contrast: Array, shots: Array, draws: Array) -> Array:
    """About how far the lower end lies below a fidelity near 1/2. Few draws limit it too."""
    level = goal + 5
    return np.asarray(
        0.88 * np.sqrt(2 * level / shots) / contrast + 1.5 * level / draws / contrast**0.5 + 0.005
    )
