"""What the numbers in a table's columns are. Where that is in doubt, the user must say."""

import re
from itertools import pairwise
from typing import NamedTuple

from bellwether.errors import InputError
from bellwether.readers.counts.headings import role_of
from bellwether.readers.counts.sheet import Sheet
from bellwether.readers.formats.text import keyword, number
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.cells import is_number
from bellwether.readers.layouts.states import ACCIDENTALS
from bellwether.readers.reading_options import Choices

_WITH_OVERHEAD = re.compile(r"spent|elapsed|wall|total|dead|settl|delay")
_CORRECTED = re.compile(r"correct|net|subtr|mitig")


class Columns(NamedTuple):
    counts: dict[str, int]
    """By outcome; the one key is empty where each row holds one count."""
    outcome: int | None
    label: int | None
    seconds: int | None
    efficiencies: list[int]


def title(sheet: Sheet, place: int) -> str:
    return repr(sheet.header[place][:40]) if sheet.header[place] else f"number {place + 1}"


def numeric_columns(sheet: Sheet) -> list[int]:
    sample = [cells for _, cells in sheet.rows[:100]]
    return [
        place
        for place in range(len(sheet.header))
        if place not in sheet.keys
        and 2 * sum(is_number(row[place]) for row in sample) > len(sample)
    ]


def chosen_column(sheet: Sheet, wanted: str) -> int:
    places = [place for place, name in enumerate(sheet.names()) if name == keyword(wanted)]
    if not places and wanted.isdecimal() and 0 < int(wanted[:6]) <= len(sheet.header):
        places = [int(wanted) - 1]
    if len(places) != 1:
        raise ask_which(sheet, numeric_columns(sheet), f"no one column is named {wanted[:40]!r}")
    return places[0]


def ask_which(sheet: Sheet, places: list[int], cause: str) -> InputError:
    listed = ", ".join(title(sheet, place) for place in places[:20])
    message = (
        f"{cause}; the choices are {listed}. Name the count column (option count_column), or give "
        "a layout"
    )
    return InputError.asking_for("count_column", message)


def assign(sheet: Sheet, choices: Choices, notes: list[str]) -> Columns:
    names, numeric = sheet.names(), numeric_columns(sheet)
    roles = {p: role_of(name) for p, name in enumerate(names) if name and p not in sheet.keys}

    def having(role: str) -> list[int]:
        return [place for place in roles if roles[place] == role]

    outcome = next(iter(having("outcome")), None)
    counts = {} if choices.count_column or outcome is not None else _by_outcome(sheet, numeric)
    if not counts and outcome is None and sheet.kind in ("basis", "paulis"):
        outcome = _outcome_by_content(sheet)
    if not counts:
        free = [place for place in numeric if place != outcome]
        counts = {"": _count_column(sheet, roles, free, choices)}
    for place in (*counts.values(), outcome):
        roles.pop(place, None)  # type: ignore[arg-type]

    times = _counting_times(sheet, having("seconds"), numeric)
    if times and _varies(sheet, times[0]):
        notes.append(f"The column {title(sheet, times[0])} was taken as the counting time.")
    is_rate = any(role_of(names[place]) == "rate" for place in counts.values())
    if is_rate and choices.scale is None:
        message = (
            f"the column {title(sheet, min(counts.values()))} holds rates, means or probabilities, "
            "which say nothing of how many events there were; give the raw counts, or the scale "
            "(option scale) that turns these back into counts"
        )
        raise InputError.asking_for("scale", message)
    if (
        choices.scale is not None
        and times
        and _varies(sheet, times[0])
        and "mean" not in names[min(counts.values())]
    ):
        raise InputError(
            "the counting times differ, so no one scale turns rates into counts; give counts, or a "
            "layout whose scale is the column of times"
        )

    label = next(iter(having("label")), None)
    used = {*counts.values(), *times, *having("efficiency"), outcome, label, *sheet.keys}
    if having("singles"):
        notes.append(ACCIDENTALS)
    if unused := [p for p in range(len(names)) if p not in used and (names[p] or p in numeric)]:
        notes.append(
            f"These columns were not used: {', '.join(title(sheet, p) for p in unused[:30])}."
        )
    return Columns(counts, outcome, label, next(iter(times), None), having("efficiency"))


def _counting_times(sheet: Sheet, named: list[int], numeric: list[int]) -> list[int]:
    """One column, or none."""
    times = [p for p in named if (p in numeric or _varies(sheet, p)) and not _is_clock(sheet, p)]
    times = [p for p in times if not _WITH_OVERHEAD.search(sheet.names()[p])] or times
    if len(times) > 1 and any(_varies(sheet, place) for place in times):
        listed = " and ".join(title(sheet, place) for place in times)
        raise InputError(f"the columns {listed} could each be the counting time; remove one")
    return times[:1]


def _by_outcome(sheet: Sheet, numeric: list[int]) -> dict[str, int]:
    """The columns of a table that has each setting's outcomes side by side."""
    named = [
        (labels.outcome_column(cell), p)
        for p, cell in enumerate(sheet.header)
        if p not in sheet.keys
    ]
    found = {bits: place for bits, place in named if bits}
    if len(found) < sum(bool(bits) for bits, _ in named):
        raise InputError("two columns stand for the same outcome; remove one")
    if len(found) < 2:
        is_bare = sheet.kind in ("basis", "paulis") and not any(sheet.header) and len(numeric) == 4
        return dict(zip(("00", "01", "10", "11"), numeric, strict=True)) if is_bare else {}
    width = max(map(len, found))
    unknown = [
        p
        for p in numeric
        if p not in found.values() and sheet.header[p] and not role_of(sheet.names()[p])
    ]
    absent = sorted({"00", "01", "10", "11"} - found.keys()) if width == 2 else []
    if absent and (unknown or sheet.kind not in ("basis", "paulis")):
        raise InputError(f"no column is named {absent[0]}; name the outcomes 00, 01, 10 and 11")
    return {bits.zfill(width): place for bits, place in found.items()}


def _outcome_by_content(sheet: Sheet) -> int | None:
    for place, name in enumerate(sheet.names()):
        if role_of(name) in ("count", "seconds", "efficiency", "rate"):
            continue
        seen = {cells[place] for _, cells in sheet.rows[:100]}
        if len(seen) > 1 and all(re.fullmatch(r"[01 ]+|0x\w+|[+-]+", cell) for cell in seen):
            return place
    return None


def _count_column(
    sheet: Sheet, roles: dict[int, str | None], numeric: list[int], choices: Choices
) -> int:
    if choices.count_column:
        return chosen_column(sheet, choices.count_column)
    names = sheet.names()
    named = [place for place in roles if roles[place] == "count"]
    if len(named) > 1:  # where singles are called counts too
        named = [place for place in named if re.search("coinc|^cc", names[place])] or named
    if len(named) == 1 and not _CORRECTED.search(names[named[0]]):
        return named[0]
    free = [
        p for p in numeric if roles.get(p) in (None, "rate", "count") and not _is_index(sheet, p)
    ]
    free = [place for place in free if _varies(sheet, place)] or free
    if len(free) == 1 and not _CORRECTED.search(names[free[0]]):
        return free[0]
    cause = "it is not clear which column holds the raw counts"
    if any(re.search(r"[.,]\d*[1-9]", row[place]) for _, row in sheet.rows[:100] for place in free):
        cause += ", and means or rates also need a scale (option scale) to become counts"
    raise ask_which(sheet, named or free or numeric, cause)


def _values(sheet: Sheet, place: int) -> list[float] | None:
    try:
        return [number(cells[place]) for _, cells in sheet.rows]
    except InputError:
        return None


def _varies(sheet: Sheet, place: int) -> bool:
    return len({cells[place] for _, cells in sheet.rows}) > 1


def _is_index(sheet: Sheet, place: int) -> bool:
    values = _values(sheet, place) or []
    return len(values) > 3 and values[0] in (0, 1) and all(b - a == 1 for a, b in pairwise(values))


def _is_clock(sheet: Sheet, place: int) -> bool:
    """It tells when each row was taken, and not for how long."""
    if any(re.search(r"\d:\d\d|\d{4}-\d", cells[place]) for _, cells in sheet.rows[:3]):
        return True
    values = _values(sheet, place) or []
    return len(values) > 8 and all(a < b for a, b in pairwise(values))
