"""The public functions for recorded counts. They need no server and no database."""

from typing import Unpack

from bellwether.analysis import analyze_request
from bellwether.readers.python.recordings import reader_of
from bellwether.readers.python.sending import as_sent
from bellwether.schemas.keywords import AnalysisOptions, Counts
from bellwether.schemas.previews import Preview
from bellwether.schemas.responses import Analysis


def analyze(counts: Counts, **options: Unpack[AnalysisOptions]) -> Analysis:
    """Verdicts for recorded counts.

    `counts` is a file's path or several, a folder, a table by basis or by projector, a data frame,
    one of Qiskit's results, a list of states, or a whole request. `layout`, `circuits`,
    `count_column`, `scale`, `bases` and `encoding` say how to read it. All other options are the
    request's fields.

    >>> import bellwether
    >>> same = {"00": 480, "01": 20, "10": 20, "11": 480}
    >>> opposite = {"00": 20, "01": 480, "10": 480, "11": 20}
    >>> [state] = bellwether.analyze({"XX": same, "YY": opposite, "ZZ": same}).states
    >>> state.verdict, state.fidelity.target, round(state.fidelity.value, 2)
    ('entangled', 'phi+', 0.94)
    """
    reader, fields = reader_of(counts, options)
    with reader.explained():
        return analyze_request(as_sent(reader.request(fields)), reader.notes)


def preview(counts: Counts, **options: Unpack[AnalysisOptions]) -> Preview:
    """The table that `analyze` would understand, and the layout that gives it.

    >>> import bellwether
    >>> layout = {"counts": "*", "order": ["XX", "ZZ"]}
    >>> counts = [{"00": 48, "11": 52}, {"00": 51, "11": 49}]
    >>> bellwether.preview(counts, layout=layout).states[0].table
    [['setting', '00', '11'], ['XX', '48', '52'], ['ZZ', '51', '49']]
    """
    reader, fields = reader_of(counts, options)
    return reader.preview(as_sent(fields))
