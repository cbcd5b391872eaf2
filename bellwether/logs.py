"""One JSON object a line, carrying the id of the detection that it is about."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

_detection: ContextVar[str | None] = ContextVar("detection", default=None)


@contextmanager
def about_detection(detection_id: str) -> Iterator[None]:
    token = _detection.set(detection_id)
    try:
        yield
    finally:
        _detection.reset(token)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "detection": getattr(record, "detection", None) or _detection.get(),
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({key: value for key, value in entry.items() if value is not None})


def configure_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("bellwether", "uvicorn.error"):
        logging.getLogger(name).setLevel(logging.INFO)
