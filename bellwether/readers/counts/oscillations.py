"""The layout of a GHZ state's populations and parity oscillation, in a table or a document."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts.table import Keys, delimiter_of, scale_of
from bellwether.readers.formats.text import keyword, number
from bellwether.readers.layouts.cells import (
    DELIMITERS,
    TOO_WIDE,
    Row,
    filled_rows,
    is_aside,
    is_number,
    name_of,
)
from bellwether.readers.layouts.parity_scan import SUMS
from bellwether.readers.layouts.paths import path_of
from bellwether.readers.layouts.settings import angle_of
from bellwether.readers.layouts.states import State
from bellwether.readers.reading_options import Choices

_COLUMNS = {
    "ignored": r"err|std|sigma|uncert|fit|theor|ideal|mitig|correct",
    "phase": r"^(analysis_|analy[sz]er_)?(phases?|phis?|[φϕ]|angles?|theta)(?![a-z+-])",
    "even": r"(^|_)even(?!t)",
    "odd": r"(^|_)odd",
    "parity": r"^<?parit(y|ies)|^expect",
    "outcome": r"^(outcomes?|results?|bits|bit_?strings?)$",
    "probability": r"^(p|prob\w*|frequency|fraction)$",
    "shots": r"^(n_?|num_|total_)?(shots|repetitions|reps|samples)$|^total$",
    "count": r"^(counts?|n|events)$",
}
_MENTIONS_A_PHASE = re.compile(r"(?i)phase|phi(?![+-])|[φϕ]|angle|theta")
_OTHER_SETTINGS = re.compile(r"(?i)^(bas[ie]s|projector|observable|pauli|alpha|beta)")
_UNITS = {
    "degrees": "deg|°",
    "radians": "rad",
    "turns": r"2_?\*?(pi|π)|turn|cycle",
    "pi": r"(?<![a-z])pi|π",
}
"""By what a heading says. The first that matches counts."""
_POPULATIONS = {"order": ["Z"], "given_as": "phases"}


def guess_text(text: str, choices: Choices, notes: list[str]) -> list[Keys] | None:
    """The populations may stand above the table, or below it after an empty line or a heading."""
    for delimiter, rows in _splittings(text) if _MENTIONS_A_PHASE.search(text) else ():
        header_line, header = next((row for row in rows if _is_header(row[1])), (0, []))
        if not header:
            continue
        names = {name_of(header, place): heading for place, heading in enumerate(header)}
        blocks, parts = [*_blocks(rows, header)], []
        place = [*map(_role, header)].index("phase")
        phases = [row[place] for is_scan, run in blocks if is_scan for _, row in run if row[place:]]
        for is_scan, block in blocks:
            keys = (
                _scan(names, phases, choices, notes) if is_scan else _listed(block, choices, notes)
            )
            where = {
                "header": str(header_line) if is_scan else "none",
                "range": f"{block[0][0]}:{block[-1][0]}",
            }
            parts.append(delimiter_of(text, delimiter) | where | keys)
        return parts or None
    return None


def _blocks(rows: list[Row], header: list[str]) -> Iterator[tuple[bool, list[Row]]]:
    """Runs of rows, and whether each is of the oscillation."""
    kinds: list[bool | None] = []
    is_begun, is_parted, last = False, True, 0
    for line, cells in rows:
        is_parted |= line > last + 1 or not any(map(is_number, cells))
        if cells == header:
            is_begun, is_parted = True, False
        if cells != header and is_parted and _is_population(cells):
            kinds.append(False)
        elif is_begun and any(map(is_number, cells)) and not is_aside(cells, header):
            if any(cells[len(header) :]):
                raise InputError(f"line {line}: {TOO_WIDE}")
            kinds.append(True)
        else:
            kinds.append(None)
        last = line
    for kind, run in groupby(zip(kinds, rows, strict=True), key=lambda pair: pair[0]):
        if kind is not None:
            yield kind, [row for _, row in run]


def guess_populations(text: str, choices: Choices, notes: list[str]) -> list[Keys] | None:
    """A file that holds nothing else."""
    for delimiter, rows in _splittings(text):
        data = [row for row in rows if any(map(is_number, row[1])) and not is_aside(row[1], ())]
        if any(row[1][0][1:] for row in data) and all(_is_population(row[1]) for row in data):
            where = {"header": "none", "range": f"{data[0][0]}:{data[-1][0]}"}
            return [delimiter_of(text, delimiter) | where | _listed(data, choices, notes)]
    return None


def _listed(rows: list[Row], choices: Choices, notes: list[str]) -> Keys:
    scale = _population_scale([cells[1] for _, cells in rows], choices, notes)
    return {"outcome": "column 1", "counts": "column 2", **_POPULATIONS, **scale}


def _population_scale(counts: Iterable[Any], choices: Choices, notes: list[str]) -> Keys:
    """The scale may be meant for the parities alone, and must never add shots."""
    if not choices.scale:
        return {}
    values = [number(str(count)) for count in counts]
    are_counts = choices.scale > 1 and sum(values) > 1.5 and not any(value % 1 for value in values)
    notes.append(f"The populations were taken times {1 if are_counts else choices.scale:g}.")
    return {} if are_counts else scale_of(choices)


def _scan(
    headings: Mapping[str, Any], phases: Iterable[Any], choices: Choices, notes: list[str]
) -> Keys:
    """`headings` go by what the layout calls their columns."""
    named = [(role, name) for name, heading in headings.items() if (role := _role(heading))]
    if len(roles := dict(named)) < len(named):
        raise InputError("a parity oscillation needs one column of phases, and one of each count")
    unit = _unit(keyword(str(headings[roles["phase"]])), phases)
    notes.append(f"The phases were taken to be in {unit.replace('pi', 'multiples of π')}.")
    keys = {"setting": roles["phase"], "given_as": "phases", "unit": unit, "repeats": "add"}
    outcome = {"outcome": roles["outcome"]} if "outcome" in roles else {}
    by_outcome = {role: name for role, name in named if role.isdigit() or role in ("even", "odd")}
    if "count" in roles and (outcome or not (by_outcome or "parity" in roles)):
        return {"counts": roles["count"], **outcome, **keys, **scale_of(choices)}
    if len(by_outcome) > 1:
        return {"counts": by_outcome, **keys, **scale_of(choices)}
    if not ("parity" in roles or (outcome and "probability" in roles)):
        raise InputError(
            "give each phase's even and odd counts, each outcome's count, or the raw parity "
            "from -1 to 1"
        )
    shots = roles.get("shots") or roles.get("count") or scale_of(choices).get("scale")
    if not shots:
        message = "parities need their shots; add 'shots', or give the scale (option scale)"
        raise InputError.asking_for("scale", message)
    if outcome and "probability" in roles:
        return {"probabilities": roles["probability"], "shots": shots, **outcome, **keys}
    return {"expectation": roles["parity"], "shots": shots, **keys}


def _unit(heading: str, phases: Iterable[Any]) -> str:
    """Of the phases that are written with none."""
    angles = []
    for phase in phases:
        with suppress(InputError):
            angles.append(angle_of(str(phase)))
    said = heading + "°" * any(unit == "degrees" for _, unit in angles)
    largest = max((abs(angle) for angle, unit in angles if not unit), default=0)
    guess = "degrees" if largest > 2 * math.tau + 0.1 else "radians"
    return next((unit for unit, marks in _UNITS.items() if re.search(marks, said)), guess)


def guess_node(node: Any, choices: Choices, notes: list[str]) -> list[Keys] | None:
    keys = {keyword(str(key)): key for key in node} if isinstance(node, dict) else {}
    above = next((k for name, k in keys.items() if name.startswith("population")), None)
    below = next((k for name, k in keys.items() if re.match("parit|oscillation", name)), None)
    if any(_role(name) == "phase" and isinstance(node[key], list) for name, key in keys.items()):
        headings, phases = _columns({key: node[key] for key in node if _role(key)}, [])
    else:
        headings, phases = _columns(node[below], [below]) if below is not None else ({}, [])
    populations = node[above] if above is not None and isinstance(node[above], dict) else None
    is_alone = populations and len(keys.keys() - {"label", "target"}) == 1
    if not (is_alone or _is_header([*headings.values()])):
        return None
    if "qubits" in keys:
        raise InputError("qubits can be chosen only out of counts by basis and outcome")
    sizes = [node[key] for name, key in keys.items() if re.fullmatch("size|(n_?|num_)qubits", name)]
    shared = {name: node[keys[name]] for name in ("label", "target") if name in keys}
    parts = [] if is_alone else [_scan(headings, phases, choices, notes)]
    if populations:
        sizes += [populations["size"]] if "size" in populations else []
        sums = {name: path_of([above, name]) for name in SUMS if name in populations}
        scale = _population_scale(() if sums else populations.values(), choices, notes)
        parts.insert(
            0, {"counts": sums or path_of([above]), **_POPULATIONS, **({} if sums else scale)}
        )
    return [part | shared | ({"size": str(sizes[0])} if sizes else {}) for part in parts]


def _columns(table: Any, at: list[Any]) -> tuple[dict[str, Any], list[Any]]:
    """By path their headings, and the phases: of records, of an object by phase, or of lists."""
    if isinstance(table, list) and table and isinstance(table[0], dict):
        phase = next((key for key in table[0] if _role(key) == "phase"), None)
        phases = [row.get(phase) for row in table if isinstance(row, dict)]
        return {path_of([*at, None, key]): key for key in table[0] if key != "size"}, phases
    if not isinstance(table, dict) or not table:
        return {}, []
    if all(isinstance(row, dict) for row in table.values()):
        first = next(iter(table.values()))
        if not any(_role(key) in _COLUMNS for key in first):
            return {"key": "phase", path_of([*at, None]): "counts"}, [*table]
        return {"key": "phase"} | {path_of([*at, None, key]): key for key in first}, [*table]
    lists = {key: column for key, column in table.items() if isinstance(column, list)}
    if len({*map(len, lists.values())}) > 1:
        raise InputError("the parity oscillation's lists differ in length")
    phases = next((column for key, column in lists.items() if _role(key) == "phase"), [])
    return {path_of([*at, key, *[None] * (key in lists)]): key for key in table}, phases


def joined(states: list[State]) -> list[State]:
    """One file's populations belong with another's parities, if there is one of each."""
    halves = [state.keys() & {"populations", "parities"} for state in states]
    if len(states) == 2 and halves[0] ^ halves[1] == {"populations", "parities"} and all(halves):
        return [states[1] | states[0]]
    return states


def _splittings(text: str) -> Iterator[tuple[str, list[Row]]]:
    for delimiter in DELIMITERS.values():
        with suppress(csv.Error):
            if delimiter in text[:100_000]:
                yield delimiter, [*filled_rows(text, delimiter)]


def _role(name: Any) -> str | None:
    """A heading of bits stands for itself."""
    if re.fullmatch("[01]{2,}", bare := keyword(str(name)[:600]).lstrip("#_'")):
        return bare
    role = next((role for role, pattern in _COLUMNS.items() if re.search(pattern, bare)), None)
    return None if role == "ignored" else role


def _is_header(cells: Sequence[Any]) -> bool:
    roles = [role for cell in cells if (role := _role(cell))]
    has_data = {"even", "odd", "parity", "outcome"} & {*roles} or "counts" in cells[:2]
    if any(_OTHER_SETTINGS.search(str(cell)[:100]) for cell in cells):
        return False
    return roles.count("phase") == 1 and bool(has_data or sum(map(str.isdigit, roles)) > 3)


def _is_population(cells: list[str]) -> bool:
    bits = bool(re.fullmatch(r"['|]?(0b)?[01]+(\.0)?[>⟩]?", cells[0]))
    return bits and len(cells) > 1 and is_number(cells[1]) and not any(cells[2:])
