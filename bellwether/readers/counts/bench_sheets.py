"""A round's sheet, as a lab has filled it in."""

import re
from typing import Any

from bellwether.errors import ConflictError, InputError
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.readers.formats import archives
from bellwether.readers.formats.tables import find_table, on_line
from bellwether.readers.formats.text import decode, keyword
from bellwether.readers.layouts.states import events
from bellwether.readers.reading_options import Choices

_COUNTS = [f"n{bits}" for bits in OUTCOMES]


def read_count_sheet(data: bytes, detection_id: str, number: int) -> dict[str, Any]:
    """By measurement id. A row with no count is left for later."""
    files = archives.members(data).values() if data.startswith(archives.ZIP_MAGIC) else [data]
    tables = (find_table(decode(file, []), str, {"id", _COUNTS[0]}.issubset) for file in files)
    if (table := next(filter(None, tables), None)) is None:
        raise InputError("this is not a round's sheet, with its columns id and n00 to n11")
    counts, own = {}, f"round {number} of {detection_id[:8]}"
    for line, row in table.rows:
        if keyword(row.get("round", own)) not in (keyword(own), str(number)):
            raise ConflictError(f"line {line} is for {row['round'][:40]!r}, and this is {own}")
        with on_line(line):
            if (key := str(events(row["id"], Choices()))) in counts:
                raise InputError(f"measurement {key} is listed twice")
            counts[key] = _counts(row)
    return {key: found for key, found in counts.items() if found is not None}


def _counts(row: dict[str, str]) -> Any:
    if text := row.get("outcomes", "").lstrip("'"):
        entries = re.findall(r"([01]+) *[=:] *(\d{1,14})", text)
        if re.sub(r"[01]+ *[=:] *\d{1,14}|[\s,;]", "", text) or len(dict(entries)) < len(entries):
            raise InputError("list each outcome once, as in 000=41 111=43")
        return {bits: int(count) for bits, count in entries}
    first, *others = cells = [row.get(name, "") for name in _COUNTS]
    if not any(others):
        return events(first, Choices()) if first else None
    if not all(cells):
        raise InputError("a count is blank; write 0 where nothing came")
    return [events(cell, Choices()) for cell in cells]
