"""The layout of a table whose labels and headings say what it holds."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts import columns
from bellwether.readers.counts.headings import are_swapped, role_of
from bellwether.readers.counts.sheet import Sheet, sheet_in
from bellwether.readers.formats.tables import on_line
from bellwether.readers.formats.text import number
from bellwether.readers.layouts import cells
from bellwether.readers.reading_options import Choices

Keys = dict[str, Any]
"""Of one part of a layout."""
_Namer = Callable[[int], str]
_OF_STATES = {"p1", "phi+", "w", "qasm", "bell", "probabilities"}
_VALUE = re.compile(r"expect|^(raw_)?(value|ev|e)$|correlat|^<.*>$")
_BY_OUTCOME = re.compile(r"(?im)^\W{0,9}(setting|basis|circuit)\w*(\W{1,9}[01]{2}\b){4}")
_SHOTS = re.compile(r"^(n_?|num_|total_)?(shots|counts?|samples)$|^n$")


def guess_table(
    text: str, choices: Choices, notes: list[str], paths: Sequence[str] = ()
) -> Keys | None:
    """None if the text holds no such table. Of a tree's table, `paths` lead to the columns."""
    sheet = sheet_in(text)
    if sheet is None and _BY_OUTCOME.search(text[:20_000]):
        raise InputError(
            "the table has counts by outcome, but its settings do not say which axes were "
            "measured; name them as XZ, or let a layout translate them"
        )
    if sheet is None or _OF_STATES & {*sheet.names()}:
        return None
    if paths and (sheet.delimiter != "\t" or len(sheet.header) > len(paths)):
        return None
    name = (
        paths.__getitem__
        if paths
        else partial(cells.name_of, sheet.header * (sheet.header_line > 0))
    )
    if len(sheet.keys) == 2 and are_swapped(*(sheet.header[key] for key in sheet.keys)):
        sheet = sheet._replace(keys=sheet.keys[::-1])
    is_by_basis = sheet.kind in ("basis", "paulis")
    if sheet.across:
        keys = _headed_by_settings(sheet, name) | scale_of(choices)
    elif sheet.kind == "pyquil" or (is_by_basis and any(map(_VALUE.search, sheet.names()))):
        keys = _expectations(sheet, name, choices)
    else:
        keys = _counts(sheet, name, choices, notes)
    keys = {key: one_or_all(value) for key, value in keys.items() if value}
    return (
        keys if paths else located(text, sheet.delimiter, keys, sheet.header_line, sheet.rows[0][0])
    )


def located(text: str, delimiter: str, keys: Keys, header_line: int, first_line: int) -> Keys:
    """With what it takes to find the table in the text."""
    text = cells.as_table(text)
    sample = [*islice(cells.filled_rows(text, delimiter), 500)]
    return (
        delimiter_of(text, delimiter) | cells.location(sample, keys, header_line, first_line) | keys
    )


def delimiter_of(text: str, delimiter: str) -> Keys:
    names = {mark: name for name, mark in cells.DELIMITERS.items()}
    return {} if cells.usual_delimiter(text) == delimiter else {"delimiter": names[delimiter]}


def one_or_all(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def scale_of(choices: Choices, key: str = "scale") -> Keys:
    return {} if choices.scale is None else {key: f"{choices.scale:.15g}"}


def _headed_by_settings(sheet: Sheet, name: _Namer) -> Keys:
    """A blank in a grid was not measured."""
    keys: Keys = {"counts": [*map(name, sheet.across)], "setting": [*map(name, sheet.keys)]}
    if sheet.header_line:
        keys["setting"].append("heading")
    else:
        keys["columns"] = [sheet.header[place] for place in sheet.across]
    if sheet.kind == "grid":
        has_blanks = not all(row[place] for _, row in sheet.rows for place in sheet.across)
        return keys | {"blanks": "not measured" * has_blanks}
    may_label = sheet.rows[1:] or not sheet.header[0] or role_of(sheet.names()[0]) == "label"
    is_labelled = may_label and sheet.across[0] and all(row[0] for _, row in sheet.rows)
    return keys | {"state": name(0) if is_labelled else "row" * (len(sheet.rows) > 1)}


def _counts(sheet: Sheet, name: _Namer, choices: Choices, notes: list[str]) -> Keys:
    found = columns.assign(sheet, choices, notes)
    counts = {bits: name(place) for bits, place in found.counts.items()}
    is_by_basis = sheet.kind in ("basis", "paulis")
    is_plain = all(bits == heading for bits, heading in counts.items()) and len(counts) > 1
    roles = {"outcome": found.outcome if is_by_basis else None, "state": found.label}
    return {
        "counts": [*counts] if is_plain else counts.get("", counts),
        "setting": [*map(name, sheet.keys)],
        **(_angles(sheet, name, notes) if sheet.kind == "angles" else {}),
        **{
            role: name(p)
            for role, p in (roles | {"seconds": found.seconds}).items()
            if p is not None
        },
        "efficiency": [*map(name, found.efficiencies)],
        **scale_of(choices),
    }


def _angles(sheet: Sheet, name: _Namer, notes: list[str]) -> Keys:
    angles = []
    for line, row in sheet.rows:
        with on_line(line):
            angles.append([float(number(row[key].rstrip("°"))) for key in sheet.keys])
    names = [sheet.names()[key] for key in sheet.keys]
    in_radians = "deg" not in "".join(names) and max(abs(x) for pair in angles for x in pair) < 6.3
    if any("qwp" in heading for heading in names):
        raise InputError("name the projectors; quarter-wave plate angles alone do not fix them")
    plates = [bool(re.search("hwp|half|λ/2", heading)) for heading in names]
    if not in_radians and not any(plates) and len(angles) > 4:
        steps = {(a[0] - b[0]) % 180 for a in angles[:200] for b in angles[:200]}
        if 45 in steps and 90 not in steps:
            raise InputError(
                "no two angles lie 90 degrees apart, as a polariser's would. If they are half-wave "
                "plate angles, name the columns hwp_a and hwp_b, or let a layout say so"
            )
    unit, what = (
        "radians" if in_radians else "degrees",
        "half-wave plate" if all(plates) else "polariser",
    )
    keys: Keys = {"given_as": f"{what} angles", "unit": unit}
    if any(plates) and not all(plates):  # a plate acts as a polariser at twice its angle
        key = sheet.keys[arm := plates.index(True)]
        doubled = zip(sheet.rows, angles, strict=True)
        keys["rename"] = {name(key): {row[key]: f"{2 * pair[arm]}" for (_, row), pair in doubled}}
    each = [f"a {'half-wave plate' if is_plate else 'polariser'}" for is_plate in plates]
    taken = f"{what}s" if len({*each}) == 1 else " and then ".join(each)
    notes.append(f"The angles were taken as those of {taken}, in {unit}, with H at 0.")
    return keys


def _expectations(sheet: Sheet, name: _Namer, choices: Choices) -> Keys:
    names, numeric = sheet.names(), columns.numeric_columns(sheet)
    values = [p for p in numeric if _VALUE.search(names[p]) and role_of(names[p]) != "ignored"]
    values = [place for place in values if "raw" in names[place]] or values
    if choices.count_column:
        values = [columns.chosen_column(sheet, choices.count_column)]
    if len(values) != 1:
        raise columns.ask_which(
            sheet, values or numeric, "it is not clear which column holds the raw values"
        )
    shots = [name(place) for place in numeric if _SHOTS.search(names[place])]
    if not shots and not choices.scale:
        message = (
            "expectation values need their shots; add a column 'shots', or give them as the "
            "scale (option scale)"
        )
        raise InputError.asking_for("scale", message)
    labelling = [
        p for p, one in enumerate(names) if role_of(one) == "label" and p not in sheet.keys
    ]
    return {
        "expectation": name(values[0]),
        **({"shots": shots[0]} if shots else scale_of(choices, "shots")),
        "setting": [*map(name, sheet.keys)],
        "state": [*map(name, labelling[:1])],
    }
