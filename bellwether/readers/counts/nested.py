"""Finding counts anywhere in a JSON or YAML document."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bellwether import limits
from bellwether.errors import Fault, InputError
from bellwether.readers.counts import labels, oscillations, results
from bellwether.readers.counts.columns import role_of
from bellwether.readers.counts.states import ACCIDENTALS, State, by_basis, describe
from bellwether.readers.counts.table import read_table
from bellwether.readers.formats.tables import as_text, plain_cell
from bellwether.readers.formats.text import keyword
from bellwether.readers.reading_options import Choices

_SCALAR = str | int | float | None
_COUNTED = ("count", "rate", None)


def find_states(document: Any, choices: Choices, notes: list[str]) -> list[State] | None:
    found = list(_walk(document, "", choices, notes))
    if not found:
        if choices.bases and _is_outcomes(document) and len(choices.bases) == 1:
            return find_states({choices.bases[0]: document}, choices, notes)
        if _is_outcomes(document):
            raise InputError(
                "these counts are of one basis, and one basis proves nothing: a separable state "
                "can give any such counts. Measure at least XX, YY and ZZ, and key them by basis"
            )
        return None
    if len(found) > limits.STATES:
        raise InputError(f"the document holds more than {limits.STATES:,} sets of counts")
    states = [state for _, state in found]
    for path, state in found:
        state["label"] = state.get("label") or (path[-limits.LABEL_LENGTH :] if found[1:] else None)
    if not any(note.startswith("Read as") for note in notes):
        describe(states, repr(found[0][0][:60]) if found[0][0] else "the document", choices, notes)
    return states


def _is_outcomes(node: Any) -> bool:
    return (
        isinstance(node, dict)
        and bool(node)
        and all(
            re.fullmatch(r"[\d ]+|0x\w+", str(key)) and isinstance(count, int | float | str)
            for key, count in node.items()
        )
    )


def _is_bit_strings(node: Any) -> bool:
    return _is_outcomes(node) and all(re.fullmatch("[01][01 ]+", str(key)) for key in node)


def _walk(node: Any, path: str, choices: Choices, notes: list[str]) -> Iterator[tuple[str, State]]:
    node = results.unwrapped(node)
    try:
        states = _read(node, choices, notes)
    except InputError as error:
        raise InputError(f"{path[:80]}: {error}" if path else str(error), error.faults) from None
    if states is not None:
        yield from ((path, state) for state in states)
        return
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    label = node.get("label") if isinstance(node, dict) else None
    for key, child in children:
        if isinstance(child, dict | list) and not (
            isinstance(key, str) and _is_no_counts(key, choices)
        ):
            for where, state in _walk(child, f"{path}.{key}".lstrip("."), choices, notes):
                yield (
                    where,
                    ({**state, "label": label} if isinstance(label, str) and label else state),
                )


def _is_no_counts(key: str, choices: Choices) -> bool:
    is_derived = re.search("mitig|correct|ideal|theor|predict|simulated_prob|quasi", keyword(key))
    return bool(is_derived) and key != choices.count_column


def _read(node: Any, choices: Choices, notes: list[str]) -> list[State] | None:
    if state := oscillations.read_node(node, choices, notes):
        return [state]
    if isinstance(node, list) and len(node) > 1 and all(map(_is_bit_strings, node)):
        node = [{"counts": outcomes} for outcomes in node]  # as `get_counts` gives them
    if results.is_results(node):
        return [results.read_results(node, choices, notes)]
    entries = node.items() if isinstance(node, dict) else ()
    if entries and all(labels.basis(str(k)) and isinstance(v, dict | list) for k, v in entries):
        return [{"counts": by_basis(((k, by_outcome(v)) for k, v in entries), choices, notes)}]
    if (rows := _as_rows(node)) is None:
        return None
    if "singles" in map(role_of, map(keyword, map(str, node if isinstance(node, dict) else ()))):
        notes.append(ACCIDENTALS)
    return read_table(as_text(rows), choices, notes)


def by_outcome(row: Any) -> Mapping[Any, Any]:
    if isinstance(row, dict) and isinstance(row.get("counts"), dict | list):
        row = row["counts"]
    if isinstance(row, list) and len(row) >= 4 and not len(row) & (len(row) - 1):
        return {f"{index:b}": count for index, count in enumerate(row)}
    if not isinstance(row, dict):
        message = "each basis needs its counts by outcome, as {'00': 512, '11': 488}"
        raise InputError(message, [Fault("counts", message)])
    return row


def _is_by_projector(node: Any) -> bool:
    return (
        isinstance(node, dict) and len(node) > 1 and all(labels.letters(str(key)) for key in node)
    )


def _as_rows(node: Any) -> list[Sequence[Any]] | None:
    """The table that the node amounts to, with its header."""
    if _is_by_projector(node):
        if all(isinstance(row, dict) for row in node.values()):
            return _as_rows([{"projector": key, **row} for key, row in node.items()])
        return _as_rows({"counts": node})
    if isinstance(node, dict):
        keyed = {key: column for key, column in node.items() if _is_by_projector(column)}
        keyed = {k: c for k, c in keyed.items() if all(isinstance(x, _SCALAR) for x in c.values())}
        # Several such tables are several states, unless some are the others' times or the like.
        if len(keyed) == 1 or any(role_of(keyword(str(key))) not in _COUNTED for key in keyed):
            names = next(iter(keyed.values()))
            return [
                ["projector", *keyed],
                *([n, *(c.get(n) for c in keyed.values())] for n in names),
            ]
        lists = {key: column for key, column in node.items() if isinstance(column, list)}
        size = next((len(c) for c in lists.values() if len(c) > 3 and _is_names(c[0])), 0)
        lists = {
            k: c
            for k, c in lists.items()
            if len(c) == size and not any(isinstance(x, dict) for x in c)
        }
        return [[*lists], *zip(*lists.values(), strict=True)] if len(lists) > 1 else None
    if not isinstance(node, list) or len(node) < 2:
        return None
    if all(isinstance(row, dict) and len(row) < 64 for row in node) and any(
        map(_is_names, node[0].values())
    ):
        header = [key for key, value in node[0].items() if not isinstance(value, dict)]
        return [header, *([row.get(key) for key in header] for row in node)]
    is_table = all(
        isinstance(row, list) and all(isinstance(x, _SCALAR) for x in row) for row in node
    )
    return node if is_table and any(map(_is_names, node[-1])) else None


def _is_names(value: Any) -> bool:
    name = plain_cell(value)
    return isinstance(name, str) and bool(
        labels.letters(name) or labels.letter(name) or labels.basis(name)
    )
