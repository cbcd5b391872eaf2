"""A GHZ state's populations and parity oscillation, from a table or a document."""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bellwether.errors import Fault, InputError
from bellwether.readers.choices import Choices
from bellwether.readers.counts import labels
from bellwether.readers.counts.sheet import Row, is_number
from bellwether.readers.counts.states import State, events
from bellwether.readers.tables import on_line, split_rows
from bellwether.readers.text import keyword, number, plain_signs

_COLUMNS = {
    "ignored": r"err|std|sigma|uncert|fit|theor|ideal|mitig|correct",
    "phase": r"^(analysis_|analy[sz]er_)?(phases?|phis?|[φϕ]|angles?|theta)(?![a-z+-])",
    "even": r"(^|_)even",
    "odd": r"(^|_)odd",
    "parity": r"^<?parit(y|ies)|^expect",
    "outcome": r"^(outcomes?|results?|bits|bit_?strings?)$",
    "shots": r"^(n_?|num_|total_)?(shots|repetitions|reps|samples)$|^total$",
    "count": r"^(counts?|n|events)$",
}
_POPULATION = re.compile(r"z+|pop\w*|none|nan|")
_MULTIPLE_OF_PI = re.compile(r"([-+]?[\d.]*)\*?(?:pi|π)(?:/([1-9]\d{0,5}))?")
_MENTIONS_A_PHASE = re.compile(r"(?i)phase|phi(?![+-])|[φϕ]|angle|theta")
_OTHER_SETTINGS = re.compile(r"(?i)^(bas[ie]s|projector|observable|pauli|alpha|beta)")
_SUMMARY = {"size", "zeros", "ones", "others"}


class _Found(NamedTuple):
    populations: dict[str, Any]
    parities: defaultdict[float, Counter[str]]
    """By phase as written: the shots by outcome, or by 'even' and 'odd'."""


def read_text(text: str, choices: Choices, notes: list[str]) -> list[State] | None:
    """Rows of a bit string and its count, above or below the table, are the populations."""
    for rows in _splittings(text) if _MENTIONS_A_PHASE.search(text) else ():
        header = next((row for row in rows if _is_header(row[1])), None)
        if header is None:
            continue
        found, roles = _Found({}, defaultdict(Counter)), [*map(_role, header[1])]
        for line, cells in rows:
            with on_line(line):
                if _is_population(cells) and not (line > header[0] and len(roles) == 2):
                    _add(found.populations, cells[0], events(cells[1], choices))
                elif line > header[0] and any(map(is_number, cells)) and cells != header[1]:
                    _add_row(found, roles, cells, choices)
        return [_state(found, header[1][roles.index("phase")], notes)]
    return None


def read_populations(text: str, choices: Choices, notes: list[str]) -> list[State] | None:
    """A file that holds nothing else."""
    for rows in _splittings(text):
        data = [row for row in rows if any(map(is_number, row[1]))]
        if any(row[1][0][1:] for row in data) and all(_is_population(row[1]) for row in data):
            found = _Found({}, defaultdict(Counter))
            for line, cells in data:
                with on_line(line):
                    _add(found.populations, cells[0], events(cells[1], choices))
            return [_state(found, "", notes)]
    return None


def read_node(node: Any, choices: Choices, notes: list[str]) -> State | None:
    fields = {keyword(str(k)): v for k, v in node.items()} if isinstance(node, dict) else {}
    populations = next((v for k, v in fields.items() if k.startswith("population")), None)
    scan = next((v for k, v in fields.items() if re.match("parit|oscillation", k)), None)
    if any(_role(key) == "phase" and isinstance(v, list) for key, v in fields.items()):
        scan = {key: value for key, value in fields.items() if _role(key)}
    records = [*_records(scan)]
    is_alone = isinstance(populations, dict) and len(fields.keys() - {"label", "target"}) == 1
    if not (is_alone or (records and _is_header([*records[0]]))):
        return None
    if isinstance(populations, dict) and populations.keys() & _SUMMARY and "parities" in fields:
        return fields  # as the API has it, for validation to judge
    found, unit = _Found({}, defaultdict(Counter)), ""
    if isinstance(populations, dict):
        found.populations.update({keyword(str(k)): v for k, v in populations.items()})
        if not found.populations.keys() & _SUMMARY:
            found.populations.update({k: events(n, choices) for k, n in found.populations.items()})
    for record in records:
        unit = next((key for key in record if _role(key) == "phase"), unit)
        cells = [cell if isinstance(cell, dict) else str(cell) for cell in record.values()]
        _add_row(found, [*map(_role, record)], cells, choices)
    rest = {key: fields[key] for key in ("label", "target", "qubits") if key in fields}
    return rest | _state(found, unit, notes)


def joined(states: list[State]) -> list[State]:
    """One file's populations belong with another's parities, if there is one of each."""
    halves = [state.keys() & {"populations", "parities"} for state in states]
    if len(states) == 2 and halves[0] ^ halves[1] == {"populations", "parities"} and all(halves):
        return [states[1] | states[0]]
    return states


def _records(scan: Any) -> Iterator[Mapping[str, Any]]:
    """From a list of objects, an object of columns, or an object by phase."""
    if isinstance(scan, list):
        yield from (row for row in scan if isinstance(row, dict))
    elif isinstance(scan, dict) and all(isinstance(row, dict) for row in scan.values()):
        for phase, row in scan.items():
            yield {"phase": phase, **(row if any(map(_is_named, row)) else {"counts": row})}
    elif isinstance(scan, dict):
        lengths = {len(column) for column in scan.values() if isinstance(column, list)}
        if len(lengths) > 1:
            raise InputError("the parity oscillation's lists differ in length")
        for row in range(max(lengths, default=0)):
            yield {k: v[row] if isinstance(v, list) else v for k, v in scan.items()}


def _splittings(text: str) -> Iterator[list[Row]]:
    for delimiter in "\t;,| ":
        try:
            if delimiter in text[:100_000]:
                rows = ((line, cells[:5000]) for line, cells in split_rows(text, delimiter))
                yield [(line, cells) for line, cells in rows if any(cells)]
        except csv.Error:
            continue


def _role(name: Any) -> str | None:
    """A heading of bits stands for itself."""
    if re.fullmatch("[01]{2,}", bare := keyword(str(name)[:600]).lstrip("#_'")):
        return bare
    role = next((role for role, pattern in _COLUMNS.items() if re.search(pattern, bare)), None)
    return None if role == "ignored" else role


def _is_named(key: Any) -> bool:
    return _role(key) in _COLUMNS


def _is_header(cells: Sequence[Any]) -> bool:
    roles = [role for cell in cells if (role := _role(cell))]
    has_data = {"even", "parity", "outcome"} & {*roles} or "counts" in cells[:2]
    if any(_OTHER_SETTINGS.search(str(cell)[:100]) for cell in cells):
        return False
    return roles.count("phase") == 1 and bool(has_data or sum(map(str.isdigit, roles)) > 3)


def _is_population(cells: list[str]) -> bool:
    bits = bool(re.fullmatch(r"['|]?[01]+[>⟩]?", cells[0]))
    return bits and len(cells) > 1 and is_number(cells[1]) and not any(cells[2:])


def _add(counts: dict[str, Any], outcome: str, count: int) -> None:
    if outcome in counts:
        raise InputError(f"the population of {outcome[:20]} is listed twice")
    counts[outcome] = count


def _add_row(found: _Found, roles: list[str | None], cells: list[Any], choices: Choices) -> None:
    named = [role for role in roles if role]
    if len(set(named)) < len(named) or "phase" not in named:
        raise InputError("a parity oscillation needs one column of phases, and one of each count")
    if any(cells[len(roles) :]):
        raise InputError("the row has more cells than the header")
    row = dict(zip(roles, [*cells, *[""] * len(roles)], strict=False))
    counts = _counts({role: cell for role, cell in row.items() if role}, choices)
    if _POPULATION.fullmatch(keyword(str(row["phase"]))):
        for outcome, count in counts.items():
            _add(found.populations, outcome, count)
    else:
        found.parities[_phase(str(row["phase"]))].update(counts)


def _counts(row: dict[str, Any], choices: Choices) -> dict[str, int]:
    if isinstance(by_outcome := row.get("count"), dict):
        return {str(outcome): events(count, choices) for outcome, count in by_outcome.items()}
    if "outcome" in row and (count := row.get("count", row.get("shots"))) is not None:
        return {keyword(str(row["outcome"])): events(count, choices)}
    if given := {k: v for k, v in row.items() if k.isdigit()}:
        return {outcome: events(count or 0, choices) for outcome, count in given.items()}
    if row.keys() >= {"even", "odd"}:
        return {parity: events(row[parity], choices) for parity in ("even", "odd")}
    if not (total := row.get("shots", row.get("count"))) and not choices.scale:
        message = "parities need their shots; add 'shots', or give them as the scale (option scale)"
        raise InputError(message, [Fault("scale", message)])
    shots = events(total, Choices()) if total else events(1, choices)
    if "parity" not in row or not abs(parity := number(str(row["parity"]))) <= 1:
        raise InputError("give each phase's even and odd counts, or its raw parity from -1 to 1")
    return {"even": (even := round(shots * (1 + parity) / 2)), "odd": shots - even}


def _phase(text: str) -> float:
    if not (multiple := _MULTIPLE_OF_PI.fullmatch(plain_signs(text).replace(" ", "").lower())):
        return float(number(text.rstrip("°")))
    factor = number(multiple[1] + "1" * (not multiple[1].strip("+-")))
    return math.pi * factor / int(multiple[2] or 1)


def _state(found: _Found, heading: str, notes: list[str]) -> State:
    state: State = {}
    if found.populations:
        state["populations"] = _populations(found.populations)
    if found.parities:
        unit, radians = _unit(keyword(heading), max(map(abs, found.parities)))
        state["parities"] = [
            {"phase": phase * radians, **_by_parity(counts)}
            for phase, counts in found.parities.items()
        ]
        notes.append(f"Read as a parity oscillation at {len(found.parities)} phases, in {unit}.")
    return state


def _unit(heading: str, largest: float) -> tuple[str, float]:
    if re.search(r"(?<![a-z])pi|π", heading):
        return "multiples of π", math.pi
    if re.search("deg|°", heading) or ("rad" not in heading and largest > 2 * math.tau + 0.1):
        return "degrees", math.pi / 180
    return "radians", 1.0


def _bits(counts: Mapping[str, int]) -> Iterator[tuple[str, int]]:
    hexadecimal = [len(f"{int(k, 16):b}") for k in counts if re.fullmatch("0x[0-9a-f]{1,64}", k)]
    width = max(hexadecimal or [len(re.sub("[^0-9]", "", key)) for key in counts], default=0)
    names = labels.outcome_names(counts, width, None, [])
    return ((names[key], count) for key, count in counts.items())


def _populations(counts: dict[str, Any]) -> dict[str, Any]:
    if counts.keys() & _SUMMARY:
        return counts  # validation says what is missing
    found, size = Counter[str](), 0
    for bits, count in _bits(counts):
        found["others" if "0" in bits and "1" in bits else "ones" if "1" in bits else "zeros"] += (
            count
        )
        size = len(bits)
    return {"size": size, **{name: found[name] for name in ("zeros", "ones", "others")}}


def _by_parity(counts: Counter[str]) -> dict[str, int]:
    found = {"even": counts.pop("even", 0), "odd": counts.pop("odd", 0)}
    for bits, count in _bits(counts):
        found["odd" if bits.count("1") % 2 else "even"] += count
    return found
