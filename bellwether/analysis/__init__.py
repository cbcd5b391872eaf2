"""Verdicts for counts that were recorded elsewhere. It needs no server and no database."""

from typing import Any

from bellwether.analysis.pairs import judge_pairs
from bellwether.analysis.readout_options import NO_CALIBRATION
from bellwether.analysis.whole_states import are_judged_whole, judge_whole
from bellwether.errors import InputError
from bellwether.readers.counts.recordings import counts_request
from bellwether.readers.formats.sources import Source
from bellwether.readers.reading_options import Choices
from bellwether.reporting.answer import answer
from bellwether.reporting.claims import Terms
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import delta_notes, validate
from bellwether.schemas.responses import Analysis
from bellwether.versions import versions


def analyze_document(document: Any, notes: list[str]) -> Analysis:
    """For counts in any layout of JSON. The first release's programs may call it."""
    found = counts_request(Source.of_document(document), Choices(), notes)
    return analyze_request(found or document, notes)


def analyze_request(document: Any, notes: list[str]) -> Analysis:
    """For a request as a reader gives it."""
    request = validate(AnalysisRequest, document)
    notes = [*notes, *request.notes, *delta_notes(request.delta)]
    is_whole = are_judged_whole(request)
    if request.mitigation == "readout" and not is_whole:
        raise InputError.at("calibration", NO_CALIBRATION)
    is_corrected = request.mitigation == "readout" or (request.readout_errors and not is_whole)
    states, shots = (judge_whole if is_whole else judge_pairs)(request, notes)
    return Analysis(
        answer=answer(states, Terms(request.delta, request.tolerance)),
        states=states,
        notes=[],
        name=request.name,
        delta=request.delta,
        tolerance=request.tolerance,
        shots=shots,
        axis_error=request.axis_error,
        preparation_error=request.preparation_error if is_corrected else None,
        versions=versions("numpy", "scipy"),
    ).with_notes(notes)
