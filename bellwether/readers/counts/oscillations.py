"""Finding a GHZ state's populations and parity oscillation, in a table or a document."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts.parity_scan import ParityScan
from bellwether.readers.counts.sheet import Row, is_number
from bellwether.readers.counts.states import State
from bellwether.readers.formats.tables import on_line, split_rows
from bellwether.readers.formats.text import keyword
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
_SUMMARY = {"size", "zeros", "ones", "others"}


def read_text(text: str, choices: Choices, notes: list[str]) -> list[State] | None:
    """The populations may stand above the table, or below it after an empty line or a heading."""
    for rows in _splittings(text) if _MENTIONS_A_PHASE.search(text) else ():
        header = next((cells for _, cells in rows if _is_header(cells)), None)
        if header is None:
            continue
        scan, roles = ParityScan(choices), [*map(_role, header)]
        is_begun, is_parted, last = False, True, 0
        for line, cells in rows:
            is_parted |= line > last + 1 or not any(map(is_number, cells))
            with on_line(line):
                if cells == header:
                    is_begun, is_parted = True, False
                elif is_parted and _is_population(cells):
                    scan.add_population(*cells[:2])
                elif is_begun and any(map(is_number, cells)):
                    scan.add_row(_by_role(roles, cells))
            last = line
        return [scan.state(header[roles.index("phase")], notes)]
    return None


def read_populations(text: str, choices: Choices, notes: list[str]) -> list[State] | None:
    """A file that holds nothing else."""
    for rows in _splittings(text):
        data = [row for row in rows if any(map(is_number, row[1]))]
        if any(row[1][0][1:] for row in data) and all(_is_population(row[1]) for row in data):
            scan = ParityScan(choices)
            for line, cells in data:
                with on_line(line):
                    scan.add_population(*cells[:2])
            return [scan.state("", notes)]
    return None


def read_node(node: Any, choices: Choices, notes: list[str]) -> State | None:
    fields = {keyword(str(k)): v for k, v in node.items()} if isinstance(node, dict) else {}
    populations = next((v for k, v in fields.items() if k.startswith("population")), None)
    table = next((v for k, v in fields.items() if re.match("parit|oscillation", k)), None)
    if any(_role(key) == "phase" and isinstance(v, list) for key, v in fields.items()):
        table = {key: value for key, value in fields.items() if _role(key)}
    records = [*_records(table)]
    is_alone = isinstance(populations, dict) and len(fields.keys() - {"label", "target"}) == 1
    if not (is_alone or (records and _is_header([*records[0]]))):
        return None
    populations = populations if isinstance(populations, dict) else {}
    if populations.keys() & _SUMMARY:
        return fields  # as the API has it, for validation to judge
    size = next((v for k, v in fields.items() if re.fullmatch("size|(n_?|num_)qubits", k)), None)
    scan, heading = ParityScan(choices, size), ""
    for outcome, count in populations.items():
        scan.add_population(str(outcome), count)
    for record in records:
        heading = next((key for key in record if _role(key) == "phase"), heading)
        scan.add_row(_by_role([*map(_role, record)], [*record.values()]))
    rest = {key: fields[key] for key in ("label", "target", "qubits") if key in fields}
    return rest | scan.state(heading, notes)


def joined(states: list[State]) -> list[State]:
    """One file's populations belong with another's parities, if there is one of each."""
    halves = [state.keys() & {"populations", "parities"} for state in states]
    if len(states) == 2 and halves[0] ^ halves[1] == {"populations", "parities"} and all(halves):
        return [states[1] | states[0]]
    return states


def _records(table: Any) -> Iterator[Mapping[str, Any]]:
    """From a list of objects, an object of columns, or an object by phase."""
    if isinstance(table, list):
        yield from (row for row in table if isinstance(row, dict))
    elif isinstance(table, dict) and all(isinstance(row, dict) for row in table.values()):
        for phase, row in table.items():
            is_named = any(_role(key) in _COLUMNS for key in row)
            yield {"phase": phase, **(row if is_named else {"counts": row})}
    elif isinstance(table, dict):
        lengths = {len(column) for column in table.values() if isinstance(column, list)}
        if len(lengths) > 1:
            raise InputError("the parity oscillation's lists differ in length")
        for row in range(max(lengths, default=0)):
            yield {k: v[row] if isinstance(v, list) else v for k, v in table.items()}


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


def _is_header(cells: Sequence[Any]) -> bool:
    roles = [role for cell in cells if (role := _role(cell))]
    has_data = {"even", "odd", "parity", "outcome"} & {*roles} or "counts" in cells[:2]
    if any(_OTHER_SETTINGS.search(str(cell)[:100]) for cell in cells):
        return False
    return roles.count("phase") == 1 and bool(has_data or sum(map(str.isdigit, roles)) > 3)


def _is_population(cells: list[str]) -> bool:
    bits = bool(re.fullmatch(r"['|]?(0b)?[01]+(\.0)?[>⟩]?", cells[0]))
    return bits and len(cells) > 1 and is_number(cells[1]) and not any(cells[2:])


def _by_role(roles: list[str | None], cells: list[Any]) -> dict[str, Any]:
    named = [role for role in roles if role]
    if len(set(named)) < len(named) or "phase" not in named:
        raise InputError("a parity oscillation needs one column of phases, and one of each count")
    if any(cells[len(roles) :]):
        raise InputError("the row has more cells than the header")
    padded = [*cells, *[""] * len(roles)]
    return {role: cell for role, cell in zip(roles, padded, strict=False) if role}
