"""Finding the rows of data in a table, by what its cells hold."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from bellwether.errors import InputError
from bellwether.readers.counts import labels
from bellwether.readers.formats.tables import split_rows
from bellwether.readers.formats.text import keyword, plain_signs

Row = tuple[int, list[str]]
_SAMPLED_ROWS, _MOST_COLUMNS = 120, 300
_NUMERIC = re.compile(r"'?[-+]?(\d[\d.,' _]*|[.,]\d+)(e[-+]?\d+)?%?", re.IGNORECASE)
_ANGLE = re.compile(
    r"alpha|beta|theta|angle|^pol|analy[sz]er|[hq]wp|deg|α|β|θ|^(a|b|alice|bob|signal|idler)$"
)
_NAMED_VALUE = re.compile(r"\b([^\W\d]\w*) *[=:] *([-+]?[\d.]+|[HVDARL]\b) *(deg\b|°|rad\b|s\b)?")
_HEADING = re.compile(r"(?i)count|coinc|value|expect|outcome")
_UNIT = re.compile(r"[(\[].*[)\]]|-?|[mnµ]?s|sec|deg|°|rad|%")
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
    """One of `_KINDS`, or angles."""
    keys: list[int]
    """The columns that name the setting."""
    header: list[str]
    """As written; empty strings where there is none."""
    rows: list[Row]

    def names(self) -> list[str]:
        return [keyword(cell) for cell in self.header]


def is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(plain_signs(cell[:100])))


def find_sheet(text: str) -> Sheet | None:
    """Commas come late, since they may be decimal commas or stand inside a label."""
    text = _as_table(text)
    for delimiter in "\t;,| ":
        if delimiter not in text[:100_000]:
            continue
        rows = _filled(split_rows(text, delimiter))
        try:
            sample = list(islice(rows, _SAMPLED_ROWS))
            if sheet := _grid(sample) or _across(sample) or _down(sample, rows):
                return sheet
        except csv.Error:
            continue
    return None


def _as_table(text: str) -> str:
    """An instrument may spell out each row, as `X = 0 deg, Y = 45 deg  counts: 71`."""
    lines = text.split("\n") if len(text) < 100_000 else []
    found = [_NAMED_VALUE.findall(line[:400]) for line in lines]
    headers = [tuple(f"{name} {unit}".strip() for name, _, unit in row) for row in found]
    votes = Counter(names for names in headers if len(names) > 2)
    header, rows = votes.most_common(1)[0] if votes else ((), 0)
    if rows < 8 or 2 * rows < sum(map(bool, found)):
        return text
    table = ["\t".join(value for _, value, _ in row) if len(row) > 1 else "" for row in found]
    first = headers.index(header)
    return "\n".join([*[""] * (first - 1), "\t".join(header), *table[first:]])


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for line, cells in rows:
        if any(cells) and not all(re.fullmatch(r":?-{3,}:?|```\w*|", cell) for cell in cells):
            yield line, cells[:_MOST_COLUMNS]


def _trimmed(cells: Sequence[str]) -> list[str]:
    filled = [place for place, cell in enumerate(cells) if cell]
    return list(cells[filled[0] : filled[-1] + 1])


def _grid(sample: list[Row]) -> Sheet | None:
    """The first qubit's projectors go down, and the second's across. A blank was not measured."""
    for index, (_, heading) in enumerate(sample[:-2]):
        below = [row for row in sample[index + 1 :] if not _is_aside(row[1], heading)]
        if len(below) < 2 or any(map(is_number, heading)):
            continue
        if len(heading) == len(below[0][1]) - 1 and labels.letter(heading[0]):  # it has no corner
            heading = ["", *heading]
        key = next((p for p, cell in enumerate(below[0][1]) if labels.letter(cell)), None)
        across = {p: cell for p, cell in enumerate(heading) if labels.letter(cell) and p != key}
        figures = [row[p] for _, row in below for p in across if p < len(row) and row[p]]
        if key is None or len(across) < 2 or 2 * sum(map(is_number, figures)) <= len(figures):
            continue
        rows = []
        for line, cells in below:
            if len(cells) <= max(key, *across) or any(cells[len(heading) :]):
                raise InputError(f"line {line}: the row's cells do not match the grid's heading")
            rows += [(line, [cells[key], across[p], cells[p]]) for p in across if cells[p]]
        return Sheet("letters", [0, 1], ["", "", "counts"], rows)
    return None


def _across(sample: list[Row]) -> Sheet | None:
    """Projectors in the heading, and a row of counts for each state."""
    for index, (_, cells) in enumerate(sample[:-1]):
        places = [place for place, cell in enumerate(cells) if labels.letters(cell)]
        if len(places) < 9 or len(sample) == _SAMPLED_ROWS:
            continue
        rows = []
        for number, (line, counts) in enumerate(sample[index + 1 :], 1):
            if len(counts) <= places[-1]:
                raise InputError(f"line {line}: the row has fewer cells than the header")
            alone = len(sample) == index + 2
            label = counts[0] if places[0] and counts[0] else "" if alone else f"row {number}"
            rows += [(line, [cells[place], counts[place], label]) for place in places]
        if any(re.search(r"time|sec|effic", keyword(row[2])) for _, row in rows):
            raise InputError("with times or efficiencies, put the projectors down a column")
        return Sheet("pair", [0], ["", "counts", "state"], rows)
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
    headings = [cells for _, cells in sample[:first]][-2:]
    if len(headings) == 2 and all(map(_UNIT.fullmatch, headings[1])):
        headings.pop()
    above = headings[-1] if headings else []
    if len(above) > max(1, *keys) and (len(above) == width or above[max(keys)] or not above[0]):
        header = [above[0].lstrip("#% "), *above[1:]]
    rows = [row for row in chain(sample[first:], rest) if not _is_aside(row[1], header)]
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"line {line}: the row has more cells than the header. If its numbers hold commas, "
                "quote them or separate the cells with semicolons"
            )
        cells += [""] * (len(header) - len(cells))
    return Sheet(kind, keys, header, rows)


def _holds_figures(cells: list[str], width: int) -> bool:
    """Other than a header's: outcomes, or the numbers of its columns."""
    figures = [cell for cell in cells if is_number(cell)]
    outcomes = sum(bool(labels.outcome_column(cell)) for cell in figures)
    are_names = 2 * outcomes > len(figures) or figures == [*map(str, range(len(figures)))]
    return len(cells) == width and bool(figures) and not (are_names and len(figures) > 1)


def _is_aside(cells: list[str], header: list[str]) -> bool:
    start = keyword(_trimmed(cells)[0])
    return cells == header or start.startswith(("#", "%", "total", "sum"))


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
                "labs differ in what quarter-wave plate angles mean; name each projector "
                "(H, V, D, A, R, L), or give its Bloch vector in JSON"
            )
        specific = [
            key for key in keys if len(names[key]) > 1 and names[key] not in ("alice", "bob")
        ]
        if len(keys := specific if len(specific) == 2 else keys) == 2 and len(cells) > 2:
            return "angles", keys
    settings = {tuple(cells[:2]) for _, cells in sample if len(cells) > 2}
    halves = {"22.5", "67.5", "-22.5", "112.5", "157.5"}
    return ("angles", [0, 1]) if len(settings) >= 16 and halves & {*chain(*settings)} else None
