"""Verdicts for counts that were recorded elsewhere. It needs no server and no database."""

from typing import Any

from bellwether.analysis.ghz import judge_ghz
from bellwether.analysis.ghz_records import is_ghz_request
from bellwether.analysis.pairs import judge_pairs
from bellwether.readers.counts import as_analysis
from bellwether.readers.recordings import analysis_request
from bellwether.readers.sending import as_sent
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import delta_notes, validate
from bellwether.schemas.responses import Analysis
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
    notes = [*notes, *delta_notes(request.delta)]
    states, shots = (judge_ghz if is_ghz_request(request) else judge_pairs)(request, notes)
    return Analysis(
        states=states,
        notes=[*dict.fromkeys(notes)],
        name=request.name,
        delta=request.delta,
        tolerance=request.tolerance,
        shots=shots,
        versions=versions("numpy", "scipy"),
    )
