"""Our own results, as users saved them: JSON exports, and the answers of `--json`."""

from collections.abc import Mapping
from typing import Any

import orjson

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.formats import archives
from bellwether.readers.formats.text import decode
from bellwether.schemas.fields import validate
from bellwether.schemas.responses import Analysis, Detection, Export

_MOST_PACKING = 100  # our exports shrink about twentyfold
_NOT_AN_EXPORT = "this is not a detection's JSON export, which alone holds all its rounds"


def _parsed(data: bytes) -> Any:
    """An export may be far larger than any request, so it has none of a request's limits."""
    if data.startswith(archives.GZIP_MAGIC):
        data = archives.inflated(
            data, min(_MOST_PACKING * len(data) + limits.BODY_BYTES, limits.EXPORT_BYTES)
        )
    if not (text := decode(data, [])).lstrip().startswith("{"):
        raise InputError(_NOT_AN_EXPORT)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON; it may be cut short: {error}") from None


def read_export(saved: bytes | Mapping[str, Any]) -> Export:
    document = _parsed(saved) if isinstance(saved, bytes) else saved
    if not isinstance(document, Mapping) or not document.keys() >= {"format", "rounds"}:
        raise InputError(_NOT_AN_EXPORT)
    if document["format"] != 1:
        raise InputError(f"its format is {document['format']!r:.20}, and this Bellwether reads 1")
    return validate(Export, dict(document))


def read_result(data: bytes) -> Export | Detection | Analysis | None:
    """None for any other file."""
    try:
        document = _parsed(data)
    except InputError:
        return None
    if document.keys() >= {"format", "detection"}:
        return read_export(document)
    if document.keys() >= {"states", "notes", "shots"} and document["states"]:
        return validate(Detection, document) if "id" in document else validate(Analysis, document)
    return None
