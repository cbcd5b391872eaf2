"""Recorded Pauli counts, in the layouts that labs and Qiskit write."""

import re
from typing import Any

from bellwether.errors import InputError
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.readers.documents import unique_keys
from bellwether.readers.tables import Table, find_table, on_line
from bellwether.readers.text import number
from bellwether.schemas.analysis import check_count

_POLARISATIONS = {"H": "Z0", "V": "Z1", "D": "X0", "A": "X1", "R": "Y0", "L": "Y1"}
_FEWEST_PROJECTORS = 25
"""Any state shows at least this many of the 36 outcomes."""
_COLUMNS = {
    **dict.fromkeys(("label", "name", "pair", "source"), "state"),
    **dict.fromkeys(("setting", "settings", "bases", "pauli", "measurement"), "basis"),
    **dict.fromkeys(("result", "bits", "bitstring", "outcomes"), "outcome"),
    **dict.fromkeys(("counts", "n", "coincidences", "events"), "count"),
    **dict.fromkeys(("projection", "projectors", "polarization", "polarisation"), "projector"),
    **{
        prefix + spelling: bits
        for bits in OUTCOMES
        for spelling in (bits, str(int(bits)), f"{int(bits)}.0", f"{int(bits)},0")
        for prefix in ("", "n", "n_", "'", "count_")
    },
}
_NAMELESS_BASIS = re.compile(
    r"^(?=([,;\t])0?0\1\w?1\1(10)\1(11))", re.MULTILINE
)  # as pandas writes
_NOT_COUNTS = re.compile(r"rate|prob|freq|percent|fraction|cps|hz|/s|per_s|^p$")


def _is_header(columns: set[str]) -> bool:
    return bool(columns & {"basis", "projector"}) and any(
        column in ("count", *OUTCOMES) or _NOT_COUNTS.search(column) for column in columns
    )


def read_count_table(text: str, notes: list[str]) -> dict[str, Any] | None:
    """An analysis request, or None if the text holds no table of counts."""
    text = _NAMELESS_BASIS.sub("basis", text, count=1)
    table = find_table(text, lambda name: _COLUMNS.get(name, name), _is_header)
    if table is None:
        return None
    if not {"count", *OUTCOMES} & set(table.columns):
        column = next(filter(_NOT_COUNTS.search, table.columns))
        raise InputError(
            f"the column {column!r} holds rates or probabilities, which say nothing of how many "
            "events there were; supply the raw counts, in a column named 'count'"
        )
    if ignored := set(table.columns) - {*_COLUMNS.values()}:
        if "count" not in table.columns and (absent := set(OUTCOMES) - set(table.columns)):
            raise InputError(
                f"no column is named {min(absent)}, and the column {min(ignored)!r} is not "
                "understood; name the outcomes 00, 01, 10 and 11"
            )
        notes.append(f"These columns were not used: {', '.join(sorted(ignored))}.")
    return {"states": _states(table, notes)}


def _states(table: Table, notes: list[str]) -> list[dict[str, Any]]:
    states: dict[str, dict[str, dict[str, int]]] = {}
    label, by_projector = "", "count" in table.columns and "outcome" not in table.columns
    for line, cells in table.rows:
        label = cells.get("state") or label  # merged cells are saved with blanks below the first
        with on_line(line):
            for basis, outcome, cell in _entries(cells):
                counts = states.setdefault(label, {}).setdefault(basis, {})
                if outcome in counts:
                    raise InputError(
                        f"{basis} {outcome} is listed twice; add up repeated runs, or name each "
                        "state in a 'state' column"
                    )
                counts[outcome] = check_count(number(cell, whole=True))
    outcomes = {cells.get("outcome") for _, cells in table.rows}
    if outcomes <= {"0", "1"}:
        raise InputError("all outcomes are 0 or 1; give both qubits' bits, as 00, 01, 10 and 11")
    if by_projector:
        for projectors in states.values():
            _check_projectors(sum(map(len, projectors.values())), notes)
    elif absent := sum(4 - len(counts) for bases in states.values() for counts in bases.values()):
        notes.append(f"{absent} absent outcome(s) were taken as zero counts.")
    return [{"label": label or None, "counts": counts} for label, counts in states.items()]


def _entries(cells: dict[str, str]) -> list[tuple[str, str, str]]:
    name = cells.get("projector") or cells.get("basis", "")
    if "count" not in cells:
        return [(_basis(name), bits, cells[bits]) for bits in OUTCOMES if cells.get(bits)]
    if "outcome" in cells:
        return [(_basis(name), _outcome(cells["outcome"]), cells["count"])]
    return [(*_projector(name), cells["count"])]


def _letters(name: str) -> str:
    return re.sub(r"[\s,_|<>\N{CIRCLED TIMES}-]", "", name[:40]).upper()


def _basis(name: str) -> str:
    if not re.fullmatch("[XYZ]{2}", letters := _letters(name)):
        raise InputError(f"{name[:20]!r} is not a basis; use two of X, Y and Z, such as XZ")
    return letters


def _projector(name: str) -> tuple[str, str]:
    if not re.fullmatch("[HVDARL]{2}", letters := _letters(name)):
        raise InputError(
            f"{name[:20]!r} is not a projector; use two of H, V, D, A, R and L, or give a basis "
            "with an 'outcome' column"
        )
    first, second = (_POLARISATIONS[letter] for letter in letters)
    return first[0] + second[0], first[1] + second[1]


def _outcome(text: str) -> str:
    """Also as Qiskit writes it (0x1, or '0 1'), and as a spreadsheet mangles it (1, or 1.0)."""
    bits = re.sub(r"[.,]0+$", "", re.sub(r"[\s'|>]", "", text[:40].lower()))
    if re.fullmatch("0x[0-3]", bits):
        return OUTCOMES[int(bits, 16)]
    if not re.fullmatch("[01]{1,2}", bits):
        raise InputError(f"{text[:20]!r} is not an outcome; use 00, 01, 10 and 11")
    return bits.zfill(2)


def _check_projectors(listed: int, notes: list[str]) -> None:
    if listed < _FEWEST_PROJECTORS:
        raise InputError(
            f"only {listed} of the 36 projectors are listed. A missing setting cannot be told from "
            "a count of zero, and would fake entanglement; supply all 36, zeros included"
        )
    if listed < 36:
        notes.append(f"{36 - listed} absent projector(s) were taken as measured, with zero counts.")


def as_analysis(document: Any, notes: list[str]) -> Any:
    """An analysis request from JSON or YAML. What is not understood is left for validation."""
    if _is_table(document):
        document = {"counts": document}
    elif isinstance(document, list):
        if all(
            isinstance(entry, dict) and entry.keys() & {"basis", "metadata"} for entry in document
        ):
            document = {"counts": unique_keys([_labelled(entry) for entry in document])}
        else:
            document = {"states": document}
    if isinstance(document, dict) and "counts" in document and "states" not in document:
        state = {key: document[key] for key in ("label", "counts") if key in document}
        document = {key: document[key] for key in document.keys() - state} | {"states": [state]}
    if isinstance(document, dict) and isinstance(document.get("states"), list):
        for index, state in enumerate(document["states"]):
            if isinstance(state, dict) and isinstance(state.get("counts"), dict):
                try:
                    state["counts"] = _table(state["counts"], notes)
                except InputError as error:
                    raise InputError.at(f"states[{index}].counts", str(error)) from None
    return document


def _is_table(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and bool(document)
        and all(re.fullmatch("[XYZ]{2}|[HVDARL]{2}", _letters(key)) for key in document)
    )


def holds_counts(document: Any) -> bool:
    first = document.get("states", [document]) if isinstance(document, dict) else document
    first = first[0] if isinstance(first, list) and first else None
    return _is_table(document) or (isinstance(first, dict) and "counts" in first)


def _labelled(entry: dict[str, Any]) -> tuple[str, Any]:
    """One circuit's counts, with a basis or with the metadata of Qiskit's StateTomography."""
    if "basis" in entry:
        return str(entry["basis"]), entry.get("counts")
    indices = entry["metadata"].get("m_idx") if isinstance(entry["metadata"], dict) else None
    if not isinstance(indices, list) or not all(index in (0, 1, 2) for index in indices):
        raise InputError("each entry needs a 'basis', such as XZ, beside its 'counts'")
    return "".join("ZXY"[int(index)] for index in reversed(indices)), entry.get("counts")


def _table(counts: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    if counts and not any(isinstance(value, dict | list) for value in counts.values()):
        table: dict[str, dict[str, Any]] = {}
        for name, count in unique_keys([(_letters(key), n) for key, n in counts.items()]).items():
            basis, outcome = _projector(name)
            table.setdefault(basis, {})[outcome] = count
        _check_projectors(len(counts), notes)
        return table
    return unique_keys([(_basis(basis), _by_outcome(row)) for basis, row in counts.items()])


def _by_outcome(row: Any) -> Any:
    if isinstance(row, list) and len(row) == 4:
        return dict(zip(OUTCOMES, row, strict=True))
    if isinstance(row, dict):
        return unique_keys([(_outcome(bits), count) for bits, count in row.items()])
    return row
