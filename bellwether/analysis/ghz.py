"""A recorded state against a GHZ state, from its populations and parities."""

from collections.abc import Iterator
from typing import Any

from bellwether.analysis import words
from bellwether.analysis.ghz_records import ghz_record
from bellwether.evidence.apparatus.errors import StatedErrors
from bellwether.evidence.recorded.calibrated_ghz import Calibration, correct_ghz
from bellwether.evidence.recorded.ghz import GhzCertificate, GhzRecord, certify_ghz
from bellwether.evidence.verdicts import VERDICTS
from bellwether.schemas.analysis import AnalysisRequest, RecordedState
from bellwether.schemas.questions import check_cut

_NOTABLE = 0.02  # of fidelity
_MOST_LEEWAY = 0.1  # between the fidelities that fit the counts, for their middle to be shown


def ghz_fields(
    request: AnalysisRequest, state: RecordedState, goal: float, bias: float, notes: list[str]
) -> tuple[dict[str, Any], list[words.Remark]]:
    """Raises ValueError where the counts cannot serve."""
    record, any_phase = ghz_record(request, state, notes), (state.target or request.target) is None
    check_cut(state.cut or request.cut, record.parities.size)
    found = certify_ghz(
        record,
        goal,
        request.tolerance,
        any_phase=any_phase,
        bias=bias,
        axis_error=request.axis_error,
    )
    raw_value = None
    if request.mitigation == "readout":
        errors = StatedErrors(request.axis_error, request.preparation_error)
        calibration, raw_value = _calibration(request, state, record), found.fidelity.value
        found = correct_ghz(found, record, calibration, goal, request.tolerance, errors)
    interval = found.fidelity._asdict() | ({"value": None} if found.leeway > _MOST_LEEWAY else {})
    fields = {
        "verdict": VERDICTS[found.verdict],
        "p_value": found.p_value,
        "shots": record.shots,
        "size": record.parities.size,
        "estimate": {"quantity": "fidelity", "raw_value": raw_value, **interval},
        "decided_by": {"test": "fidelity_bet"} if found.verdict else None,
        "fidelity": {**interval, "target": "ghz"},
        "target": "ghz",
        "phase": found.phase,
        "separable_limit": round(found.limit, 12),
        "misfit": found.misfit.size,
        "robustness": found.robustness,
        **words.claim_fields(found),
    }
    is_by_default = any_phase and bool(state.counts) and not (state.qubits or request.qubits)
    said = [*_remarks(found, any_phase=any_phase, is_by_default=is_by_default)]
    return fields, said + [(1, words.ABOVE_ANY_STATE)] * (found.fidelity.value > 1)


def _calibration(request: AnalysisRequest, state: RecordedState, record: GhzRecord) -> Calibration:
    given = state.calibration or request.calibration
    assert given is not None
    found = Calibration.of(given.zeros, given.ones)
    if (size := found.misread.shape[1]) != record.parities.size:
        raise ValueError(
            f"the calibration is of {size} qubits, and the GHZ state has {record.parities.size}; "
            "give it for the state's qubits alone (option calibration)"
        )
    return found


def _remarks(
    found: GhzCertificate, *, any_phase: bool, is_by_default: bool
) -> Iterator[words.Remark]:
    yield from words.apparatus_remarks(found, "outcome")
    if found.is_impossible:
        return
    if found.leeway > _MOST_LEEWAY:
        yield 1, "these settings do not determine the fidelity, so only its interval is given."
    if is_by_default:
        yield 3, "the bases are a GHZ state's, so its pairs are not judged (option all_pairs)."
    if any_phase:
        yield 3, "the target is the GHZ state whose phase fits best. Delta covers that choice."
    elif found.best_value > found.fidelity.value + _NOTABLE:
        better = "a GHZ state of another phase fits better. With no target, the best is taken."
        yield 2, better
    if found.leak > 5 * _NOTABLE:
        mixed = (
            "these settings do not part the coherence of all zeros and all ones from others, so "
            "the interval allows for the worst. More strings of X and Y, or 2n + 2 phases evenly "
            "round the circle for n qubits, would."
        )
        yield 2, mixed
