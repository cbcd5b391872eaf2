"""A policy's running state: what the rounds so far have spent, and what they show."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import Sensitivity
from bellwether.evidence.verdicts import ENTANGLED, UNDECIDED, VERDICTS
from bellwether.physics.plans import Plan
from bellwether.policies.base.levels import Allowance
from bellwether.policies.base.problem import Problem

OPEN, MET, MISSED = range(3)
_MEETS = (None, True, False)
_LEAST_P_VALUE = 1e-300  # less would be rounded to 0
_OVERCORRECTED = (
    "the corrected estimate is more than any state has, so the calibration takes errors of "
    "preparation for errors of readout. Say how large those may be (option preparation_error)"
)


class Conclusions:
    """Arrays go by state. A claim, once made, is never taken back."""

    def __init__(self, problem: Problem, bounds: tuple[float, float]) -> None:
        size = problem.size
        self._problem, self._bounds = problem, bounds
        self.rounds = self.shots = self.calibration_shots = 0
        self.verdict = np.full(size, UNDECIDED)
        self.decided_in = np.zeros(size, dtype=int)
        self.meets = np.full(size, OPEN)
        self.value = np.full(size, np.nan)
        self.lower, self.upper = np.full(size, bounds[0]), np.full(size, bounds[1])
        self.evidence = np.zeros(size)
        """Against separability: minus the log of the least p-value so far."""
        self.precision = problem.precision
        """A resume may change it. It bears on the planning alone."""
        self.withheld: dict[int, str] = {}
        """States that get no more shots and no further claim, each with the reason."""
        self.allowance = Allowance(problem, Sensitivity(np.full(size, np.ptp(bounds))))
        self.survivals: dict[str, dict[str, Array]] = {}
        """By claim and by error: how much of it each state's lower end would bear."""
        self.is_void = False
        """Whether the apparatus has done what takes the guarantee away."""
        self.is_waived = np.zeros(size, dtype=bool)
        """States that a search has no more need of."""
        self._copies = np.zeros(size, dtype=np.int64)
        # An end that has proved a claim is not given up when measuring goes on.
        self._proved_above, self._proved_below = self.lower.copy(), self.upper.copy()

    def count_round(self, plan: Plan, *, is_calibration: Array | bool) -> None:
        """`is_calibration` is of the whole round, or of each measurement."""
        self.rounds += 1
        self.shots += int(plan.shots.sum())
        calibration = plan.shots * is_calibration
        self.calibration_shots += int(calibration.sum())
        np.add.at(self._copies, plan.state, plan.shots - calibration)

    def share_copies(self) -> None:
        """Where every shot measures all states."""
        self._copies[:] = self.shots

    def set_interval(self, states: Array, lower: Array, upper: Array) -> None:
        """An error that took the estimate above the top by some amount is at least that large."""
        (least, most), excess = self._bounds, self._excess(states)
        ceiling = np.where(excess > 0, most - excess, np.inf)
        self.withheld |= dict.fromkeys(states[lower > ceiling].tolist(), _OVERCORRECTED)
        self.lower[states] = np.clip(np.minimum(lower, ceiling), self._proved_above[states], most)
        self.upper[states] = np.clip(upper, least, self._proved_below[states])

    def note_evidence(self, states: Array, evidence: Array) -> None:
        evidence = np.where(self.is_trusted(states), evidence, 0)
        self.evidence[states] = np.maximum(self.evidence[states], evidence)

    def decide(self, states: Array, verdict: int) -> None:
        states = states[(self.verdict[states] == UNDECIDED) & self.is_trusted(states)]
        self.verdict[states] = verdict
        self.decided_in[states] = self.rounds
        self._keep_end(states, lower=verdict == ENTANGLED)

    def answer_threshold(self, states: Array) -> None:
        is_measured = self._copies[states] > 0
        states = states[self.threshold_is_open()[states] & is_measured & self.is_trusted(states)]
        levels = self.allowance.threshold_levels().of(states)
        met = self.lower[states] > levels.above
        missed = states[~met & (self.upper[states] <= levels.below)]
        self.meets[states[met]], self.meets[missed] = MET, MISSED
        self._keep_end(states[met], lower=True)
        self._keep_end(missed, lower=False)

    def hold_to(self, reports: Sequence[dict[str, Any]]) -> None:
        """Stored verdicts stand, even where a replay on other libraries rounds differently."""
        self.verdict[:] = [VERDICTS.index(report["verdict"]) for report in reports]
        self.decided_in[:] = [(report["decided_by"] or {"round": 0})["round"] for report in reports]
        self.meets[:] = [_MEETS.index(report.get("meets")) for report in reports]

    def copies(self, states: Array) -> Array:
        """Copies consumed of each state; calibration consumes none."""
        return np.asarray(self._copies[states])

    def is_trusted(self, states: Array) -> Array:
        return ~np.isin(states, list(self.withheld))

    def threshold_is_open(self) -> Array:
        return np.asarray((self.meets == OPEN) & (self._problem.bar is not None))

    def too_wide(self) -> Array:
        if self.precision is None:
            return np.zeros(self._problem.size, dtype=bool)
        return np.asarray((self.upper - self.lower > 2 * self.precision) | (self._copies == 0))

    def in_doubt(self) -> Array:
        """For each state, whether anything that was asked of it is still open."""
        is_open = (self.verdict == UNDECIDED) | self.threshold_is_open() | self.too_wide()
        return np.asarray(is_open & ~self.is_waived)

    def claims(self) -> dict[str, Array]:
        """For each claim that rests on a lower end, the states that have it."""
        return {"entangled": self.verdict == ENTANGLED, "meets": self.meets == MET}

    def could_be_selected(self, lost_share: float) -> bool:
        """Whether dropping this share of the shots, by their outcomes, could explain a result.

        It moves a probability by at most that share. Less than the tolerance is of no interest.
        """
        allowance, tolerance = self.allowance, self._problem.tolerance
        shift = lost_share * np.maximum(allowance.rising.span, allowance.falling.span)
        threshold, limit = allowance.threshold_levels(), allowance.separable_limit
        margins = (
            (self.verdict == ENTANGLED, self.lower - limit),
            (~np.isin(self.verdict, (ENTANGLED, UNDECIDED)), limit + tolerance - self.upper),
            (self.meets == MET, self.lower - threshold.above),
            (self.meets == MISSED, threshold.below - self.upper),
            (self._copies > 0, tolerance),
        )
        return bool(lost_share) and any((holds & (shift > room)).any() for holds, room in margins)

    def still_wanted(self) -> int | None:
        """Under `stop_after`: states that are entangled or, with a threshold, that meet it."""
        if self._problem.stop_after is None:
            return None
        found = self.claims()["entangled" if self._problem.bar is None else "meets"]
        return max(self._problem.stop_after - int(found.sum()), 0)

    def found_enough(self) -> bool:
        return self.still_wanted() == 0

    def tally(self) -> dict[str, int]:
        return dict(zip(VERDICTS, np.bincount(self.verdict, minlength=4).tolist(), strict=True))

    def report(
        self, state: int, quantity: str, test: str, confidence: float | None
    ) -> dict[str, Any]:
        """The state's fields in the API."""
        is_unjudged = np.isnan(self.value[state])
        has_evidence = self._copies[state] and not is_unjudged
        holds = {"entangled": self.verdict[state] == ENTANGLED, "meets": self.meets[state] == MET}
        survives = {
            claim: {error: float(most[state]) for error, most in errors.items()}
            for claim, errors in self.survivals.items()
            if errors and holds[claim]
        }
        decision = {"test": test, "round": int(self.decided_in[state]), "witness": None}
        p_value = max(math.exp(-self.evidence[state]), _LEAST_P_VALUE)
        return {
            "verdict": VERDICTS[self.verdict[state]],
            "meets": _MEETS[self.meets[state]],
            "p_value": p_value if has_evidence else None,
            "shots": int(self._copies[state]),
            "estimate": self._estimate(state, quantity, confidence) if has_evidence else None,
            "decided_by": decision if self.verdict[state] else None,
            "survives": survives or None,
            "withheld": self.withheld.get(state),
        }

    def _estimate(self, state: int, quantity: str, confidence: float | None) -> dict[str, Any]:
        lower, upper = sorted((float(self.lower[state]), float(self.upper[state])))
        value = float(self.value[state])
        return {
            "quantity": quantity,
            "value": value if self._excess(state) else min(max(value, lower), upper),
            "lower": lower,
            "upper": upper,
            "confidence": confidence,
            "raw_value": None,
            "witness": None,
        }

    def _excess(self, states: Array | int) -> Array:
        """By how much a corrected estimate is above the most that any state has."""
        is_corrected = self._problem.preparation_error is not None
        return np.asarray(np.maximum(self.value[states] - self._bounds[1], 0) * is_corrected)

    def _keep_end(self, states: Array, *, lower: bool) -> None:
        if lower:
            self._proved_above[states] = self.lower[states]
        else:
            self._proved_below[states] = self.upper[states]
