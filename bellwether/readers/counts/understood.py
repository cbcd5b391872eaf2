"""A request's counts as tables for people."""

import math
from collections.abc import Sequence
from typing import Any

from bellwether.physics.waveplates import letter_of, polarisation_name
from bellwether.schemas.analysis import RecordedState
from bellwether.schemas.previews import UnderstoodState

_ROWS, _OUTCOMES, _NAME_LENGTH = 64, 8, 24
_OF_QUBITS = dict(zip("HVDARL", ("Z", "-Z", "X", "-X", "Y", "-Y"), strict=True))


def understood(state: RecordedState) -> UnderstoodState:
    table: list[list[Any]]
    if state.projections:
        used = [name for name in ("seconds", "efficiency") if getattr(state.projections[0], name)]
        table = [["first", "second", "count", *used]] + [
            [
                *map(polarisation_name, one.vectors()),
                one.count,
                *(f"{getattr(one, n):g}" for n in used),
            ]
            for one in state.projections
        ]
        events = sum(one.count for one in state.projections)
    elif state.expectations:
        table = [["observable", "value", "shots"]]
        table += [[one.observable, f"{one.value:.4f}", one.shots] for one in state.expectations]
        events = sum(one.shots for one in state.expectations)
    elif found := state.populations:
        table = [["phase", "all zeros", "all ones", "others", "even", "odd"]]
        table.append(["along Z", found.zeros, found.ones, found.others, "", ""])
        parities = state.parities or []
        table += [[f"{math.degrees(p.phase):.5g}°", "", "", "", p.even, p.odd] for p in parities]
        events = found.zeros + found.ones + found.others + sum(p.even + p.odd for p in parities)
    else:
        rows = [*(state.counts or {}).items()]
        rows += [(", ".join(map(_axis, one.axes)), one.counts) for one in state.settings or ()]
        table, events = _by_outcome(rows), sum(sum(counts.values()) for _, counts in rows)
    return UnderstoodState(
        label=state.label or "",
        table=[[*map(str, row)] for row in table[: _ROWS + 1]],
        more_rows=max(len(table) - _ROWS - 1, 0),
        events=events,
    )


def _by_outcome(rows: Sequence[tuple[str, dict[str, int]]]) -> list[list[Any]]:
    if len(outcomes := sorted({bits for _, counts in rows for bits in counts})) <= _OUTCOMES + 1:
        header = ["setting", *map(_clipped, outcomes)]
        return [
            header,
            *([_clipped(n, 80), *(c.get(bits, 0) for bits in outcomes)] for n, c in rows),
        ]
    table: list[list[Any]] = [["setting", "shots", "commonest outcomes"]]
    for name, counts in rows:
        commonest = sorted(counts, key=counts.__getitem__, reverse=True)[:3]
        listed = "  ".join(f"{_clipped(bits)}: {counts[bits]}" for bits in commonest)
        table.append([_clipped(name, 80), sum(counts.values()), listed])
    return table


def _clipped(name: str, most: int = _NAME_LENGTH) -> str:
    return name if len(name) <= most else name[: most - 3] + "..."


def _axis(vector: Sequence[float] | None) -> str:
    if vector is None:
        return "I"
    return _OF_QUBITS.get(letter_of(vector) or "") or f"({' '.join(f'{x:z.3f}' for x in vector)})"
