"""All that users can do with detections. Requests come in as parsed JSON."""

import hashlib
import json
import logging
import re
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol

from bellwether.backends import full_name
from bellwether.engine import admission, bench, catalogue, heavy_process, runner_exchange
from bellwether.engine.admission.checks import check_questions, check_shot_cap
from bellwether.engine.admission.cost import estimate_cost
from bellwether.engine.maps import device_of
from bellwether.engine.monitoring.readiness import Readiness
from bellwether.engine.results import comparison, devices, export, rounds
from bellwether.engine.results.streaming import in_chunks
from bellwether.errors import ConflictError, NotFoundError, UnavailableError
from bellwether.plurals import counted
from bellwether.readers.counts.bench_sheets import read_count_sheet
from bellwether.reporting.count_sheet import count_sheet
from bellwether.schemas.comparisons import Comparison, CouplerHistory, DeviceHealth
from bellwether.schemas.fields import validate
from bellwether.schemas.request import CircuitCounts, ResumeRequest, RoundCounts, parse_request
from bellwether.schemas.responses import BackendDetail, Detection, ExportFormat
from bellwether.settings import GIVEN_PREFIX, Settings
from bellwether.store import commands, queries
from bellwether.store.database import Database
from bellwether.store.queries import Snapshot
from bellwether.store.rounds import history

log = logging.getLogger(__name__)

ID_LENGTH = 32
CANCEL_SECONDS = 5
"""How long a caller waits for a cancel to take effect, before it is told `cancel_requested`."""
SHORTEST_PAUSE, LONGEST_PAUSE = 0.01, 0.2
"""Between looks at a detection that someone waits for."""


class Workers(Protocol):
    """Threads in this process, or a broker with Celery workers behind it."""

    def start(self) -> None: ...
    def wake(self, detection_id: str) -> None: ...
    def is_ready(self) -> bool: ...
    def stop(self) -> None: ...


class Engine:
    """Calls that answer with a stream raise before it starts, if the detection is missing."""

    def __init__(self, settings: Settings, database: Database, workers: Workers) -> None:
        self.settings = settings
        self.database = database
        self._workers = workers
        self._readiness = Readiness(database)
        self._woken_at = time.monotonic()

    def start(self) -> None:
        self._workers.start()
        self._readiness.start()

    def stop(self) -> None:
        self._readiness.stop()
        self._workers.stop()

    def check_ready(self) -> None:
        self._readiness.check()
        if not self._workers.is_ready():
            raise UnavailableError(
                "the broker does not answer; detections are stored, but must wait"
            )

    def full_id(self, given: str) -> str:
        """From an id, or from its first four characters or more."""
        if not re.fullmatch("[0-9a-f]{4,32}", prefix := given.lower()):
            raise commands.missing(given)
        if len(prefix) == ID_LENGTH:
            return prefix
        if len(found := queries.ids_starting(self.database, prefix, 2)) > 1:
            raise ConflictError(f"several ids start with {prefix}; give more of it")
        if not found:
            raise commands.missing(given)
        return found[0]

    def submit(self, document: Any, idempotency_key: str | None = None) -> Snapshot:
        new = admission.admit(parse_request(document), self.settings)
        digest = hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
        most_open = self.settings.max_open_detections
        detection_id = commands.create(self.database, new, digest, idempotency_key, most_open)
        log.info(
            "accepted %s", counted(len(new.states), "state"), extra={"detection": detection_id}
        )
        return self._woken(detection_id)

    def estimate(self, document: Any) -> dict[str, Any]:
        request = parse_request(document)
        return estimate_cost(request, admission.admit(request, self.settings), self.settings)

    def get(self, detection_id: str, *, states: bool = True) -> Snapshot:
        return queries.snapshot(self.database, self.full_id(detection_id), states=states)

    def version(self, detection_id: str) -> str:
        return queries.version(self.database, self.full_id(detection_id))

    def page(
        self, statuses: Sequence[str], cursor: str | None, limit: int, search: str = ""
    ) -> dict[str, Any]:
        before = int(cursor) if cursor else None
        return queries.page(self.database, statuses, before, limit, search)

    def still_open(self, detection_ids: Collection[str]) -> set[str]:
        return queries.still_open(self.database, detection_ids)

    def wait(self, detection_id: str, seconds: float) -> None:
        """Until the detection has ended, or for this long."""
        detection_id, deadline = self.full_id(detection_id), time.monotonic() + seconds
        while self.still_open([detection_id]) and (now := time.monotonic()) < deadline:
            # Short runs are answered quickly, and long ones cost little.
            pause = max((now - self._woken_at) / 20, SHORTEST_PAUSE)
            time.sleep(min(pause, LONGEST_PAUSE, deadline - now))

    def cancel(self, detection_id: str) -> None:
        """It may end only later, when its worker or its provider has stopped."""
        commands.cancel(self.database, detection_id := self.full_id(detection_id))
        self._workers.wake(detection_id)

    def resume(self, detection_id: str, document: Any) -> Snapshot:
        budgets, detection_id = validate(ResumeRequest, document), self.full_id(detection_id)
        if budgets.precision:
            policy = queries.summary(self.database, detection_id)["policy"]
            check_questions(policy, ["precision"])
        check_shot_cap(budgets.max_shots, self.settings)
        most_open = self.settings.max_open_detections
        commands.resume(self.database, detection_id, budgets, most_open)
        return self._woken(detection_id)

    def delete(self, detection_id: str) -> None:
        commands.delete(self.database, detection_id := self.full_id(detection_id))
        log.info("deleted", extra={"detection": detection_id})

    def export(self, detection_id: str, format: ExportFormat) -> Iterator[bytes]:
        document = export.export_document(self.database, self.full_id(detection_id))
        return in_chunks(export.FORMATS[format](document))

    def report(self, detection_id: str) -> str:
        return heavy_process.report(*self.report_material(detection_id)).decode()

    def report_material(self, detection_id: str) -> tuple[bytes, BackendDetail | None]:
        """The detection, and its device if the report shows a map."""
        detection = Detection.model_validate_json(body := self.get(detection_id).body)
        return body, device_of(detection, self.settings, detection.backend)

    def compare(self, first: str, second: str | None, delta: float) -> Comparison:
        return comparison.compare(self.database, *self.to_compare(first, second), delta)

    def to_compare(self, first: str, second: str | None) -> tuple[str, str]:
        """Two ids, from ids or names. One run alone goes with the last comparable before it."""
        later = self._id_or_name(first if second is None else second)
        if second is None:
            return comparison.last_comparable(self.database, later), later
        return self._id_or_name(first, before=later if first == second else None), later

    def _id_or_name(self, given: str, before: str | None = None) -> str:
        with suppress(NotFoundError):
            return self.full_id(given)
        is_storable = queries.is_storable(given)
        if is_storable and (found := queries.newest(self.database, 1, name=given, before=before)):
            return str(found[0]["id"])
        which = "earlier run" if before else "run"
        raise NotFoundError(f"no {which} with counts has the id or name {given[:60]!r}; list them")

    def device_health(self, backend: str) -> DeviceHealth:
        return devices.health(self.database, self._stored_name(backend))

    def _stored_name(self, backend: str) -> str:
        backend = full_name(backend, self.settings)
        if not backend.startswith(GIVEN_PREFIX):  # which only its own process knows
            catalogue.known_backend(backend, self.settings)
        return backend

    def coupler_history(self, backend: str, first: int, second: int) -> CouplerHistory:
        return comparison.coupler_history(
            self.database, self._stored_name(backend), [first, second]
        )

    def rounds(self, detection_id: str, cursor: str | None, limit: int) -> Iterator[bytes]:
        after = int(cursor or 0)
        return in_chunks(rounds.page(self.database, self.full_id(detection_id), after, limit))

    def history(self, detection_id: str, states: Collection[int]) -> dict[str, Any]:
        self.version(detection_id := self.full_id(detection_id))
        return {"states": history(self.database, detection_id, set(states))}

    def current_round(self, detection_id: str, *, as_sheet: bool = False) -> Iterator[bytes] | None:
        """What the lab should measure next, or None while no round is open."""
        wanted = bench.lab_instructions(self.database, detection_id := self.full_id(detection_id))
        if wanted is None or not as_sheet:
            return wanted and in_chunks(wanted.as_json())
        entries = [entry for piece in wanted.pieces for entry in piece]
        return iter([count_sheet(detection_id, wanted.number, entries)])

    def deliver_counts(
        self,
        detection_id: str,
        number: int,
        document: Any,
        *,
        whole: bool = True,
        confirm: bool = True,
    ) -> dict[str, Any]:
        """The document may also be the bytes of a filled-in sheet."""
        delivery = bench.Delivery(self.database, detection_id := self.full_id(detection_id), number)
        if isinstance(document, bytes):
            document = {"counts": read_count_sheet(document, detection_id, number)}
        sent = validate(RoundCounts, document).counts
        receipt = delivery.whole(sent) if whole else delivery.some(sent, confirm=confirm)
        self._workers.wake(detection_id)
        return receipt

    def circuits(self, detection_id: str) -> dict[str, Any]:
        """What a runner should run next."""
        return runner_exchange.open_circuits(self.database, self.full_id(detection_id))

    def deliver_circuit_counts(self, detection_id: str, document: Any) -> dict[str, int]:
        sent, detection_id = validate(CircuitCounts, document).counts, self.full_id(detection_id)
        if not (receipt := runner_exchange.deliver(self.database, detection_id, sent))["missing"]:
            self._workers.wake(detection_id)
        return receipt

    def wake(self, detection_id: str) -> None:
        self._workers.wake(self.full_id(detection_id))

    def _woken(self, detection_id: str) -> Snapshot:
        snapshot, self._woken_at = self.get(detection_id), time.monotonic()
        self._workers.wake(detection_id)
        return snapshot
