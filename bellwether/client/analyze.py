"""The public function for recorded counts. It needs no server and no database."""

from typing import Unpack

from bellwether.analysis import analyze_request
from bellwether.readers.python.recordings import analysis_request
from bellwether.readers.python.sending import as_sent
from bellwether.schemas.keywords import AnalysisOptions, Counts
from bellwether.schemas.responses import Analysis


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
