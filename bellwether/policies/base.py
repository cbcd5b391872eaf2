"""What a policy says of itself, and what all of them keep: verdicts, intervals and budgets."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from bellwether.arrays import Array
from bellwether.errors import ConflictError
from bellwether.evidence.apparatus_errors import Sensitivity
from bellwether.evidence.verdicts import (
    ENTANGLED,
    SEPARABLE,
    UNDECIDED,
    UNDETECTED,
    VERDICTS,
    Verdict,
)
from bellwether.physics.plans import Plan
from bellwether.policies.levels import Allowance
from bellwether.policies.problem import Apparatus, Budget, FixedCost, Problem, StateTraits

__all__ = ["ENTANGLED", "SEPARABLE", "UNDECIDED", "UNDETECTED", "VERDICTS", "Policy", "Verdict"]

PlanT = TypeVar("PlanT", bound=Plan)
_MEETS = (None, True, False)
OPEN, MET, MISSED = range(3)
_TYPICAL_SETTINGS = 12  # of a state in a round
_DEAREST_ROUND = 1 / 4  # of the shots left, so that a tight budget still lasts a few rounds
_LAST_ROUND_COST, _COST_A_ROUND_EARLIER = 1e6, 0.2  # the last round is worth nearly any shots
_HOPEFULS = 2  # for each state still wanted
_NEGLECT = 4  # a state gets shots again once it is this far, times the states, behind the leader
_LEAST_P_VALUE = 1e-300  # less would be rounded to 0


class Policy(ABC, Generic[PlanT]):
    """Counts in, decisions out. Folding the same rounds always gives the same policy.

    A detection is rebuilt by folding its stored rounds again. So a change that could move a
    verdict goes into a new class with the next `rules`, which names the old one in `supersedes`.
    """

    rules: ClassVar[int] = 1
    supersedes: ClassVar["type[Policy[Any]] | None"] = None
    options: ClassVar[frozenset[str]] = frozenset()
    """Which of `problem.OPTIONAL` it uses. Giving it another earns a note."""
    questions: ClassVar[frozenset[str]] = frozenset()
    """Which of `problem.QUESTIONS` and "axis_error" it takes. Giving it another is an error."""
    takes_any_totals: ClassVar[bool] = False
    """Whether its proof holds for timed counting, where other shots come than it asked for."""
    method: ClassVar[str] = ""
    """What it measures and how it judges, as sentences for a paper."""
    quantity: ClassVar[str]
    """What `value`, `lower` and `upper` estimate."""
    bounds: ClassVar[tuple[float, float]]
    test: ClassVar[str]
    """What `decided_by` calls its test."""

    @classmethod
    def under_rules(cls, rules: int) -> "type[Policy[Any]]":
        if rules == cls.rules:
            return cls
        if rules > cls.rules or cls.supersedes is None:
            raise ConflictError(f"rules {rules} are from a newer Bellwether; upgrade this one")
        return cls.supersedes.under_rules(rules)

    @classmethod
    def methods(cls, settings: Collection[str], largest: int) -> str:
        """`method`, for a run that took just these settings, on up to `largest` qubits."""
        return cls.method

    @classmethod
    def for_states(cls, states: Sequence[StateTraits]) -> "type[Policy[Any]]":
        """The class that judges this batch under this policy's name."""
        return cls

    @classmethod
    def check(cls, state: StateTraits) -> None:
        """Raise InputError for a state that this policy cannot judge."""
        return None

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        """`auto` takes the policy that gives the highest number."""
        return 0

    @classmethod
    def symmetrizes_by_default(cls, apparatus: Apparatus) -> bool:
        return apparatus.noisy

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        """The options as this policy will run them. Raises InputError for those that it cannot."""
        return problem

    @classmethod
    def fixed_cost(cls, problem: Problem) -> FixedCost | None:
        """For a policy that does not adapt: the copies that it takes in all."""
        return None

    @classmethod
    def copies_to_clear(cls, problem: Problem, goal: float) -> float:
        """Roughly what a separable state on the boundary takes, at a tolerance above 0."""
        return 0

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        """Roughly what a typical state takes to reach this precision."""
        return 0

    @classmethod
    def caveats(cls, problem: Problem, apparatus: Apparatus) -> list[str]:
        """What a reader of the verdicts must know, whatever the counts will be."""
        return []

    @classmethod
    def counting_caveats(cls, problem: Problem) -> list[str]:
        """The same, for timed counting."""
        if problem.counting != "timed":
            return []
        if not problem.symmetrize:
            return ["Counting is timed. The guarantee assumes detectors of equal efficiency."]
        return [
            "Counting is timed. Uneven detectors cancel, if the variants of a setting are counted "
            "for equal times and the source's brightness holds steady over them."
        ]

    @classmethod
    def why_unguaranteed(cls, problem: Problem) -> str | None:
        return None

    def __init__(self, problem: Problem, delta_share: float = 1.0) -> None:
        size = problem.size
        self.problem = problem
        self.shots = 0
        self.calibration_shots = 0
        self.rounds = 0
        self.verdict = np.full(size, UNDECIDED)
        self.decided_in = np.zeros(size, dtype=int)
        self.value = np.full(size, np.nan)
        self.lower = np.full(size, self.bounds[0])
        self.upper = np.full(size, self.bounds[1])
        self.meets = np.full(size, OPEN)
        self.evidence = np.zeros(size)
        """Against separability: minus the log of the least p-value so far."""
        self.error_rate = delta_share * problem.delta / (size * problem.sides)
        """The chance that one end of one state's interval ever fails."""
        self.goal = -float(np.log(self.error_rate))
        self.precision = problem.precision
        """A resume may change it. It bears on the planning alone."""
        self.set_aside = np.zeros(size, dtype=bool)
        """States that cannot be measured for now. It bears on the planning alone."""
        self.withheld: dict[int, str] = {}
        """States that get no more shots and no further claim, each with the reason."""
        self.allowance = Allowance(problem, Sensitivity(np.full(size, np.ptp(self.bounds))))
        self.survivals: dict[str, dict[str, Array]] = {}
        """By claim and by error: how much of it each state's lower end would bear."""
        self._copies = np.zeros(size, dtype=np.int64)
        # An end that has proved a claim is not given up when measuring goes on.
        self._proved_above, self._proved_below = self.lower.copy(), self.upper.copy()

    @abstractmethod
    def _take_in(self, plan: PlanT, counts: Array) -> Array:
        """Update evidence, estimates and verdicts. Returns the states whose estimates changed."""

    @abstractmethod
    def _next_round(self, budget: Budget) -> PlanT | None:
        """At most `budget.max_shots - self.shots` shots, or None if no more would help."""

    def notes(self) -> list[str]:
        """What a reader of the verdicts must know, given the counts so far."""
        return []

    def check_round(self, plan: PlanT) -> None:
        """Raise ValueError for a next round that the policy could not have chosen."""
        return None

    def fold(self, plan: PlanT, counts: Array) -> Array:
        """Take in one round's raw counts. Returns the states whose reports changed."""
        self.rounds += 1
        self.shots += int(plan.shots.sum())
        if self._is_calibration(plan):
            self.calibration_shots += int(plan.shots.sum())
        else:
            np.add.at(self._copies, plan.state, plan.shots)
        changed = self._take_in(plan, counts)
        if self.problem.bar is not None:
            self._hold_against(changed[self._copies[changed] > 0])
        self.survivals = self._survivals()
        return np.union1d(changed, np.flatnonzero(self.decided_in == self.rounds))

    def plan(self, budget: Budget) -> PlanT | None:
        """The next round, or None when the detection is over."""
        return self._next_round(budget) if self.may_go_on(budget) else None

    def may_go_on(self, budget: Budget) -> bool:
        spent = self.rounds >= budget.max_rounds or self.shots >= budget.max_shots
        return not (spent or self.found_enough()) and bool(self.in_doubt().any())

    def hold_to(self, reports: Sequence[dict[str, Any]]) -> None:
        """Stored verdicts stand, even where a replay on other libraries rounds differently."""
        self.verdict[:] = [VERDICTS.index(report["verdict"]) for report in reports]
        self.decided_in[:] = [(report["decided_by"] or {"round": 0})["round"] for report in reports]
        self.meets[:] = [_MEETS.index(report.get("meets")) for report in reports]

    def in_doubt(self) -> Array:
        """For each state, whether anything that was asked of it is still open."""
        return np.asarray((self.verdict == UNDECIDED) | self._bar_is_open() | self._too_wide())

    def open_states(self) -> Array:
        is_open = self.in_doubt() & ~self.set_aside & ~self.out_of_reach()
        is_open[list(self.withheld)] = False
        return np.flatnonzero(is_open)

    def out_of_reach(self) -> Array:
        """For each state, whether it is in doubt only where `axis_error` leaves no answer."""
        if not self.problem.axis_error:
            return np.zeros(self.problem.size, dtype=bool)
        levels, value = self.allowance.threshold_levels(), np.maximum(self.value, self.bounds[0])
        hope = (self.verdict == UNDECIDED) & ~self._verdict_out_of_reach()
        hope |= self._bar_is_open() & ~levels.out_of_reach(value, self.upper)
        return np.asarray(self.in_doubt() & ~(hope | self._too_wide()))

    def claims(self) -> dict[str, Array]:
        """For each claim that rests on a lower end, the states that have it."""
        return {"entangled": self.verdict == ENTANGLED, "meets": self.meets == MET}

    def found_enough(self) -> bool:
        return self.problem.stop_after is not None and self._found() >= self.problem.stop_after

    def tally(self) -> dict[str, int]:
        return dict(zip(VERDICTS, np.bincount(self.verdict, minlength=4).tolist(), strict=True))

    def copies(self, states: Array) -> Array:
        """Copies consumed of each state; calibration consumes none."""
        return np.asarray(self._copies[states])

    def report(self, state: int) -> dict[str, Any]:
        """The state's fields in the API."""
        has_evidence = self._copies[state] and not (
            state in self.withheld and np.isnan(self.value[state])
        )
        holds = {"entangled": self.verdict[state] == ENTANGLED, "meets": self.meets[state] == MET}
        survives = {
            claim: {error: float(most[state]) for error, most in errors.items()}
            for claim, errors in self.survivals.items()
            if errors and holds[claim]
        }
        return {
            "verdict": VERDICTS[self.verdict[state]],
            "meets": _MEETS[self.meets[state]],
            "p_value": self._p_value(state) if has_evidence else None,
            "shots": int(self._copies[state]),
            "estimate": self._estimate(state) if has_evidence else None,
            "decided_by": self._decision(state) if self.verdict[state] else None,
            "survives": survives or None,
            "withheld": self.withheld.get(state),
        }

    def _survivals(self) -> dict[str, dict[str, Array]]:
        return {claim: self.allowance.survivals(claim, self.lower) for claim in self.claims()}

    def _verdict_out_of_reach(self) -> Array:
        return np.zeros(self.problem.size, dtype=bool)

    def _is_calibration(self, plan: PlanT) -> bool:
        return False

    def _found(self) -> int:
        """With a bar, `stop_after` asks for states that meet it."""
        found = self.verdict == ENTANGLED if self.problem.bar is None else self.meets == MET
        return int(found.sum())

    def _bar_is_open(self) -> Array:
        return np.asarray((self.meets == OPEN) & (self.problem.bar is not None))

    def _too_wide(self) -> Array:
        if self.precision is None:
            return np.zeros(self.problem.size, dtype=bool)
        return np.asarray((self.upper - self.lower > 2 * self.precision) | (self._copies == 0))

    def _p_value(self, state: int) -> float:
        return max(math.exp(-self.evidence[state]), _LEAST_P_VALUE)

    def _estimate(self, state: int) -> dict[str, Any]:
        lower, upper = sorted((float(self.lower[state]), float(self.upper[state])))
        return {
            "quantity": self.quantity,
            "value": min(max(float(self.value[state]), lower), upper),
            "lower": lower,
            "upper": upper,
            "confidence": None if self.why_unguaranteed(self.problem) else self.problem.confidence,
            "raw_value": None,
            "witness": None,
        }

    def _decision(self, state: int) -> dict[str, Any]:
        return {"test": self.test, "round": int(self.decided_in[state]), "witness": None}

    def _decide(self, states: Array, verdict: int) -> None:
        states = self._trusted(states[self.verdict[states] == UNDECIDED])
        self.verdict[states] = verdict
        self.decided_in[states] = self.rounds
        self._keep_end(states, lower=verdict == ENTANGLED)

    def _hold_against(self, states: Array) -> None:
        states = self._trusted(states[self.meets[states] == OPEN])
        levels = self.allowance.threshold_levels().of(states)
        met = self.lower[states] > levels.above
        missed = states[~met & (self.upper[states] <= levels.below)]
        self.meets[states[met]], self.meets[missed] = MET, MISSED
        self._keep_end(states[met], lower=True)
        self._keep_end(missed, lower=False)

    def _trusted(self, states: Array) -> Array:
        return np.asarray(states[~np.isin(states, list(self.withheld))])

    def _keep_end(self, states: Array, *, lower: bool) -> None:
        if lower:
            self._proved_above[states] = self.lower[states]
        else:
            self._proved_below[states] = self.upper[states]

    def _set_interval(self, states: Array, lower: Array, upper: Array) -> None:
        self.lower[states] = np.clip(lower, self._proved_above[states], self.bounds[1])
        self.upper[states] = np.clip(upper, self.bounds[0], self._proved_below[states])

    def _note_evidence(self, states: Array, evidence: Array) -> None:
        evidence = np.where(np.isin(states, list(self.withheld)), 0, evidence)
        self.evidence[states] = np.maximum(self.evidence[states], evidence)

    def _round_cost(self, budget: Budget) -> float:
        """A tight shot budget makes shots dear; the last few rounds make rounds dear."""
        shots_left, rounds_left = budget.max_shots - self.shots, budget.max_rounds - self.rounds
        turning = budget.setting_cost * _TYPICAL_SETTINGS * len(self.open_states())
        return max(
            min(max(budget.round_cost, turning), _DEAREST_ROUND * shots_left),
            min(shots_left, _LAST_ROUND_COST) * _COST_A_ROUND_EARLIER ** (rounds_left - 1),
        )

    def _most_hopeful(self, states: Array, hope: Array) -> Array:
        """Under `stop_after`, the few states most likely to be the ones wanted."""
        if self.problem.stop_after is None or not (copies := self.copies(states)).all():
            return states
        missing = self.problem.stop_after - self._found()
        chosen = np.argsort(np.argsort(-hope, kind="stable")) < _HOPEFULS * missing
        # An unlucky start must not sideline a state for ever behind some on the boundary.
        return np.asarray(states[chosen | (_NEGLECT * len(states) * copies < copies.max())])
