"""The product as two functions, for scripts and notebooks that have no server."""

import json
import sys
from typing import Any

from bellwether.app.analysis import analyze_document
from bellwether.app.server import private_server
from bellwether.client import Progress, analysis_request, to_body
from bellwether.errors import InputError
from bellwether.schemas.responses import Analysis, Detection
from bellwether.settings import Settings


def detect(states: Any, *, progress: Progress = False, **options: Any) -> Detection:
    """Find out which states are entangled.

    `states` holds Qiskit circuits, `DensityMatrix` or `Statevector` objects, arrays, OpenQASM
    text or state dictionaries: one, a list, or a dictionary by label. `qubits=(a, b)` or
    `all_pairs=True` chooses the pairs of circuits. All other options are the request's fields.

    The run is stored like any other, so `bellwether watch` can finish it after an interruption.
    """
    if options.get("backend") == "external":
        raise InputError("the backend 'external' needs a server that your apparatus can call")
    with private_server(Settings.from_environment()) as client:
        detection_id = client.submit(states, **options).id
        try:
            return client.wait(detection_id, progress=progress)
        except KeyboardInterrupt:
            print(f"No shot is lost. To go on: bellwether watch {detection_id}", file=sys.stderr)
            raise


def analyze(counts: Any, **options: Any) -> Analysis:
    """Verdicts for recorded Pauli counts: a file's path, a table by basis, or a whole request."""
    return analyze_document(json.loads(to_body(analysis_request(counts, options))), [])
