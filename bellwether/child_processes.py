"""Child processes, which can be stopped at once and may die alone.

They are plain subprocesses. `multiprocessing` would run a user's script again in each, is refused
to Celery's processes, and hangs if it forks after a transpile.
"""

import atexit
import json
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from {} import main; main(int(sys.argv[2]), sys.argv[3:])"
)
_ALWAYS_KEPT = 2
_IDLE_SECONDS = 60.0


class ChildDiedError(Exception):
    def __init__(self, code: int, last_words: str) -> None:
        self.code, self.last_words = code, last_words


class Child:
    """It runs `main` of the module `entry`. Only our own objects are ever pickled."""

    def __init__(self, entry: str, environment: Mapping[str, str], *modules: str) -> None:
        path = json.dumps([folder for folder in sys.path if isinstance(folder, str)])
        watched, self._lifeline = os.pipe()
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START.format(entry), path, str(watched), *modules],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[watched] if os.name == "posix" else [],
                start_new_session=True,  # Ctrl-C is for us, and we then stop the child
                env={**environment, **os.environ},
            )
        except OSError:
            os.close(self._lifeline)
            raise
        finally:
            os.close(watched)
        self.key: str | None = None
        self.idle_since = time.monotonic()
        self._last_words: deque[bytes] = deque(maxlen=1)
        self._listener = threading.Thread(target=self._listen, name="child", daemon=True)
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

    def _cause_of_death(self) -> ChildDiedError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self._listener.join(1)
        words = b"".join(self._last_words).decode(errors="replace").strip()[:300]
        return ChildDiedError(self._process.returncode or 0, words)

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


class Pool:
    """Idle children, since starting one takes a second."""

    def __init__(self, entry: str, environment: Mapping[str, str]) -> None:
        self._start = entry, environment
        self.forget()
        atexit.register(self.close)
        if hasattr(os, "register_at_fork"):  # two parents would garble one child's pipes
            os.register_at_fork(after_in_child=self.forget)

    def forget(self) -> None:
        self._idle: list[Child] = []
        self._is_thinning = False
        self._lock = threading.Lock()

    def take(self, key: str | None = None) -> Child:
        """By choice one that was last used under this key. Raises OSError if none can start."""
        with self._lock:
            self._idle.sort(key=lambda child: (child.key == key, child.idle_since))
            while self._idle:
                if (child := self._idle.pop()).is_alive():
                    return child
                child.close()
        return Child(*self._start)

    def give_back(self, child: Child) -> None:
        child.idle_since = time.monotonic()
        with self._lock:
            self._idle.append(child)
            if len(self._idle) > _ALWAYS_KEPT and not self._is_thinning:
                self._is_thinning = True
                threading.Thread(target=self._thin_out, name="children", daemon=True).start()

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

    def warm_up(self, *modules: str) -> None:
        """Have a child load these modules, without waiting for it."""
        if not self._idle:
            with suppress(OSError):
                self.give_back(Child(*self._start, *modules))

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()


def serve(lifeline: int, modules: list[str], answer: Callable[[], Any]) -> None:
    """The child's side. `answer` unpickles one request from standard input, and answers it."""
    _end_with_parent(lifeline)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a library's print cannot garble an answer
    for module in modules:
        import_module(module)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        pickle.dump(answer(), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


def _end_with_parent(lifeline: int) -> None:
    """No thread could watch during a call that holds the GIL. The kernel can, by its SIGIO."""
    if sys.platform != "linux":
        return
    import fcntl

    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    with suppress(OSError):  # when memory runs out, the system is to pick this process
        Path("/proc/self/oom_score_adj").write_text("1000")
