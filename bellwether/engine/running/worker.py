"""Claim a detection, run its rounds for a slice of time, and be free again soon."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bellwether import limits
from bellwether.compatibility.renamed_members import formerly
from bellwether.engine.running.loaded_detection import LoadedDetection
from bellwether.engine.running.round_loop import SLICE_SECONDS, OvertimeError, RoundLoop
from bellwether.logs import about_detection
from bellwether.settings import Settings
from bellwether.store.database import Database
from bellwether.store.leases import Lease, LeaseLostError, claim
from bellwether.store.storage_errors import StorageError

log = logging.getLogger(__name__)

LONG_SIMULATIONS = 8
"""How many one process runs at once, beside its other work. Each takes a process and its memory."""
_CROWDED_PATIENCE = 5.0  # with that many, even short rounds take a while
_LONGEST_SILENCE = 3600.0
_PARTING_SECONDS = 2.5
_KEPT_DETECTIONS = 256


@formerly(step="work_on")
class Worker:
    """It serves any number of threads. Embedded and distributed mode share it."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self.stopping = threading.Event()
        self._database = database
        self._settings = settings
        self._loaded: OrderedDict[str, LoadedDetection] = OrderedDict()
        self._loops: set[RoundLoop] = set()
        self._long_loops: set[RoundLoop] = set()
        self._change = threading.Condition()

    def work_on(self, detection_id: str) -> bool:
        """Returns whether the detection wants another slice at once."""
        with about_detection(detection_id):
            try:
                lease = claim(self._database, detection_id, self._settings.lease_seconds)
            except StorageError:
                self.stopping.wait(self._database.health.pause())
                return False
            if lease is None:
                return False
            if lease.detection.crashes:
                log.warning("recovering from a lost lease")
            with self._change:
                loop = RoundLoop(
                    lease, self._loaded.pop(lease.id, None), self._settings, self.stopping
                )
                self._loops.add(loop)
                crowded = len(self._long_loops) >= LONG_SIMULATIONS
            return self._drive(loop, _CROWDED_PATIENCE if crowded else SLICE_SECONDS)

    def stop(self) -> None:
        """Let short rounds finish. Whatever is still held then is free for others at once."""
        self.stopping.set()
        with self._change:
            self._change.wait_for(lambda: not self._loops, _PARTING_SECONDS)
            unfinished = list(self._loops)
        for loop in unfinished:
            with suppress(StorageError):
                loop.lease.surrender()  # first, or the loop could record this as a failure
            loop.interrupt()

    def _drive(self, loop: RoundLoop, patience: float | None) -> bool:
        handed_on = False
        try:
            with _kept_alive(loop.lease):
                try:
                    return loop.run_slice(patience)
                except OvertimeError:
                    if handed_on := self._set_aside(loop):
                        return False
                    detail = f"{LONG_SIMULATIONS} long simulations are ahead of it"
                    return loop.lease.wait("retry", detail, self._settings.poll_seconds)
        except LeaseLostError:
            log.warning("another worker has taken over")
        except StorageError as error:
            _in_background(loop.lease, self._hand_back, loop.lease, error)
        finally:
            if not handed_on:
                self._finish(loop)
        return False

    def _set_aside(self, loop: RoundLoop) -> bool:
        """A long simulation keeps its lease, but gives its worker back to the other detections."""
        with self._change:
            if loop.loaded is None or not loop.loaded.is_remote:
                if len(self._long_loops) >= LONG_SIMULATIONS:
                    return False
                self._long_loops.add(loop)
        _in_background(loop.lease, self._drive, loop, None)
        return True

    def _hand_back(self, lease: Lease, error: StorageError) -> None:
        """Try until the database takes it. A lease that lapsed would count as a worker's death."""
        health = self._database.health
        while True:
            try:
                if error.blocks_writing and not lease.detection.ended_at:
                    retry = {"attempts": 1, "last_error": str(error), "storage": True}
                    lease.wait("retry", str(error), health.pause(), retry)
                else:
                    lease.release(health.pause())
                return
            except LeaseLostError:
                return
            except StorageError:
                if self.stopping.wait(health.pause()):
                    return

    def _finish(self, loop: RoundLoop) -> None:
        loop.interrupt()
        with self._change:
            if loop.loaded is not None and not loop.lease.detection.ended_at:
                self._loaded[loop.lease.id] = loop.loaded
            while len(self._loaded) > _KEPT_DETECTIONS or (
                sum(len(kept.backend.states) for kept in self._loaded.values()) > 2 * limits.STATES
            ):
                self._loaded.popitem(last=False)
            self._loops.discard(loop)
            self._long_loops.discard(loop)
            self._change.notify_all()


def _in_background(lease: Lease, work: Callable[..., object], *arguments: object) -> None:
    def run() -> None:
        with about_detection(lease.id):
            work(*arguments)

    threading.Thread(target=run, name=work.__name__, daemon=True).start()


@contextmanager
def _kept_alive(lease: Lease) -> Iterator[None]:
    """Renew the lease while a slow call runs, but not for ever: a hung worker must lose it."""
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(lease.seconds / 3):
            if time.monotonic() - lease.checked_at < _LONGEST_SILENCE:
                with suppress(StorageError):
                    lease.renew()

    _in_background(lease, renew)
    try:
        yield
    finally:
        finished.set()
