"""Verdicts for counts that were recorded elsewhere. It needs no server and no database."""

from typing import Any

import numpy as np

from bellwether.evidence.recorded import certify
from bellwether.evidence.verdicts import VERDICTS
from bellwether.physics.plans.pairs import PAULI_SETTINGS
from bellwether.readers.counts import as_analysis
from bellwether.readers.objects import analysis_request, as_sent
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import delta_notes, validate
from bellwether.schemas.responses import Analysis
from bellwether.schemas.results import Decision, Estimate, StateResult

_ASSUMPTIONS = (
    "These verdicts assume a steady source, even-handed detectors, and shot numbers that were not "
    "chosen by looking at the outcomes."
)


def analyze(counts: Any, **options: Any) -> Analysis:
    """Verdicts for recorded Pauli counts: a file's path, a table by basis, or a whole request."""
    return analyze_document(as_sent(analysis_request(counts, options)), [])


def analyze_document(document: Any, notes: list[str]) -> Analysis:
    request = validate(AnalysisRequest, as_analysis(document, notes))
    counts = np.array([state.table() for state in request.states])
    found = certify(counts, request.delta, request.tolerance)
    states = [
        StateResult(
            index=index,
            label=state.label or "",
            kind="recorded",
            verdict=VERDICTS[found.verdict[index]],
            shots=int(counts[index].sum()),
            counts=dict(zip(PAULI_SETTINGS, counts[index].tolist(), strict=True)),
            estimate=Estimate(
                quantity="negativity",
                value=found.value[index],
                lower=found.lower[index],
                upper=found.upper[index],
            ),
            decided_by=Decision(test="partial_transpose") if found.verdict[index] else None,
        )
        for index, state in enumerate(request.states)
    ]
    notes = [*dict.fromkeys(notes), *delta_notes(request.delta), _ASSUMPTIONS]
    notes += [
        f"No quantum state explains the counts of {states[index].label!r} within shot noise, so "
        f"its interval is widened by {found.systematic[index]:.2g}. Look for drift, uneven "
        "detectors, or outcomes that are missing."
        for index in np.flatnonzero(found.systematic)[:20]
    ]
    return Analysis(
        states=states,
        notes=notes,
        name=request.name,
        delta=request.delta,
        tolerance=request.tolerance,
        shots=sum(state.shots for state in states),
    )
