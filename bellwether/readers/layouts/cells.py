"""A table's cells: finding its header, its range and its columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.formats.tables import split_rows
from bellwether.readers.formats.text import keyword, plain_signs
from bellwether.readers.layouts.frame import Column, Frame, as_name, is_blank
from bellwether.readers.layouts.model import Part, checked, special

Row = tuple[int, list[Any]]
"""With its line's number."""
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
MOST_COLUMNS = 5000
TOO_WIDE = (
    "the row has more cells than the header. If its numbers hold commas, quote them or separate "
    "the cells with semicolons; if not, let a layout give the table's range"
)
_SAMPLED_ROWS = 200
_NUMERIC = re.compile(r"'?[-+]?(\d[\d.,' _]*|[.,]\d+)(e[-+]?\d+)?%?", re.IGNORECASE)
_ONE_NUMBER = re.compile(r"[-+]?(\d+([.,]\d+)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NAMED_VALUE = re.compile(r"\b([^\W\d]\w*) *[=:] *([-+]?[\d.]+|[HVDARL]\b) *(deg\b|°|rad\b|s\b)?")
_TOTAL = re.compile(r"(?i)\W*(grand[ _])?(sub)?(totals?|sums?)(?![a-z])")
_UNIT = re.compile(r"[(\[]\D*[)\]]|-?|[mnµ]?s|sec|deg|°|rad|%")
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,9}[!?])|#{3,}")
_POSITION = r"([A-Z]{1,2}|[1-9]\d{0,3})"
_COLUMNS = re.compile(rf"(?:[Cc]olumns? *)?{_POSITION}(?: *(?:[-:]|\.\.) *{_POSITION})?")
_RANGE = re.compile(r"([A-Z]{0,2})([1-9]\d{0,7})? *[-:] *([A-Z]{0,2})([1-9]\d{0,7})?")


def is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(plain_signs(cell[:100])))


def is_total(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.match(cell[:40]))


def is_aside(cells: Sequence[Any], header: Sequence[Any]) -> bool:
    """A comment, a total, or the header again."""
    start = next((cell for cell in cells if not is_blank(cell)), "")
    is_comment = str(start).startswith(("#", "%")) and not _SHEET_ERROR.fullmatch(str(start))
    return cells == header or is_total(start) or is_comment


def is_of_units(cells: Sequence[Any]) -> bool:
    return all(_UNIT.fullmatch(as_name(cell)[:40]) for cell in cells)


def as_table(text: str) -> str:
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


def filled_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Without empty rows, and Markdown's rules."""
    for line, cells in split_rows(text, delimiter):
        if any(cells) and not all(re.fullmatch(r":?-{3,}:?|```\w*|", cell) for cell in cells):
            yield line, cells[:MOST_COLUMNS]


def usual_delimiter(text: str) -> str:
    """The one that parts the most numbers. Commas come late, since they may be decimal commas."""

    def numbers(delimiter: str) -> int:
        if delimiter not in text[:100_000]:
            return -1
        try:
            rows = [*islice(filled_rows(text, delimiter), _SAMPLED_ROWS)]
        except csv.Error:
            return -1
        return sum(bool(_ONE_NUMBER.fullmatch(plain_signs(c[:60]))) for _, row in rows for c in row)

    return max(DELIMITERS.values(), key=numbers)


def text_rows(text: str, delimiter: str | None = None) -> list[Row]:
    text = as_table(text)
    mark = DELIMITERS.get(keyword(delimiter), delimiter) if delimiter else usual_delimiter(text)
    if len(mark) != 1 or mark in '"\n\r':
        raise InputError.at("layout", f"the delimiter is one character, or {', '.join(DELIMITERS)}")
    try:
        return [*filled_rows(text, mark)]
    except csv.Error as error:
        raise InputError(f"the table cannot be read: {error}") from None


def letters_of(place: int) -> str:
    return (letters_of(place // 26 - 1) if place > 25 else "") + chr(ord("A") + place % 26)


def _place(position: str) -> int:
    if position.isdecimal():
        return int(position) - 1
    return sum(26**i * (ord(c) - ord("A") + 1) for i, c in enumerate(reversed(position))) - 1


def cropped(rows: list[Row], cells: str | None) -> list[Row]:
    """Cells to the left of the range are emptied, so that columns keep their letters."""
    if cells is None:
        return rows
    if not (found := _RANGE.fullmatch(cells.upper().replace("$", ""))):
        raise InputError.at("layout", f"{cells[:30]!r} is not a range, as B2:E17, B:E or 5:20")
    left, right = _place(found[1] or "A"), _place(found[3]) + 1 if found[3] else None
    first, last = int(found[2] or 1), int(found[4] or 10**9)
    kept = [(n, [""] * left + row[left:right]) for n, row in rows if first <= n <= last]
    return [(line, row) for line, row in kept if not all(map(is_blank, row))]


def _key(cell: Any) -> str:
    return keyword(as_name(cell)[:1000].lstrip("#% "))


def name_of(header: Sequence[Any], place: int) -> str:
    """What a layout calls this column."""
    heading = as_name(header[place]).lstrip("#% ") if place < len(header) else ""
    is_usable = 0 < len(heading) < 60 and not special(heading)[0] and heading[0] != "$"
    is_alone = is_usable and sum(_key(cell) == _key(heading) for cell in header) == 1
    return heading if is_alone else f"column {place + 1}"


def location(
    rows: list[Row], keys: dict[str, Any], header_line: int, first_line: int
) -> dict[str, str]:
    """The fewest keys with which a layout finds its header and its first row at these lines."""
    stated = {"header": str(header_line or "none")}
    for tried in ({}, stated):
        with suppress(InputError):
            found = Cells(rows[: 2 * _SAMPLED_ROWS], checked(keys | tried))
            if (found.header_line, found.rows[0][0]) == (header_line, first_line):
                return tried
    return stated | {"range": f"{first_line}:"}


def _has_figures(cells: Sequence[Any]) -> bool:
    names = [*map(as_name, cells)]
    return any(map(is_number, names)) or any(isinstance(cell, complex) for cell in cells)


class Cells(Frame):
    def __init__(self, rows: list[Row], part: Part, noun: str = "line") -> None:
        self.all_rows, self._noun, within = rows, noun, cropped(rows, part.range)
        self.header_line = _header_line(rows, within, part)
        self.header = next((cells for line, cells in rows if line == self.header_line), [])
        self._keys = [*map(_key, self.header)]
        self.rows = [row for row in within if row[0] > self.header_line]
        if self.header and self.rows and is_of_units(self.rows[0][1]):
            del self.rows[0]
        if not self.rows:
            raise InputError("the table has no rows" + " in this range" * bool(part.range))
        self.size, self.width = len(self.rows), max(len(cells) for _, cells in self.rows)
        if self.header and not part.range:
            self._check_widths()

    def _check_widths(self) -> None:
        for row, (_, cells) in enumerate(self.rows):
            if not all(map(is_blank, cells[len(self.header) :])) and not self.is_aside(row):
                raise InputError(f"{self.place(row)}: {TOO_WIDE}")

    def has(self, heading: str) -> bool:
        return _key(heading) in self._keys

    def place(self, row: int) -> str:
        return f"{self._noun} {self.rows[row][0]}"

    def is_aside(self, row: int) -> bool:
        return is_aside(self.rows[row][1], self.header)

    def columns(self, name: str) -> list[Column]:
        return [self.column(place) for place in self.places(name)]

    def column(self, place: int) -> Column:
        heading = as_name(self.header[place]) if place < len(self.header) else ""
        cells = [row[place] if place < len(row) else "" for _, row in self.rows]
        return Column(heading, repr(heading[:40]) if heading else f"number {place + 1}", cells)

    def places(self, name: str) -> Sequence[int]:
        """A heading beats a position."""
        exact = [place for place, cell in enumerate(self.header) if cell == name]
        named = exact or [place for place, key in enumerate(self._keys) if key == _key(name)]
        if len(named) > 1:
            first, second = (f"column {place + 1}" for place in named[:2])
            raise InputError(f"several columns are named {name[:40]!r}; say {first} or {second}")
        if named:
            return named
        if found := _COLUMNS.fullmatch(name):
            first_place, last_place = _place(found[1]), _place(found[2] or found[1])
            if first_place <= last_place < max(self.width, len(self.header)):
                return range(first_place, last_place + 1)
        headings = ", ".join(repr(as_name(c)[:40]) for c in self.header[:30] if not is_blank(c))
        raise InputError(
            f"there is no column {name[:40]!r}; the table has the columns A to "
            f"{letters_of(self.width - 1)}" + f", named {headings}" * bool(headings)
        )


def _header_line(rows: list[Row], within: list[Row], part: Part) -> int:
    """0 where there is none."""
    if part.header is not None:
        if keyword(part.header) in ("none", "no", "false", "0"):
            return 0
        if keyword(part.header) in ("yes", "true"):
            return within[0][0] if within else 0
        if not any(str(line) == part.header for line, _ in rows):
            raise InputError.at("layout", "header is the number of a line with headings, or none")
        return int(part.header)
    counts = part.counts or part.probabilities
    names = [
        *(counts.values() if isinstance(counts, dict) else counts),
        *(*part.setting, *part.outcome, *part.state, part.expectation or ""),
    ]
    named = {
        _key(name)
        for name in names
        if name and not (special(name)[0] or _COLUMNS.fullmatch(name) or name.startswith("$"))
    }
    if named and within:
        above = [row for row in rows if row[0] < within[0][0]][-_SAMPLED_ROWS:]
        candidates = [*within[:_SAMPLED_ROWS], *reversed(above)]
        line, best = max(candidates, key=lambda row: len(named & {*map(_key, row[1])}))
        if named & {*map(_key, best)}:
            return line
    uses_headings = any(special(name)[0] == "heading" for name in names)
    for index, (line, cells) in enumerate(within[:_SAMPLED_ROWS]):
        if _has_figures(cells) and not is_aside(cells, ()):
            is_named = {"00", "01"} <= {*map(as_name, cells)}
            above_it = within[index - 1][1] if index else []
            if is_named or (uses_headings and 2 * sum(map(bool, above_it)) < len(cells)):
                return line
            return within[index - 1][0] if index else 0
    return 0
