"""Recorded states that are judged whole, by one fidelity or observable, and not pair by pair."""

import math

import numpy as np

from bellwether import limits
from bellwether.analysis import words
from bellwether.analysis.ghz import ghz_fields
from bellwether.analysis.heralds import is_preselected, selections
from bellwether.analysis.linear import aims_at_mermin, linear_fields
from bellwether.analysis.readout_options import (
    NO_CALIBRATION,
    bias_of,
    errors_of,
    readout_notes,
    sign_of_mitigation,
)
from bellwether.analysis.records import chosen_qubits
from bellwether.errors import InputError, about_state
from bellwether.evidence.apparatus.errors import StatedErrors
from bellwether.reporting.claims import Terms
from bellwether.reporting.question_notes import observable_notes
from bellwether.schemas.analysis import AnalysisRequest, RecordedState
from bellwether.schemas.results import RecordedResult
from bellwether.schemas.targets import as_target, resolved, size_of


def are_judged_whole(request: AnalysisRequest) -> bool:
    """A pair's counts go with a batch of GHZ states, if the target says so."""
    if request.observable:
        if request.all_pairs and request.observable != "chsh":
            raise InputError.at("all_pairs", "an observable is of one state; name its qubits")
        return request.observable != "chsh"
    kinds = [
        _is_whole(request, state)
        for state in request.states
        if not (state.counts and state.width() == 2 and (state.target or request.target) == "ghz")
    ]
    if any(kinds) and not all(kinds):
        raise InputError(
            "some of these states are judged whole and some as pairs; analyse them apart"
        )
    if any(kinds) and len({_is_mermin(request, state) for state in request.states}) > 1:
        raise InputError(
            "some of these states give a Mermin value and some a fidelity; analyse them apart"
        )
    return any(kinds)


def _is_whole(request: AnalysisRequest, state: RecordedState) -> bool:
    chosen, target = state.qubits or request.qubits, state.target or request.target
    if state.parities or chosen or request.all_pairs or state.width() == 2:
        return bool(state.parities) or len(chosen or ()) > 2
    if (herald := state.herald or request.herald) and not is_preselected(state):
        return state.width() - len(herald) > 2
    if target is not None:
        return target in ("ghz", "w") or (size_of(target) or 2) > 2
    bases, size = set(state.counts or ()), state.width()
    in_plane = {basis for basis in bases if not basis.strip("XY")}
    is_ghz = bases - in_plane == {"Z" * size} and in_plane not in (set(), {"X" * size, "Y" * size})
    return is_ghz or aims_at_mermin(state)


def _is_mermin(request: AnalysisRequest, state: RecordedState) -> bool:
    return not (state.target or request.target) and aims_at_mermin(state)


def judge_whole(request: AnalysisRequest, notes: list[str]) -> tuple[list[RecordedResult], int]:
    """The results and the shots. What a reader must know is added to `notes`."""
    goal, results, remarks = math.log(len(request.states) / request.delta), [], []
    confidence = Terms(request.delta, request.tolerance).confidence
    signs = [sign_of_mitigation(request, state) for state in request.states]
    kept, work = selections(request), 0
    for index, (state, selection) in enumerate(zip(request.states, kept, strict=True)):
        with about_state(index, state.label):
            errors = errors_of(request, state, qubits := chosen_qubits(request, state))
            bias = bias_of(request, state) + (
                0 if errors is None else float(np.ptp(errors, 1).max())
            )
            if _is_ghz(request, state, len(qubits)):
                fields, said = ghz_fields(request, state, goal, bias, notes)
            elif request.mitigation == "readout":
                raise ValueError(NO_CALIBRATION)
            elif (
                work := work + _work(len(qubits))
            ) > limits.PAULI_TABLES + 4 * limits.PAULI_TABLE_OVERHEAD:
                raise ValueError("so many states of this size take too long; analyse them apart")
            else:
                fields, said = linear_fields(request, state, goal, bias)
        for interval in filter(None, map(fields.get, ("estimate", "fidelity"))):
            interval["confidence"] = confidence
        fields |= {"index": index, "label": state.label, "kind": "recorded", "sampling": "settings"}
        fields |= {"readout_bias": bias, "cut": state.cut or request.cut}
        results.append(RecordedResult.model_validate(selection.stamped(fields)))
        said = [] if selection.doubt else said
        remarks.append([*said, *words.mitigated(signs[index]), *selection.remarks])
    has_bell = any(result.bell for result in results)
    flips = request.preparation_error if request.mitigation == "readout" else None
    general = [
        *readout_notes(request, corrects=False),
        *words.survival(results, StatedErrors(request.axis_error, flips)),
        *observable_notes(request.observable or ("mermin" if has_bell else None)),
    ]
    notes += words.gathered([result.label for result in results], remarks, general)
    return results, sum(result.shots for result in results)


def _is_ghz(request: AnalysisRequest, state: RecordedState, size: int) -> bool:
    if request.observable or _is_mermin(request, state):
        return False
    target = state.target or request.target
    if target is None or as_target(resolved(target, size)) in ("ghz", "phi+"):
        return True
    if not state.counts:
        raise ValueError(
            "populations and parities can be held only against the target ghz, or with no target "
            "against the GHZ state of the best phase"
        )
    return False


def _work(size: int) -> int:
    return limits.PAULI_TABLE_OVERHEAD + (4**size if size <= limits.LINEAR_QUBITS else 4 * size**2)
