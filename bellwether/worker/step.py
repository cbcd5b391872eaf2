"""One step: claim a detection, advance it for a bounded time, and let go."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from bellwether.errors import BellwetherError
from bellwether.logs import about_detection
from bellwether.settings import Settings
from bellwether.store.database import OUTAGES, Database
from bellwether.store.leases import Lease, LeaseLostError, Outcome, claim
from bellwether.worker.backends.base import TransientError, Wait
from bellwether.worker.run import Run

log = logging.getLogger(__name__)

SLICE_SECONDS = 1.0
"""After this long a step finishes its round, and the detection goes to the back of the queue."""
MOST_CRASHES = 4
MOST_ATTEMPTS = 30
_LONGEST_BACKOFF = 300.0
_LONGEST_STEP = 3600.0
_KEPT_STATES = 40_000
_KEPT_RUNS = 256


class Stepper:
    """Runs steps for any number of threads. Embedded and distributed mode share it."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self.stopping = threading.Event()
        self._database = database
        self._settings = settings
        self._runs: OrderedDict[str, Run] = OrderedDict()
        self._lock = threading.Lock()

    def step(self, detection_id: str) -> bool:
        """Returns whether the detection wants another step at once."""
        with about_detection(detection_id):
            try:
                lease = claim(self._database, detection_id, self._settings.lease_seconds)
                if lease is None:
                    return False
                with _kept_alive(lease):
                    return self._guarded(lease)
            except LeaseLostError:
                log.warning("another worker has taken over")
            except SQLAlchemyError as error:
                log.warning("the database failed; the sweeper will retry: %s", error)
        return False

    def _guarded(self, lease: Lease) -> bool:
        with self._lock:
            run = self._runs.pop(lease.id, None)
        if lease.detection.crashes:
            log.warning("recovering from a lost lease")
        try:
            if lease.detection.crashes >= MOST_CRASHES:
                return self._give_up(lease)
            run = run or Run(lease, self._settings)
            again = (
                self._tidy(lease, run) if lease.detection.ended_at else self._advance(lease, run)
            )
        except (LeaseLostError, *OUTAGES):
            raise
        except TransientError as error:
            again = self._back_off(lease, run, error)
        except Exception as error:
            if isinstance(error, SQLAlchemyError) and getattr(
                error, "connection_invalidated", False
            ):
                raise
            expected = isinstance(error, BellwetherError)
            log.error("failed: %s", error, exc_info=not expected)
            return self._fail(
                lease, run, str(error) if expected else f"{type(error).__name__}: {error}"
            )
        if run is not None and not lease.detection.ended_at:
            self._keep(lease.id, run)
        return again

    def _advance(self, lease: Lease, run: Run) -> bool:
        deadline = time.monotonic() + SLICE_SECONDS
        if lease.wanted:
            run.place(lease)
        while lease.wanted:
            if lease.round is None:
                if not run.open_round(lease):
                    return self._end(lease, run, "completed", stop_reason=run.stop_reason(lease))
                continue
            result = run.backend.advance(lease, run.plan(lease))
            if isinstance(result, Wait):
                return lease.wait(*result)
            self._fold(lease, run, result)
            if self.stopping.is_set() or time.monotonic() > deadline:
                return lease.release(0)

        if (wait := self._withdraw(lease, run)) is not None:
            return lease.wait(*wait)
        return self._end(lease, run, "cancelled")

    def _withdraw(self, lease: Lease, run: Run) -> Wait | None:
        """Stop the open round, and keep whatever counts it has given."""
        salvaged = lease.round and run.backend.withdraw(lease, run.plan(lease))
        if isinstance(salvaged, Outcome):
            self._fold(lease, run, salvaged)
        return salvaged if isinstance(salvaged, Wait) else None

    def _fold(self, lease: Lease, run: Run, outcome: Outcome) -> None:
        run.fold(lease, outcome)
        log.info("round %d folded, %d shots in all", lease.detection.rounds, lease.detection.shots)

    def _tidy(self, lease: Lease, run: Run) -> bool:
        """After the end: take in late counts, and leave no job or session at the provider."""
        wait = self._withdraw(lease, run)
        run.backend.close(lease)
        if "tidying" in lease.detection.notes:
            lease.note("tidying", [])
        return lease.release(wait and wait.seconds, retry=None)

    def _end(self, lease: Lease, run: Run | None, status: str, **values: str) -> bool:
        untidy = bool(lease.detection.execution)
        if run is not None:
            try:
                run.backend.close(lease)
                untidy = bool(lease.round and lease.round.submitted_at)
            except BellwetherError as error:
                log.warning("closing at the provider is put off: %s", error)
        log.info("%s", status)
        return lease.end(status, self._settings.poll_seconds if untidy else None, **values)

    def _fail(self, lease: Lease, run: Run | None, reason: str) -> bool:
        if lease.detection.ended_at:
            if lease.detection.execution:
                lease.note(
                    "tidying",
                    [f"A job or session may be left at the provider; cancel again. {reason}"],
                )
            return lease.release(None, retry=None)
        status = "cancelled" if lease.detection.cancel_requested else "failed"
        return self._end(lease, run, status, error=reason.replace("\0", "")[:2000])

    def _give_up(self, lease: Lease) -> bool:
        reason = (
            f"its worker died {MOST_CRASHES} times in a row without finishing a round, perhaps for "
            "lack of memory. The counts are kept; resume it once the cause is mended."
        )
        log.error("failed: %s", reason)
        return self._fail(lease, None, reason)

    def _back_off(self, lease: Lease, run: Run | None, error: TransientError) -> bool:
        attempts = (lease.detection.retry or {"attempts": 0})["attempts"] + 1
        log.warning("attempt %d failed: %s", attempts, error)
        if attempts >= MOST_ATTEMPTS:
            return self._fail(
                lease, run, f"gave up after {attempts} attempts: {error}. Resume it later."
            )
        delay = min(self._settings.poll_seconds * 2 ** (attempts - 1), _LONGEST_BACKOFF)
        delay = max(delay, error.retry_after)
        retry = {"attempts": attempts, "last_error": str(error)}
        if lease.detection.ended_at:
            return lease.release(delay, retry=retry)
        return lease.wait("retry", f"attempt {attempts} failed: {error}", delay, retry)

    def _keep(self, detection_id: str, run: Run) -> None:
        with self._lock:
            self._runs[detection_id] = run
            while len(self._runs) > _KEPT_RUNS or (
                sum(len(kept.backend.states) for kept in self._runs.values()) > _KEPT_STATES
            ):
                self._runs.popitem(last=False)


@contextmanager
def _kept_alive(lease: Lease) -> Iterator[None]:
    """Renew the lease while a slow call runs, but not for ever: a hung step must lose it."""
    finished = threading.Event()
    deadline = time.monotonic() + _LONGEST_STEP

    def renew() -> None:
        while not finished.wait(lease.seconds / 3) and time.monotonic() < deadline:
            try:
                lease.renew()
            except SQLAlchemyError:
                log.warning("the lease could not be renewed", extra={"detection": lease.id})

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        finished.set()
