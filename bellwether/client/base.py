"""The calls that are the same through a server and in the caller's own process."""

import math
import time
import uuid
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Unpack
from urllib.parse import quote

from bellwether.client.measuring import Measure, Measuring, RunCircuit
from bellwether.client.progress import Progress, ProgressLine
from bellwether.client.transport import parsed
from bellwether.errors import ConflictError
from bellwether.readers.python.objects import as_couplers, build_request
from bellwether.readers.reading_options import Choices
from bellwether.schemas.comparisons import Comparison, CouplerHistory, DeviceHealth
from bellwether.schemas.keywords import RequestOptions, RunOptions, States, SubmitOptions
from bellwether.schemas.responses import (
    BackendDetail,
    BackendList,
    BackendSummary,
    CostEstimate,
    Detection,
    DetectionPage,
    ExportFormat,
)
from bellwether.schemas.results import DetectionSummary
from bellwether.schemas.surveys import ghz_request, graph_request, scan_request, self_test_request
from bellwether.settings import RUNNER

_BENCH_GLANCE = 0.03  # seconds between looks for the next round


class BaseClient(Measuring):
    def detect(
        self,
        states: States,
        *,
        progress: Progress = False,
        measure: Measure | None = None,
        run: RunCircuit | None = None,
        **options: Unpack[SubmitOptions],
    ) -> Detection:
        """Submit, and wait for the end. The arguments are those of `submit` and `wait`."""
        if measure is not None:
            options.setdefault("backend", "external")
        is_named = isinstance(states, Mapping) and states.keys() >= {"states", "backend"}
        if run is not None and not is_named:
            options.setdefault("backend", RUNNER)
        started = self.submit(states, **options)
        return self.wait(started.id, progress=progress, measure=measure, run=run)

    def submit(
        self,
        states: States,
        *,
        qubits: Sequence[int] | None = None,
        logical_qubits: Sequence[int] | None = None,
        all_pairs: bool = False,
        idempotency_key: str | None = None,
        **options: Unpack[RequestOptions],
    ) -> Detection:
        """Start a detection of circuits, matrices, vectors or state dictionaries.

        `qubits`, `logical_qubits` or `all_pairs` chooses the pairs of circuits. `options` are the
        request's fields.
        """
        request = build_request(states, Choices(qubits, all_pairs, None, logical_qubits), options)
        return parsed(Detection, self._submit(request, quote(idempotency_key or uuid.uuid4().hex)))

    def estimate(
        self,
        states: States,
        *,
        qubits: Sequence[int] | None = None,
        logical_qubits: Sequence[int] | None = None,
        all_pairs: bool = False,
        **options: Unpack[RequestOptions],
    ) -> CostEstimate:
        """Validate what `submit` would send, and give its worst-case cost. Spends nothing."""
        request = build_request(states, Choices(qubits, all_pairs, None, logical_qubits), options)
        return parsed(CostEstimate, self._estimate(request))

    def get(self, detection_id: str) -> Detection:
        """The detection as it stands."""
        return parsed(Detection, self._get(self._checked(detection_id)))

    def wait(
        self,
        detection_id: str,
        *,
        timeout: float | None = None,
        progress: Progress = False,
        measure: Measure | None = None,
        run: RunCircuit | None = None,
    ) -> Detection:
        """The detection once it has ended, or as it stands after `timeout` seconds.

        On the backend `external`, `measure` is called for each measurement, and returns its counts.
        On a runner, so is `run` for each circuit.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        with ProgressLine() as line:
            report = line.show if progress is True else progress
            while True:
                if measure is not None:
                    self._measure_round(detection_id, measure, deadline)
                if run is not None:
                    self._run_circuits(detection_id, run, deadline)
                patience = _BENCH_GLANCE if measure or run else 0.25 if report else 20
                hold = max(min(deadline - time.monotonic(), patience), 0)
                summary = parsed(DetectionSummary, self._poll(self._checked(detection_id), hold))
                if report:
                    report(summary)
                if summary.ended or time.monotonic() >= deadline:
                    return self.get(detection_id)

    def cancel(self, detection_id: str) -> Detection:
        """Stop it, and its provider's job. Its counts are kept."""
        return parsed(Detection, self._cancel(self._checked(detection_id)))

    def resume(
        self,
        detection_id: str,
        *,
        max_shots: int | None = None,
        max_rounds: int | None = None,
        max_qpu_seconds: float | None = None,
        precision: float | None = None,
    ) -> Detection:
        """Go on from the stored counts, with larger total budgets or a finer precision."""
        given = {
            "max_shots": max_shots,
            "max_rounds": max_rounds,
            "max_qpu_seconds": max_qpu_seconds,
            "precision": precision,
        }
        budgets = {name: value for name, value in given.items() if value is not None}
        try:
            return parsed(Detection, self._resume(self._checked(detection_id), budgets))
        except ConflictError:
            # It is running already, perhaps because an earlier try of this very call got through.
            running = self.get(detection_id)
            if running.cancel_requested or any(
                value != getattr(running.options, name) for name, value in budgets.items()
            ):
                raise
            return running

    def export(self, detection_id: str, format: ExportFormat = "json") -> bytes:
        """Everything as "json", every measurement as "csv", or a CSV of the "states"."""
        return b"".join(self.iter_export(detection_id, format))

    def compare(self, first: str, second: str | None = None, *, delta: float = 0.05) -> Comparison:
        """Which states are proved better or worse in the second detection than in the first.

        `delta` is the chance of any false alarm. A name stands for the last run of that name. One
        run alone is held against the last comparable one before it.
        """
        return parsed(Comparison, self._compare(first, second, delta))

    def health(self, backend: str) -> DeviceHealth:
        """A device's stored scans, and its records."""
        return parsed(DeviceHealth, self._health(backend))

    def history(self, backend: str, first: int, second: int) -> CouplerHistory:
        """The coupler between two qubits, in every stored scan of its device."""
        return parsed(CouplerHistory, self._history(backend, first, second))

    def backends(self) -> Sequence[BackendSummary]:
        """Those that a request may name."""
        return parsed(BackendList, self._backends()).backends

    def ghz(
        self,
        backend: str,
        *,
        sizes: Sequence[int] | None = None,
        progress: Progress = False,
        run: RunCircuit | None = None,
        **options: Unpack[RunOptions],
    ) -> Detection:
        """Search for the largest GHZ state that can be certified; see the result's `largest`."""
        request_for = partial(ghz_request, sizes=sizes, mitigation=options.get("mitigation"))
        return self._survey(request_for, backend, progress, run, options)

    def graph(
        self,
        backend: str,
        *,
        progress: Progress = False,
        run: RunCircuit | None = None,
        **options: Unpack[RunOptions],
    ) -> Detection:
        """Test one graph state on all working couplers; see the result's `connected`."""
        return self._survey(graph_request, backend, progress, run, options)

    def scan(
        self,
        backend: str,
        *,
        progress: Progress = False,
        run: RunCircuit | None = None,
        **options: Unpack[RunOptions],
    ) -> Detection:
        """Check every coupler of a device, and wait for the end."""
        return self._survey(scan_request, backend, progress, run, options)

    def _survey(
        self,
        request_for: Callable[[BackendDetail], dict[str, Any]],
        backend: str,
        progress: Progress,
        run: RunCircuit | None,
        options: RunOptions,
    ) -> Detection:
        device = self.backend(backend, options.pop("coupling_map", None))
        return self.detect(request_for(device), progress=progress, run=run, **options)

    def self_test(self, backend: str, *, run: RunCircuit | None = None) -> Detection:
        """Send a provider the known-answer circuits. See the result's `provider` and `error`."""
        return self.detect(self_test_request(self.backend(backend)), run=run)

    def backend(
        self, name: str, coupling_map: Iterable[Sequence[int]] | None = None
    ) -> BackendDetail:
        """A runner's device has only the map that is given."""
        return parsed(BackendDetail, self._backend(name, as_couplers(coupling_map)))

    def list(self, status: str | None = None, *, search: str = "") -> Iterator[DetectionSummary]:
        """Detections, newest first. `search` has words of a name, backend, policy or id."""
        page = parsed(DetectionPage, self._page(status, None, search))
        yield from page.detections
        while page.next_cursor is not None:
            page = parsed(DetectionPage, self._page(status, page.next_cursor, search))
            yield from page.detections

    @abstractmethod
    def delete(self, detection_id: str) -> None:
        """Remove an ended detection, with all its counts."""

    @abstractmethod
    def report(self, detection_id: str) -> str:
        """The detection's report: one HTML page, with the device's map for a scan."""

    @abstractmethod
    def iter_export(self, detection_id: str, format: ExportFormat = "json") -> Iterator[bytes]:
        """The export in pieces, for one that is too large to hold."""
