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


def _row(state: StateResult, terms: Terms, parameters: list[str]) -> dict[str, Any]:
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
    row["meaning"] = meaning(state.verdict, estimate.get("quantity", "estimate"), terms, state.cut)
    row["answer"] = None if terms.bar is None else terms.answer(state)
    survives = (state.survives or {}).get("entangled", {})
    row |= {f"survives_{e}": survives.get(e) for e in ("axis_error", "preparation_error")}
    row |= {"separable_limit": state.separable_limit, "kept": state.kept, "phase": state.phase}
    row["cut"] = " ".join(map(str, state.cut or ())) or None
    bell = state.bell.model_dump() if state.bell else {}
    row |= {f"bell_{name}": bell.get(name) for name in ("lower", "upper", "p_value", "violated")}
    return row | {f"parameter_{name}": (state.parameters or {}).get(name) for name in parameters}


def _rows(states: Iterable[StateResult], terms: Terms) -> Iterator[dict[str, Any]]:
    """They may come as a stream, so the first state's parameters give the columns."""
    parameters: list[str] | None = None
    for state in states:
        parameters = list(state.parameters or ()) if parameters is None else parameters
        yield _row(state, terms, parameters)


def csv_lines(states: Iterable[StateResult], terms: Terms) -> Iterator[str]:
    for number, row in enumerate(_rows(states, terms)):
        output = io.StringIO()
        cells = [as_cell(cell) if isinstance(cell, str) else cell for cell in row.values()]
        writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([cells] if number else [list(row), cells])
        yield output.getvalue()


def data_frame(states: Iterable[StateResult], terms: Terms) -> Any:
    return import_module("pandas").DataFrame(list(_rows(states, terms)))
