"""Why the database fails, in words that an operator can act on, and whether it still does."""

import logging
import os
import shutil
import threading
import time
from pathlib import Path
from typing import Any, Literal

import orjson
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from bellwether.errors import UnavailableError

log = logging.getLogger(__name__)

Cause = Literal["full", "refusing", "read_only", "damaged", "away"]

_MESSAGES: dict[Cause, str] = {
    "full": "the database's disk is full; free some space. What is stored is safe",
    "refusing": "the database's disk refuses writes; it may be full, over quota or failing",
    "read_only": "the database is read-only; give Bellwether permission to write to it",
    "damaged": "the database is damaged (corrupt); restore it from a backup",
    "away": "the database does not answer; try again shortly",
}
# By the start of SQLite's name for the error, or of PostgreSQL's code. The first match counts.
_CAUSES: dict[Cause, tuple[str, ...]] = {
    "full": ("SQLITE_FULL", "53100"),
    "read_only": ("SQLITE_READONLY", "SQLITE_PERM", "25006", "42501"),
    "damaged": ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_SHORT_READ", "XX001", "XX002"),
    "refusing": ("SQLITE_IOERR", "58030"),
}
_LEAST_FREE_BYTES = 2**18
_FIRST_PAUSE, LONGEST_PAUSE = 0.25, 5.0


class StorageError(UnavailableError):
    """`detail` is the driver's text. It may name hosts and files, so the API leaves it out."""

    def __init__(self, cause: Cause, detail: str = "") -> None:
        super().__init__(_MESSAGES[cause])
        self.cause = cause
        self.detail = detail

    @property
    def blocks_writing(self) -> bool:
        return self.cause in ("full", "refusing", "read_only")


def is_full(file: Path) -> bool:
    try:
        return shutil.disk_usage(file.parent).free < _LEAST_FREE_BYTES
    except OSError:
        return False


def diagnose(error: Exception, file: Path | None) -> StorageError | None:
    """None for an error in our own SQL. `file` is SQLite's."""
    original = getattr(error, "orig", None) or error
    detail = " ".join(str(original).split())[:300] + (f", in {file}" if file else "")
    code = getattr(original, "sqlite_errorname", None) or getattr(original, "sqlstate", None) or ""
    cause = next((name for name, codes in _CAUSES.items() if code.startswith(codes)), None)
    if isinstance(error, orjson.JSONDecodeError) or detail.startswith("Could not decode to UTF-8"):
        cause = "damaged"
    # SQLite reports alike all that keeps it from making or growing its side files.
    if file and code.startswith(("SQLITE_CANTOPEN", "SQLITE_IOERR")) and cause != "damaged":
        if is_full(file):
            cause = "full"
        elif not os.access(file.parent, os.W_OK):
            cause = "read_only"
    is_outage = isinstance(error, OperationalError | InterfaceError | PoolTimeout) or (
        isinstance(error, DBAPIError) and error.connection_invalidated
    )
    return StorageError(cause or "away", detail) if cause or is_outage else None


class Health:
    """This process's last trouble with the database. It is logged once, and so is its end."""

    def __init__(self) -> None:
        self.trouble: StorageError | None = None
        self._lock = threading.Lock()
        self._since = self._latest = self._doubt_until = 0.0

    def failed(self, error: StorageError, *, small: bool) -> None:
        now = time.time()
        with self._lock:
            if self.trouble is None or self.trouble.cause != error.cause:
                log.error("%s (%s)", error, error.detail)
                self._since = now
            self.trouble, self._latest = error, now
            # A nearly full disk still takes small writes, and a damaged file most of them.
            if error.cause == "damaged" or (error.blocks_writing and not small):
                self._doubt_until = now + 3 * LONGEST_PAUSE

    def wrote(self, *, small: bool) -> None:
        with self._lock:
            if self.trouble is None:
                return
            convincing = not small and self.trouble.cause != "damaged"
            if convincing or time.time() > self._doubt_until:
                log.info("the database works again")
                self.trouble, self._doubt_until = None, 0.0

    def blockage(self) -> dict[str, Any] | None:
        """What every open detection is waiting for, while nothing can be written."""
        if (trouble := self.trouble) is None or not trouble.blocks_writing:
            return None
        return {"reason": "retry", "detail": str(trouble), "since": self._since}

    def pause(self) -> float:
        """Seconds to wait after a failure: as long as the trouble has lasted, within bounds."""
        return min(max(self._latest - self._since, _FIRST_PAUSE), LONGEST_PAUSE)
