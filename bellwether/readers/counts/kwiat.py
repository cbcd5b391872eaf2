"""The layouts of the Kwiat lab's Quantum-Tomography."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bellwether.errors import Fault, InputError
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.readers.counts.table import Keys, scale_of
from bellwether.readers.formats.assignments import amplitude, array_rows, assigned_texts
from bellwether.readers.formats.matlab import numeric_tables
from bellwether.readers.layouts.paths import path_of
from bellwether.readers.layouts.states import ACCIDENTALS
from bellwether.readers.reading_options import Choices

_RECOGNISED = "The file is in a format of Quantum-Tomography."
_SETTINGS = {"intensity", "efficiency", "crosstalk", "nqubits"}
_WIDTHS = {8: 1, 13: 4}
"""By a row's length, its coincidences: a time, then singles, those, and the two kets."""
_Rows = Sequence[Sequence[complex]]


def guess_text(text: str, choices: Choices, notes: list[str]) -> Keys | None:
    """A file of assignments, or the bare rows of `tomo_input`."""
    texts = assigned_texts(text)
    if "tomo_input" in texts:
        given = {n: [x for row in array_rows(texts[n]) for x in row] for n in _SETTINGS & {*texts}}
        return _of_rows("tomo_input", array_rows(texts["tomo_input"]), given, choices, notes)
    for name in [*texts][-1:]:
        try:
            rows = array_rows(texts[name])
        except InputError:
            return None
        return _of_rows(name, rows, {}, choices, notes) if is_layout(rows) else None
    return None


def guess_variables(
    variables: Mapping[str, Any], choices: Choices, notes: list[str]
) -> Keys | None:
    """Of a .mat file."""
    numeric = numeric_tables(variables)
    tables = [name for name, array in numeric.items() if is_layout(array.tolist())]
    tables = [str(choices.count_column)] if choices.count_column in tables else tables
    if len(tables) > 1:
        message = (
            f"the choices are {', '.join(tables)[:200]}. "
            "Name the count column (option count_column)"
        )
        raise InputError(
            f"several variables hold counts; {message}", [Fault("count_column", message)]
        )
    if not tables:
        return None
    names = {name.rpartition(".")[2].lower(): name for name in numeric}
    given = {short: numeric[name].ravel().tolist() for short, name in names.items()}
    keys = _of_rows(tables[0], numeric[tables[0]].tolist(), given, choices, notes)
    return keys | ({"efficiency": f"$.{names['intensity']}"} if "efficiency" in keys else {})


def is_layout(rows: _Rows) -> bool:
    return len(rows) > 3 and all(
        len(row) == len(rows[0]) and len(row) in _WIDTHS and 0 < max(map(abs, row[-4:])) <= 1.001
        for row in rows
    )


def _of_rows(
    name: str,
    rows: _Rows,
    settings: Mapping[str, Sequence[complex]],
    choices: Choices,
    notes: list[str],
) -> Keys:
    if settings.get("nqubits", [2]) != [2] or {len(row) for row in rows} not in ({8}, {13}):
        raise InputError(
            "only two qubits can be read, whose rows in tomo_input have 8 or 13 entries"
        )
    _check_crosstalk(settings.get("crosstalk", ()))
    width, ports = len(rows[0]), _WIDTHS[len(rows[0])]
    counted = [f"column {place}" for place in range(width - 3 - ports, width - 3)]
    keys: Keys = {
        "path": path_of(name.split(".")),
        "counts": dict(zip(OUTCOMES, counted, strict=True)) if ports > 1 else counted[0],
        "setting": f"columns {width - 3}-{width}",
        "given_as": "kets",
        "repeats": "add",
    }
    if len({row[0] for row in rows}) > 1:
        keys["seconds"] = "column 1"
    if len({*settings.get("intensity", ())}) > 1:
        keys["efficiency"] = "$.intensity"
    if ports > 1 and len({*(detectors := settings.get("efficiency", ()))}) > 1:
        if len(detectors) != ports:
            raise InputError(f"efficiency has {len(detectors)} entries, and needs {ports}")
        keys["outcome_efficiency"] = [value.real for value in detectors]
    notes += [_RECOGNISED, *[ACCIDENTALS] * any(any(row[1 : -4 - ports]) for row in rows)]
    return keys | scale_of(choices)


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


def is_json(document: Any) -> bool:
    return isinstance(document, dict) and document.keys() >= {"measurement_states", "data"}


def guess_json(document: dict[str, Any], choices: Choices, notes: list[str]) -> Keys:
    keys: Keys = {"path": "data", "counts": "counts[-1]", "setting": ["basis[0]", "basis[1]"]}
    try:
        if document.get("n_qubits", 2) != 2:
            raise InputError("only data on two qubits can be read")
        _check_crosstalk([amplitude(x) for x in np.ravel(document.get("crosstalk", []))])
        if len(set(np.ravel(document.get("relative_efficiency", 1)))) > 1:
            raise InputError(
                "its relative_efficiency by pairs of detectors is not modelled here; give "
                "projections, each with its 'efficiency'"
            )
        keys |= {"given_as": "kets", "rename": {**document["measurement_states"]}, "repeats": "add"}
        if not (entries := document["data"]):
            raise InputError("its 'data' is empty")
        if any(len(entry["counts"]) not in (1, 3) or len(entry["basis"]) != 2 for entry in entries):
            raise InputError("each entry's counts must be two singles and their coincidences")
        for key, field in (("seconds", "integration_time"), ("efficiency", "relative_intensity")):
            if len({entry.get(field, 1) for entry in entries}) > 1:
                keys[key] = field
        notes += [_RECOGNISED, *[ACCIDENTALS] * any(any(one["counts"][:-1]) for one in entries)]
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError) as error:
        raise InputError(
            f"this is not Quantum-Tomography's JSON, though it looks so: {error!r:.80}"
        ) from None
    return keys | scale_of(choices)
