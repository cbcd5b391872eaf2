"""The flags that several commands share, as the arguments of `add_argument`, and their groups."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from collections.abc import Collection, Mapping, Sequence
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
    "min_fidelity": {"type": float, "metavar": "F", "help": "a threshold for every fidelity"},
    "min_negativity": {
        "type": float,
        "metavar": "N",
        "help": "a threshold for every negativity",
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
    "witness_order": {"choices": ["given", "random"], "help": "default: given"},
    "mitigation": {"choices": ["none", "readout"], "help": "calibrate and correct readout error"},
    "calibration_shots": {"type": values.whole, "help": "for each readout calibration circuit"},
    "execution_mode": {"choices": ["session", "batch", "job"], "help": "on IBM devices"},
    "self_test": {"action": BooleanOptionalAction, "help": "of a plug-in or runner (default: on)"},
    "coupling_map": {"type": values.couplers, "metavar": "0-1,1-2", "help": "of a runner's device"},
    "seed": {"type": values.whole, "help": "repeats a simulator's counts, and the settings drawn"},
    "epsilon": {"type": float, "help": "of the paper's bound, or of tomography (default 0.01)"},
    "warm_start": {"type": values.whole, "help": "each arm's first pulls (default 1)"},
    "threshold": {"type": float, "help": "for the paper's criterion (default 0)"},
    "sigma": {
        "type": float,
        "help": "of the paper's bound; below 2.5 nothing is guaranteed",
    },
}
BACKEND: dict[str, dict[str, Any]] = {
    "backend": {"help": "aer (default), exact, external, fake_brisbane, ibm_fez, ..."}
}
FILES: dict[str, dict[str, Any]] = {
    "encoding": {"help": "of files that are not Unicode, such as cp1251"},
    "qubits": {
        "type": values.numbers,
        "metavar": "A B ...",
        "help": "those to judge; 0..29 is a range",
    },
    "all_pairs": {"action": "store_true", "help": "judge every pair of qubits"},
}
VERDICTS: dict[str, dict[str, Any]] = {
    "full": {"action": "store_true", "help": "print every row, the method and its assumptions"},
    "json": {"action": "store_true", "help": "print what the API answers"},
    "csv": {"action": "store_true", "help": "print one row a state"},
    "check": {
        "action": "store_true",
        "help": "exit with 4 unless every state is entangled, and meets any threshold",
    },
}
GROUPS = {
    title: names.split()
    for title, names in {
        "what is asked": "qubits logical_qubits all_pairs sizes target min_fidelity min_negativity "
        "precision observable cut herald parameters sweep any_phase stop_after search",
        "how sure": "delta tolerance",
        "reading files": "preview layout circuits count_column scale bases encoding",
        "errors of the apparatus": "axis_error mitigation calibration calibration_shots "
        "preparation_error readout_errors readout_bias",
        "cost": "dry_run max_shots max_rounds max_qpu_seconds round_cost setting_cost",
        "how it runs": "backend policy seed counting execution_mode self_test coupling_map",
        "the paper's policies": "witnesses witness_order epsilon warm_start threshold sigma",
        "output": "name output full json csv check",
    }.items()
}
_EXCLUSIVE = (("json", "csv"), ("qubits", "logical_qubits", "all_pairs"))
_METAVARS = {float: "X", values.whole: "N"}


def add_flags(
    parser: ArgumentParser,
    flags: Mapping[str, Mapping[str, Any]],
    common: Sequence[str],
    unlisted: Collection[str] = (),
) -> None:
    """The `unlisted` do nothing for this command, but scripts may give them."""
    rest = {title: [n for n in names if n not in common] for title, names in GROUPS.items()}
    for title, names in {"common options": common, **rest}.items():
        group, exclusive = parser.add_argument_group(title), dict[Any, Any]()
        for name in (name for name in names if name in flags):
            details, place = {**flags[name]}, group
            if details.get("type") in _METAVARS:
                details.setdefault("metavar", _METAVARS[details["type"]])
            if rivals := next((some for some in _EXCLUSIVE if name in some), None):
                place = exclusive.get(rivals) or group.add_mutually_exclusive_group()
                exclusive[rivals] = place
            short = ["-o"] * (name == "output")
            if name in unlisted:
                details["help"] = SUPPRESS
            place.add_argument(*short, f"--{name.replace('_', '-')}", **details)
