"""Plan a round, get its counts, store them: what a worker repeats while it holds the lease."""

import logging
import threading
import time
from contextlib import suppress

from bellwether.backends.base import Busy, TransientError, UntrustworthyError, Wait
from bellwether.compatibility.renamed_members import formerly
from bellwether.engine.running.loaded_detection import LoadedDetection
from bellwether.engine.running.resume_advice import resume_advice
from bellwether.errors import BellwetherError
from bellwether.schemas.request import Options
from bellwether.settings import Settings
from bellwether.store.leases import Lease, LeaseLostError
from bellwether.store.outcome import Outcome
from bellwether.store.storage_errors import StorageError
from bellwether.store.tables import ADVICE, RESUMED

log = logging.getLogger(__name__)

SLICE_SECONDS = 1.0
"""After this long the loop finishes its round, and the detection goes to the back of the queue."""
MOST_CRASHES = 4
MOST_ATTEMPTS = 30
_LONGEST_BACKOFF = 300.0
_NOTHING_TO_DO = {
    "decided": "all that was asked is answered",
    "stop_after": "enough states were found",
    "inconclusive": "more shots would not help",
}


class OvertimeError(Exception):
    """A simulation has outlasted the caller's patience. It goes on, and so may the loop."""


@formerly(take="run_slice", run="loaded")
class RoundLoop:
    def __init__(
        self,
        lease: Lease,
        loaded: LoadedDetection | None,
        settings: Settings,
        stopping: threading.Event,
    ) -> None:
        self.lease = lease
        self.loaded = loaded
        self._settings = settings
        self._stopping = stopping

    def run_slice(self, patience: float | None) -> bool:
        """Advance the detection, and let go. Returns whether it wants another slice at once."""
        try:
            if self.lease.detection.crashes >= MOST_CRASHES:
                return self._give_up()
            loaded = self.loaded = self.loaded or LoadedDetection(self.lease, self._settings)
            return (
                self._tidy(loaded)
                if self.lease.detection.ended_at
                else self._advance(loaded, patience)
            )
        except (LeaseLostError, OvertimeError):
            raise
        except TransientError as error:
            return self._back_off(error)
        except Exception as error:
            if isinstance(error, StorageError) and error.cause != "damaged":
                raise
            if isinstance(error, UntrustworthyError) and self.loaded is not None:
                self.loaded.void(self.lease)
            expected = isinstance(error, BellwetherError)
            log.error("failed: %s", error, exc_info=not expected)
            return self._fail(str(error) if expected else f"{type(error).__name__}: {error}")

    def interrupt(self) -> None:
        if self.loaded is not None:
            self.loaded.backend.interrupt()

    def _advance(self, loaded: LoadedDetection, patience: float | None) -> bool:
        lease, deadline = self.lease, time.monotonic() + SLICE_SECONDS
        if lease.wanted and (lacking := loaded.backend.lacking()):
            return lease.wait("retry", lacking, self._settings.poll_seconds)
        if lease.wanted:
            loaded.place(lease)
        while lease.wanted:
            if not loaded.open_round(lease):
                return self._complete(loaded)
            if loaded.is_slow and patience is not None:
                raise OvertimeError
            result = loaded.backend.advance(lease, loaded.plan(lease))
            if isinstance(result, Wait):
                return lease.wait(*result)
            if isinstance(result, Busy):
                loaded.is_remote = result.wait is not None
                loaded.is_slow |= patience is not None and result.seconds > patience
                with suppress(StorageError):  # no reason to throw the simulation away
                    lease.refresh()
                    if result.wait is None:
                        lease.proceed()
                    else:
                        lease.hold(result.wait.reason, result.wait.detail)
            else:
                self._close_round(loaded, result)
                if time.monotonic() > deadline:
                    return lease.release(0)
            if self._stopping.is_set():
                return lease.release(0)

        self.interrupt()
        if (wait := self._withdraw(loaded)) is not None:
            return lease.wait(*wait)
        return self._end("cancelled")

    def _complete(self, loaded: LoadedDetection) -> bool:
        reason = loaded.stop_reason(self.lease)
        if RESUMED in self.lease.detection.notes:
            advice = " To narrow the intervals, ask for a finer precision."
            can_narrow = reason == "decided" and "precision" in loaded.policy(self.lease).questions
            why = _NOTHING_TO_DO.get(reason, "the budget is as it was, or too little larger")
            self.lease.note(RESUMED, [f"Resuming had nothing to do: {why}.{advice * can_narrow}"])
        options = Options.model_validate(self.lease.detection.options)
        if to_finish := resume_advice(loaded.policy(self.lease), options, reason):
            self.lease.note(ADVICE, to_finish)
        return self._end("completed", stop_reason=reason)

    def _withdraw(self, loaded: LoadedDetection) -> Wait | None:
        """Stop the open round, and keep whatever counts it has given."""
        salvaged = self.lease.round and loaded.backend.withdraw(self.lease, loaded.plan(self.lease))
        if isinstance(salvaged, Outcome):
            self._close_round(loaded, salvaged)
        return salvaged if isinstance(salvaged, Wait) else None

    def _close_round(self, loaded: LoadedDetection, outcome: Outcome) -> None:
        loaded.close_round(self.lease, outcome)
        detection = self.lease.detection
        log.info("round %d stored, %d shots in all", detection.rounds, detection.shots)

    def _tidy(self, loaded: LoadedDetection) -> bool:
        """After the end: take in late counts, and leave no job or session at the provider."""
        wait = self._withdraw(loaded)
        loaded.backend.close(self.lease)
        if "tidying" in self.lease.detection.notes:
            self.lease.note("tidying", [])
        return self.lease.release(wait and wait.seconds, retry=None)

    def _end(self, status: str, **values: str) -> bool:
        lease = self.lease
        untidy = bool(lease.detection.execution)
        if self.loaded is not None:
            try:
                self.loaded.backend.close(lease)
                untidy = bool(lease.round and lease.round.submitted_at)
            except BellwetherError as error:
                log.warning("closing at the provider is put off: %s", error)
        log.info("%s", status)
        return lease.end(status, self._settings.poll_seconds if untidy else None, **values)

    def _fail(self, reason: str) -> bool:
        lease = self.lease
        if lease.detection.ended_at:
            if lease.detection.execution:
                lease.note(
                    "tidying",
                    [f"A job or session may be left at the provider; cancel again. {reason}"],
                )
            return lease.release(None, retry=None)
        status = "cancelled" if lease.detection.cancel_requested else "failed"
        return self._end(status, error=reason.replace("\0", "")[:2000])

    def _give_up(self) -> bool:
        reason = (
            f"its worker died or froze {MOST_CRASHES} times in a row without finishing a round; "
            "the worker's log and the system's may say why. The counts are kept; resume it once "
            "the cause is fixed."
        )
        log.error("failed: %s", reason)
        self.loaded = None  # whatever killed the workers must not be touched again
        return self._fail(reason)

    def _back_off(self, error: TransientError) -> bool:
        lease = self.lease
        attempts = (lease.detection.retry or {"attempts": 0})["attempts"] + 1
        log.warning("attempt %d failed: %s", attempts, error)
        if attempts >= MOST_ATTEMPTS:
            return self._fail(f"gave up after {attempts} attempts: {error}. Resume it later.")
        delay = min(self._settings.poll_seconds * 2 ** (attempts - 1), _LONGEST_BACKOFF)
        delay = max(delay, error.retry_after)
        retry = {"attempts": attempts, "last_error": str(error)}
        if lease.detection.ended_at:
            return lease.release(delay, retry=retry)
        return lease.wait("retry", f"attempt {attempts} failed: {error}", delay, retry)
