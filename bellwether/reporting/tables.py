"""One row for each state."""

import csv
import io
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

from bellwether.reporting.claims import Terms, meaning, target_name
from bellwether.schemas.results import RecordedResult, StateResult


def as_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading a label as a formula, a number or a date."""
    return text if not text or text[0].isalpha() else f"'{text}"


def _row(state: StateResult, terms: Terms) -> dict[str, Any]:
    estimate = state.estimate.model_dump() if state.estimate else {}
    row = {
        **state.model_dump(include={"index", "label", "kind", "verdict", "meets", "p_value"}),
        **{name: estimate.get(name) for name in ("quantity", "value", "lower", "upper")},
        "confidence": terms.confidence,
        "shots": state.shots,
        "size": state.size,
        "target": target_name(state) or None,
        "physical_qubits": " ".join(map(str, state.physical_qubits or ())) or None,
    }
    if isinstance(state, RecordedResult):
        fidelity = state.fidelity.model_dump() if state.fidelity else {}
        row |= {"fidelity": fidelity.get("value")}
        row |= {f"fidelity_{end}": fidelity.get(end) for end in ("lower", "upper")}
        row |= state.model_dump(include={"misfit", "robustness", "chsh", "concurrence", "phase"})
    row |= {"delta": terms.delta, "tolerance": terms.tolerance, "bar": terms.bar}
    row["meaning"] = meaning(state.verdict, estimate.get("quantity", ""), terms)
    row["answer"] = None if terms.bar is None else terms.answer(state)
    survives = (state.survives or {}).get("entangled", {})
    return row | {f"survives_{e}": survives.get(e) for e in ("axis_error", "preparation_error")}


def csv_lines(states: Iterable[StateResult], terms: Terms) -> Iterator[str]:
    for number, state in enumerate(states):
        row, output = _row(state, terms), io.StringIO()
        cells = [as_cell(cell) if isinstance(cell, str) else cell for cell in row.values()]
        writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([cells] if number else [list(row), cells])
        yield output.getvalue()


def data_frame(states: Iterable[StateResult], terms: Terms) -> Any:
    return import_module("pandas").DataFrame([_row(state, terms) for state in states])
