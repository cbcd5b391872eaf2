"""How much time IBM may bill: for a shot, for a job, and for a whole detection."""

import json
import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from qiskit_ibm_runtime import fake_provider

from bellwether.qasm.program import operations
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.request import Options
from bellwether.schemas.states import Graph, StateSpec

JOB_SECONDS = 2.0
"""IBM's figure for loading a job."""
IDLE_SECONDS = 60.0
"""After this long without a job, a session gives up the device and is no longer billed."""
_JOB_ALLOWANCE = 10.0
_MARGIN = 1.5  # a job that is stopped at its cap is paid for and gives nothing
_SLOWEST_REP_DELAY = 4e-3
_OWN_CIRCUIT_SECONDS = 5e-5  # our preparations and measurements, routed
_OPERATION_SECONDS = 5e-6  # a gate with the swaps that route it, or a measurement
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "dt": 5e-9}


@lru_cache(maxsize=128)
def known_rep_delay(name: str) -> float:
    """From the client's snapshot of the device, since a dry run must not depend on reaching IBM."""
    for snapshot in vars(fake_provider).values():
        if getattr(snapshot, "backend_name", None) == name.replace("ibm_", "fake_", 1):
            path = Path(snapshot.dirname, snapshot.conf_filename)
            microseconds = json.loads(path.read_text(encoding="utf-8")).get("default_rep_delay")
            return float(microseconds) / 1e6 if microseconds else _SLOWEST_REP_DELAY
    return _SLOWEST_REP_DELAY


def circuit_seconds(states: Sequence[StateSpec]) -> float:
    """Of the longest, as if none of its operations ran side by side."""
    programs = {state.source(): state.program for state in states if isinstance(state, Circuit)}
    lengths = (
        sum(
            step.parameters[0] * _SECONDS[step.unit]
            if step.name == "delay"
            else _OPERATION_SECONDS * (1 + len(step.controls)) ** 2
            for step in operations(program.steps)
        )
        for program in programs.values()
    )
    gates = (len(s.edges) if isinstance(s, Graph) else s.measured() - 2 for s in states)
    return _OWN_CIRCUIT_SECONDS + max(*lengths, 0, *(_OPERATION_SECONDS * n for n in gates))


def job_need(shots_seconds: float) -> float:
    """The least time that must be left, for a job whose shots take this long to go out."""
    return math.ceil(_MARGIN * (JOB_SECONDS + shots_seconds))


def job_cap(shots_seconds: float, seconds_left: float, overruns: int) -> int:
    """The allowance doubles with each overrun, in case it is the job's fixed cost that is high."""
    return int(min(_JOB_ALLOWANCE * 2**overruns + _MARGIN * shots_seconds, seconds_left))


def detection_cap(options: Options, circuit: float) -> float:
    """Every job at its cap, in a session that idles after each for as long as IBM lets it."""
    jobs = min(options.max_rounds, options.max_shots)
    per_job = _JOB_ALLOWANCE + IDLE_SECONDS * (options.execution_mode == "session")
    shots = _MARGIN * options.max_shots * (known_rep_delay(options.backend) + circuit)
    return min(math.ceil(jobs * per_job + shots), options.max_qpu_seconds or math.inf)


def affordable_shots(options: Options, circuit: float) -> int:
    seconds = detection_cap(options, circuit) / _MARGIN - JOB_SECONDS
    return min(int(seconds / (known_rep_delay(options.backend) + circuit)), options.max_shots)
