"""Verdicts for counts that were recorded elsewhere. It needs no server and no database."""

from typing import Any, Unpack

from bellwether.analysis.ghz import judge_ghz
from bellwether.analysis.ghz_records import is_ghz_request
from bellwether.analysis.pairs import judge_pairs
from bellwether.readers.counts import as_analysis
from bellwether.readers.recordings import analysis_request
from bellwether.readers.sending import as_sent
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import delta_notes, validate
from bellwether.schemas.keywords import AnalysisOptions, Counts
from bellwether.schemas.responses import Analysis
from bellwether.versions import versions


def analyze(counts: Counts, **options: Unpack[AnalysisOptions]) -> Analysis:
    """Verdicts for recorded counts.

    `counts` is a file's path, a table by basis or by projector, a data frame, one of Qiskit's
    results, a list of states, or a whole request. `count_column`, `scale`, `bases` and `encoding`
    say how to read it. All other options are the request's fields.

    >>> import bellwether
    >>> same = {"00": 480, "01": 20, "10": 20, "11": 480}
    >>> opposite = {"00": 20, "01": 480, "10": 480, "11": 20}
    >>> [state] = bellwether.analyze({"XX": same, "YY": opposite, "ZZ": same}).states
    >>> state.verdict, state.fidelity.target, round(state.fidelity.value, 2)
    ('entangled', 'phi+', 0.94)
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
    is_ghz = is_ghz_request(request)
    states, shots = (judge_ghz if is_ghz else judge_pairs)(request, notes)
    return Analysis(
        states=states,
        notes=[*dict.fromkeys(notes)],
        name=request.name,
        delta=request.delta,
        tolerance=request.tolerance,
        shots=shots,
        axis_error=request.axis_error,
        preparation_error=request.preparation_error
        if request.readout_errors and not is_ghz
        else None,
        versions=versions("numpy", "scipy"),
    )
