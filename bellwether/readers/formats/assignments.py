"""Arrays that a script assigns to names, as Python or MATLAB write them. Nothing is evaluated."""

import re
from typing import Any

import numpy as np

from bellwether.errors import InputError

_ASSIGNMENT = re.compile(r"^[ \t]*(?:conf\s*\[\s*['\"])?(\w+)(?:['\"]\s*\])?[ \t]*=", re.MULTILINE)
_LONGEST_TEXT = 5_000_000
UNNAMED = "rows"


def assigned_texts(text: str) -> dict[str, str]:
    """By name in lower case. A text with no assignment goes by `UNNAMED`."""
    if len(text) > _LONGEST_TEXT:
        return {}
    before, *parts = _ASSIGNMENT.split(re.sub(r"[#%].*", "", text))
    return dict(zip(map(str.lower, parts[::2]), parts[1::2], strict=True)) or {UNNAMED: before}


def read_assignments(text: str) -> dict[str, Any]:
    """Those that are plain numbers. A lone row is a flat list."""
    found: dict[str, Any] = {}
    for name, value in assigned_texts(text).items():
        try:
            rows = array_rows(value)
        except InputError:
            continue
        found[name] = rows[0] if len(rows) == 1 else rows
    return found


def array_rows(text: str) -> list[list[complex]]:
    text = re.sub(r"(?i)\b(np|numpy)\.array|dtype=\w+|[()]|\.\.\.", "", text)
    rows = text.split("]") if text.count("]") > 1 else re.split(r"\n|;(?=[^;]*,)|;\s*$", text)
    cells = (re.split(r"[\s,;\[\]]+", re.sub(r"(?<=[\d.]) *([-+]) +", r"\1", row)) for row in rows)
    return [parsed for row in cells if (parsed := [amplitude(cell) for cell in row if cell])]


def amplitude(cell: Any) -> complex:
    try:
        value = complex(
            re.sub("[iIJ]$", "j", cell.replace(" ", "")) if isinstance(cell, str) else cell
        )
    except (TypeError, ValueError, OverflowError):
        value = complex("nan")
    if not np.isfinite(value):
        raise InputError(
            f"{str(cell)[:30]!r} is not a plain number; nothing in a file is evaluated"
        )
    return value
