"""Requests that may compute for long. They run in child processes, a few at a time.

A thread would not do: it shares the interpreter with every other route, and cannot be stopped.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from fastapi import Request
from starlette.requests import ClientDisconnect

from bellwether.child_processes import Child, ChildDiedError, Pool
from bellwether.engine import heavy_process
from bellwether.errors import BusyError, TooLargeError, UnavailableError

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")
_PLACES_A_PROCESS = 8  # one request that runs, and those that wait
_children = Pool(heavy_process.__name__, {"OMP_NUM_THREADS": "1"})


def warm_up() -> None:
    _children.warm_up()


class HeavyWork:
    def __init__(self, processes: int = 2) -> None:
        self._free_places = _PLACES_A_PROCESS * processes
        self._turns = asyncio.Semaphore(processes)
        self._threads = ThreadPoolExecutor(processes, "heavy")

    @contextmanager
    def place(self) -> Iterator[None]:
        """Take it before the body is read, so that waiting bodies are bounded too."""
        if not self._free_places:
            raise BusyError(
                "the server has as many analyses, reports and verifications as it takes; try "
                "again in a moment"
            )
        self._free_places -= 1
        try:
            yield
        finally:
            self._free_places += 1

    async def run(self, request: Request, work: Callable[..., Answer], *arguments: Any) -> Answer:
        """The work is dropped if its client leaves. The request's body must have been read."""
        working = asyncio.create_task(self._in_turn(work, arguments))
        leaving = asyncio.create_task(_until_gone(request))
        try:
            await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
            if not working.done():
                raise ClientDisconnect
            return working.result()
        finally:
            working.cancel()
            leaving.cancel()

    async def _in_turn(self, work: Callable[..., Answer], arguments: tuple[Any, ...]) -> Answer:
        async with self._turns:
            child, is_sound = _start_child(), False
            try:
                message = heavy_process.message(work, arguments)
                reply = await asyncio.wrap_future(self._threads.submit(child.ask, *message))
                is_sound = not reply.is_bloated
            except ChildDiedError as death:
                log.error(
                    "a heavy request's process ended with %d: %s", death.code, death.last_words
                )
                raise _cause(death) from None
            finally:
                if is_sound:
                    _children.give_back(child)
                else:
                    child.kill()
                    self._threads.submit(child.close)
        if reply.error is not None:
            raise reply.error
        answer: Answer = reply.answer
        return answer


def _start_child() -> Child:
    try:
        return _children.take()
    except OSError as error:
        raise UnavailableError(f"no process could be started for this request: {error}") from None


def _cause(death: ChildDiedError) -> Exception:
    if death.code == -9:
        return TooLargeError("the server ran out of memory on this; run it on the command line")
    return UnavailableError("the process for this request was stopped; try again")


async def _until_gone(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
