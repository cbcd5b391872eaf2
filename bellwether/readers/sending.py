"""A request as it travels."""

import json
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.documents import parse_json


def to_body(document: Any) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic) and not np.iscomplexobj(value):
            return value.tolist()
        raise InputError(f"a {type(value).__name__} cannot be sent in a request")

    return json.dumps(document, default=plain).encode()


def as_sent(document: Any) -> Any:
    """What a server would make of it, so that a call with no server meets the same limits."""
    if len(body := to_body(document)) > limits.BODY_BYTES:
        raise TooLargeError(f"the request is larger than {limits.BODY_BYTES // 2**20} MiB")
    return parse_json(body.decode())
