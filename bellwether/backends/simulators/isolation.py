"""Running simulators in child processes. The other end is `sampling_process`."""

import signal
import threading
import time
from concurrent.futures import Future, wait
from typing import Any

from bellwether.arrays import Array
from bellwether.backends.base import BackendError, TransientError
from bellwether.child_processes import Child, ChildDiedError, Pool
from bellwether.errors import BellwetherError

_pool = Pool(
    "bellwether.backends.simulators.sampling_process",
    {"OMP_WAIT_POLICY": "PASSIVE", "QISKIT_PARALLEL": "FALSE"},
)


def warm_up(module: str) -> None:
    _pool.warm_up(module)


class Simulation:
    """One call of `simulator.sample`. A child keeps its copy of the simulator under `key`."""

    def __init__(self, key: str, simulator: object, plan: object, round_number: int) -> None:
        try:
            self._child: Child | None = _pool.take(key)
        except OSError as error:
            raise TransientError(f"no simulator process could be started: {error}") from None
        self._lock = threading.Lock()
        self._answer: Future[tuple[Array, dict[int, Array]]] = Future()
        self._began: float | None = None
        arguments = self._child, key, simulator, plan, round_number
        threading.Thread(target=self._run, args=arguments, name="simulation", daemon=True).start()

    def _run(self, child: Child, key: str, simulator: object, *arguments: object) -> None:
        child.key, sound = key, False
        try:
            if not child.ask("knows", key):
                _checked(child.ask("load", key, simulator))
            self._began = time.monotonic()
            answer, sound = _checked(child.ask("sample", key, *arguments)), True
        except Exception as error:
            answer = _cause(error) if isinstance(error, ChildDiedError) else error
        with self._lock:
            sound, self._child = sound and self._child is not None, None
        if sound:
            _pool.give_back(child)
            self._answer.set_result(answer)
        else:
            child.close()
            self._answer.set_exception(answer if isinstance(answer, Exception) else EOFError())

    def finishes_within(self, seconds: float) -> bool:
        return bool(wait([self._answer], seconds).done)

    def seconds(self) -> float:
        """Of sampling. The start of a child does not count."""
        return 0.0 if self._began is None else time.monotonic() - self._began

    def result(self) -> tuple[Array, dict[int, Array]]:
        """The counts, and what the copy added to `prepared`."""
        return self._answer.result()

    def stop(self) -> None:
        with self._lock:
            if self._child is not None:
                self._child.kill()
            self._child = None


def _checked(answer: Any) -> Any:
    if isinstance(answer, BellwetherError):
        raise answer
    return answer


def _cause(death: ChildDiedError) -> BackendError:
    if (code := death.code) == -signal.SIGTERM:  # as when a service manager stops all our processes
        return TransientError("the simulator was told to stop")
    if code == -9:
        what = "was killed, which is what the system does when memory runs out"
    else:
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        what = f"crashed ({'; '.join(filter(None, [how, death.last_words]))})"
    return BackendError(f"the simulator {what}. The counts are kept; resume to try again")
