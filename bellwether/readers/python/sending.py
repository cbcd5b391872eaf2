"""A request as it travels."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats.documents import parse_json


def to_body(document: Any) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic) and not np.iscomplexobj(value):
            return value.tolist()
        if isinstance(value, Sequence) and not isinstance(value, bytes | bytearray):  # as a range
            return list(value[: limits.DOCUMENT_VALUES + 1] if isinstance(value, range) else value)
        raise InputError(f"a {type(value).__name__} cannot be sent in a request")

    try:
        return json.dumps(document, default=plain).encode()
    except InputError:
        raise
    except (TypeError, ValueError, RecursionError) as error:  # an odd key, or a loop
        raise InputError(f"this cannot be sent in a request: {error}") from None


def as_sent(document: Any) -> Any:
    """What a server would make of it, so that a call with no server meets the same limits."""
    if len(body := to_body(document)) > limits.BODY_BYTES:
        raise TooLargeError(f"the request is larger than {limits.BODY_BYTES // 2**20} MiB")
    return parse_json(body.decode())
