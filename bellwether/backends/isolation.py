"""Running simulators in child processes, which can be stopped at once and may die alone.

They are plain subprocesses. `multiprocessing` would run a user's script again in each, is refused
to Celery's processes, and hangs if it forks after a transpile.
"""

import atexit
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from bellwether.arrays import Array
from bellwether.backends.base import BackendError, TransientError
from bellwether.errors import BellwetherError

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from bellwether.backends.sampling_process import main; main(int(sys.argv[2]), sys.argv[3:])"
)
_ALWAYS_KEPT = 2
_IDLE_SECONDS = 60.0


class _Child:
    """The other end is `sampling_process`. Only our own objects are ever pickled."""

    def __init__(self, *modules: str) -> None:
        path = json.dumps([entry for entry in sys.path if isinstance(entry, str)])
        watched, self._lifeline = os.pipe()
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, path, str(watched), *modules],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[watched] if os.name == "posix" else [],
                start_new_session=True,  # Ctrl-C is for us, and we then stop the child
                env={"OMP_WAIT_POLICY": "PASSIVE", "QISKIT_PARALLEL": "FALSE", **os.environ},
            )
        except OSError as error:
            os.close(self._lifeline)
            raise TransientError(f"no simulator process could be started: {error}") from None
        finally:
            os.close(watched)
        self.key: str | None = None
        self.idle_since = time.monotonic()
        self._last_words: deque[bytes] = deque(maxlen=1)
        self._listener = threading.Thread(target=self._listen, name="simulator", daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        assert self._process.stderr
        with self._process.stderr as lines:
            self._last_words.extend(filter(bytes.strip, lines))

    def ask(self, *request: Any) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        message = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise self._cause_of_death() from None

    def _cause_of_death(self) -> BackendError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self._listener.join(1)
        code = self._process.returncode or 0
        if code == -signal.SIGTERM:  # as when a service manager stops all our processes
            return TransientError("the simulator was told to stop")
        words = b"".join(self._last_words).decode(errors="replace").strip()[:300]
        if code == -9:
            what = "was killed, which is what the system does when memory runs out"
        else:
            how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            what = f"crashed ({'; '.join(filter(None, [how, words]))})"
        return BackendError(f"the simulator {what}. The counts are kept; resume to try again")

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        os.close(self._lifeline)


class _Pool:
    """Idle children, since starting one takes a second."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._idle: list[_Child] = []
        self._is_thinning = False
        self._lock = threading.Lock()

    def take(self, key: str) -> _Child:
        with self._lock:
            self._idle.sort(key=lambda child: (child.key == key, child.idle_since))
            while self._idle:
                if (child := self._idle.pop()).is_alive():
                    return child
                child.close()
        return _Child()

    def give_back(self, child: _Child) -> None:
        child.idle_since = time.monotonic()
        with self._lock:
            self._idle.append(child)
            if len(self._idle) > _ALWAYS_KEPT and not self._is_thinning:
                self._is_thinning = True
                threading.Thread(target=self._thin_out, name="simulators", daemon=True).start()

    def _thin_out(self) -> None:
        while True:
            time.sleep(_IDLE_SECONDS)
            with self._lock:
                self._idle.sort(key=lambda idle: idle.idle_since)
                stale = time.monotonic() - _IDLE_SECONDS
                while len(self._idle) > _ALWAYS_KEPT and self._idle[0].idle_since < stale:
                    self._idle.pop(0).close()
                if len(self._idle) <= _ALWAYS_KEPT:
                    self._is_thinning = False
                    return

    def is_empty(self) -> bool:
        return not self._idle

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget)  # two parents would garble one child's pipes


def warm_up(module: str) -> None:
    """Have a child load this module, without waiting for it."""
    if _pool.is_empty():
        with suppress(TransientError):
            _pool.give_back(_Child(module))


class Simulation:
    """One call of `simulator.sample`. A child keeps its copy of the simulator under `key`."""

    def __init__(self, key: str, simulator: object, plan: object, round_number: int) -> None:
        self._child: _Child | None = _pool.take(key)
        self._lock = threading.Lock()
        self._answer: Future[tuple[Array, dict[int, Array]]] = Future()
        self._began: float | None = None
        arguments = self._child, key, simulator, plan, round_number
        threading.Thread(target=self._run, args=arguments, name="simulation", daemon=True).start()

    def _run(self, child: _Child, key: str, simulator: object, *arguments: object) -> None:
        child.key, sound = key, False
        try:
            if not child.ask("knows", key):
                _checked(child.ask("load", key, simulator))
            self._began = time.monotonic()
            answer, sound = _checked(child.ask("sample", key, *arguments)), True
        except Exception as error:
            answer = error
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
