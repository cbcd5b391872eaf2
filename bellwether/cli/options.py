"""The flags that several commands share, as the arguments of `add_argument`."""

from argparse import BooleanOptionalAction
from pathlib import Path
from typing import Any

from bellwether.cli import values
from bellwether.policies import POLICIES

BUDGETS: dict[str, dict[str, Any]] = {
    "max_shots": {"type": values.whole, "help": "hard budget for the whole detection"},
    "max_rounds": {"type": values.whole, "help": "hard budget of rounds; on IBM, each is one job"},
    "max_qpu_seconds": {"type": float, "help": "hard budget of the time that IBM bills"},
}
PRECISION: dict[str, dict[str, Any]] = {
    "precision": {"type": float, "help": "go on until no interval's half-width is more than this"}
}
_QUESTION: dict[str, dict[str, Any]] = {
    "target": {
        "help": "of the fidelity: phi+, psi+, psi-, phi-, ghz, w, '1 0 0 1j' or 'XXX ZZI IZZ'"
    },
    "observable": {"help": "chsh, mermin, or a witness with its separable limit: 'XX+ZZ<=1'"},
    "cut": {
        "type": values.numbers,
        "metavar": "A B",
        "help": "ask about one cut: these positions among the measured qubits, against the others",
    },
    "herald": {
        "type": values.heralds,
        "metavar": "1=0 2=1",
        "help": "keep only the shots in which these wires read these bits",
    },
}
CONFIDENCE: dict[str, dict[str, Any]] = {
    "delta": {"type": float, "help": "the chance that any verdict is wrong (default 0.05)"},
    "tolerance": {
        "type": float,
        "help": "a difference too small to care about (default 0.01, or less for a high threshold)",
    },
    "axis_error": {
        "type": float,
        "metavar": "DEGREES",
        "help": "the most that any axis is off, on the Bloch sphere",
    },
    "preparation_error": {
        "type": float,
        "metavar": "P",
        "help": "the most of a calibrated error rate that is not the readout's",
    },
    "name": {"help": "a name for the batch"},
}
READING_COUNTS: dict[str, dict[str, Any]] = {
    "layout": {
        "metavar": "FILE",
        "help": "a few lines of YAML that say where the counts are, and what they mean",
    },
    "circuits": {
        "type": Path,
        "nargs": "+",
        "metavar": "FILE",
        "help": "those that gave the counts, in their order: OpenQASM, QPY or a job's download",
    },
    **_QUESTION,
    "readout_errors": {
        "type": values.error_rates,
        "nargs": "+",
        "metavar": "E0,E1",
        "help": "to correct for: each qubit's chances of misreading 0 and 1, left qubit first",
    },
    "readout_bias": {
        "type": float,
        "metavar": "B",
        "help": "the most that those two differ, if unknown (default 0.05)",
    },
    "calibration": {
        "type": Path,
        "metavar": "FILE",
        "help": 'of a GHZ state\'s readout, as JSON: {"zeros": counts, "ones": counts}',
    },
    "mitigation": {"choices": ["none", "readout"], "help": "default: readout, with a calibration"},
    "count_column": {"metavar": "NAME", "help": "where several could be; or its number from 1"},
    "scale": {"type": float, "metavar": "X", "help": "turns means or rates back into counts"},
    "bases": {"nargs": "+", "metavar": "XZ", "help": "of a result's circuits, if it names none"},
}
REQUEST_OPTIONS: dict[str, dict[str, Any]] = {
    "policy": {"help": f"auto (the default), {', '.join(POLICIES)}"},
    **CONFIDENCE,
    "min_fidelity": {"type": float, "metavar": "F", "help": "a threshold for every state to meet"},
    "min_negativity": {
        "type": float,
        "metavar": "N",
        "help": "a threshold for every state to meet",
    },
    **PRECISION,
    **_QUESTION,
    "any_phase": {"action": BooleanOptionalAction, "help": "learn a GHZ target's phase first"},
    "parameters": {"type": values.parameters, "metavar": "theta=0.3", "help": "a circuit's inputs"},
    "sweep": {
        "type": values.sweep,
        "metavar": "theta=0:pi:20",
        "help": "one state for each value: the first, the last and how many, or a list as 0,0.5,2",
    },
    **BUDGETS,
    "round_cost": {"type": float, "help": "how many shots one more round is worth"},
    "setting_cost": {"type": float, "help": "how many shots one turn of the analysers is worth"},
    "counting": {"choices": ["fixed", "timed"], "help": "on external; timed takes any totals"},
    "stop_after": {
        "type": values.whole,
        "help": "stop once this many are entangled, or meet the threshold",
    },
    "search": {
        "action": BooleanOptionalAction,
        "help": "under mitigation, seek only the largest GHZ state (default: with no --sizes)",
    },
    "witnesses": {"type": int, "nargs": "+", "metavar": "N", "help": "which of 1 to 6, in order"},
    "witness_order": {"choices": ["given", "random"]},
    "mitigation": {"choices": ["none", "readout"]},
    "calibration_shots": {"type": values.whole, "help": "for each readout calibration circuit"},
    "execution_mode": {"choices": ["session", "batch", "job"], "help": "on IBM devices"},
    "self_test": {"action": BooleanOptionalAction, "help": "of a plug-in or runner (default: on)"},
    "coupling_map": {"type": values.couplers, "metavar": "0-1,1-2", "help": "of a runner's device"},
    "seed": {"type": values.whole, "help": "repeats a simulator's counts, and the settings drawn"},
    "epsilon": {"type": float, "help": "of the paper's policies"},
    "warm_start": {"type": values.whole, "help": "of the paper's bandit policies"},
    "threshold": {"type": float, "help": "of the paper's bandit policies"},
    "sigma": {
        "type": float,
        "help": "of the paper's bandit policies; below 2.5 nothing is guaranteed",
    },
}
