"""A detection's progress, on standard error."""

import shutil
import sys
import time
from collections.abc import Callable
from typing import Self

from bellwether.reporting.text import printable
from bellwether.schemas.results import DetectionSummary

Progress = bool | Callable[[DetectionSummary], None]

_LOG_SECONDS = 2.0


class ProgressLine:
    """One line, rewritten in a terminal or a notebook, and repeated now and then in a log."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._shown = ""
        self._shown_at = -_LOG_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._shown:
            print(file=sys.stderr)

    def show(self, detection: DetectionSummary) -> None:
        tally = ", ".join(
            f"{count:,} {verdict}" for verdict, count in detection.tally.items() if count
        )
        line = f"{detection.status}: round {detection.rounds:,}, {detection.shots:,} shots, {tally}"
        if detection.waiting:
            line += f"; {printable(detection.waiting.detail)}"
        if line == self._shown:
            return
        if self._live:
            width = shutil.get_terminal_size((120, 1)).columns - 1
            print(f"\r{line.ljust(len(self._shown))[:width]}", end="", file=sys.stderr, flush=True)
        elif detection.ended or time.monotonic() - self._shown_at > _LOG_SECONDS:
            print(line, file=sys.stderr, flush=True)
        else:
            return
        self._shown, self._shown_at = line, time.monotonic()
