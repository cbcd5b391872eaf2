"""One graph state on a whole device, and a test of each of its edges from the same shots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import rustworkx

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.evidence.apparatus.errors import ScoreSensitivity
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.score_tallies import ScoreTallies
from bellwether.evidence.linear.linear_test import Counts
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.levels import Allowance
from bellwether.policies.base.problem import Apparatus, Problem, StateTraits
from bellwether.policies.families.mean_questions import MeanQuestions
from bellwether.policies.planning.budget import Budget
from bellwether.policies.planning.draws import fill_round

_SEPARABLE_LIMIT, _STEPS = 1.0, 128
_FIRST_SHOTS, _FIRST_BLOCKS = 2000, 64
_X, _Z = np.eye(3)[[0, 2]]


class GraphState(MeanQuestions[LocalPlan]):
    """Neighbours differ in colour. A colour's setting has X on it, and Z on all other qubits."""

    quantity = "stabiliser sum"
    bounds = (-2.0, 2.0)
    test = "stabiliser_bet"
    options = frozenset({"symmetrize"})
    questions = frozenset({"precision", "axis_error"})
    takes_any_totals = False
    method = (
        "One graph state was prepared on all the couplers. Each coupler had a stabiliser witness: "
        "its two qubits' stabilisers add up to at most 1 in any state that is separable across a "
        "cut between them. One setting for each colour of the graph read all stabilisers, and a "
        "test martingale bounded each coupler's sum."
    )

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        return 9 if all(getattr(state, "kind", "") == "edge" for state in states) else -9

    @classmethod
    def check(cls, state: StateTraits) -> None:
        if getattr(state, "kind", "") != "edge":
            raise InputError("the policy graph takes only states of the kind 'edge'")

    @classmethod
    def caveats(cls, problem: Problem, apparatus: Apparatus) -> list[str]:
        """Random reversals make any readout harmless here, correlated or not."""
        is_exposed = apparatus.noisy and not problem.symmetrize
        return [apparatus.local_readout_caveat(problem.symmetrize)] * is_exposed

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if len(problem.edges) != problem.size:
            raise ValueError("the first edge must hold the graph of all of them")
        self._edges = np.array(problem.edges)
        graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
        graph.extend_from_edge_list([(first, second) for first, second in problem.edges])
        self._supports = (rustworkx.adjacency_matrix(graph) > 0) | np.eye(len(graph), dtype=bool)
        self._colours = _colours(self._supports)
        self._settings = [f"colour {colour + 1}" for colour in range(self._colours.max() + 1)]
        ranges = np.tile(self.bounds, (problem.size, 1))
        self._tallies, self._draws = ScoreTallies(ranges, _STEPS), 0
        sensitivity = ScoreSensitivity(np.ptp(ranges, axis=1), ranges[:, 0])
        turned = self._supports[self._edges].any(axis=1).sum(axis=1)
        self.conclusions.allowance = Allowance(
            problem, sensitivity, _SEPARABLE_LIMIT, turned, top=2
        )

    def report(self, state: int) -> dict[str, Any]:
        return super().report(state) | {"draws": self._draws}

    def _bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        return self._tallies.bets(states)

    def _take_in(self, plan: LocalPlan, counts: Array) -> Array:
        """Shots that share their reversals are not independent, so each block is one bet."""
        means = np.array([self._stabilisers(*row) for row in zip(plan.axes, counts, strict=True)])
        means = means.reshape(-1, len(self._settings), len(self._colours))
        own = means[:, self._colours, range(len(self._colours))]
        for state, sums in enumerate(own[:, self._edges].sum(axis=2).T):
            self._tallies.add(state, sums, np.ones(len(sums)), int(plan.shots.min()))
        self._draws += len(plan)
        self.conclusions.share_copies()
        states = np.arange(self.problem.size)
        self.conclusions.value[:] = self._tallies.means(states)
        self._judge(states)
        return states

    def _stabilisers(self, axes: Array, seen: Counts) -> Array:
        """Each qubit's mean parity with its neighbours. It means something for one colour."""
        if not seen:
            raise ValueError("a draw has no shots")
        digits = np.frombuffer("".join(seen).encode(), np.uint8).reshape(len(seen), -1)
        bits = (digits == ord("1")) ^ (axes.sum(axis=1) < 0)
        parities = 1 - 2 * (bits.astype(np.float32) @ self._supports % 2)
        return np.asarray(np.average(parities.astype(float), axis=0, weights=[*seen.values()]))

    def _next_round(self, budget: Budget) -> LocalPlan | None:
        known, block = self.conclusions, len(self._settings)
        left = budget.max_shots - known.shots
        if (
            not len(self.open_states())
            or self.set_aside[0]
            or min(left, budget.round_shots) < block
        ):
            return None
        is_last = known.rounds + 1 >= budget.max_rounds
        first = max(_FIRST_SHOTS, _FIRST_BLOCKS * block * budget.setting_cost)
        wanted = left if is_last else min(max(known.shots, first), left / 2 + block)
        blocks, repeats = fill_round(
            min(wanted, left, budget.round_shots), block, len(self._colours), budget
        )
        return self._drawn(blocks, repeats)

    def _drawn(self, blocks: int, repeats: int) -> LocalPlan:
        rng, rows = (
            np.random.default_rng([self.problem.seed, self.conclusions.rounds]),
            blocks * len(self._settings),
        )
        is_x = self._colours == (np.arange(rows) % len(self._settings))[:, None]
        is_reversed = self.problem.symmetrize & (rng.random(is_x.shape) < 0.5)
        axes = np.where(is_x[..., None], _X, _Z) * np.where(is_reversed, -1, 1)[..., None] + 0.0
        return LocalPlan(
            np.zeros(rows, int), self._settings * blocks, np.full(rows, repeats), [*axes]
        )

    def check_round(self, plan: LocalPlan) -> None:
        if not isinstance(plan, LocalPlan):
            raise ValueError("its counts are not by bit string")
        if (
            plan.to_json()
            != self._drawn(max(len(plan) // len(self._settings), 1), plan.shots[0]).to_json()
        ):
            raise ValueError("its settings are not those that the seed draws")


def _colours(supports: Array) -> Array:
    """Greedily, outward from each qubit in turn, so that two colours do wherever they can.

    A library's colouring might change between releases, and stored rounds depend on this one.
    """
    colours = np.full(len(supports), -1)
    for start in range(len(supports)):
        queue = [start]
        for qubit in queue:  # it grows
            if colours[qubit] < 0:
                colours[qubit] = min({*range(len(supports))} - {*colours[supports[qubit]].tolist()})
                queue += np.flatnonzero(supports[qubit] & (colours < 0)).tolist()
    return colours
