"""Tables of counts or expectation values, in the layouts that labs use."""

import math
import re
from collections import defaultdict
from typing import Any

from bellwether.errors import Fault, InputError
from bellwether.readers.counts import columns, labels
from bellwether.readers.counts.columns import Columns
from bellwether.readers.counts.labels import Side
from bellwether.readers.counts.sheet import Row, Sheet, find_sheet
from bellwether.readers.counts.states import (
    State,
    by_basis,
    describe,
    events,
    four_ports,
    projection,
)
from bellwether.readers.formats.tables import on_line
from bellwether.readers.formats.text import number
from bellwether.readers.reading_options import Choices

_OF_STATES = {"p1", "phi+", "w", "qasm", "bell", "probabilities"}
_VALUE = re.compile(r"expect|^(raw_)?(value|ev|e)$|correlat|^<.*>$")
_BY_OUTCOME = re.compile(r"(?im)^\W{0,9}(setting|basis|circuit)\w*(\W{1,9}[01]{2}\b){4}")
_SUBTRACTED = re.compile(r"(?i)corr\w{0,9}\.? for accid|accid\w{0,9} (subtr|corr)")
_SHOTS = re.compile(r"^(n_?|num_|total_)?(shots|counts?|samples)$|^n$")


def read_table(text: str, choices: Choices, notes: list[str]) -> list[State] | None:
    """None if the text holds no such table."""
    sheet = find_sheet(text)
    if sheet is None and _BY_OUTCOME.search(text[:20_000]):
        raise InputError(
            "the table has counts by outcome, but its settings do not say which axes were "
            "measured; name them as XZ, or give two columns of polariser angles"
        )
    if sheet is None or _OF_STATES & {*sheet.names()}:
        return None
    if _SUBTRACTED.search(text[:20_000]) and not _SUBTRACTED.search(" ".join(sheet.header)):
        notes.append(
            "The file speaks of a correction for accidentals. If these counts have had one, they "
            "are not raw, and the stated confidence does not hold."
        )
    if sheet.kind == "pyquil" or (
        sheet.kind in ("basis", "paulis") and any(map(_VALUE.search, sheet.names()))
    ):
        states, place = _expectations(sheet, choices)
        describe(states, f"the column {columns.title(sheet, place)}", Choices(), notes)
        return states
    found = columns.assign(sheet, choices, notes)
    read = _bases if sheet.kind in ("basis", "paulis") else _projectors
    states = [
        {"label": label or None} | read(sheet._replace(rows=rows), found, choices, notes)
        for label, rows in _by_label(sheet, found.label).items()
    ]
    titles = ", ".join(columns.title(sheet, place) for place in list(found.counts.values())[:4])
    describe(states, f"the column{'s' * (len(found.counts) > 1)} {titles}", choices, notes)
    return states


def _by_label(sheet: Sheet, place: int | None) -> dict[str, list[Row]]:
    rows: defaultdict[str, list[Row]] = defaultdict(list)
    label = ""
    for line, cells in sheet.rows:
        # Merged cells are saved with blanks below the first.
        rows[label := (place is not None and cells[place]) or label].append((line, cells))
    return rows


def _basis(sheet: Sheet, cells: list[str]) -> str:
    name = "".join(cells[key] for key in sheet.keys)
    if (basis := labels.basis(name)) is None:
        raise InputError(f"{name[:20]!r} is not a basis; use X, Y or Z for each qubit, as XZ")
    return basis


def _factors(found: Columns, cells: list[str]) -> dict[str, float]:
    factors = {}
    if found.seconds is not None:
        factors["seconds"] = float(number(re.sub(r"\s*s$", "", cells[found.seconds])))
    if found.efficiencies:
        factors["efficiency"] = math.prod(float(number(cells[p])) for p in found.efficiencies)
    if not all(0 < factor < math.inf for factor in factors.values()):
        raise InputError("a counting time or an efficiency must be above 0")
    return factors


def _bases(sheet: Sheet, found: Columns, choices: Choices, notes: list[str]) -> State:
    if "" in found.counts and found.outcome is None:
        raise InputError(
            "each basis has one number; give its outcomes in an 'outcome' column or as the columns "
            "00, 01, 10 and 11, or name the columns 'expectation' and 'shots'"
        )
    table: defaultdict[str, dict[str, int]] = defaultdict(dict)
    factors = {}
    for line, cells in sheet.rows:
        with on_line(line):
            basis = _basis(sheet, cells)
            for bits, place in found.counts.items():
                outcome = bits or cells[found.outcome or 0]
                if outcome in table[basis]:
                    raise _twice(f"{basis} {outcome}")
                if cells[place] or not bits:
                    table[basis][outcome] = events(cells[place], choices)
                    factors[basis, outcome] = _factors(found, cells)
    if {outcome for _, outcome in factors} <= {"0", "1"}:
        raise InputError("all outcomes are 0 or 1; give both qubits' bits, as 00, 01, 10 and 11")
    counts = by_basis(table.items(), choices._replace(scale=None), notes)
    if absent := sum(4 - len(outcomes) for basis, outcomes in counts.items() if len(basis) == 2):
        notes.append(f"{absent} absent outcome(s) were taken as zero counts.")
    if all(factors[b, outcome] == factors[b, min(table[b])] for b, outcome in factors):
        return {"counts": counts}  # what a setting's outcomes share does not matter
    if absent or any(not re.fullmatch("[XYZ]{2}", basis) for basis in counts):
        raise InputError("times or efficiencies by outcome need two qubits, and all four outcomes")
    names = labels.outcome_names({outcome for _, outcome in factors}, 2, None, [])
    return {
        "projections": [
            projection(
                [
                    labels.EIGENSTATES[axis][int(bit)]
                    for axis, bit in zip(basis, names[outcome], strict=True)
                ],
                table[basis][outcome],
                **given,
            )
            for (basis, outcome), given in factors.items()
        ]
    }


def _twice(what: str) -> InputError:
    return InputError(
        f"{what} is listed twice; add up repeated runs, or name each state in a 'state' column"
    )


def _projectors(sheet: Sheet, found: Columns, choices: Choices, notes: list[str]) -> State:
    turns = _turns_a_unit(sheet, notes) if sheet.kind == "angles" else []
    projections, seen = [], set()
    for line, cells in sheet.rows:
        with on_line(line):
            names = [cells[key] for key in sheet.keys]
            sides = _polarisers(names, turns) if turns else _sides(names)
            if (setting := tuple(names) if turns else sides) in seen:
                raise _twice(" ".join(names)[:40])
            seen.add(setting)
            for bits, place in found.counts.items():
                ports = four_ports(*sides)[int(bits or "0", 2)]
                projections.append(
                    projection(ports, events(cells[place], choices), **_factors(found, cells))
                )
    if 24 < len(projections) < 36 and not turns:
        notes.append("Projectors that are not listed count as not measured; list any zeros too.")
    return {"projections": projections}


def _sides(names: list[str]) -> tuple[Side, Side]:
    pair = labels.letters(names[0]) if len(names) == 1 else tuple(map(labels.letter, names))
    if not pair or pair[0] is None or pair[1] is None:
        raise InputError(
            f"{' '.join(names)[:20]!r} is not a projector; use two of H, V, D, A, R, L, + and -"
        )
    return pair[0], pair[1]


def _polarisers(angles: list[str], turns: list[float]) -> tuple[Side, Side]:
    a, b = (math.tau * turn * number(x.rstrip("°")) for x, turn in zip(angles, turns, strict=True))
    return [math.sin(a), 0.0, math.cos(a)], [math.sin(b), 0.0, math.cos(b)]


def _turns_a_unit(sheet: Sheet, notes: list[str]) -> list[float]:
    """For each arm: how often one unit of its angle goes round the Bloch sphere."""
    angles = []
    for line, cells in sheet.rows:
        with on_line(line):
            angles.append([float(number(cells[key].rstrip("°"))) for key in sheet.keys])
    names = [sheet.names()[key] for key in sheet.keys]
    if not all(abs(angle) < 1e6 for pair in angles for angle in pair):
        raise InputError("an angle is not a finite number")
    in_radians = "deg" not in "".join(names) and max(abs(x) for pair in angles for x in pair) < 6.3
    if any("qwp" in name for name in names):
        raise InputError("name the projectors; quarter-wave plate angles alone do not fix them")
    plates = [bool(re.search("hwp|half|λ/2", name)) for name in names]
    if not in_radians and not any(plates) and len(angles) > 4:
        steps = {(a[0] - b[0]) % 180 for a in angles[:200] for b in angles[:200]}
        if 45 in steps and 90 not in steps:
            raise InputError(
                "no two angles lie 90 degrees apart, as a polariser's would. If they are half-wave "
                "plate angles, name the columns hwp_a and hwp_b"
            )
    unit, what = (
        "radians" if in_radians else "degrees",
        "half-wave plates" if any(plates) else "polarisers",
    )
    notes.append(f"The angles were taken as those of {what}, in {unit}, with H at 0.")
    return [(4 if plate else 2) / (math.tau if in_radians else 360) for plate in plates]


def _expectations(sheet: Sheet, choices: Choices) -> tuple[list[State], int]:
    names, numeric = sheet.names(), columns.numeric_columns(sheet)
    values = [
        p for p in numeric if _VALUE.search(names[p]) and columns.role_of(names[p]) != "ignored"
    ]
    values = [place for place in values if "raw" in names[place]] or values
    if choices.count_column:
        values = [columns.chosen_column(sheet, choices.count_column)]
    if len(values) != 1:
        raise columns.ask_which(
            sheet, values or numeric, "it is not clear which column holds the raw values"
        )
    shots = next((place for place in numeric if _SHOTS.search(names[place])), None)
    if shots is None and not choices.scale:
        message = (
            "expectation values need their shots; add a column 'shots', or give them as the "
            "scale (option scale)"
        )
        raise InputError(message, [Fault("scale", message)])

    label = next(
        (
            p
            for p, name in enumerate(names)
            if columns.role_of(name) == "label" and p not in sheet.keys
        ),
        None,
    )
    states = []
    for name, rows in _by_label(sheet, label).items():
        entries: list[dict[str, Any]] = []
        for (line, cells), observable in zip(rows, _observables(sheet, rows), strict=True):
            with on_line(line):
                if not abs(value := number(cells[values[0]])) <= 1 + 1e-9:
                    raise InputError(
                        f"{value:g} is beyond 1; give raw values, with no readout correction"
                    )
                taken = events(1, choices) if shots is None else events(cells[shots], Choices())
            entries.append(
                {"observable": observable, "value": max(min(value, 1), -1), "shots": taken}
            )
        entries = [entry for entry in entries if entry["observable"] != "II"]
        states.append({"label": name or None, "expectations": entries})
    return states, values[0]


def _observables(sheet: Sheet, rows: list[Row]) -> list[str]:
    if sheet.kind != "pyquil":
        observables = []
        for line, cells in rows:
            with on_line(line):
                observables.append(_basis(sheet, cells))
        return observables
    terms = [labels.pyquil_observable(cells[sheet.keys[0]]) or {} for _, cells in rows]
    if len(qubits := sorted({qubit for term in terms for qubit in term})) != 2:
        raise InputError(f"the settings are on {len(qubits)} qubits; give those of one pair")
    return ["".join(term.get(qubit, "I") for qubit in qubits) for term in terms]
