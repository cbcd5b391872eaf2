"""Derives a detection's verdicts again from the counts in its JSON export.

bellwether export ID --output run.json && python examples/rederive.py run.json
"""

import json
import sys
from pathlib import Path

import numpy as np

from bellwether.engine.run import new_policy
from bellwether.physics.plans.pairs import FIXED_AXES, SETTING_CODES, PairPlan
from bellwether.schemas.request import Options

export = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
policy = new_policy(Options(**export["detection"]["options"]), export["readout_groups"])
for stored in export["rounds"]:
    rows = stored["measurements"]
    state, shots, flip, counts = (
        np.array([row[key] for row in rows]) for key in ("state", "shots", "flip", "counts")
    )
    setting = np.array([SETTING_CODES[row["setting"]] for row in rows])
    measured_axes = np.array([row["axes"] or FIXED_AXES[0] for row in rows])
    axes = np.where(flip[:, :, None], -measured_axes, measured_axes)
    policy.fold(PairPlan(state, setting, shots, flip @ [2, 1], axes), counts)

for state in export["detection"]["states"]:
    derived = policy.report(state["index"])["verdict"]
    print(f"{state['label']!r}: {derived}")
    if derived != state["verdict"]:
        sys.exit(f"but the export says {state['verdict']}")
