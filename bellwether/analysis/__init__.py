"""Verdicts for counts that were recorded elsewhere. It needs no server and no database."""

import math
from typing import Any

from bellwether.analysis import words
from bellwether.analysis.records import RecordedPair, pairs_of, pauli_counts
from bellwether.evidence.recorded.certificate import Certificate, certify
from bellwether.evidence.recorded.design import chsh_value
from bellwether.evidence.recorded.likelihood import fitted_state
from bellwether.evidence.verdicts import VERDICTS
from bellwether.physics.algebra import concurrence
from bellwether.readers.counts import as_analysis
from bellwether.readers.recordings import analysis_request
from bellwether.readers.sending import as_sent
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import delta_notes, validate
from bellwether.schemas.meanings import Terms
from bellwether.schemas.responses import Analysis
from bellwether.schemas.results import RecordedResult
from bellwether.schemas.targets import Amplitudes, candidates
from bellwether.versions import versions


def analyze(counts: Any, **options: Any) -> Analysis:
    """Verdicts for recorded counts.

    `counts` is a file's path, a table by basis or by projector, a data frame, one of Qiskit's
    results, a list of states, or a whole request. `count_column`, `scale`, `bases` and `encoding`
    say how to read it. All other options are the request's fields.
    """
    notes: list[str] = []
    return analyze_request(as_sent(analysis_request(counts, options, notes)), notes)


def analyze_document(document: Any, notes: list[str]) -> Analysis:
    """For counts in any layout of JSON. The first release's programs may call it."""
    return analyze_request(as_analysis(document, notes), notes)


def analyze_request(document: Any, notes: list[str]) -> Analysis:
    """For a request as a reader gives it."""
    request = validate(AnalysisRequest, document)
    pairs = pairs_of(request, notes)
    goal = math.log(len(pairs) / request.delta)
    found = [certify(p.record, goal, request.tolerance, candidates(p.target)) for p in pairs]
    confidence = Terms(request.delta, request.tolerance).confidence
    states = [
        _result(index, pair, certificate, confidence)
        for index, (pair, certificate) in enumerate(zip(pairs, found, strict=True))
    ]
    notes = [*dict.fromkeys(notes), *delta_notes(request.delta), *words.explain(pairs, found)]
    return Analysis(
        states=states,
        notes=notes,
        name=request.name,
        delta=request.delta,
        tolerance=request.tolerance,
        shots=sum({pair.source: pair.shots for pair in pairs}.values()),
        versions=versions("numpy", "scipy"),
    )


def _result(
    index: int, pair: RecordedPair, found: Certificate, confidence: float | None
) -> RecordedResult:
    record = pair.record
    target = pair.target.model_dump() if isinstance(pair.target, Amplitudes) else found.target
    fields = {
        "index": index,
        "label": pair.label,
        "kind": "recorded",
        "verdict": VERDICTS[found.verdict],
        "shots": pair.shots,
        "counts": pauli_counts(record),
        "estimate": {
            "quantity": "negativity",
            **found.negativity._asdict(),
            "confidence": confidence,
        },
        "decided_by": {"test": "partial_transpose"} if found.verdict else None,
        "p_value": found.p_value,
        "fidelity": {**found.fidelity._asdict(), "target": target, "confidence": confidence},
        "misfit": found.misfit.size,
        "robustness": found.robustness,
        "chsh": chsh_value(record),
    }
    if record.is_complete:
        state = fitted_state(record)
        fields["density_matrix"] = {"real": state.real.tolist(), "imag": state.imag.tolist()}
        fields["concurrence"] = concurrence(state)
    return RecordedResult.model_validate(fields)
