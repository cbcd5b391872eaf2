"""What a request says of the readout behind its counts, and whether they look corrected already."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.readout import USUAL_BIAS
from bellwether.policies.base.problem import preparation_assumption
from bellwether.schemas.analysis import AnalysisRequest, RecordedState

_NAMED_SO = re.compile(r"((?<![a-z])(?:un|non?|not|without|pre|before)[ _-]?)?mitigat", re.I)
_TELLING_SHOTS, _RARE = 1000, 0.01


NO_CALIBRATION = (
    "a calibration corrects only the fidelity with a GHZ state of three qubits or more. For a "
    "pair, give the error rates (option readout_errors)"
)


def bias_of(request: AnalysisRequest, state: RecordedState) -> float:
    """Projectors are set one by one, and have no 0 and 1 to confuse."""
    if state.projections or request.mitigation == "readout":
        return 0.0
    if request.readout_bias is not None:
        return request.readout_bias
    return 0.0 if request.readout_errors else USUAL_BIAS


def errors_of(
    request: AnalysisRequest, state: RecordedState, qubits: Sequence[int]
) -> Array | None:
    """[qubit, true bit], of these qubits. Raises ValueError where they cannot be this state's."""
    if (given := request.readout_errors) is None:
        return None
    if state.projections or state.expectations:
        raise ValueError(
            "only counts by basis and outcome can be corrected (option readout_errors); for "
            "expectation values, say how far the two rates may differ (option readout_bias)"
        )
    if len(given) == state.width():
        return np.array(given)[list(qubits)]
    if len(given) == len(state.qubits or request.qubits or ()):
        return np.array(given)
    raise ValueError(
        f"the counts are on {state.width()} qubits, and errors are given for {len(given)} "
        "(option readout_errors)"
    )


def readout_notes(request: AnalysisRequest, *, corrects: bool) -> Iterator[str]:
    if request.mitigation == "readout":
        yield (
            "Readout is corrected by the calibration, whose own error is part of the intervals. "
            "Errors may be asymmetric and correlated, but must be steady, and a qubit's must not "
            f"depend on another's state. {preparation_assumption(request.preparation_error)}"
        )
        return
    if request.readout_errors and corrects:
        yield (
            "Readout is corrected with the given errors, which are taken as exact, steady and "
            f"independent. {preparation_assumption(request.preparation_error)}"
        )
    elif request.readout_errors:
        yield (
            "Beyond a pair's own figures, the value is not corrected for readout. The given errors "
            "only set how far its separable limit is raised."
        )
    if request.preparation_error and not (request.readout_errors and corrects):
        yield "The option preparation_error has no effect where no readout error is corrected."
    if bias := max(bias_of(request, state) for state in request.states):
        yield (
            f"'entangled' allows for a qubit misreading 0 and 1 at rates that differ by {bias:g}"
            f"{' more than given' * bool(request.readout_errors)} (option readout_bias)."
        )
    elif request.readout_bias:
        yield "The option readout_bias has no effect on counts by projector."


def sign_of_mitigation(request: AnalysisRequest, state: RecordedState) -> str | None:
    if state.projections:
        return None
    if "" in _NAMED_SO.findall(f"{request.name} {state.label}"):  # with no "un" before it
        return "their name says so"
    tables = [list(outcomes.values()) for outcomes in state.tables()]
    totals = np.array([sum(counts) for counts in tables])
    if len(totals) < 3 or totals.min() < _TELLING_SHOTS:
        return None
    if 0 < np.ptp(totals) <= min(max(map(len, tables)), np.sqrt(totals.min()) / 4):
        return "their totals differ by a few shots, as after rounding"
    has_zero = state.width() == 2 and any(np.count_nonzero(counts) < 4 for counts in tables)
    if has_zero and any(0 < n < _RARE * sum(counts) for counts in tables for n in counts):
        return "some outcomes never came while others are rare, as after clipping at zero"
    return None
