"""From a table's rows to entries: a count, with its state, its setting's label and its outcome."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bellwether.errors import InputError
from bellwether.readers.formats.text import keyword, number, plain_signs
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.cells import Cells, is_number
from bellwether.readers.layouts.columns import Columns
from bellwether.readers.layouts.frame import Column, as_name, is_blank
from bellwether.readers.layouts.model import Part
from bellwether.readers.layouts.parity_scan import PARITIES, SUMS
from bellwether.readers.layouts.states import events
from bellwether.readers.reading_options import Choices

_PLATES = {"half": re.compile("hwp|half|λ/2"), "quarter": re.compile("qwp|quarter|λ/4")}
_SIGNS = {"1": "0", "+1": "0", "+": "0", "-1": "1", "-": "1"}
_AS_COUNTED = Choices()


class Entry(NamedTuple):
    table: Columns
    row: int
    state: str
    label: list[Any]
    """What the row and the heading say of the setting."""
    across: list[Any]
    """What the layout's `columns` add to that."""
    counts: Mapping[str, int | None]
    """By outcome, which is empty for one projector."""
    seconds: float | None = None
    efficiency: float | None = None
    expectation: tuple[float, int] | None = None

    @property
    def place(self) -> str:
        return self.table.source.prefix + self.table.frame.place(self.row)


def outcome_counts(cell: Any) -> Mapping[str, Any]:
    """From counts by outcome, a list of them in binary order, or a list of shots."""
    while isinstance(cell, dict) and cell:
        lone = next(iter(cell.values())) if len(cell) == 1 else None
        inner = cell.get("counts", cell.get("data", lone))
        if not isinstance(inner, dict | list):
            return {str(outcome): count for outcome, count in cell.items()}
        cell = inner
    if isinstance(cell, list) and are_shots(cell):
        return Counter(s if isinstance(s, str) else "".join(map(as_name, s)) for s in cell)
    if isinstance(cell, list) and len(cell) >= 4 and not len(cell) & (len(cell) - 1):
        return {f"{index:0{len(cell).bit_length() - 1}b}": n for index, n in enumerate(cell)}
    if cell == {}:
        return {}
    raise InputError("each basis needs its counts by outcome, as {'00': 512, '11': 488}")


def are_shots(cells: list[Any]) -> bool:
    if all(isinstance(cell, list) and all(bit in (0, 1) for bit in cell) for cell in cells):
        return len({*map(len, cells)}) == 1
    if not all(isinstance(cell, str) for cell in cells):
        return False
    distinct = {*cells}
    are_bits = len({*map(len, distinct)}) == 1 and all(
        re.fullmatch("[01][01 ]+", s) for s in distinct
    )
    return are_bits or all(shot.startswith("0x") for shot in distinct)


def _real(cell: Any) -> float:
    if isinstance(cell, complex) and not cell.imag:
        return cell.real
    return float(number(re.sub(r"\s*s$", "", as_name(cell)[:200])))


class Reader:
    def __init__(self, table: Columns, part: Part, notes: list[str]) -> None:
        self._table, self._part = table, part
        default = [] if part.order or part.columns or isinstance(table.frame, Cells) else ["key"]
        setting = part.setting or default * (part.given_as != "circuits")
        self._setting = _by_plate(self._sources(setting), part.given_as)
        self._state = self._sources(part.state)
        self._across = table.listed(part.columns)
        self._outcomes = _row_outcomes(table.all_named(part.outcome), table.rows)
        self._seconds = table.all_named([part.seconds] if part.seconds else [])
        self._efficiencies = table.all_named(part.efficiency)
        factor = part.shots or part.scale
        self._factor = factor and (number(factor) if is_number(factor) else table.named(factor)[0])
        self._column_outcomes = self._outcomes_across(notes)

    def _sources(self, names: Sequence[str]) -> list[Column | None]:
        """None stands for the heading above the count."""
        found: list[Column | None] = []
        for name in names:
            found += [None] if self._table.is_heading(name) else self._table.named(name)
        return found

    def _outcomes_across(self, notes: list[str]) -> list[str]:
        part, columns = self._part, self._table.counted
        if isinstance(given := part.counts or part.probabilities, dict):
            return [*given]
        if self._across and len(columns) not in (1, len(self._across)):
            raise InputError(
                f"the layout names {len(self._across)} columns, and the table has {len(columns)} "
                "with counts; give its range"
            )
        if len(columns) < 2 or self._across or None in (*self._setting, *self._state):
            return [""] * len(columns)
        names = [keyword(column.heading) for column in columns]
        named = [name if name in SUMS + PARITIES else labels.outcome_column(name) for name in names]
        if part.outcome or (not all(named) and all(map(labels.letters, names))):
            raise InputError(
                "several columns hold counts. If their headings name settings or states, say "
                "setting: heading or state: heading; if outcomes, say which is which, as "
                "counts: {00: N1, 01: N2, 10: N3, 11: N4}"
            )
        if all(named):
            return [str(name) for name in named]
        if len(columns) < 4 or len(columns) & (len(columns) - 1) or any(named):
            raise InputError("say which outcome each column counts, as counts: {00: N1, 11: N2}")
        notes += ["The columns of counts were taken in binary order: 00, 01, 10, 11."] * any(names)
        return [f"{index:0{len(columns).bit_length() - 1}b}" for index in range(len(columns))]

    def entries(self) -> Iterator[Entry]:
        table = self._table
        telling = [*table.counted, *filter(None, self._setting)]
        telling = [column for column in telling if not column.title.startswith("the ")]
        for row in table.rows:
            is_empty = all(is_blank(column.cells[row]) for column in table.counted or telling)
            has_label = not self._part.fill_down and any(
                not is_blank(column.cells[row]) for column in telling
            )
            if (
                is_empty
                and telling
                and not has_label
                and not (self._outcomes and self._outcomes[row])
            ):
                continue  # only a remark stands beside the table
            try:
                yield from self._of_row(row)
            except InputError as error:
                raise InputError(f"{table.frame.place(row)}: {error}", error.faults) from None

    def _of_row(self, row: int) -> Iterator[Entry]:
        seconds, efficiency = _factor(self._seconds, row), _factor(self._efficiencies, row)
        outcome = self._outcomes[row] if self._outcomes else ""
        if self._outcomes and not outcome:
            raise InputError("its outcome is empty")

        def entry(heading: str, across: list[Any], counts: Mapping[str, int | None]) -> Entry:
            state = " ".join(heading if c is None else as_name(c.cells[row]) for c in self._state)
            label = [heading if c is None else self._label(c, row) for c in self._setting]
            return Entry(
                self._table, row, state.strip(), label, across, counts, seconds, efficiency
            )

        if not (columns := self._table.counted):
            yield entry("", [], {outcome: 1})
        elif self._part.expectation:
            for column, across in zip(columns, self._across or [None] * len(columns), strict=False):
                found = _real(self._filled(column, row)), events(self._times(row), _AS_COUNTED)
                yield entry(column.heading, [across] * bool(self._across), {})._replace(
                    expectation=found
                )
        elif any(self._column_outcomes):
            counts = [self._count(column, column.cells[row], row) for column in columns]
            if len(by_outcome := dict(zip(self._column_outcomes, counts, strict=True))) < len(
                counts
            ):
                raise InputError("two columns stand for the same outcome; remove one")
            yield entry("", [], self._adding_up(by_outcome, [c.cells[row] for c in columns], row))
        else:
            for column, cell, across in self._cells(row):
                by_name = outcome_counts(cell) if isinstance(cell, dict | list) else {outcome: cell}
                found_counts = {o: self._count(column, n, row) for o, n in by_name.items()}
                yield entry(
                    column.heading, across, self._adding_up(found_counts, [*by_name.values()], row)
                )

    def _adding_up(self, counts: dict[str, Any], cells: list[Any], row: int) -> dict[str, Any]:
        """Rounded probabilities may miss their shots, which would pass for a sign of mitigation."""
        if not self._part.probabilities or len(counts) < 2 or any(map(is_blank, cells)):
            return counts
        shots = _real(self._times(row))
        if abs(missing := round(shots) - sum(counts.values())) <= len(counts) / 2:
            step = 1 if missing > 0 else -1
            lost = {
                o: step * (_real(p) * shots - counts[o])
                for o, p in zip(counts, cells, strict=True)
                if counts[o]
            }
            for outcome in sorted(lost, key=lost.__getitem__, reverse=True)[: abs(missing)]:
                counts[outcome] += step
        return counts

    def _cells(self, row: int) -> Iterator[tuple[Column, Any, list[Any]]]:
        columns = self._table.counted
        cells = [column.cells[row] for column in columns]
        if len(columns) < len(self._across):
            if not isinstance(cells[0], list) or len(cells[0]) != len(self._across):
                raise InputError(
                    f"the layout names {len(self._across)} columns, and the row has not"
                )
            columns, cells = columns * len(self._across), cells[0]
        for place, (column, cell) in enumerate(zip(columns, cells, strict=True)):
            yield column, cell, self._across[place : place + 1]

    def _label(self, column: Column, row: int) -> Any:
        if is_blank(cell := column.cells[row]):
            raise InputError(
                f"its cell in the column {column.title} is empty. If a label is given once for a "
                "block of rows, the layout says fill_down: true"
            )
        return cell

    def _filled(self, column: Column, row: int) -> Any:
        if is_blank(cell := column.cells[row]):
            raise InputError(f"its cell in the column {column.title} is empty")
        return cell

    def _times(self, row: int) -> Any:
        factor = self._factor
        return self._filled(factor, row) if isinstance(factor, Column) else factor

    def _count(self, column: Column, cell: Any, row: int) -> int | None:
        if is_blank(cell):
            if self._part.blanks != "refuse":
                return 0 if self._part.blanks == "zero" else None
            raise InputError(
                f"its cell in the column {column.title} is empty, which is not taken for zero. "
                "Write 0 if nothing came, or let a layout say blanks: zero or blanks: not measured"
            )
        if self._factor is None:
            return events(cell, _AS_COUNTED)
        if self._part.probabilities and not _real(cell) <= 1 + 1e-9:
            raise InputError(f"{as_name(cell)[:20]} is no probability, since it is above 1")
        return events(cell, Choices(scale=_real(self._times(row))))


def _factor(columns: Sequence[Column], row: int) -> float | None:
    if not columns:
        return None
    if not 0 < (factor := math.prod(_real(column.cells[row]) for column in columns)) < math.inf:
        raise InputError("a counting time or an efficiency must be above 0")
    return factor


def _row_outcomes(columns: Sequence[Column], rows: Sequence[int]) -> dict[int, str]:
    """One column has bit strings. Of several, each has one qubit's 0 and 1, or its +1 and -1."""
    cells = {
        row: [as_name(x) for c in columns for x in _as_list(c.cells[row])]
        for row in rows
        if columns
    }
    if all(len(names) == 1 for names in cells.values()):
        words = SUMS + PARITIES
        return {row: keyword(n) if keyword(n) in words else n for row, [n] in cells.items()}
    plain = {n: re.sub(r"[.,]0+(e\+0+)?$", "", plain_signs(n)) for ns in cells.values() for n in ns}
    seen = {*plain.values()} - {""}
    if seen <= _SIGNS.keys():
        plain = {name: _SIGNS.get(sign, "") for name, sign in plain.items()}
    elif not all(re.fullmatch("[01]+", name) for name in seen):
        raise InputError(
            f"the outcomes are {', '.join(sorted(seen)[:6])[:60]}; use 0 and 1, or +1 and -1. The "
            "layout's rename translates others"
        )
    bits = {row: [plain[name] for name in names] for row, names in cells.items()}
    return {row: "".join(some) * all(some) for row, some in bits.items()}


def _as_list(cell: Any) -> list[Any]:
    return cell if isinstance(cell, list) else [cell]


def _by_plate(columns: list[Column | None], given_as: str) -> list[Column | None]:
    """Where the headings say which plate is which, they beat the order in the layout."""
    half, quarter = (
        [c for c in columns if c and plate.search(c.heading.lower())] for plate in _PLATES.values()
    )
    if " then " not in given_as or (len(half), len(quarter), len(columns)) != (2, 2, 4):
        return columns
    plates = (quarter, half) if given_as.startswith("quarter") else (half, quarter)
    return [column for arm in zip(*plates, strict=True) for column in arm]
