"""One file's table, with the columns that a layout's part names."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from bellwether.errors import InputError
from bellwether.readers.formats.sources import Source
from bellwether.readers.layouts import paths
from bellwether.readers.layouts.cells import Cells, is_total, text_rows
from bellwether.readers.layouts.frame import Column, Frame, as_name, is_blank
from bellwether.readers.layouts.model import Part, special

_MOST_STARS = 4


def name_parts(source: Source, pattern: str | None) -> tuple[str, ...] | None:
    """What each * of the pattern stands for in the file's name. None if it does not fit."""
    path = PurePath(source.name)
    if pattern in (None, "*"):
        return (path.stem,)
    pieces = (pattern or "").split("*")
    if len(pieces) > _MOST_STARS + 1:
        raise InputError.at("layout", f"a file's name may have at most {_MOST_STARS} *")
    # Atomic groups, so that no name can make the search go back and forth.
    inner = "".join(f"(?>(.*?){re.escape(piece)})" for piece in pieces[1:-1])
    form = re.escape(pieces[0]) + inner + f"(.*){re.escape(pieces[-1])}" * (len(pieces) > 1)
    for name in (path.stem, path.name, source.name, source.member or source.file.title):
        if found := re.fullmatch(form, name[:1000], re.IGNORECASE | re.DOTALL):
            return found.groups() or (path.stem,)
    return None


def is_grid(node: Any) -> bool:
    return (
        isinstance(node, list)
        and bool(node)
        and all(
            isinstance(row, list) and not any(isinstance(cell, list | dict) for cell in row)
            for row in node
        )
    )


class Columns:
    def __init__(self, source: Source, part: Part) -> None:
        self.source, self._part = source, part
        given = part.counts or part.probabilities or [*filter(None, [part.expectation])]
        self._counted: list[Any] = [*given.values()] if isinstance(given, dict) else given
        self.frame = self._table() or self._branches()

    def _table(self) -> Cells | None:
        source, part = self.source, self._part
        if source.format == "text" and not part.path:
            return Cells(text_rows(source.text, part.delimiter), part)
        if source.tree is None:
            raise InputError("this is neither a table nor a document that could hold counts")
        [first, *others] = paths.must_find(source.tree, part.path or "$")
        names = [*self._counted, *part.outcome]
        if others or any(re.search(r"[*\[]", name) for name in names) or not is_grid(first.value):
            return None
        return Cells([*enumerate(first.value, 1)], part, "row")

    def _branches(self) -> Frame:
        part, tree, base = self._part, self.source.tree, self._part.path
        self._counted = self._counted or ["."] * (not part.outcome)
        names = self._counted or part.outcome
        if not any(paths.find(tree, paths.joined(base, name)) for name in names):
            inner = paths.joined(base, "*")  # a list of records needs no * of its own
            base = inner if paths.find(tree, paths.joined(inner, names[0])) else base
        rows = [
            match for name in names for match in paths.must_find(tree, paths.joined(base, name))
        ]
        is_one_setting = (isinstance(part.order, list) and len(part.order) == 1) or (
            part.joins_files and all(special(name)[0] == "file" for name in part.setting)
        )
        if not rows[0].keys and (part.outcome or not is_one_setting):
            nested = [match for match in rows if isinstance(match.value, list | dict)]
            rows = [entry for match in nested for entry in paths.entries_of(match)] or rows
        return paths.Branches(tree, base, rows)

    @cached_property
    def counted(self) -> list[Column]:
        """Empty where each row is one event."""
        part, frame = self._part, self.frame
        if self._counted or part.outcome or not isinstance(frame, Cells):
            return [column for name in self._counted for column in frame.columns(name)]
        if not part.columns:
            raise InputError.at("layout", "say which column has the counts, as in counts: N")
        labelled = {c.title for name in (*part.setting, *part.state) for c in self.named(name)}
        columns = map(frame.column, range(frame.width))
        return [c for c in columns if c.title not in labelled and not all(map(is_blank, c.cells))]

    def named(self, name: str) -> list[Column]:
        """With the layout's own translations, and labels that stand once a block filled in."""
        columns, table = self._found(name), self._part.rename.get(name)
        if self._part.fill_down:
            columns = [column._replace(cells=filled_down(column.cells)) for column in columns]
        if isinstance(table, dict):
            return [c._replace(cells=[renamed(x, table) for x in c.cells]) for c in columns]
        return columns

    def all_named(self, names: Sequence[str]) -> list[Column]:
        return [column for name in names for column in self.named(name)]

    def is_heading(self, name: str) -> bool:
        return special(name)[0] == "heading" and not self.frame.has(name)

    def listed(self, given: list[Any] | str) -> list[Any]:
        """Labels, as the layout lists them or as a path in the file holds them."""
        if isinstance(given, list):
            return given
        if self.source.format == "text" or re.search(r"[\s,]", given):
            return re.findall(r"[^\s,]+", given)
        found = [match.value for match in paths.find(self.source.tree, given)] or [given]
        return found[0] if len(found) == 1 and isinstance(found[0], list) else found

    @cached_property
    def rows(self) -> list[int]:
        """Those that the layout keeps, and that are no totals or comments."""
        frame, rows = self.frame, range(self.frame.size)
        kept = [row for row in rows if not frame.is_aside(row)]
        for column in self.all_named([n for n in self._part.state if not self.is_heading(n)]):
            kept = [row for row in kept if not is_total(column.cells[row])]
        for name, values in self._part.only.items():
            [column, *_], wanted = self.named(name), {*map(plain_label, values)}
            if not (kept := [row for row in kept if plain_label(column.cells[row]) in wanted]):
                raise InputError(f"no row has {' or '.join(values)[:60]} in {column.title}")
        return kept

    def _found(self, name: str) -> list[Column]:
        (kind, number), frame = special(name), self.frame
        rows = range(frame.size)
        if kind and not frame.has(name):
            if kind == "file":
                parts = name_parts(self.source, self._part.files or self._part.sheet) or ()
                chosen = parts[number - 1 : number] if number else parts
                columns = [Column("", "the file's name", [part] * frame.size) for part in chosen]
            elif kind == "key":
                places = range(len(frame.keys(0)))[(number or 0) - 1 :][:1]
                columns = [Column("", "the key", [frame.keys(r)[p] for r in rows]) for p in places]
            else:
                columns = [Column("", "the row", [f"row {r + 1}" for r in rows])] * (kind == "row")
            if not columns:
                raise InputError.at("layout", f"this table has no {name}")
            return columns
        if name.startswith("$") and isinstance(frame, Cells) and not frame.has(name):
            found = [match.value for match in paths.must_find(self.source.tree, name)]
            values = found[0] if len(found) == 1 and isinstance(found[0], list) else found
            values = [row[0] if isinstance(row, list) and len(row) == 1 else row for row in values]
            if len(values) != frame.size:
                raise InputError(f"{name[:40]} has {len(values)} entries, and needs {frame.size}")
            return [Column("", repr(name[:40]), values)]
        if self._part.given_as == "operators" and name in self._part.setting:
            return [_by_row(column, frame.size) for column in frame.columns(name)]
        return frame.columns(name)


def plain_label(cell: Any) -> str:
    """So that 45, 45.0 and 4.5e+01 are one label."""
    name = as_name(cell).strip()
    is_decimal = re.fullmatch(r"[-+]?\d+[.,]\d+(e[-+]?\d+)?|\+\d+", name[:60])
    return as_name(float(name.replace(",", "."))) if is_decimal else name.casefold()


def renamed(cell: Any, table: dict[str, Any]) -> Any:
    if (name := as_name(cell)) in table:
        return table[name]
    alike = (value for key, value in table.items() if plain_label(key) == plain_label(name))
    return next(alike, cell)


def filled_down(cells: Sequence[Any]) -> list[Any]:
    filled: list[Any] = []
    for cell in cells:
        filled.append(filled[-1] if filled and is_blank(cell) else cell)
    return filled


def _by_row(column: Column, size: int) -> Column:
    """MATLAB stacks its matrices along the last index."""
    first = column.cells[0]
    try:
        is_stack = first is column.cells[-1] and np.shape(first) == (4, 4, size)
    except ValueError:
        is_stack = False
    return column._replace(cells=np.moveaxis(first, -1, 0).tolist()) if is_stack else column
