"""A lab's side of a detection: what to measure or run next, and handing in the counts."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from bellwether.client.transport import Transport, parsed
from bellwether.errors import ConflictError, InputError
from bellwether.schemas.responses import (
    CircuitReceipt,
    CurrentRound,
    OpenCircuits,
    Receipt,
    RequestedCircuit,
    RequestedMeasurement,
)

Measure = Callable[[RequestedMeasurement], Any]
"""A lab's function: four counts, counts by bit string, or the one count of its detectors."""
RunCircuit = Callable[[str, int], Any]
"""A lab's function: from OpenQASM 2 and shots to counts by bit string, bit 0 on the right."""
_FORMS = "return four counts, counts by bit string, or one detector pair's count"


@contextmanager
def _resumable(detection_id: str, keyword: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        error.add_note(
            "The measurements before this one are kept. To go on: "
            f"bellwether.resume({detection_id!r}, {keyword}=...)"
        )
        raise


class Measuring(Transport):
    def current_round(self, detection_id: str) -> CurrentRound | None:
        """What the lab should measure next, or None while no round is open."""
        answer = self._current_round(self._checked(detection_id), "json")
        return parsed(CurrentRound, answer) if answer else None

    def count_sheet(self, detection_id: str) -> bytes | None:
        """The same as a CSV file, with columns for the counts."""
        return self._current_round(self._checked(detection_id), "csv") or None

    def add_counts(
        self,
        detection_id: str,
        number: int,
        counts: Mapping[str, Any] | bytes,
        *,
        confirm: bool = True,
    ) -> Receipt:
        """Store some of a round's counts, by measurement id or as the filled-in sheet.

        With `confirm=False`, a round whose counts are inconsistent stays open, to be mended.
        """
        document = counts if isinstance(counts, bytes) else {"counts": counts}
        return parsed(
            Receipt, self._add_counts(self._checked(detection_id), number, document, confirm)
        )

    def _measure_round(self, detection_id: str, measure: Measure, deadline: float) -> None:
        """Each measurement is stored before the next begins."""
        if (current := self.current_round(detection_id)) is None:
            return
        if all(measurement.counts is not None for measurement in current.measurements):
            raise ConflictError(
                f"round {current.number} is held, because its counts are inconsistent; mend or "
                "confirm it with add_counts, or on the dashboard"
            )
        for measurement in current.measurements:
            if measurement.counts is None and time.monotonic() < deadline:
                with _resumable(detection_id, "measure"):
                    if isinstance(counts := measure(measurement), str | None):
                        raise InputError(f"your function returned {counts!r:.40}; {_FORMS}")
                    self.add_counts(detection_id, current.number, {measurement.id: counts})

    def circuits(self, detection_id: str) -> Sequence[RequestedCircuit]:
        """What a runner should run next: the open round's circuits that have no counts yet."""
        return parsed(OpenCircuits, self._circuits(self._checked(detection_id))).circuits

    def add_circuit_counts(
        self, detection_id: str, counts: Mapping[str, Mapping[str, int]]
    ) -> CircuitReceipt:
        """Store counts by circuit id. Classical bit 0 is on the right of an outcome."""
        answer = self._add_circuit_counts(self._checked(detection_id), {"counts": counts})
        return parsed(CircuitReceipt, answer)

    def _run_circuits(self, detection_id: str, run: RunCircuit, deadline: float) -> None:
        """Each circuit's counts are stored before the next is run."""
        for circuit in self.circuits(detection_id):
            if time.monotonic() >= deadline:
                return
            with _resumable(detection_id, "run"):
                counts = run(circuit.qasm, circuit.shots)
                if not (isinstance(counts, Mapping) and all(isinstance(k, str) for k in counts)):
                    raise InputError(
                        f"your function returned {counts!r:.60}; return counts by bit string, "
                        "such as {'01': 48, '10': 52}"
                    )
                self.add_circuit_counts(detection_id, {circuit.id: dict(counts)})
