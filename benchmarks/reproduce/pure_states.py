"""The paper's pure states, and their mixture that no witness detects."""

import numpy as np

from bellwether.evidence.verdicts import VERDICTS
from bellwether.physics.algebra import negativity
from bellwether.physics.states import pure
from bellwether.physics.witnesses import s_value
from benchmarks.cases import OUTLIER, PURE
from benchmarks.reporting import print_table
from benchmarks.simulation import simulate, witness_distributions

NAMES = ("ψ₁", "ψ₂", "ψ₃", "outlier", "its leading eigenvector")


def report(scale, folder):
    states = np.array([*PURE, OUTLIER, pure(np.linalg.eigh(OUTLIER)[1][:, -1])])
    options = {
        "witnesses": (1, 2, 3, 4, 5, 6),
        "tolerance": 0.001,
        "max_shots": 10**11,
        "round_cost": 500,
    }
    policies = {
        name: simulate(name, states, 0, **options) for name in ("lil_hdoc", "betting", "complete")
    }
    rows = [
        [
            name,
            ", ".join(f"{s:.4f}" for s in s_value(witness_distributions(states))[index]),
            f"{negativity(states[index]):.3f}",
            *(VERDICTS[policy.verdict[index]] for policy in policies.values()),
        ]
        for index, name in enumerate(NAMES)
    ]
    print_table("Pure states", ["State", "S under witnesses 1 to 6", "Negativity", *policies], rows)
    return rows
