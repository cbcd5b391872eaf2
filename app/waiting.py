"""Holding requests until their detections end. All of them share one query, and hold no thread."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress

from bellwether.engine.core import LONGEST_PAUSE, SHORTEST_PAUSE, Engine
from bellwether.errors import UnavailableError


class WaitingRoom:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._watcher: asyncio.Task[None] | None = None
        self._last_arrival = 0.0
        self.closing = False

    async def until_ended(self, detection_id: str, seconds: float) -> None:
        ended = asyncio.Event()
        self._waiters[detection_id].add(ended)
        self._last_arrival = time.monotonic()
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            self._waiters[detection_id].discard(ended)
            if not self._waiters[detection_id]:
                del self._waiters[detection_id]

    async def _watch(self) -> None:
        while self._waiters:
            started, watched = time.monotonic(), set(self._waiters)
            with suppress(UnavailableError):  # the waiters time out, and then hear of it
                still_open = await asyncio.to_thread(self._engine.still_open, watched)
                for detection_id in watched if self.closing else watched - still_open:
                    for ended in self._waiters.get(detection_id, ()):
                        ended.set()
            # Short runs are answered quickly; long waits and large crowds cost little.
            now = time.monotonic()
            pause = max((now - self._last_arrival) / 20, 5 * (now - started), SHORTEST_PAUSE)
            await asyncio.sleep(min(pause, LONGEST_PAUSE))
