"""Recorded states, each judged pair by pair."""

import math
from typing import Any

from bellwether.analysis import words
from bellwether.analysis.chsh import as_asked, bell_of
from bellwether.analysis.heralds import selections
from bellwether.analysis.readout_options import bias_of, readout_notes, sign_of_mitigation
from bellwether.analysis.records import RecordedPair, pairs_of, pauli_counts
from bellwether.errors import InputError
from bellwether.evidence.apparatus.errors import StatedErrors
from bellwether.evidence.recorded.certificate import Certificate
from bellwether.evidence.recorded.design import chsh_value
from bellwether.evidence.recorded.likelihood import fitted_state
from bellwether.evidence.recorded.uneven_detectors import certify_any_detectors
from bellwether.evidence.verdicts import VERDICTS
from bellwether.physics.algebra import concurrence
from bellwether.reporting.claims import Terms
from bellwether.reporting.question_notes import LOOPHOLES
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.results import RecordedResult
from bellwether.schemas.targets import Amplitudes, Stabilizers, candidates


def judge_pairs(request: AnalysisRequest, notes: list[str]) -> tuple[list[RecordedResult], int]:
    """The results and the shots. What a reader must know is added to `notes`."""
    signs = [sign_of_mitigation(request, state) for state in request.states]
    kept = selections(request)
    pairs = pairs_of(request, notes, [selection.heralds for selection in kept])
    goal, results, remarks = math.log(len(pairs) / request.delta), [], []
    confidence = Terms(request.delta, request.tolerance).confidence
    preparation_error = request.preparation_error if request.readout_errors else None
    errors = StatedErrors(request.axis_error, preparation_error)
    for index, pair in enumerate(pairs):
        found = certify_any_detectors(
            pair.record, goal, request.tolerance, candidates(pair.target), errors
        )
        bias = bias_of(request, request.states[pair.source])
        bell, said = bell_of(pair.record, found, goal)
        fields = _fields(index, pair, found, confidence, bias) | {"bell": bell}
        if request.observable:
            try:
                fields = as_asked(fields, request.tolerance)
            except ValueError as error:
                raise InputError.at("observable", f"{error} (state {pair.label!r})") from None
        if not request.observable or found.is_impossible or found.misfit.cause:
            said += words.pair_remarks(pair.record, found)
        results.append(RecordedResult.model_validate(kept[pair.source].stamped(fields)))
        said = [] if kept[pair.source].doubt else said
        remarks.append([*said, *words.mitigated(signs[pair.source]), *kept[pair.source].remarks])
        if found.is_impossible and request.readout_errors:
            remarks[-1].append((0, "the given error rates may be too large for these counts."))
    general = [*readout_notes(request, corrects=True), *words.survival(results, errors)]
    general += [LOOPHOLES] * any(result.bell for result in results)
    notes += words.gathered([pair.label for pair in pairs], remarks, general)
    return results, sum({p.source: r.shots for p, r in zip(pairs, results, strict=True)}.values())


def _fields(
    index: int, pair: RecordedPair, found: Certificate, confidence: float | None, bias: float
) -> dict[str, Any]:
    record = found.detectors.record if found.detectors else pair.record
    given = pair.target
    target = given.model_dump() if isinstance(given, Amplitudes | Stabilizers) else found.target
    fields = {
        "index": index,
        "label": pair.label,
        "kind": "recorded",
        "verdict": VERDICTS[found.verdict],
        "shots": pair.shots,
        "counts": pauli_counts(pair.record),
        "estimate": {
            "quantity": "negativity",
            **found.negativity._asdict(),
            "confidence": confidence,
            "at_least": not record.is_complete,
        },
        "decided_by": {"test": "partial_transpose"} if found.verdict else None,
        "p_value": found.p_value,
        "fidelity": {
            **found.fidelity._asdict(),
            "target": target,
            "confidence": confidence,
            "at_least": not found.fixes_fidelity,
        },
        "misfit": found.misfit.size,
        "robustness": found.robustness,
        "chsh": chsh_value(pair.record),
        "sampling": record.sampling,
        "readout_bias": bias,
        "detector_efficiencies": found.detectors and words.efficiencies(found.detectors),
        **words.claim_fields(found),
    }
    if record.is_complete and not found.is_impossible:
        state = fitted_state(record)
        fields["density_matrix"] = {"real": state.real.tolist(), "imag": state.imag.tolist()}
        fields["concurrence"] = concurrence(state)
    return fields
