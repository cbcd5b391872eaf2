"""A device over time: its scans, and its records."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from statistics import median
from typing import Any

from bellwether.engine.results.comparison import last_comparable, run_of
from bellwether.errors import NotFoundError
from bellwether.schemas.comparisons import DeviceHealth, Record, ScanFigures
from bellwether.schemas.responses import Detection
from bellwether.store import queries
from bellwether.store.database import Database

_MOST_SCANS, _MOST_RECORD_RUNS = 60, 200
_WHOLE = 0.8  # of the most couplers that a recent run had: fewer are a spot check, and no scan


def _loaded(database: Database, summaries: list[dict[str, Any]]) -> Iterator[Detection]:
    for summary in summaries:
        with suppress(NotFoundError):  # it was deleted meanwhile
            yield Detection.model_validate_json(queries.snapshot(database, summary["id"]).body)


def scans(database: Database, backend: str) -> Iterator[Detection]:
    """Those that completed, newest first."""
    runs = queries.newest(database, 10 * _MOST_SCANS, backend=backend, kinds=["coupler"])
    sizes = [(run, sum(run["tally"].values())) for run in runs if run["status"] == "completed"]
    most = max((size for _, size in sizes), default=0)
    whole = [run for run, size in sizes if size >= _WHOLE * most][:_MOST_SCANS]
    return (
        scan for scan in _loaded(database, whole) if {s.kind for s in scan.states} == {"coupler"}
    )


def figures_of(scan: Detection) -> ScanFigures:
    found = [state.estimate for state in scan.states if state.estimate]
    values = [estimate.value for estimate in found if estimate.value is not None]
    threshold = scan.terms().bar
    return ScanFigures(
        detection=run_of(scan),
        quantity=found[0].quantity if found else "estimate",
        couplers=len(scan.states),
        entangled=scan.tally["entangled"],
        threshold=threshold,
        missed=None if threshold is None else sum(state.meets is False for state in scan.states),
        failed=len(scan.failures),
        median=median(values) if values else None,
        least=min(values, default=None),
    )


def health(database: Database, backend: str) -> DeviceHealth:
    every = scans(database, backend)
    last, earlier = next(every, None), None
    figures = [*map(figures_of, chain([last] if last else [], every))][::-1]
    with suppress(NotFoundError):
        earlier = last_comparable(database, figures[-1].detection.id) if figures else None
    records: dict[str, Record] = {}
    runs = queries.newest(database, _MOST_RECORD_RUNS, backend=backend, kinds=["ghz", "edge"])
    for run in _loaded(database, [run for run in runs[::-1] if run["guaranteed"]]):
        name, size = "connected graph state", len(run.connected or ())
        if run.connected is None:
            name = "GHZ state" + ", readout corrected" * (run.options.mitigation == "readout")
            proved = (
                s for s in run.states if s.kind == "ghz" and s.verdict == "entangled" and not s.cut
            )
            size = max((state.size for state in proved), default=0)
        if size > (records[name].qubits if name in records else 0):
            records[name] = Record(name=name, qubits=size, detection=run_of(run))
    return DeviceHealth(
        backend=backend,
        scans=figures,
        comparable=earlier,
        records=[*records.values()],
        answer=last.answer if last else None,
        warnings=[n.text for n in last.graded_notes if n.severity == "warning"] if last else [],
    )
