"""Recorded states, each judged whole against a GHZ state."""

import math
from collections.abc import Iterator

import numpy as np

from bellwether.analysis import words
from bellwether.analysis.ghz_records import ghz_record
from bellwether.analysis.readout_options import (
    bias_of,
    errors_of,
    readout_notes,
    sign_of_mitigation,
)
from bellwether.errors import InputError
from bellwether.evidence.apparatus.errors import StatedErrors
from bellwether.evidence.recorded.ghz import GhzCertificate, certify_ghz
from bellwether.evidence.verdicts import VERDICTS
from bellwether.reporting.claims import Terms
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.results import RecordedResult

_NOTABLE = 0.02  # of fidelity
_MOST_LEEWAY = 0.1  # between the fidelities that fit the counts, for their middle to be shown


def judge_ghz(request: AnalysisRequest, notes: list[str]) -> tuple[list[RecordedResult], int]:
    """The results and the shots. What a reader must know is added to `notes`."""
    goal, results, remarks = math.log(len(request.states) / request.delta), [], []
    confidence = Terms(request.delta, request.tolerance).confidence
    for index, state in enumerate(request.states):
        try:
            record = ghz_record(request, state, notes)
            errors = errors_of(
                request, state, state.qubits or request.qubits or range(state.width())
            )
        except ValueError as error:
            raise InputError.at(f"states[{index}]", f"{error} (state {state.label!r})") from None
        any_phase = (state.target or request.target) is None
        bias = bias_of(request, state) + (0 if errors is None else float(np.ptp(errors, 1).max()))
        found = certify_ghz(
            record,
            goal,
            request.tolerance,
            any_phase=any_phase,
            bias=bias,
            axis_error=request.axis_error,
        )
        interval = found.fidelity._asdict() | {"confidence": confidence}
        if found.leeway > _MOST_LEEWAY:
            interval["value"] = None
        fields = {
            "index": index,
            "label": state.label,
            "kind": "recorded",
            "verdict": VERDICTS[found.verdict],
            "p_value": found.p_value,
            "shots": record.shots,
            "size": record.parities.size,
            "estimate": {"quantity": "fidelity", **interval},
            "decided_by": {"test": "fidelity_bet"} if found.verdict else None,
            "fidelity": {**interval, "target": "ghz"},
            "target": "ghz",
            "phase": found.phase,
            "separable_limit": round(found.limit, 12),
            "misfit": found.misfit.size,
            "robustness": found.robustness,
            "sampling": "settings",
            "readout_bias": bias,
            **words.claim_fields(found),
        }
        results.append(RecordedResult.model_validate(fields))
        is_by_default = any_phase and bool(state.counts) and not (state.qubits or request.qubits)
        remarks.append([*_remarks(found, any_phase=any_phase, is_by_default=is_by_default)])
        remarks[-1] += words.mitigated(sign_of_mitigation(request, state))
    survival = words.survival(results, StatedErrors(request.axis_error))
    general = [*readout_notes(request, corrects=False), *survival]
    notes += words.gathered([result.label for result in results], remarks, general)
    return results, sum(result.shots for result in results)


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
