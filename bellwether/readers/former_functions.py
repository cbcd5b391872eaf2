"""Version 0.2.0's readers of counts, by way of layouts. Only users' programs call them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bellwether.readers.counts import kwiat, nested, oscillations, results, sheet, table
from bellwether.readers.counts.recordings import counts_request
from bellwether.readers.formats.job_json import with_plain_results
from bellwether.readers.formats.sources import Source, matlab_tree
from bellwether.readers.layouts.model import checked
from bellwether.readers.layouts.reading import read_states
from bellwether.readers.layouts.states import State
from bellwether.readers.reading_options import Choices
from bellwether.readers.states.matlab_variables import read_matrices

_NO_CHOICES = Choices()
_States = list[State] | None


def _followed(layout: Any, content: Any, choices: Choices, notes: list[str]) -> _States:
    source = Source.of_text(content) if isinstance(content, str) else Source.of_document(content)
    parts = [layout] if isinstance(layout, dict) else layout or []
    tables = [(checked(keys), [source]) for keys in parts]
    return read_states(tables, choices, notes) if tables else None


def read_count_table(
    text: str, notes: list[str], choices: Choices = _NO_CHOICES
) -> dict[str, Any] | None:
    return counts_request(Source.of_text(text), choices, notes)


def find_counts(document: Any, notes: list[str], choices: Choices) -> dict[str, Any] | None:
    return counts_request(Source.of_document(document), choices, notes)


def holds_counts(document: Any) -> bool:
    return find_counts(document, [], _NO_CHOICES) is not None


def as_analysis(document: Any, notes: list[str]) -> Any:
    return find_counts(document, notes, _NO_CHOICES) or document


def read_table(text: str, choices: Choices, notes: list[str]) -> _States:
    return _followed(table.guess_table(text, choices, notes), text, choices, notes)


def find_sheet(text: str) -> sheet.Sheet | None:
    """It gave a grid with one count a row."""
    if (found := sheet.sheet_in(text)) is None or not found.across:
        return found
    cells = [(n, row, found.header[p], row[p]) for n, row in found.rows for p in found.across]
    if found.keys:
        rows = [(n, [row[found.keys[0]], name, count]) for n, row, name, count in cells if count]
        return sheet.Sheet("letters", [0, 1], ["", "", "counts"], rows)
    rows = [(n, [name, count, row[0] * bool(found.across[0])]) for n, row, name, count in cells]
    return sheet.Sheet("pair", [0], ["", "counts", "state"], rows)


def find_states(document: Any, choices: Choices, notes: list[str]) -> _States:
    document = with_plain_results(document)
    return _followed(nested.guess_tree(document, choices, notes), document, choices, notes)


def read_results(entries: list[Any], choices: Choices, notes: list[str]) -> State:
    entries = with_plain_results(entries)
    [state] = (
        _followed(results.guess_results(entries, choices, notes), entries, choices, notes) or []
    )
    return state


def read_variables(variables: Mapping[str, Any], choices: Choices, notes: list[str]) -> Any:
    tree = matlab_tree(variables)
    layout = kwiat.guess_variables(variables, choices, notes) or nested.guess_tree(
        tree, choices, notes
    )
    states = _followed(layout, tree, choices, notes)
    return {"states": states} if states else read_matrices(variables, notes)


def read_kwiat_text(text: str, choices: Choices, notes: list[str]) -> _States:
    return _followed(kwiat.guess_text(text, choices, notes), text, choices, notes)


def read_kwiat_json(document: dict[str, Any], choices: Choices, notes: list[str]) -> _States:
    return _followed(kwiat.guess_json(document, choices, notes), document, choices, notes)


def read_rows(
    rows: Sequence[Sequence[complex]],
    settings: Mapping[str, Sequence[complex]],
    choices: Choices,
    notes: list[str],
) -> Any:
    variables = {name: np.array([values]) for name, values in settings.items()}
    return read_variables(variables | {"tomo_input": np.array(rows)}, choices, notes)["states"]


def read_oscillation(text: str, choices: Choices, notes: list[str]) -> _States:
    return _followed(oscillations.guess_text(text, choices, notes), text, choices, notes)


def read_populations(text: str, choices: Choices, notes: list[str]) -> _States:
    return _followed(oscillations.guess_populations(text, choices, notes), text, choices, notes)


def read_node(node: Any, choices: Choices, notes: list[str]) -> State | None:
    states = _followed(oscillations.guess_node(node, choices, notes), node, choices, notes)
    return states[0] if states else None


class ParityScan:
    def __init__(self, choices: Choices, size: Any = None) -> None:
        self._choices = choices
        self._node: dict[str, Any] = {"size": size} if size else {}
        self._populations: dict[str, Any] = {}
        self._rows: list[Mapping[str, Any]] = []

    def add_population(self, outcome: str, count: Any) -> None:
        self._populations[outcome] = count

    def add_row(self, row: Mapping[str, Any]) -> None:
        self._rows.append(row)

    def state(self, heading: str, notes: list[str]) -> State:
        rows = [
            {heading or "phase" if k == "phase" else k: v for k, v in r.items()} for r in self._rows
        ]
        node = {"populations": self._populations} | (
            {"parities": rows, **self._node} if rows else {}
        )
        return read_node(node, self._choices, notes) or {}
