"""The rounds of a linear test: which measurements one state gets.

A state's settings are either *drawn*, and each draw is one bet, or measured *whole*: all of them,
in all their reversals, with a bet on each shot. The latter's names end in the reversal, as XYY/5.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import Draw, LinearTest
from bellwether.physics.pauli_tables import parity_sum
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.problem import Problem

PHASE_PROBES = ("phase X", "phase Y")
"""X on every qubit, and the same with Y on the first. They choose a phase, and prove nothing."""
_PROBE_SCORE = 3.3  # standard errors, from which a phase counts as other than 0
_VERDICT_LOSS = 0.025  # of fidelity
_MOST_PROBE_SHOTS = 5000


def drawn(test: LinearTest, seed: Sequence[int], triples: int, symmetrize: bool) -> list[Draw]:
    """With their axes reversed at random. Nothing of the source goes in."""
    rng, draws = np.random.default_rng(seed), []
    for draw in (draw for _ in range(triples) for draw in test.draw(rng)):
        is_reversed = symmetrize & (rng.random((test.size, 1)) < 0.5)
        draws.append(Draw(draw.setting, np.where(is_reversed, -draw.axes, draw.axes) + 0.0))
    return draws


def whole(test: LinearTest, most: int, symmetrize: bool) -> tuple[list[Draw], Array] | None:
    """The measurements and their chances, or None if they are more than `most`."""
    variants = 2**test.size if symmetrize else 1
    if (chances := test.chances(most // variants)) is None:
        return None
    signs = 1 - 2 * (np.arange(variants)[:, None] >> np.arange(test.size)[::-1] & 1)
    draws = [
        Draw(f"{setting}/{variant}", test.axes(setting) * signs[variant, :, None] + 0.0)
        for setting in chances
        for variant in range(variants)
    ]
    return draws, np.repeat(list(chances.values()), variants) / variants


def phase_probes(test: LinearTest) -> list[Draw]:
    settings = (letter + "X" * (test.size - 1) for letter in "XY")
    return [Draw(name, test.axes(s)) for name, s in zip(PHASE_PROBES, settings, strict=True)]


def probe_shots(problem: Problem) -> float:
    """Enough that a phase which passes for 0 costs no more fidelity than matters."""
    slack = (
        problem.tolerance if problem.threshold_tolerance is None else problem.threshold_tolerance
    )
    matters = min(problem.precision or 1, 1 if problem.bar is None else slack, _VERDICT_LOSS)
    return min(_PROBE_SCORE**2 / (4 * max(matters, 1e-9)), _MOST_PROBE_SHOTS)


def learnt_phase(counts: Sequence[Mapping[str, int]]) -> float:
    """From the two probes. It is 0, or else a quarter turn, unless they clearly say otherwise."""
    shots = np.array([max(sum(seen.values()), 1) for seen in counts])
    coherence = complex(*(np.array([parity_sum(seen) for seen in counts]) / shots))
    noise, phase = _PROBE_SCORE / shots.min() ** 0.5, float(np.angle(coherence))
    for turn in (0, round(phase / (np.pi / 2))):
        along = abs(coherence) * np.exp(1j * (phase - turn * np.pi / 2))
        if max(-along.real, abs(along.imag)) <= noise:
            return turn * np.pi / 2
    return round(phase, 3)


def by_state(plan: LocalPlan) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each state, with the rows of its phase probes and those of its test."""
    runs = np.split(np.arange(len(plan)), np.flatnonzero(np.diff(plan.state)) + 1)
    if len(runs) > len(np.unique(plan.state)):
        raise ValueError("a state's draws do not stand together")
    for rows in (run.tolist() for run in runs):
        probes = 2 * (plan.setting[rows[0]] in PHASE_PROBES)
        yield int(plan.state[rows[0]]), rows[:probes], rows[probes:]


def are_alike(wanted: Sequence[Draw], plan: LocalPlan) -> bool:
    names = [draw.setting for draw in wanted]
    return names == list(plan.setting) and np.allclose([d.axes for d in wanted], plan.axes, 0, 1e-9)
