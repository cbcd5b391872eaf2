"""The paper's protocol: measure each arm a million times, and let all runs draw from that."""

from functools import cache

import numpy as np

from bellwether.arrays import frequencies
from bellwether.physics.plans.pairs import CALIBRATION, FIXED_AXES, PairPlan
from benchmarks.cases import REFERENCE_REQUEST
from benchmarks.simulation import backend_for, drive


@cache
def record(backend_name, shots):
    """Counts [state, setting, outcome] of the reference batch's two witnesses and calibration."""
    backend = backend_for(REFERENCE_REQUEST | {"backend": backend_name, "seed": 0})
    state = np.array([*np.repeat(range(5), 2), 0, 0])
    setting = np.array([*[0, 1] * 5, CALIBRATION, CALIBRATION + 1])
    plan = PairPlan(state, setting, 0 * state + shots, 0 * state, FIXED_AXES[setting])
    counts = np.zeros((5, CALIBRATION + 2, 4), dtype=int)
    counts[state, setting] = backend.sample(plan, 1)
    return counts


def replay(name, recording, seed, **options):
    rng, f = np.random.default_rng(seed), frequencies(recording)

    def sample(_, plan):
        return rng.multinomial(plan.shots, f[plan.state, plan.setting])

    return drive(name, 5, sample, tolerance=0, **options)
