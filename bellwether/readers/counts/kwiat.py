"""The formats of the Kwiat lab's Quantum-Tomography. Its files are Python, which we only read."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.counts.states import (
    ACCIDENTALS,
    State,
    describe,
    events,
    four_ports,
    projection,
)
from bellwether.readers.reading_options import Choices

_SOURCE = "the layout of Quantum-Tomography"
_ASSIGNMENT = re.compile(r"^[ \t]*(?:conf\s*\[\s*['\"])?(\w+)(?:['\"]\s*\])?[ \t]*=", re.MULTILINE)
_WIDTHS = {8: 1, 13: 4}
"""By a row's length, its coincidences: a time, then singles, those, and the two kets."""


def read_text(text: str, choices: Choices, notes: list[str]) -> list[State] | None:
    """A file of assignments, or the bare rows of `tomo_input`. None if it is neither."""
    if len(text) > 1000 * limits.PROJECTIONS:
        return None
    parts = _ASSIGNMENT.split(re.sub(r"[#%].*", "", text))
    settings = {name.lower(): value for name, value in zip(parts[1::2], parts[2::2], strict=True)}
    if "tomo_input" not in settings:
        try:
            rows = _rows(parts[-1])
        except InputError:
            return None
        return read_rows(rows, {}, choices, notes) if is_layout(rows) else None
    known = {"intensity", "efficiency", "crosstalk", "nqubits"} & settings.keys()
    numbers = {name: [x for row in _rows(settings[name]) for x in row] for name in known}
    return read_rows(_rows(settings["tomo_input"]), numbers, choices, notes)


def _rows(text: str) -> list[list[complex]]:
    text = re.sub(r"(?i)\b(np|numpy)\.array|dtype=\w+|[()]|\.\.\.", "", text)
    rows = text.split("]") if text.count("]") > 1 else re.split(r"\n|;(?=[^;]*,)|;\s*$", text)
    cells = (re.split(r"[\s,;\[\]]+", re.sub(r"(?<=[\d.]) *([-+]) +", r"\1", row)) for row in rows)
    return [parsed for row in cells if (parsed := [_complex(cell) for cell in row if cell])]


def _complex(cell: Any) -> complex:
    try:
        value = complex(
            re.sub("[iIJ]$", "j", cell.replace(" ", "")) if isinstance(cell, str) else cell
        )
    except (TypeError, ValueError, OverflowError):
        value = complex("nan")
    if not np.isfinite(value):
        raise InputError(
            f"{str(cell)[:30]!r} is not a plain number; nothing in a file is evaluated"
        )
    return value


def is_layout(rows: Sequence[Sequence[complex]]) -> bool:
    return len(rows) > 3 and all(
        len(row) == len(rows[0]) and len(row) in _WIDTHS and 0 < max(map(abs, row[-4:])) <= 1.001
        for row in rows
    )


def read_rows(
    rows: Sequence[Sequence[complex]],
    settings: Mapping[str, Sequence[complex]],
    choices: Choices,
    notes: list[str],
) -> list[State]:
    if settings.get("nqubits", [2]) != [2] or {len(row) for row in rows} not in ({8}, {13}):
        raise InputError(
            "only two qubits can be read, whose rows in tomo_input have 8 or 13 entries"
        )
    _check_crosstalk(settings.get("crosstalk", ()))
    ports = _WIDTHS[len(rows[0])]
    intensities = _factors(settings, "intensity", len(rows))
    detectors = _factors(settings, "efficiency", 4) if ports == 4 else [1.0]
    projections = []
    for number, (row, intensity) in enumerate(zip(rows, intensities, strict=True), 1):
        try:
            sides = four_ports(_bloch(row[-4:-2]), _bloch(row[-2:]))
            for pair, count, detector in zip(sides, row[-4 - ports : -4], detectors, strict=False):
                factors = {"seconds": row[0].real, "efficiency": intensity * detector}
                projections.append(projection(pair, events(count.real, choices), **factors))
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    has_singles = any(any(row[1 : -4 - ports]) for row in rows)
    return _finished(projections, has_singles, choices, notes)


def _factors(settings: Mapping[str, Sequence[complex]], name: str, size: int) -> list[float]:
    values = [value.real for value in settings.get(name, ())]
    if len(set(values)) > 1 and len(values) != size:
        raise InputError(f"{name} has {len(values)} entries, and needs {size}")
    return values if len(set(values)) > 1 else [1.0] * size


def _check_crosstalk(entries: Sequence[complex]) -> None:
    for size in (2, 4):
        if (
            not len(entries) % size**2
            and (np.reshape(entries, (-1, size, size)) == np.eye(size)).all()
        ):
            return
    if list(entries) not in ([0], [1]):
        raise InputError(
            "the file gives crosstalk between the detectors, which is not modelled here; remove it "
            "to judge the counts as they were measured"
        )


def _bloch(ket: Sequence[complex]) -> list[float]:
    if len(ket) != 2 or not 1e-12 < (norm := abs(ket[0]) ** 2 + abs(ket[1]) ** 2) < 1e12:
        raise InputError("a projector needs two amplitudes that are not both 0")
    coherence = 2 * ket[0].conjugate() * ket[1] / norm
    return [coherence.real, coherence.imag, (abs(ket[0]) ** 2 - abs(ket[1]) ** 2) / norm]


def _finished(
    projections: list[dict[str, Any]], has_singles: bool, choices: Choices, notes: list[str]
) -> list[State]:
    for field in ("seconds", "efficiency"):
        if len({entry[field] for entry in projections}) == 1:
            projections = [{k: v for k, v in entry.items() if k != field} for entry in projections]
    describe(states := [{"projections": projections}], _SOURCE, choices, notes)
    notes += [ACCIDENTALS] * has_singles
    return states


def is_json(document: Any) -> bool:
    return isinstance(document, dict) and document.keys() >= {"measurement_states", "data"}


def read_json(document: dict[str, Any], choices: Choices, notes: list[str]) -> list[State]:
    try:
        if document.get("n_qubits", 2) != 2:
            raise InputError("only data on two qubits can be read")
        _check_crosstalk([_complex(x) for x in np.ravel(document.get("crosstalk", []))])
        if len(set(np.ravel(document.get("relative_efficiency", 1)))) > 1:
            raise InputError(
                "its relative_efficiency by pairs of detectors is not modelled here; give "
                "projections, each with its 'efficiency'"
            )
        kets = {
            n: _bloch([*map(_complex, ket)]) for n, ket in document["measurement_states"].items()
        }
        projections, has_singles = [], False
        for entry in document["data"]:
            first, second = (kets[name] for name in entry["basis"])
            *singles, count = entry["counts"]
            if len(singles) not in (0, 2):
                raise InputError("each entry's counts must be two singles and their coincidences")
            factors = {
                "seconds": float(entry.get("integration_time", 1)),
                "efficiency": float(entry.get("relative_intensity", 1)),
            }
            projections.append(projection((first, second), events(count, choices), **factors))
            has_singles |= any(singles)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError) as error:
        raise InputError(
            f"this is not Quantum-Tomography's JSON, though it looks so: {error!r:.80}"
        ) from None
    if not projections:
        raise InputError("its 'data' is empty")
    return _finished(projections, has_singles, choices, notes)
