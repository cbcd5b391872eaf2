"""Delimited tables, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats.text import keyword

_HEADER_SEARCH_ROWS = 50
_MOST_ROWS = 36 * limits.STATES


class Table(NamedTuple):
    columns: list[str]
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its cells by column."""


@contextmanager
def on_line(line: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"line {line}: {error}") from None


def find_table(
    text: str, column_name: Callable[[str], str], is_header: Callable[[set[str]], bool]
) -> Table | None:
    """The table under the first row that reads as a header, whatever the delimiter."""
    for delimiter in ",;\t| ":
        rows = split_rows(text, delimiter)
        try:
            for _, cells in islice(rows, _HEADER_SEARCH_ROWS):
                columns = [column_name(keyword(cell)) for cell in cells[:100]]
                if is_header(set(columns)):
                    return _body(columns, rows, cells)
        except csv.Error:
            continue
    return None


def split_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if reader.line_num > 2 * _MOST_ROWS:
            raise TooLargeError(f"the table is longer than {2 * _MOST_ROWS:,} lines")
        yield (
            reader.line_num,
            [_unwrapped(cell.replace("\N{NO-BREAK SPACE}", " ").strip()) for cell in cells],
        )


def _unwrapped(cell: str) -> str:
    """Spreadsheet users write ="01" to keep a leading zero."""
    return found[1] if (found := re.fullmatch(r'="([^"]*)"', cell)) else cell


def _body(columns: list[str], rows: Iterator[tuple[int, list[str]]], header: list[str]) -> Table:
    named = [column for column in columns if column]
    if repeated := {column for column in named if named.count(column) > 1}:
        raise InputError(f"two columns both stand for {min(repeated)!r}; remove one")
    body = []
    line = 0
    try:
        for line, cells in rows:
            if not any(cells) or cells == header or (cells[0][:1] == "#" and not any(cells[1:])):
                continue
            # A nameless first column is a row index, as pandas writes it.
            if any(cells[len(columns) :]) or any(
                cell for column, cell in zip(columns[1:], cells[1:], strict=False) if not column
            ):
                raise InputError(
                    f"line {line}: the row has more cells than the header. If its numbers hold "
                    "commas, quote them or separate the cells with semicolons"
                )
            if len(cells) < len(named):
                raise InputError(f"line {line}: the row has fewer cells than the header")
            body.append((line, {c: cell for c, cell in zip(columns, cells, strict=False) if c}))
    except csv.Error as error:
        raise InputError(f"the table cannot be read after line {line}: {error}") from None
    if not body:
        raise InputError("the table has a header but no rows")
    return Table(named, body)


def plain_cell(value: Any) -> Any:
    is_pair = isinstance(value, list) and len(value) == 2 and all(isinstance(x, str) for x in value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return " ".join(value) if is_pair else f"{value:.15e}" if isinstance(value, float) else value


def as_text(rows: Sequence[Sequence[Any]]) -> str:
    """Numbers are written so that none could be taken for grouped digits."""
    output = io.StringIO()
    csv.writer(output, delimiter="\t", lineterminator="\n").writerows(
        map(plain_cell, row) for row in rows
    )
    return output.getvalue()
