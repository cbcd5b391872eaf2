"""Finding the rows of data in a table, by what its cells hold."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from bellwether.errors import InputError
from bellwether.readers.counts.headings import role_of
from bellwether.readers.formats.text import keyword
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.cells import (
    DELIMITERS,
    TOO_WIDE,
    Row,
    as_table,
    filled_rows,
    is_aside,
    is_number,
    is_of_units,
)
from bellwether.readers.layouts.columns import plain_label

_SAMPLED_ROWS, _MOST_COLUMNS = 120, 300
_ANGLE = re.compile(
    r"alpha|beta|theta|angle|^pol|analy[sz]er|[hq]wp|deg|α|β|θ|^(a|b|alice|bob|signal|idler)$"
)
_HEADING = re.compile(r"(?i)count|coinc|value|expect|outcome")
_KINDS: dict[str, tuple[Callable[[str], object], int]] = {
    "pair": (labels.letters, 1),
    "basis": (labels.basis, 1),
    "pyquil": (labels.pyquil_observable, 1),
    "letters": (labels.letter, 2),
    "paulis": (labels.pauli, 2),
}
"""How a row's setting is told, and in how many columns."""


class Sheet(NamedTuple):
    kind: str
    """One of `_KINDS`, or angles; or else grid or across, whose headings name settings."""
    keys: list[int]
    """The columns that name the setting."""
    header: list[str]
    """As written; empty strings where there is none."""
    rows: list[Row]
    header_line: int = 0
    across: Sequence[int] = ()
    """The columns whose headings name settings."""
    delimiter: str = ""

    def names(self) -> list[str]:
        return [keyword(cell) for cell in self.header]


def sheet_in(text: str) -> Sheet | None:
    """Commas come late, since they may be decimal commas or stand inside a label."""
    text = as_table(text)
    for delimiter in DELIMITERS.values():
        if delimiter not in text[:100_000]:
            continue
        rows = ((line, cells[:_MOST_COLUMNS]) for line, cells in filled_rows(text, delimiter))
        try:
            sample = list(islice(rows, _SAMPLED_ROWS))
            if sheet := _grid(sample) or _across(sample) or _down(sample, rows):
                return sheet._replace(delimiter=delimiter)
        except csv.Error:
            continue
    return None


def _grid(sample: list[Row]) -> Sheet | None:
    """The first qubit's projectors go down, and the second's across."""
    for index, (header_line, heading) in enumerate(sample[:-2]):
        below = [row for row in sample[index + 1 :] if not is_aside(row[1], heading)]
        if len(below) < 2 or any(map(is_number, heading)):
            continue
        if len(heading) == len(below[0][1]) - 1 and labels.letter(heading[0]):  # it has no corner
            heading, header_line = ["", *heading], 0
        key = next((p for p, cell in enumerate(below[0][1]) if labels.letter(cell)), None)
        across = [p for p, cell in enumerate(heading) if labels.letter(cell) and p != key]
        figures = [row[p] for _, row in below for p in across if p < len(row) and row[p]]
        if key is None or len(across) < 2 or 2 * sum(map(is_number, figures)) <= len(figures):
            continue
        for line, cells in below:
            if len(cells) <= max(key, *across) or any(cells[len(heading) :]):
                raise InputError(f"line {line}: the row's cells do not match the grid's heading")
        return Sheet("grid", [key], heading, below, header_line, across)
    return None


def _across(sample: list[Row]) -> Sheet | None:
    """Projectors in the heading, and a row of counts for each state."""
    for index, (header_line, heading) in enumerate(sample[:-1]):
        places = [place for place, cell in enumerate(heading) if labels.letters(cell)]
        rows = [row for row in sample[index + 1 :] if not is_aside(row[1], heading)]
        if len(places) < 9 or len(sample) == _SAMPLED_ROWS or not rows:
            continue
        if places[0] and any(re.search(r"time|sec|effic", keyword(row[0])) for _, row in rows):
            raise InputError("with times or efficiencies, put the projectors down a column")
        return Sheet("across", [], heading, rows, header_line, places)
    return None


def _down(sample: list[Row], rest: Iterator[Row]) -> Sheet | None:
    numeric = [cells for _, cells in sample if any(map(is_number, cells))]
    if not numeric or not (found := _named_keys(numeric) or _angle_keys(sample)):
        return None
    kind, keys = found
    tells = _KINDS[kind][0] if kind in _KINDS else is_number

    def has_keys(cells: list[str]) -> bool:
        return all(key < len(cells) and tells(cells[key]) for key in keys)

    def is_data(cells: list[str]) -> bool:
        return has_keys(cells) and any(is_number(c) for p, c in enumerate(cells) if p not in keys)

    if (first := next((i for i, row in enumerate(sample) if is_data(row[1])), None)) is None:
        return None
    width, header = len(sample[first][1]), [""] * len(sample[first][1])
    while first and (
        _holds_figures(above := sample[first - 1][1], width)
        or (has_keys(above) and not _HEADING.search(" ".join(above)))
    ):
        first -= 1  # a faulty row of data, which must not pass for a header
    headings = sample[:first][-2:]
    if len(headings) == 2 and is_of_units(headings[1][1]):
        headings.pop()
    header_line, above = headings[-1] if headings else (0, [])
    if len(above) > max(1, *keys) and (len(above) == width or above[max(keys)] or not above[0]):
        header = [above[0].lstrip("#% "), *above[1:]]
    else:
        header_line = 0
    if not (rows := [row for row in chain(sample[first:], rest) if not is_aside(row[1], header)]):
        return None
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(f"line {line}: {TOO_WIDE}")
        cells += [""] * (len(header) - len(cells))
    return Sheet(kind, keys, header, rows, header_line)


def _holds_figures(cells: list[str], width: int) -> bool:
    """Other than a header's: outcomes, or the numbers of its columns."""
    figures = [cell for cell in cells if is_number(cell)]
    outcomes = sum(bool(labels.outcome_column(cell)) for cell in figures)
    are_names = 2 * outcomes > len(figures) or figures == [*map(str, range(len(figures)))]
    return len(cells) == width and bool(figures) and not (are_names and len(figures) > 1)


def _named_keys(rows: list[list[str]]) -> tuple[str, list[int]] | None:
    """A column of outcomes such as +- reads as projectors too, so bases are tried first."""
    for kind in ("basis", "pyquil", "paulis", "pair", "letters"):
        tells, columns = _KINDS[kind]
        votes = Counter(p for cells in rows for p, cell in enumerate(cells) if cell and tells(cell))
        keys = [place for place, count in votes.items() if 2 * count >= len(rows)]
        # A state's label may look like a setting, but it does not vary as one does.
        keys.sort(key=lambda p: (-len({cells[p] for cells in rows if p < len(cells)}), p))
        named = {cells[p] for cells in rows for p in keys[:columns] if p < len(cells)}
        if len(keys) >= columns and not (kind == "letters" and named <= {"+", "-"}):  # 0.5 + 0.1 I
            return kind, sorted(keys[:columns])
    return None


def _angle_keys(sample: list[Row]) -> tuple[str, list[int]] | None:
    for _, cells in sample[:-3]:
        names = [keyword(cell) for cell in cells]
        keys = [p for p, name in enumerate(names) if _ANGLE.search(name) and "single" not in name]
        if len(keys) > 2 and any("qwp" in name for name in names):
            raise InputError(
                "labs differ in what quarter-wave plate angles mean; a layout must say which plate "
                "the light meets first"
            )
        specific = [
            key for key in keys if len(names[key]) > 1 and names[key] not in ("alice", "bob")
        ]
        if len(keys := specific if len(specific) == 2 else keys) == 2 and len(cells) > 2:
            return "angles", keys
    return _angles_by_position(sample)


def _angles_by_position(sample: list[Row]) -> tuple[str, list[int]] | None:
    """The first two columns that no heading gives another role, if they hold CHSH's angles."""
    rows = [cells for _, cells in sample if sum(map(is_number, cells)) > 2]
    above = [cells for _, cells in sample if rows and len(cells) >= len(rows[0])]
    header = above[max(above.index(rows[0]) - 1, 0)] if rows else []
    keys = [p for p, cell in enumerate(header) if role_of(keyword(cell)) in (None, "singles")][:2]
    settings = {
        tuple(cells[key] for key in keys) for cells in rows if max(keys, default=0) < len(cells)
    }
    repeats = all(2 * len({*column}) <= len(settings) for column in zip(*settings, strict=True))
    halves = {"22.5", "67.5", "-22.5", "112.5", "157.5"} & {*map(plain_label, chain(*settings))}
    return (
        ("angles", keys) if len(keys) == 2 and len(settings) >= 16 and repeats and halves else None
    )
